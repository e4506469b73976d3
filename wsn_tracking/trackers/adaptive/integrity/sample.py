"""A few snapshots of a target's readings, spread over its recent past."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, percentile_of
from ....kernels import layout
from ..filter.belief import Belief
from ..filter.constants import FIX_READINGS
from ..filter.readings import NO_GROUP, Reading, Timed, without
from . import constants


class Snapshot(NamedTuple):
    """Scans of two rounds up to `time`, the latest first, and the track's state (6,) then."""

    time: float
    scans: list[Timed]
    state: list[float]

    @classmethod
    def latest(cls, history: Sequence[Timed], period: float, belief: Belief) -> Snapshot:
        """Of the last scans in `history`."""
        now, scans = history[-1][0], []
        for scan in reversed(history):
            if now - scan[0] > constants.SNAPSHOT_SPAN * period:
                break
            scans.append(scan)
        span, (x, y, z, vx, vy) = now - scans[-1][0], belief.mean.tolist()
        return cls(now, scans, [x, y, z, vx * span, vy * span, 0.0])

    @property
    def began(self) -> float:
        """The time of the first scan."""
        return self.scans[-1][0]


class Sample:
    """Recent snapshots lie closer together than old ones."""

    def __init__(self, snapshots: Sequence[Snapshot] = ()) -> None:
        self.snapshots = list(snapshots)

    def add(self, snapshot: Snapshot) -> None:
        """Take the latest, and thin the others out."""
        snapshots = self.snapshots
        if snapshots and snapshot.began <= snapshots[-1].time:
            snapshots.pop()
        snapshots.append(snapshot)
        if len(snapshots) > constants.SNAPSHOTS:
            ages = [math.sqrt(snapshot.time - one.time) for one in snapshots]
            gaps = [older - newer for older, newer in zip(ages, ages[2:], strict=False)]
            del snapshots[1 + gaps.index(min(gaps))]

    def cut(self, time: float) -> None:
        """Forget all before `time`, when something changed."""
        self.snapshots = [one for one in self.snapshots if one.began >= time]

    def without(self, since: Mapping[int, float]) -> list[Snapshot]:
        """The snapshots without the readings of these rows from these times on."""
        kept = []
        for snapshot in self.snapshots:
            if rows := [row for row, time in since.items() if snapshot.time >= time]:
                scans = [(time, without(readings, rows)) for time, readings in snapshot.scans]
                snapshot = snapshot._replace(scans=[scan for scan in scans if scan[1]])
            kept += [snapshot] * bool(snapshot.scans)
        return kept


def only_fine(snapshots: list[Snapshot], coarse: Container[int]) -> list[Snapshot]:
    """Without the `coarse` sources, where the others can check each other.

    Their errors are mostly white. Beside them, a fine anchor's usual bias would look like a fault.
    """
    kept = []
    for snapshot in snapshots:
        scans = [
            (time, [one for one in readings if one[2] not in coarse])
            for time, readings in snapshot.scans
        ]
        is_enough = len({one[0] for _, readings in scans for one in readings}) >= FIX_READINGS
        fine = snapshot._replace(scans=[scan for scan in scans if scan[1]])
        kept.append(fine if is_enough else snapshot)
    return kept


def without_wild(snapshots: list[Snapshot], span: float) -> list[Snapshot]:
    """Without the rare scans whose differences are far beyond the others, and the anchors' `span`.

    A fit of differences has so little to spare that a few of those would set its scatter.
    """
    sizes = [[_largest_difference(readings) for _, readings in one.scans] for one in snapshots]
    every = np.concatenate(sizes)
    if every.max() <= span:
        return snapshots
    limit = max(constants.WILD * percentile_of(every, constants.WORST_PERCENTILE), span)
    kept = []
    for snapshot, own in zip(snapshots, sizes, strict=True):
        scans = [scan for scan, size in zip(snapshot.scans, own, strict=True) if size <= limit]
        kept.append(snapshot._replace(scans=scans or snapshot.scans))
    return kept


def _largest_difference(readings: list[Reading]) -> float:
    if readings[0][3] == NO_GROUP:
        return 0.0
    lengths = [one[1] for one in readings]
    return max(lengths) - min(lengths)


class Table:
    """Snapshots as the `Adjuster` takes them. A slot is an index into `rows`, the anchors' own.

    `pairs` (2, n) holds the indices of two successive readings of one anchor in one snapshot.
    """

    def __init__(
        self, snapshots: Sequence[Snapshot], dimensions: int, lasting: Mapping[int, float]
    ) -> None:
        """`lasting` has each source's factor on the variance of its errors."""
        lines: list[tuple[int, float, float, int, float]] = []
        bounds, pairs, groups, self.redundancy = [0], [], 0, 0
        for snapshot in snapshots:
            span, first_group = snapshot.time - snapshot.began or 1.0, groups
            seen: dict[tuple[int, int, float], int] = {}
            for time, readings in snapshot.scans:
                previous, delay = NO_GROUP, (time - snapshot.time) / span
                is_pair = len(readings) == 2 and readings[0][3] != NO_GROUP
                for row, length, source, group in readings:
                    factor = lasting.get(source, 1.0)
                    groups, previous = groups + (group != previous), group
                    key = (row, readings[0][0] + readings[1][0] if is_pair else 0, factor)
                    if key in seen:
                        pairs.append((seen[key], len(lines)))
                    seen[key] = len(lines)
                    number = group if group == NO_GROUP else groups
                    lines.append((row, delay, length, number, factor**-0.5))
            unknowns = dimensions * min(len(snapshot.scans), 2) + groups - first_group
            self.redundancy += max(len(lines) - bounds[-1] - unknowns, 0)
            bounds.append(len(lines))
        self.readings: Floats = np.array(lines, dtype=float)
        self.bounds = np.array(bounds, dtype="l")
        self.rows, self.slots = np.unique(
            self.readings[:, layout.SLOT].astype(int), return_inverse=True
        )
        self.readings[:, layout.SLOT] = self.slots
        self.pairs = np.array(pairs, dtype=int).reshape(-1, 2).T
        self.states: Floats = np.array([snapshot.state for snapshot in snapshots])
        self.owners = np.repeat(np.arange(len(snapshots)), np.diff(bounds))
        self.are_ranges = not groups
