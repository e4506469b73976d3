"""What a site has been taught: each anchor's errors, place by place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Indices, Mask
from .network import Network


class Tallies(NamedTuple):
    """Sufficient statistics, so that a further drive can be added without the earlier ones.

    Each has an anchor's row, a place (n, 2), and the weight, mean and mean square of its errors.
    """

    rows: Indices
    places: Floats
    weights: Floats
    means: Floats
    squares: Floats

    def take(self, which: Mask | Indices) -> Tallies:
        """Only some of them."""
        return Tallies(*(column[which] for column in self))  # type: ignore[arg-type]

    @classmethod
    def joined(cls, parts: Sequence[Tallies]) -> Tallies:
        """All of several."""
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def binned(self, side: float) -> Tallies:
        """One for each anchor and square of that side, at its centre of weight."""
        if not len(self.rows):
            return self
        cells = np.floor(self.places / side).astype(np.int64)
        cells -= cells.min(axis=0)
        columns, lines = cells.max(axis=0) + 1
        keys = (self.rows * lines + cells[:, 1]) * columns + cells[:, 0]
        found, into = np.unique(keys, return_inverse=True)
        weights = np.bincount(into, self.weights).astype(float)
        x, y, means, squares = (
            np.bincount(into, self.weights * column) / weights
            for column in (*self.places.T, self.means, self.squares)
        )
        return Tallies(found // (lines * columns), np.column_stack([x, y]), weights, means, squares)


class Smoothing(NamedTuple):
    """How tallies become maps. Cross-validation chooses it.

    `width` is the radius of the narrowest of three kernels, in metres. `shrinkages` are the
    passes at which each counts half, from the widest on. `caution` times as many are needed for
    the spread, and `widening` is the factor on the variance that was seen.
    """

    width: float
    shrinkages: tuple[float, ...]
    caution: float
    widening: float


@dataclass(frozen=True, eq=False)
class ErrorMaps:
    """The errors of the raw readings, in metres or dB.

    `anchors` stood as they say. The places of the `tallies` are relative to `origin`, and there is
    one to a square of the side `cell`. `noise` is the white part of a reading's error.
    The tag went at about `speed`, `reach` from the anchors that it heard, and at `height` unless
    that is NaN. `blur` is how far off its places were, along each axis.
    """

    anchors: Network
    origin: tuple[float, ...]
    cell: float
    tallies: Tallies
    smoothing: Smoothing
    noise: float
    speed: float
    reach: float
    height: float
    blur: float = 0.0
