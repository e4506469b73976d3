"""A particle filter on ranges of which many read long."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status
from ....estimation.particles import effective_size, moments, normalised, systematic_sample
from ....kernels import layout
from ....models.sensing import lengths_of
from ....site.blocking.errors import PathErrors
from ..filter.belief import Belief, largest_variance
from ..filter.constants import COMPACT, LATEST_ROUND
from . import constants
from .latest import Latest, Ranges
from .motion import Walk


class Cloud:
    """The particles are `points` (m, 3) with complex velocities, as of the last `update`."""

    def __init__(
        self, latest: Latest, walk: Walk, height: float, can_climb: bool, rng: np.random.Generator
    ) -> None:
        self._latest, self._walk, self._rng = latest, walk, rng
        self._height, self._can_climb = height, can_climb
        self.points: Floats = np.empty((0, 3))
        self.belief: Belief | None = None
        self._velocities = np.empty(0, complex)
        self._log_weights: Floats = np.empty(0)
        self._spread: Floats = np.eye(2)
        self._read_at: dict[int, float] = {}
        self._unchecked = 0.0  # the evidence since particles were last drawn afresh

    def update(self, new: Ranges, errors: PathErrors, period: float, filtered: Belief) -> Belief:
        """Take the readings since the last call, and what the Kalman filters make of them."""
        time = filtered.time
        reach, last = errors.setting.reach, self.belief
        pace = constants.AGEING / period + self._walk.speed / (constants.PATCH * reach)
        if last is None or self._walk.speed * (time - last.time) > reach:
            self._begin(time, errors, period)
        else:
            news = min(pace * (time - last.time), 1.0)
            self._move(time - last.time, news, errors, period)
            self._weigh(new, pace, news, errors)
            self._unchecked += news
            if self._unchecked >= constants.FRESH_EVIDENCE:
                self._add_fresh(filtered, errors, period)
        weights = normalised(self._log_weights)
        self.belief = belief = self._believe(time, weights, errors)
        if len(weights) > constants.PARTICLES or effective_size(weights) < len(weights) / 2:
            self._resample(weights)
        way = max(
            constants.SPEED_WAY * reach, constants.SPEED_SURE * math.sqrt(self._spread.trace())
        )
        self._walk.observe(time, complex(*belief.mean[:2].tolist()), way)
        return belief

    def _begin(self, time: float, errors: PathErrors, period: float) -> None:
        ranges = self._latest.since(time - LATEST_ROUND * period)
        self.points, log_weights = self._draw(ranges, errors, constants.FIRST_DRAWS)
        self._velocities = self._walk.velocities(len(self.points))
        self._resample(normalised(log_weights))
        if self._can_climb and self.belief is None:
            spread = constants.FIRST_HEIGHT_STD * errors.setting.reach
            self.points[:, 2] += self._rng.normal(0, spread, len(self.points))
        self._read_at = dict(zip(ranges.rows.tolist(), ranges.times.tolist(), strict=True))
        self._walk.forget_track()

    def _draw(self, ranges: Ranges, errors: PathErrors, count: int) -> tuple[Floats, Floats]:
        """Points that fit these readings alone, and their log-weights."""
        rows, distances = ranges.rows, errors.distances(ranges.rows, ranges.lengths)
        if errors.setting.has_origin and self.belief:
            distances -= (
                distances - lengths_of(self.belief.mean[:3] - errors.positions[rows])
            ).min()
        points, densities = errors.draw(rows, distances, self._height, count, self._rng)
        if (self.belief is None and errors.setting.has_origin) or np.isinf(densities).all():
            width = max(abs(distances.item(0)), errors.setting.reach)
            points[:, :2] = errors.positions[rows[0], :2] + self._rng.normal(0, width, (count, 2))
            densities = np.exp(
                -(lengths_of(points - errors.positions[rows[0]]) ** 2) / width**2 / 2
            )
            densities /= math.tau * width**2
        log_weights = errors.log_prior(points) - np.log(densities + 1e-300)
        return points, log_weights + _log_densities(ranges, 1.0, points, errors)

    def _move(self, dt: float, news: float, errors: PathErrors, period: float) -> None:
        rng, count, reach = self._rng, len(self.points), errors.setting.reach
        legs = self._walk.speed * dt / (constants.LEG * reach)
        self._walk.steer(self._velocities, legs, dt / period)
        root = np.linalg.cholesky(self._spread + np.eye(2) * errors.noise**2 / 4)
        sizes = rng.lognormal(
            -(constants.FORGETTING_SPREAD**2), constants.FORGETTING_SPREAD, (count, 1)
        )
        jitter = (
            rng.standard_normal((count, 2))
            @ root.T
            * (sizes * math.sqrt(constants.FORGETTING * news))
        )
        before, self.points = self.points, self.points.copy()
        self.points[:, :2] += self._velocities.view(float).reshape(-1, 2) * dt + jitter
        if self._can_climb:
            self.points[:, 2] += rng.normal(0, constants.CLIMBING * reach * math.sqrt(legs), count)
        self._log_weights += errors.setting.evidence.log_passage(before, self.points)

    def _weigh(self, new: Ranges, pace: float, news: float, errors: PathErrors) -> None:
        exponents = []
        for row, time in zip(new.rows.tolist(), new.times.tolist(), strict=True):
            exponents.append(min(pace * (time - self._read_at.get(row, -math.inf)) + 1e-9, 1.0))
            self._read_at[row] = time
        self._log_weights += _log_densities(new, exponents, self.points, errors)
        self._log_weights += news * errors.log_prior(self.points)

    def _add_fresh(self, filtered: Belief, errors: PathErrors, period: float) -> None:
        """Mixture Monte Carlo localisation: Thrun, Fox, Burgard and Dellaert, "Robust Monte Carlo
        localization for mobile robots". The new points weigh as much as they fit better.

        One of them is the Kalman filters', so the cloud never misses what they see plainly.
        """
        ranges = self._latest.since(filtered.time - LATEST_ROUND * period)
        leap, self._unchecked = constants.LEAP * self._unchecked, 0.0
        points, theirs = self._draw(ranges, errors, constants.FRESH_DRAWS)
        points[0, : 2 + self._can_climb] = filtered.mean[: 2 + self._can_climb]
        theirs[:1] = _log_densities(ranges, 1.0, points[:1], errors)
        theirs[:1] += errors.setting.evidence.log_prior(points[:1])
        weights = normalised(self._log_weights)
        ours = _log_densities(ranges, 1.0, self.points, errors) + np.log(weights + 1e-300)
        ours += errors.setting.evidence.log_prior(self.points)
        fresh = np.exp(np.minimum(theirs - np.logaddexp.reduce(ours), 100.0)) * leap / len(points)
        if (total := float(fresh.sum())) * constants.PARTICLES > 0.25:
            fresh *= min(1.0, constants.MOST_FRESH / total)
            self.points = np.vstack([self.points, points])
            self._velocities = np.append(self._velocities, self._walk.velocities(len(points)))
            self._velocities[-len(points)] = complex(*filtered.mean[3:].tolist())
            self._log_weights = np.log(np.append(weights, fresh) + 1e-300)

    def _resample(self, weights: Floats) -> None:
        parents = systematic_sample(weights, constants.PARTICLES, self._rng)
        self.points, self._velocities = self.points[parents], self._velocities[parents]
        self._log_weights = np.zeros(constants.PARTICLES)

    def _believe(self, time: float, weights: Floats, errors: PathErrors) -> Belief:
        states = np.vstack([self.points.T, self._velocities.real, self._velocities.imag])
        mean, covariance = moments(states, weights)
        self._spread, self._height = covariance[:2, :2].copy(), mean.item(2)
        covariance += np.diag([0.0] * 3 + [1e-6 * self._walk.speed**2] * 2)
        is_wide = largest_variance(covariance) > (COMPACT * errors.setting.reach) ** 2
        return Belief(time, mean, covariance, Status.AMBIGUOUS if is_wide else Status.TRACKING)


def _log_densities(
    ranges: Ranges, exponents: list[float] | float, points: Floats, errors: PathErrors
) -> Floats:
    table = errors.setting.table(ranges.rows, ranges.lengths, ranges.clues)
    table[:, layout.EXPONENT] = exponents
    return errors.log_densities(table, ranges.rows, points)
