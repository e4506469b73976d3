"""How far the anchors stand from their given positions: the prior, and what a recording shows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask
from ...trackers.adaptive.smoother.problem import Problem
from ...trackers.adaptive.smoother.terms import Level, Linear
from .shown import SHOWN

BY_EYE = 0.05  # of the reach: the first guess of an anchor's error on each axis
_HEIGHT_SHARE = 0.3  # of that, since a height is easier to judge
_GUESS_WEIGHT = 0.05
_BLUNDER = 4.0  # times the median move; by chance, one anchor in 65,000 is further off
_PINNED = 1e-6  # of the first guess


class _Errors(Level):
    """The given positions' variances (k, axes): as `known`, or else one for all but blunders."""

    def __init__(self, guess: float, known: Floats, axes: int) -> None:
        super().__init__(guess)
        self._usual, self._known, self._axes = Level(guess, _GUESS_WEIGHT), known, axes
        self.variance = np.where(np.isnan(known), guess, known).repeat(axes)

    def learn(self, squares: Floats, redundancies: Floats) -> None:
        squares, redundancies = (
            one.reshape(-1, self._axes).sum(axis=1) for one in (squares, redundancies)
        )
        is_open = np.isnan(self._known)
        if not is_open.any():
            return
        usual = max(float(np.median(squares[is_open])), float(self._usual.variance) / _BLUNDER)
        is_blunder = is_open & (squares > _BLUNDER**2 * usual)
        is_usual = is_open & ~is_blunder
        self._usual.learn(squares[is_usual], redundancies[is_usual])
        own = np.where(is_blunder, np.maximum(squares, self._usual.variance), self._usual.variance)
        self.variance = np.where(is_open, own, self._known).repeat(self._axes)


@dataclass(frozen=True, eq=False)
class Moves:
    """For the anchors that were heard: each one's `shift` (k, 3) and its RMS error in the plane.

    An anchor that `is_hidden` could stand elsewhere, and the recording would not tell.
    """

    shifts: Floats
    stds: Floats
    is_hidden: Mask


class AnchorPrior:
    """Ties a problem's anchors to the `given` positions (k, 3), whose `stds` are NaN if not known.

    That also sets the frame, as the one in which the anchors move least.
    """

    def __init__(self, problem: Problem, given: Floats, stds: Floats) -> None:
        assert problem.moves is not None
        self._problem, self._columns, rows = problem, problem.moves, problem.errors.rows
        self._given = given[rows] - problem.knots.origin
        self._targets = self._given - problem.positions[rows]
        self.guess = (BY_EYE * float(np.median(problem.knots.steps["reach"]))) ** 2
        self._is_pinned, self._is_open = stds[rows] == 0, np.isnan(stds[rows])
        known = np.maximum(stds[rows] ** 2 / 2, _PINNED**2 * self.guess)
        self._planar = _Errors(self.guess, known, 2)
        heights = _Errors(_HEIGHT_SHARE**2 * self.guess, _HEIGHT_SHARE**2 * known, 1)
        self._terms = [
            Linear(
                self._columns[:, part].reshape(-1, 1), 1.0, level, self._targets[:, part].ravel()
            )
            for part, level in ((slice(2), self._planar), (slice(2, 3), heights))
        ]
        problem.terms += self._terms

    def _left(self, prior: Floats) -> tuple[Floats, Floats]:
        """Each anchor's variance in the plane, after and before, less that of the frame."""
        columns = self._columns[:, :2].reshape(1, -1)
        after, projection = self._problem.normal.covariances(columns)[0], np.eye(len(prior))
        if self._is_pinned.sum() < 2 < len(self._given):
            x, y, _ = (self._given - self._given.mean(axis=0)).T
            rigid = np.array([[x**0, 0 * x], [0 * x, x**0], [-y, x]]).T.reshape(-1, 3)
            roots = prior**-0.5
            projection -= rigid @ np.linalg.pinv(roots[:, None] * rigid) * roots
        left, before = (projection @ one @ projection.T for one in (after, np.diag(prior)))
        return left.diagonal().reshape(-1, 2).sum(axis=1), before.diagonal().reshape(-1, 2).sum(1)

    def moves(self) -> Moves:
        """What the solved problem says. An anchor stays unless the recording knows better."""
        problem, (planar, heights) = self._problem, self._terms
        shifts = problem.x[self._columns] - self._targets
        after, before = self._left(1 / planar.weights)
        squares = (shifts[:, :2] ** 2).sum(axis=1)
        # Blocked paths pull the anchors about, and so make their given positions look poor.
        is_vague = self._is_open & (after > np.maximum(2 * self.guess, squares / _BLUNDER**2))
        is_moved = (after < SHOWN * before) & ~self._is_pinned & ~is_vague
        stds = np.sqrt(after + squares * ~is_moved) * ~self._is_pinned
        height_variances = problem.normal.covariances(self._columns[:, 2:])[:, 0, 0]
        is_lifted = (height_variances * heights.weights < SHOWN**2) & is_moved
        shifts *= np.column_stack([is_moved, is_moved, is_lifted])

        # Anchors that seem to be in place: would an error have shown?
        loosened = np.minimum(planar.weights, 1 / self.guess)
        planar.weights = np.where(self._is_open.repeat(2), loosened, planar.weights)
        problem.factorise()
        after, before = self._left(1 / planar.weights)
        is_hidden = ((after > SHOWN * before) | is_vague) & ~is_moved & ~self._is_pinned
        unknown = np.maximum(stds, math.sqrt(2 * self.guess))
        return Moves(shifts, np.where(is_hidden & self._is_open, unknown, stds), is_hidden)
