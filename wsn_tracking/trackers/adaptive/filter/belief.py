"""What the engine believes of a target at one time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status

SIZE = 5


class Belief(NamedTuple):
    """The mean (5,) and covariance (5, 5) of the tag's x, y, z, and of vx and vy."""

    time: float
    mean: Floats
    covariance: Floats
    status: Status
    yaw: float = math.nan
    yaw_variance: float = math.nan


def largest_variance(covariance: Floats) -> float:
    """The variance along the major axis of the ellipse in x and y."""
    xx, xy, yy = covariance.item(0, 0), covariance.item(0, 1), covariance.item(1, 1)
    return (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)


def mahalanobis_squared(offset: Floats, covariance: Floats) -> float:
    """offset' covariance⁻¹ offset."""
    return float(offset @ np.linalg.solve(covariance, offset))
