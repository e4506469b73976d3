"""What simulated anchors report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.estimate import Estimate
from ..core.network import Network
from ..core.scan import DEFAULT_TARGET, KIND_NAMES, UNLABELLED, Kind, Scan
from ..core.seeds import generator
from ..core.settings import TINY, parameter
from ..core.site import SPEED_OF_LIGHT
from ..models.floor_plan import FloorPlan
from ..models.sensing import SensingModel, detection_probability, distances
from .obstruction import Obstacles, Obstruction, Passage


@dataclass(frozen=True)
class Sensing(Obstacles):
    """One way in which the anchors sense targets."""

    kind: str = parameter("range", "The kind of reading.", choices=KIND_NAMES)
    modality: str = parameter("", "A name that tells two sensors of one kind apart.")
    noise_std: float = parameter(
        0.1, "Standard deviation of the added noise.", "as the reading", low=0
    )
    relative_noise: float = parameter(
        0.0, "Standard deviation of noise in proportion to distance.", low=0
    )
    detection_min: float | None = parameter(
        None, "Always heard within this; `auto` is `detection_max`.", "m", low=0
    )
    detection_max: float | None = parameter(
        None, "Never heard beyond this; `auto` is no limit.", "m", low=0
    )
    miss_rate: float = parameter(0.0, "Share of readings that are lost.", low=0, high=1)
    outlier_rate: float = parameter(0.0, "Share of paths that are too long.", low=0, high=1)
    outlier_length: float = parameter(30.0, "Most that an outlier adds to a path.", "m", low=0)
    nearest: int = parameter(
        0, "Only this many anchors nearest to a target report; 0 is all.", low=0
    )
    sensors_per_step: int = parameter(0, "Anchors take turns, this many a step; 0 is all.", low=0)
    signal_speed: float = parameter(SPEED_OF_LIGHT, "For `toa` and `tdoa_m`.", "m/s", low=TINY)
    clock_offset: int = parameter(
        0,
        "For `toa`: anchors' clocks are off by up to this many whole seconds.",
        "s",
        low=0,
        high=10_000,
    )
    power: float = parameter(-40.0, "Strength at 1 m.", "dBm")
    exponent: float = parameter(2.0, "Path-loss exponent.", low=TINY)
    gain_std: float = parameter(
        0.0, "Spread of the anchors' fixed biases or gains.", "as the reading", low=0
    )
    labelled: bool = parameter(
        True, "If false, an anchor reports only its nearest target, without its id."
    )
    false_echoes: float = parameter(
        0.0, "Mean number of false echoes per anchor and firing.", low=0, high=1000
    )
    occlusion: bool = parameter(False, "Whether a disc hides those whose centres lie behind it.")

    @property
    def model(self) -> SensingModel:
        """The noise-free readings and their noise."""
        return SensingModel(
            Kind(self.kind), self.noise_std, self.signal_speed, self.power, self.exponent
        )


class _Paths(NamedTuple):
    """The anchors that hear a target, with each path's length, loss in dB and quality."""

    rows: Indices
    lengths: Floats
    losses: Floats
    quality: Floats


class Sensors:
    """All anchors' sensors of one `Sensing`."""

    def __init__(
        self,
        network: Network,
        sensing: Sensing,
        seed: int,
        label: str = "",
        plan: FloorPlan | None = None,
    ) -> None:
        self._network, self._sensing, self._model = network, sensing, sensing.model
        self._rng = generator(seed, "noise", label)
        hardware = generator(seed, "hardware", label)
        self._gains = hardware.normal(0.0, sensing.gain_std, len(network))
        self._clocks = hardware.integers(
            -sensing.clock_offset, sensing.clock_offset + 1, len(network)
        )
        self._turn = 0
        walls, fading = generator(seed, "walls", label), generator(seed, "fading", label)
        self._obstruction = (
            Obstruction(plan, network.positions, sensing, walls, fading) if plan else None
        )

    def measure(
        self, time: float, targets: Sequence[Estimate], awake: tuple[str, ...] | None, dead: Mask
    ) -> tuple[list[Scan], list[Estimate]]:
        """The scans of one step, and the targets with the echoes that truly came from each."""
        if self._sensing.sensors_per_step:
            turns = self._turn + np.arange(min(self._sensing.sensors_per_step, len(self._network)))
            self._turn += len(turns)
            scheduled = self._network.names(np.sort(turns % len(self._network)))
            awake = tuple(name for name in scheduled if awake is None or name in awake)
        listening = None if awake is None else np.sort(self._network.rows(awake))
        heard = [self._hear(target, listening, dead) for target in targets]
        blank = Scan(
            time, self._model.kind, (), np.empty(0), modality=self._sensing.modality, awake=awake
        )
        if self._model.kind is Kind.ECHO:
            firing = np.arange(len(self._network)) if listening is None else listening
            return self._echoes(blank, targets, heard, firing[~dead[firing]])
        if not self._sensing.labelled and heard:
            rows, lengths, *others = (np.concatenate(parts) for parts in zip(*heard, strict=True))
            order = np.lexsort((lengths, rows))
            first = order[np.unique(rows[order], return_index=True)[1]]
            nearest = _Paths(rows[first], lengths[first], *(one[first] for one in others))
            return [self._scan(blank, DEFAULT_TARGET, nearest)], list(targets)
        scans = [
            self._scan(blank, t.target, found) for t, found in zip(targets, heard, strict=True)
        ]
        return scans, list(targets)

    def _hear(self, target: Estimate, listening: Indices | None, dead: Mask) -> _Paths:
        sensing, rng = self._sensing, self._rng
        limit = math.inf if sensing.detection_max is None else sensing.detection_max
        rows = self._network.within(target.position, limit) if listening is None else listening
        rows = rows[~dead[rows]]
        distance = distances(target.position, self._network.positions[rows], target.height)
        sure = limit if sensing.detection_min is None else sensing.detection_min
        probability = detection_probability(distance, sure, limit) * (1 - sensing.miss_rate)
        passage = self._passage(target, rows)
        kept = np.flatnonzero((rng.random(len(rows)) < probability) & passage.is_heard)
        if sensing.nearest:
            kept = np.sort(kept[np.argsort(distance[kept])[: sensing.nearest]])
        lengths = distance[kept] * np.abs(1 + rng.normal(0.0, sensing.relative_noise, len(kept)))
        is_outlier = rng.random(len(kept)) < sensing.outlier_rate
        lengths += is_outlier * rng.uniform(0, sensing.outlier_length, len(kept))
        lengths += passage.excess[kept] * (self._model.kind is not Kind.RSSI)
        return _Paths(rows[kept], lengths, passage.loss[kept], passage.quality[kept])

    def _passage(self, target: Estimate, rows: Indices) -> Passage:
        if self._obstruction is None:
            return Passage.clear(len(rows))
        states = np.tile([*target.position, target.height, *target.state[2:]], (len(rows), 1))
        return self._obstruction.passage(rows, states[:, :3], states[:, 3:])

    def _read(self, rows: Indices, lengths: Floats, radius: float = 0.0) -> Floats:
        noise = self._rng.normal(0.0, self._model.anchor_std, len(rows))
        return self._model.expected(lengths, radius) + self._gains[rows] + noise

    def _scan(self, blank: Scan, target: str, paths: _Paths) -> Scan:
        rows = paths.rows
        names, values = self._network.names(rows), self._read(rows, paths.lengths)
        if blank.kind is Kind.RSSI:
            values -= paths.losses
        if blank.kind is Kind.RANGE and self._sensing.powers and self._obstruction:
            blank = replace(blank, quality=paths.quality.round(1))
        if blank.kind is Kind.TOA:
            values = values + self._clocks[rows]
        if blank.kind is not Kind.TDOA or not len(rows):
            return replace(blank, target=target, anchors=names, values=values)
        if len(rows) == 1:  # no difference, but who heard is worth knowing
            return replace(
                blank, target=target, anchors=names, references=names, values=np.zeros(1)
            )
        differences = values[1:] - values[0]
        references = names[:1] * len(differences)
        return replace(
            blank, target=target, anchors=names[1:], references=references, values=differences
        )

    def _echoes(
        self,
        blank: Scan,
        targets: Sequence[Estimate],
        heard: list[_Paths],
        firing: Indices,
    ) -> tuple[list[Scan], list[Estimate]]:
        false_rows = np.repeat(firing, self._rng.poisson(self._sensing.false_echoes, len(firing)))
        reach = self._sensing.detection_max or self._network.span
        all_rows = [false_rows]
        all_values: list[Floats] = [self._rng.uniform(0.0, reach, len(false_rows))]
        labelled = []
        for target, (rows, lengths, _, _) in zip(targets, heard, strict=True):
            if self._sensing.occlusion:
                visible = ~_is_hidden(target, targets, self._network.xy[rows])
                rows, lengths = rows[visible], lengths[visible]
            values = self._read(rows, lengths, np.nan_to_num(target.radius))
            all_rows.append(rows)
            all_values.append(values)
            echoes = tuple(zip(self._network.names(rows), values.tolist(), strict=True))
            labelled.append(replace(target, echoes=echoes))
        rows, values = np.concatenate(all_rows), np.concatenate(all_values)
        order = np.lexsort((self._rng.random(len(rows)), rows))
        names = self._network.names(rows[order])
        return [replace(blank, target=UNLABELLED, anchors=names, values=values[order])], labelled


def _is_hidden(target: Estimate, targets: Sequence[Estimate], sensors: Floats) -> Mask:
    sight = target.position - sensors
    hidden = np.zeros(len(sensors), bool)
    for other in targets:
        if other is not target:
            offsets = other.position - sensors
            along = (offsets * sight).sum(axis=1) / (sight * sight).sum(axis=1)
            gap = np.linalg.norm(offsets - along[:, None] * sight, axis=1)
            hidden |= (along > 0) & (along < 1) & (gap < other.radius)
    return hidden
