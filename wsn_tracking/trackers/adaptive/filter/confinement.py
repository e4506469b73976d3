"""Keeping an estimate where a target can be."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats
from ....estimation.particles import matrix_root
from ....models.evidence import Area, Evidence
from . import constants
from .belief import Belief

# A sunflower's seeds, in standard deviations: evenly spread, and the nearest first.
_STEPS = np.arange(1, constants.CONFINING_POINTS + 1)
_SEEDS = (
    constants.GATE * np.sqrt(_STEPS / _STEPS[-1]) * np.exp(1j * math.pi * (3 - 5**0.5) * _STEPS)
)
_OFFSETS = _SEEDS.view(float).reshape(-1, 2)


def confined(belief: Belief, area: Evidence, evidence: Evidence) -> Belief:
    """`belief`, moved as by `confined_place`."""
    if not (found := confined_place(belief.mean[:3], belief.covariance, area, evidence)):
        return belief
    return belief._replace(mean=np.append(found[0], belief.mean[2:]), covariance=found[1])


def confined_place(
    point: Floats, covariance: Floats, area: Evidence, evidence: Evidence
) -> tuple[Floats, Floats] | None:
    """The likeliest x and y that all `evidence` allows, if one is within the gate; a covariance.

    If none is, the readings overrule a map, but not the user's `area`. The ellipse then holds both.
    There is nothing to change if the `point` (3,) is allowed.
    """
    if evidence.is_allowed(point):
        return None
    points = np.tile(point, (len(_OFFSETS), 1))
    points[:, :2] += _OFFSETS @ matrix_root(covariance[:2, :2]).T
    if (is_allowed := evidence.is_allowed(points)).any():
        return points[is_allowed.argmax(), :2], covariance
    if not isinstance(area, Area):
        return None
    place, covariance = np.clip(point[:2], area.low, area.high), covariance.copy()
    covariance[:2, :2] += np.outer(place - point[:2], place - point[:2])
    return place, covariance
