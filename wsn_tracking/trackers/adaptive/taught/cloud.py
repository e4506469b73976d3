"""A particle filter on error maps."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Estimate
from ....estimation.particles import effective_size, moments, normalised, systematic_sample
from ....models.evidence import Evidence
from ..blocked import constants as blocked
from ..blocked.motion import Walk
from . import constants
from .likelihood import Fit, Heard, Likelihood


class Cloud:
    """`states` are as for `Likelihood.fit`. `mean` and `covariance` are of the first four."""

    def __init__(self, likelihood: Likelihood, speed: float, rng: np.random.Generator) -> None:
        self._likelihood, self._maps, self._rng = likelihood, likelihood.taught.maps, rng
        self.walk = Walk(speed, rng, constants.SPEED_WEIGHT)
        self.states: Floats = np.empty((6, 0))
        self.weights: Floats = np.empty(0)
        self._log_weights: Floats = np.empty(0)
        self.mean: Floats = np.zeros(4)
        self.covariance: Floats = np.eye(4)
        self.spread = math.inf

    def begin(self, heard: Heard, untaught: Estimate | None) -> None:
        """Forget where the target was."""
        self.states, self._log_weights = self._draw(heard, untaught, constants.FIRST_DRAWS)
        self.walk.forget_track()

    def _draw(self, heard: Heard, untaught: Estimate | None, count: int) -> tuple[Floats, Floats]:
        """States on the taught routes and near the untaught estimate, and their log-weights."""
        rng, maps, width = self._rng, self._maps, self._maps.smoothing.width
        places = self._likelihood.taught.field.places_of(heard.rows[rng.integers(len(heard.rows))])
        places = places if len(places) else maps.tallies.places
        area, near = (
            max(len(places) * maps.cell * width, maps.reach**2),
            count // 2 * bool(untaught),
        )
        states = np.zeros((6, count))
        states[:2] = rng.standard_normal((2, count))
        states[:2, near:] *= width
        states[:2, near:] += (places[rng.integers(len(places), size=count - near)] + maps.origin).T
        densities = np.full(count, 1 - near / count)
        if untaught:
            centre, root = untaught.position[:, None], _root(2 * untaught.covariance, maps.cell)
            states[:2, :near] = centre + root @ states[:2, :near]
            squares = (np.linalg.solve(root, states[:2] - centre) ** 2).sum(axis=0)
            scale = area * near / count / (math.tau * root.item(0) * root.item(3))
            densities += scale * np.exp(-squares / 2)
        velocities = self.walk.velocities(count)
        states[2], states[3] = velocities.real, velocities.imag
        states[5] = self._likelihood.offset_variance
        return states, -np.log(densities)

    def keep_up_with(self, untaught: Estimate) -> None:
        """A tag may be far quicker than the teaching one, and the untaught track sees it first."""
        doubt = math.sqrt(max(untaught.covariance.item(2, 2) + untaught.covariance.item(3, 3), 0.0))
        least = math.hypot(untaught.state.item(2), untaught.state.item(3)) - doubt
        self.walk.speed += constants.CATCHING_UP * max(least - self.walk.speed, 0.0)

    def move(self, dt: float, news: float, rounds: float) -> None:
        """`news` is the share of a patch that the target may have crossed."""
        rng, states, count = self._rng, self.states, self.states.shape[1]
        velocities, legs = states[2] + 1j * states[3], self.walk.speed * dt / self._maps.reach
        self.walk.steer(velocities, legs / blocked.LEG, rounds * constants.RESTLESS)
        states[2], states[3] = velocities.real, velocities.imag
        root = _root(self.covariance, constants.LEAST_SPREAD * self._maps.cell)
        draws = rng.standard_normal((3, count))
        sizes = np.exp(blocked.FORGETTING_SPREAD * (draws[2] - blocked.FORGETTING_SPREAD))
        root *= math.sqrt(constants.FORGETTING * news)
        states[:2] += states[2:4] * dt + root @ draws[:2] * sizes
        states[5] += constants.OFFSET_DRIFT * news * self._likelihood.offset_variance

    def weigh(self, heard: Heard, exponents: list[float], news: float, area: Evidence) -> Fit:
        """Take readings."""
        fit = self._likelihood.fit(heard, self.states, exponents)
        on_route = np.full(len(exponents), constants.ON_ROUTE * news / len(exponents))
        self._log_weights += fit.log_densities + on_route @ fit.parts[2]
        if type(area) is not Evidence:
            self._log_weights += news * area.log_prior(self.states[:2].T)
        self.weights = normalised(self._log_weights)
        return fit

    def add_fresh(self, latest: Heard, untaught: Estimate | None, leap: float) -> bool:
        """Mixture Monte Carlo localisation. Say whether the cloud may have leapt."""
        states, theirs = self._draw(latest, untaught, constants.FRESH_DRAWS)
        states[4:] = (self.states[4:] @ self.weights)[:, None]
        some = systematic_sample(self.weights, constants.FRESH_DRAWS // 2, self._rng)
        both, whole = np.hstack([self.states.take(some, axis=1), states]), [1.0] * len(latest.rows)
        logs = self._likelihood.fit(latest, both, whole).log_densities
        theirs += logs[len(some) :] - np.logaddexp.reduce(logs[: len(some)]) + math.log(len(some))
        fresh = np.exp(np.minimum(theirs, 100.0)) * leap / len(theirs)
        if (total := float(fresh.sum())) * constants.PARTICLES > 0.25:
            fresh *= min(1.0, constants.MOST_FRESH / total)
            self.states = np.hstack([self.states, states])
            self._log_weights = np.log(np.append(self.weights, fresh) + 1e-300)
            self.weights = normalised(self._log_weights)
        if total > constants.MOST_FRESH:
            self.walk.forget_track()
        return total > constants.MOST_FRESH

    def conclude(self, time: float) -> None:
        """Take the moments, and resample if need be."""
        self.mean, self.covariance = moments(self.states[:4], self.weights)
        self.spread = math.sqrt(self.covariance.item(0) + self.covariance.item(1, 1))
        reach, count = self._maps.reach, constants.PARTICLES
        if self.spread > constants.VAGUE * reach:
            count = max(count, int(len(self.weights) * constants.THINNING))
            self.walk.forget_track()
        else:
            way = max(blocked.SPEED_WAY * reach, blocked.SPEED_SURE * self.spread)
            self.walk.observe(time, complex(self.mean.item(0), self.mean.item(1)), way)
        if len(self.weights) > count or effective_size(self.weights) < count / 2:
            self.states = self.states.take(
                systematic_sample(self.weights, count, self._rng), axis=1
            )
            self._log_weights, self.weights = np.zeros(count), np.full(count, 1 / count)


def _root(covariance: Floats, least: float) -> Floats:
    """The Cholesky factor of that of x and y, widened by a standard deviation."""
    xx, yy = covariance.item(0) + least**2, covariance.item(1, 1) + least**2
    xy = covariance.item(1)
    return np.array([[xx, 0.0], [xy, math.sqrt(max(xx * yy - xy * xy, least**4))]]) / math.sqrt(xx)
