"""Evidence: what is known of a site's places and paths, apart from the ranges themselves.

This interface is internal. The base class knows nothing.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.network import Network
from .floor_plan import FloorPlan

_FLOOR = (-1.0, 2.5)  # m: the heights at which a map speaks of a tag whose height is estimated
_SIGHT_CELL = 0.2  # m: the least side of a cell that shares one line of sight
_MOST_WALLS = 3  # that are told apart
# Maps are imperfect, so neither is impossible.
_LOG_IN_OBSTACLE, _LOG_THROUGH_WALL = math.log(0.01), math.log(0.02)
_LOG_OUTSIDE = -50.0  # finite, so that readings which fit nowhere inside still give a position


class Evidence:
    """Points have the shape (..., 3)."""

    def is_allowed(self, points: Floats) -> Mask:
        """Whether a target can be there."""
        return np.ones(points.shape[:-1], bool)

    def log_prior(self, points: Floats) -> Floats | float:
        """How likely it is to be there, against an ordinary place."""
        return 0.0

    def distance_outside(self, point: Floats) -> float:
        """How far a point is from the bounds that a target stays in."""
        return 0.0

    def log_passage(self, starts: Floats, ends: Floats) -> Floats | float:
        """How likely it is to have gone straight from one place to the other."""
        return 0.0

    def walls(self, points: Floats, rows: Indices) -> np.ndarray:
        """The obstacles (k, m, n), as bytes, between points (k, m, 3) and anchors (k, n)."""
        return np.zeros((*points.shape[:2], rows.shape[1]), np.uint8)


class Area(Evidence):
    """A rectangle that the user has given."""

    def __init__(self, area: tuple[float, ...]) -> None:
        self.low, self.high = np.reshape(area, (2, 2))

    def is_allowed(self, points: Floats) -> Mask:
        found: Mask = ((points[..., :2] >= self.low) & (points[..., :2] <= self.high)).all(axis=-1)
        return found

    def log_prior(self, points: Floats) -> Floats:
        return _LOG_OUTSIDE * ~self.is_allowed(points)

    def distance_outside(self, point: Floats) -> float:
        return math.dist(point[:2], np.clip(point[:2], self.low, self.high))


class Walls(Evidence):
    """A floor plan, `within` what else is known. It is of the tags' floor if that is `known`."""

    def __init__(self, plan: FloorPlan, network: Network, known: bool, within: Evidence) -> None:
        self.plan, self._network, self._within = plan, network, within
        self._heights = (-math.inf, math.inf) if known else _FLOOR
        self._sights: dict[int, np.ndarray] = {}  # by row: 1 + the count, or 0 until it is needed

    def is_on_floor(self, points: Floats) -> Mask:
        """Whether the plan says anything of them."""
        return (points[..., 2] > self._heights[0]) & (points[..., 2] < self._heights[1])

    def _is_occupied(self, points: Floats) -> Mask:
        return self.plan.is_occupied(points) & self.is_on_floor(points)

    def is_allowed(self, points: Floats) -> Mask:
        return self._within.is_allowed(points) & ~self._is_occupied(points)

    def log_prior(self, points: Floats) -> Floats:
        return self._within.log_prior(points) + _LOG_IN_OBSTACLE * self._is_occupied(points)

    def log_passage(self, starts: Floats, ends: Floats) -> Floats:
        crosses = self.plan.obstacles_between(starts, ends) > 0
        return _LOG_THROUGH_WALL * (crosses & self.is_on_floor(ends))

    @cached_property
    def _coarse(self) -> tuple[int, int, int]:
        """The side of a cell of sight in those of the plan, and their columns and rows."""
        side = max(round(_SIGHT_CELL / self.plan.resolution), 1)
        height, width = self.plan.occupied.shape
        return side, math.ceil(width / side), math.ceil(height / side)

    def walls(self, points: Floats, rows: Indices) -> np.ndarray:
        side, width, height = self._coarse
        cells = np.clip(self.plan.cells_of(points) // side, 0, (width - 1, height - 1))
        index, found = (cells @ (1, width)).astype(np.intp), super().walls(points, rows)
        for row in set(rows.ravel().tolist()):
            if (sight := self._sights.get(row)) is None:
                sight = self._sights[row] = np.zeros(width * height, np.uint8)
            snapshots, columns = np.nonzero(rows == row)
            wanted = index[snapshots]
            if not (counts := sight[wanted]).all():
                new = np.unique(wanted[counts == 0])
                ends = self.plan.points_of(
                    (np.column_stack(np.divmod(new, width)[::-1]) + 0.5) * side
                )
                cast = self.plan.obstacles_between(self._network.positions[row], ends)
                sight[new] = 1 + np.minimum(cast, _MOST_WALLS)
                counts = sight[wanted]
            found[snapshots, :, columns] = counts - 1
        return found * self.is_on_floor(points)[..., None]
