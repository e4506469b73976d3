"""The `localization` node, which stands in for AMCL."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.estimate import Estimate
from ..core.motion import Hint, OdometryPose
from ..core.network import Network
from ..core.scan import Scan
from ..core.settings import HUGE, split_assignments
from ..core.tags import Mount, Tags
from ..io import messages
from ..robot.frames import StaticFrames, frame_name
from ..robot.odometry_sources import OdometrySources
from ..robot.pose import Pose
from ..trackers import DEFAULT_TRACKER
from .base import LATCHED, LATEST, SENSOR
from .lifecycle import Managed
from .localization_settings import LocalizationSettings
from .poses import fill_pose, planar_pose, transform_message
from .tracker import TrackerNode

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_KNOWN_YAW_STD = 0.3  # rad; a little above that of a hint from RViz
_HINT_STDS = (0.5, math.radians(15))  # as RViz's tool has them; for a hint that gives none
_NO_HEADING = "the heading is not known; drive a few metres, or give `initialpose`"
_RESUMED = "the heading is the saved one; if the robot was turned meanwhile, drive a metre"
_BODY = "robot"  # the target that carries the `tag_frames`
_SAME_MOUNT = 1e-3  # m
_SAME_STAMP = 1e-6  # s; above the rounding of a Unix time


class LocalizationNode(TrackerNode, Managed):
    """A tracker node for one robot, which also takes odometry and corrects its frame."""

    changeable = ("tf_broadcast", "transform_tolerance", "tag_offset", "target_height")

    def prepare(self) -> None:
        self._given = given = LocalizationSettings.pick(self.values)
        if frame_name(given.global_frame_id) != messages.USUAL_FRAME:
            self.frame_id = given.global_frame_id
        self.frame_id, self._odom_frame = frame_name(self.frame_id), frame_name(given.odom_frame_id)
        self._frames, self._odometry = StaticFrames(), OdometrySources()
        self._tag_frames = split_assignments(given.tag_frames)
        self._network: Network | None = None
        self._body_frame = self._reported_frame = self._stray_frame = self._told = ""
        self._target: str | None = None
        self._hint: Hint | None = None
        self._last: Estimate | None = None
        self._correction: Pose | None = None  # from the global frame to the odometry's
        self._knows_heading, self._has_begun, self._stamp = False, False, -math.inf
        self._pose = self.publisher(PoseWithCovarianceStamped, given.pose_topic, LATCHED)
        super().prepare()
        self._topics.also = self._on_estimates
        self.listen(Odometry, given.odom_topic, self._on_odometry, SENSOR)
        self.listen(TFMessage, "/tf", self._on_transforms, SENSOR)
        self.listen(PoseWithCovarianceStamped, "initialpose", self._on_initial_pose, LATEST)
        self.listen(TFMessage, "/tf_static", self._on_static, _STATIC)
        if given.imu_topic:
            self.listen(Imu, given.imu_topic, self._on_imu, SENSOR)
        self.offer(Empty, "reinitialize_global_localization", self._start_anew)
        self.offer(Empty, "request_nomotion_update", self._repeat_pose)
        self.begin_lifecycle(given.autostart)

    @property
    def _tracker_name(self) -> str:
        return DEFAULT_TRACKER

    def take_parameters(self, values: dict[str, Any], changed: set[str]) -> None:
        given, settings = LocalizationSettings.pick(values), self._setup_settings(values)
        if "tag_offset" in changed and (given.tag_frame or given.tag_frames):
            raise InputError("the tag's offset is read from /tf_static")
        self._given, own = given, self._session.setup.settings
        if mount := {name: settings[name] for name in changed & {"tag_offset", "target_height"}}:
            own.update(mount)
            self._session.restart()

    def _use(self, network: Network) -> None:
        self._network = network
        if not self._unmounted():
            super()._use(network)

    def _on_static(self, message: Any) -> None:
        for one in message.transforms:
            self._frames.add(one.header.frame_id, one.child_frame_id, _matrix_of(one.transform))
        self._mount_tags()

    def _in_body(self, frame: str) -> Any:
        """The body is the odometry's child frame, or else the base frame."""
        bodies = filter(None, (self._body_frame, self._given.base_frame_id))
        found = (self._frames.pose_in(body, frame) for body in bodies)
        return next((one for one in found if one is not None), None)

    def _unmounted(self) -> list[str]:
        frames = filter(None, (self._given.tag_frame, *self._tag_frames.values()))
        return [frame for frame in frames if self._in_body(frame) is None]

    def _mount_tags(self) -> None:
        """Start, or start anew if a tag has moved on the body."""
        setup, has_moved = self._session.setup, False
        if self._unmounted():
            return
        if self._given.tag_frame:
            offset = self._in_body(self._given.tag_frame)[:3, 3].tolist()
            has_moved = math.dist(offset[:2], setup.settings["tag_offset"][:2]) > _SAME_MOUNT
            setup.settings["tag_offset"] = offset
        mounts = dict(setup.tags.mounts)
        for tag, frame in self._tag_frames.items():
            old, lever = mounts.get(tag, Mount(_BODY)), complex(*self._in_body(frame)[:2, 3])
            has_moved |= old.lever is None or abs(old.lever - lever) > _SAME_MOUNT
            mounts[tag] = old._replace(
                target=_BODY if old.target == tag else old.target, lever=lever
            )
        setup.tags = Tags(mounts)
        if has_moved:
            self._session.restart()
        if self._session.pipeline is None and self._network is not None:
            self._use(self._network)

    def _is_followed(self, scan: Scan) -> bool:
        is_foreign = self._tag_frames and (scan.target not in self._tag_frames or self._unmounted())
        if is_foreign or not super()._is_followed(scan):
            return False
        target = self._session.setup.tags.target_of(scan.target)
        self._target = target if self._target is None else self._target
        self.troubles["left out: another tag; name yours in `tags`"] += target != self._target
        return target == self._target

    def _on_initial_pose(self, message: Any) -> None:
        if frame_name(message.header.frame_id) not in ("", self.frame_id):
            raise InputError(f"initialpose is not in the frame {self.frame_id}")
        pose, covariance = planar_pose(message.pose.pose), message.pose.covariance
        if pose != Pose() or any(covariance):  # Nav2's commander sends that if it was told none
            self._take_hint(pose, max(covariance[0], covariance[7]), covariance[35])
        self._repeat_pose()

    def _take_hint(self, base: Pose, *given: float) -> None:
        pose, usual = base.then(self._base().inverse()), np.square(_HINT_STDS).tolist()
        variances = [v if 0 < v < HUGE else u for v, u in zip(given, usual, strict=True)]
        self._hint = Hint(
            math.nan, pose.x, pose.y, pose.yaw, max(variances[0], usual[0]), variances[1]
        )

    def _start_anew(self) -> None:
        self._session.restart()
        if self._session.pipeline:
            self._session.pipeline.poses.clear()
        self._hint, self._knows_heading = None, False

    def _base(self) -> Pose:
        """The base frame in the body's."""
        return _planar(self._in_body(self._given.base_frame_id))

    def _on_imu(self, message: Any) -> None:
        if self._target is not None:
            seconds = messages.time_of(message.header.stamp) or self.now()
            sample, mount = (
                messages.imu_of(message, seconds, self._target),
                self._in_body(message.header.frame_id),
            )
            self._session.move(sample if mount is None else sample.turned(mount[:3, :3]))

    def _on_odometry(self, message: Any) -> None:
        pose, self._reported_frame = (
            planar_pose(message.pose.pose),
            frame_name(message.header.frame_id),
        )
        if frame_name(message.child_frame_id) != self._body_frame:
            self._body_frame = frame_name(message.child_frame_id)
            self._mount_tags()
        self._drive(False, messages.time_of(message.header.stamp) or self.now(), pose)

    def _on_transforms(self, message: Any) -> None:
        for one in message.transforms:
            if frame_name(one.header.frame_id) == self._odom_frame:
                if (mount := self._in_body(one.child_frame_id)) is None:
                    self._stray_frame = frame_name(one.child_frame_id)
                    continue
                pose = Pose(*messages.planar_transform_of(one.transform))
                seconds = messages.time_of(one.header.stamp) or self.now()
                self._drive(True, seconds, pose.then(_planar(mount).inverse()))

    def _drive(self, is_transform: bool, seconds: float, wheels: Pose) -> None:
        """Take the body's pose in the odometry's frame."""
        if (poses := self._odometry.take(is_transform, seconds, wheels)) is None:
            return
        fed, read = poses
        pipeline, target = self._session.pipeline, self._target
        if pipeline is not None and target is not None:
            is_resumed = target in pipeline.poses and not self._given.always_reset_initial_pose
            if self._given.start and not (self._has_begun or self._hint or is_resumed):
                self._take_hint(Pose(*self._given.start), 0.0, 0.0)
            self._has_begun = True
            if self._hint:
                pipeline.hint(target, self._hint._replace(time=seconds))
                self._hint = None
            self._session.move(OdometryPose(seconds, fed.x, fed.y, fed.yaw, target))
            if estimate := pipeline.locate(target, seconds):
                self._correct(estimate, read)
                self._publish_pose(replace(estimate, time=seconds))
        if self._correction and self._given.tf_broadcast and self.is_active:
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
        is_first = tolerance > 0 and not 0 <= seconds - self._stamp <= tolerance + _SAME_STAMP
        stamps, self._stamp = [seconds] * is_first + [seconds + tolerance], seconds
        batch = [
            transform_message(self.header(one), self._odom_frame, correction) for one in stamps
        ]
        self._topics.tf.publish(TFMessage(transforms=batch))

    def _publish_pose(self, estimate: Estimate) -> None:
        self._last = estimate
        if not self.is_active:
            return
        if not math.isnan(estimate.yaw):
            x, y = estimate.position.tolist()
            base = Pose(x, y, estimate.yaw).then(self._base())
            state = np.array([base.x, base.y, *estimate.state[2:]])
            estimate = replace(estimate, state=state, yaw=base.yaw)
        message = PoseWithCovarianceStamped(header=self.header(estimate.time))
        fill_pose(message.pose, replace(estimate, height=0.0, height_variance=math.nan))
        self._pose.publish(message)

    def _repeat_pose(self) -> None:
        if self._last:
            self._publish_pose(self._last)

    def _on_estimates(self, estimates: list[Estimate]) -> None:
        if estimates and not self._is_moved:
            self._publish_pose(estimates[-1])

    @property
    def _is_moved(self) -> bool:
        return self._odometry.is_fresh(False) or self._odometry.is_fresh(True)

    def _tick(self, predicts: bool = True) -> None:
        super()._tick(not self._is_moved)

    def _obstacle(self) -> str:
        if not self.is_active:
            return "not active; a lifecycle manager must configure and activate it"
        if frames := self._unmounted():
            body = self._body_frame or self._given.base_frame_id
            return f"/tf_static does not lead from {body} to {frames[0]}"
        if not self._is_moved:
            return f"no odometry on {self._given.odom_topic}"
        if self._odometry.has_transform and not self._odometry.is_fresh(True):
            return f"the transform from {self._odom_frame} has stopped"
        if not self._session.latest:
            return "no position yet"
        return "" if self._knows_heading else _NO_HEADING

    def _doubts(self) -> list[str]:
        odometry, pipeline, found = self._odometry, self._session.pipeline, []
        if self._reported_frame not in ("", self._odom_frame) and not odometry.has_transform:
            found.append(f"the odometry is in {self._reported_frame}; set odom_frame_id to that")
        if self._stray_frame and not odometry.has_transform:
            found.append(f"/tf moves {self._stray_frame}; if that is the robot, set base_frame_id")
        if gap := odometry.gap:
            found.append(
                f"{self._given.odom_topic} and /tf disagree by {math.hypot(gap.x, gap.y):.1f} m "
                f"and {abs(math.degrees(gap.yaw)):.0f}°; the pose is right for /tf"
            )
        is_resumed = pipeline and self._target and pipeline.is_resumed(self._target)
        return found + [_RESUMED] * bool(is_resumed and self._knows_heading)

    def health(self) -> tuple[list[str], dict[str, object]]:
        (problems, values), obstacle = super().health(), self._obstacle()
        if obstacle and self._correction is None:
            obstacle = f"no transform: {obstacle}"
        doubts = self._doubts()
        if (told := f"{obstacle} {len(doubts)}") != self._told:
            self._told = told
            self.get_logger().info("; ".join([obstacle or "localised", *doubts]))
        return [obstacle] * bool(obstacle) + problems + doubts, {
            **values,
            "tag": self._target or "",
        }


def _planar(transform: Any) -> Pose:
    return Pose(transform[0, 3], transform[1, 3], math.atan2(transform[1, 0], transform[0, 0]))


def _matrix_of(transform: Any) -> Floats:
    """A `Transform` as a matrix (4, 4)."""
    shift, turn, matrix = transform.translation, transform.rotation, np.eye(4)
    messages.planar_transform_of(transform)  # refuses what is none
    matrix[:3, :3] = Rotation.from_quat((turn.x, turn.y, turn.z, turn.w)).as_matrix()
    matrix[:3, 3] = shift.x, shift.y, shift.z
    return matrix
