"""The obstacles of one floor, as a grid."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..kernels.rays import count_obstacles

MOST_CELLS = 50_000_000
OCCUPIED = 0.65  # the occupancy of an obstacle, as Nav2's map saver has it
MOST_BOXES = 5000  # that a picture draws


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """`occupied` has its first row at the bottom, as a ROS occupancy grid has.

    `origin` is the x, y and yaw of its lower left corner, and `resolution` the side of a cell.
    What is unknown or outside the grid counts as free.
    """

    occupied: Mask
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @cached_property
    def _grid(self) -> np.ndarray:
        return np.array(self.occupied, np.uint8, order="C")

    @cached_property
    def _axes(self) -> Floats:
        turn = cmath.rect(self.resolution, self.origin[2])
        return np.array([[turn.real, turn.imag], [-turn.imag, turn.real]])

    def cells_of(self, points: Floats) -> Floats:
        """The column and the row (..., 2), with their fractions, of points (..., 2 or more)."""
        return (points[..., :2] - self.origin[:2]) @ (self._axes.T / self.resolution**2)

    def points_of(self, cells: Floats) -> Floats:
        """The reverse."""
        return cells @ self._axes + self.origin[:2]

    @property
    def corners(self) -> Floats:
        """The four (4, 2), anticlockwise from the origin."""
        height, width = self.occupied.shape
        return self.points_of(np.array([[0.0, 0], [width, 0], [width, height], [0, height]]))

    def is_occupied(self, points: Floats) -> Mask:
        """Whether they lie in an obstacle."""
        cells, (height, width) = self.cells_of(points), self.occupied.shape
        x, y = cells[..., 0], cells[..., 1]
        is_on = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        index = np.where(is_on, np.floor(y) * width + np.floor(x), 0).astype(np.intp)
        found: Mask = self._grid.take(index).view(bool) & is_on
        return found

    def obstacles_between(self, starts: Floats, ends: Floats) -> Indices:
        """How many each straight line enters, but for one that it starts in, as on a wall."""
        starts, ends = np.broadcast_arrays(self.cells_of(starts), self.cells_of(ends))
        pairs = (np.array(one.reshape(-1, 2)) for one in (starts, ends))
        counts: Indices = count_obstacles(self._grid, *pairs).reshape(starts.shape[:-1])
        return counts

    def boxes(self, most: int) -> Floats:
        """The corners (n, 4, 2) of rectangles that cover the obstacles; coarser if over `most`."""
        grid, side = self.occupied, 1
        while len(found := _rectangles(grid)) > most:
            grid, side = np.pad(grid, [(0, size % 2) for size in grid.shape]), 2 * side
            grid = grid[::2, ::2] | grid[1::2, ::2] | grid[::2, 1::2] | grid[1::2, 1::2]
        return self.points_of(side * found[:, [[0, 2], [1, 2], [1, 3], [0, 3]]].astype(float))


def _rectangles(grid: Mask) -> Indices:
    """Rows of left, right, bottom and top. Equal runs of cells in successive rows are joined."""
    rows, columns = np.nonzero(np.diff(grid, axis=1, prepend=False, append=False))
    runs = np.column_stack([columns[::2], columns[1::2], rows[::2]])
    runs = runs[np.lexsort(runs.T[::-1])]
    is_first = (np.diff(runs, axis=0, prepend=-2) != (0, 0, 1)).any(axis=1)
    return np.column_stack([runs[is_first], runs[np.roll(is_first, -1), 2] + 1])
