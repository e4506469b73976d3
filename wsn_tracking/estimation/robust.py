"""Statistics that outliers do not upset."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Floats


def robust_std(errors: Floats) -> float:
    """The standard deviation of errors about zero, from their median size."""
    return 1.4826 * float(np.median(np.abs(errors)))
