"""Looking for the target in the latest readings alone, from many starts."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, median_of
from ....estimation.robust import student_weight
from ....kernels.fixes import Solver
from . import constants
from .bank import Calibration
from .noise import NoiseLevels
from .readings import NO_GROUP, Observations, Timed, are_ranges
from .view import View

_ANGLES = (
    math.tau * (np.arange(constants.RING_STARTS) + constants.RING_PHASE) / constants.RING_STARTS
)
_HEIGHTS = np.array(constants.SEARCH_HEIGHTS)
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros(len(_ANGLES))])
_LENGTH, _GROUP = 3, 5  # columns of the solver's table


@dataclass(frozen=True, eq=False)
class Fix:
    """A position (3,) that fits, with its information (3, 3) and its negative log-posterior."""

    position: Floats
    information: Floats
    cost: float


def table_of(
    scans: Iterable[Timed], view: View, levels: NoiseLevels, calibration: Calibration
) -> Floats:
    """The solver's table. With each scan comes the variance that its age adds."""
    offset, scale, variance, noise = calibration
    rows, groups = [], 0
    for staleness, readings in scans:
        previous = NO_GROUP
        for row, length, source, group in readings:
            own = noise * levels.white[source] + (variance - noise) * levels.lasting[source]
            groups, previous = groups + (group != previous), group
            number = group if group == NO_GROUP else groups
            rows.append((*view.anchors[row], (length - offset) / scale, own + staleness, number))
        groups += 1
    return np.array(rows)


class MixedSolver:
    """As the compiled `Solver`, which it wraps, with observations and their variances too."""

    def __init__(
        self, solver: Solver, others: list[tuple[Observations, float]], view: View
    ) -> None:
        self._solver, self._others, self._view = solver, others, view

    def _linearised(self, point: Floats, slack: float) -> tuple[float, Floats, Floats]:
        normal, pull, freedom = np.empty((3, 3)), np.empty(3), constants.FREEDOM
        cost = self._solver.normal_equations(point, slack, normal, pull)
        for observations, variance in self._others:
            residuals, J = observations.at(point, self._view.positions)
            variances = variance + slack * (J * J).sum(axis=1)
            weights = student_weight(residuals**2 / variances, freedom) / variances
            cost += (freedom + 1) / 2 * np.log1p(residuals**2 / variances / freedom).sum()
            normal, pull = normal + J.T * weights @ J, pull + (weights * residuals) @ J
        return cost, normal, pull

    def cost(self, point: Floats) -> float:
        """The negative log-posterior at `point`, but for a constant."""
        return self._linearised(point[:3].copy(), 0.0)[0]

    def solve(self, points: Floats, slack: float, costs: Floats, information: Floats) -> None:
        """Move each of `points` (k, 3) to its minimum, and give `costs` and `information` there."""
        longest = constants.COMPACT * self._view.reach
        for index, point in enumerate(points):
            for step in range(constants.MIXED_STEPS):
                _, normal, pull = self._linearised(point, slack / 2**step)
                move = np.linalg.solve(normal, pull)
                point += move / max(1.0, math.hypot(*move) / longest)
            costs[index], information[index], _ = self._linearised(point, 0.0)


class Window:
    """The latest scans of path lengths, and the latest of each source of observations."""

    def __init__(self, view: View, levels: NoiseLevels) -> None:
        self._view, self._levels = view, levels
        self.scans: deque[Timed] = deque(maxlen=constants.SEARCHED_SCANS)
        self.observed: dict[int, tuple[float, Observations]] = {}

    def observations(self) -> list[tuple[Observations, float]]:
        """Those of the last round, each with its variance."""
        since = self.scans[-1][0] - constants.LATEST_ROUND * self._view.period
        return [
            (one, self._levels.variance_of(one.source, one.sensor.usual_std))
            for time, one in self.observed.values()
            if time >= since
        ]

    def solver(self, table: Floats, mean: Floats, prior: Floats) -> Solver | MixedSolver:
        """For the `table` of this window, and the prior's mean and information."""
        solver, others = Solver(table, mean, prior, constants.FREEDOM), self.observations()
        return MixedSolver(solver, others, self._view) if others else solver

    def table(self, calibration: Calibration, speed_squared: float) -> Floats:
        """The latest reading of each anchor or pair, for a target that moves this fast."""
        now, chosen = self.scans[-1][0], []
        seen: set[tuple[int, ...]] = set()
        modality, lasting = self._levels.modality, self._levels.lasting
        for time, readings in reversed(self.scans):
            if now - time > constants.LONGEST_PAUSE * self._view.period:
                break
            if are_ranges(readings):
                fresh = [
                    reading
                    for reading in readings
                    if (reading[0], modality[reading[2]]) not in seen
                ]
                seen.update((reading[0], modality[reading[2]]) for reading in fresh)
            else:
                rows = (*(reading[0] for reading in readings), modality[readings[0][2]])
                fresh = [] if rows in seen else readings
                seen.add(rows)
            chosen.append((speed_squared * (now - time) ** 2 / 2, fresh))
            is_a_fix = len(fresh) > constants.FIX_READINGS and lasting[fresh[0][2]] <= 1
            if is_a_fix or len(seen) > constants.MOST_SLOTS:
                break
        return table_of(chosen, self._view, self._levels, calibration)


def typical_range(table: Floats) -> float:
    """The median range in a table; 0 for lengths with an unknown origin."""
    return median_of(table[:, _LENGTH]) if table[0, _GROUP] == NO_GROUP else 0.0


def vague_prior(
    table: Floats, reach: float, height: float, height_std: float
) -> tuple[Floats, Floats]:
    """The mean (3,) and covariance of a target that is somewhere around the anchors.

    Differences say little far outside the anchors, so with them it is expected nearer.
    """
    mean = table[:, :3].mean(axis=0)
    mean[2] = height
    width = reach * constants.SEARCH_WIDTHS[bool(table[0, _GROUP] != NO_GROUP)]
    return mean, np.diag([width**2, width**2, height_std**2])


def find_fixes(
    solver: Solver | MixedSolver, table: Floats, mean: Floats, reach: float, height_std: float
) -> Iterator[Fix]:
    """The distinct minima of `solver`, the best first. It has `table` and the prior `mean`."""
    slack = (constants.SEARCH_SLACK * reach) ** 2
    if table[0, _GROUP] == NO_GROUP:
        nearest = table[np.argsort(table[:, _LENGTH])[:2]]
        radii = np.sqrt(
            np.maximum(nearest[:, _LENGTH] ** 2 - (nearest[:, 2] - mean[2]) ** 2, slack)
        )
        rings = nearest[:, None, :3] + radii[:, None, None] * _RING
    else:  # among the anchors, and outside them
        rings = (
            table[:, :3].mean(axis=0)
            + reach * np.array(constants.SEARCH_RINGS)[:, None, None] * _RING
        )
    points = np.vstack([*rings, mean])
    points[:, 2] = mean[2] + height_std * _HEIGHTS[np.arange(len(points)) % len(_HEIGHTS)]
    costs, informations = np.empty(len(points)), np.empty((len(points), 3, 3))
    solver.solve(points, slack, costs, informations)
    if not np.isfinite(costs).all():
        raise FloatingPointError("no position fits the readings")
    is_open = costs <= costs.min() + constants.PRUNING_LOG_ODDS
    while is_open.any():
        best = np.where(is_open, costs, np.inf).argmin()
        yield Fix(points[best], informations[best], costs[best])
        offsets = points - points[best]
        is_open &= ((offsets @ informations[best]) * offsets).sum(axis=1) > constants.DISTINCT_FIXES
