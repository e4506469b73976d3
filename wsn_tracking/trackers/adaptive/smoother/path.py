"""The track between its knots, its motion model, and what holds it near the live track."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats, Indices
from ..filter.constants import VERTICAL
from . import constants
from .knots import Knots
from .terms import Level, Linear, LocalLevel


class Path:
    """White acceleration, under which the track between two knots is a cubic.

    Barfoot, Tong and Särkkä, "Batch continuous-time trajectory estimation as exactly sparse
    Gaussian process regression". A step's position on an axis is its `basis` (n, 4) times the
    unknowns in its `columns` (n, axes, 4).
    """

    def __init__(self, knots: Knots) -> None:
        self._knots, links, dt = knots, knots.links, knots.spans
        ends = [part[k] for k in (links, links + 1) for part in (knots.position, knots.velocity)]
        columns = np.stack(ends, axis=-1)
        self.columns: Indices = columns[knots.link_of]
        s, span = knots.shares, dt[knots.link_of]
        u = 1 - s
        self.basis = np.column_stack(
            [u * u * (1 + 2 * s), s * u * u * span, s * s * (1 + 2 * u), -s * s * u * span]
        )
        self._slopes = np.column_stack(
            [-6 * s * u / span, u * (1 - 3 * s), 6 * s * u / span, s * (1 - 3 * u)]
        )
        self._bridges = (s * u * span) ** 3 / 3

        one, zero, root = np.ones(len(dt)), np.zeros(len(dt)), np.sqrt(dt)[:, None]
        rows = np.stack(
            [
                np.column_stack([-1 / dt, -one / 2, 1 / dt, -one / 2]) * math.sqrt(12) / root,
                np.column_stack([zero, -one, zero, one]) / root,
            ],
            axis=1,
        )
        least = constants.LEAST_RATIO * knots.guesses.noise / dt**3
        # Where wheels say how it moves, a second motion model would only bend their scale.
        loose = knots.is_driven * knots.guesses.density * constants.LOOSE
        self._bridges *= ~knots.is_driven[knots.link_of]
        self._level = LocalLevel(knots.guesses.density, np.maximum(least, loose), 4)
        self.terms = [self._motion(columns[:, :2], rows, self._level)]
        if knots.axes == 3:
            # Near the anchors' plane little else holds the height, so the digits run out sooner.
            least = least / constants.LEAST_RATIO**0.5
            level = LocalLevel(VERTICAL * knots.guesses.density, least, 2)
            self.terms.append(self._motion(columns[:, 2:], rows, level))

    @staticmethod
    def _motion(columns: Indices, rows: Floats, level: Level) -> Linear:
        both = np.broadcast_arrays(columns[:, :, None], rows[:, None])
        return Linear(both[0].reshape(-1, 4), both[1].reshape(-1, 4), level)

    def positions(self, x: Floats) -> Floats:
        """Of all steps (n, 3), from the origin."""
        found: Floats = self._knots.steps["mean"][:, :3].copy()
        found[:, : self._knots.axes] = np.einsum("nak,nk->na", x[self.columns], self.basis)
        return found

    def velocities(self, x: Floats) -> Floats:
        """Of all steps (n, 2)."""
        found: Floats = np.einsum("nak,nk->na", x[self.columns[:, :2]], self._slopes)
        return found

    def slack(self) -> Floats:
        """For each step, the variance on an axis of the track about the cubic."""
        return self._level.local[self._knots.link_of] * self._bridges

    def fixes(self, share: float) -> Linear:
        """The live positions, with a `share` of their weight."""
        knots, axes = self._knots, self._knots.axes
        steps = knots.steps[knots.at]
        covariances = steps["covariance"][:, :axes, :axes]
        floor = constants.LEAST_RATIO * (covariances.trace(axis1=1, axis2=2) + knots.guesses.noise)
        roots = np.linalg.inv(np.linalg.cholesky(covariances + floor[:, None, None] * np.eye(axes)))
        targets = np.einsum("kij,kj->ki", roots, (steps["mean"][:, :3] - knots.origin)[:, :axes])
        columns, level = knots.position.repeat(axes, axis=0), Level(1 / share, math.inf)
        return Linear(columns, roots.reshape(-1, axes), level, targets.ravel())
