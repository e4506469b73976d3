"""How the cloud engine's particles move: straight legs, with a new velocity now and then."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...estimation.particles import normalised, systematic_sample

USUAL_SPEED = 1.2
_LEG = 0.3  # the mean length of a leg, as a share of the area's side
PATIENCE = 60.0  # seconds after which even a still target sets off
_DRIFT = 0.02  # of the top speed, per root second
_VEERING_SHARE, _VEER = 0.4, 0.9  # of the new legs, those that only turn, and by how many radians
_TURNING_BACK = 8.0  # so that a target has turned, in the mean, halfway through the margin
_LEAST_MARGIN = 0.01  # of the area's side
_OVERSHOOT = 1.5  # margins, beyond which no particle goes
_TRAJECTORIES = 60
_BANDWIDTH = 0.15
_PULL = 0.5  # how far a traced trajectory draws its predecessor towards itself


@dataclass(frozen=True, eq=False)
class ParticleMotion:
    """Targets keep to `area`, or stray from it by about `margin`. States are (4, count)."""

    area: Floats
    margin: float
    max_speed: float

    def velocities(self, count: int, rng: np.random.Generator) -> Floats:
        """New velocities (2, count): any direction, and any speed up to the top."""
        angles = rng.uniform(0, math.tau, count)
        return self.max_speed * rng.random(count) * np.array([np.cos(angles), np.sin(angles)])

    def anywhere(self, low: Floats, high: Floats, count: int, rng: np.random.Generator) -> Floats:
        """States spread evenly over the part of a box that targets can be in."""
        limits = self.area + np.array([[-self.margin], [self.margin]])
        low, high = np.clip([low, high], *limits)
        return np.vstack([rng.uniform(low, high, (count, 2)).T, self.velocities(count, rng)])

    def _outside(self, states: Floats) -> Floats:
        return states[:2] - np.clip(states[:2], *self.area[:, :, None])

    def turn_probability(self, states: Floats, dt: float) -> Floats:
        """The probability of a new leg within `dt`. It is high for a target on its way out."""
        side = float(np.mean(self.area[1] - self.area[0])) + self.margin
        leaving = np.maximum((self._outside(states) * states[2:]).sum(axis=0), 0.0)
        rate = np.hypot(states[2], states[3]) / (_LEG * side) + 1 / PATIENCE
        return -np.expm1(
            -dt * (rate + _TURNING_BACK * leaving / max(self.margin, _LEAST_MARGIN * side) ** 2)
        )

    def move(self, states: Floats, dt: float, rng: np.random.Generator) -> Floats:
        """The states after `dt`."""
        turns = np.flatnonzero(rng.random(states.shape[1]) < self.turn_probability(states, dt))
        moved = states.copy()
        moved[2:] += rng.normal(0.0, _DRIFT * self.max_speed * math.sqrt(dt), moved[2:].shape)
        veered = (states[2, turns] + 1j * states[3, turns]) * np.exp(
            1j * rng.normal(0.0, _VEER, len(turns))
        )
        keeps_speed = rng.random(len(turns)) < _VEERING_SHARE
        moved[2:, turns] = np.where(
            keeps_speed, [veered.real, veered.imag], self.velocities(len(turns), rng)
        )
        moved[:2] += (states[2:] + moved[2:]) * (dt / 2)
        return self.confined(moved)

    def confined(self, states: Floats) -> Floats:
        """`states`, changed in place to keep the limits on speed and place."""
        states[2:] *= self.max_speed / np.maximum(np.hypot(states[2], states[3]), self.max_speed)
        low, high = self.area[:, :, None]
        np.clip(
            states[:2],
            low - _OVERSHOOT * self.margin,
            high + _OVERSHOOT * self.margin,
            out=states[:2],
        )
        return states

    def trace_back(
        self, times: list[float], clouds: list[Floats], rng: np.random.Generator
    ) -> Iterator[Floats]:
        """Trajectories (4, k) at each step from the last, drawn through equally weighted clouds.

        A cloud is too sparse to hold an exact predecessor, so each of its particles counts as a
        small kernel. A trajectory moves by its own velocity, and is drawn towards the kernel.
        """
        count = clouds[-1].shape[1]
        later = clouds[-1][:, systematic_sample(normalised(np.zeros(count)), _TRAJECTORIES, rng)]
        yield later
        for index in reversed(range(len(clouds) - 1)):
            cloud, dt = clouds[index], times[index + 1] - times[index]
            variances = cloud.var(axis=1)
            kernel = _BANDWIDTH**2 * variances[:2].mean()
            stride = (_BANDWIDTH * self.max_speed * dt) ** 2 + 1e-9
            slack = (
                _BANDWIDTH**2 * variances[2:].mean() + (_DRIFT * self.max_speed) ** 2 * dt + 1e-9
            )
            turns = self.turn_probability(cloud, dt)
            origins = later[:2, :, None] - (later[2:, :, None] + cloud[2:, None]) * (dt / 2)
            gaps = ((origins - cloud[:2, None]) ** 2).sum(axis=0)
            changes = ((later[2:, :, None] - cloud[2:, None]) ** 2).sum(axis=0)
            fits = np.exp((gaps.min(axis=1, keepdims=True) - gaps) / (2 * (kernel + stride)))
            fits *= (
                (1 - turns) * np.exp(-changes / (2 * slack)) / (2 * slack)
                + turns / self.max_speed**2
                + 1e-30
            )
            edges = fits.cumsum(axis=1)
            chosen = (edges < rng.random((len(edges), 1)) * edges[:, -1:]).sum(axis=1)
            earlier = cloud[:, chosen].astype(float)
            earlier[:2] += (
                _PULL
                * kernel
                / (kernel + stride)
                * (origins[:, np.arange(len(chosen)), chosen] - earlier[:2])
            )
            yield (later := earlier)
