"""Explanations that the readings cannot rule out, and the covariance that covers them."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status
from ..ranging.belief import Belief
from .fitting import Fit, Fitter
from .sample import Snapshot

_COVER = 1 / 4  # puts a rival two standard deviations away, inside the 95 % ellipse


class Rivals:
    """Each explanation has the target somewhere else, and is followed there."""

    def __init__(self, fits: list[Fit]) -> None:
        self.fits = fits
        self._time = 0.0
        self._positions: Floats = np.zeros((0, 2))
        self._velocities: Floats = np.zeros((0, 2))

    def follow(self, fitter: Fitter, snapshot: Snapshot) -> None:
        """Locate each in the latest snapshot, which is all that `fitter` has."""
        time, span = snapshot.time, snapshot.time - snapshot.began
        states = np.array([fitter.locate(fit) for fit in self.fits])
        if np.isfinite(states).all():
            self._time, self._positions = time, states[:, 0]
            self._velocities = states[:, 1] / span if span else 0 * states[:, 1]

    def cover(self, belief: Belief) -> Belief:
        """`belief`, widened. A rival is known only roughly, so it also widens the other axis."""
        gaps = self._positions + (belief.time - self._time) * self._velocities - belief.mean[:2]
        spread = _COVER * gaps.T @ gaps
        covariance = belief.covariance.copy()
        covariance[:2, :2] += spread + np.eye(2) * spread.trace() / 10
        is_wider = covariance[:2, :2].trace() > 2 * belief.covariance[:2, :2].trace()
        is_open = is_wider and belief.status is not Status.LOST
        status = Status.AMBIGUOUS if is_open else belief.status
        return Belief(belief.time, belief.mean, covariance, status)


def is_apart(one: Fit, other: Fit) -> bool:
    """Whether two explanations put the target in places that differ by more than its errors."""
    gaps = np.linalg.norm(one.states[:, :2] - other.states[:, :2], axis=1)
    return bool(np.percentile(gaps, 75) > 2 * min(one.scatter, other.scatter))
