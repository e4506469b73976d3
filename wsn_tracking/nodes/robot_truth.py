"""The `robot_truth` node."""

from __future__ import annotations

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from wsn_tracking.msg import Tracks

from ..core.estimate import Estimate
from ..io.messages import pose_of, time_of
from ..live.guard import Rate
from ..robot.pose import Pose
from .base import LATEST, SENSOR, STREAM, WsnNode
from .poses import planar_pose, pose_message
from .robot_truth_settings import RobotTruthSettings, StartSettings


class RobotTruthNode(WsnNode):
    """Turns odometry or motion capture into the robot's and its tag's position on the site."""

    def prepare(self) -> None:
        self._settings = settings = RobotTruthSettings.pick(self.values)
        self._start = Pose(*StartSettings.pick(self.values).start_pose)
        self._origin = self._start if settings.align == "origin" else None
        self._last: Estimate | None = None
        self._rate = Rate()
        self._truth = self.publisher(Tracks, settings.topic, STREAM)
        self._pose = self.publisher(PoseStamped, "~/pose", LATEST)
        source_type = Odometry if settings.source_type == "odometry" else PoseStamped
        self.listen(source_type, settings.source, self._on_source, SENSOR)

    def _on_source(self, message: Any) -> None:
        seconds, reported = (
            time_of(message.header.stamp) or self.now(),
            planar_pose(pose_of(message)),
        )
        self._origin = self._origin or self._start.then(reported.inverse())
        robot = self._origin.then(reported)
        forward, left, up = self._settings.tag_offset
        tag = robot.then(Pose(forward, left))
        state = np.array([tag.x, tag.y, 0.0, 0.0])
        if self._last is not None and seconds > self._last.time:
            state[2:] = (state[:2] - self._last.position) / (seconds - self._last.time)
        height = pose_of(message).position.z + up
        self._last = Estimate(
            seconds, self._settings.target, state, np.zeros((4, 4)), height=height
        )
        self._rate.count += 1
        self._pose.publish(PoseStamped(header=self.header(seconds), pose=pose_message(robot)))
        self._truth.publish(self.tracks_message(seconds, [self._last]))

    def health(self) -> tuple[list[str], dict[str, object]]:
        rate = self._rate.take()
        return [] if rate else [f"nothing on {self._settings.source}"], {"poses per second": rate}
