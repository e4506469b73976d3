"""Putting hypotheses where a search finds the target: at the start, after a gap, and as a check."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status
from ....estimation.kalman import collapse, symmetric
from ....estimation.particles import normalised
from . import constants
from .bank import Bank
from .belief import SIZE, Belief, largest_variance
from .free_motion import FreeMotion
from .hypotheses import Hypotheses
from .noise import NoiseLevels
from .search import Fix, Window, find_fixes, typical_range, vague_prior
from .view import View


class Locator:
    """Searches the `window` of the latest scans. `height` is a mean and a standard deviation."""

    def __init__(
        self,
        hypotheses: Hypotheses,
        view: View,
        levels: NoiseLevels,
        motion: FreeMotion,
        height: tuple[float, float],
    ) -> None:
        self.window = Window(view, levels)
        self._hypotheses, self._view, self._motion = hypotheses, view, motion
        self._height, self._height_std = height

    def acquire(self, time: float, last: Belief | None) -> Belief | None:
        """Start the hypotheses; or, if the readings leave too much open, say what they do tell."""
        view, bank = self._view, self._hypotheses.banks[0]
        table = self.window.table(bank.calibration(), self._motion.speed_squared)
        if distance := typical_range(table):
            view.reach = max(
                distance, view.reach / constants.MOST_SHRINKING, bank.noise_variance**0.5
            )
        mean, covariance = vague_prior(table, view.reach, self._height, self._height_std)
        if view.is_one_line:  # on the line the cost has a saddle, which a search would never leave
            x, y = table[-1, :2] - table[0, :2]
            mean[:2] += constants.OFF_LINE * np.array([-y, x])
        velocity: Floats = np.zeros(2)
        ahead = last and self._motion.coast(last, time)
        if ahead and largest_variance(ahead.covariance) < covariance[0, 0]:
            mean, velocity = ahead.mean[:3].copy(), ahead.mean[3:]
            covariance = ahead.covariance[:3, :3] + constants.JITTER * bank.noise_variance * np.eye(
                3
            )
        elif last and np.linalg.norm(last.mean[:2] - mean[:2]) < covariance[0, 0] ** 0.5:
            mean[:2] = last.mean[:2]
        prior = np.linalg.inv(covariance)
        solver = self.window.solver(table, mean, prior)
        fixes = list(find_fixes(solver, table, mean, view.reach, covariance[2, 2] ** 0.5))
        covariances = np.linalg.inv([fix.information for fix in fixes])
        log_weights = np.linalg.slogdet(covariances)[1] / 2 - [fix.cost for fix in fixes]
        log_weights -= log_weights.max()
        likely = [
            i for i in np.argsort(-log_weights) if log_weights[i] > -constants.UNLIKELY_LOG_ODDS
        ]
        is_alone = len(table) == 1 and not self.window.observations()
        is_open = is_alone or not 0 < len(likely) <= constants.MOST_HYPOTHESES
        if is_open or not all(self.is_compact(covariances[i]) for i in likely):
            return self._vague(time, normalised(log_weights), fixes, covariances, velocity)
        self._hypotheses.restart(log_weights[likely].tolist())
        for bank, index in zip(self._hypotheses.banks, likely, strict=True):
            self._initialise(bank, fixes[index], prior)
        return None

    def is_compact(self, covariance: Floats) -> bool:
        """Whether circles about the anchors are nearly straight across this ellipse."""
        return largest_variance(covariance) < (constants.COMPACT * self._view.reach) ** 2

    def _vague(
        self, time: float, weights: Floats, fixes: list[Fix], covariances: Floats, velocity: Floats
    ) -> Belief:
        """The moments of all fixes. Each lies on a circle, so it ends at the reach, and bends."""
        limit = self._view.reach**2
        widest = max(largest_variance(np.tensordot(weights, covariances, 1)), 1e-12 * limit)
        shrink = np.sqrt([min(1.0, limit / widest)] * 2 + [1.0])
        centre, spread = collapse(
            weights,
            np.array([fix.position for fix in fixes]),
            covariances * np.outer(shrink, shrink),
        )
        widest = min(widest, limit)
        bend, moving = widest**2 / (2 * (limit + widest)), self._motion.speed_squared / 2
        covariance = np.diag([bend, bend, 0.0, moving, moving])
        covariance[: SIZE - 2, : SIZE - 2] += symmetric(spread)
        return Belief(time, np.append(centre, velocity), covariance, Status.AMBIGUOUS)

    def challenge(self) -> None:
        """Add a hypothesis where the latest readings fit better than they do on the track."""
        banks, reach = self._hypotheses.banks, self._view.reach
        table = self.window.table(banks[0].calibration(), self._motion.speed_squared)
        mean, covariance = vague_prior(table, reach, banks[0].mean[2], self._height_std)
        prior = np.diag(1 / covariance.diagonal())
        solver = self.window.solver(table, mean, prior)
        cost = solver.cost(banks[0].mean)
        if cost < constants.CHALLENGE_COST or len(banks) >= constants.MOST_HYPOTHESES:
            return
        fix = next(find_fixes(solver, table, mean, reach, self._height_std))
        advantage, covariance = cost - fix.cost, np.linalg.inv(fix.information)
        if (
            advantage >= constants.CHALLENGE_COST
            and self.is_compact(covariance)
            and not self._hypotheses.covers(fix.position, covariance)
        ):
            rival = banks[0].copy()
            self._initialise(rival, fix, prior)
            # NLOS ranges can fit another position for a while, so the rival has to prove itself.
            rival.log_weight += (
                min(advantage - constants.UNLIKELY_LOG_ODDS, 0.0) - constants.RIVAL_HANDICAP
            )
            banks.append(rival)

    def _initialise(self, bank: Bank, fix: Fix, prior: Floats) -> None:
        """Start at more than the fix's error, as the filters go on to use the same readings."""
        values, axes = np.linalg.eigh(prior + (fix.information - prior) / constants.FIX_WIDENING**2)
        least = (constants.COMPACT * self._view.reach) ** -2
        covariance = symmetric((axes / np.maximum(values, least)) @ axes.T)
        velocity = self._motion.speed_squared * np.array([1.0, 1.0, self._motion.vertical])
        bank.initialise(fix.position, covariance, velocity)
