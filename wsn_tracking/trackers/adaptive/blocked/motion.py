"""How particles move, at a speed that is learned from the track."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats
from . import constants


class Walk:
    """A target goes straight for a while, and then turns or stops. `speed` is its usual one."""

    def __init__(self, speed: float, rng: np.random.Generator, measured: int = 0) -> None:
        """The first `speed` is worth so many that were `measured`."""
        self.speed, self._rng = speed, rng
        self._mark: tuple[float, complex] | None = None
        self._measured = measured
        self.lag = math.inf  # the last speed that was measured, against what it was thought to be

    def velocities(self, count: int) -> np.ndarray:
        """Complex ones, of targets of which nothing is known."""
        rng = self._rng
        turned = rng.normal(0, constants.SPEED_SPREAD, count) + 1j * math.tau * rng.random(count)
        found: np.ndarray = self.speed * np.exp(turned) * (rng.random(count) > constants.STOPPING)
        return found

    def steer(self, velocities: np.ndarray, legs: float, rounds: float) -> None:
        """Change them in place, over a time in which the usual target goes so many `legs`."""
        rng, count = self._rng, len(velocities)
        changes: Floats = rng.normal(0, constants.WANDERING * math.sqrt(legs), (count, 2))
        velocities *= np.exp(changes @ (0.5, 1j))
        chosen = np.flatnonzero(rng.random(count) < legs + constants.RESTLESS * rounds)
        old = velocities[chosen]
        turns = (rng.random(len(old)) < constants.TURNING) & (old != 0)
        turned = old * np.exp(1j * rng.normal(0, constants.TURN_STD, len(old)))
        velocities[chosen] = np.where(turns, turned, self.velocities(len(old)))

    def forget_track(self) -> None:
        """The track has jumped, which is no motion."""
        self._mark = None

    def observe(self, time: float, position: complex, way: float) -> None:
        """Take the track. A speed is measured whenever it has come this `way`."""
        then, there = self._mark = self._mark or (time, position)
        if time == then:
            return
        if (gone := abs(position - there)) > way:
            ratio, self._mark = gone / (time - then) / self.speed, (time, position)
            self._measured, self.lag = self._measured + 1, ratio
            self.speed *= ratio ** max(1 / (self._measured + 0.3), constants.SPEED_GAINS[ratio > 1])
        elif not self._measured:
            self.speed = min(self.speed, 2 * way / (time - then))
