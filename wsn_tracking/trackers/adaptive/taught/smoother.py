"""A Rauch-Tung-Striebel smoother on the moments of a particle cloud."""

from __future__ import annotations

import bisect
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....estimation.particles import moments
from . import constants
from .blending import Opinion


@dataclass(frozen=True, eq=False)
class Prediction:
    """The moments after a move, and the regression (4, 4) of the state before on the one after."""

    mean: Floats
    covariance: Floats
    gain: Floats

    @classmethod
    def between(cls, before: Floats, after: Floats, weights: Floats) -> Prediction:
        """From the same particles (4, m)."""
        mean, both = moments(np.vstack([before, after]), weights)
        covariance = both[4:, 4:] + np.diag(1e-6 * both.diagonal()[4:] + 1e-18)
        return cls(mean[4:], covariance, np.linalg.solve(covariance, both[4:, :4]).T)


class Smoother:
    """Keeps a cloud's steps until the untaught smoother has come as far."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._steps: list[tuple[Opinion, Prediction | None]] = []
        self._smoothed: list[Opinion] = []  # of the first steps

    def add(self, opinion: Opinion, prediction: Prediction | None) -> None:
        """There is no prediction where the cloud has leapt."""
        self._times.append(opinion.time)
        self._steps.append((opinion, prediction))
        if len(self._steps) > constants.MOST_STEPS:
            self._drop(constants.SMOOTHING_LAG)

    def _drop(self, count: int) -> None:
        del self._times[:count], self._steps[:count], self._smoothed[:count]

    def at(self, time: float) -> Opinion | None:
        """The last smoothed step up to that time. Times must not go back."""
        if (index := bisect.bisect_right(self._times, time) - 1) < 0:
            return None
        self._drop(index)
        if not self._smoothed:
            self._smoothed = self._backwards(2 * constants.SMOOTHING_LAG)[: constants.SMOOTHING_LAG]
        return self._smoothed[0]

    def _backwards(self, count: int) -> list[Opinion]:
        steps = self._steps[:count]
        found = [steps[-1][0]]
        for (opinion, _), (_, prediction) in zip(steps[-2::-1], steps[:0:-1], strict=True):
            if prediction:
                later, gain = found[-1], prediction.gain
                change = gain @ (later.covariance - prediction.covariance) @ gain.T
                # A cloud's moments are not those of one linear model, so this may overshoot.
                covariance = opinion.covariance + change
                if np.linalg.eigvalsh(covariance[:2, :2])[0] > 0:
                    mean = opinion.mean + gain @ (later.mean - prediction.mean)
                    opinion = opinion._replace(mean=mean, covariance=covariance)
            found.append(opinion)
        return found[::-1]
