"""Odometry as one unbroken path."""

from __future__ import annotations

import cmath
import math

from ..core.motion import Odometry, OdometryPose
from .gyro_check import GyroCheck
from .trail import Trail

_JUMP = 5.0  # times the longest recent step
_GYRO_DRIFT = 0.1  # rad/s; while the wheels stand, only a quicker turn is real


class Odometer:
    """A row of `trail` is x, y, yaw, and the distance driven forward.

    `was_reset` says whether the last pose jumped back to zero. The path goes on from where it was.
    """

    def __init__(self) -> None:
        self.trail, self.was_reset, self.gyro = Trail(), False, GyroCheck()
        self._position, self._yaw, self._forward = 0j, 0.0, 0.0
        self._pose: OdometryPose | None = None
        self._top_speed = self._top_turn_rate = 0.0

    def add(self, sample: Odometry | OdometryPose, felt: float | None) -> None:
        """Take a sample, and the turn that a gyro has `felt` since the last one."""
        dt, self.was_reset = sample.time - self.trail.end, False
        if isinstance(sample, OdometryPose):
            step, turn = self._step_to(sample, dt)
        elif dt > self.trail.patience:
            step, turn = 0j, 0.0
        else:
            turn = sample.yaw_rate * dt
            step = complex(sample.v, sample.vy) * dt * (1 - min(turn * turn / 24, 1.0))  # the chord
        if felt is not None and (step or turn or abs(felt) > _GYRO_DRIFT * dt):
            self.gyro.add(turn, felt, dt)
            turn = felt if self.gyro.agrees else turn
        self._position += step * cmath.rect(1.0, self._yaw + turn / 2)
        self._yaw += turn
        self._forward += step.real
        position = self._position
        self.trail.append(sample.time, (position.real, position.imag, self._yaw, self._forward))

    def _step_to(self, pose: OdometryPose, dt: float) -> tuple[complex, float]:
        """The step in the body's frame halfway through it, and the turn."""
        last, self._pose = self._pose, pose
        if last is None:
            return 0j, 0.0
        turn = math.remainder(pose.yaw - last.yaw, math.tau)
        step = complex(pose.x - last.x, pose.y - last.y) * cmath.rect(1.0, -last.yaw - turn / 2)
        longest, widest = _JUMP * self._top_speed * dt, _JUMP * self._top_turn_rate * dt
        is_at_zero = math.hypot(pose.x, pose.y) <= abs(step) / _JUMP and abs(pose.yaw) < 0.5
        if is_at_zero and (abs(step) > longest or abs(turn) > widest + 0.5) and longest:
            self.was_reset = True
            return 0j, 0.0
        self._top_speed = max(self._top_speed * 0.999, abs(step) / dt)
        self._top_turn_rate = max(self._top_turn_rate * 0.999, abs(turn) / dt)
        return step, turn
