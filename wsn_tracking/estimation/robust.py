"""Statistics that outliers do not upset."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from ..core.arrays import Floats

Sizes = TypeVar("Sizes", float, Floats)


def robust_std(errors: Floats) -> float:
    """The standard deviation of errors about zero, from their median size."""
    return 1.4826 * float(np.median(np.abs(errors)))


def student_weight(nis: Sizes, freedom: float) -> Sizes:
    """What a residual counts under Student's t, by its square in variances."""
    return (freedom + 1) / (freedom + nis)
