"""Snapshots of ranges from all over a site."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Indices, Mask
from . import constants

# A reading's clues: the logarithm of its roughness, the received power less that of free space, the
# gap to the first-path power, and the device's flag. A stated std is none, since with it the noisy
# readings of an open site pass for blocked ones.
ROUGHNESS, LEVEL, GAP, FLAG, CLUES = range(5)


class Snapshot(NamedTuple):
    """One range of each anchor in view, with `clues` (n, CLUES) that may be NaN.

    `position` (3,) is the track's, which may be wrong. `open_height` and the residuals `misfits`
    are those of the filters, which take the site for an open one.
    """

    time: float
    rows: Indices
    lengths: Floats
    clues: Floats
    position: Floats
    open_height: float
    misfits: Floats


@dataclass(frozen=True, eq=False)
class Sample:
    """Snapshots as arrays (k, n), with those readings first that are `used`."""

    rows: Indices
    lengths: Floats
    clues: Floats
    used: Mask
    positions: Floats
    open_heights: Floats
    weights: Floats
    times: Floats

    @classmethod
    def of(cls, snapshots: Sequence[Snapshot], reach: float) -> Sample:
        """Errors are fixed to the place, so snapshots of one place share their weight."""
        counts = np.array([len(one.rows) for one in snapshots])
        used = np.arange(counts.max()) < counts[:, None]
        index = (np.cumsum(counts) - counts)[:, None] + np.arange(counts.max()) * used
        rows, lengths, clues = (
            np.concatenate([one[field] for one in snapshots])[index] for field in (1, 2, 3)
        )
        crowds = np.array(crowds_of(snapshots, reach))
        weights = np.minimum(np.sqrt(crowds), constants.MOST_CELL_WEIGHT) / crowds
        positions = np.array([one.position for one in snapshots])
        heights, times = np.array([(one.open_height, one.time) for one in snapshots]).T
        return cls(rows, lengths, clues, used, positions, heights, weights, times)

    def take(self, snapshots: Mask) -> Sample:
        """Without the other snapshots."""
        return Sample(*(getattr(self, one.name)[snapshots] for one in fields(self)))

    def only(self, kept: Mask) -> Sample:
        """Without the other readings."""
        used = self.used & kept
        order = (np.arange(len(used))[:, None], np.argsort(~used, axis=1, kind="stable"))
        parts = {name: getattr(self, name)[order] for name in ("rows", "lengths", "clues")}
        return replace(self, used=used[order], **parts)


def crowds_of(snapshots: Sequence[Snapshot], reach: float) -> list[int]:
    """For each, how many were taken in its place."""
    side = constants.CELL * reach
    cells = [(one.position.item(0) // side, one.position.item(1) // side) for one in snapshots]
    counts = Counter(cells)
    return [counts[cell] for cell in cells]


def white_noise_of(clues: Floats, reach: float) -> float:
    """That of the smoothest readings."""
    known = clues[..., ROUGHNESS][np.isfinite(clues[..., ROUGHNESS])]
    smooth = np.exp(np.percentile(known, constants.SMOOTH_PERCENTILE)) if len(known) else 0.0
    return max(constants.SMOOTH_FACTOR * float(smooth), constants.FINEST * reach)


def usual_misfit(snapshots: Sequence[Snapshot]) -> float:
    """Infinite if none can tell, as a track fits three readings whatever is wrong with them."""
    misfits = [one.misfits for one in snapshots if len(one.misfits) > constants.FEWEST_WITNESSES]
    if not misfits:
        return math.inf
    return float(np.percentile(np.abs(np.concatenate(misfits)), constants.ROUGH_PERCENTILE))
