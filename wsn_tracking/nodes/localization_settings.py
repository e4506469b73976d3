"""The parameters of the `localization` node."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.errors import InputError
from ..core.settings import Settings, parameter, require_length, split_assignments
from ..io.messages import USUAL_FRAME


@dataclass(frozen=True)
class LocalizationSettings(Settings):
    """What `localization` has besides the parameters of `adaptive`. The first eleven are AMCL's."""

    global_frame_id: str = parameter(USUAL_FRAME, "The anchors' frame; it overrules `frame_id`.")
    odom_frame_id: str = parameter("odom", "The odometry's frame.")
    base_frame_id: str = parameter("base_footprint", "The frame whose pose is published.")
    tf_broadcast: bool = parameter(
        True, "Send the transform from the global to the odometry's frame."
    )
    transform_tolerance: float = parameter(
        1.0, "How far that is dated into the future.", "s", low=0, high=3600
    )
    set_initial_pose: bool = parameter(False, "Take the next four as a hint at the start.")
    initial_pose__x: float = parameter(0.0, "That pose.", "m")
    initial_pose__y: float = parameter(0.0, "That pose.", "m")
    initial_pose__z: float = parameter(0.0, "Has no effect; the tag's is `target_height`.", "m")
    initial_pose__yaw: float = parameter(0.0, "That pose.", "rad")
    always_reset_initial_pose: bool = parameter(False, "Prefer the hint to the pose in `state`.")
    initial_pose: tuple[float, ...] = parameter((), "[x, y, yaw] as a hint at the start.", "m, rad")
    autostart: bool = parameter(True, "Become active without a lifecycle manager.")
    tag_frame: str = parameter("", "The tag's frame in `/tf_static`; it overrules `tag_offset`.")
    tag_frames: tuple[str, ...] = parameter((), "The same for several tags, as TAG=FRAME.")
    odom_topic: str = parameter("odom", "The `nav_msgs/Odometry` topic.")
    imu_topic: str = parameter("", "A `sensor_msgs/Imu` topic, whose gyro then gives the turns.")
    pose_topic: str = parameter("~/pose", "Where to publish the pose, such as `amcl_pose`.")

    def check(self) -> None:
        require_length("initial_pose", self.initial_pose, 0, 3)
        if split_assignments(self.tag_frames) and self.tag_frame:
            raise InputError("give tag_frame or tag_frames, and not both")

    @property
    def start(self) -> tuple[float, ...]:
        """The hint in either form, or nothing."""
        parts = (self.initial_pose__x, self.initial_pose__y, self.initial_pose__yaw)
        return self.initial_pose or parts * self.set_initial_pose


GROUPS = (LocalizationSettings,)
