"""The standard messages of one target: pose, odometry, paths and a TF frame."""

from __future__ import annotations

from collections import deque
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry, Path

from ..core.estimate import Estimate
from ..io.messages import planar_covariance, ros_name
from .base import LATEST, WsnNode


def _place(point: Any, x: float, y: float, z: float) -> None:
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
            _place(pose.pose.position, *point[1:])
        self.publisher.publish(Path(header=poses[-1].header, poses=poses))
        self._is_published = True


class TargetTopics:
    """A tag tells no heading, so every orientation is the identity, and so is the twist's frame."""

    def __init__(self, node: WsnNode, target: str, path_length: int, smooths: bool) -> None:
        name = ros_name(target)
        self._node = node
        self._frame = f"{node.get_fully_qualified_name()[1:]}/{name}"
        self._pose = node.publisher(PoseWithCovarianceStamped, f"~/{name}/pose", LATEST)
        self._odometry = node.publisher(Odometry, f"~/{name}/odom", LATEST)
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
            _place(message.twist.twist.linear, estimate.state[2], estimate.state[3], 0.0)
            message.twist.covariance = planar_covariance(estimate.covariance[2:, 2:])
            self._odometry.publish(message)

    def _posed(self, message_type: type, estimate: Estimate) -> Any:
        message = message_type(header=self._node.header(estimate.time))
        _place(message.pose.pose.position, estimate.state[0], estimate.state[1], estimate.height)
        message.pose.covariance = planar_covariance(estimate.covariance[:2, :2])
        return message

    def transform(self, estimate: Estimate) -> Any:
        """The target's frame at the estimate."""
        header = self._node.header(estimate.time)
        message = TransformStamped(header=header, child_frame_id=self._frame)
        _place(message.transform.translation, estimate.state[0], estimate.state[1], estimate.height)
        return message

    def add_smoothed(self, estimate: Estimate) -> None:
        """Extend the smoothed path."""
        self._paths[-1].add(estimate)

    def publish_paths(self) -> None:
        """Publish the paths that have changed."""
        for path in self._paths:
            path.publish()

    def destroy(self) -> None:
        """Take the topics down."""
        for publisher in (self._pose, self._odometry, *(path.publisher for path in self._paths)):
            self._node.destroy_publisher(publisher)
