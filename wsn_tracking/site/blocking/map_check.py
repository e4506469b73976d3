"""Whether a floor plan is that of this site, and lies where the anchors' frame has it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...models.evidence import Walls
from . import constants
from .fitting import Fit


class MapVerdict(NamedTuple):
    """`fits` is None while that is open. `shift` is how far off it seems, or NaN."""

    fits: bool | None
    shift: float = math.nan


def check_map(walls: Walls, fit: Fit, did_fit: bool, rng: np.random.Generator) -> MapVerdict:
    """Compare it with shifted copies of itself, by a `fit` that did not use it.

    The right map has the tags in the open and obstacles on the blocked paths. Any map does some of
    that by chance, since long paths cross more of everything, but its copies do as much. It is
    used while it is not plainly behind them, as a user's map is mostly right.
    """
    angles = np.exp(1j * np.arange(constants.MAP_SPOKES) * math.tau / constants.MAP_SPOKES)
    radii = np.array(constants.MAP_SHIFTS)
    shifts = np.append(0, np.outer(radii, angles)).reshape(-1, 1).view(float)
    points = rng.choice(fit.places[..., :2], constants.MAP_POINTS).transpose(1, 0, 2)
    points = rng.normal(points, constants.MAP_BLUR * fit.errors.noise)
    weights = constants.MAP_WEIGHT * walls.is_on_floor(fit.positions)
    if not weights.any():
        return MapVerdict(None)
    own, *others = (_score(walls, fit, points, weights, shift) for shift in shifts)
    if max(others) > own + constants.MAP_REFUTED:
        return MapVerdict(False, math.hypot(*shifts[1 + np.argmax(others)]))
    inside = weights @ walls.plan.is_occupied(points).all(axis=1)
    if own < -constants.MAP_REFUTED or inside > constants.MOST_INSIDE * weights.sum() + 1:
        return MapVerdict(False)
    lead = own - float(np.percentile(others, constants.MAP_PERCENTILE))
    return MapVerdict(True if lead > constants.MAP_CONFIRMED[did_fit] else None)


def _score(walls: Walls, fit: Fit, points: Floats, weights: Floats, shift: Floats) -> float:
    """The log-likelihood ratio of the places, plus the information in the lines of sight."""
    plan, sample, points = walls.plan, fit.sample, points + shift
    is_free = 1 - (1 - constants.IN_OBSTACLE) * plan.is_occupied(points).mean(axis=1)
    anchors = fit.errors.setting.anchors[sample.rows, :2] + shift
    tags = fit.positions[sample.owners, :2] + shift
    is_cut = plan.obstacles_between(anchors, tags) > 0
    counts = np.array(
        [
            np.bincount(is_cut, share * weights[sample.owners], 2) + 1
            for share in (1 - fit.blocked, fit.blocked)
        ]
    )
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    information = (counts * np.log(counts / expected)).sum() * np.sign(np.linalg.det(counts))
    return float(weights @ np.log(is_free) + information)
