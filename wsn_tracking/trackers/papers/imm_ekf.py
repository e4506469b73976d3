"""The IMM-EKF that the DCAPET paper compares itself with: eqs. 26 and 27.

Departures: eq. 26 lists twelve of the thirteen modes, and [10, -5] is taken as the last. It
starts as `dcapet` does.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.settings import parameter, require_rows
from ...estimation import imm, kalman
from ...models import motion
from ...models.sensing import directions
from .range_filter import ManoeuvreSettings, RangeFilter

_PAPER_MODES = (
    *(0, 0, 5, 0, 0, 5, -5, 0, 0, -5, 5, 5, -5, 5),
    *(-5, -5, 5, -5, 10, -5, 5, 10, -5, 10, -10, 5),
)


@dataclass(frozen=True)
class ImmEkfSettings(ManoeuvreSettings):
    """The parameters of `imm_ekf`."""

    modes: tuple[float, ...] = parameter(_PAPER_MODES, "Rows of [ax, ay], one per mode.", "m/s^2")
    stay_probability: float = parameter(
        0.9077, "Probability that a mode lasts a step.", low=0, high=1
    )

    def check(self) -> None:
        super().check()
        require_rows("modes", self.modes or (0.0,), "ax", "ay")


class ImmEkf(RangeFilter[ImmEkfSettings]):
    """Interacting extended Kalman filters, one for each of a list of accelerations."""

    settings_type = ImmEkfSettings
    usual_noise_std = math.sqrt(0.1)
    usual_speed = 100.0
    restarts = True

    def prepare(self) -> None:
        super().prepare()
        self._modes = np.reshape(self.settings.modes, (-1, 2))
        self._switching = motion.switching_matrix(len(self._modes), self.settings.stay_probability)

    def start(self, mean: Floats, cov: Floats) -> None:
        count = len(self._modes)
        self._probabilities: Floats = np.full(count, 1 / count)
        self._means: Floats = np.tile(mean, (count, 1))
        self._covs: Floats = np.tile(cov, (count, 1, 1))

    def step(
        self, dt: float, anchors: Floats, ranges: Floats, stds: Floats
    ) -> tuple[Floats, Floats]:
        probabilities, means, covs = imm.mix(
            self._probabilities, self._means, self._covs, self._switching
        )
        F = motion.transition(dt, self.settings.turn_rate)
        means, covs = kalman.predict(
            means, covs, F, motion.held_noise(dt, self.settings.process_variance)
        )
        means += self._modes @ motion.acceleration_gain(dt).T
        if len(ranges):
            expected, gradients = directions(means, anchors, self.height)
            H = np.concatenate([gradients, np.zeros_like(gradients)], axis=-1)
            means, covs, log_likelihoods = kalman.update(means, covs, ranges - expected, H, stds**2)
            probabilities, _ = imm.reweigh(probabilities, log_likelihoods)
        self._probabilities, self._means, self._covs = probabilities, means, covs
        return kalman.collapse(probabilities, means, covs)

    def linear_model(self, dt: float) -> tuple[Floats, Floats]:
        variance = self.settings.process_variance + float(np.mean(self._modes**2))
        return motion.transition(dt, self.settings.turn_rate), motion.held_noise(dt, variance)
