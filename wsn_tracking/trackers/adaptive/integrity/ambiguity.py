"""What an audit leaves open, and the covariance that covers it."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats, percentile_of
from ....core.estimate import Status
from ..filter.belief import Belief
from ..filter.constants import PLAUSIBLE
from . import constants
from .fitting import Fit, Fitter
from .sample import Snapshot


class Ambiguity:
    """Each of the `rivals` has the target somewhere else, and is followed there.

    `unexplained` is the standard deviation of the anchors' errors that no fault accounts for,
    and that are too large for the filters' error models.
    """

    def __init__(self, rivals: list[Fit], unexplained: float) -> None:
        self._rivals, self._unexplained = rivals, unexplained
        self._time = 0.0
        self._positions = self._velocities = np.zeros((0, 2))
        self._floor: Floats = np.zeros((2, 2))

    def follow(self, fitter: Fitter, snapshot: Snapshot) -> None:
        """Take the latest snapshot, which is all that `fitter` has."""
        if self._unexplained:
            self._floor = self._unexplained**2 * fitter.cofactors()
        states = np.array([fitter.locate(fit) for fit in self._rivals])
        if len(states) and np.isfinite(states).all():
            span = snapshot.time - snapshot.began or np.inf
            self._time = snapshot.time
            self._positions, self._velocities = states[:, 0], states[:, 1] / span

    def cover(self, belief: Belief) -> Belief:
        """`belief`, widened. A rival is known only roughly, so it also widens the other axis."""
        gaps = self._positions + (belief.time - self._time) * self._velocities - belief.mean[:2]
        spread = gaps.T @ gaps / PLAUSIBLE**2 + self._floor
        covariance = belief.covariance.copy()
        covariance[:2, :2] += spread + np.eye(2) * spread.trace() * constants.RIVAL_BLUR
        is_wider = (
            covariance[:2, :2].trace()
            > constants.RIVAL_WIDENING * belief.covariance[:2, :2].trace()
        )
        is_open = is_wider and belief.status is not Status.LOST
        status = Status.AMBIGUOUS if is_open else belief.status
        return belief._replace(covariance=covariance, status=status)


def is_apart(one: Fit, other: Fit) -> bool:
    """Whether two explanations put the target in places that differ by more than its errors."""
    gaps = np.linalg.norm(one.states[:, :2] - other.states[:, :2], axis=1)
    scatter = min(fit.scatter / fit.repair.calibration[1] for fit in (one, other))
    return percentile_of(gaps, constants.APART_PERCENTILE) > PLAUSIBLE * scatter
