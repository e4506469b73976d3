"""What a set of anchors is good for."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats
from ....kernels.fixes import planar_normal
from . import constants
from .constants import WORST_GDOP


def cofactors_of(offsets: Floats, are_ranges: bool) -> Floats:
    """(H'H)⁻¹ in the plane, shape (2, 2), from the offsets (n, 3) of the tag from its anchors."""
    xx, xy, yy = planar_normal(offsets, not are_ranges)
    xx, yy = xx + WORST_GDOP**-2, yy + WORST_GDOP**-2
    return np.array([[yy, -xy], [-xy, xx]]) / (xx * yy - xy * xy)


def gdop_of(offsets: Floats, are_ranges: bool) -> float:
    """The geometric dilution of precision (GDOP) in the plane."""
    cofactors = cofactors_of(offsets, are_ranges)
    return min(math.sqrt(cofactors.item(0) + cofactors.item(3)), WORST_GDOP)


def is_enough(offsets: Floats, are_ranges: bool, can_climb: bool, leeway: int) -> bool:
    """Whether these anchors check each other, or stand well and are at most `leeway` too few."""
    lacking = 4 + (not are_ranges) + can_climb - len(offsets)
    stand_well = gdop_of(offsets, are_ranges) < constants.GOOD_GDOP
    return lacking <= leeway * stand_well
