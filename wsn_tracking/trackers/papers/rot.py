"""ROT-PF and ROT-MMPF.

Mazomenos, Reeve and White, "Tracking with Range-Only Measurements Using a Network of Wireless
Sensors": Algorithms 1 and 2, with eqs. 3 to 10 for the motion and eq. 13 for resampling.

Departures: eq. 14 omits the noise covariance and the previous weight, so the full Gaussian is
used, in logarithms. Eq. 10 is garbled; the second turn is the first with the opposite rate.
Resampling is systematic, below half the particles. Without a prior the filters start from the
data. The smoother is ours, and works on the clouds' means and covariances.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...core.arrays import Floats
from ...core.estimate import Sketch
from ...core.settings import parameter
from ...estimation.particles import Particles
from ...kernels.particles import range_log_likelihood
from ...models import motion
from ..base import particle_count
from .range_filter import RangeFilter, RangeFilterSettings


@dataclass(frozen=True)
class RotPfSettings(RangeFilterSettings):
    """The parameters of `rot_pf`."""

    particles: int = particle_count(500)
    process_variance: float = parameter(
        0.3, "Variance of the acceleration that is held over a step.", "m^2/s^4", low=0
    )


@dataclass(frozen=True)
class RotMmpfSettings(RotPfSettings):
    """The parameters of `rot_mmpf`."""

    particles: int = particle_count(1000)
    turn_rate: float = parameter(math.pi / 4, "Rate of the two turning regimes.", "rad/s", low=0)
    stay_probability: float = parameter(
        0.5, "Probability that a regime lasts a step.", low=0, high=1
    )


_transition = functools.lru_cache(maxsize=16)(motion.transition)


@functools.lru_cache(maxsize=16)
def _noise_gain(dt: float, variance: float) -> Floats:
    return motion.acceleration_gain(dt) * math.sqrt(variance)


OwnSettings = TypeVar("OwnSettings", bound=RotPfSettings)


class BootstrapFilter(RangeFilter[OwnSettings]):
    """Algorithm 1: sample from the transition prior, weigh by the likelihood, resample."""

    cloud: Particles | None = None

    def start(self, mean: Floats, cov: Floats) -> None:
        self.cloud = Particles.gaussian(mean, cov, self.settings.particles, self.rng)

    def move(self, states: Floats, dt: float) -> Floats:
        """The states (4, n), as x, y, vx, vy, after `dt` seconds and without noise."""
        return _transition(dt, 0.0) @ states

    def log_likelihood(
        self, states: Floats, anchors: Floats, ranges: Floats, stds: Floats
    ) -> Floats:
        """The Gaussian log-likelihood, shape (n,), of k ranges in metres (eq. 14).

        `states` is (4, n) or more, `anchors` (k, 3), and `ranges` and `stds` are (k,).
        """
        return range_log_likelihood(states, anchors, ranges, stds, self.height)

    def step(
        self, dt: float, anchors: Floats, ranges: Floats, stds: Floats
    ) -> tuple[Floats, Floats]:
        cloud = self.cloud
        assert cloud is not None
        if cloud.is_depleted:
            cloud.resample(self.rng)
        cloud.states = self.move(cloud.states, dt)
        gain = _noise_gain(dt, self.settings.process_variance)
        cloud.states[:4] += gain @ self.rng.standard_normal((2, cloud.count))
        cloud.weigh(self.log_likelihood(cloud.states, anchors, ranges, stds))
        mean, cov = cloud.moments()
        return mean[:4], cov[:4, :4]

    def linear_model(self, dt: float) -> tuple[Floats, Floats]:
        return motion.transition(dt), motion.held_noise(dt, self.settings.process_variance)

    def sketches(self) -> list[Sketch]:
        return [Sketch("particles", self.job.target, self.cloud.outline())] if self.cloud else []


class RotPf(BootstrapFilter[RotPfSettings]):
    """A bootstrap particle filter with a constant-velocity model."""

    settings_type = RotPfSettings


class RotMmpf(BootstrapFilter[RotMmpfSettings]):
    """A particle filter that switches between going straight, turning left and turning right."""

    settings_type = RotMmpfSettings

    def start(self, mean: Floats, cov: Floats) -> None:
        states = Particles.gaussian(mean, cov, self.settings.particles, self.rng).states
        regimes = self.rng.integers(3, size=self.settings.particles)
        self.cloud = Particles(np.vstack([states, regimes]))

    def move(self, states: Floats, dt: float) -> Floats:
        stay = self.settings.stay_probability
        draws = self.rng.random(states.shape[1])
        regimes = (states[4] + (draws >= stay) + (draws >= (1 + stay) / 2)) % 3
        straight, left, right = (
            _transition(dt, sign * self.settings.turn_rate) @ states[:4] for sign in (0, 1, -1)
        )
        moved = np.where(regimes == 0, straight, np.where(regimes == 1, left, right))
        return np.vstack([moved, regimes])

    def linear_model(self, dt: float) -> tuple[Floats, Floats]:
        F, Q = super().linear_model(dt)
        if self._last is not None:
            velocity = self._last.state[2:]
            Q = Q + motion.held_noise(
                dt, self.settings.turn_rate**2 * float(velocity @ velocity) / 3
            )
        return F, Q
