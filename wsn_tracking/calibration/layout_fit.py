"""Layouts in the plane that fit distances between pairs of points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.sparse import csr_array

from ..core.arrays import Floats, Indices
from ..estimation.descent import cauchy, descend, soft_l1
from ..models.sensing import lengths_of

OUTLIER_SIGMAS = 3.0
RIVAL_COST = 10.0  # a layout that costs this much more than the best is ruled out


@dataclass(frozen=True, eq=False)
class Distances:
    """pairs (k, 2) of points with known `heights`, their 3-D `lengths`, and how sure each is.

    `offset` has been taken off all lengths.
    """

    heights: Floats
    pairs: Indices
    lengths: Floats
    stds: Floats
    offset: float = 0.0

    @property
    def spare(self) -> int:
        """The pairs beyond those that a layout needs."""
        return len(self.lengths) - (2 * len(self.heights) - 3)

    def less(self, offset: float) -> Distances:
        """With a further offset taken off."""
        return replace(self, lengths=self.lengths - offset, offset=self.offset + offset)

    def _offsets(self, layout: Floats) -> tuple[Floats, Floats]:
        points = np.column_stack([layout.reshape(-1, 2), self.heights])
        offsets = points[self.pairs[:, 0]] - points[self.pairs[:, 1]]
        return offsets, lengths_of(offsets, 1e-18)

    def residuals(self, layout: Floats) -> Floats:
        """Each length's error under `layout`, in its standard deviations."""
        return (self._offsets(layout)[1] - self.lengths) / self.stds

    def jacobian(self, layout: Floats, axes: int = 2) -> csr_array:
        """The derivatives (k, axes * n) of `residuals`, point by point."""
        offsets, lengths = self._offsets(layout)
        slopes = offsets[:, :axes] / (lengths * self.stds)[:, None]
        columns = axes * self.pairs[:, :, None] + np.arange(axes)
        starts = 2 * axes * np.arange(len(lengths) + 1)
        parts = np.hstack([slopes, -slopes]).ravel(), columns.ravel(), starts
        return csr_array(parts, shape=(len(lengths), axes * len(self.heights)))

    def cost(self, layout: Floats) -> float:
        """A chi-square with heavy tails, so that a blocked pair does not bend the layout."""
        return OUTLIER_SIGMAS**2 * float(
            np.log1p((self.residuals(layout) / OUTLIER_SIGMAS) ** 2).sum()
        )

    def graph(self) -> Floats:
        """The lengths as a matrix, with 0 for a pair that was not measured."""
        matrix = np.zeros((len(self.heights),) * 2)
        matrix[tuple(self.pairs.T)] = self.lengths
        return matrix + matrix.T

    def fitted(self, start: Floats) -> Floats:
        """The nearest layout (n, 2) that fits."""
        return self.descend(self.residuals, self.jacobian, start.ravel()).reshape(-1, 2)

    @staticmethod
    def descend(
        residuals: Callable[[Floats], Floats],
        jacobian: Callable[[Floats], csr_array],
        start: Floats,
    ) -> Floats:
        """Minimise the `cost`, first under a loss that is mild and has one minimum."""
        for loss, width in ((soft_l1, 10 * OUTLIER_SIGMAS), (cauchy, OUTLIER_SIGMAS)):
            start = descend(residuals, jacobian, start, loss, width)
        return start

    def among(self, points: Indices) -> Distances:
        """Those of some points, which are numbered anew in that order."""
        numbers = np.full(len(self.heights), -1)
        numbers[points] = np.arange(len(points))
        kept = (numbers[self.pairs] >= 0).all(axis=1)
        pairs, heights = numbers[self.pairs[kept]], self.heights[points]
        return Distances(heights, pairs, self.lengths[kept], self.stds[kept], self.offset)


def aligned(layout: Floats, onto: Floats, by: Indices | list[int] | slice = slice(None)) -> Floats:
    """`layout` shifted, turned and perhaps mirrored so that the points `by` lie on `onto`'s."""
    centre, target = layout[by].mean(axis=0), onto[by].mean(axis=0)
    return (layout - centre) @ orthogonal_procrustes(layout[by] - centre, onto[by] - target)[
        0
    ] + target
