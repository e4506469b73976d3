"""A robot's two accounts of its way: the odometry's topic, and the transform that Nav2 reads."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

from .pose import Pose

STALE = 1.0  # seconds
_SAME_MOMENT = 0.06  # seconds
_PLAIN_GAP, _PLAIN_TURN = 0.15, math.radians(6)  # more than a robot does in such a moment


class _Sample(NamedTuple):
    stamp: float
    pose: Pose
    came_at: float


class OdometrySources:
    """The tracker gets the topic's poses, or the transform's while the topic is silent.

    The two differ where an EKF owns the transform. `gap` is then their difference.
    """

    def __init__(self) -> None:
        self._latest: dict[bool, _Sample] = {}  # by whether it is the transform's
        self._fed: tuple[bool, Pose] | None = None
        self._offset: Pose | None = None
        self.gap: Pose | None = None

    def take(self, is_transform: bool, stamp: float, pose: Pose) -> Pose | None:
        """The pose for the tracker, if this source feeds it. A change of source is no jump."""
        self._latest[is_transform] = _Sample(stamp, pose, time.monotonic())
        if (other := self._latest.get(not is_transform)) and abs(
            other.stamp - stamp
        ) < _SAME_MOMENT:
            gap = other.pose.inverse().then(pose)
            is_plain = math.hypot(gap.x, gap.y) > _PLAIN_GAP or abs(gap.yaw) > _PLAIN_TURN
            self.gap = gap if is_plain else None
        if is_transform and other and stamp - other.stamp < STALE and self.is_fresh(False):
            return None
        if self._fed and self._fed[0] != is_transform:
            self._offset = self._fed[1].then(pose.inverse()) if self.gap else None
        self._fed = (is_transform, self._offset.then(pose) if self._offset else pose)
        return self._fed[1]

    @property
    def has_transform(self) -> bool:
        """Whether one has ever come. From then on, only that is corrected."""
        return True in self._latest

    def is_fresh(self, is_transform: bool) -> bool:
        """Whether this source has spoken lately."""
        latest = self._latest.get(is_transform)
        return latest is not None and time.monotonic() - latest.came_at < STALE
