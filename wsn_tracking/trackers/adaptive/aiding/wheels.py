"""Odometry as a motion model."""

from __future__ import annotations

import cmath

import numpy as np

from ....core.estimate import Status
from ....estimation.robust import Sizes
from ....kernels import layout
from ....kernels.records import driven
from ....odometry.trail import Row, Trail
from ..filter.bank import Bank
from ..filter.belief import Belief
from . import constants
from .driven import DrivenMotion


def movement_of(way: Sizes, turn: Sizes, stride: float) -> Sizes:
    """What the wheels' errors grow with."""
    return way / stride + abs(turn)


def error_stds_at(stride: float) -> tuple[float, ...]:
    """First guesses at the heading's drift per second, radian and metre, and at the lag."""
    bias, turn, per_stride, lag = constants.WHEEL_ERROR_STDS
    return bias, turn, per_stride / stride, lag


def tag_at(row: Row, lever: complex) -> complex:
    """The tag's position in the odometry's frame."""
    return complex(row[0], row[1]) + lever * cmath.rect(1.0, row[2])


class Wheels(DrivenMotion):
    """Thrun, Burgard and Fox, "Probabilistic Robotics", section 5.4, with the errors as states."""

    own_states, shared_motion, yaw_column = 4, 3, 2

    def __init__(self, trail: Trail, lever: complex, can_climb: bool) -> None:
        super().__init__(trail, lever, can_climb)
        self.modes = np.zeros((len(constants.WHEEL_MODES), layout.MODE_COLUMNS))
        self.modes[:, layout.ENTRY_PROBABILITY] = 1 / len(self.modes)
        self._stride = 0.0
        self._rates = (0j, 0j, 0.0)

    def alignment(self, bank: Bank) -> int:
        return layout.ALIGNMENT

    def error_stds(self, reach: float) -> tuple[float, ...]:
        return error_stds_at(constants.STRIDE * reach)

    def begin(self, time: float) -> bool:
        if is_running := super().begin(time):
            assert self.row is not None
            self._rates = self._rates_at(time, self.row)
        return is_running

    def _tag(self, row: Row) -> complex:
        return tag_at(row, self.lever)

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
            movement, dt = movement_of(abs(step), turn, self._stride), time - self.time
            for bank in banks:
                bank.propagator.drive(step, change, dt, turn, after[3] - before[3], movement)

    def belief(self, bank: Bank, time: float, status: Status) -> Belief | None:
        row = self.row if time == self.time else self.trail.at(time)
        if row is None or self.row is None:
            return None
        _, velocity, turn_rate = self._rates if time == self.time else self._rates_at(time, row)
        step = 0j if row is self.row else self._tag(row) - self._tag(self.row)
        spread = (constants.SCALE_STD * abs(velocity)) ** 2 + 1e-12
        mean, covariance = driven(bank.mean, bank.covariance, step, velocity, spread)
        lag, _ = bank.mixer.moments_of(len(bank.means) - 1)
        c = complex(bank.mean.item(3), bank.mean.item(4))
        heading = self._heading(c, bank.covariance[3:, 3:], row[2] + turn_rate * lag)
        return Belief(time, mean, covariance, status, *heading)
