"""The standard messages of one target: pose, odometry, paths and a TF frame."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path

from ..core.estimate import Estimate, Status
from ..io.messages import planar_covariance, ros_name
from ..models.arms import UNKNOWN_YAW_VARIANCE
from ..robot.pose import Pose
from .base import LATEST, WsnNode
from .poses import fill_pose, transform_message

_ANGLES = [21, 28, 35]  # the variances of roll, pitch and yaw in a pose's covariance


def _set_point(point: Any, x: float, y: float, z: float) -> None:
    point.x, point.y, point.z = float(x), float(y), float(z)


class _PathTopic:
    """A bounded path. Its message is built only for a subscriber, and only when it has changed."""

    def __init__(self, node: WsnNode, topic: str, length: int) -> None:
        self.publisher = node.publisher(Path, topic, LATEST)
        self._node = node
        self._points: deque[tuple[float, ...]] = deque(maxlen=length)
        self._is_published = True

    def add(self, estimate: Estimate) -> None:
        if self._points and estimate.time < self._points[-1][0] - 1.0:
            self._points.clear()
        self._points.append((estimate.time, *estimate.position.tolist(), estimate.height))
        self._is_published = False

    def publish(self) -> None:
        if self._is_published or not self.publisher.get_subscription_count():
            return
        poses = [PoseStamped(header=self._node.header(point[0])) for point in self._points]
        for pose, point in zip(poses, self._points, strict=True):
            _set_point(pose.pose.position, *point[1:])
        self.publisher.publish(Path(header=poses[-1].header, poses=poses))
        self._is_published = True


class TargetTopics:
    """The twist is in the target's frame. With no heading, that has the anchors' axes."""

    def __init__(self, node: WsnNode, target: str, path_length: int, smooths: bool) -> None:
        name = ros_name(target)
        self._node = node
        self._frame = f"{node.get_fully_qualified_name()[1:]}/{name}"
        self._pose = node.publisher(PoseWithCovarianceStamped, f"~/{name}/pose", LATEST)
        self._odometry = node.publisher(Odometry, f"~/{name}/odom", LATEST)
        self._vision = node.publisher(PoseWithCovarianceStamped, f"~/{name}/vision_pose", LATEST)
        self._vision_time = -math.inf
        topics = ("path", "smoothed_path")[: 1 + smooths]
        self._paths = [_PathTopic(node, f"~/{name}/{topic}", path_length) for topic in topics]

    def publish(self, estimate: Estimate) -> None:
        """Publish to whoever listens."""
        self._paths[0].add(estimate)
        if self._pose.get_subscription_count():
            self._pose.publish(self._posed(PoseWithCovarianceStamped, estimate))
        if self._odometry.get_subscription_count():
            message = self._posed(Odometry, estimate)
            message.child_frame_id = self._frame
            velocity, spread = estimate.state[2:], estimate.covariance[2:, 2:]
            if not math.isnan(estimate.yaw):
                cos, sin = math.cos(estimate.yaw), math.sin(estimate.yaw)
                axes = np.array([[cos, sin], [-sin, cos]])
                velocity, spread = axes @ velocity, axes @ spread @ axes.T
            _set_point(
                message.twist.twist.linear, velocity[0], velocity[1], np.nan_to_num(estimate.vz)
            )
            message.twist.covariance = planar_covariance(spread, estimate.vz_variance)
            self._odometry.publish(message)
        if self._vision.get_subscription_count() and estimate.time != self._vision_time:
            self._publish_for_autopilot(estimate)

    def _publish_for_autopilot(self, estimate: Estimate) -> None:
        """Only fixes, and no huge variance: ArduPilot folds those of x, y and z into one."""
        if estimate.status in (Status.TRACKING, Status.DEGRADED):
            self._vision_time, message = (
                estimate.time,
                self._posed(PoseWithCovarianceStamped, estimate),
            )
            height = (
                estimate.spread**2
                if math.isnan(estimate.height_variance)
                else estimate.height_variance
            )
            covariance = planar_covariance(
                estimate.covariance[:2, :2], height, estimate.yaw_variance
            )
            covariance[_ANGLES] = np.minimum(covariance[_ANGLES], UNKNOWN_YAW_VARIANCE)
            message.pose.covariance = covariance
            self._vision.publish(message)

    def _posed(self, message_type: type, estimate: Estimate) -> Any:
        message = message_type(header=self._node.header(estimate.time))
        fill_pose(message.pose, estimate)
        return message

    def transform(self, estimate: Estimate) -> Any:
        """The target's frame at the estimate."""
        (x, y), yaw = estimate.position.tolist(), 0.0 if math.isnan(estimate.yaw) else estimate.yaw
        header = self._node.header(estimate.time)
        return transform_message(header, self._frame, Pose(x, y, yaw), estimate.height)

    def add_smoothed(self, estimate: Estimate) -> None:
        """Extend the smoothed path."""
        self._paths[-1].add(estimate)

    def publish_paths(self) -> None:
        """Publish the paths that have changed."""
        for path in self._paths:
            path.publish()

    def destroy(self) -> None:
        """Take the topics down."""
        for publisher in (
            self._pose,
            self._odometry,
            self._vision,
            *(path.publisher for path in self._paths),
        ):
            self._node.destroy_publisher(publisher)
