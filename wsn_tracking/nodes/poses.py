"""Poses and transforms to and from `geometry_msgs`."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs import msg

from ..core.estimate import Estimate
from ..io import messages
from ..robot.pose import Pose


def planar_pose(message: Any) -> Pose:
    """The position and yaw of a pose message."""
    return Pose(*messages.planar_pose_of(message))


def transform_message(header: Any, child: str, pose: Pose, height: float = 0.0) -> Any:
    """A planar pose as a `TransformStamped`."""
    message = msg.TransformStamped(header=header, child_frame_id=child)
    shift = message.transform.translation
    shift.x, shift.y, shift.z = float(pose.x), float(pose.y), float(height)
    if pose.yaw:
        _turn(message.transform.rotation, pose.yaw)
    return message


def fill_pose(message: Any, estimate: Estimate) -> None:
    """Put an estimate into a `PoseWithCovariance`. With no heading, its rotation stays none."""
    point = message.pose.position
    point.x, point.y = estimate.position.tolist()
    point.z = float(estimate.height)
    if not math.isnan(estimate.yaw):
        _turn(message.pose.orientation, estimate.yaw)
    others = (estimate.height_variance, estimate.yaw_variance)
    message.covariance = messages.planar_covariance(estimate.covariance[:2, :2], *others)


def _turn(quaternion: Any, yaw: float) -> None:
    quaternion.z, quaternion.w = math.sin(yaw / 2), math.cos(yaw / 2)


def pose_message(pose: Pose) -> Any:
    """A planar pose as a message."""
    turn = msg.Quaternion(z=math.sin(pose.yaw / 2), w=math.cos(pose.yaw / 2))
    return msg.Pose(position=msg.Point(x=float(pose.x), y=float(pose.y)), orientation=turn)
