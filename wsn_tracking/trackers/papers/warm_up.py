"""Finding a fast target's velocity, for filters that cannot cope until it is roughly known."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...estimation import kalman
from ...estimation.multilateration import can_fix, multilaterate
from ...models import motion
from ...models.sensing import directions

_FIXES_NEEDED = 4
_CHANGE = 0.02  # of the acceleration's variance, per step


class WarmUp:
    """An iterated extended Kalman filter on [x, y, vx, vy, ax, ay], from a first fix on."""

    def __init__(
        self, mean: Floats, cov: Floats, acceleration_variance: float, height: float
    ) -> None:
        self._mean: Floats = np.append(mean, (0.0, 0.0))
        self._cov: Floats = np.eye(6) * acceleration_variance
        self._cov[:4, :4] = cov
        self._Q = np.diag([0, 0, 0, 0, 1, 1]) * _CHANGE * acceleration_variance
        self._height = height
        self._fixes = 1

    @property
    def is_done(self) -> bool:
        """Whether it has seen enough fixes."""
        return self._fixes >= _FIXES_NEEDED

    def step(
        self, dt: float, anchors: Floats, ranges: Floats, stds: Floats
    ) -> tuple[Floats, Floats]:
        """As `RangeFilter.step`."""
        F = np.eye(6)
        F[:4, :4], F[:4, 4:] = motion.transition(dt), motion.acceleration_gain(dt)
        mean, cov = kalman.predict(self._mean, self._cov, F, F @ self._Q @ F.T)
        self._mean, self._cov, around = mean, cov, mean[:2]
        if can_fix(anchors):
            around = multilaterate(anchors, ranges, self._height).position
        self._fixes += can_fix(anchors) or 0 < np.trace(cov[:2, :2]) < stds @ stds
        for _ in range(5 if len(ranges) else 0):
            expected, gradients = directions(around, anchors, self._height)
            innovations = ranges - expected - gradients @ (mean[:2] - around)
            self._mean, self._cov, _ = kalman.update(
                mean, cov, innovations, gradients @ np.eye(2, 6), stds**2
            )
            around = self._mean[:2]
        return self._mean[:4], self._cov[:4, :4]
