"""The most probable errors of a site, with each snapshot's position integrated out.

The integrals are by importance sampling, and the steps by the scores' outer products, as in Berndt,
Hall, Hall and Hausman, "Estimation and inference in nonlinear structural models".
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Mask
from ...kernels import layout
from ...models.evidence import Walls
from . import constants
from .errors import EXCESS, LOG_MARGIN, LOG_NOISE, ODDS, OFFSET, PEAK, SCALE, PathErrors, Setting
from .sample import Sample


class Posterior(NamedTuple):
    """Each snapshot's `points` (k, m, 3) with their `weights`, and the density of its readings."""

    points: Floats
    weights: Floats
    log_likelihoods: Floats

    @property
    def means(self) -> Floats:
        """The positions (k, 3)."""
        found: Floats = (self.weights[:, None] @ self.points)[:, 0]
        return found

    def around(self, noise: float) -> Floats:
        """The rows about which the kernel draws next."""
        means = self.means
        gaps = (self.points - means[:, None])[..., :2]
        moments = (gaps * self.weights[..., None]).transpose(0, 2, 1) @ gaps
        xx = np.sqrt(moments[:, 0, 0] + noise**2 / 4)
        xy = moments[:, 0, 1] / xx
        return np.column_stack(
            [means, xx, xy, np.sqrt(np.abs(moments[:, 1, 1] - xy**2) + noise**2 / 4)]
        )

    def resampled(self, count: int) -> Floats:
        """Points (k, count, 3) of equal weight."""
        marks = (np.arange(count) + 0.5) / count
        chosen = (self.weights.cumsum(axis=1)[:, None] < marks[:, None]).sum(axis=2)
        found: Floats = np.take_along_axis(self.points, chosen[..., None], axis=1)
        return found


@dataclass(frozen=True, eq=False)
class Fit:
    """`scores` (k, n, columns) are the kernel's. `log_occam` is the parameters' Occam factor."""

    sample: Sample
    errors: PathErrors
    posterior: Posterior
    scores: Floats
    log_likelihoods: Floats
    log_occam: float

    def total(self, column: int) -> float:
        """The weighted sum of a column of the scores."""
        return float(self.sample.weights @ self.scores[..., column].sum(axis=1))

    def by_anchor(self, values: Floats | Mask) -> Floats:
        """The weighted sums of a value (k, n) for each reading."""
        weighted = values * self.sample.weights[:, None]
        return np.bincount(self.sample.rows.ravel(), weighted.ravel(), len(self.errors.own)) * 1.0

    @property
    def share_of_most(self) -> float:
        """The share of blocked paths, without the anchor that has the most."""
        blocked = self.by_anchor(self.scores[..., layout.BLOCKED])
        seen = self.by_anchor(self.sample.used)
        worst = blocked.argmax()
        return float((blocked.sum() - blocked[worst]) / max(seen.sum() - seen[worst], 1.0))

    @property
    def excess(self) -> float:
        """The mean of the blocked paths."""
        return self.total(layout.EXCESS) / max(self.total(layout.BLOCKED), 1e-9)


def locate(
    errors: PathErrors, sample: Sample, around: Floats, rng: np.random.Generator
) -> tuple[Posterior, Floats, np.ndarray]:
    """Where each snapshot may have been taken; with the kernel's tables and walls."""
    clues = errors.setting.standardised(sample.clues)
    tables = errors.tables(sample.rows, sample.lengths, clues, sample.used * 1.0)
    near = round(constants.NEAR_SHARE * constants.POINTS)
    points, log_weights = errors.draw(tables, around, constants.POINTS, near, rng)
    walls = errors.setting.evidence.walls(points, sample.rows)
    log_weights += errors.density.log_densities(tables, points, walls)
    best = log_weights.max(axis=1)
    weights = np.exp(log_weights - best[:, None])
    log_likelihoods = best + np.log(weights.mean(axis=1))
    weights *= weights > constants.NEGLIGIBLE_WEIGHT
    weights /= weights.sum(axis=1, keepdims=True)
    return Posterior(points, weights, log_likelihoods), tables, walls


def _prior(setting: Setting, is_open: bool) -> tuple[Floats, Floats]:
    """The parameters' means and standard deviations. That of the offset is in noises."""
    means, stds = np.zeros(EXCESS.stop), np.zeros(EXCESS.stop)
    stds[ODDS], stds[EXCESS] = (1e-3, 1e-3) if is_open else constants.CLUE_STDS
    stds[OFFSET] = constants.OFFSET_STDS[is_open]
    means[SCALE], stds[SCALE] = 1.0, constants.SCALE_STDS[is_open]
    means[LOG_NOISE] = math.log(setting.white_noise) + constants.LOG_NOISE
    stds[LOG_NOISE], stds[PEAK] = constants.LOG_NOISE_STDS[is_open], constants.PEAK_STD
    means[LOG_MARGIN] = math.log(constants.MARGIN * setting.reach)
    stds[LOG_MARGIN] = constants.LOG_MARGIN_STD
    means[ODDS.start], stds[ODDS.start] = constants.LOG_ODDS[is_open]
    means[EXCESS.start] = math.log(constants.USUAL_EXCESS * setting.reach)
    stds[EXCESS.start] = constants.LOG_EXCESS_STD
    if isinstance(setting.evidence, Walls):
        wall = ODDS.start + 1 + layout.WALL
        means[wall], stds[wall] = constants.WALL_WEIGHT
    return means, stds


def first_guess(setting: Setting, is_open: bool, offset: float, scale: float) -> PathErrors:
    """Where a fit can start."""
    values = _prior(setting, is_open)[0]
    values[OFFSET], values[SCALE] = offset, scale
    values[LOG_NOISE] = math.log(max(constants.FIRST_NOISE * setting.reach, setting.white_noise))
    return PathErrors(setting, values, np.zeros((len(setting.anchors), 3)))


def with_walls(errors: PathErrors, walls: Walls) -> PathErrors:
    """Where a fit with a map can start. About half of the paths cross an obstacle."""
    values = errors.values.copy()
    values[ODDS.start + 1 + layout.WALL] = constants.WALL_WEIGHT[0]
    values[ODDS.start] -= constants.WALL_WEIGHT[0] / 2
    return PathErrors(replace(errors.setting, evidence=walls), values, errors.own)


def fit(
    errors: PathErrors, sample: Sample, is_open: bool, steps: int, rng: np.random.Generator
) -> Generator[None, None, Fit]:
    """Improve these `errors`, with a pause after each step. An open site has few blocked paths."""
    setting, weights, likelihoods, occams = errors.setting, sample.weights, [], []
    clues, (means, prior_stds) = setting.standardised(sample.clues), _prior(setting, is_open)
    wide = constants.MARGIN * setting.reach
    around = np.column_stack([sample.positions, np.tile((wide, 0.0, wide), (len(weights), 1))])
    for left in reversed(range(steps)):
        posterior, tables, walls = locate(errors, sample, around, rng)
        around = posterior.around(errors.noise)
        scores = errors.density.scores(tables, posterior.points, walls, posterior.weights)
        slopes = _slopes(errors, posterior, scores, clues)

        # The offset's prior is Cauchy's, which is a Gaussian that widens as it is stretched.
        gaps, stds, units = errors.values - means, prior_stds.copy(), np.ones(len(means))
        usual = stds[OFFSET] * errors.noise
        stds[OFFSET] = math.sqrt((usual**2 + gaps[OFFSET] ** 2) / 2)
        units[OFFSET], units[SCALE] = errors.noise, errors.noise / setting.reach
        information = slopes.T * weights @ slopes + np.diag(stds**-2)
        volume = np.linalg.slogdet(information * np.outer(stds, stds))[1]
        stretch = 2 * math.log1p((gaps[OFFSET] / usual) ** 2) + 2 * math.log(usual / stds[OFFSET])
        squares = ((gaps / stds)[1:] ** 2).sum() + stretch
        own, cost = _own(errors, sample, scores, is_open)
        likelihoods.append(posterior.log_likelihoods)
        occams.append(-(squares + volume) / 2 - cost)

        information += np.diag(constants.DAMPING * weights.sum() / units**2)
        step = np.linalg.solve(information, weights @ slopes - gaps / stds**2)
        step *= 1.0 if left >= constants.SETTLING_STEPS else 0.5
        longest = constants.LONGEST_STEP * units
        values = errors.values + np.clip(step, -longest, longest)
        values[LOG_NOISE] = max(
            values[LOG_NOISE], math.log(constants.LEAST_NOISE * setting.white_noise)
        )
        errors = PathErrors(setting, values, own)
        yield
    last = slice(-constants.SETTLING_STEPS, None)
    pooled = np.logaddexp.reduce(likelihoods[last]) - math.log(constants.SETTLING_STEPS)
    return Fit(sample, errors, posterior, scores, pooled, float(np.median(occams[last])))


def log_ratio(one: Fit, other: Fit) -> float:
    """That of their evidence. No single snapshot decides, as its integral may miss a mode."""
    most = constants.MOST_VOTE
    votes = np.clip(one.log_likelihoods - other.log_likelihoods, -most, most)
    return float(one.sample.weights @ votes) + one.log_occam - other.log_occam


def _slopes(errors: PathErrors, posterior: Posterior, scores: Floats, clues: Floats) -> Floats:
    """Of each snapshot's log-likelihood, by each parameter."""
    sums, hull = scores.sum(axis=1), errors.setting.hull
    squares = (hull.beyond(posterior.points) / errors.margin) ** 2
    margins = (posterior.weights * 4 * squares / (1 + squares)).sum(axis=1)
    parts = [sums[:, layout.BY_OFFSET : layout.BY_ODDS], margins - hull.room(errors.margin)[1]]
    for first in (layout.BY_ODDS, layout.BY_EXCESS):
        parts.append(sums[:, first : first + 1 + layout.PLACE_CLUES])
        parts.append((scores[:, None, :, first] @ clues)[:, 0])
    return np.column_stack(parts)


def _own(errors: PathErrors, sample: Sample, scores: Floats, is_open: bool) -> tuple[Floats, float]:
    """The anchors' next own parameters, and what the present ones cost in log-evidence."""
    own, noise = errors.own, errors.noise
    sums = np.zeros((len(own), scores.shape[2]))
    np.add.at(sums, sample.rows, scores * sample.weights[:, None, None])
    clear, blocked = sums[:, layout.CLEAR], sums[:, layout.BLOCKED]
    information = (
        np.column_stack([clear / noise**2, clear + blocked, blocked]) * constants.OWN_INFORMATION
    )
    variances = (np.array(constants.OWN_STDS[is_open]) * (noise, 1, 1)) ** 2
    pulls = sums[:, [layout.BY_OFFSET, layout.BY_ODDS, layout.BY_EXCESS]] - own / variances
    longest = constants.LONGEST_STEP * np.array([2 * noise, 1, 1])
    steps = np.clip(constants.OWN_GAIN * pulls / (information + 1 / variances), -longest, longest)
    # The positions take up about half of what the readings would say.
    cost = (own**2 / variances + np.log1p(information * variances / 2)).sum() / 2
    own, is_heard = own + steps, clear + blocked > 0
    own[is_heard] -= own[is_heard].mean(axis=0)
    return own, float(cost)
