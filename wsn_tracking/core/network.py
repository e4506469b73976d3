"""The anchors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import scipy  # which loads its parts on first use; they take a second
from numpy.typing import ArrayLike

from .arrays import Floats, Indices
from .errors import InputError
from .settings import HUGE

_CARRYING_HEIGHT = 1.0


class Network:
    """Anchors with text ids at known positions, with a spatial index. It never changes."""

    def __init__(self, ids: Iterable[str], positions: ArrayLike) -> None:
        """`positions` has a row of x, y or x, y, z for each id."""
        self.ids = tuple(str(name) for name in ids)
        points = np.array(positions, dtype=float)
        if not self.ids:
            raise InputError("there are no anchors")
        if points.shape not in ((len(self.ids), 2), (len(self.ids), 3)):
            raise InputError("every anchor needs one position, x, y or x, y, z")
        if not (np.abs(points) <= HUGE).all():
            raise InputError("an anchor's position is not a usable number")
        self.row_of = {name: row for row, name in enumerate(self.ids)}
        self.usable = self.row_of  # but for those that a `GrowingNetwork` has retired
        if len(self.row_of) < len(self.ids):
            repeated = Counter(self.ids).most_common(1)[0][0]
            raise InputError(f"anchor id {repeated!r} is used twice; give each anchor its own")
        self.positions: Floats = np.zeros((len(points), 3))
        self.positions[:, : points.shape[1]] = points
        self.positions.flags.writeable = False
        self.xy: Floats = self.positions[:, :2]

    def __len__(self) -> int:
        return len(self.ids)

    def same_as(self, other: Network) -> bool:
        """Whether both have the same anchors at the same positions."""
        return self.ids == other.ids and np.array_equal(self.positions, other.positions)

    def extends(self, other: Network) -> bool:
        """Whether it has all anchors of the other, at the same positions."""
        has_all = other.row_of.keys() <= self.row_of.keys()
        return has_all and np.array_equal(self.positions[self.rows(other.ids)], other.positions)

    def rows(self, ids: Sequence[str]) -> Indices:
        """The rows of `positions` that belong to `ids`."""
        return np.array([self.row_of[name] for name in ids], dtype=np.intp)

    def names(self, rows: Iterable[int]) -> tuple[str, ...]:
        """The ids that belong to `rows`."""
        return tuple(self.ids[row] for row in rows)

    @cached_property
    def tree(self) -> scipy.spatial.cKDTree:
        """The spatial index, in the plane."""
        return scipy.spatial.cKDTree(self.xy)

    def within(self, point: Floats, radius: float) -> Indices:
        """The rows of the anchors within `radius` of `point` in the plane, in rising order."""
        found = self.tree.query_ball_point(point[:2], radius, return_sorted=True)
        return np.array(found, dtype=np.intp)

    def nearest(self, point: Floats, count: int) -> Indices:
        """The rows of up to `count` anchors, nearest to `point` first."""
        return np.atleast_1d(self.tree.query(point[:2], min(count, len(self)))[1])

    @cached_property
    def corners(self) -> Floats:
        """[[x_min, y_min], [x_max, y_max]] of the anchors."""
        return np.array([self.xy.min(axis=0), self.xy.max(axis=0)])

    @cached_property
    def span(self) -> float:
        """The diagonal of the anchors' bounding box, and at least 1 m."""
        return max(float(np.linalg.norm(self.corners[1] - self.corners[0])), 1.0)

    @cached_property
    def spacing(self) -> float:
        """Roughly the distance between neighbouring anchors."""
        return self.span / len(self) ** 0.5

    def surroundings(self, area: tuple[float, ...], margin: float) -> Floats:
        """The corners of `area` if one is given, else of the anchors plus `margin`."""
        return np.reshape(area, (2, 2)) if area else self.corners + np.array([[-margin], [margin]])

    @cached_property
    def is_flat(self) -> bool:
        """Whether the layout was given without heights."""
        return not self.positions[:, 2].any()

    def height_or_guess(self, height: float | None) -> float:
        """`height` if known; else 0 in a flat layout, or about 1 m above the floor."""
        if height is not None:
            return height
        if self.is_flat:
            return 0.0
        lowest, highest = self.positions[:, 2].min(), self.positions[:, 2].max()
        return float(np.clip(_CARRYING_HEIGHT, lowest - 5.0, highest + 1.0))


class GrowingNetwork(Network):
    """One whose anchors may change while it is in use. A row never changes its position.

    An anchor that has gone keeps its row, but is not `usable`. One that has moved gets a new row.
    """

    def is_much_like(self, other: Network) -> bool:
        """Whether most anchors of the smaller of the two stand as they do in the other."""
        return 2 * len(self._unmoved(other)) > min(len(self.usable), len(other))

    def _unmoved(self, other: Network) -> set[str]:
        both = self.row_of.keys() & other.row_of.keys()
        return {
            name
            for name in both
            if (self.positions[self.row_of[name]] == other.positions[other.row_of[name]]).all()
        }

    def take_in(self, other: Network) -> None:
        """Have the anchors of the other, and no more, from now on."""
        unmoved, ids = self._unmoved(other), list(self.ids)
        new = [name for name in other.ids if name not in unmoved]
        for row in (self.row_of[name] for name in new if name in self.row_of):
            ids[row] = f"{ids[row]}\n{row}"  # no anchors file has such an id
        positions = np.vstack([self.positions, other.positions[other.rows(new)]])
        vars(self).clear()  # with all that was cached
        super().__init__(ids + new, positions)
        self.usable = {name: self.row_of[name] for name in other.ids}
