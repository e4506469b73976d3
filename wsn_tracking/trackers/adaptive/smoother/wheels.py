"""Odometry as rows of the problem, with the errors of the engine's `Wheels`."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array

from ....core.arrays import Floats
from ....estimation.robust import student_weight
from ..aiding import constants as aiding
from ..aiding.wheels import error_stds_at, movement_of
from ..filter.constants import FREEDOM
from . import constants
from .algebra import sparse_rows
from .knots import Knots
from .terms import Level, Linear, Term, near_zero


class WheelRows(Term):
    """For each interval with odometry: the tag's step in x and y, and the change of the angle.

    The angle is that from the odometry's frame to the map. Each robot has its own `scales`, and
    its own `errors`: the heading's drift per second, per radian and per metre, and the lag.
    """

    def __init__(self, knots: Knots, lever: complex, is_to_scale: bool) -> None:
        self._knots, self._lever = knots, lever
        rows, steps = knots.odometry[knots.at], knots.steps[knots.at]
        tags = rows[..., 0] + 1j * rows[..., 1] + lever * np.exp(1j * rows[..., 2])
        velocities = (tags[:, 0] - tags[:, 1]) / aiding.BASELINE
        self._links, dt = knots.links[knots.is_driven], knots.spans[knots.is_driven]
        links = self._links
        self._moves, self._changes = np.diff(tags[:, 0])[links], np.diff(velocities)[links]
        turns, forward = np.diff(rows[:, 0, 2:], axis=0)[links].T
        stride = aiding.STRIDE * float(np.median(steps["reach"]))
        movement = movement_of(np.abs(self._moves), turns, stride)
        running = dt * (movement > 0)  # standing wheels do not drift
        self._levers = np.column_stack([running, turns, forward])
        movement += constants.STANDING * np.minimum(dt / steps["period"][links], 1.0)
        self._exposure = np.outer(movement, (stride**2, stride**2, 1.0))

        robots = knots.targets.max() + 1
        self.scales, self._errors = knots.constants(robots), knots.constants(robots, 4)
        self._robots = knots.targets[knots.at[links]]
        position, heading = np.exp(np.log(aiding.WHEEL_MODES).mean(axis=0))
        self._levels = (Level(position**2), Level(heading**2))
        self._trust = np.ones_like(self._exposure)
        self._weigh()
        stds = np.tile(error_stds_at(stride), robots)
        self.first_angles, self.has_heading = self._live_angles(steps, rows[:, 0, 2])
        loose = Level(float(len(steps)) * math.pi**2, math.inf)
        self.priors = [
            near_zero(self.scales, Level(1e-12 if is_to_scale else aiding.SCALE_STD**2, math.inf)),
            near_zero(self._errors, Level(stds**2, math.inf)),
            Linear(knots.angle, 1.0, loose, self.first_angles),
        ]

    def _live_angles(self, steps: np.ndarray, turned: Floats) -> tuple[Floats, np.ndarray]:
        """At each knot; those from before the heading was known are taken from after."""
        angles, has_heading = np.zeros(len(steps)), np.zeros(len(steps), bool)
        is_known = (steps["yaw_variance"] < constants.SOUND_YAW_VARIANCE) & np.isfinite(turned)
        for segment in np.split(
            np.arange(len(steps)), np.flatnonzero(~self._knots.is_linked)[:-1] + 1
        ):
            if len(known := segment[is_known[segment]]):
                found = np.unwrap(steps["yaw"][known] - turned[known])
                angles[segment] = found[np.minimum(np.searchsorted(known, segment), len(known) - 1)]
                has_heading[segment] = True
        return angles, has_heading

    def _weigh(self) -> None:
        position, heading = (level.variance for level in self._levels)
        variances = self._exposure * (position, position, heading)
        least = constants.STANDSTILL * np.array(
            [self._knots.guesses.noise] * 2 + [constants.YAW_NOISE]
        )
        self.weights = (self._trust / (variances + least)).ravel()

    def _model(self, x: Floats) -> tuple[np.ndarray, np.ndarray]:
        """The factor from the odometry's frame to the map, and the step that it gives."""
        angles, links = x[self._knots.angle[:, 0]], self._links
        factors = np.exp(x[self.scales[self._robots]] + 0.5j * (angles[links] + angles[links + 1]))
        return factors, factors * (self._moves + x[self._errors[self._robots, 3]] * self._changes)

    def residuals(self, x: Floats) -> Floats:
        knots, links = self._knots, self._links
        steps = self._model(x)[1]
        drifts = (x[self._errors[self._robots, :3]] * self._levers).sum(axis=1)
        states = x[np.hstack([knots.position[:, :2], knots.angle])]
        moved = states[links + 1] - states[links]
        return (np.column_stack([steps.real, steps.imag, drifts]) - moved).ravel()

    def jacobian(self, x: Floats) -> csr_array:
        knots, links, errors = self._knots, self._links, self._errors[self._robots]
        (factors, steps), one = self._model(x), np.ones(len(links))
        angles = [knots.angle[links, 0], knots.angle[links + 1, 0]]
        slopes = -np.array([0.5j * steps, 0.5j * steps, steps, factors * self._changes])
        columns, values = [], []
        for axis, part in enumerate((slopes.real, slopes.imag)):
            ends = [knots.position[links, axis], knots.position[links + 1, axis]]
            columns.append([*ends, *angles, self.scales[self._robots], errors[:, 3]])
            values.append([-one, one, *part])
        columns.append([*angles, *errors.T])
        values.append([-one, one, *-self._levers.T, 0 * one])
        return sparse_rows(
            np.transpose(columns, (2, 0, 1)).reshape(-1, 6),
            np.transpose(values, (2, 0, 1)).reshape(-1, 6),
            len(x),
        )

    def learn(self, residuals: Floats, redundancies: Floats) -> None:
        """Student's t lets go of the intervals in which the wheels slipped or were lifted."""
        squares = residuals.reshape(-1, 3) ** 2 / self._exposure
        redundancies = redundancies.reshape(-1, 3)
        for level, part in zip(self._levels, (slice(2), slice(2, 3)), strict=True):
            level.learn(squares[:, part] * self._trust[:, part], redundancies[:, part])
            # The part of an error that the readings do not show is as large as expected.
            expected = (squares[:, part] / level.variance + 1 - redundancies[:, part]).mean(axis=1)
            self._trust[:, part] = np.minimum(student_weight(expected, FREEDOM), 1.0)[:, None]
        self._weigh()

    def begin(self, x: Floats) -> None:
        """Distrust the steps that the live track contradicts."""
        knots, links = self._knots, self._links
        residuals = self.residuals(x).reshape(-1, 3)
        steps = knots.steps[knots.at[links]]
        spread = steps["covariance"][:, 0, 0] + steps["covariance"][:, 1, 1]
        usual = aiding.USUAL_DRIFT**2
        allowed = np.minimum(spread, np.median(spread)) + usual * np.abs(self._moves) ** 2
        is_off = np.column_stack(
            [(residuals[:, :2] ** 2).sum(axis=1) > allowed] * 2 + [residuals[:, 2] ** 2 > usual]
        )
        nis = (residuals**2).max(axis=1, keepdims=True) * self.weights.reshape(-1, 3)
        self._trust = np.where(is_off, 1 / (1 + nis), 1.0)
        self._weigh()

    def headings(self, x: Floats) -> tuple[Floats, np.ndarray]:
        """For each step the yaw, and the tag's velocity about the body; NaN with no odometry."""
        knots = self._knots
        turned = knots.odometry[..., 2]
        rates = (turned[:, 0] - turned[:, 1]) / aiding.BASELINE
        yaws = knots.between(x[knots.angle[:, 0]]) + turned[:, 0]
        yaws += rates * x[self._errors[knots.targets, 3]]
        return (yaws + math.pi) % math.tau - math.pi, 1j * rates * self._lever * np.exp(1j * yaws)
