"""Whether a gyro's turns are those of the wheels."""

from __future__ import annotations

_STRETCH = 0.5  # seconds, over which each pair of turns is summed
_ENOUGH = 0.1  # rad², summed over the stretches, from which they are compared
_MEMORY = 20.0  # rad² after which a stretch has faded
_SLOPES = (0.4, 1.5)  # skidding wheels count up to twice the real turn
_LEAST_CORRELATION = 0.8


class GyroCheck:
    """`agrees` is None until the robot has turned. `slope` is the gyro's turn for the wheels'."""

    def __init__(self) -> None:
        self.agrees: bool | None = None
        self.slope = 1.0
        self._wheels = self._gyro = self._seconds = 0.0
        self._sums = (0.0, 0.0, 0.0)

    def add(self, wheels: float, gyro: float, dt: float) -> None:
        """Take the two turns of one step."""
        w, g = self._wheels, self._gyro = self._wheels + wheels, self._gyro + gyro
        self._seconds += dt
        if self._seconds < _STRETCH:
            return
        self._wheels = self._gyro = self._seconds = 0.0
        kept, (ww, wg, gg) = _MEMORY / (_MEMORY + w * w), self._sums
        ww, wg, gg = self._sums = (kept * ww + w * w, kept * wg + w * g, kept * gg + g * g)
        if ww > _ENOUGH:
            self.slope = wg / ww
            is_alike = wg * wg > _LEAST_CORRELATION**2 * ww * gg
            self.agrees = is_alike and _SLOPES[0] < self.slope < _SLOPES[1]
        else:  # some odometry has no turns at all
            self.agrees = True if gg > _ENOUGH / 10 and not ww else None
