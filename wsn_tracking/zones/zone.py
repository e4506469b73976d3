"""A region of the floor, or one that moves with some targets."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

_DEPTH_TOLERANCE = 0.01  # of a polygon's size


@dataclass(frozen=True, eq=False)
class Zone:
    """It has a Shapely polygon as its `shape`, or lies within `radius` of the targets `around`."""

    name: str
    shape: Any = None
    around: str = ""
    radius: float = 0.0
    z_min: float = -math.inf
    z_max: float = math.inf

    def is_around(self, target: str) -> bool:
        """Whether it moves with this target."""
        return bool(self.around) and (target == self.around or fnmatchcase(target, self.around))

    @cached_property
    def edge(self) -> Any:
        """The boundary of the shape."""
        return self.shape.boundary

    @property
    def polygons(self) -> list[Any]:
        """The parts of the shape."""
        return [] if self.shape is None else list(getattr(self.shape, "geoms", [self.shape]))

    @cached_property
    def depth(self) -> float:
        """The radius of the largest circle inside it."""
        from shapely.ops import polylabel

        middles = [
            polylabel(one, _DEPTH_TOLERANCE * one.area / one.length) for one in self.polygons
        ]
        return max((float(self.edge.distance(one)) for one in middles), default=self.radius)
