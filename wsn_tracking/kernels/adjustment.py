"""A robust fit of a few snapshots of path lengths, with some parameters that they share.

    length = (1 + scale) * distance(position + velocity * delay, anchor + shift) + offset + bias

Each snapshot's position and velocity are eliminated first, as the points are in Triggs et al.,
"Bundle Adjustment - A Modern Synthesis". The errors are Student-t, and their scale is estimated.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, log, log1p, sqrt

from . import layout

Vector = cython.typedef(cython.double[::1])
Matrix = cython.typedef(cython.double[:, ::1])
Matrices = cython.typedef(cython.double[:, :, ::1])

SLOT = cython.declare(cython.int, layout.SLOT)
DELAY = cython.declare(cython.int, layout.DELAY)
LENGTH = cython.declare(cython.int, layout.LENGTH)
GROUP = cython.declare(cython.int, layout.GROUP)
PRECISION = cython.declare(cython.int, layout.PRECISION)
ROLE = cython.declare(cython.int, layout.ROLE)
OWNER = cython.declare(cython.int, layout.OWNER)
VALUE = cython.declare(cython.int, layout.VALUE)
PRIOR_MEAN = cython.declare(cython.int, layout.PRIOR_MEAN)
STD = cython.declare(cython.int, layout.STD)
RELATIVE_STD = cython.declare(cython.int, layout.RELATIVE_STD)
ANCHOR_BIAS = cython.declare(cython.int, layout.ANCHOR_BIAS)
ALL_OFFSET = cython.declare(cython.int, layout.ALL_OFFSET)
ALL_SCALE = cython.declare(cython.int, layout.ALL_SCALE)
TAG_HEIGHT = cython.declare(cython.int, layout.TAG_HEIGHT)

_LOCAL = cython.declare(cython.int, 6)  # a snapshot's position and velocity
_MOST_ITERATIONS = cython.declare(cython.int, 30)
# These only say when to stop: the gain in cost, and the change of the scatter as a share.
_SETTLED_GAIN = cython.declare(cython.double, 0.3)
_SETTLED_SCATTER = cython.declare(cython.double, 0.02)
_FIRST_TRUST = cython.declare(cython.double, 1e-3)  # as good as none, but it keeps the rank


@cython.final
@cython.cclass
class Adjuster:
    """`readings` has a row per length; snapshot k has those from `bounds[k]` to `bounds[k + 1]`.

    The lengths of a group are adjacent and share an unknown origin; ranges have the group -1.
    `redundancy` is the number of readings less that of the unknowns, and `credit` the share of
    them that is independent. After a fit, `scatter` is the scale of the `residuals`, and
    `information` (p, p + 1) starts with what the readings say of the parameters.
    """

    readings: Matrix
    bounds: cython.long[::1]
    freedom: cython.double
    redundancy: cython.double
    credit: cython.double
    least_scatter: cython.double
    anchors: Matrix
    states: Matrix
    parameters: Matrix
    size: cython.int  # of a snapshot's unknowns, with the parameters
    rows: Matrix  # of each reading: its derivatives, then its residual
    distances: Vector
    weights: Vector
    is_suspect: Vector
    trust: cython.double
    normals: Matrices
    reduced: Matrix
    residuals = cython.declare(Vector, visibility="readonly")
    information = cython.declare(Matrix, visibility="readonly")
    scatter = cython.declare(cython.double, visibility="readonly")

    def __init__(
        self,
        readings: Matrix,
        bounds: cython.long[::1],
        freedom: cython.double,
        redundancy: cython.double,
        credit: cython.double,
        least_scatter: cython.double,
    ) -> None:
        self.readings, self.bounds, self.freedom = readings, bounds, freedom
        self.redundancy, self.credit, self.least_scatter = redundancy, credit, least_scatter
        self.distances, self.weights = np.zeros(len(readings)), np.zeros(len(readings))

    def fit(self, anchors: Matrix, states: Matrix, prior: Matrix, parameters: Matrix) -> float:
        """Move `states` (k, 6) and `parameters` to a minimum, and return the readings' cost.

        `prior` (2, 6) holds each state's mean and precision; z is counted from TAG_HEIGHT. The
        cost is the negative log-likelihood per degree of freedom, but for a constant.
        """
        i: cython.int
        count: cython.int = self.readings.shape[0]
        shared: cython.int = parameters.shape[0]
        self.anchors, self.states, self.parameters = anchors, states, parameters
        self.size = _LOCAL + shared
        self.rows, self.residuals = np.zeros((count, self.size + 1)), np.zeros(count)
        self.normals = np.zeros((states.shape[0], self.size, self.size + 1))
        self.information, self.reduced = np.zeros((2, shared, shared + 1))
        self.scatter, self.weights[:] = 1e30, 1.0
        # At first an anchor with its own parameters is placed by the track, and does not pull it.
        self.trust, self.is_suspect = 1.0, np.zeros(anchors.shape[0])
        for i in range(shared):
            if parameters[i, OWNER] >= 0:
                self.trust = _FIRST_TRUST
                self.is_suspect[cython.cast(cython.int, parameters[i, OWNER])] = 1.0
        for i in range(_MOST_ITERATIONS):
            before: cython.double = self.scatter
            self._linearise()
            self._accumulate(prior)
            is_settled: cython.bint = (
                self._step() < _SETTLED_GAIN and fabs(before / self.scatter - 1) < _SETTLED_SCATTER
            )
            if is_settled and self.trust == 1:
                break
            if is_settled or i == _MOST_ITERATIONS // 2:
                self.trust = 1.0
        self._linearise()
        cost: cython.double = 0.0
        for i in range(count):
            cost += log1p((self.residuals[i] / self.scatter) ** 2 / self.freedom)
        return log(self.scatter) + (self.freedom + 1) / 2 * cost / self.redundancy

    @cython.cfunc
    @cython.exceptval(check=False)
    def _linearise(self) -> cython.void:
        """Fill `rows` and `residuals`, and from them the scatter and the weights."""
        i: cython.int
        k: cython.int
        count: cython.int = self.readings.shape[0]
        for k in range(self.states.shape[0]):
            for i in range(self.bounds[k], self.bounds[k + 1]):
                self._differentiate(i, cython.address(self.states[k, 0]))
        start: cython.int = 0
        for i in range(1, count + 1):
            if i == count or self.readings[i, GROUP] != self.readings[start, GROUP]:
                if self.readings[start, GROUP] >= 0:
                    self._take_out_origin(start, i)
                start = i
        for _ in range(2):
            squares: cython.double = 0.0
            width: cython.double = self.freedom * self.scatter**2
            for i in range(count):
                self.residuals[i] = self.rows[i, self.size]
                self.weights[i] = (self.freedom + 1) / (width + self.residuals[i] ** 2)
                squares += self.weights[i] * self.residuals[i] ** 2
            self.scatter = max(self.scatter * sqrt(squares / self.redundancy), self.least_scatter)
        for i in range(count):
            if self.is_suspect[cython.cast(cython.int, self.readings[i, SLOT])]:
                self.weights[i] *= self.trust

    @cython.cfunc
    @cython.exceptval(check=False)
    def _differentiate(self, i: cython.int, state: cython.p_double) -> cython.void:
        j: cython.int
        p: cython.int
        role: cython.int
        slot: cython.int = cython.cast(cython.int, self.readings[i, SLOT])
        row: cython.p_double = cython.address(self.rows[i, 0])
        stretch: cython.double = 1.0
        added: cython.double = 0.0
        for j in range(3):
            row[j] = state[j] + state[3 + j] * self.readings[i, DELAY] - self.anchors[slot, j]
        for p in range(self.parameters.shape[0]):
            role = cython.cast(cython.int, self.parameters[p, ROLE])
            row[_LOCAL + p] = role > ANCHOR_BIAS or self.parameters[p, OWNER] == slot
            value: cython.double = row[_LOCAL + p] * self.parameters[p, VALUE]
            if role < ANCHOR_BIAS:
                row[role] -= value
            elif role == TAG_HEIGHT:
                row[2] += value
            elif role == ALL_SCALE:
                stretch += value
            else:
                added += value
        distance: cython.double = sqrt(row[0] ** 2 + row[1] ** 2 + row[2] ** 2 + 1e-30)
        for j in range(3):
            row[j] *= stretch / distance
            row[3 + j] = row[j] * self.readings[i, DELAY]
        for p in range(self.parameters.shape[0]):
            role = cython.cast(cython.int, self.parameters[p, ROLE])
            if role < ANCHOR_BIAS:
                row[_LOCAL + p] *= -row[role]
            elif role > ALL_OFFSET:
                row[_LOCAL + p] = distance if role == ALL_SCALE else row[2]
        self.distances[i] = distance
        row[self.size] = self.readings[i, LENGTH] - stretch * distance - added
        for j in range(self.size + 1 if self.readings[i, PRECISION] != 1 else 0):
            row[j] *= self.readings[i, PRECISION]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _take_out_origin(self, start: cython.int, end: cython.int) -> cython.void:
        """Centre a group's rows on their weighted mean."""
        i: cython.int
        j: cython.int
        total: cython.double = 0.0
        for i in range(start, end):
            total += self.weights[i]
        for j in range(self.size + 1):
            mean: cython.double = 0.0
            for i in range(start, end):
                mean += self.weights[i] * self.rows[i, j]
            for i in range(start, end):
                self.rows[i, j] -= mean / total

    @cython.cfunc
    @cython.exceptval(check=False)
    def _accumulate(self, prior: Matrix) -> cython.void:
        """Form each snapshot's normal equations, and reduce them to those of the parameters."""
        i: cython.int
        j: cython.int
        k: cython.int
        m: cython.int
        n: cython.int = self.size + 1
        self.information[:, :] = 0.0
        for k in range(self.states.shape[0]):
            N: cython.p_double = cython.address(self.normals[k, 0, 0])
            for j in range(self.size * n):
                N[j] = 0.0
            bend: cython.double = 0.0  # bounds Newton's second term, for circles that do not meet
            for i in range(self.bounds[k], self.bounds[k + 1]):
                row: cython.p_double = cython.address(self.rows[i, 0])
                slope: cython.double = sqrt(row[0] ** 2 + row[1] ** 2 + row[2] ** 2)
                bend += self.weights[i] * fabs(row[self.size]) * slope / self.distances[i] / 4
                for j in range(self.size):
                    weighted: cython.double = self.weights[i] * row[j]
                    for m in range(j, n if weighted else 0):
                        N[j * n + m] += weighted * row[m]
            for j in range(_LOCAL):
                N[j * n + j] += prior[1, j] + (bend if j < 3 else bend / 4)
                N[j * n + self.size] += prior[1, j] * (prior[0, j] - self.states[k, j])
            _eliminate(N, self.size, _LOCAL)
            for j in range(_LOCAL, self.size):
                for m in range(j, n):
                    self.information[j - _LOCAL, m - _LOCAL] += N[j * n + m]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _step(self) -> cython.double:
        """Take a Gauss-Newton step, and return twice the gain in cost that it promises."""
        j: cython.int
        k: cython.int
        shared: cython.int = self.parameters.shape[0]
        step: cython.p_double = cython.address(self.rows[0, 0])
        self.reduced[:, :] = self.information
        for j in range(shared):
            row: cython.p_double = cython.address(self.parameters[j, 0])
            variance: cython.double = row[STD] ** 2 + (row[RELATIVE_STD] * self.scatter) ** 2
            self.reduced[j, j] += 1 / (self.credit * variance)
            self.reduced[j, shared] += (row[PRIOR_MEAN] - row[VALUE]) / (self.credit * variance)
        _eliminate(cython.address(self.reduced[0, 0]), shared, shared)
        gained: cython.double = _substitute(
            cython.address(self.reduced[0, 0]), shared, shared, step + _LOCAL
        )
        excess: cython.double = 1.0  # the tangents of circles hold only so far
        for j in range(shared):
            role: cython.double = self.parameters[j, ROLE]
            if role == ALL_SCALE:
                excess = max(excess, 2 * fabs(step[_LOCAL + j]) / (1 + self.parameters[j, VALUE]))
            elif role != ANCHOR_BIAS and role != ALL_OFFSET:
                excess = max(excess, 3 * fabs(step[_LOCAL + j]) / self.distances[0])
        for j in range(shared):
            step[_LOCAL + j] /= excess
            self.parameters[j, VALUE] += step[_LOCAL + j]
        for k in range(self.states.shape[0]):
            gained += _substitute(cython.address(self.normals[k, 0, 0]), self.size, _LOCAL, step)
            reach: cython.double = 0.0
            for j in range(self.bounds[k], self.bounds[k + 1]):
                reach = max(reach, self.distances[j])
            excess = max(1.0, 2 * sqrt(step[0] ** 2 + step[1] ** 2 + step[2] ** 2) / reach)
            for j in range(_LOCAL):
                self.states[k, j] += step[j] / excess
        return gained


@cython.cfunc
@cython.exceptval(check=False)
def _eliminate(N: cython.p_double, size: cython.int, count: cython.int) -> cython.void:
    """Eliminate the first `count` unknowns from the upper triangle of [A | b] (size, size + 1)."""
    i: cython.int
    j: cython.int
    m: cython.int
    n: cython.int = size + 1
    for i in range(count):
        N[i * n + i] = max(N[i * n + i], 1e-300)
        for j in range(i + 1, size):
            factor: cython.double = N[i * n + j] / N[i * n + i]
            for m in range(j, n):
                N[j * n + m] -= factor * N[i * n + m]


@cython.cfunc
@cython.exceptval(check=False)
def _substitute(
    N: cython.p_double, size: cython.int, count: cython.int, x: cython.p_double
) -> cython.double:
    """Solve for the eliminated unknowns, given the later ones. Return their part of b' A⁻¹ b."""
    i: cython.int
    m: cython.int
    n: cython.int = size + 1
    gained: cython.double = 0.0
    for i in range(count - 1, -1, -1):
        x[i] = N[i * n + size]
        gained += x[i] * x[i] / N[i * n + i]
        for m in range(i + 1, size):
            x[i] -= N[i * n + m] * x[m]
        x[i] /= N[i * n + i]
    return gained
