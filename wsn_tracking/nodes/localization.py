"""The `localization` node, which stands in for AMCL."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from ..core.errors import InputError
from ..core.estimate import Estimate
from ..core.motion import Hint, OdometryPose
from ..core.network import Network
from ..core.scan import Scan
from ..io import messages
from ..robot.frames import StaticFrames, frame_name
from ..robot.pose import Pose
from ..trackers import DEFAULT_TRACKER
from .base import LATCHED, LATEST, SENSOR
from .localization_settings import LocalizationSettings
from .poses import fill_pose, matrix_of, planar_pose, transform_message
from .tracker import TrackerNode

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_KNOWN_YAW_STD = 0.3  # rad; a little above that of a hint from RViz
_HINT_STDS = (0.5, math.radians(15))  # as RViz's tool has them; for a hint that gives none
_STALE = 1.0  # seconds
_NO_HEADING = "the heading is not known; drive a few metres, or give `initialpose`"


class LocalizationNode(TrackerNode):
    """A tracker node for one tag, which also takes odometry and corrects its frame."""

    def prepare(self) -> None:
        self._given = given = LocalizationSettings.pick(self.values)
        if frame_name(given.global_frame_id) != messages.USUAL_FRAME:
            self.frame_id = given.global_frame_id
        self.frame_id, self._odom_frame = frame_name(self.frame_id), frame_name(given.odom_frame_id)
        self._frames = StaticFrames()
        self._network: Network | None = None
        self._body_frame = self._reported_frame = self._told = ""
        self._tag: str | None = None
        self._hint: Hint | None = None
        if given.initial_pose:
            x, y, yaw = given.initial_pose
            self._hint = Hint(math.nan, x, y, yaw, _HINT_STDS[0] ** 2, _HINT_STDS[1] ** 2)
        self._correction: Pose | None = None  # from the global frame to the odometry's
        self._knows_heading, self._moved_at, self._stamp = False, -math.inf, -math.inf
        self._pose = self.publisher(PoseWithCovarianceStamped, given.pose_topic, LATCHED)
        super().prepare()
        self._topics.also = self._on_estimates
        self.listen(Odometry, given.odom_topic, self._on_odometry, SENSOR)
        self.listen(PoseWithCovarianceStamped, "initialpose", self._on_initial_pose, LATEST)
        self.listen(TFMessage, "/tf_static", self._on_static, _STATIC)
        if given.imu_topic:
            self.listen(Imu, given.imu_topic, self._on_imu, SENSOR)

    @property
    def _tracker_name(self) -> str:
        return DEFAULT_TRACKER

    def _use(self, network: Network) -> None:
        self._network = network
        if not self._given.tag_frame or self._tag_offset() is not None:
            super()._use(network)

    def _on_static(self, message: Any) -> None:
        for one in message.transforms:
            self._frames.add(one.header.frame_id, one.child_frame_id, matrix_of(one.transform))
        self._mount_tag()

    def _in_body(self, frame: str) -> Any:
        """The body is the odometry's child frame, or else the base frame."""
        bodies = filter(None, (self._body_frame, self._given.base_frame_id))
        found = (self._frames.pose_in(body, frame) for body in bodies)
        return next((one for one in found if one is not None), None)

    def _tag_offset(self) -> list[float] | None:
        found = self._in_body(self._given.tag_frame)
        return None if found is None else found[:3, 3].tolist()

    def _mount_tag(self) -> None:
        """Start, or start anew if the tag has moved on the body."""
        offset = self._tag_offset() if self._given.tag_frame else None
        if offset is None:
            return
        own = self._session.setup.settings
        if math.dist(offset[:2], own["tag_offset"][:2]) > 1e-3:
            own["tag_offset"] = offset
            self._session.restart()
        if self._session.pipeline is None and self._network is not None:
            self._use(self._network)

    def _is_followed(self, scan: Scan) -> bool:
        if not super()._is_followed(scan):
            return False
        self._tag = scan.target if self._tag is None else self._tag
        self.troubles["left out: another tag; name yours in `tags`"] += scan.target != self._tag
        return scan.target == self._tag

    def _on_initial_pose(self, message: Any) -> None:
        if frame_name(message.header.frame_id) not in ("", self.frame_id):
            raise InputError(f"initialpose is not in the frame {self.frame_id}")
        pose, covariance = planar_pose(message.pose.pose), message.pose.covariance
        pose = pose.then(self._base().inverse())
        given = (max(covariance[0], covariance[7]), covariance[35])
        variances = [
            v if 0 < v < math.inf else s**2 for v, s in zip(given, _HINT_STDS, strict=True)
        ]
        self._hint = Hint(math.nan, pose.x, pose.y, pose.yaw, *variances)

    def _base(self) -> Pose:
        """The base frame in the body's."""
        found = self._in_body(self._given.base_frame_id)
        return Pose(found[0, 3], found[1, 3], math.atan2(found[1, 0], found[0, 0]))

    def _on_imu(self, message: Any) -> None:
        if self._tag is not None:
            seconds = messages.time_of(message.header.stamp) or self.now()
            self._session.move(messages.imu_of(message, seconds, self._tag))

    def _on_odometry(self, message: Any) -> None:
        seconds, wheels = (
            messages.time_of(message.header.stamp) or self.now(),
            planar_pose(message.pose.pose),
        )
        self._moved_at, self._reported_frame = time.monotonic(), frame_name(message.header.frame_id)
        if frame_name(message.child_frame_id) != self._body_frame:
            self._body_frame = frame_name(message.child_frame_id)
            self._mount_tag()
        pipeline, tag = self._session.pipeline, self._tag
        if pipeline is not None and tag is not None:
            if self._hint:
                pipeline.hint(tag, self._hint._replace(time=seconds))
                self._hint = None
            sample = OdometryPose(seconds, wheels.x, wheels.y, wheels.yaw, tag)
            self._session.move(sample)
            if estimate := pipeline.locate(tag, seconds):
                self._correct(estimate, wheels)
                self._publish_pose(estimate)
        if self._correction and self._given.tf_broadcast:
            self._broadcast(self._correction, seconds)

    def _correct(self, estimate: Estimate, wheels: Pose) -> None:
        """A heading that is lost is kept up, so that the robot can drive and find it again."""
        self._knows_heading = estimate.yaw_variance < _KNOWN_YAW_STD**2
        if self._knows_heading or self._correction:
            turned = self._correction.yaw if self._correction else 0.0
            yaw = estimate.yaw if self._knows_heading else turned + wheels.yaw
            x, y = estimate.position.tolist()
            self._correction = Pose(x, y, yaw).then(wheels.inverse())

    def _broadcast(self, correction: Pose, seconds: float) -> None:
        """After a pause the transform is also sent undated, or a listener would extrapolate."""
        tolerance = self._given.transform_tolerance
        is_first = tolerance > 0 and not 0 <= seconds - self._stamp <= tolerance
        stamps, self._stamp = [seconds] * is_first + [seconds + tolerance], seconds
        batch = [
            transform_message(self.header(one), self._odom_frame, correction) for one in stamps
        ]
        self._topics.tf.publish(TFMessage(transforms=batch))

    def _publish_pose(self, estimate: Estimate) -> None:
        if not math.isnan(estimate.yaw):
            x, y = estimate.position.tolist()
            base = Pose(x, y, estimate.yaw).then(self._base())
            state = np.array([base.x, base.y, *estimate.state[2:]])
            estimate = replace(estimate, state=state, yaw=base.yaw)
        message = PoseWithCovarianceStamped(header=self.header(estimate.time))
        fill_pose(message.pose, replace(estimate, height=0.0, height_variance=math.nan))
        self._pose.publish(message)

    def _on_estimates(self, estimates: list[Estimate]) -> None:
        if estimates and not self._is_moved:
            self._publish_pose(estimates[-1])

    @property
    def _is_moved(self) -> bool:
        return time.monotonic() - self._moved_at < _STALE

    def _tick(self, predicts: bool = True) -> None:
        super()._tick(not self._is_moved)

    def _obstacle(self) -> str:
        if self._given.tag_frame and self._tag_offset() is None:
            body = self._body_frame or self._given.base_frame_id
            return f"/tf_static does not lead from {body} to {self._given.tag_frame}"
        if not self._is_moved:
            return f"no odometry on {self._given.odom_topic}"
        if not self._session.latest:
            return "no position yet"
        return "" if self._knows_heading else _NO_HEADING

    def health(self) -> tuple[list[str], dict[str, object]]:
        (problems, values), obstacle = super().health(), self._obstacle()
        if obstacle and self._correction is None:
            obstacle = f"no transform: {obstacle}"
        if obstacle != self._told:
            self._told = obstacle
            self.get_logger().info(obstacle or "localised")
        if self._reported_frame not in ("", self._odom_frame):
            problems.append(f"the odometry is in {self._reported_frame}; set odom_frame_id to that")
        return [obstacle] * bool(obstacle) + problems, {**values, "tag": self._tag or ""}
