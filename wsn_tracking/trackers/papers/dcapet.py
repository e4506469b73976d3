"""DCAPET's tracking filter; `selection/selector.py` is its dynamic clustering.

The paper that introduces DCAPET (dynamic clustering, adaptive parameter estimation), Flowchart IV:
an auxiliary particle filter whose particles carry an acceleration, kept alive by the Liu-West
kernel (eqs. 18, 19) and drawn anew at change points (eqs. 20, 21).

Departures: the paper uses one letter for the change probability and the shrinkage; here the
shrinkage is sqrt(1 - h^2). The paper does not say how the filter starts. Here a Kalman filter
finds the velocity from the first multilateration fixes, and again whenever the track is lost.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.estimate import Sketch
from ...core.settings import TINY, parameter
from ...estimation.particles import Particles, matrix_root, normalised, systematic_sample
from ...kernels.particles import range_log_likelihood
from ...models import motion
from ..base import particle_count
from .range_filter import ManoeuvreSettings, RangeFilter


@dataclass(frozen=True)
class DcapetSettings(ManoeuvreSettings):
    """The parameters of `dcapet`."""

    particles: int = particle_count(5000)
    change_probability: float = parameter(
        0.5, "Probability that the acceleration changes in a step.", low=TINY, high=0.999
    )
    kernel_width: float = parameter(0.2, "The Liu-West kernel's h.", low=0, high=1)
    max_acceleration: float = parameter(
        10.0, "A new acceleration is uniform within this, on each axis.", "m/s^2", low=0
    )


class Dcapet(RangeFilter[DcapetSettings]):
    """An auxiliary particle filter that estimates a piecewise constant acceleration."""

    settings_type = DcapetSettings
    usual_noise_std = math.sqrt(0.1)
    usual_speed = 100.0
    restarts = True
    cloud: Particles | None = None

    def start(self, mean: Floats, cov: Floats) -> None:
        states = Particles.gaussian(mean, cov, self.settings.particles, self.rng).states
        self.cloud = Particles(np.vstack([states, self._new_accelerations()]))

    def _new_accelerations(self) -> Floats:
        limit = self.settings.max_acceleration
        return self.rng.uniform(-limit, limit, (2, self.settings.particles))

    def step(
        self, dt: float, anchors: Floats, ranges: Floats, stds: Floats
    ) -> tuple[Floats, Floats]:
        cloud, settings = self.cloud, self.settings
        assert cloud is not None
        count, gain = cloud.count, motion.acceleration_gain(dt)
        mean, cov = cloud.moments()
        shrinkage = math.sqrt(1 - settings.kernel_width**2)
        kept = shrinkage * cloud.states[4:] + (1 - shrinkage) * mean[4:, None]
        # Candidates 0 to N - 1 keep their acceleration, and N to 2N - 1 change it.
        accelerations = np.hstack([kept, self._new_accelerations()])
        drifted = np.tile(motion.transition(dt, settings.turn_rate) @ cloud.states[:4], 2)
        foreseen = range_log_likelihood(
            drifted + gain @ accelerations, anchors, ranges, stds, self.height
        )
        odds = np.log([1 - settings.change_probability, settings.change_probability])
        before = (odds[:, None] + cloud.log_weights).ravel()
        chosen = systematic_sample(normalised(before + foreseen), count, self.rng)

        kernel = settings.kernel_width * matrix_root(cov[4:, 4:])
        jitter = kernel @ self.rng.standard_normal((2, count))
        accelerations = accelerations[:, chosen] + jitter * (chosen < count)
        pushes = self.rng.normal(accelerations, math.sqrt(settings.process_variance))
        cloud.states = np.vstack([drifted[:, chosen] + gain @ pushes, accelerations])
        found = range_log_likelihood(cloud.states, anchors, ranges, stds, self.height)
        cloud.set_log_weights(found - foreseen[chosen])
        mean, cov = cloud.moments()
        return mean[:4], cov[:4, :4]

    def linear_model(self, dt: float) -> tuple[Floats, Floats]:
        variance = self.settings.process_variance + self.settings.max_acceleration**2 / 3
        return motion.transition(dt, self.settings.turn_rate), motion.held_noise(dt, variance)

    def sketches(self) -> list[Sketch]:
        return [Sketch("particles", self.job.target, self.cloud.outline())] if self.cloud else []
