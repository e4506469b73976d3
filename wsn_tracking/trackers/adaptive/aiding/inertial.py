"""An IMU as a motion model."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ....core.estimate import Status
from ....kernels import layout
from ....odometry.trail import Row, Trail
from ..filter.bank import Bank
from ..filter.belief import Belief
from . import constants
from .driven import DrivenMotion


class Inertial(DrivenMotion):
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
        east, north, up, _, shaken, _ = (new - old for old, new in zip(before, after, strict=True))
        swing = self.lever * (cmath.rect(1.0, after[3]) - cmath.rect(1.0, before[3]))
        dt, mean = time - self.time, banks[0].mean
        self.travelled += math.hypot(mean.item(3), mean.item(4)) * abs(dt)
        for bank in banks:
            bank.propagator.fly(complex(east, north), up * self.can_climb, swing, dt, abs(shaken))

    def belief(self, bank: Bank, time: float, status: Status) -> Belief | None:
        row = self.row if time == self.time else self.trail.at(time)
        if row is None:
            return None
        F = np.eye(5)
        F[0, 3] = F[1, 4] = time - self.time
        c, spread = bank.moments_of(self.alignment(bank) + np.arange(2))
        heading = self._heading(complex(*c.tolist()), spread, row[3])
        return Belief(time, F @ bank.mean, F @ bank.covariance @ F.T, status, *heading)
