"""The path lengths as rows of the problem, with the engine's model of outliers."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import convolve1d
from scipy.sparse import csr_array

from ....core.arrays import Floats, Indices
from ....estimation.robust import robust_std
from ..filter import constants as engine
from ..filter.readings import NO_GROUP
from . import constants
from .algebra import NormalEquations, sparse_rows
from .knots import Knots
from .path import Path
from .site_errors import SiteErrors
from .terms import Level, Term


class Lengths(Term):
    """length = (1 + scale) distance + the site's errors + noise, + the origin of its group.

    The origins are eliminated, by taking each group's weighted mean from it. `moves` (k, 3), if
    given, are the columns of the corrections to the anchors in `errors.rows`.
    """

    def __init__(
        self, knots: Knots, path: Path, errors: SiteErrors, positions: Floats, moves: Indices | None
    ) -> None:
        readings = knots.readings
        self._path, self._errors, self._knots = path, errors, knots
        self.steps: Indices = readings["step"].astype(int)
        self._basis = path.basis[self.steps]
        self._lengths, self._positions = readings["length"], positions[readings["row"].astype(int)]
        self._moves = None if moves is None else moves[errors.anchors]
        self.is_grouped = readings["group"] != NO_GROUP
        is_new = (np.diff(readings["group"]) != 0) | (np.diff(self.steps) != 0)
        self._groups = np.append(0, np.cumsum(is_new))
        self._by_anchor = np.argsort(errors.anchors, kind="stable")
        self._relative = readings["white"]
        self.noise = Level(knots.guesses.noise)
        self.inliers = np.ones(len(readings))
        self.weights = 1 / self._variances()
        self._columns = np.hstack(
            [
                path.columns[self.steps].reshape(len(readings), -1),
                errors.columns,
                *([] if self._moves is None else [self._moves]),
            ]
        )
        self._seen: tuple[Floats, Floats, Floats, Floats] | None = None

    def _variances(self) -> Floats:
        unmodelled = self._errors.gauss_markov.level.variance * ~self._errors.has_slot
        least = constants.LEAST_NOISE * self._knots.guesses.noise
        variances = max(self.noise.variance, least) * self._relative + unmodelled
        return variances + self._path.slack()[self.steps]

    def offsets(self, x: Floats) -> Floats:
        """Of the tag from each reading's anchor (n, 3)."""
        offsets = self._path.positions(x)[self.steps] - self._positions
        return offsets if self._moves is None else offsets - x[self._moves]

    def _model(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        if self._seen is None or self._seen[0] is not x:
            self._seen = (x, *self._errors.model(x, self.offsets(x)))
        return self._seen[1:]

    def _values(self, gradients: Floats, factors: Floats) -> Floats:
        track = gradients[:, : self._knots.axes, None] * self._basis[:, None]
        moves = [] if self._moves is None else [-gradients]
        return np.hstack([track.reshape(len(track), -1), factors, *moves])

    def _shares(self) -> Floats:
        """Each reading's in the mean of its group."""
        return (
            self.is_grouped * self.weights / np.bincount(self._groups, self.weights)[self._groups]
        )

    def centred(self, values: Floats) -> Floats:
        """Less the weighted mean of each one's group."""
        if not self.is_grouped.any():
            return values
        return values - np.bincount(self._groups, self._shares() * values)[self._groups]

    def residuals(self, x: Floats) -> Floats:
        return self.centred(self._lengths - self._model(x)[0])

    def jacobian(self, x: Floats) -> csr_array:
        J = sparse_rows(self._columns, self._values(*self._model(x)[1:]), len(x))
        if not self.is_grouped.any():
            return J
        groups, count = self._groups[:, None], self._groups[-1] + 1
        means = sparse_rows(groups, self._shares(), count).T.tocsr() @ J
        return J - means[self._groups]

    def volume_gradient(self, x: Floats, J: csr_array, normal: NormalEquations) -> Floats:
        """That of half the log-determinant of the track's information.

        The likeliest single track would bend the site's errors so as to be small and smooth. This
        term integrates the track out instead. Barfoot, Forbes and Yoon, "Exactly sparse Gaussian
        variational inference with application to derivative-free batch nonlinear state estimation".
        """
        axes, count = self._knots.axes, len(self.steps)
        links = normal.links(J, self._columns[:, : 4 * axes]).reshape(count, axes, 4)
        shifts = np.zeros((count, 3))
        shifts[:, :axes] = np.einsum("nak,nk->na", links, self._basis) * self.weights[:, None]
        step = constants.PROBE * math.sqrt(self._knots.guesses.noise)
        here, there = self._model(x)[1:], self._errors.model(x, self.offsets(x) + step * shifts)[1:]
        changes = self._values(there[0] - here[0], there[1] - here[1]) / step
        return np.bincount(self._columns.ravel(), changes.ravel(), len(x)).astype(float)

    def begin(self, x: Floats) -> None:
        """Set the first weights. The site's errors are not known yet, and are no outliers."""
        anchors, order = self._errors.anchors, self._by_anchor
        ends = np.cumsum(np.bincount(anchors))[:-1]
        for _ in range(1 + 2 * self.is_grouped.any()):
            residuals = self.residuals(x)
            medians = np.array([np.median(one) for one in np.split(residuals[order], ends)])
            residuals = self.centred(residuals - medians[anchors])
            variances = np.maximum(self._variances(), robust_std(residuals) ** 2)
            self._weigh(residuals / np.sqrt(variances), variances)

    def learn(self, residuals: Floats, redundancies: Floats) -> None:
        redundancies = np.maximum(redundancies - self._shares(), 0.0)
        variances = self._variances()
        share = self.noise.variance / variances
        self.noise.learn(self.inliers * residuals**2 * share, self.inliers * redundancies)
        variances = self._variances()
        studentised = residuals / np.sqrt(
            variances * np.maximum(redundancies, constants.LEAST_REDUNDANCY)
        )
        self._weigh(studentised, variances)

    def _weigh(self, z: Floats, variances: Floats) -> None:
        """A Gaussian and a skewed Cauchy tail, likelier amid the anchor's other outliers."""
        reach = constants.OUTLIER_NEIGHBOURS
        neighbours = np.repeat([1.0, 0.0, 1.0], [reach, 1, reach]) / (2 * reach + 1)
        rates = np.empty(len(z))
        rates[self._by_anchor] = convolve1d(1 - self.inliers[self._by_anchor], neighbours)
        rates = np.maximum(rates, engine.OUTLIER_PROBABILITY)
        width = engine.OUTLIER_WIDTH
        tail = (
            (1 + engine.NLOS_SKEW * ~self.is_grouped * np.sign(z))
            * width
            / (math.pi * (width**2 + z**2))
        )
        core = (1 - rates) * np.exp(-(z**2) / 2) / math.sqrt(math.tau)
        self.inliers = core / (core + rates * tail)
        self.weights = (self.inliers + (1 - self.inliers) * 2 / (width**2 + z**2)) / variances
