"""A robot's two accounts of its way: the odometry's topic, and the transform that Nav2 reads."""

from __future__ import annotations

import math
import time
from collections import deque

from .pose import Pose

_STALE = 1.0  # seconds
_HANDOVER = 0.6  # seconds without the topic, after which the transform feeds the tracker
_KEPT = 400  # samples of each, since under load one may be read long after the other
_LONGEST_LAG = 30.0  # seconds by which one is read after the other; more is another clock
_LONGEST_STEP = 0.5  # seconds across which a pose is interpolated
_PLAIN_GAP, _PLAIN_TURN = 0.1, math.radians(3)

_Samples = deque[tuple[float, Pose]]


class OdometrySources:
    """The tracker gets the topic's poses, or the transform's while the topic is silent.

    The two differ where an EKF owns the transform. `gap` is then their difference.
    """

    def __init__(self) -> None:
        # Both are by whether it is the transform's.
        self._samples: dict[bool, _Samples] = {one: deque(maxlen=_KEPT) for one in (False, True)}
        self._came_at = dict.fromkeys((False, True), -math.inf)
        self._link: Pose | None = None  # the topic's frame in the transform's
        self._fed: tuple[bool, Pose] | None = None
        self._fed_stamp = -math.inf
        self._offset: Pose | None = None
        self.gap: Pose | None = None

    def take(self, is_transform: bool, stamp: float, pose: Pose) -> tuple[Pose, Pose] | None:
        """If this source feeds the tracker: the pose for that, and the one that Nav2 reads."""
        now = self._came_at[is_transform] = time.monotonic()
        self._samples[is_transform].append((stamp, pose))
        if other := _at(self._samples[not is_transform], stamp):
            filtered, counted = (pose, other) if is_transform else (other, pose)
            self._link, gap = filtered.then(counted.inverse()), counted.inverse().then(filtered)
            is_plain = math.hypot(gap.x, gap.y) > _PLAIN_GAP or abs(gap.yaw) > _PLAIN_TURN
            self.gap = gap if is_plain else None
        if is_transform and now - self._came_at[False] < _HANDOVER:
            return None
        takes_over = self._fed is not None and self._fed[0] != is_transform
        if takes_over and 0 <= self._fed_stamp - stamp < _LONGEST_LAG:
            return None  # the other has told of this stretch
        read, self._fed_stamp = pose, stamp
        if self.has_transform and not is_transform:
            read = self._link.then(pose) if self._link else self._samples[True][-1][1]
        if self._fed and takes_over:  # which must be no jump
            before = self._link.inverse().then(pose) if is_transform and self._link else read
            if not self._link:
                before = self._fed[1]
            elif self._offset:
                before = self._offset.then(before)
            self._offset = before.then(pose.inverse())
        self._fed = (is_transform, self._offset.then(pose) if self._offset else pose)
        return self._fed[1], read

    @property
    def has_transform(self) -> bool:
        """Whether one has ever come. From then on, only that is corrected."""
        return bool(self._samples[True])

    def is_fresh(self, is_transform: bool) -> bool:
        """Whether this source has spoken lately."""
        return time.monotonic() - self._came_at[is_transform] < _STALE


def _at(samples: _Samples, stamp: float) -> Pose | None:
    later = None
    for then, pose in reversed(samples):
        if then == stamp:
            return pose
        if then < stamp:
            if later is None or later[0] - then > _LONGEST_STEP:
                return None
            share, step = (stamp - then) / (later[0] - then), pose.inverse().then(later[1])
            return pose.then(Pose(share * step.x, share * step.y, share * step.yaw))
        later = (then, pose)
    return None
