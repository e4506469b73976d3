"""Positions that fit a few path lengths and a prior, by iteratively reweighted least squares."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, hypot, log1p, sqrt

from . import layout

Vector = cython.typedef(cython.double[::1])
Matrix = cython.typedef(cython.double[:, ::1])
Matrices = cython.typedef(cython.double[:, :, ::1])

SLOT = cython.declare(cython.int, layout.SLOT)
LENGTH = cython.declare(cython.int, layout.LENGTH)

_MOST_ITERATIONS = cython.declare(cython.int, 40)
_SETTLED_GAIN = cython.declare(cython.double, 1e-3)  # in cost
_EASING = cython.declare(cython.double, 4.0)  # the slack's fall in a step that still gains
_LONGEST_STEP = cython.declare(cython.double, 1 / 3.0)  # of the mean range


@cython.final
@cython.cclass
class Solver:
    """Minimises a Student-t cost of the residuals, plus a Gaussian prior on x, y and z.

    A row of `readings` is an anchor's x, y and z, the length, its variance and its group. The
    lengths of a group are adjacent and share an unknown origin; ranges have the group -1.
    `residuals` holds those of the last point that was solved for or costed, in metres.
    """

    readings: Matrix
    prior_mean: Vector
    prior_information: Matrix
    freedom: cython.double
    rows: Matrix  # of each reading: the unit vector, the distance and the weight
    residuals = cython.declare(Vector, visibility="readonly")
    normal: cython.double[9]
    pull: cython.double[3]

    def __init__(
        self,
        readings: Matrix,
        prior_mean: Vector,
        prior_information: Matrix,
        freedom: cython.double,
    ) -> None:
        self.readings, self.freedom = readings, freedom
        self.prior_mean, self.prior_information = prior_mean, prior_information
        self.rows, self.residuals = np.zeros((len(readings), 5)), np.zeros(len(readings))

    def solve(
        self, points: Matrix, slack: cython.double, costs: Vector, information: Matrices
    ) -> None:
        """Move each of `points` (k, 3) to its minimum, and give `costs` and `information` there.

        The variance `slack` is added to all readings and then taken away step by step, so that
        at a poor start not every reading looks like an outlier.
        """
        index: cython.int
        i: cython.int
        for index in range(points.shape[0]):
            point: cython.p_double = cython.address(points[index, 0])
            self._descend(point, slack)
            costs[index] = self._linearise(point, 0.0)
            for i in range(9):
                information[index, i // 3, i % 3] = self.normal[i]

    def refine(self, point: Vector, slack: cython.double) -> float:
        """Move one `point` (3,) to its minimum, and return the trace of its covariance."""
        inverse = cython.declare(cython.double[9])
        self._descend(cython.address(point[0]), slack)
        self._linearise(cython.address(point[0]), 0.0)
        _invert(self.normal, inverse)
        return inverse[0] + inverse[4] + inverse[8]

    def normal_equations(
        self, point: Vector, slack: cython.double, normal: Matrix, pull: Vector
    ) -> float:
        """Fill `normal` (3, 3) and `pull` (3,) at `point`. With no slack, return the cost."""
        i: cython.int
        cost: cython.double = self._linearise(cython.address(point[0]), slack)
        for i in range(9):
            normal[i // 3, i % 3], pull[i // 3] = self.normal[i], self.pull[i // 3]
        return cost

    def cost(self, point: Vector) -> float:
        """The negative log-posterior at `point`, but for a constant."""
        return self._linearise(cython.address(point[0]), 0.0)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _descend(self, point: cython.p_double, slack: cython.double) -> cython.void:
        i: cython.int
        step = cython.declare(cython.double[3])
        for _ in range(_MOST_ITERATIONS):
            self._linearise(point, slack)
            _solve_symmetric(self.normal, self.pull, step)
            size: cython.double = sqrt(step[0] ** 2 + step[1] ** 2 + step[2] ** 2)
            reach: cython.double = 0.0
            for i in range(self.rows.shape[0]):
                reach += self.rows[i, 3] / self.rows.shape[0]
            for i in range(3):  # the tangents of circles hold only so far
                point[i] += step[i] / max(1.0, size / (_LONGEST_STEP * reach))
            gained: cython.double = step[0] * self.pull[0] + step[1] * self.pull[1]
            gained += step[2] * self.pull[2]
            if gained < _SETTLED_GAIN and slack < self.readings[0, 4] / _EASING:
                return
            slack /= _EASING if gained > 1 else _EASING * _EASING

    @cython.cfunc
    @cython.exceptval(check=False)
    def _linearise(self, point: cython.p_double, slack: cython.double) -> cython.double:
        """Fill the normal equations at `point`, and return the cost."""
        i: cython.int
        j: cython.int
        cost: cython.double = 0.0
        for i in range(3):
            self.pull[i] = 0.0
            for j in range(3):
                self.normal[3 * i + j] = self.prior_information[i, j]
                self.pull[i] += self.prior_information[i, j] * (self.prior_mean[j] - point[j])
            cost += self.pull[i] * (self.prior_mean[i] - point[i]) / 2
        count: cython.int = self.readings.shape[0]
        for i in range(count):
            squared: cython.double = 1e-30
            for j in range(3):
                self.rows[i, j] = point[j] - self.readings[i, j]
                squared += self.rows[i, j] ** 2
            self.rows[i, 3] = sqrt(squared)
            for j in range(3):
                self.rows[i, j] /= self.rows[i, 3]
            self.residuals[i] = self.readings[i, 3] - self.rows[i, 3]
        start: cython.int = 0
        for i in range(1, count + 1):
            if i == count or self.readings[i, 5] != self.readings[start, 5]:
                cost += self._add_group(start, i, slack)
                start = i
        return cost

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_group(self, start: cython.int, end: cython.int, slack: cython.double) -> cython.double:
        i: cython.int
        j: cython.int
        k: cython.int
        has_origin: cython.bint = self.readings[start, 5] >= 0
        origin: cython.double = self._median(start, end) if has_origin else 0.0
        centre = cython.declare(cython.double[4], [0.0, 0.0, 0.0, 0.0])
        total: cython.double = 0.0
        for i in range(start, end):
            self.residuals[i] -= origin
            width: cython.double = self.freedom * (self.readings[i, 4] + slack)
            self.rows[i, 4] = (self.freedom + 1) / (width + self.residuals[i] ** 2)
            total += self.rows[i, 4]
        for i in range(start, end if has_origin else start):
            for j in range(3):
                centre[j] += self.rows[i, 4] * self.rows[i, j] / total
            centre[3] += self.rows[i, 4] * self.residuals[i] / total
        cost: cython.double = 0.0
        for i in range(start, end):
            self.residuals[i] -= centre[3]
            residual: cython.double = self.residuals[i]
            weight: cython.double = self.rows[i, 4]
            if slack == 0:
                cost += log1p(residual**2 / (self.freedom * self.readings[i, 4]))
            # Newton's second term, where it is positive: circles that do not meet need it.
            bend: cython.double = 0.0 if has_origin else weight * max(-residual, 0.0)
            bend /= self.rows[i, 3]
            for j in range(3):
                slope: cython.double = weight * (self.rows[i, j] - centre[j])
                self.pull[j] += slope * residual
                self.normal[4 * j] += bend
                for k in range(3):
                    self.normal[3 * j + k] += slope * (self.rows[i, k] - centre[k])
                    self.normal[3 * j + k] -= bend * self.rows[i, j] * self.rows[i, k]
        return cost * (self.freedom + 1) / 2

    @cython.cfunc
    @cython.exceptval(check=False)
    def _median(self, start: cython.int, end: cython.int) -> cython.double:
        """The residual nearest to all the others, or for a pair their mean."""
        i: cython.int
        j: cython.int
        best: cython.double = -1.0
        median: cython.double = (self.residuals[start] + self.residuals[end - 1]) / 2
        for i in range(start, end if end - start > 2 else start):
            spread: cython.double = 0.0
            for j in range(start, end):
                spread += fabs(self.residuals[i] - self.residuals[j])
            if best < 0 or spread < best:
                best, median = spread, self.residuals[i]
        return median


def add_linear_fixes(
    states: Matrix,
    readings: Matrix,
    bounds: cython.long[::1],
    anchors: Matrix,
    offset: cython.double,
    scale: cython.double,
    damping: cython.double,
    least: cython.double,
) -> None:
    """Add to each snapshot's x and y where its ranges put it, for tables like an `Adjuster`'s.

    The direction from the anchors' centre is the linear solution, with `damping`. Its length is the
    weak part of that, and is taken from the mean square range instead. `least` keeps it finite.
    """
    i: cython.int
    k: cython.int
    for k in range(states.shape[0]):
        count: cython.double = bounds[k + 1] - bounds[k]
        centre_x: cython.double = 0.0
        centre_y: cython.double = 0.0
        for i in range(bounds[k], bounds[k + 1]):
            centre_x += anchors[cython.cast(cython.int, readings[i, SLOT]), 0] / count
            centre_y += anchors[cython.cast(cython.int, readings[i, SLOT]), 1] / count
        normal = cython.declare(cython.double[9], [damping, 0, 0, 0, damping, 0, 0, 0, 1])
        pull = cython.declare(cython.double[3], [0, 0, 0])
        step = cython.declare(cython.double[3])
        square: cython.double = 0.0
        for i in range(bounds[k], bounds[k + 1]):
            x: cython.double = anchors[cython.cast(cython.int, readings[i, SLOT]), 0] - centre_x
            y: cython.double = anchors[cython.cast(cython.int, readings[i, SLOT]), 1] - centre_y
            excess: cython.double = x * x + y * y - ((readings[i, LENGTH] - offset) / scale) ** 2
            normal[0], normal[1], normal[4] = (
                normal[0] + x * x,
                normal[1] + x * y,
                normal[4] + y * y,
            )
            pull[0], pull[1] = pull[0] + x * excess / 2, pull[1] + y * excess / 2
            square -= excess / count
        _solve_symmetric(normal, pull, step)
        stretch: cython.double = sqrt(max(square, 0.0)) / (hypot(step[0], step[1]) + least)
        states[k, 0] += centre_x + stretch * step[0]
        states[k, 1] += centre_y + stretch * step[1]


def planar_normal(offsets: Matrix, has_origin: cython.bint) -> tuple[float, float, float]:
    """xx, xy and yy of H'H, for lengths to a tag at `offsets` (n, 3) from its anchors."""
    i: cython.int
    count: cython.int = offsets.shape[0]
    sums = cython.declare(cython.double[5], [0, 0, 0, 0, 0])
    for i in range(count):
        length: cython.double = hypot(offsets[i, 0], hypot(offsets[i, 1], offsets[i, 2])) + 1e-30
        x: cython.double = offsets[i, 0] / length
        y: cython.double = offsets[i, 1] / length
        sums[:] = [sums[0] + x * x, sums[1] + x * y, sums[2] + y * y, sums[3] + x, sums[4] + y]
    share: cython.double = has_origin / max(count, 1.0)
    x, y = sums[3], sums[4]
    return sums[0] - share * x * x, sums[1] - share * x * y, sums[2] - share * y * y


def information_of(covariance: Matrix, factor: cython.double, jitter: cython.double) -> Matrix:
    """The inverse of `factor` times the first three rows and columns, with `jitter` added."""
    i: cython.int
    block = cython.declare(cython.double[9])
    inverse: Matrix = np.empty((3, 3))
    for i in range(9):
        block[i] = factor * covariance[i // 3, i % 3] + jitter * (i % 4 == 0)
    _invert(block, cython.address(inverse[0, 0]))
    return inverse


@cython.cfunc
@cython.exceptval(check=False)
def _invert(A: cython.p_double, inverse: cython.p_double) -> cython.void:
    i: cython.int
    units = cython.declare(cython.double[5], [0.0, 0.0, 1.0, 0.0, 0.0])
    for i in range(3):
        _solve_symmetric(A, cython.address(units[2 - i]), inverse + 3 * i)


@cython.cfunc
@cython.exceptval(check=False)
def _solve_symmetric(A: cython.p_double, b: cython.p_double, x: cython.p_double) -> cython.void:
    """Solve A x = b for a positive definite A (3, 3), as L D L'."""
    l10: cython.double = A[1] / A[0]
    l20: cython.double = A[2] / A[0]
    d1: cython.double = max(A[4] - l10 * A[1], 1e-14 * A[4])
    l21: cython.double = (A[5] - l20 * A[1]) / d1
    d2: cython.double = max(A[8] - l20 * A[2] - l21 * l21 * d1, 1e-14 * A[8])
    y1: cython.double = b[1] - l10 * b[0]
    x[2] = (b[2] - l20 * b[0] - l21 * y1) / d2
    x[1] = y1 / d1 - l21 * x[2]
    x[0] = b[0] / A[0] - l10 * x[1] - l20 * x[2]
