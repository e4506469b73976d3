"""Statistics that outliers do not upset."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from ..core.arrays import Floats, Indices, median_of

Sizes = TypeVar("Sizes", float, Floats)


def robust_std(errors: Floats) -> float:
    """The standard deviation of errors about zero, from their median size."""
    return 1.4826 * median_of(np.abs(errors).ravel())


def student_weight(nis: Sizes, freedom: float) -> Sizes:
    """What a residual counts under Student's t, by its square in variances."""
    return (freedom + 1) / (freedom + nis)


def about_medians(values: Floats, groups: Indices) -> Floats:
    """Each value less the median of its group; NaN where it is alone in that."""
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    ranked, starts = values[np.lexsort((values, group))], np.cumsum(sizes) - sizes
    medians = (ranked[starts + (sizes - 1) // 2] + ranked[starts + sizes // 2]) / 2
    return values - np.where(sizes > 1, medians, np.nan)[group]
