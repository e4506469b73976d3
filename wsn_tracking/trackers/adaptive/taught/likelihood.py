"""How well places explain some readings, by the error maps.

A reading is the ideal one, plus the map's mean, plus an offset that all share, plus an error under
Student's t with four degrees of freedom. Where a map is stale, the error is Cauchy's instead.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Indices
from ....core.scan import Kind
from ....kernels.maps import log_densities
from ....models.sensing import SensingModel, distances_by_anchor
from ....site.taught import Taught
from . import constants


class Heard(NamedTuple):
    """Lengths or strengths, with their anchors' rows in the maps and the doubts of those maps."""

    rows: Indices
    values: Floats
    doubts: list[float]


class Fit(NamedTuple):
    """For n readings at m places. `parts` (4, n, m) are each one's error against its map, the
    variance and the known share of that map, and the probability that it is stale."""

    log_densities: Floats
    parts: Floats


class Likelihood:
    """`height` is the tag's."""

    def __init__(self, taught: Taught, height: float) -> None:
        self.taught, self.height, calibration = taught, height, taught.calibration
        self.has_origin = calibration.kind in (Kind.TOA, Kind.TDOA)
        self.offset_variance = constants.OFFSET_SHARE**2 * float(
            np.median(taught.field.priors[:, 1])
        )
        self._anchors = taught.maps.anchors.positions
        kind = Kind.RSSI if calibration.kind is Kind.RSSI else Kind.RANGE
        self._sensing = SensingModel(kind, 0.0, 1.0, calibration.power, calibration.exponent)

    def fit(self, heard: Heard, states: Floats, exponents: list[float]) -> Fit:
        """`states` (6, m) are x, y, the velocity, and the tag's own offset with its variance.

        Each reading's density is raised to its exponent. The offsets are updated in place.
        """
        field, anchors = self.taught.field, self._anchors[heard.rows]
        lengths = distances_by_anchor(states[:2], anchors, self.height)
        raw = heard.values[:, None] - self._sensing.expected(lengths)
        parts = field.expected(heard.rows, states[0], states[1])
        if self.has_origin:
            states[4], states[5] = np.sort(raw - parts[0], axis=0)[(len(raw) - 1) // 2], 0.0
        table = np.array([exponents, heard.doubts, field.priors[heard.rows, 1]])
        return Fit(log_densities(raw, parts, table, states[4:], self.has_origin), parts)

    def gradients(self, position: Floats, rows: list[int]) -> Floats:
        """Those (n, 2) of these anchors' ideal readings."""
        return self._sensing.jacobian(position, self._anchors[rows], self.height)
