"""What an anchor reads from a target, and how that changes as the target moves.

Every kind of reading is a function of the distance to one anchor. Arrival times and their
differences add an unknown origin, which the readings of one emission share.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.scan import Kind
from ..core.site import SPEED_OF_LIGHT

_NEAREST_RADIO_DISTANCE = 0.1
_DECIBELS_PER_NEPER = 10 / math.log(10)


def _length(dx: Floats, dy: Floats, dz: Floats, blur: float) -> Floats:
    """The range model. The kernels have it in compiled form, and tests hold them to this."""
    return np.sqrt(dx * dx + dy * dy + (dz * dz + blur))


def lengths_of(offsets: Floats, blur: float = 0.0) -> Floats:
    """The ranges of tags at `offsets` (..., 3) from anchors. A variance `blur` rounds their tip."""
    return _length(offsets[..., 0], offsets[..., 1], offsets[..., 2], blur)


def ranges_at(offsets: Floats, blur: float = 1e-18) -> tuple[Floats, Floats]:
    """`lengths_of`, and their gradients (..., 3)."""
    lengths = lengths_of(offsets, blur)
    return lengths, offsets / lengths[..., None]


def distances(points: Floats, anchors: Floats, height: float = 0.0) -> Floats:
    """Distances (..., m) from `points` (..., 2 or more) at `height` to `anchors` (m, 3)."""
    dx = points[..., 0, None] - anchors[:, 0]
    dy = points[..., 1, None] - anchors[:, 1]
    return _length(dx, dy, height - anchors[:, 2], 0.0)


def distances_by_anchor(places: Floats, anchors: Floats, height: float) -> Floats:
    """The same (m, count) for `places` (2, count), which is the quicker way round for many."""
    x, y, z = anchors.T[:, :, None]
    return _length(places[0] - x, places[1] - y, height - z, 0.0)


def directions(points: Floats, anchors: Floats, height: float = 0.0) -> tuple[Floats, Floats]:
    """`distances`, and their gradients (..., m, 2) with respect to x and y."""
    distance = distances(points, anchors, height)
    offsets = points[..., None, :2] - anchors[:, :2]
    return distance, offsets / np.maximum(distance, 1e-9)[..., None]


def path_loss(distance: Floats) -> Floats:
    """The loss in dB against 1 m, for a path-loss exponent of 1."""
    return _DECIBELS_PER_NEPER * np.log(np.maximum(distance, _NEAREST_RADIO_DISTANCE))


def detection_probability(distance: Floats, sure: float, possible: float) -> Floats:
    """1 within `sure`, 0 beyond `possible`, and falling evenly between them."""
    if possible <= sure or math.isinf(possible):
        return (distance <= possible).astype(float)
    return np.clip((possible - distance) / (possible - sure), 0.0, 1.0)


def usual_noise_std(kind: Kind, signal_speed: float) -> float:
    """The noise of typical hardware: UWB, Bluetooth, or ultrasound."""
    special = {Kind.TOA: 0.1 / signal_speed, Kind.RSSI: 5.0, Kind.ECHO: 0.01}
    return special.get(kind, 0.1)


@dataclass(frozen=True)
class SensingModel:
    """One kind of reading with its noise. For `tdoa_m`, the noise is that of a difference."""

    kind: Kind
    noise_std: float
    signal_speed: float = SPEED_OF_LIGHT
    power: float = -40.0
    exponent: float = 2.0

    @property
    def has_unknown_origin(self) -> bool:
        """Whether only the differences between one scan's readings carry information."""
        return self.kind in (Kind.TOA, Kind.TDOA)

    @property
    def anchor_std(self) -> float:
        """The noise that one anchor contributes to a reading."""
        return self.noise_std / math.sqrt(2) if self.kind is Kind.TDOA else self.noise_std

    def expected(self, distance: Floats, radius: float = 0.0) -> Floats:
        """Each anchor's reading without noise or origin."""
        if self.kind is Kind.RSSI:
            return self.power - self.exponent * path_loss(distance)
        if self.kind is Kind.TOA:
            return distance / self.signal_speed
        return distance - radius if self.kind is Kind.ECHO else distance

    def jacobian(self, points: Floats, anchors: Floats, height: float = 0.0) -> Floats:
        """The gradients (..., m, 2) of `expected` with respect to x and y."""
        distance, direction = directions(points, anchors, height)
        if self.kind is Kind.RSSI:
            slope = -self.exponent * _DECIBELS_PER_NEPER
            return slope * direction / np.maximum(distance, _NEAREST_RADIO_DISTANCE)[..., None]
        return direction / self.signal_speed if self.kind is Kind.TOA else direction
