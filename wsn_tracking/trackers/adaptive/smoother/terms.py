"""The parts of a least-squares problem, and the variances that they learn."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse import csr_array

from ....core.arrays import Floats, Indices
from . import constants
from .algebra import sparse_rows


class Level:
    """A variance component, learned from `guess` on; with a `weight` of infinity it stays.

    MacKay, "Bayesian interpolation": the squares over the number of well-determined parameters.
    `variance` may have one value for each row.
    """

    def __init__(self, guess: float | Floats, weight: float = constants.GUESS_WEIGHT) -> None:
        self.variance = self.guess = guess
        self.weight = weight

    def learn(self, squares: Floats, redundancies: Floats) -> None:
        """Take the squared residuals, and the share of each that the fit did not absorb."""
        excess = (squares / self.guess).sum() - redundancies.sum()
        self.variance = self.guess * (1 + excess / (redundancies.sum() + self.weight))


class LocalLevel(Level):
    """A variance that changes along the track, and is at `least` so much in each interval.

    Each interval has the same number of adjacent rows.
    """

    def __init__(self, guess: float, least: Floats, rows_each: int) -> None:
        super().__init__(guess, constants.DENSITY_WEIGHT)
        self._least, self._rows_each = least, rows_each
        self.local: Floats = np.maximum(guess, least)
        self.variance = self.local.repeat(rows_each)

    def learn(self, squares: Floats, redundancies: Floats) -> None:
        super().learn(squares, redundancies)
        sums, counts = (
            np.append(0.0, one.reshape(-1, self._rows_each).sum(axis=1).cumsum())
            for one in (squares, redundancies + 1e-9)
        )
        middles = (counts[1:] + counts[:-1]) / 2
        starts = np.clip(middles - constants.LOCAL_SPAN, 0, counts[:-1])
        ends = np.clip(middles + constants.LOCAL_SPAN, counts[1:], counts[-1])
        within = np.interp(ends, counts, sums) - np.interp(starts, counts, sums)
        weight = constants.LOCAL_WEIGHT
        local = (within + weight * self.variance) / (ends - starts + weight)
        # Levels that are too high or low on the whole would press on the size of the track.
        is_free = local > self._least
        local *= (np.diff(sums) / local) @ is_free / (np.diff(counts) @ is_free + 1e-300)
        self.local = np.maximum(local, self._least)
        self.variance = self.local.repeat(self._rows_each)


class Term(ABC):
    """Rows of the problem, which minimises the sum of `weights` times squared residuals."""

    weights: Floats
    learns = True

    @abstractmethod
    def residuals(self, x: Floats) -> Floats:
        """Measured less modelled."""

    @abstractmethod
    def jacobian(self, x: Floats) -> csr_array:
        """That of the model."""

    @abstractmethod
    def learn(self, residuals: Floats, redundancies: Floats) -> None:
        """Set the `weights` anew, after a fit."""


class Linear(Term):
    """The sums of `values` (n, k) times the unknowns in `columns` are `targets`, give or take."""

    def __init__(
        self, columns: Indices, values: Floats | float, level: Level, targets: Floats | float = 0.0
    ) -> None:
        self._columns, self._values = columns, np.broadcast_to(values, columns.shape).copy()
        self.level, self._targets, self.learns = level, targets, bool(np.isfinite(level.weight))
        self.weights = np.ones(len(columns)) / level.variance
        self._matrix: csr_array | None = None

    def residuals(self, x: Floats) -> Floats:
        residuals: Floats = self._targets - self.jacobian(x) @ x
        return residuals

    def jacobian(self, x: Floats) -> csr_array:
        if self._matrix is None:
            self._matrix = sparse_rows(self._columns, self._values, len(x))
        return self._matrix

    def learn(self, residuals: Floats, redundancies: Floats) -> None:
        self.level.learn(residuals**2, redundancies)
        self.weights = np.ones(len(residuals)) / self.level.variance


def near_zero(columns: Indices, level: Level) -> Linear:
    """The prior of these unknowns."""
    return Linear(columns.reshape(-1, 1), 1.0, level)
