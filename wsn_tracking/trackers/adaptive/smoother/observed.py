"""The readings of a sensor model as rows of the problem."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from ....core.arrays import Floats
from ....estimation.robust import student_weight
from ..filter.constants import FREEDOM
from ..filter.readings import Observations
from .algebra import sparse_rows
from .knots import Knots
from .path import Path
from .terms import Level, Term


class Observed(Term):
    """One source's readings, each at its step, with errors that are Student's t."""

    def __init__(
        self, knots: Knots, path: Path, anchors: Floats, scans: Sequence[tuple[int, Observations]]
    ) -> None:
        """`anchors` are their positions from the knots' origin."""
        self._path, self._anchors, self._axes = path, anchors, knots.axes
        self._steps = np.repeat([step for step, _ in scans], [len(one.rows) for _, one in scans])
        self._all = scans[0][1]._replace(
            rows=np.concatenate([one.rows for _, one in scans]),
            values=np.concatenate([one.values for _, one in scans]),
        )
        self._noise = Level(self._all.sensor.usual_std**2)
        self.weights = np.full(len(self._steps), 1 / self._noise.variance)

    def _at(self, x: Floats) -> tuple[Floats, Floats]:
        return self._all.at(self._path.positions(x)[self._steps], self._anchors)

    def residuals(self, x: Floats) -> Floats:
        return self._at(x)[0]

    def jacobian(self, x: Floats) -> csr_array:
        values = self._at(x)[1][:, : self._axes, None] * self._path.basis[self._steps, None]
        columns = self._path.columns[self._steps]
        return sparse_rows(columns.reshape(len(values), -1), values, len(x))

    def learn(self, residuals: Floats, redundancies: Floats) -> None:
        self._noise.learn(self._shares(residuals) * residuals**2, redundancies)
        self.weights = self._shares(residuals) / self._noise.variance

    def _shares(self, residuals: Floats) -> Floats:
        return student_weight(residuals**2 / self._noise.variance, FREEDOM)
