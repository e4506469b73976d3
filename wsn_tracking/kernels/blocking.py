"""The density of ranges of which many read long, and positions that are drawn from it.

    range = offset + scale * distance + error

A clear path's error is Student's t with five degrees of freedom. A blocked path's is mostly
positive: a Lomax density, which is highest at zero, mixed with a beta prime density of the same
mean, which has a peak. A few readings are strays of any size.
"""

import cython
import numpy as np
from cython.cimports.libc.math import cbrt, cos, exp, fabs, log, pi, sin, sqrt

from . import layout

Vector = cython.typedef(cython.double[::1])
Matrix = cython.typedef(cython.double[:, ::1])
Matrices = cython.typedef(cython.double[:, :, ::1])
Counts = cython.typedef(cython.uchar[:, :, ::1])

LENGTH = cython.declare(cython.int, layout.RANGE_LENGTH)
LOG_ODDS = cython.declare(cython.int, layout.LOG_ODDS)
LOG_EXCESS = cython.declare(cython.int, layout.LOG_EXCESS)
EXPONENT = cython.declare(cython.int, layout.EXPONENT)
CLEAR = cython.declare(cython.int, layout.CLEAR)
BLOCKED = cython.declare(cython.int, layout.BLOCKED)
EXCESS = cython.declare(cython.int, layout.EXCESS)
BY_X = cython.declare(cython.int, layout.BY_X)
BY_OFFSET = cython.declare(cython.int, layout.BY_OFFSET)
BY_SCALE = cython.declare(cython.int, layout.BY_SCALE)
BY_NOISE = cython.declare(cython.int, layout.BY_NOISE)
BY_PEAK = cython.declare(cython.int, layout.BY_PEAK)
BY_ODDS = cython.declare(cython.int, layout.BY_ODDS)
BY_EXCESS = cython.declare(cython.int, layout.BY_EXCESS)

_T_HEIGHT = cython.declare(cython.double, 8 / (3 * np.pi * np.sqrt(5)))  # of Student's t at zero


@cython.final
@cython.cclass
class RangeDensity:
    """For k snapshots at once: `tables` (k, n, columns), `points` (k, m, 3), `walls` (k, m, n).

    A row with an EXPONENT of 0 is padding, and comes last. `odds` and `excess` are the weights of
    the clues that depend on the position. The mean excess is exp(LOG_EXCESS) + `least` * `noise`.
    """

    offset: cython.double
    scale: cython.double
    noise: cython.double
    peak: cython.double
    reach: cython.double
    least: cython.double
    strays: cython.double
    odds: cython.double[3]
    excess: cython.double[3]

    def __init__(
        self,
        offset: float,
        scale: float,
        noise: float,
        peak: float,
        odds: list[float],
        excess: list[float],
        reach: float,
        least: float,
        strays: float,
    ) -> None:
        self.offset, self.scale = offset, scale
        self.noise, self.peak, self.odds, self.excess = noise, peak, odds, excess
        self.reach, self.least, self.strays = reach, least, strays

    def log_densities(self, tables: Matrices, points: Matrices, walls: Counts) -> np.ndarray:
        """Of each snapshot's readings together, at each of its points (k, m)."""
        k: cython.int
        m: cython.int
        i: cython.int
        found = np.zeros((points.shape[0], points.shape[1]))
        sums: Matrix = found
        for k in range(points.shape[0]):
            for m in range(points.shape[1]):
                point: cython.p_double = cython.address(points[k, m, 0])
                for i in range(_used(tables, k)):
                    row: cython.p_double = cython.address(tables[k, i, 0])
                    density: cython.double = self._at(row, point, walls[k, m, i], 0.0, cython.NULL)
                    sums[k, m] += row[EXPONENT] * log(density)
        return found

    def scores(
        self, tables: Matrices, points: Matrices, walls: Counts, weights: Matrix
    ) -> np.ndarray:
        """For each reading (k, n, columns), the weighted sums over the points."""
        k: cython.int
        m: cython.int
        i: cython.int
        found = np.zeros((tables.shape[0], tables.shape[1], layout.SCORE_COLUMNS))
        sums: Matrices = found
        for k in range(points.shape[0]):
            for m in range(points.shape[1]):
                point: cython.p_double = cython.address(points[k, m, 0])
                for i in range(_used(tables, k) if weights[k, m] > 0 else 0):
                    row: cython.p_double = cython.address(tables[k, i, 0])
                    self._at(
                        row, point, walls[k, m, i], weights[k, m], cython.address(sums[k, i, 0])
                    )
        return found

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.inline
    def _at(
        self,
        row: cython.p_double,
        point: cython.p_double,
        walls: cython.int,
        weight: cython.double,
        sums: cython.p_double,
    ) -> cython.double:
        """The density of one reading. With a `weight`, its scores are added to `sums`."""
        j: cython.int
        distance: cython.double = _distance(row, point)
        error: cython.double = row[LENGTH] - self.offset - self.scale * distance
        far: cython.double = 2 * (distance - self.reach) / (distance + self.reach)
        clues = cython.declare(cython.double[3], [far, walls > 0, max(walls - 1, 0) / 2.0])
        odds: cython.double = row[LOG_ODDS]
        free: cython.double = row[LOG_EXCESS]
        for j in range(3):
            odds += self.odds[j] * clues[j]
            free += self.excess[j] * clues[j]
        share: cython.double = 1 / (1 + exp(-odds))
        free = exp(free)
        mean: cython.double = free + self.least * self.noise
        z: cython.double = error / self.noise
        u: cython.double = 1 / (1 + z * z / 5)
        clear: cython.double = (1 - share) * _T_HEIGHT / self.noise * u * u * u
        # Below zero the Lomax density goes on as the clear one does.
        y: cython.double = max(error, 0.0) / mean
        v: cython.double = 2 / (2 + y)
        w: cython.double = 1 / (1 + y)
        below: cython.double = self.noise / (2 * _T_HEIGHT)
        area: cython.double = below + 2 * mean / 3
        flat: cython.double = v * v * v * v if error > 0 else u * u * u
        flat *= share * (1 - self.peak) / area
        peaked: cython.double = share * self.peak * 60 / mean * y * y * (w * w * w) ** 2 * w
        stray: cython.double = self.strays * self.reach / (pi * (self.reach**2 + error * error))
        density: cython.double = clear + flat + peaked + stray
        if weight > 0:
            clear, flat = weight * clear / density, weight * flat / density
            peaked *= weight / density
            by_z: cython.double = (clear + flat * (error <= 0)) * -6 * z * u / 5
            by_y: cython.double = -2 * v * flat + peaked * (2 / y - 7 * w) if error > 0 else 0.0
            by_mean: cython.double = -(by_y * y + peaked) / mean - flat * 2 / (3 * area)
            by_error: cython.double = by_z / self.noise + by_y / mean
            sums[CLEAR] += clear
            sums[BLOCKED] += flat + peaked
            sums[EXCESS] += (flat + peaked) * error
            for j in range(2):
                sums[BY_X + j] -= (
                    clear * 6 * z * u / (5 * self.noise) * (point[j] - row[j]) / distance
                )
            sums[BY_OFFSET] -= by_error
            sums[BY_SCALE] -= by_error * distance
            sums[BY_NOISE] += by_mean * (mean - free) - by_z * z - clear - flat * below / area
            sums[BY_PEAK] += peaked - self.peak * (flat + peaked)
            for j in range(4):
                clue: cython.double = clues[j - 1] if j else 1.0
                sums[BY_ODDS + j] += clue * (flat + peaked - share * (clear + flat + peaked))
                sums[BY_EXCESS + j] += clue * by_mean * free
        return density

    def draw(
        self,
        tables: Matrices,
        around: Matrix,
        draws: Matrices,
        near: cython.int,
        share: cython.double,
        mean: cython.double,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Points (k, m, 3) for importance sampling, and the density with which each was drawn.

        The first `near` are spread about a row of `around`: x, y, z and the Cholesky factor xx, xy,
        yy. Each other one is where the circles of two readings cross, less errors that are blocked
        with this `share` and `mean`. `draws` (k, m, 5) are uniform. If the circles do not cross,
        the density is infinite.
        """
        k: cython.int
        m: cython.int
        count: cython.int = draws.shape[1]
        drawn, found = np.empty((len(tables), count, 3)), np.full((len(tables), count), np.inf)
        points: Matrices = drawn
        densities: Matrix = found
        slopes: Matrix = np.empty((tables.shape[1], 2))
        for k in range(tables.shape[0]):
            own: cython.p_double = cython.address(around[k, 0])
            for m in range(count):
                point: cython.p_double = cython.address(points[k, m, 0])
                luck: cython.p_double = cython.address(draws[k, m, 0])
                point[0], point[1], point[2] = own[0], own[1], own[2]
                x: cython.double
                y: cython.double
                if m < near:  # Student's t with two degrees of freedom
                    radius: cython.double = sqrt(2 * luck[0] / (1 - luck[0]))
                    x, y = radius * cos(2 * pi * luck[1]), radius * sin(2 * pi * luck[1])
                    point[0] += own[3] * x
                    point[1] += own[4] * x + own[5] * y
                elif not self._cross(tables, k, luck, share, mean, point):
                    continue
                x = (point[0] - own[0]) / own[3]
                y = (point[1] - own[1] - own[4] * x) / own[5]
                spread: cython.double = 2 * pi * own[3] * own[5] * (1 + (x * x + y * y) / 2) ** 2
                crossing: cython.double = self._crossings(tables, k, point, share, mean, slopes)
                densities[k, m] = (near / spread + (count - near) * crossing) / count
        return drawn, found

    @cython.cfunc
    @cython.exceptval(check=False)
    def _cross(
        self,
        tables: Matrices,
        k: cython.int,
        luck: cython.p_double,
        share: cython.double,
        mean: cython.double,
        point: cython.p_double,
    ) -> cython.bint:
        j: cython.int
        used: cython.int = _used(tables, k)
        if used < 2:
            return False
        first: cython.int = cython.cast(cython.int, luck[0] * used)
        second: cython.int = (first + 1 + cython.cast(cython.int, luck[1] * (used - 1))) % used
        rows = cython.declare(cython.p_double[2])
        rows[0], rows[1] = cython.address(tables[k, first, 0]), cython.address(tables[k, second, 0])
        squares = cython.declare(cython.double[2])
        for j in range(2):
            u: cython.double = luck[2 + j]
            error: cython.double
            if u < share:
                error = 2 * mean * (1 / cbrt(1 - u / share) - 1)
            else:
                u = (u - share) / (1 - share)
                error = self.noise * (2 * u - 1) / sqrt(2 * u * (1 - u) + 1e-300)
            distance: cython.double = (rows[j][LENGTH] - self.offset - error) / self.scale
            squares[j] = distance * fabs(distance) - (rows[j][2] - point[2]) ** 2
        dx: cython.double = rows[1][0] - rows[0][0]
        dy: cython.double = rows[1][1] - rows[0][1]
        apart: cython.double = dx * dx + dy * dy
        if min(squares[0], squares[1], apart) <= 0:
            return False
        along: cython.double = (squares[0] - squares[1] + apart) / (2 * apart)
        across: cython.double = squares[0] / apart - along * along
        if not across > 0:
            return False
        across = sqrt(across) * (1 if luck[4] < 0.5 else -1)
        point[0] = rows[0][0] + along * dx - across * dy
        point[1] = rows[0][1] + along * dy + across * dx
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _crossings(
        self,
        tables: Matrices,
        k: cython.int,
        point: cython.p_double,
        share: cython.double,
        mean: cython.double,
        slopes: Matrix,
    ) -> cython.double:
        """The density with which `_cross` gives this point."""
        i: cython.int
        j: cython.int
        used: cython.int = _used(tables, k)
        total: cython.double = 0.0
        for i in range(used):
            row: cython.p_double = cython.address(tables[k, i, 0])
            distance: cython.double = _distance(row, point)
            error: cython.double = row[LENGTH] - self.offset - self.scale * distance
            base: cython.double = 2 + (error / self.noise) ** 2
            density: cython.double = (1 - share) / (self.noise * base * sqrt(base))
            if error > 0:
                density += share * 1.5 / mean * ((2 * mean / (2 * mean + error)) ** 2) ** 2
            for j in range(2):
                slopes[i, j] = density * self.scale * (point[j] - row[j]) / distance
            for j in range(i):
                total += fabs(slopes[i, 0] * slopes[j, 1] - slopes[i, 1] * slopes[j, 0])
        return total / max(used * (used - 1), 1)


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
def _distance(row: cython.p_double, point: cython.p_double) -> cython.double:
    level: cython.double = (point[0] - row[0]) ** 2 + (point[1] - row[1]) ** 2
    return sqrt(level + (point[2] - row[2]) ** 2 + 1e-30)


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
def _used(tables: Matrices, k: cython.int) -> cython.int:
    """The number of a table's rows that are no padding."""
    used: cython.int = tables.shape[1]
    while used and tables[k, used - 1, EXPONENT] == 0:
        used -= 1
    return used
