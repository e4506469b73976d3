"""What a robot reports of its own motion."""

from __future__ import annotations

import math
from typing import NamedTuple

from .arrays import Floats
from .scan import DEFAULT_TARGET


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    """Of a quaternion, which need not have unit length."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


class Odometry(NamedTuple):
    """The mean speeds forward and to the left, and rate of turn, in the interval up to `time`."""

    time: float
    v: float
    yaw_rate: float
    vy: float = 0.0
    target: str = DEFAULT_TARGET


class OdometryPose(NamedTuple):
    """The body's pose in the odometry's own frame."""

    time: float
    x: float
    y: float
    yaw: float
    target: str = DEFAULT_TARGET


class Imu(NamedTuple):
    """Specific force and rates of turn in the body frame. At rest and level, `az` is +9.81."""

    time: float
    ax: float
    ay: float
    az: float
    gx: float
    gy: float
    gz: float
    target: str = DEFAULT_TARGET

    def turned(self, rotation: Floats) -> Imu:
        """In the frame to which `rotation` (3, 3) takes its own."""
        ax, ay, az = (rotation @ (self.ax, self.ay, self.az)).tolist()
        gx, gy, gz = (rotation @ (self.gx, self.gy, self.gz)).tolist()
        return Imu(self.time, ax, ay, az, gx, gy, gz, self.target)


Motion = Odometry | OdometryPose | Imu


class Hint(NamedTuple):
    """Roughly where somebody says that the body is, or where it was before a restart."""

    time: float
    x: float
    y: float
    yaw: float
    position_variance: float
    yaw_variance: float
    is_saved: bool = False


def is_gravity(force: float) -> bool:
    """Whether an IMU whose usual force has this size, in m/s², feels gravity."""
    return 5.0 < force < 20.0
