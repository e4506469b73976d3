"""What the motion models of wheels and of an IMU share."""

from __future__ import annotations

import cmath
import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ....core.arrays import Floats
from ....models.arms import KNOWN_YAW_VARIANCE, UNKNOWN_YAW_VARIANCE
from ....odometry.trail import Row, Trail
from ..filter.bank import Bank
from ..filter.motion import MotionModel
from ..filter.view import View
from . import constants


class DrivenMotion(MotionModel):
    """Moves banks along a trail. They stand at `time`, and `row` is None while they cannot move.

    `lever` is the tag's position in the body frame, and `alignment` the index of that state.
    """

    shared_motion: ClassVar[int]  # the first states, which mean the same in a free filter
    yaw_column: ClassVar[int]

    def __init__(self, trail: Trail, lever: complex, can_climb: bool) -> None:
        self.trail, self.lever, self.can_climb = trail, lever, can_climb
        self.time, self.travelled, self.last_step = -math.inf, 0.0, 0.0
        self.row: Row | None = None
        self._mixed_in = 0

    def begin(self, time: float) -> bool:
        """Stand at `time`, and return whether the sensor was running then."""
        self.time, self.row = time, self.trail.at(time)
        return self.row is not None

    def advance(self, banks: list[Bank], time: float, view: View) -> bool:
        """In steps of about a round, for as long as the sensor ran."""
        if view.rounds >= self._mixed_in + constants.MIXING_ROUNDS:
            rounds, self._mixed_in = view.rounds - self._mixed_in, view.rounds
            for bank in banks:
                bank.mixer.mix(min(constants.SWITCHING * rounds, 1.0))
        start, self.last_step = self.time, abs(time - self.time)
        longest = min(view.period, constants.LONGEST_STEP * self.trail.patience)
        count = round(abs(time - start) / max(longest, constants.SHORTEST_STEP)) or 1
        for step in range(1, count + 1):
            then = time if step == count else start + (time - start) * step / count
            before, self.row = self.row, self.trail.at(then)
            if before is None or self.row is None:
                return False
            self._step(banks, before, self.row, then, view.reach)
            self.time = then
        return True

    def align(self, bank: Bank, yaw: float, yaw_variance: float) -> None:
        """Give a bank the body's heading, whatever it held that to be."""
        assert self.row is not None
        c, is_known = (
            cmath.rect(1.0, yaw - self.row[self.yaw_column]),
            yaw_variance < KNOWN_YAW_VARIANCE,
        )
        axes = np.array([[c.real, -c.imag], [c.imag, c.real]])
        variances = [constants.SCALE_STD**2 + yaw_variance**2 / 2, yaw_variance]
        states = self.alignment(bank) + np.arange(2)
        bank.reset(states, axes[:, 0] * is_known, axes * (variances if is_known else 0.5) @ axes.T)

    def _heading(self, c: complex, covariance: Floats, turned: float) -> tuple[float, float]:
        """A c that is far from 1 in size explains nothing, and says nothing of the heading."""
        (xx, xy), (_, yy) = covariance.tolist()
        squared, variance = abs(c) ** 2, UNKNOWN_YAW_VARIANCE
        if constants.SOUND_SCALE**-2 < squared < constants.SOUND_SCALE**2:
            across = (xx * c.imag**2 - 2 * xy * c.real * c.imag + yy * c.real**2) / squared
            variance = min(across / squared + ((xx + yy) / squared) ** 2, variance)
        return math.remainder(cmath.phase(c) + turned, math.tau), variance

    @abstractmethod
    def alignment(self, bank: Bank) -> int:
        """The index of the first of the two states of c."""

    @abstractmethod
    def error_stds(self, reach: float) -> tuple[float, ...]:
        """First guesses for a bank's last states, the sensor's own errors."""

    @abstractmethod
    def _step(self, banks: list[Bank], before: Row, after: Row, time: float, reach: float) -> None:
        """Predict from one row to another."""
