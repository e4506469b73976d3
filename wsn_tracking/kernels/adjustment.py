"""A robust fit of a few snapshots of path lengths, with some parameters that they share.

    length = (1 + scale) * distance(position + velocity * delay, anchor + shift) + offset + bias

Each snapshot's position and velocity are eliminated first, as the points are in Triggs et al.,
"Bundle Adjustment - A Modern Synthesis". The errors are Student-t, and their scale is estimated.

Four snapshots make a block, and lie along the last axis, so each inner loop runs over those four.
A *line* holds one reading of each; where a snapshot has no more, it is one with no weight.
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
# A line has a reading's columns, and then these.
_ANCHOR = cython.declare(cython.int, layout.PRECISION + 1)  # x, y and z
_DISTANCE = cython.declare(cython.int, layout.PRECISION + 4)
_WEIGHT = cython.declare(cython.int, layout.PRECISION + 5)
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
    them that is independent. After a fit, `scatter` is the scale of the residuals.
    """

    readings: Matrix
    bounds: cython.long[::1]
    freedom: cython.double
    redundancy: cython.double
    credit: cython.double
    least_scatter: cython.double
    states: Matrix
    parameters: Matrix
    size: cython.int  # of a snapshot's unknowns, with the parameters
    depth: cython.int  # the lines of a block
    places: cython.int[:, ::1]  # of each reading: its line, and its snapshot within the block
    lines: Matrices
    rows: Matrices  # of each line: its derivatives, then its residual
    weights: Vector
    is_suspect: Vector  # by reading
    trust: cython.double
    normals: Matrices  # of each block
    steps: Matrix
    reduced: Matrix
    residuals: Vector
    information: Matrix  # the upper triangle of the parameters' normal equations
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
        i: cython.int
        j: cython.int
        k: cython.int
        self.readings, self.bounds, self.freedom = readings, bounds, freedom
        self.redundancy, self.credit, self.least_scatter = redundancy, credit, least_scatter
        self.weights, self.is_suspect, self.residuals = np.zeros((3, len(readings)))
        self.places = np.zeros((len(readings), 2), np.intc)
        for k in range(len(bounds) - 1):
            self.depth = max(self.depth, bounds[k + 1] - bounds[k])
        self.lines = np.zeros(((len(bounds) + 2) // 4 * self.depth, _WEIGHT + 1, 4))
        for k in range(len(bounds) - 1):
            for i in range(bounds[k], bounds[k + 1]):
                self.places[i, 0], self.places[i, 1] = k // 4 * self.depth + i - bounds[k], k % 4
                for j in range(_ANCHOR):
                    self._line(i)[4 * j] = readings[i, j]
        self.size = -1

    @cython.cfunc
    def _make_room(self, size: cython.int) -> cython.void:
        self.rows = np.zeros((self.lines.shape[0], size + 1, 4))
        self.normals = np.zeros((self.lines.shape[0] // self.depth, size * (size + 1), 4))
        self.steps, self.size = np.zeros((size, 4)), size
        self.information = np.zeros((size - _LOCAL, size - _LOCAL + 1))
        self.reduced = np.zeros((size - _LOCAL, size - _LOCAL + 1))

    @cython.cfunc
    @cython.exceptval(check=False)
    def _line(self, i: cython.int) -> cython.p_double:
        """A reading's columns, which are four apart."""
        return cython.address(self.lines[self.places[i, 0], 0, self.places[i, 1]])

    @cython.cfunc
    @cython.exceptval(check=False)
    def _row(self, i: cython.int) -> cython.p_double:
        """Its derivatives and its residual, likewise."""
        return cython.address(self.rows[self.places[i, 0], 0, self.places[i, 1]])

    def fit(self, anchors: Matrix, states: Matrix, prior: Matrix, parameters: Matrix) -> float:
        """Move `states` (k, 6) and `parameters` to a minimum, and return the readings' cost.

        `prior` (2, 6) holds each state's mean and precision; z is counted from TAG_HEIGHT. The
        cost is the negative log-likelihood per degree of freedom, but for a constant.
        """
        i: cython.int
        j: cython.int
        count: cython.int = self.readings.shape[0]
        shared: cython.int = parameters.shape[0]
        self.states, self.parameters = states, parameters
        if self.size != _LOCAL + shared:
            self._make_room(_LOCAL + shared)
        self.scatter, self.weights[:] = 1e30, 1.0
        # At first an anchor with its own parameters is placed by the track, and does not pull it.
        self.trust, self.is_suspect[:] = 1.0, 0.0
        for j in range(shared):
            for i in range(count if parameters[j, OWNER] >= 0 else 0):
                self.trust = _FIRST_TRUST
                self.is_suspect[i] += self.readings[i, SLOT] == parameters[j, OWNER]
        for i in range(count):
            slot: cython.int = cython.cast(cython.int, self.readings[i, SLOT])
            for j in range(3):
                self._line(i)[4 * (_ANCHOR + j)] = anchors[slot, j]
        for i in range(_MOST_ITERATIONS):
            before: cython.double = self.scatter
            self._linearise()
            self._accumulate(cython.address(prior[0, 0]))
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

    def results(self) -> tuple:
        """Of the last fit: the residuals, and what the readings say (p, p) of the parameters."""
        i: cython.int
        j: cython.int
        shared: cython.int = self.size - _LOCAL
        residuals, information = np.empty(self.residuals.shape[0]), np.empty((shared, shared))
        errors: Vector = residuals
        both_halves: Matrix = information
        errors[:] = self.residuals
        for i in range(shared):
            for j in range(i, shared):
                both_halves[i, j] = both_halves[j, i] = self.information[i, j]
        return residuals, information

    @cython.cfunc
    @cython.exceptval(check=False)
    def _linearise(self) -> cython.void:
        """Fill `rows` and `residuals`, and from them the scatter and the weights."""
        i: cython.int
        k: cython.int
        count: cython.int = self.readings.shape[0]
        states = cython.declare(cython.double[24])
        for k in range(self.normals.shape[0]):
            self._gather_states(k, states)
            for i in range(k * self.depth, (k + 1) * self.depth):
                self._differentiate(i, states)
        start: cython.int = 0
        for i in range(1, count + 1):
            if i == count or self.readings[i, GROUP] != self.readings[start, GROUP]:
                if self.readings[start, GROUP] >= 0:
                    self._take_out_origin(start, i)
                start = i
        for i in range(count):
            self.residuals[i] = self._row(i)[4 * self.size]
        self._reweigh()
        self._reweigh()
        for i in range(count):
            self.weights[i] *= self.trust if self.is_suspect[i] else 1.0
            self._line(i)[4 * _WEIGHT] = self.weights[i]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _reweigh(self) -> cython.void:
        f: cython.int
        residuals: cython.p_double = cython.address(self.residuals[0])
        weights: cython.p_double = cython.address(self.weights[0])
        most: cython.double = self.freedom + 1
        width: cython.double = self.freedom * self.scatter**2
        squares: cython.double = 0.0
        for f in range(self.readings.shape[0]):
            weights[f] = most / (width + residuals[f] ** 2)
        for f in range(self.readings.shape[0]):
            squares += weights[f] * residuals[f] ** 2
        self.scatter = max(self.scatter * sqrt(squares / self.redundancy), self.least_scatter)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _gather_states(self, block: cython.int, states: cython.p_double) -> cython.void:
        i: cython.int
        for i in range(4 * _LOCAL):
            states[i] = self.states[min(4 * block + i % 4, self.states.shape[0] - 1), i // 4]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _differentiate(self, index: cython.int, states: cython.p_double) -> cython.void:
        j: cython.int
        p: cython.int
        f: cython.int
        role: cython.int
        line: cython.p_double = cython.address(self.lines[index, 0, 0])
        row: cython.p_double = cython.address(self.rows[index, 0, 0])
        slots, delays, distances = line + 4 * SLOT, line + 4 * DELAY, line + 4 * _DISTANCE
        stretch: cython.double = 1.0
        added = cython.declare(cython.double[4], [0, 0, 0, 0])
        for j in range(3):
            anchor: cython.p_double = line + 4 * (_ANCHOR + j)
            for f in range(4):
                row[4 * j + f] = states[4 * j + f] + states[12 + 4 * j + f] * delays[f] - anchor[f]
        for p in range(self.parameters.shape[0]):
            role = cython.cast(cython.int, self.parameters[p, ROLE])
            owner: cython.double = self.parameters[p, OWNER]
            value: cython.double = self.parameters[p, VALUE]
            own: cython.p_double = row + 4 * (_LOCAL + p)
            others: cython.double = role > ANCHOR_BIAS
            for f in range(4):
                own[f] = 1.0 if slots[f] == owner else others
            if role == ALL_SCALE:
                stretch += value
                continue
            changed: cython.p_double = added
            if role < ANCHOR_BIAS:
                changed, value = row + 4 * role, -value
            elif role == TAG_HEIGHT:
                changed = row + 8
            for f in range(4):
                changed[f] += own[f] * value
        residuals: cython.p_double = row + 4 * self.size
        lengths, precisions = line + 4 * LENGTH, line + 4 * PRECISION
        for f in range(4):
            distances[f] = sqrt(row[f] ** 2 + row[4 + f] ** 2 + row[8 + f] ** 2 + 1e-30)
            residuals[f] = lengths[f] - stretch * distances[f] - added[f]
            added[f] = stretch / distances[f]
        for j in range(3):
            for f in range(4):
                row[4 * j + f] *= added[f]
                row[12 + 4 * j + f] = row[4 * j + f] * delays[f]
        for p in range(self.parameters.shape[0]):
            role, own = cython.cast(cython.int, self.parameters[p, ROLE]), row + 4 * (_LOCAL + p)
            if role < ANCHOR_BIAS:
                for f in range(4):
                    own[f] *= -row[4 * role + f]
            elif role > ALL_OFFSET:
                changed = distances if role == ALL_SCALE else row + 8
                for f in range(4):
                    own[f] = changed[f]
        for j in range(self.size + 1):
            for f in range(4):
                row[4 * j + f] *= precisions[f]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _take_out_origin(self, start: cython.int, end: cython.int) -> cython.void:
        """Centre a group's rows on their weighted mean."""
        i: cython.int
        j: cython.int
        total: cython.double = 0.0
        apart: cython.int = 4 * self.rows.shape[1]
        for i in range(start, end):
            total += self.weights[i]
        for j in range(self.size + 1):
            column: cython.p_double = self._row(start) + 4 * j
            mean: cython.double = 0.0
            for i in range(end - start):
                mean += self.weights[start + i] * column[i * apart]
            mean /= total
            for i in range(end - start):
                column[i * apart] -= mean

    @cython.cfunc
    @cython.exceptval(check=False)
    def _accumulate(self, prior: cython.p_double) -> cython.void:
        """Form each snapshot's normal equations, and reduce them to those of the parameters."""
        i: cython.int
        j: cython.int
        k: cython.int
        m: cython.int
        f: cython.int
        n: cython.int = self.size + 1
        states = cython.declare(cython.double[24])
        # These bound Newton's second term, for circles that do not meet.
        bends = cython.declare(cython.double[4])
        self.information[:, :] = 0.0
        for k in range(self.normals.shape[0]):
            N: cython.p_double = cython.address(self.normals[k, 0, 0])
            for j in range(4 * self.size * n):
                N[j] = 0.0
            bends[:] = [0, 0, 0, 0]
            for i in range(k * self.depth, (k + 1) * self.depth):
                self._add_line(i, N, bends)
            self._gather_states(k, states)
            for j in range(_LOCAL):
                share: cython.double = 1.0 if j < 3 else 0.25
                diagonal, pull = N + 4 * (j * n + j), N + 4 * (j * n + self.size)
                for f in range(4):
                    diagonal[f] += prior[_LOCAL + j] + share * bends[f]
                    pull[f] += prior[_LOCAL + j] * (prior[j] - states[4 * j + f])
            _eliminate(N, 4, self.size, _LOCAL)
            for i in range(min(4, self.states.shape[0] - 4 * k)):
                for j in range(_LOCAL, self.size):
                    for m in range(j, n):
                        self.information[j - _LOCAL, m - _LOCAL] += N[4 * (j * n + m) + i]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_line(
        self, index: cython.int, N: cython.p_double, bends: cython.p_double
    ) -> cython.void:
        j: cython.int
        m: cython.int
        f: cython.int
        size: cython.int = self.size
        row: cython.p_double = cython.address(self.rows[index, 0, 0])
        weights: cython.p_double = cython.address(self.lines[index, _WEIGHT, 0])
        distances: cython.p_double = cython.address(self.lines[index, _DISTANCE, 0])
        weighted = cython.declare(cython.double[4])
        for f in range(4):
            slope: cython.double = sqrt(row[f] ** 2 + row[4 + f] ** 2 + row[8 + f] ** 2)
            bends[f] += weights[f] * fabs(row[4 * size + f]) * slope / distances[f] / 4
        for j in range(size):
            for f in range(4):
                weighted[f] = weights[f] * row[4 * j + f]
            for m in range(j, size + 1):
                for f in range(4):
                    N[4 * m + f] += weighted[f] * row[4 * m + f]
            N += 4 * (size + 1)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _step(self) -> cython.double:
        """Take a Gauss-Newton step, and return twice the gain in cost that it promises."""
        j: cython.int
        k: cython.int
        shared: cython.int = self.parameters.shape[0]
        step: cython.p_double = cython.address(self.rows[0, 0, 0])
        gains = cython.declare(cython.double[4])
        self.reduced[:, :] = self.information
        for j in range(shared):
            row: cython.p_double = cython.address(self.parameters[j, 0])
            variance: cython.double = row[STD] ** 2 + (row[RELATIVE_STD] * self.scatter) ** 2
            self.reduced[j, j] += 1 / (self.credit * variance)
            self.reduced[j, shared] += (row[PRIOR_MEAN] - row[VALUE]) / (self.credit * variance)
        _eliminate(cython.address(self.reduced[0, 0]), 1, shared, shared)
        _substitute(cython.address(self.reduced[0, 0]), 1, shared, shared, step, gains)
        gained: cython.double = gains[0]
        excess: cython.double = 1.0  # the tangents of circles hold only so far
        for j in range(shared):
            role: cython.double = self.parameters[j, ROLE]
            if role == ALL_SCALE:
                excess = max(excess, 2 * fabs(step[j]) / (1 + self.parameters[j, VALUE]))
            elif role != ANCHOR_BIAS and role != ALL_OFFSET:
                excess = max(excess, 3 * fabs(step[j]) / self.lines[0, _DISTANCE, 0])
        for j in range(shared):
            self.parameters[j, VALUE] += step[j] / excess
            for k in range(4):
                self.steps[_LOCAL + j, k] = step[j] / excess
        step = cython.address(self.steps[0, 0])
        for k in range(self.states.shape[0]):
            if k % 4 == 0:
                N: cython.p_double = cython.address(self.normals[k // 4, 0, 0])
                _substitute(N, 4, self.size, _LOCAL, step, gains)
            gained += gains[k % 4]
            self._move(k, step + k % 4)
        return gained

    @cython.cfunc
    @cython.exceptval(check=False)
    def _move(self, k: cython.int, step: cython.p_double) -> cython.void:
        """Move a snapshot by no more than half of its longest range."""
        j: cython.int
        reach: cython.double = 0.0
        for j in range(self.bounds[k], self.bounds[k + 1]):
            reach = max(reach, self._line(j)[4 * _DISTANCE])
        length: cython.double = sqrt(step[0] ** 2 + step[4] ** 2 + step[8] ** 2)
        for j in range(_LOCAL):
            self.states[k, j] += step[4 * j] / max(1.0, 2 * length / reach)


@cython.cfunc
@cython.exceptval(check=False)
def _eliminate(
    N: cython.p_double, systems: cython.int, size: cython.int, count: cython.int
) -> cython.void:
    """Eliminate the first `count` unknowns from the upper triangles of [A | b].

    `N` has the shape (size, size + 1, systems), for up to four systems.
    """
    i: cython.int
    j: cython.int
    m: cython.int
    f: cython.int
    factors = cython.declare(cython.double[4])
    for i in range(count):
        pivot: cython.p_double = N + systems * i * (size + 1)
        for f in range(systems):
            pivot[systems * i + f] = max(pivot[systems * i + f], 1e-300)
        for j in range(i + 1, size):
            row: cython.p_double = N + systems * j * (size + 1)
            for f in range(systems):
                factors[f] = pivot[systems * j + f] / pivot[systems * i + f]
            for m in range(j, size + 1):
                for f in range(systems):
                    row[systems * m + f] -= factors[f] * pivot[systems * m + f]


@cython.cfunc
@cython.exceptval(check=False)
def _substitute(
    N: cython.p_double,
    systems: cython.int,
    size: cython.int,
    count: cython.int,
    x: cython.p_double,
    gains: cython.p_double,
) -> cython.void:
    """Solve for the eliminated unknowns, given the later ones. `gains` is their b' A⁻¹ b."""
    i: cython.int
    m: cython.int
    f: cython.int
    for f in range(systems):
        gains[f] = 0.0
    for i in range(count - 1, -1, -1):
        row: cython.p_double = N + systems * i * (size + 1)
        own: cython.p_double = x + systems * i
        for f in range(systems):
            own[f] = row[systems * size + f]
            gains[f] += own[f] * own[f] / row[systems * i + f]
        for m in range(i + 1, size):
            for f in range(systems):
                own[f] -= row[systems * m + f] * x[systems * m + f]
        for f in range(systems):
            own[f] /= row[systems * i + f]
