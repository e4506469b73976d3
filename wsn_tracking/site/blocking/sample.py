"""Snapshots of path lengths from all over a site."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Indices, median_of
from . import constants

# A reading's clues: the logarithm of its roughness, the received power less that of free space, the
# gap to the first-path power, and the device's flag. A stated std is none, since with it the noisy
# readings of an open site pass for blocked ones.
ROUGHNESS, LEVEL, GAP, FLAG = range(4)


class Snapshot(NamedTuple):
    """Each anchor's mean length over a short stretch of one track, from so many `counts`.

    `clues` (n, 4) may be NaN. `position` (3,) is the track's, which may be wrong. `fix` is that of
    the filters, which take the site for an open one, and `misfits` are their residuals.
    """

    time: float
    rows: Indices
    lengths: Floats
    counts: Floats
    clues: Floats
    position: Floats
    fix: Floats
    misfits: Floats
    target: str


class Places:
    """Errors are fixed to the place, so a new snapshot replaces those that were taken near it."""

    def __init__(self, most: int) -> None:
        self.snapshots: list[Snapshot] = []
        self._most, self._points = most, np.empty(0, complex)

    def add(self, snapshot: Snapshot, reach: float) -> None:
        """When there are too many, the one that is nearest to the new one goes."""
        point = complex(*snapshot.position[:2].tolist())
        gaps = np.abs(self._points - point)
        gone = np.flatnonzero(gaps < constants.CELL * reach).tolist()
        if not gone and len(gaps) == self._most:
            apart = np.abs(self._points[:, None] - self._points) + np.diag(gaps)
            gone = [int(apart.min(axis=1).argmin())]
        for index in reversed(gone):
            del self.snapshots[index]
        self.snapshots.append(snapshot)
        self._points = np.append(np.delete(self._points, gone), point)


@dataclass(frozen=True, eq=False)
class Sample:
    """Snapshots end to end, track by track. `owners` has each reading's snapshot."""

    owners: Indices
    rows: Indices
    lengths: Floats
    counts: Floats
    clues: Floats
    misfits: Floats
    positions: Floats
    fixes: Floats
    times: Floats

    @classmethod
    def of(cls, snapshots: Sequence[Snapshot]) -> Sample:
        """Of one snapshot or more."""
        by_track = sorted(snapshots, key=lambda one: one.target)
        times, rows, lengths, counts, clues, positions, fixes, misfits, _ = zip(
            *by_track, strict=True
        )
        owners = np.arange(len(rows)).repeat(list(map(len, rows)))
        columns = [owners, *map(np.concatenate, (rows, lengths, counts, clues, misfits))]
        columns += map(np.array, (positions, fixes, times))
        return cls(*columns)

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def white_noise(self) -> float:
        """That of the smoothest single readings, or 0 if none has shown it."""
        known = self.clues[np.isfinite(self.clues[:, ROUGHNESS]), ROUGHNESS]
        smooth = np.exp(np.percentile(known, constants.SMOOTH_PERCENTILE)) if len(known) else 0.0
        return constants.SMOOTH_FACTOR * float(smooth)

    @cached_property
    def misfit(self) -> float:
        """The median size of the filters' residuals."""
        sizes = np.abs(self.misfits[np.isfinite(self.misfits)])
        return median_of(sizes) if len(sizes) else np.inf

    @cached_property
    def fix_errors(self) -> Floats:
        """For each snapshot, the error of a length that they show; infinite if any fix fits.

        Three ranges already check a fix in the plane, so they can show that a tag is outside.
        """
        is_known = np.isfinite(self.misfits)
        spare = np.bincount(self.owners, is_known) - constants.FEWEST_WITNESSES
        squares = np.bincount(self.owners, np.where(is_known, self.misfits, 0.0) ** 2)
        return np.where(spare >= 0, np.sqrt(squares / (np.maximum(spare, 0) + 1)), np.inf)

    def earlier(self, near: float) -> Indices:
        """For each reading, that of its anchor in the snapshot before if that is so near, or -1."""
        keys = self.rows * (len(self) + 1) + self.owners
        order = keys.argsort()
        found = np.full(len(keys), -1)
        found[order[1:]] = np.where(np.diff(keys[order]) == 1, order[:-1], -1)
        steps = np.diff(self.positions, axis=0, prepend=0.0)
        return np.where(np.linalg.norm(steps, axis=1)[self.owners] < near, found, -1)

    def is_white(self, noise: float) -> bool:
        """Whether the filters leave no more than this noise. Three readings fit any track."""
        is_checked = np.bincount(self.owners)[self.owners] > constants.FEWEST_WITNESSES
        sizes = np.abs(self.misfits[is_checked & np.isfinite(self.misfits)])
        limit = constants.ROUGH * noise
        return bool(len(sizes) and np.percentile(sizes, constants.ROUGH_PERCENTILE) < limit)
