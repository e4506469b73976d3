"""Looking for the target in the latest readings alone, from many starts."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....kernels.fixes import Solver
from . import constants
from .bank import Calibration
from .readings import NO_GROUP, Reading, are_ranges
from .view import View

_ANGLES = (np.arange(12) + 0.2) * math.tau / 12  # off the axes, on which anchors often stand
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros(len(_ANGLES))])
_LENGTH, _GROUP = 3, 5  # columns of the solver's table


@dataclass(frozen=True, eq=False)
class Fix:
    """A position (3,) that fits, with its information (3, 3) and its negative log-posterior."""

    position: Floats
    information: Floats
    cost: float


def table_of(
    scans: Iterable[tuple[float, list[Reading]]], view: View, calibration: Calibration
) -> Floats:
    """The solver's table. With each scan comes the variance that its age adds."""
    offset, scale, variance, noise = calibration
    rows, groups = [], 0
    for staleness, readings in scans:
        previous = NO_GROUP
        for row, length, std, group in readings:
            own = variance if math.isnan(std) else std * std + max(variance - noise, 0.0)
            groups, previous = groups + (group != previous), group
            number = group if group == NO_GROUP else groups
            rows.append((*view.anchors[row], (length - offset) / scale, own + staleness, number))
        groups += 1
    return np.array(rows)


class Window:
    """The latest scans."""

    def __init__(self, view: View) -> None:
        self._view = view
        self.scans: deque[tuple[float, list[Reading]]] = deque(maxlen=3 * constants.MOST_SLOTS)

    def table(self, calibration: Calibration, speed_squared: float) -> Floats:
        """The latest reading of each anchor or pair, for a target that moves this fast."""
        now, chosen = self.scans[-1][0], []
        seen: set[int | tuple[int, ...]] = set()
        for time, readings in reversed(self.scans):
            if now - time > 2 * constants.GAP * self._view.period:
                break
            if are_ranges(readings):
                fresh = [reading for reading in readings if reading[0] not in seen]
                seen.update(reading[0] for reading in fresh)
            else:
                rows = tuple(reading[0] for reading in readings)
                fresh = [] if rows in seen else readings
                seen.add(rows)
            chosen.append((speed_squared * (now - time) ** 2 / 2, fresh))
            if len(fresh) > 3 or len(seen) > constants.MOST_SLOTS:  # that is enough for a fix
                break
        return table_of(chosen, self._view, calibration)


def typical_range(table: Floats) -> float:
    """The median range in a table; 0 for lengths with an unknown origin."""
    return float(np.median(table[:, _LENGTH])) if table[0, _GROUP] == NO_GROUP else 0.0


def vague_prior(
    table: Floats, reach: float, height: float, height_std: float
) -> tuple[Floats, Floats]:
    """The mean (3,) and covariance of a target that is somewhere around the anchors.

    Differences say little far outside the anchors, so with them it is expected nearer.
    """
    mean = table[:, :3].mean(axis=0)
    mean[2] = height
    width = reach * (3 if table[0, _GROUP] == NO_GROUP else 1.5)
    return mean, np.diag([width**2, width**2, height_std**2])


def find_fixes(
    solver: Solver, table: Floats, mean: Floats, reach: float, height_std: float
) -> list[Fix]:
    """The distinct minima of `solver`, which was made from `table` and the prior `mean`."""
    slack = (reach / 20) ** 2
    if table[0, _GROUP] == NO_GROUP:
        nearest = table[np.argsort(table[:, _LENGTH])[:2]]
        radii = np.sqrt(
            np.maximum(nearest[:, _LENGTH] ** 2 - (nearest[:, 2] - mean[2]) ** 2, slack)
        )
        rings = nearest[:, None, :3] + radii[:, None, None] * _RING
    else:  # among the anchors, and outside them
        rings = table[:, :3].mean(axis=0) + reach * np.array([0.4, 1.2])[:, None, None] * _RING
    points = np.vstack([*rings, mean])
    points[:, 2] = mean[2] + height_std * np.resize((0.0, 1.5, -1.5), len(points))
    costs, informations = np.empty(len(points)), np.empty((len(points), 3, 3))
    solver.solve(points, slack, costs, informations)
    if not np.isfinite(costs).all():
        raise FloatingPointError("no position fits the readings")
    fixes = []
    is_open = costs <= costs.min() + constants.PRUNING_LOG_ODDS
    while is_open.any():
        best = np.where(is_open, costs, np.inf).argmin()
        fixes.append(Fix(points[best], informations[best], costs[best]))
        offsets = points - points[best]
        is_open &= ((offsets @ informations[best]) * offsets).sum(axis=1) > 2.0
    return fixes
