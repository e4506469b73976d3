"""Error maps: kernel regression at several widths, each shrunk towards the wider one."""

import cython
import numpy as np
from cython.cimports.libc.math import floor, log, pi, sqrt

Matrix = cython.typedef(cython.double[:, ::1])
Long = cython.typedef(cython.longlong)

SIDE = 1 << 20  # buckets along each axis of a key, whose highest digit is the anchor's row
_SIDE = cython.declare(Long, SIDE)
_CACHED = cython.declare(Long, 1 << 17)  # nodes


@cython.final
@cython.cclass
class Level:
    """Tallies (n, 5), sorted by the `keys` of their buckets, whose side is the kernel's `radius`.

    A tally is x, y, a weight, and that weight times the mean error and times the mean square.
    """

    keys: Long[::1]
    tallies: Matrix
    radius: cython.double

    def __init__(self, keys: np.ndarray, tallies: np.ndarray, radius: float) -> None:
        self.keys, self.tallies, self.radius = keys, tallies, radius

    @cython.cfunc
    @cython.exceptval(check=False)
    def add_up(
        self, row: Long, x: cython.double, y: cython.double, sums: cython.p_double
    ) -> cython.void:
        """The last three columns, weighed by nearness."""
        line: Long
        column: Long = cython.cast(Long, floor(x / self.radius)) + _SIDE // 2
        middle: Long = cython.cast(Long, floor(y / self.radius)) + _SIDE // 2
        sums[0] = sums[1] = sums[2] = 0.0
        for line in range(middle - 1, middle + 2):
            first: Long = (row * _SIDE + line) * _SIDE + column - 1
            at: cython.Py_ssize_t = 0
            end: cython.Py_ssize_t = self.keys.shape[0]
            while at < end:
                if self.keys[(at + end) // 2] < first:
                    at = (at + end) // 2 + 1
                else:
                    end = (at + end) // 2
            while at < self.keys.shape[0] and self.keys[at] <= first + 2:
                one: cython.p_double = cython.address(self.tallies[at, 0])
                near: cython.double = 1 - ((one[0] - x) ** 2 + (one[1] - y) ** 2) / self.radius**2
                if near > 0:
                    near *= near * near
                    sums[0] += near * one[2]
                    sums[1] += near * one[3]
                    sums[2] += near * one[4]
                at += 1

    def sums(self, rows: Long[::1], places: Matrix) -> np.ndarray:
        """`add_up` (n, 3) for an anchor at each of the `places` (n, 2)."""
        i: cython.Py_ssize_t
        found = np.empty((rows.shape[0], 3))
        into: Matrix = found
        for i in range(rows.shape[0]):
            self.add_up(rows[i], places[i, 0], places[i, 1], cython.address(into[i, 0]))
        return found


@cython.cfunc
@cython.exceptval(check=False)
def _refine(node: cython.p_double, sums: cython.p_double, trust: cython.p_double) -> cython.void:
    """Move a node's mean, variance and share of what is known towards a narrower level's.

    `trust` is the weight at which that counts half for the mean, the same for the variance, the
    factor on its scatter, and the least variance.
    """
    if sums[0] > 0:
        share: cython.double = sums[0] / (sums[0] + trust[0])
        node[0] += share * (sums[1] / sums[0] - node[0])
        scatter: cython.double = (sums[2] - 2 * node[0] * sums[1]) / sums[0] + node[0] ** 2
        node[2] = share
        share = sums[0] / (sums[0] + trust[1])
        spread: cython.double = sqrt(max(trust[2] * scatter, trust[3]))
        node[1] = ((1 - share) * sqrt(node[1]) + share * spread) ** 2
    else:
        node[2] = 0.0


def refine(nodes: Matrix, sums: Matrix, trust: cython.double[::1]) -> None:
    """The same for `nodes` (n, 3), in place."""
    i: cython.Py_ssize_t
    for i in range(nodes.shape[0]):
        _refine(cython.address(nodes[i, 0]), cython.address(sums[i, 0]), cython.address(trust[0]))


@cython.final
@cython.cclass
class Lattice:
    """The maps at nodes `spacing` apart. Only those that were asked for lately are in memory.

    `levels` go from wide to narrow, with a row of `trusts` each. `priors` has each anchor's mean
    and variance over the whole floor. In `visits`, the row after the last anchor's stands for any.
    Each anchor is granted the weight `unheard` there, and its own counts `seldom` times.
    """

    levels: list[Level]
    visits: Level
    trusts: Matrix
    priors: Matrix
    spacing: cython.double
    unheard: cython.double
    seldom: cython.double
    keys: Long[::1]
    nodes: Matrix

    def __init__(
        self,
        levels: list[Level],
        trusts: np.ndarray,
        priors: np.ndarray,
        visits: Level,
        unheard: float,
        seldom: float,
        spacing: float,
    ) -> None:
        self.levels, self.trusts, self.priors = levels, trusts, priors
        self.visits, self.unheard, self.seldom, self.spacing = visits, unheard, seldom, spacing
        self.keys, self.nodes = np.full(_CACHED, -1, np.longlong), np.empty((_CACHED, 4))

    def look_up(
        self, rows: Long[::1], xs: cython.double[::1], ys: cython.double[::1]
    ) -> np.ndarray:
        """For n anchors at m places (4, n, m): the mean, the variance, the share that is known, and
        how likely the anchor is to be heard."""
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        k: cython.int
        found = np.empty((4, rows.shape[0], xs.shape[0]))
        into: cython.double[:, :, ::1] = found
        edge: cython.double = _SIDE // 2 - 2
        for j in range(xs.shape[0]):
            column: Long = cython.cast(Long, floor(min(edge, max(-edge, xs[j] / self.spacing))))
            line: Long = cython.cast(Long, floor(min(edge, max(-edge, ys[j] / self.spacing))))
            for i in range(rows.shape[0]):
                key: Long = (rows[i] * _SIDE + line + _SIDE // 2) * _SIDE + column + _SIDE // 2
                at: Long = (rows[i] * 20011 + line * 311 + column) & (_CACHED - 1)
                node: cython.p_double = cython.address(self.nodes[at, 0])
                if self.keys[at] != key:
                    self.keys[at] = key
                    self._fill(
                        node, rows[i], (column + 0.5) * self.spacing, (line + 0.5) * self.spacing
                    )
                for k in range(4):
                    into[k, i, j] = node[k]
        return found

    @cython.cfunc
    def _fill(
        self, node: cython.p_double, row: Long, x: cython.double, y: cython.double
    ) -> cython.void:
        level: Level
        index: cython.int
        sums = cython.declare(cython.double[3])
        node[0], node[1] = self.priors[row, 0], self.priors[row, 1]
        for index in range(self.trusts.shape[0]):
            level = self.levels[index]
            level.add_up(row, x, y, sums)
            _refine(node, sums, cython.address(self.trusts[index, 0]))
        self.visits.add_up(row, x, y, sums)
        heard: cython.double = sums[0]
        self.visits.add_up(self.priors.shape[0], x, y, sums)
        node[3] = min((self.seldom * heard + self.unheard) / (sums[0] + self.unheard), 1.0)


def log_densities(
    raw: cython.double[:, ::1],
    parts: cython.double[:, :, ::1],
    table: Matrix,
    offsets: Matrix,
    has_origin: cython.bint,
) -> np.ndarray:
    """Those (m,) of n readings at m places, given their errors `raw` (n, m) and a `look_up`.

    A reading is Student's t with four degrees of freedom about its map, or else stale and Cauchy.
    `table` (3, n) has the exponents, the probabilities of being stale, and the squared widths then.
    An offset that all share is integrated out. Unless it is an unknown origin, `offsets` (2, m) are
    its mean and variance, and are updated. In `parts`, the means become the errors that are left,
    and the probabilities of being heard those of being stale.
    """
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    count: cython.Py_ssize_t = raw.shape[1]
    found = np.zeros(count)
    logs: cython.double[::1] = found
    work: Matrix = np.empty((4, count))
    shared: cython.p_double = cython.address(work[0, 0])
    sureness: cython.p_double = cython.address(work[1, 0])
    pulls: cython.p_double = cython.address(work[2, 0])
    densities: cython.p_double = cython.address(work[3, 0])
    mean_exponent: cython.double = 0.0
    for j in range(count):
        shared[j] = offsets[0, j]
    for _ in range(1 + has_origin):
        for j in range(count):
            sureness[j] = 1e-300 if has_origin else 1 / offsets[1, j]
            pulls[j] = sureness[j] * shared[j]
        for i in range(raw.shape[0]):
            worth: cython.double = 5 * table[0, i] * (1 - table[1, i])
            for j in range(count):
                error: cython.double = raw[i, j] - parts[0, i, j]
                weight: cython.double = 2 * parts[1, i, j] + offsets[1, j]
                weight = worth / (weight + (error - shared[j]) ** 2)
                sureness[j] += weight
                pulls[j] += weight * error
        for j in range(count):
            shared[j] = pulls[j] / sureness[j]
    for i in range(raw.shape[0]):
        sound: cython.double = 0.75 * (1 - table[1, i])
        wide: cython.double = table[2, i]
        doubt: cython.double = table[1, i] * sqrt(wide) / pi
        mean_exponent += table[0, i] / raw.shape[0]
        for j in range(count):
            error = raw[i, j] - shared[j]
            stale: cython.double = doubt / (wide + error * error)
            error -= parts[0, i, j]
            weight = 1 / (2 * parts[1, i, j] + error * error)
            densities[j] = sound * (2 * parts[1, i, j] * weight) ** 2 * sqrt(weight)
            densities[j] = densities[j] * parts[3, i, j] + stale + 1e-300
            parts[0, i, j], parts[3, i, j] = error, stale / densities[j]
        for j in range(count):
            logs[j] += table[0, i] * log(densities[j])
    for j in range(count):
        if has_origin:
            logs[j] -= mean_exponent * log(sureness[j]) / 2
        else:
            logs[j] -= (shared[j] - offsets[0, j]) ** 2 / offsets[1, j] / 2
            logs[j] -= log(sureness[j] * offsets[1, j]) / 2
            offsets[0, j], offsets[1, j] = shared[j], 1 / sureness[j]
    return found
