"""The density of path lengths of which many read long, and a sampler of all its unknowns.

    length = origin + offset + bias + scale * distance(tag, anchor + move) + error

A clear path's error is Student's t with five degrees of freedom. A blocked path's is mostly
positive: a Lomax density, which is highest at zero, mixed with a beta prime density of the same
mean, which has a peak. Or it is about what it was in the snapshot before, since an excess is fixed
to the place. A few readings are strays of any size. Only arrival times have an origin.
"""

import cython
import numpy as np
from cython.cimports.libc.math import exp, fabs, log, log1p, pi, sqrt

from . import layout

Vector = cython.typedef(cython.double[::1])
Matrix = cython.typedef(cython.double[:, ::1])
Counts = cython.typedef(cython.uchar[:, ::1])

ANCHOR = cython.declare(cython.int, layout.PATH_ANCHOR)
SNAPSHOT = cython.declare(cython.int, layout.PATH_SNAPSHOT)
LENGTH = cython.declare(cython.int, layout.PATH_LENGTH)
WHITE = cython.declare(cython.int, layout.WHITE)
EXPONENT = cython.declare(cython.int, layout.EXPONENT)
WALLS = cython.declare(cython.int, layout.WALLS)
EARLIER = cython.declare(cython.int, layout.EARLIER)
FIRST_CLUE = cython.declare(cython.int, layout.FIRST_CLUE)
LEEWAY = cython.declare(cython.int, layout.LEEWAY)
MOVE_X = cython.declare(cython.int, layout.MOVE_X)
OWN_BIAS = cython.declare(cython.int, layout.OWN_BIAS)
OFFSET = cython.declare(cython.int, layout.PATH_OFFSET)
SCALE = cython.declare(cython.int, layout.PATH_SCALE)
LOG_LASTING = cython.declare(cython.int, layout.LOG_LASTING)
PEAK = cython.declare(cython.int, layout.PEAK)
PERSISTENCE = cython.declare(cython.int, layout.PERSISTENCE)
LOG_DRIFT = cython.declare(cython.int, layout.LOG_DRIFT)
MEMORY = cython.declare(cython.int, layout.MEMORY)
LOG_MARGIN = cython.declare(cython.int, layout.LOG_MARGIN)
MOVE_SPREAD = cython.declare(cython.int, layout.MOVE_SPREAD)
BIAS_SPREAD = cython.declare(cython.int, layout.BIAS_SPREAD)
ODDS = cython.declare(cython.int, layout.ODDS)
EXCESS = cython.declare(cython.int, layout.EXCESS)
CLUE_WEIGHTS = cython.declare(cython.int, layout.CLUE_WEIGHTS)

_T_HEIGHT = cython.declare(cython.double, 8 / (3 * np.pi * np.sqrt(5)))  # of Student's t at zero
_LUCK = cython.declare(cython.int, 5)  # the uniform numbers that one proposal may take
_BATCH = cython.declare(cython.int, 128)


@cython.final
@cython.cclass
class PathDensity:
    """It reads `values` and `anchors` in place, and works on a batch of paths at a time.

    `hull` has a row for each side of a polygon round the anchors: its normal and its limit, and
    last a row with its area and perimeter. A blocked path's mean excess is at `least` so many
    noises. `blur` is added to each reading's variance.
    """

    values: Vector
    anchors: Matrix
    hull: Matrix
    reach: cython.double
    least: cython.double
    strays: cython.double
    has_origin: cython.bint
    blur: cython.double
    lasting: cython.double
    peak: cython.double
    margin: cython.double
    squares: cython.double[128]  # of the distances
    # `put` leaves the lengths here, and so on; `link` makes them what they are called.
    errors: cython.double[128]
    noises: cython.double[128]
    shares: cython.double[128]
    means: cython.double[128]
    earlier: cython.double[128]  # the errors in the snapshot before
    blocked: cython.double[128]  # two parts of the densities
    clear: cython.double[128]
    densities: cython.double[128]

    def __init__(
        self,
        values: Vector,
        anchors: Matrix,
        hull: Matrix,
        reach: float,
        least: float,
        strays: float,
        has_origin: bool,
    ) -> None:
        self.values, self.anchors, self.hull = values, anchors, hull
        self.reach, self.least, self.has_origin = reach, least, has_origin
        self.strays = strays * reach / pi
        self.refresh()

    @cython.cfunc
    @cython.exceptval(check=False)
    def refresh(self) -> cython.void:
        self.lasting = exp(2 * self.values[LOG_LASTING]) + self.blur
        self.peak, self.margin = 1 / (1 + exp(-self.values[PEAK])), exp(self.values[LOG_MARGIN])

    def log_densities(self, readings: Matrix, points: Matrix, walls: Counts) -> np.ndarray:
        """Of the `readings` together, at each of the `points` (m, 3), with `walls` (m, n)."""
        m: cython.int
        i: cython.int
        found = np.zeros(len(points))
        sums: Vector = found
        first: cython.int = 0
        while first < readings.shape[0]:
            count: cython.int = min(readings.shape[0] - first, _BATCH)
            own: cython.p_double = cython.address(readings[first, 0])
            for m in range(points.shape[0]):
                for i in range(count):
                    point: cython.p_double = cython.address(points[m, 0])
                    self.put(i, own + i * readings.shape[1], point, walls[m, first + i])
                self.link(count)
                if self.has_origin:
                    sums[m] += own[EXPONENT] * log(self._over_origins(count))
                else:
                    sums[m] += self._log_product(count, own + EXPONENT, readings.shape[1])
            first += count
        return found

    @cython.cfunc
    @cython.exceptval(check=False)
    def _log_product(
        self, count: cython.int, exponents: cython.p_double, stride: cython.int
    ) -> cython.double:
        """Neighbours with one exponent share a logarithm."""
        i: cython.int
        total: cython.double = 0.0
        product: cython.double = 1.0
        self.evaluate(count)
        for i in range(count):
            product *= self.densities[i]
            exponent: cython.double = exponents[i * stride]
            if i % 8 == 7 or i + 1 == count or exponents[(i + 1) * stride] != exponent:
                total, product = total + exponent * log(product + 1e-300), 1.0
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def _over_origins(self, count: cython.int) -> cython.double:
        """By trapezoids. The origin is near the least error, or below it if all are blocked."""
        i: cython.int
        j: cython.int
        least: cython.int = 0
        for i in range(count):
            least = i if self.errors[i] < self.errors[least] else least
        noise: cython.double = self.noises[least]
        far: cython.double = self.means[least] + noise
        nodes = cython.declare(
            cython.double[7], [5 * noise, 2.5 * noise, noise, 0, -noise, -far * 0.6, -far * 1.3]
        )
        total: cython.double = 1e-300
        for j in range(7):
            step: cython.double = self.errors[least] + nodes[j]
            for i in range(count):
                self.errors[i] -= step
            self.evaluate(count)
            product: cython.double = (nodes[max(j - 1, 0)] - nodes[min(j + 1, 6)]) / 2
            for i in range(count):
                product *= self.densities[i]
            total += product
        return total

    def log_priors(self, points: Matrix) -> np.ndarray:
        """The density of a target's place, before any reading."""
        m: cython.int
        found = np.empty(len(points))
        priors: Vector = found
        room: cython.double = self.log_room()
        for m in range(points.shape[0]):
            priors[m] = self.log_nearness(cython.address(points[m, 0])) - room
        return found

    @cython.cfunc
    @cython.exceptval(check=False)
    def log_nearness(self, point: cython.p_double) -> cython.double:
        """0 inside the hull. At the margin from it, a place is a quarter as likely."""
        j: cython.int
        beyond: cython.double = 0.0
        for j in range(self.hull.shape[0] - 1):
            along: cython.double = self.hull[j, 0] * point[0] + self.hull[j, 1] * point[1]
            beyond = max(beyond, along - self.hull[j, 2])
        return -2 * log(1 + (beyond / self.margin) ** 2) if beyond else 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def log_room(self) -> cython.double:
        size: cython.p_double = cython.address(self.hull[self.hull.shape[0] - 1, 0])
        return log(size[0] + pi * self.margin * (size[1] / 4 + self.margin))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.inline
    def anchor_of(self, reading: cython.p_double) -> cython.p_double:
        return cython.address(self.anchors[cython.cast(cython.int, reading[ANCHOR]), 0])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.inline
    def put(
        self, i: cython.int, reading: cython.p_double, point: cython.p_double, walls: cython.double
    ) -> cython.void:
        j: cython.int
        values: cython.p_double = cython.address(self.values[0])
        anchor: cython.p_double = self.anchor_of(reading)
        odds: cython.double = values[ODDS] + anchor[OWN_BIAS + 1]
        excess: cython.double = values[EXCESS] + anchor[OWN_BIAS + 2]
        if walls:
            odds += values[ODDS + 2] + values[ODDS + 3] * (walls - 1) / 2
            excess += values[EXCESS + 2] + values[EXCESS + 3] * (walls - 1) / 2
        for j in range(4):
            odds += values[ODDS + CLUE_WEIGHTS + j] * reading[FIRST_CLUE + j]
            excess += values[EXCESS + CLUE_WEIGHTS + j] * reading[FIRST_CLUE + j]
        self.squares[i], self.noises[i] = _squared(anchor, point), self.lasting + reading[WHITE]
        self.errors[i] = reading[LENGTH] - values[OFFSET] - anchor[OWN_BIAS]
        self.shares[i], self.means[i] = odds, excess

    @cython.cfunc
    @cython.exceptval(check=False)
    def link(self, count: cython.int) -> cython.void:
        i: cython.int
        scale: cython.double = self.values[SCALE]
        odds: cython.double = self.values[ODDS + 1]
        excess: cython.double = self.values[EXCESS + 1]
        for i in range(count):
            distance: cython.double = sqrt(self.squares[i])
            self.errors[i] -= scale * distance
            self.noises[i] = sqrt(self.noises[i])
            far: cython.double = 2 * (distance - self.reach) / (distance + self.reach)
            self.shares[i] += odds * far
            self.means[i] += excess * far
        for i in range(count):
            self.shares[i] = 1 / (1 + _grown(-self.shares[i]))
            self.means[i] = _grown(self.means[i]) + self.least * self.noises[i]

    @cython.cfunc
    @cython.exceptval(check=False)
    def evaluate(self, count: cython.int) -> cython.void:
        """Below zero, the Lomax density goes on as the clear one does."""
        i: cython.int
        height: cython.double = _T_HEIGHT
        for i in range(count):
            error: cython.double = self.errors[i]
            noise: cython.double = self.noises[i]
            mean: cython.double = self.means[i]
            excess: cython.double = (error + fabs(error)) / 2
            u: cython.double = 5 * noise**2 / (5 * noise**2 + error**2)
            below: cython.double = 5 * noise**2 / (5 * noise**2 + (error - excess) ** 2)
            v: cython.double = (2 * mean / (2 * mean + excess)) ** 2
            inverse: cython.double = 1 / (mean + excess)
            flat: cython.double = v * v * below * below * below
            flat /= noise * (0.5 / height) + mean * (2 / 3.0)
            peaked: cython.double = 60 * inverse * (excess * mean**2 * inverse**2 * inverse) ** 2
            self.blocked[i] = self.shares[i] * (flat + self.peak * (peaked - flat))
            self.densities[i] = self.blocked[i] + self.strays / (self.reach**2 + error**2)
            self.clear[i] = (1 - self.shares[i]) * height / noise * u * u * u
            self.densities[i] += self.clear[i]

    @cython.cfunc
    @cython.exceptval(check=False)
    def persist(self, count: cython.int) -> cython.void:
        """After `evaluate`, allow for the `earlier` errors."""
        i: cython.int
        height: cython.double = _T_HEIGHT
        usual: cython.double = 1 / (1 + exp(-self.values[PERSISTENCE]))
        drift: cython.double = exp(self.values[LOG_DRIFT])
        for i in range(count):
            excess: cython.double = (self.earlier[i] + fabs(self.earlier[i])) / 2
            width: cython.double = self.noises[i] + drift * excess
            u: cython.double = 5 * width**2 / (5 * width**2 + (self.errors[i] - excess) ** 2)
            change: cython.double = self.shares[i] * height / width * u * u * u - self.blocked[i]
            change *= usual * excess / (excess + self.least * self.noises[i])
            self.blocked[i] += change
            self.densities[i] += change
        memory: cython.double = self.lasting / (1 + exp(-self.values[MEMORY]))
        for i in range(count):
            variance: cython.double = self.noises[i] ** 2
            # An earlier error of several noises was no clear path's.
            kept: cython.double = variance**2 + (self.earlier[i] ** 2 / 9) ** 2
            kept = (
                memory * variance / kept * fabs(self.earlier[i]) / (fabs(self.earlier[i]) + 1e-99)
            )
            variance *= 1 - kept * kept
            u = 5 * variance / (5 * variance + (self.errors[i] - kept * self.earlier[i]) ** 2)
            u = (1 - self.shares[i]) * height / sqrt(variance) * u * u * u
            self.densities[i] += u - self.clear[i]


@cython.final
@cython.cclass
class Sampler:
    """Metropolis within Gibbs, on the `model`'s arrays and the snapshots' `states`, in place.

    A state is x, y, z and the origin. `readings` are in the order of their snapshots. A row of
    `priors` is the centre, the spread and the freedom of a parameter's Student's t, and a spread of
    0 fixes it. The anchors' moves have `move_freedom`, and their other columns `freedom`. `climb`
    is the spread of z about its first value. Given the rest, the anchors are independent, and so is
    every second snapshot; so all of them get a proposal at once.
    """

    model: PathDensity
    readings: Matrix
    states: Matrix
    priors: Matrix
    heights: Vector
    freedom: cython.double
    move_freedom: cython.double
    climb: cython.double
    densities: Vector  # of the readings, now and under the proposals
    trials: Vector
    errors: Vector
    # Whose proposal each sees: an even snapshot's, an odd one's, an anchor's.
    parts: cython.int[:, ::1]
    before: Matrix  # of each snapshot or anchor: its numbers before the proposal
    gains: Vector  # and the log-odds for that, of which `ratios` has a factor
    ratios: Vector
    bounds: cython.int[::1]  # where each snapshot's readings begin
    heard: cython.int[::1]
    free: cython.int[::1]
    turn: cython.int

    def __init__(
        self,
        model: PathDensity,
        readings: Matrix,
        states: Matrix,
        priors: Matrix,
        freedom: float,
        move_freedom: float,
        climb: float,
    ) -> None:
        self.model, self.readings, self.states, self.priors = model, readings, states, priors
        self.freedom, self.move_freedom, self.climb = freedom, move_freedom, climb
        self.heights, parts = np.array(states[:, 2]), max(len(states), len(model.anchors))
        self.densities, self.trials, self.errors = np.ones((3, len(readings)))
        self.gains, self.ratios = np.ones((2, parts))
        self.before = np.zeros((parts, layout.ANCHOR_COLUMNS))
        rows, owners = np.asarray(readings)[:, [ANCHOR, SNAPSHOT]].T.astype(np.intc)
        self.parts = np.array([owners - owners % 2, np.maximum(owners - 1 + owners % 2, 0), rows])
        self.bounds = owners.searchsorted(np.arange(len(states) + 1)).astype(np.intc)
        self.heard, self.free = np.unique(rows), np.flatnonzero(priors[:, 1]).astype(np.intc)

    def sweep(self, sweeps: cython.int, blur: float, rng: np.random.Generator) -> None:
        """In each, every snapshot and anchor gets a proposal of each of its kinds."""
        j: cython.int
        kind: cython.int
        side: cython.int
        parts: cython.int = self.states.shape[0] + self.heard.shape[0] + 1
        draws: Vector = rng.random(sweeps * 3 * parts * _LUCK)
        luck: cython.p_double = cython.address(draws[0])
        self.model.blur = blur
        self.model.refresh()
        self._try()
        self.densities[:] = self.trials
        for kind in range(3 * sweeps):
            for side in range(2):
                self._remember(self.states)
                for j in range(side, self.states.shape[0], 2):
                    self._propose_place(j, kind % 3, luck)
                    luck += _LUCK
                self._decide(side, self.states)
            self._remember(self.model.anchors)
            for j in range(self.heard.shape[0]):
                self._propose_anchor(self.heard[j], kind % 3, luck)
                luck += _LUCK
            self._decide(2, self.model.anchors)
            self.turn += 1
            self._move_parameter(self.free[self.turn % self.free.shape[0]], luck)
            luck += _LUCK

    def explain(self) -> np.ndarray:
        """For each reading (n, 3): its error, its noise, and the probability that it is blocked."""
        i: cython.int
        found = np.empty((len(self.readings), 3))
        table: Matrix = found
        for i in range(self.readings.shape[0]):
            j: cython.int = i % _BATCH
            if not j:
                self._evaluate(i)
            table[i, 0], table[i, 1] = self.model.errors[j], self.model.noises[j]
            table[i, 2] = self.model.blocked[j] / self.model.densities[j]
        return found

    def log_posterior(self) -> float:
        """But for a constant."""
        j: cython.int
        total: cython.double = np.log(self.densities).sum() + self._of_places() + self._of_anchors()
        for j in range(self.free.shape[0]):
            total += self._of_parameter(self.free[j])
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def _evaluate(self, first: cython.int) -> cython.int:
        """Put the batch that begins there through the model, and return its size."""
        j: cython.int
        count: cython.int = min(self.readings.shape[0] - first, _BATCH)
        model: PathDensity = self.model
        for j in range(count):
            reading: cython.p_double = cython.address(self.readings[first + j, 0])
            owner: cython.int = cython.cast(cython.int, reading[SNAPSHOT])
            model.put(j, reading, cython.address(self.states[owner, 0]), reading[WALLS])
            model.errors[j] -= self.states[owner, 3]
        self.model.link(count)
        for j in range(count):
            self.errors[first + j] = self.model.errors[j]
            earlier: cython.int = cython.cast(cython.int, self.readings[first + j, EARLIER])
            self.model.earlier[j] = self.errors[earlier] if earlier >= 0 else 0.0
        self.model.evaluate(count)
        self.model.persist(count)
        return count

    @cython.cfunc
    @cython.exceptval(check=False)
    def _try(self) -> cython.void:
        j: cython.int
        first: cython.int = 0
        while first < self.readings.shape[0]:
            for j in range(self._evaluate(first)):
                self.trials[first + j] = self.model.densities[j]
            first += _BATCH

    @cython.cfunc
    @cython.exceptval(check=False)
    def _remember(self, table: Matrix) -> cython.void:
        i: cython.int
        j: cython.int
        for j in range(table.shape[0]):
            self.gains[j] = 0.0
            for i in range(table.shape[1]):
                self.before[j, i] = table[j, i]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _decide(self, which: cython.int, table: Matrix) -> cython.void:
        """Keep or undo each proposal for a row of `table`."""
        i: cython.int
        j: cython.int
        self._try()
        self.ratios[:] = 1.0
        for i in range(self.readings.shape[0]):
            j = self.parts[which, i]
            self.ratios[j] *= self.trials[i] / self.densities[i]
            if not 1e-100 < self.ratios[j] < 1e100:
                self.gains[j], self.ratios[j] = self.gains[j] + log(self.ratios[j]), 1.0
        for j in range(table.shape[0]):
            self.ratios[j] = self.ratios[j] * exp(self.gains[j]) >= 1
            for i in range(0 if self.ratios[j] else table.shape[1]):
                table[j, i] = self.before[j, i]
        for i in range(self.readings.shape[0]):
            j = self.parts[which, i]
            self.densities[i] = self.trials[i] if self.ratios[j] else self.densities[i]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _propose_place(self, k: cython.int, kind: cython.int, luck: cython.p_double) -> cython.void:
        """A step; a turn about one anchor; or a flip over the line to another. All are symmetric,
        and the last two keep those anchors' errors, which a clear path holds tightly.
        """
        state: cython.p_double = cython.address(self.states[k, 0])
        old: cython.p_double = cython.address(self.before[k, 0])
        one: cython.p_double = self._any_anchor(k, luck[3])
        x: cython.double = state[0] - one[0] - one[MOVE_X]
        y: cython.double = state[1] - one[1] - one[MOVE_X + 1]
        size: cython.double = _size(luck[0])
        step: cython.double = luck[1] - 0.5
        if kind == 0:
            state[0] += size * self.model.reach * step
            state[1] += size * self.model.reach * (luck[2] - 0.5)
        elif kind == 1 or luck[2] < 0.25:
            half: cython.double = 2 * size * step  # the tangent of half the angle
            state[0] -= 2 * half * (y + half * x) / (1 + half * half)
            state[1] += 2 * half * (x - half * y) / (1 + half * half)
        elif luck[2] < 0.5 and self.climb:
            state[2] += 4 * self.climb * sqrt(size) * step
        elif luck[2] > 0.6 and self.model.has_origin:
            state[3] += size * self.model.reach * step
        else:
            other: cython.p_double = self._any_anchor(k, luck[1])
            dx: cython.double = other[0] + other[MOVE_X] - one[0] - one[MOVE_X]
            dy: cython.double = other[1] + other[MOVE_X + 1] - one[1] - one[MOVE_X + 1]
            across: cython.double = 2 * (x * dy - y * dx) / (dx * dx + dy * dy + 1e-300)
            state[0] -= across * dy
            state[1] += across * dx
        if self.model.has_origin:
            state[3] += sqrt(_squared(one, old)) - sqrt(_squared(one, state))
        self.gains[k] = self.model.log_nearness(state) - self.model.log_nearness(old) - log(luck[4])
        if state[2] != old[2]:
            self.gains[k] += self._student(state[2] - self.heights[k], self.climb)
            self.gains[k] -= self._student(old[2] - self.heights[k], self.climb)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _any_anchor(self, k: cython.int, luck: cython.double) -> cython.p_double:
        i: cython.int = cython.cast(cython.int, luck * (self.bounds[k + 1] - self.bounds[k]))
        return self.model.anchor_of(cython.address(self.readings[self.bounds[k] + i, 0]))

    @cython.cfunc
    @cython.exceptval(check=False)
    def _propose_anchor(
        self, row: cython.int, kind: cython.int, luck: cython.p_double
    ) -> cython.void:
        """A step; a stretch of its move, by which one that is far out comes back; or another."""
        j: cython.int
        anchor: cython.p_double = cython.address(self.model.anchors[row, 0])
        size: cython.double = _size(luck[0])
        step: cython.double = 4 * sqrt(size) * (luck[1] - 0.5)
        gain: cython.double = -log(luck[4])
        if kind == 2 or not anchor[LEEWAY]:
            j = cython.cast(cython.int, 3 * luck[3])
            spread: cython.double = exp(self.model.values[BIAS_SPREAD + j])
            gain -= self._student(anchor[OWN_BIAS + j], spread)
            anchor[OWN_BIAS + j] += 2 * spread * step
            self.gains[row] = gain + self._student(anchor[OWN_BIAS + j], spread)
            return
        gain += 2 * step * kind - self._of_move(anchor)
        for j in range(2):
            if kind:
                anchor[MOVE_X + j] *= exp(step)
            else:
                anchor[MOVE_X + j] += size * self.model.reach * (luck[1 + j] - 0.5) / 2
        self.gains[row] = gain + self._of_move(anchor)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _move_parameter(self, j: cython.int, luck: cython.p_double) -> cython.void:
        i: cython.int
        old: cython.double = self.model.values[j]
        gain: cython.double = -self._of_parameter(j) - self._of_dependants(j) - log(luck[4])
        tails: cython.double = 1 / self.priors[j, 2]  # heavy ones call for some long steps
        size: cython.double = _size(luck[0] / 3 + (luck[0] - 0.5) * tails)
        self.model.values[j] += 4 * self.priors[j, 1] * size * (luck[1] - 0.5)
        self.model.refresh()
        gain += self._of_parameter(j) + self._of_dependants(j)
        count: cython.int = 0 if LOG_MARGIN <= j < ODDS else self.readings.shape[0]
        ratio: cython.double = 1.0
        if count:
            self._try()
        for i in range(count):
            ratio *= self.trials[i] / self.densities[i]
            if not 1e-100 < ratio < 1e100:
                gain, ratio = gain + log(ratio), 1.0
        if not gain + log(ratio) >= 0:
            self.model.values[j] = old
            self.model.refresh()
        elif count:
            self.densities[:] = self.trials

    # The logarithms of the priors.

    @cython.cfunc
    @cython.exceptval(check=False)
    def _student(self, value: cython.double, spread: cython.double) -> cython.double:
        return -(self.freedom + 1) / 2 * log1p((value / spread) ** 2 / self.freedom)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _of_parameter(self, j: cython.int) -> cython.double:
        gap: cython.double = self.model.values[j] - self.priors[j, 0]
        freedom: cython.double = self.priors[j, 2]
        return -(freedom + 1) / 2 * log1p((gap / self.priors[j, 1]) ** 2 / freedom)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _of_dependants(self, j: cython.int) -> cython.double:
        if j == LOG_MARGIN:
            return self._of_places()
        return self._of_anchors() if MOVE_SPREAD <= j < ODDS else 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _of_places(self) -> cython.double:
        k: cython.int
        total: cython.double = -self.states.shape[0] * self.model.log_room()
        for k in range(self.states.shape[0]):
            total += self.model.log_nearness(cython.address(self.states[k, 0]))
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def _of_anchors(self) -> cython.double:
        """Those that nobody has heard are integrated out."""
        i: cython.int
        j: cython.int
        total: cython.double = 0.0
        for i in range(self.heard.shape[0]):
            anchor: cython.p_double = cython.address(self.model.anchors[self.heard[i], 0])
            total += self._of_move(anchor) if anchor[LEEWAY] else 0.0
            for j in range(3):
                spread: cython.double = self.model.values[BIAS_SPREAD + j]
                total += self._student(anchor[OWN_BIAS + j], exp(spread)) - spread
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def _of_move(self, anchor: cython.p_double) -> cython.double:
        spread: cython.double = self.model.values[MOVE_SPREAD]
        squares: cython.double = anchor[MOVE_X] ** 2 + anchor[MOVE_X + 1] ** 2
        squares /= anchor[LEEWAY] ** 2 * exp(2 * spread) * self.move_freedom
        return -(self.move_freedom / 2 + 1) * log1p(squares) - 2 * spread


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
def _size(luck: cython.double) -> cython.double:
    """From 1 down to 1 / 700, evenly in its logarithm, so that no proposal needs tuning."""
    return _grown(-6.5 * luck)


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
def _grown(x: cython.double) -> cython.double:
    """Within 2 % of exp(x) from -7 to 7, and much quicker. Any positive link would be a model."""
    x /= 64
    x = 1 + x + x * x / 2
    return (((((x * x) ** 2) ** 2) ** 2) ** 2) ** 2


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
def _squared(anchor: cython.p_double, point: cython.p_double) -> cython.double:
    x: cython.double = point[0] - anchor[0] - anchor[MOVE_X]
    y: cython.double = point[1] - anchor[1] - anchor[MOVE_X + 1]
    return x * x + y * y + (point[2] - anchor[2]) ** 2 + 1e-30
