"""The two aided motion models. Both have the tag's position as their first states."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....kernels import layout
from ....odometry.trail import Row, Trail
from ..filter.bank import Bank
from . import constants

UNKNOWN_YAW_VARIANCE = math.pi**2 / 3


class Moments(NamedTuple):
    """The mean (5,) and covariance of the tag's x, y, z and the body's vx, vy; and the heading."""

    mean: Floats
    covariance: Floats
    yaw: float
    yaw_variance: float


class MotionModel(ABC):
    """Moves banks along a trail. They stand at `time`, and `row` is None while they cannot move.

    `lever` is the tag's position in the body frame, and `alignment` the index of that state.
    """

    own_states: ClassVar[int]
    shared_motion: ClassVar[int]  # the first states, which mean the same in a free filter
    yaw_column: ClassVar[int]
    modes: Floats

    def __init__(self, trail: Trail, lever: complex, can_climb: bool) -> None:
        self.trail, self.lever, self.can_climb = trail, lever, can_climb
        self.time, self.travelled, self.last_step = -math.inf, 0.0, 0.0
        self.row: Row | None = None

    def begin(self, time: float) -> bool:
        """Stand at `time`, and return whether the sensor was running then."""
        self.time, self.row = time, self.trail.at(time)
        return self.row is not None

    def advance(self, banks: list[Bank], time: float, longest: float, reach: float) -> bool:
        """Predict in steps of about `longest`, and return whether the sensor ran all the while."""
        start, self.last_step = self.time, abs(time - self.time)
        count = round(abs(time - start) / max(min(longest, self.trail.patience / 2), 1e-3)) or 1
        for step in range(1, count + 1):
            then = time if step == count else start + (time - start) * step / count
            before, self.row = self.row, self.trail.at(then)
            if before is None or self.row is None:
                return False
            self._step(banks, before, self.row, then, reach)
            self.time = then
        return True

    def align(self, bank: Bank, yaw: float, yaw_variance: float) -> None:
        """Give a bank the body's heading, whatever it held that to be."""
        assert self.row is not None
        c, is_known = (
            cmath.rect(1.0, yaw - self.row[self.yaw_column]),
            yaw_variance < constants.KNOWN_YAW_VARIANCE,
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
    def moments(self, bank: Bank, time: float) -> Moments | None:
        """What a bank says of `time`, which is its own or a little later."""

    @abstractmethod
    def _step(self, banks: list[Bank], before: Row, after: Row, time: float, reach: float) -> None:
        """Predict from one row to another."""


class Wheels(MotionModel):
    """Thrun, Burgard and Fox, "Probabilistic Robotics", section 5.4, with the errors as states."""

    own_states, shared_motion, yaw_column = 4, 3, 2

    def __init__(self, trail: Trail, lever: complex, can_climb: bool) -> None:
        super().__init__(trail, lever, can_climb)
        self.modes = np.zeros((len(constants.WHEEL_MODES), layout.MODE_COLUMNS))
        self.modes[:, layout.ENTRY_PROBABILITY] = 1 / len(self.modes)
        self._stride, self._speed = 0.0, 0j
        self._rates = (0j, 0j, 0.0)

    def alignment(self, bank: Bank) -> int:
        return layout.VX

    def error_stds(self, reach: float) -> tuple[float, ...]:
        bias, turn, per_stride, lag = constants.WHEEL_ERROR_STDS
        return bias, turn, per_stride / (constants.STRIDE * reach), lag

    def begin(self, time: float) -> bool:
        if is_running := super().begin(time):
            assert self.row is not None
            self._rates = self._rates_at(time, self.row)
        return is_running

    def _tag(self, row: Row) -> complex:
        return complex(row[0], row[1]) + self.lever * cmath.rect(1.0, row[2])

    def _rates_at(self, time: float, row: Row) -> tuple[complex, complex, float]:
        """The velocities of the tag and of the body, and the rate of turn."""
        span = max(constants.BASELINE, self.trail.interval)
        old = self.trail.at(time - span) or row
        body = complex(row[0] - old[0], row[1] - old[1])
        return (self._tag(row) - self._tag(old)) / span, body / span, (row[2] - old[2]) / span

    def _tabulate(self, stride: float) -> None:
        self._stride, (position, heading) = stride, np.transpose(constants.WHEEL_MODES)
        self.modes[:, layout.DENSITY] = (position * stride) ** 2
        self.modes[:, layout.VERTICAL_DENSITY] = (constants.SLOPE * stride * self.can_climb) ** 2
        self.modes[:, layout.TURN_DENSITY] = heading**2

    def _step(self, banks: list[Bank], before: Row, after: Row, time: float, reach: float) -> None:
        if (
            not 1 / constants.NEW_STRIDE
            < self._stride / (constants.STRIDE * reach)
            < constants.NEW_STRIDE
        ):
            self._tabulate(constants.STRIDE * reach)
        step, turn = self._tag(after) - self._tag(before), after[2] - before[2]
        old, self._rates = self._rates, self._rates_at(time, after)
        change = self._rates[0] - old[0]
        if step or turn or change:  # wheels that stand still do not drift
            self.travelled += abs(step)
            movement, dt = abs(step) / self._stride + abs(turn), time - self.time
            for bank in banks:
                bank.propagator.drive(step, change, dt, turn, after[3] - before[3], movement)

    def moments(self, bank: Bank, time: float) -> Moments | None:
        row = self.row if time == self.time else self.trail.at(time)
        if row is None or self.row is None:
            return None
        _, velocity, turn_rate = self._rates if time == self.time else self._rates_at(time, row)
        step, F = self._tag(row) - self._tag(self.row), np.eye(5)
        F[:2, 3:] = (step.real, -step.imag), (step.imag, step.real)
        F[3:, 3:] = (velocity.real, -velocity.imag), (velocity.imag, velocity.real)
        covariance = F @ bank.stated @ F.T
        covariance[3, 3] += (spread := (constants.SCALE_STD * abs(velocity)) ** 2 + 1e-12)
        covariance[4, 4] += spread
        c, turned = complex(bank.mean.item(3), bank.mean.item(4)), row[2]
        turned += turn_rate * bank.mean_of(-1)
        return Moments(F @ bank.mean, covariance, *self._heading(c, bank.stated[3:, 3:], turned))


class Inertial(MotionModel):
    """The level acceleration drives the velocity; errors of tilt and bias are a random walk."""

    own_states, shared_motion, yaw_column = 5, 6, 3

    def __init__(self, trail: Trail, lever: complex, can_climb: bool) -> None:
        super().__init__(trail, lever, can_climb)
        self.modes = modes = np.zeros((len(constants.IMU_MODES), layout.MODE_COLUMNS))
        modes[:, [layout.DENSITY, layout.JERK_DENSITY]] = constants.IMU_MODES
        modes[:, layout.VERTICAL_DENSITY] = can_climb
        modes[:, layout.TURN_DENSITY] = constants.YAW_DENSITY
        modes[:, layout.ENTRY_PROBABILITY] = 1 / len(modes)

    def alignment(self, bank: Bank) -> int:
        return len(bank.means) - self.own_states

    def error_stds(self, reach: float) -> tuple[float, ...]:
        std = constants.ACCELERATION_STD
        return std, std, std * self.can_climb

    def _step(self, banks: list[Bank], before: Row, after: Row, time: float, reach: float) -> None:
        east, north, up, _, shaken = (new - old for old, new in zip(before, after, strict=True))
        swing = self.lever * (cmath.rect(1.0, after[3]) - cmath.rect(1.0, before[3]))
        dt, mean = time - self.time, banks[0].mean
        self.travelled += math.hypot(mean.item(3), mean.item(4)) * abs(dt)
        for bank in banks:
            bank.propagator.fly(complex(east, north), up * self.can_climb, swing, dt, abs(shaken))

    def moments(self, bank: Bank, time: float) -> Moments | None:
        row = self.row if time == self.time else self.trail.at(time)
        if row is None:
            return None
        F = np.eye(5)
        F[0, 3] = F[1, 4] = time - self.time
        c, spread = bank.moments_of(self.alignment(bank) + np.arange(2))
        heading = self._heading(complex(*c.tolist()), spread, row[3])
        return Moments(F @ bank.mean, F @ bank.stated @ F.T, *heading)
