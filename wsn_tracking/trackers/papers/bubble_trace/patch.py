"""Sets of points on a square lattice, held as a small picture."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

from ....core.arrays import Floats, Indices, Mask


@functools.lru_cache(maxsize=16)
def disc(radius: float) -> Mask:
    """The lattice offsets that are at most `radius` cells long."""
    offsets = np.arange(-int(radius), int(radius) + 1)
    return offsets[:, None] ** 2 + offsets**2 <= radius**2


@dataclass(frozen=True, eq=False)
class Patch:
    """values[i, j] belongs to the cell `corner` + (i, j). The set is where they are above 0."""

    corner: Indices
    values: Floats

    @classmethod
    def box(cls, low: Indices, high: Indices) -> Patch:
        """Every cell from `low` to `high`."""
        return cls(low, np.ones(np.maximum(high - low + 1, 0)))

    @classmethod
    def of(cls, cells: Indices, values: Floats | float = 1.0) -> Patch:
        """The smallest patch that holds `cells` (n, 2), of which there is at least one."""
        corner = cells.min(axis=0)
        picture = np.zeros(cells.max(axis=0) - corner + 1)
        picture[tuple((cells - corner).T)] = values
        return cls(corner, picture)

    @functools.cached_property
    def cells(self) -> Indices:
        """The members (n, 2)."""
        return np.argwhere(self.values > 0) + self.corner

    def at(self, cells: Indices) -> Floats:
        """The values at `cells`, and 0 outside the picture."""
        local = cells - self.corner
        inside = ((local >= 0) & (local < self.values.shape)).all(axis=1)
        found = np.zeros(len(cells))
        found[inside] = self.values[tuple(local[inside].T)]
        return found

    def spread(self, radius: float) -> Patch:
        """Each cell gets the sum of the values within `radius` cells of it."""
        return Patch(self.corner - int(radius), fftconvolve(self.values, disc(radius)))

    def grown(self, radius: float) -> Patch:
        """The set of all cells within `radius` cells of a member."""
        counts = Patch(self.corner, (self.values > 0).astype(float)).spread(radius)
        return Patch(counts.corner, (counts.values > 0.5).astype(float))
