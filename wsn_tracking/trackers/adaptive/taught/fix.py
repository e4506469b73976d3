"""A weighted least-squares step from the cloud's mean, by each anchor's latest reading."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats


class Fix(NamedTuple):
    """The `step` (2,) with its `covariance`, and the errors that are `left` after it."""

    step: Floats
    covariance: Floats
    left: list[float]


def fix_of(
    gradients: Floats, errors: Floats, weights: Floats, has_origin: bool, most: float
) -> Fix:
    """`most` is the standard deviation of the step where the readings say nothing."""
    if has_origin:
        gradients = gradients - weights @ gradients / weights.sum()
    weighed = gradients.T * weights
    (xx, xy), (_, yy) = (weighed @ gradients).tolist()
    xx, yy = xx + most**-2, yy + most**-2
    covariance = np.array([[yy, -xy], [-xy, xx]]) / (xx * yy - xy * xy)
    step = covariance @ (weighed @ errors)
    return Fix(step, covariance, (errors - gradients @ step).tolist())
