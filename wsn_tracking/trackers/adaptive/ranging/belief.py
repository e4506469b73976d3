"""What the engine believes of a target at one time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Estimate, Status

SIZE = 5
_PLANAR = np.array([0, 1, 3, 4])
_PLANAR_BLOCK = _PLANAR[:, None] * SIZE + _PLANAR


class Belief(NamedTuple):
    """The mean (5,) and covariance (5, 5) of x, y, z, vx and vy."""

    time: float
    mean: Floats
    covariance: Floats
    status: Status

    def estimate(self, target: str) -> Estimate:
        """The part in the plane, and the height."""
        time, mean, covariance, status = self
        return Estimate(
            time, target, mean.take(_PLANAR), covariance.take(_PLANAR_BLOCK), status, mean.item(2)
        )


def largest_variance(covariance: Floats) -> float:
    """The variance along the major axis of the ellipse in x and y."""
    xx, xy, yy = covariance.item(0, 0), covariance.item(0, 1), covariance.item(1, 1)
    return (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)


def mahalanobis_squared(offset: Floats, covariance: Floats) -> float:
    """offset' covariance⁻¹ offset."""
    return float(offset @ np.linalg.solve(covariance, offset))
