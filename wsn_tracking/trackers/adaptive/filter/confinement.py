"""Keeping an estimate where a target can be."""

from __future__ import annotations

import math

import numpy as np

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
    """At the likeliest place that all `evidence` allows, if one is within the gate.

    If none is, the readings overrule a map, but not the user's `area`. The ellipse then holds both.
    """
    if evidence.is_allowed(belief.mean[:3]):
        return belief
    mean, covariance = belief.mean.copy(), belief.covariance.copy()
    points = np.tile(mean[:3], (len(_OFFSETS), 1))
    points[:, :2] += _OFFSETS @ matrix_root(covariance[:2, :2]).T
    if (is_allowed := evidence.is_allowed(points)).any():
        mean[:3] = points[is_allowed.argmax()]
    elif isinstance(area, Area):
        mean[:2] = np.clip(mean[:2], area.low, area.high)
        gap = mean[:2] - belief.mean[:2]
        covariance[:2, :2] += np.outer(gap, gap)
    return belief._replace(mean=mean, covariance=covariance)
