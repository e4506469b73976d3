"""Names for the array types, and quick quantiles."""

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


def percentile_of(values: Floats, percent: float) -> float:
    """Likewise as `np.percentile`."""
    ranked, place = np.sort(values), (len(values) - 1) * percent / 100
    if not len(values) or math.isnan(ranked.item(-1)):
        return math.nan
    low, high = ranked.item(math.floor(place)), ranked.item(math.ceil(place))
    return low + (high - low) * (place % 1)
