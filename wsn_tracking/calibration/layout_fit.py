"""Layouts in the plane that fit distances between pairs of points."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.optimize import least_squares
from scipy.sparse.csgraph import connected_components, shortest_path

from ..core.arrays import Floats, Indices, Mask
from ..estimation.multilateration import principal_line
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
        return offsets[:, :2], lengths_of(offsets, 1e-18)

    def residuals(self, layout: Floats) -> Floats:
        """Each length's error under `layout`, in its standard deviations."""
        return (self._offsets(layout)[1] - self.lengths) / self.stds

    def jacobian(self, layout: Floats) -> Floats:
        """The derivatives (k, 2n) of `residuals`."""
        offsets, lengths = self._offsets(layout)
        J, rows = np.zeros((len(lengths), len(self.heights), 2)), np.arange(len(lengths))
        J[rows, self.pairs[:, 0]] = offsets / (lengths * self.stds)[:, None]
        J[rows, self.pairs[:, 1]] = -J[rows, self.pairs[:, 0]]
        return J.reshape(len(lengths), -1)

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
        residuals: Callable[[Floats], Floats], jacobian: Callable[[Floats], Floats], start: Floats
    ) -> Floats:
        """Minimise the `cost`, first under a loss that is mild and has one minimum."""
        for loss, width in (("soft_l1", 10 * OUTLIER_SIGMAS), ("cauchy", OUTLIER_SIGMAS)):
            start = least_squares(
                residuals, start, jacobian, loss=loss, f_scale=width, max_nfev=60
            ).x
        return start

    def scaled_start(self) -> Floats:
        """Classical multidimensional scaling, with shortest paths for the missing pairs."""
        squares = shortest_path(self.graph()) ** 2
        centring = np.eye(len(squares)) - 1 / len(squares)
        values, vectors = np.linalg.eigh(-centring @ squares @ centring / 2)
        return vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 1e-6))

    def flips(self, layout: Floats) -> Iterator[Floats]:
        """`layout` with one part mirrored: a point across its neighbours, or a part on a hinge."""
        linked = self.graph() > 0
        for point, neighbours in enumerate(linked):
            yield _mirrored(layout, np.arange(len(layout)) == point, layout[neighbours])
        for hinge in map(list, itertools.combinations(range(len(layout)), 2)):
            rest = np.delete(np.arange(len(layout)), hinge)
            count, parts = connected_components(linked[np.ix_(rest, rest)])
            for part in range(1, count):
                yield _mirrored(
                    layout, np.isin(np.arange(len(layout)), rest[parts == part]), layout[hinge]
                )


def _mirrored(layout: Floats, moved: Mask, along: Floats) -> Floats:
    centre, normal, _ = principal_line(along)
    return layout - 2 * np.outer(((layout - centre) @ normal) * moved, normal)


def aligned(layout: Floats, onto: Floats, by: Indices | list[int] | slice = slice(None)) -> Floats:
    """`layout` shifted, turned and perhaps mirrored so that the points `by` lie on `onto`'s."""
    centre, target = layout[by].mean(axis=0), onto[by].mean(axis=0)
    return (layout - centre) @ orthogonal_procrustes(layout[by] - centre, onto[by] - target)[
        0
    ] + target
