"""The area to be covered: a rectangle or a polygon."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.path import Path as Outline

from ..core.arrays import Floats, Indices, Mask
from ..core.errors import InputError
from ..core.site import check_area


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


@dataclass(frozen=True, eq=False)
class Floor:
    """A simple polygon with `corners` (n, 2)."""

    corners: Floats

    @classmethod
    def of(cls, numbers: Sequence[float]) -> Floor:
        """From [x_min, y_min, x_max, y_max], or from the x and y of three or more corners."""
        if len(numbers) == 4:
            check_area(tuple(numbers))
            x0, y0, x1, y1 = numbers
            numbers = (x0, y0, x1, y0, x1, y1, x0, y1)
        if len(numbers) < 6 or len(numbers) % 2:
            raise InputError("area needs x_min,y_min,x_max,y_max, or x,y of three or more corners")
        floor = cls(np.reshape(numbers, (-1, 2)).astype(float))
        if (
            floor.size < 1e-3 * np.prod(np.ptp(floor.corners, axis=0)) + 1e-9
            or floor.walled_off(floor.corners, floor.corners)[floor._sides].any()
        ):
            raise InputError(
                "the area's corners enclose nothing or cross; list them in order round it"
            )
        return floor

    @property
    def _sides(self) -> tuple[Indices, Indices]:
        corners = np.arange(len(self.corners))
        return corners, np.roll(corners, -1)

    @property
    def size(self) -> float:
        """The area in square metres."""
        offsets = self.corners - self.corners[0]
        return abs(float(_cross(offsets, np.roll(offsets, -1, axis=0)).sum())) / 2

    def contains(self, points: Floats) -> Mask:
        """Which `points` (n, 2) are inside."""
        return Outline(np.vstack([self.corners, self.corners[:1]])).contains_points(points)

    def raster(self, count: int) -> tuple[Floats, Mask]:
        """The centres (rows, columns, 2) of cells of which about `count` are inside, and which."""
        low, extent = self.corners.min(axis=0), np.ptp(self.corners, axis=0)
        cells = np.clip(np.rint(extent / np.sqrt(self.size / count)), 3, 1000).astype(int)
        axes = [
            low[axis] + (np.arange(cells[axis]) + 0.5) * extent[axis] / cells[axis]
            for axis in (0, 1)
        ]
        centres = np.stack(np.meshgrid(*axes), axis=-1)
        return centres, self.contains(centres.reshape(-1, 2)).reshape(centres.shape[:2])

    def samples(self, count: int) -> Floats:
        """About `count` points spread evenly inside."""
        centres, inside = self.raster(count)
        return centres[inside]

    def perimeter(self, count: int, phase: float = 0.0) -> Floats:
        """`count` points at equal distances along the walls."""
        loop = np.vstack([self.corners, self.corners[:1]])
        along = np.append(0.0, np.linalg.norm(np.diff(loop, axis=0), axis=1).cumsum())
        marks = (np.arange(count) + phase) / count * along[-1]
        return np.column_stack([np.interp(marks, along, axis) for axis in loop.T])

    def walled_off(self, points: Floats, anchors: Floats) -> Mask:
        """(points, anchors): whether the line between them crosses a wall."""
        starts, ends = points[:, None, :2], anchors[None, :, :2]
        crossed, least = np.zeros((len(points), len(anchors)), bool), -1e-12 * self.size**2
        for first, second in zip(self.corners, np.roll(self.corners, -1, axis=0), strict=True):
            straddles = (
                _cross(second - first, starts - first) * _cross(second - first, ends - first)
                < least
            )
            crossed |= straddles & (
                _cross(ends - starts, first - starts) * _cross(ends - starts, second - starts)
                < least
            )
        return crossed
