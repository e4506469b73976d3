"""An IMU's readings, turned into a level frame and summed up."""

from __future__ import annotations

import math

from ..core.motion import Imu
from .trail import Trail

GRAVITY = 9.80665
_LEVELLING = 10.0  # seconds; no robot keeps accelerating one way for so long
_QUICK, _MEMORY = 0.1, 1.0  # seconds: what is quicker is vibration, which is measured for so long


class Strapdown:
    """A row of `trail` is the velocity (3), the yaw, the variance that vibration has added,
    and the turn about the vertical, which holds however the IMU is mounted.

    The attitude is the gyros' integral, drawn slowly towards the mean specific force, as in
    Mahony, Hamel and Pflimlin, "Nonlinear Complementary Filters on the Special Orthogonal Group".
    `vibration` is the RMS of the part of the acceleration that is too quick for a manoeuvre.
    `force` is the recent mean size of the specific force.
    """

    def __init__(self) -> None:
        self.trail, self.vibration, self.force = Trail(), 0.0, GRAVITY
        self._attitude = (1.0, 0.0, 0.0, 0.0)  # a quaternion, from the body to the level frame
        self._began, self._mean = 0.0, (0.0, 0.0, 0.0)

    def add(self, sample: Imu) -> None:
        """Take a sample."""
        time, ax, ay, az, gx, gy, gz, _ = sample
        trail, dt = self.trail, time - self.trail.end
        if dt > trail.patience:
            self._level(sample)
            trail.append(time, trail.rows[-1] if trail.rows else (0.0,) * 6)
            return
        w, x, y, z = self._attitude
        # The vertical in the body frame, and the rotation that would bring the force onto it.
        ux, uy, uz = 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)
        gain = min(max(1 / (time - self._began + dt), 1 / _LEVELLING), 1 / dt) / GRAVITY
        p = (gx + gain * (ay * uz - az * uy)) * dt / 2
        q = (gy + gain * (az * ux - ax * uz)) * dt / 2
        r = (gz + gain * (ax * uy - ay * ux)) * dt / 2
        w, x, y, z = (
            w - x * p - y * q - z * r,
            x + w * p + y * r - z * q,
            y + w * q + z * p - x * r,
            z + w * r + x * q - y * p,
        )
        norm = math.hypot(w, x, y, z)
        w, x, y, z = self._attitude = (w / norm, x / norm, y / norm, z / norm)
        forward_x, forward_y = 1 - 2 * (y * y + z * z), 2 * (x * y + w * z)
        east = forward_x * ax + 2 * (x * y - w * z) * ay + 2 * (x * z + w * y) * az
        north = forward_y * ax + (1 - 2 * (x * x + z * z)) * ay + 2 * (y * z - w * x) * az
        up = 2 * (x * z - w * y) * ax + 2 * (y * z + w * x) * ay + (1 - 2 * (x * x + y * y)) * az
        (mx, my, mz), share = self._mean, min(dt / _QUICK, 0.5)
        jitter, squared = math.dist((ax, ay, az), self._mean) ** 2 / 3, self.vibration**2
        self._mean = (mx + share * (ax - mx), my + share * (ay - my), mz + share * (az - mz))
        self.vibration = math.sqrt(
            squared + (min(jitter, 10 * squared + 1) - squared) * min(dt / _MEMORY, 1.0)
        )
        vx, vy, vz, yaw, shaken, turned = trail.rows[-1]
        yaw += math.remainder(math.atan2(forward_y, forward_x) - yaw, math.tau)
        velocity = (vx + east * dt, vy + north * dt, vz + (up - GRAVITY) * dt)
        self.force += (math.hypot(*self._mean) - self.force) * min(dt / _MEMORY, 1.0)
        turned += (gx * ux + gy * uy + gz * uz) * dt
        trail.append(time, (*velocity, yaw, shaken + jitter * dt * dt, turned))

    def _level(self, sample: Imu) -> None:
        """Begin with the force as the vertical."""
        self._began, self._mean = sample.time, (sample.ax, sample.ay, sample.az)
        self.force = math.hypot(*self._mean)
        roll = math.atan2(sample.ay, sample.az) / 2
        pitch = math.atan2(-sample.ax, math.hypot(sample.ay, sample.az)) / 2
        cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
        self._attitude = (cr * cp, sr * cp, cr * sp, -sr * sp)
