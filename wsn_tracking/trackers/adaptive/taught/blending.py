"""One estimate from the taught cloud's and the untaught one."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Estimate, Status
from ..blocked.constants import GAP_DOUBT, SHARPNESS
from . import constants

_JITTER = 1e-12 * np.eye(4)


class Opinion(NamedTuple):
    """The cloud's moments, the `floor` (2, 2) that they lack, and how well the floor is `known`."""

    time: float
    mean: Floats
    covariance: Floats
    floor: Floats
    known: float
    status: Status

    def moments_at(self, time: float) -> tuple[Floats, Floats]:
        """A little later, with the floor."""
        mean, covariance = self.mean.copy(), self.covariance + _JITTER
        covariance[:2, :2] += self.floor
        if dt := time - self.time:
            mean[:2] += dt * mean[2:]
            covariance[:2, :2] += dt * dt * covariance[2:, 2:]
        return mean, covariance


def blended(opinion: Opinion, untaught: Estimate, lever: complex) -> Estimate:
    """The surer counts more. The untaught one is less sure than it says, if they differ."""
    mean, covariance = opinion.moments_at(untaught.time)
    if lever and not math.isnan(untaught.yaw):
        arm = lever * cmath.rect(math.exp(-untaught.yaw_variance / 2), untaught.yaw)
        mean[:2] -= arm.real, arm.imag
        covariance[:2, :2] += (abs(lever) ** 2 - abs(arm) ** 2) * np.eye(2) / 2
    gap = untaught.state - mean
    theirs = untaught.spread**2 + GAP_DOUBT * (gap.item(0) ** 2 + gap.item(1) ** 2)
    ours = covariance.item(0) + covariance.item(1, 1)
    caution = (
        constants.CAUTION + (constants.KNOWN / (opinion.known + 1e-3)) ** constants.KNOWN_POWER
    )
    share = 1 / (1 + caution * (ours / (theirs + 1e-18)) ** SHARPNESS)
    covariance = share * covariance + (1 - share) * untaught.covariance
    covariance += share * (1 - share) * gap[:, None] * gap
    status = opinion.status if share > 1 - share else untaught.status
    return replace(
        untaught, state=untaught.state - share * gap, covariance=covariance, status=status
    )


def shifted(untaught: Estimate, then: Estimate, given: Estimate, patch: float) -> Estimate:
    """An estimate that the maps have no readings for, put right as an earlier one was.

    That holds less and less once the target has gone through a `patch`, in metres.
    """
    kept = math.exp(-math.dist(untaught.position, then.position) / patch)
    cured = kept**2 * min(then.spread**2 / (untaught.spread**2 + 1e-18), 1.0)
    covariance = (1 - cured) * untaught.covariance + kept**2 * given.covariance
    state = untaught.state + np.append(kept * (given.position - then.position), (0, 0))
    return replace(untaught, state=state, covariance=covariance)
