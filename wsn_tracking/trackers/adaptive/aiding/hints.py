"""A heading that somebody has given, or that was saved, until the readings have tested it."""

from __future__ import annotations

import cmath
import math

from ....core.motion import Hint
from ....odometry.trail import Row
from ..filter.belief import Belief, largest_variance
from ..filter.constants import GATE
from . import constants
from .wheels import tag_at


class HintTrial:
    """Says where the tag would be if the hint held, by the odometry since its `row`."""

    def __init__(self, hint: Hint, row: Row, lever: complex, yaw_column: int) -> None:
        self.hint, self._lever = hint, lever
        self.angle = hint.yaw - row[yaw_column]  # between the two frames
        self._counted = tag_at(row, lever)
        self._place = complex(hint.x, hint.y) + lever * cmath.rect(1.0, hint.yaw)
        self._variance = hint.position_variance

    def _step(self, row: Row | None) -> complex:
        return (
            (tag_at(row, self._lever) - self._counted) * cmath.rect(1.0, self.angle) if row else 0j
        )

    def begin(self, free: Belief, row: Row | None) -> bool:
        """Whether the tag is where the hint has it. Without wheels, there is no `row`."""
        place, step = complex(*free.mean[:2].tolist()), self._step(row)
        variance = self._variance + largest_variance(free.covariance)
        variance += abs(step) ** 2 * self.hint.yaw_variance
        agrees = abs(place - self._place - step) < GATE * math.sqrt(variance)
        self._place, self._variance = place, largest_variance(free.covariance)
        self._counted = tag_at(row, self._lever) if row else 0j
        return agrees

    def verdict(self, free: Belief, row: Row) -> bool | None:
        """Whether the tag has gone the hint's way. None until it has gone far enough to tell."""
        moved, step = complex(*free.mean[:2].tolist()) - self._place, self._step(row)
        error = math.sqrt(self._variance + largest_variance(free.covariance))
        slack = abs(step) * (2 * math.sqrt(self.hint.yaw_variance) + constants.USUAL_DRIFT / 2)
        if abs(step) > error and abs(moved - step) > GATE * error + slack:
            return False
        return True if abs(step) > constants.PROVING_WAY * error else None
