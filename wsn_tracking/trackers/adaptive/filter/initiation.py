"""The start of a track, when nothing is known yet of the noise, the rate or the motion."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ....core.arrays import Floats
from ....core.network import Network
from ....core.site import SiteSettings
from ....kernels import layout
from . import constants
from .belief import Belief
from .follower import Follower, Scales
from .motion_model import MODE_COUNT, STILL, MotionModes
from .readings import Reading, are_ranges, own_readings


class Initiation:
    """Runs a follower, and starts it over on all scans so far whenever the rounds have doubled.

    Each start has the scales that the one before has learned, so a poor first guess leaves no
    trace. After `MEMORY` rounds the follower goes on alone. `height` is the tag's, as a mean and a
    standard deviation, if the readings have shown it to be other than one would guess.
    """

    def __init__(
        self,
        network: Network,
        settings: SiteSettings,
        height: tuple[float, float] | None = None,
        make_follower: Callable[[Network, Scales], Follower] = Follower,
    ) -> None:
        self._make_follower = make_follower
        self.follower: Follower | None = None
        self.height = height
        self._network, self._settings = network, settings
        self.can_climb = bool(height) or (settings.target_height is None and not network.is_flat)
        self._scans: list[tuple[float, list[Reading]]] = []
        self._heard_at: dict[int, float] = {}
        self._pauses: list[float] = []
        self._is_over = self._knew_period = False
        self._due_round = 2

    def step(self, time: float, readings: list[Reading]) -> Belief:
        """Take a scan."""
        if not self._is_over:
            self._open(time, readings)
        assert self.follower is not None
        return self.follower.step(time, readings)

    def _open(self, time: float, readings: list[Reading]) -> None:
        for row, *_ in own_readings(readings):
            if time > self._heard_at.get(row, time):
                self._pauses.append(time - self._heard_at[row])
            self._heard_at[row] = time
        earlier, old = list(self._scans), self.follower
        self._scans.append((time, readings))
        teacher = old if old and old.rounds and self._knew_period else None
        if teacher:
            is_due = teacher.rounds >= self._due_round
        else:  # nothing has been learned, but the guesses improve
            is_due = len(self._scans).bit_count() == 1 or bool(self._pauses) != self._knew_period
        if is_due:
            self._due_round = 2 * max(teacher.rounds if teacher else 0, 1)
            self._knew_period = bool(self._pauses)
            self.follower = self._make_follower(self._network, self._scales(teacher))
            for scan in earlier:
                self.follower.step(*scan)
        is_long = len(self._scans) > 2 * constants.MEMORY * constants.MOST_SLOTS
        if self._due_round > constants.MEMORY or is_long:
            self._is_over, self._scans, self._pauses = True, [], []

    def _scales(self, teacher: Follower | None) -> Scales:
        period, reach = self._period(), self._reach()
        if teacher is None:
            std = self._scans[-1][1][0][2]
            variance = (constants.START_NOISE * reach if math.isnan(std) else std) ** 2
            noise: Floats = np.array([variance, 0.3])  # a guess is worth less than one reading
            speed = min(
                constants.START_SPEED * reach / period, self._settings.max_speed or math.inf
            )
            density = constants.START_INDEX**2 * variance / period**3
            motion_modes = MotionModes(
                speed, density, constants.START_INDEX / period, self.can_climb
            )
        else:
            noise = teacher.banks[0].models[:, layout.NOISE_VARIANCE : layout.LOG_WEIGHT] * (1, 0.5)
            old = teacher.motion_modes
            motion_modes = MotionModes(
                old.speed_squared**0.5, old.density, old.turn_rate, self.can_climb
            )
            if old.shares[STILL] > 2 / MODE_COUNT:  # it has shown nothing of how it moves
                motion_modes.density = min(
                    old.density,
                    constants.START_INDEX**2
                    * teacher.noise
                    / period**3
                    / constants.MODE_NOISE_RATIO,
                )
                motion_modes.turn_rate = constants.START_INDEX / period
            else:
                motion_modes.shares = old.shares
        return Scales(period, reach, noise, self.height or self._guess_height(reach), motion_modes)

    def _period(self) -> float:
        """The mean time until an anchor is heard again; before that, any time will do."""
        if not self._pauses:
            return constants.GAP * (self._scans[-1][0] - self._scans[0][0]) or 1.0
        longest = 2 * constants.GAP * sorted(self._pauses)[len(self._pauses) * 3 // 4]
        return sum(min(pause, longest) for pause in self._pauses) / len(self._pauses)

    def _reach(self) -> float:
        readings = [reading for _, scan in self._scans for reading in scan]
        if are_ranges(self._scans[-1][1]):
            reach = sorted(abs(reading[1]) for reading in readings)[len(readings) // 2]
        else:
            positions = self._network.positions[[reading[0] for reading in readings]]
            reach = float(np.linalg.norm(np.ptp(positions, axis=0))) / 2
        return max(reach, constants.START_NOISE * self._network.spacing)

    def _guess_height(self, reach: float) -> tuple[float, float]:
        """A height that is not given may be any among or below the anchors."""
        height, levels = (
            self._network.height_or_guess(self._settings.target_height),
            self._network.positions[:, 2],
        )
        if not self.can_climb:
            return height, 1e-6 * reach
        return height, max(float(np.ptp(levels)) / 2, abs(levels.mean() - height) / 2, reach / 10)
