"""The anchors that hear the target now: how often they do, and how they stand around it."""

from __future__ import annotations

import functools

import numpy as np

from ....core.arrays import Floats
from ....core.network import Network
from ....estimation.multilateration import can_fix, principal_line
from ....kernels.rounds import Rounds
from ....models.sensing import lengths_of
from . import constants

_PACE = (
    constants.EARLIEST_ROUND,
    constants.IN_VIEW,
    constants.LONGEST_PAUSE,
    constants.SLOW_MEMORY,
)


class View(Rounds):
    """A *round* is one reading of every anchor in view, and takes `period` seconds.

    `reach` is their mean distance from the target. `line` is the centre and the normal of the
    line that they stand near, if they do, and `is_pinned` says whether they can give a fix.
    `side` is the mean of the unit vectors to them.
    """

    def __init__(self, network: Network, period: float, reach: float) -> None:
        super().__init__(period, reach, *_PACE)
        self.is_pinned = False
        self.line: tuple[Floats, Floats] | None = None
        self._plane: list[float] | None = None
        self._knows_side = False
        self.network = network
        self._read_network()

    def _read_network(self) -> None:
        self.positions = self.network.positions
        self.anchors = self.positions.tolist()
        self.is_one_line = not can_fix(self.positions)
        self._extent = float(np.linalg.norm(np.ptp(self.positions, axis=0)))

    @property
    def room(self) -> float:
        """The size of the area in which the target moves."""
        return max(self._extent, self.reach)

    def _on_new_rows(self) -> None:
        self._plane = None
        self.is_pinned, self.line = _shape_of(self.positions[sorted(self.rows)].tobytes())

    def level_of(self, state: Floats, variance: float, error_variance: float) -> tuple[float, bool]:
        """How far the tag is from the anchors' plane, and whether the side is still open.

        `variance` is the height's. A side that was shown holds until the tag comes near a plane.
        """
        if self._plane is None:
            positions = self.positions[sorted(self.rows)]
            centre = positions.mean(axis=0)
            offsets = positions - centre
            slopes = np.linalg.lstsq(offsets[:, :2], offsets[:, 2], rcond=constants.PLANE_RCOND)[0]
            thickness = float(np.linalg.norm(offsets[:, 2] - offsets[:, :2] @ slopes))
            level = float(centre[2] - centre[:2] @ slopes)
            unheard = np.delete(self.positions, sorted(self.rows), axis=0)
            is_near = np.hypot(*(unheard - centre).T[:2]) <= lengths_of(offsets).max()
            above = np.sort(unheard[is_near] @ (*-slopes, 1) - level).tolist()
            few = constants.FIX_READINGS
            floors = (above[few - 1], above[-few]) if len(above) >= few else (0.0, 0.0)
            self._plane = [*slopes.tolist(), level, thickness, *floors]
        east, north, level, thickness, lowest, highest = self._plane
        height = state.item(2) - east * state.item(0) - north * state.item(1) - level
        if height**2 < constants.GATE**2 * variance:
            self._knows_side = False
        elif (2 * height * thickness / self.reach) ** 2 > constants.PLAIN_SIDE**2 * error_variance:
            self._knows_side = True
        own, other = (highest, -lowest) if height > 0 else (-lowest, highest)
        # The mirror image would be on a floor with anchors of its own, and those hear nothing.
        return abs(height), not (self._knows_side or own < abs(height) < other)


@functools.lru_cache(maxsize=1024)  # the same few sets of anchors come again and again
def _shape_of(anchors: bytes) -> tuple[bool, tuple[Floats, Floats] | None]:
    """Whether they give a fix, and the line that they stand near, if any."""
    positions = np.frombuffer(anchors).reshape(-1, 3)
    if len(positions) < 2:
        return False, None
    centre, normal, width = principal_line(positions)
    length = np.abs((positions[:, :2] - centre) @ (normal[1], -normal[0])).max()
    return can_fix(positions), (centre, normal) if 2 * width < constants.COMPACT * length else None
