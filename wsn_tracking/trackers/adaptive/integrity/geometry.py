"""What a set of anchors is good for."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats
from . import constants

WORST_DILUTION = 100.0


def dilution_of(offsets: Floats, are_ranges: bool) -> float:
    """The horizontal dilution of precision, from the offsets (n, 3) of the tag from its anchors."""
    rows = offsets[:, :2] / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-30)
    if not are_ranges:
        rows -= rows.mean(axis=0)
    (xx, xy), (_, yy) = (rows.T @ rows).tolist()
    determinant = xx * yy - xy * xy
    is_bounded = xx + yy < WORST_DILUTION**2 * determinant
    return math.sqrt((xx + yy) / determinant) if is_bounded else WORST_DILUTION


def is_enough(offsets: Floats, are_ranges: bool, can_climb: bool, is_tracked: bool = False) -> bool:
    """Whether these anchors can be relied on alone: they check each other, or stand well.

    A target that `is_tracked` already needs one less, which would only rule out its mirror image.
    """
    spare = len(offsets) - 3 - (not are_ranges) - can_climb
    return spare > 0 or (spare >= -is_tracked and dilution_of(offsets, are_ranges) < constants.GOOD_GEOMETRY)
