"""Names for the array types, and a quick median."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def median_of(values: Floats) -> float:
    """As `np.median` of a row, whose fixed cost is that of sorting some thousand values."""
    ranked, count = np.sort(values), len(values)
    if not count or math.isnan(ranked.item(-1)):
        return math.nan
    return (ranked.item((count - 1) // 2) + ranked.item(count // 2)) / 2
