"""The update of a bank of filters by one path length, with heavy-tailed noise.

    length = (1 + scale) * distance + offset + common + bias + Gauss-Markov bias + origin + noise

The noise is Gaussian or, with a probability learned per anchor, Cauchy. The update is that of
Masreliez, "Approximate non-Gaussian filtering with linear state and observation relations".
"""

import cython
import numpy as np
from cython.cimports.libc.math import exp, fabs, log, pi, sqrt

from . import layout
from .scratch import shared

Vector = cython.typedef(cython.double[::1])
Matrix = cython.typedef(cython.double[:, ::1])

VX = cython.declare(cython.int, layout.VX)
VY = cython.declare(cython.int, layout.VY)
ORIGIN = cython.declare(cython.int, layout.ORIGIN)
OFFSET = cython.declare(cython.int, layout.OFFSET)
SCALE = cython.declare(cython.int, layout.SCALE)
COMMON = cython.declare(cython.int, layout.COMMON)
ANCHORS = cython.declare(cython.int, layout.ANCHORS)
COMMON_VARIANCE = cython.declare(cython.int, layout.COMMON_VARIANCE)
BIAS_VARIANCE = cython.declare(cython.int, layout.BIAS_VARIANCE)
GAUSS_MARKOV_VARIANCE = cython.declare(cython.int, layout.GAUSS_MARKOV_VARIANCE)
CORRELATION_ANGLE = cython.declare(cython.int, layout.CORRELATION_ANGLE)
NOISE_VARIANCE = cython.declare(cython.int, layout.NOISE_VARIANCE)
NOISE_WEIGHT = cython.declare(cython.int, layout.NOISE_WEIGHT)
PROBABILITY = cython.declare(cython.int, layout.PROBABILITY)
LOG_LIKELIHOOD = cython.declare(cython.int, layout.LOG_LIKELIHOOD)
RANGE = cython.declare(cython.int, layout.RANGE)
FIRST_OF_GROUP = cython.declare(cython.int, layout.FIRST_OF_GROUP)
IN_GROUP = cython.declare(cython.int, layout.IN_GROUP)
LINEAR = cython.declare(cython.int, layout.LINEAR)

# Rows of the scratch table, after three for the derivatives of the length by x, y and z.
_DISTANCE = cython.declare(cython.int, 3)
_INNOVATION = cython.declare(cython.int, 4)
_VARIANCE = cython.declare(cython.int, 5)  # H P H', with what the linearisation leaves out
_SCORE = cython.declare(cython.int, 6)
_INFORMATION = cython.declare(cython.int, 7)
_ZERO = cython.declare(cython.int, 8)
_SPARE = cython.declare(cython.int, 9)


@cython.final
@cython.cclass
class Corrector:
    """Updates a bank's arrays in place.

    `outlier_rates` (models, slots + 1) holds each anchor's recent share of outliers, and last the
    share among anchors with no slot. The offset and the scale get only the share `observability`
    of their update, as in Brink, "Partial-Update Schmidt-Kalman Filter". `misfit` is the recent
    share of outliers among all readings, and `log_likelihood` sums that of the whole bank.
    `innovation` is the last reading's and `variance` that of its prediction, over all filters.
    `offsets` is the slot that stands in for the offset, scale and common bias of a further
    modality, or -1. `drifts` is each slot's recent mean innovation, in standard deviations. It is
    kept where the filters have no states for the slots. The caller sets the public numbers;
    `filter/constants.py` explains them.
    """

    means: Matrix
    covariances: Matrix
    probabilities: Vector
    models: Matrix
    outlier_rates: Matrix
    count: cython.int  # of filters
    has_biases: cython.bint  # whether the slots have states
    moving: cython.int  # the first states, which readings can change
    drifts: Vector
    gains: Matrix  # P H'
    scratch: Matrix
    anchor: cython.double[3]
    point: cython.double[3]
    point_variance: cython.double
    first_slot: cython.int
    credit: cython.double
    likelihood: cython.double
    offsets = cython.declare(cython.int, visibility="public")
    learns_noise = cython.declare(cython.bint, visibility="public")
    innovation = cython.declare(cython.double, visibility="readonly")
    variance = cython.declare(cython.double, visibility="readonly")
    most_suspicion = cython.declare(cython.double, visibility="public")
    stray_variances = cython.declare(cython.double, visibility="public")
    outlier_run = cython.declare(cython.double, visibility="public")
    fading = cython.declare(cython.double, visibility="public")
    largest_turn = cython.declare(cython.double, visibility="public")
    outlier_probability = cython.declare(cython.double, visibility="public")
    outlier_width = cython.declare(cython.double, visibility="public")
    nlos_skew = cython.declare(cython.double, visibility="public")
    outlier_memory = cython.declare(cython.double, visibility="public")
    noise_memory = cython.declare(cython.double, visibility="public")
    least_noise = cython.declare(cython.double, visibility="public")
    misfit = cython.declare(cython.double, visibility="public")
    log_likelihood = cython.declare(cython.double, visibility="public")
    observability = cython.declare(cython.double, visibility="public")
    drift_memory = cython.declare(cython.double, visibility="public")
    gate = cython.declare(cython.double, visibility="public")

    def __init__(
        self,
        means: Matrix,
        covariances: Matrix,
        probabilities: Vector,
        models: Matrix,
        outlier_rates: Matrix,
    ) -> None:
        self.means, self.covariances, self.probabilities = means, covariances, probabilities
        self.models, self.outlier_rates = models, outlier_rates
        self.count, self.has_biases = means.shape[1], means.shape[0] > ANCHORS
        self.moving = means.shape[0] if self.has_biases else OFFSET
        self.drifts = np.zeros(outlier_rates.shape[1])
        self.gains = shared("gains", means.shape[0], self.count)
        self.scratch = shared("corrector", _SPARE + 8, self.count)
        self.point_variance, self.offsets = -1.0, -1

    def begin(
        self,
        observability: cython.double,
        misfit: cython.double,
        learns_noise: cython.bint,
        offsets: cython.int,
    ) -> None:
        """A new scan follows, with each filter linearised at its own mean."""
        self.observability, self.misfit, self.offsets = observability, misfit, offsets
        self.learns_noise, self.log_likelihood, self.point_variance = learns_noise, 0.0, -1.0

    def linearise_at(
        self, x: cython.double, y: cython.double, z: cython.double, variance: cython.double
    ) -> None:
        """For this scan, linearise at a point that is good to `variance`."""
        self.point[0], self.point[1], self.point[2] = x, y, z
        self.point_variance = variance

    def age(
        self, readings: list, slots: list, angles: list, ageing: cython.double, lasting: dict
    ) -> None:
        """`decay` the bias in each reading's slot. `lasting` has the factor of each source."""
        i: cython.int
        for i in range(len(readings)):
            slot: cython.int = slots[i]
            angle: cython.double = angles[i]
            if slot >= 0 and self.has_biases:
                self.decay(ANCHORS + 2 * slot + 1, angle + ageing, lasting[readings[i][2]])

    @cython.ccall
    def decay(self, state: cython.int, angle: cython.double, factor: cython.double) -> cython.void:
        """Step a Gauss-Markov error by an angle travelled. `factor` is on its usual variance."""
        j: cython.int
        f: cython.int
        n: cython.int = self.count
        models: cython.int = self.models.shape[0]
        column: cython.int = COMMON_VARIANCE if state == COMMON else GAUSS_MARKOV_VARIANCE
        kept: cython.p_double = cython.address(self.scratch[_SPARE, 0])
        fresh: cython.p_double = kept + n
        for f in range(models):
            row: cython.p_double = cython.address(self.models[f, 0])
            kept[f] = exp(-angle / row[CORRELATION_ANGLE])
            fresh[f] = (1 - kept[f] * kept[f]) * row[column] * row[NOISE_VARIANCE] * factor
        for j in range(models, n):
            kept[j], fresh[j] = kept[j - models], fresh[j - models]
        for f in range(n):
            self.means[state, f] *= kept[f]
        for j in range(self.means.shape[0]):
            P: cython.p_double = self._entry(state, j)
            for f in range(n):
                P[f] *= kept[f]
        P = self._entry(state, state)
        for f in range(n):
            P[f] = kept[f] * P[f] + fresh[f]

    def correct_scan(
        self, readings: list, slots: list, anchors: list, factors: list | None, seen: list | None
    ) -> list[float]:
        """`correct` by each (row, length, source, group), and return what each constraint gave.

        `factors` has each one's `white` and `lasting`, unless all are 1. Each constraint adds its
        index, `innovation` and `variance` to `seen`.
        """
        i: cython.int
        previous: cython.int = -1
        white: cython.double = 1.0
        lasting: cython.double = 1.0
        inliers = []
        for i in range(len(readings)):
            row, length, _, number = readings[i]
            x, y, z = anchors[row]
            if factors is not None:
                white, lasting = factors[i]
            group: cython.int = number
            role: cython.int = FIRST_OF_GROUP if group != previous else IN_GROUP
            role, previous = RANGE if group < 0 else role, group
            inlier: cython.double = self.correct(x, y, z, slots[i], length, white, lasting, role)
            if role != FIRST_OF_GROUP:
                inliers.append(inlier)
                if seen is not None:
                    seen.append((i, self.innovation, self.variance))
        return inliers

    def misfit_after(self, inliers: list, memory: cython.double) -> float:
        """`misfit`, with what `correct_scan` gave."""
        inlier: cython.double
        misfit: cython.double = self.misfit
        for inlier in inliers:
            misfit += (1 - inlier - misfit) / memory
        return misfit

    def mean_outlier_rates(self) -> list[float]:
        """Each slot's, over all error models."""
        slot: cython.int
        model: cython.int
        found = []
        for slot in range(self.outlier_rates.shape[1]):
            total: cython.double = 0.0
            for model in range(self.models.shape[0]):
                total += self.models[model, PROBABILITY] * self.outlier_rates[model, slot]
            found.append(total)
        return found

    def largest_drift(self) -> float:
        """The size of the largest of the `drifts`."""
        slot: cython.int
        largest: cython.double = 0.0
        for slot in range(self.drifts.shape[0]):
            largest = max(largest, fabs(self.drifts[slot]))
        return largest

    @cython.ccall
    def correct(
        self,
        x: cython.double,
        y: cython.double,
        z: cython.double,
        slot: cython.int,
        length: cython.double,
        white: cython.double,
        lasting: cython.double,
        role: cython.int,
    ) -> cython.double:
        """Take a length to the anchor at x, y, z, and return the probability that it is an inlier.

        `slot` is -1 for an anchor that has none. `white` and `lasting` are the factors on the
        variances of a model's noise and biases. A coarse reading says less of the models.
        """
        model: cython.int
        inlier: cython.double = 0.0
        self.anchor[0], self.anchor[1], self.anchor[2] = x, y, z
        self._linearise(length)
        self._expect(slot, role)
        self.credit, self.likelihood = self._credit(slot, role) / max(lasting, 1.0), 1e-300
        self.innovation = self.variance = 0.0
        for model in range(self.models.shape[0]):
            noise: cython.double = self.models[model, NOISE_VARIANCE]
            biases: cython.double = 0.0  # for which there is no state
            if slot < 0:
                biases = (
                    self.models[model, BIAS_VARIANCE] + self.models[model, GAUSS_MARKOV_VARIANCE]
                )
                biases *= noise * lasting
            R: cython.double = noise * white + biases
            if role == FIRST_OF_GROUP:
                self._set_origin(model, R)
            else:
                believed: cython.double = self._weigh(model, slot, R, biases, role)
                inlier += self.models[model, PROBABILITY] * believed
        if role == FIRST_OF_GROUP:
            self.first_slot = slot
        else:
            self.log_likelihood += log(self.likelihood)
            self._take(self.point_variance < 0)
            if not self.has_biases:
                R = self.models[0, NOISE_VARIANCE] * white
                self._note_drift(slot if slot >= 0 else self.drifts.shape[0] - 1, R)
        return inlier

    @cython.cfunc
    @cython.exceptval(check=False)
    def _note_drift(self, slot: cython.int, R: cython.double) -> cython.void:
        size: cython.double = self.innovation / sqrt(self.variance + R)
        size = min(max(size, -self.gate), self.gate)
        self.drifts[slot] += (size - self.drifts[slot]) / self.drift_memory

    def correct_linear(
        self, point: Vector, gradient: Vector, residual: cython.double, R: cython.double
    ) -> float:
        """As `correct`, for any reading with this `residual` and `gradient` at a `point` (3,)."""
        j: cython.int
        f: cython.int
        inlier: cython.double = 0.0
        for f in range(self.count):
            self.scratch[_DISTANCE, f] = self.scratch[_VARIANCE, f] = 0.0
            self.scratch[_INNOVATION, f] = residual
            for j in range(3):
                self.scratch[j, f] = gradient[j]
                self.scratch[_INNOVATION, f] -= gradient[j] * (self.means[j, f] - point[j])
        self._expect(-1, LINEAR)
        self.credit, self.likelihood, self.innovation, self.variance = 0.0, 1e-300, 0.0, 0.0
        for j in range(self.models.shape[0]):
            inlier += self.models[j, PROBABILITY] * self._weigh(j, -1, R, 0.0, LINEAR)
        self.log_likelihood += log(self.likelihood)
        self._take(False)
        return inlier

    @cython.cfunc
    @cython.exceptval(check=False)
    def _take(self, turns: cython.bint) -> cython.void:
        if self.count == 7:
            self._update(7, turns)
        else:
            self._update(self.count, turns)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.inline
    def _entry(self, i: cython.int, j: cython.int) -> cython.p_double:
        """Entry i, j of every filter's covariance."""
        at: cython.int = j * (j + 1) // 2 + i if i <= j else i * (i + 1) // 2 + j
        return cython.address(self.covariances[at, 0])

    @cython.cfunc
    @cython.exceptval(check=False)
    def _credit(self, slot: cython.int, role: cython.int) -> cython.double:
        """How far a reading counts among the models. A fault must not make the loosest one win."""
        model: cython.int
        other: cython.int = self.first_slot if role != RANGE else -1
        credit: cython.double = 0.0
        for model in range(self.models.shape[0]):
            sound: cython.double = 1 - self.outlier_rates[model, slot] if slot >= 0 else 1.0
            if other >= 0:
                sound *= 1 - self.outlier_rates[model, other]
            credit += self.models[model, PROBABILITY] * sound
        return min(credit / max(1 - self.misfit, 1e-9), 1.0)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _linearise(self, length: cython.double) -> cython.void:
        """The geometry's part of H, of the innovation and of its variance."""
        j: cython.int
        f: cython.int
        n: cython.int = self.count
        x: cython.p_double = cython.address(self.means[0, 0])
        P: cython.p_double = cython.address(self.covariances[0, 0])
        found: cython.p_double = cython.address(self.scratch[0, 0])
        unit = cython.declare(cython.double[3])
        is_fixed: cython.bint = self.point_variance >= 0
        scaled: cython.double = self.offsets < 0
        for f in range(n):
            squared: cython.double = 1e-30
            for j in range(3):
                unit[j] = (self.point[j] if is_fixed else x[j * n + f]) - self.anchor[j]
                squared += unit[j] * unit[j]
            distance: cython.double = sqrt(squared)
            inverse: cython.double = 1 / distance
            stretch: cython.double = 1 + scaled * x[SCALE * n + f]
            along: cython.double = 0.0
            for j in range(3):
                unit[j] *= inverse
                along += unit[j] * (x[j * n + f] - self.anchor[j])
                found[j * n + f] = stretch * unit[j]
            # At s along its tangent the circle is s² / 2d away, with mean square 3 var(s)² / 4d².
            sideways: cython.double = self.point_variance
            if not is_fixed:
                sideways = (1 - unit[0] ** 2) * P[f] + (1 - unit[1] ** 2) * P[2 * n + f]
                sideways += (1 - unit[2] ** 2) * P[5 * n + f] - 2 * unit[0] * unit[1] * P[n + f]
                sideways -= 2 * unit[2] * (unit[0] * P[3 * n + f] + unit[1] * P[4 * n + f])
            found[_DISTANCE * n + f] = distance
            found[_INNOVATION * n + f] = length - stretch * along
            found[_VARIANCE * n + f] = 0.75 * sideways**2 / (squared + sideways)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _expect(self, slot: cython.int, role: cython.int) -> cython.void:
        if self.count == 7:
            self._project(7, slot, role)
        else:
            self._project(self.count, slot, role)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _project(self, n: cython.int, slot: cython.int, role: cython.int) -> cython.void:
        """Find P H', and complete the innovation and its variance."""
        j: cython.int
        k: cython.int
        f: cython.int
        # The states that simply add to the length. Offsets cancel in a group.
        added = cython.declare(cython.int[4], [-1, -1, -1, -1])
        if role == RANGE and self.offsets < 0:
            added[0], added[1] = OFFSET, COMMON
        elif role == RANGE:
            added[0], added[1] = ANCHORS + 2 * self.offsets, ANCHORS + 2 * self.offsets + 1
        elif role == IN_GROUP:
            added[0] = ORIGIN
        if slot >= 0 and self.has_biases:
            added[2], added[3] = ANCHORS + 2 * slot, ANCHORS + 2 * slot + 1
        H: cython.p_double = cython.address(self.scratch[0, 0])
        rows = cython.declare(cython.p_double[4])
        for j in range(self.means.shape[0]):
            PH: cython.p_double = cython.address(self.gains[j, 0])
            for k in range(4):
                rows[k] = self._entry(added[k], j) if added[k] >= 0 else H + _ZERO * n
            x, y, z = self._entry(0, j), self._entry(1, j), self._entry(2, j)
            scale: cython.p_double = self._entry(SCALE, j) if self.offsets < 0 else H + _ZERO * n
            for f in range(n):
                PH[f] = (rows[0][f] + rows[1][f] + rows[2][f] + rows[3][f]) + (
                    H[f] * x[f]
                    + H[n + f] * y[f]
                    + H[2 * n + f] * z[f]
                    + H[_DISTANCE * n + f] * scale[f]
                )
        for k in range(4):
            PH = cython.address(self.gains[k if k < 3 else SCALE, 0])
            for f in range(n if k < 3 or self.offsets < 0 else 0):
                H[_VARIANCE * n + f] += H[k * n + f] * PH[f]
            for f in range(n if added[k] >= 0 else 0):
                H[_VARIANCE * n + f] += self.gains[added[k], f]
                H[_INNOVATION * n + f] -= self.means[added[k], f]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _set_origin(self, model: cython.int, R: cython.double) -> cython.void:
        """With nothing known of the origin, this reading only says what it is."""
        j: cython.int
        f: cython.int
        models: cython.int = self.models.shape[0]
        for j in range(self.means.shape[0]):
            P: cython.p_double = self._entry(ORIGIN, j)
            f = model
            while f < self.count:
                P[f] = -self.gains[j, f]
                if j == ORIGIN:
                    self.means[ORIGIN, f] = self.scratch[_INNOVATION, f]
                    P[f] = self.scratch[_VARIANCE, f] + R
                f += models

    @cython.cfunc
    @cython.exceptval(check=False)
    def _weigh(
        self,
        model: cython.int,
        slot: cython.int,
        R: cython.double,
        biases: cython.double,
        role: cython.int,
    ) -> cython.double:
        """Find the score and information for the filters of one model, and reweigh its modes."""
        mode: cython.int
        models: cython.int = self.models.shape[0]
        rates: cython.p_double = cython.address(self.outlier_rates[model, 0])
        last: cython.int = self.outlier_rates.shape[1] - 1
        own: cython.int = slot if slot >= 0 else last
        other: cython.int = self.first_slot if self.first_slot >= 0 else last
        suspicion: cython.double = rates[own]
        if role == IN_GROUP:
            suspicion += (1 - suspicion) * rates[other]
        prior: cython.double = self.outlier_probability + self.most_suspicion * suspicion
        skew: cython.double = self.nlos_skew if role == RANGE else 0.0
        sound: cython.double = (1 - suspicion) * (1 - suspicion)
        # With no state for it, an anchor's bias would count as new evidence at each reading.
        lasting: cython.double = biases * self.noise_memory
        total: cython.double = 0.0
        inliers: cython.double = 0.0
        weight: cython.double = 0.0
        squares: cython.double = 0.0
        mean_value: cython.double = 0.0
        mean_variance: cython.double = 0.0
        for mode in range(self.count // models):
            f: cython.int = mode * models + model
            value: cython.double = self.scratch[_INNOVATION, f]
            variance: cython.double = max(self.scratch[_VARIANCE, f], 0.0)
            mean_value += self.probabilities[f] * value
            mean_variance += self.probabilities[f] * variance
            precision: cython.double = 1 / (variance + R)
            nis: cython.double = value * value * precision
            W: cython.double = 2 * variance + self.outlier_width * self.outlier_width * R
            tail: cython.double = 1 / (W + value * value)
            gaussian: cython.double = exp(-min(nis / 2, 200.0)) * sqrt(precision * (0.5 / pi))
            gaussian *= 1 - prior
            cauchy: cython.double = prior * sqrt(W) * tail * (1 / pi)
            density: cython.double = gaussian + cauchy * (1 + skew if value > 0 else 1 - skew)
            inlier: cython.double = gaussian / density
            tail *= 2 * (1 - suspicion) / self.outlier_run  # a run of outliers counts as one
            information: cython.double = inlier * precision + (1 - inlier) * tail
            if slot < 0:
                information /= 1 + lasting * information
            self.scratch[_SCORE, f] = information * value
            self.scratch[_INFORMATION, f] = information
            joint: cython.double = self.probabilities[f] * density
            self.probabilities[f] = joint
            total += joint
            inliers += joint * inlier
            # Outliers from a sound anchor suggest that the noise is greater than was thought.
            stray: cython.double = (1 - inlier) * sound * sound
            weight += joint * R * precision * (inlier + stray)
            squares += joint * R * precision * (inlier * nis + stray * self.stray_variances)
        inverse: cython.double = 1 / total
        for mode in range(self.count // models):
            self.probabilities[mode * models + model] *= inverse
        self.models[model, LOG_LIKELIHOOD] += self.credit * log(total)
        self.likelihood += self.models[model, PROBABILITY] * total
        self.innovation += self.models[model, PROBABILITY] * mean_value
        self.variance += self.models[model, PROBABILITY] * mean_variance
        inliers /= total
        blame: cython.double = 1 - inliers
        if role == IN_GROUP:  # each of the two anchors is to blame as far as it was suspected
            blame /= suspicion + 2 * self.outlier_probability
            rates[other] += (
                blame * (rates[other] + self.outlier_probability) - rates[other]
            ) / self.outlier_memory
            blame *= rates[own] + self.outlier_probability
        rates[own] += (blame - rates[own]) / self.outlier_memory
        if self.learns_noise and role != LINEAR:
            self._learn_noise(model, weight / total, squares / total)
        return inliers

    @cython.cfunc
    @cython.exceptval(check=False)
    def _learn_noise(
        self, model: cython.int, redundancy: cython.double, squares: cython.double
    ) -> cython.void:
        """Variance component estimation, with a memory that grows so that a guess fades fast."""
        row: cython.p_double = cython.address(self.models[model, 0])
        forgetting: cython.double = max(
            self.fading / (row[NOISE_WEIGHT] + 1), 1 / self.noise_memory
        )
        kept: cython.double = row[NOISE_WEIGHT] * exp(-redundancy * forgetting)
        row[NOISE_WEIGHT] = kept + redundancy
        row[NOISE_VARIANCE] *= (kept + squares) / (kept + redundancy)
        row[NOISE_VARIANCE] = max(row[NOISE_VARIANCE], self.least_noise)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _update(self, n: cython.int, turns: cython.bint) -> cython.void:
        """x += P H' score, and P -= P H' information H P."""
        i: cython.int
        j: cython.int
        f: cython.int
        P: cython.p_double = cython.address(self.covariances[0, 0])
        score: cython.p_double = cython.address(self.scratch[_SCORE, 0])
        information: cython.p_double = cython.address(self.scratch[_INFORMATION, 0])
        scaled: cython.p_double = cython.address(self.scratch[_SPARE, 0])
        for j in range(self.moving):
            x: cython.p_double = cython.address(self.means[j, 0])
            PH: cython.p_double = cython.address(self.gains[j, 0])
            share: cython.double = self.observability if OFFSET <= j <= SCALE else 1.0
            for f in range(n):
                x[f] += share * PH[f] * score[f]
                scaled[f] = PH[f] * information[f]
            PH = cython.address(self.gains[0, 0])
            for i in range(j + 1):
                for f in range(n if i == OFFSET else 0):
                    scaled[f] *= share * (2 - share)
                for f in range(n):
                    P[f] -= scaled[f] * PH[i * n + f]
                P += n
        if turns:
            self._carry_round(n)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _carry_round(self, n: cython.int) -> cython.void:
        """Turn the covariance with the step, about the anchor.

        A range says nothing of a rotation about its anchor. An EKF that moves its mean and
        leaves its covariance believes otherwise at the next reading. This is the cure of Barrau
        and Bonnabel, "The invariant extended Kalman filter as a stable observer".
        """
        i: cython.int
        j: cython.int
        f: cython.int
        rows = cython.declare(cython.int[4], [0, 1, VX, VY])
        H: cython.p_double = cython.address(self.scratch[0, 0])
        P: cython.p_double = cython.address(self.covariances[0, 0])
        angle: cython.p_double = H + _SPARE * n  # its derivatives by x and y, then its variance
        turn: cython.p_double = angle + 3 * n  # the step, turned by a right angle
        for f in range(n):
            inverse: cython.double = 1 / (
                H[_DISTANCE * n + f] * (H[f] ** 2 + H[n + f] ** 2) + 1e-30
            )
            tx: cython.double = -H[n + f] * inverse
            ty: cython.double = H[f] * inverse
            score: cython.double = H[_SCORE * n + f]
            step: cython.double = (self.gains[0, f] ** 2 + self.gains[1, f] ** 2) * score**2
            if step * (tx * tx + ty * ty) > self.largest_turn**2:
                score = 0.0
            angle[f], angle[n + f] = tx, ty
            angle[2 * n + f] = tx * tx * P[f] + 2 * tx * ty * P[n + f] + ty * ty * P[2 * n + f]
            turn[f], turn[n + f] = -self.gains[1, f] * score, self.gains[0, f] * score
            turn[2 * n + f], turn[3 * n + f] = -self.gains[VY, f] * score, self.gains[VX, f] * score
        for j in range(self.moving):
            lever: cython.p_double = cython.address(self.gains[j, 0])
            with_x: cython.p_double = self._entry(0, j)
            with_y: cython.p_double = self._entry(1, j)
            for f in range(n):
                lever[f] = angle[f] * with_x[f] + angle[n + f] * with_y[f]
        for i in range(4):
            lever = cython.address(self.gains[rows[i], 0])
            for f in range(n):
                lever[f] += turn[i * n + f] * angle[2 * n + f] / 2
        for i in range(4):
            for j in range(self.moving):
                P, lever = self._entry(rows[i], j), cython.address(self.gains[j, 0])
                times: cython.double = 2.0 if j == rows[i] else 1.0
                for f in range(n):
                    P[f] += times * turn[i * n + f] * lever[f]
