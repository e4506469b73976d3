"""What joins a bank's filters: the IMM's mixing, the error models' weights, and the moments.

Bar-Shalom, Li and Kirubarajan, "Estimation with Applications to Tracking and Navigation", 11.6.
"""

import cython
from cython.cimports.libc.math import INFINITY, exp, log

from . import layout
from .scratch import shared

Vector = cython.typedef(cython.double[::1])
Matrix = cython.typedef(cython.double[:, ::1])

VX = cython.declare(cython.int, layout.VX)
AX = cython.declare(cython.int, layout.AX)
TURN_RATE = cython.declare(cython.int, layout.TURN_RATE)
ENTRY_ACCELERATION_VARIANCE = cython.declare(cython.int, layout.ENTRY_ACCELERATION_VARIANCE)
ENTRY_TURN_RATE = cython.declare(cython.int, layout.ENTRY_TURN_RATE)
ENTRY_TURN_VARIANCE = cython.declare(cython.int, layout.ENTRY_TURN_VARIANCE)
ENTRY_PROBABILITY = cython.declare(cython.int, layout.ENTRY_PROBABILITY)
OFFSET = cython.declare(cython.int, layout.OFFSET)
SCALE = cython.declare(cython.int, layout.SCALE)
COMMON = cython.declare(cython.int, layout.COMMON)
BIAS_VARIANCE = cython.declare(cython.int, layout.BIAS_VARIANCE)
GAUSS_MARKOV_VARIANCE = cython.declare(cython.int, layout.GAUSS_MARKOV_VARIANCE)
NOISE_VARIANCE = cython.declare(cython.int, layout.NOISE_VARIANCE)
LOG_WEIGHT = cython.declare(cython.int, layout.LOG_WEIGHT)
PROBABILITY = cython.declare(cython.int, layout.PROBABILITY)
LOG_LIKELIHOOD = cython.declare(cython.int, layout.LOG_LIKELIHOOD)

_LANES = cython.declare(cython.int, 8)  # the fixed length in `_sum_over_modes`


@cython.final
@cython.cclass
class Mixer:
    """Works on a bank's arrays in place. `probabilities` are the modes', within each model."""

    means: Matrix
    covariances: Matrix
    probabilities: Vector
    models: Matrix
    modes: Matrix
    mean: Vector
    covariance: Matrix
    gaps: Matrix
    pooled: Matrix
    scratch: Matrix

    def __init__(
        self,
        means: Matrix,
        covariances: Matrix,
        probabilities: Vector,
        models: Matrix,
        modes: Matrix,
        mean: Vector,
        covariance: Matrix,
    ) -> None:
        self.modes, self.mean, self.covariance = modes, mean, covariance
        self.means, self.covariances = means, covariances
        self.probabilities, self.models = probabilities, models
        self.gaps = shared("gaps", means.shape[0], means.shape[1])
        self.pooled = shared("pooled", means.shape[0], means.shape[1] + _LANES)
        self.scratch = shared("mixer", 2, means.shape[1])
        if models.shape[0] > _LANES:
            raise ValueError(f"a bank has at most {_LANES} error models")

    @cython.cfunc
    @cython.exceptval(check=False)
    def _fill(self, values: cython.p_double, column: cython.int) -> cython.void:
        """Give each filter that entry of its mode."""
        mode: cython.int
        model: cython.int
        for mode in range(self.modes.shape[0]):
            for model in range(self.models.shape[0]):
                values[mode * self.models.shape[0] + model] = self.modes[mode, column]

    def mix(self, switching: cython.double) -> None:
        """With probability `switching` the mode ends, and the next is drawn anew.

        That mode begins with its own acceleration and turn rate. As the draw does not depend on
        the mode before, mixing takes time in proportion to the number of modes, not its square.
        """
        i: cython.int
        j: cython.int
        f: cython.int
        count: cython.int = self.means.shape[1]
        models: cython.int = self.models.shape[0]
        modes: Matrix = self.modes
        mode_count: cython.int = modes.shape[0]
        mu: cython.p_double = cython.address(self.probabilities[0])
        share: cython.p_double = cython.address(self.scratch[0, 0])
        pooled: cython.p_double = cython.address(self.pooled[0, 0])
        for f in range(count):
            entering: cython.double = switching * modes[f // models, ENTRY_PROBABILITY]
            share[f] = entering / ((1 - switching) * mu[f] + entering + 1e-300)
        P: cython.p_double = cython.address(self.covariances[0, 0])
        for j in range(self.means.shape[0]):
            x: cython.p_double = cython.address(self.means[j, 0])
            gap: cython.p_double = cython.address(self.gaps[j, 0])
            for f in range(count):
                pooled[f] = mu[f] * x[f]
            _sum_over_modes(pooled, models, mode_count)
            for f in range(count if AX <= j < TURN_RATE else 0):
                pooled[f] = 0.0
            if j == TURN_RATE:
                self._fill(pooled, ENTRY_TURN_RATE)
            for f in range(count):
                gap[f] = pooled[f] - x[f]
                x[f] += share[f] * gap[f]
            for i in range(j + 1):
                other: cython.p_double = cython.address(self.gaps[i, 0])
                pooled = cython.address(self.pooled[i, 0])
                for f in range(count):
                    pooled[f] = mu[f] * (P[i * count + f] + gap[f] * other[f])
            for i in range(j + 1):
                pooled = cython.address(self.pooled[i, 0])
                if AX <= j <= TURN_RATE or AX <= i <= TURN_RATE:
                    for f in range(count):
                        pooled[f] = 0.0
                else:
                    _sum_over_modes(pooled, models, mode_count)
            if AX <= j <= TURN_RATE:
                self._fill(
                    pooled, ENTRY_TURN_VARIANCE if j == TURN_RATE else ENTRY_ACCELERATION_VARIANCE
                )
            for i in range(j + 1):
                other, pooled = cython.address(self.gaps[i, 0]), cython.address(self.pooled[i, 0])
                for f in range(count):
                    P[f] = share[f] * pooled[f] + (1 - share[f]) * (
                        P[f] + share[f] * gap[f] * other[f]
                    )
                P += count
        for f in range(count):
            mu[f] += switching * (modes[f // models, ENTRY_PROBABILITY] - mu[f])

    def weigh(
        self,
        tempering: cython.double,
        trust: cython.double,
        span: cython.double,
        first_span: cython.double,
        floor: cython.double,
    ) -> None:
        """Weigh the models by the readings since the last call.

        The first model's LOG_WEIGHT is its log-odds against all others, and the evidence for that
        counts `trust` times. Among the others it counts `tempering` times, and each is also given
        the share `floor` of the best one's weight. No log-weight falls more than `span` behind,
        so that each model can come back; the first may fall by `first_span`.
        """
        model: cython.int
        count: cython.int = self.models.shape[0]
        first: cython.p_double = cython.address(self.models[0, 0])
        likeliest: cython.double = -INFINITY
        best: cython.double = -INFINITY
        if count == 1:
            first[LOG_LIKELIHOOD] = 0.0
            return
        for model in range(1, count):
            likeliest = max(likeliest, self.models[model, LOG_LIKELIHOOD])
        others: cython.double = 0.0
        before: cython.double = 0.0
        for model in range(1, count):
            row: cython.p_double = cython.address(self.models[model, 0])
            others += row[PROBABILITY] * exp(row[LOG_LIKELIHOOD] - likeliest)
            before += row[PROBABILITY]
            row[LOG_WEIGHT] += tempering * row[LOG_LIKELIHOOD]
            best = max(best, row[LOG_WEIGHT])
        others = likeliest + log(others / before)
        evidence: cython.double = min(max(first[LOG_LIKELIHOOD] - others, -500.0), 500.0)
        first[LOG_WEIGHT] = min(max(first[LOG_WEIGHT] + trust * evidence, -first_span), span)
        first[PROBABILITY], first[LOG_LIKELIHOOD] = 1 / (1 + exp(-first[LOG_WEIGHT])), 0.0
        total: cython.double = 0.0
        for model in range(1, count):
            row = cython.address(self.models[model, 0])
            row[LOG_WEIGHT], row[LOG_LIKELIHOOD] = max(row[LOG_WEIGHT] - best, -span), 0.0
            row[PROBABILITY] = exp(row[LOG_WEIGHT]) + floor
            total += row[PROBABILITY]
        for model in range(1, count):
            self.models[model, PROBABILITY] *= (1 - first[PROBABILITY]) / total

    def combine(self) -> None:
        """Set `mean` (k,) and `covariance` (k, k) to those of the mixture's first k states."""
        i: cython.int
        j: cython.int
        f: cython.int
        total: cython.double
        count: cython.int = self.means.shape[1]
        models: cython.int = self.models.shape[0]
        weights: cython.p_double = cython.address(self.scratch[1, 0])
        for i in range(0, count, models):
            for j in range(models):
                weights[i + j] = self.models[j, PROBABILITY] * self.probabilities[i + j]
        for j in range(self.mean.shape[0]):
            total = 0.0
            for f in range(count):
                total += weights[f] * self.means[j, f]
            self.mean[j] = total
        P: cython.p_double = cython.address(self.covariances[0, 0])
        for j in range(self.mean.shape[0]):
            for f in range(count):
                self.gaps[j, f] = self.means[j, f] - self.mean[j]
            for i in range(j + 1):
                total = 0.0
                for f in range(count):
                    total += weights[f] * (P[f] + self.gaps[i, f] * self.gaps[j, f])
                self.covariance[i, j] = self.covariance[j, i] = total
                P += count

    def moments_of(self, state: cython.int) -> tuple[float, float]:
        """The mean and the variance of one state, in the whole mixture."""
        mode: cython.int
        model: cython.int
        mean: cython.double = 0.0
        squares: cython.double = 0.0
        for mode in range(self.modes.shape[0]):
            for model in range(self.models.shape[0]):
                f: cython.int = mode * self.models.shape[0] + model
                weight: cython.double = self.models[model, PROBABILITY] * self.probabilities[f]
                own: cython.double = self.covariances[state * (state + 3) // 2, f]
                mean += weight * self.means[state, f]
                squares += weight * (own + self.means[state, f] ** 2)
        return mean, squares - mean * mean

    def bound(self, state: cython.int, least: cython.double) -> None:
        """Move each filter that has a state below `least` to its likeliest one that has not."""
        j: cython.int
        f: cython.int
        for f in range(self.means.shape[1]):
            gap: cython.double = least - self.means[state, f]
            gap /= self.covariances[state * (state + 3) // 2, f] + 1e-300
            for j in range(self.means.shape[0] if gap > 0 else 0):
                high: cython.int = max(j, state)
                self.means[j, f] += gap * self.covariances[high * (high - 1) // 2 + j + state, f]

    def mode_probabilities(self) -> list[float]:
        """Over all error models."""
        mode: cython.int
        model: cython.int
        found = []
        for mode in range(self.modes.shape[0]):
            total: cython.double = 0.0
            for model in range(self.models.shape[0]):
                f: cython.int = mode * self.models.shape[0] + model
                total += self.models[model, PROBABILITY] * self.probabilities[f]
            found.append(total)
        return found

    def ideal_probability(self) -> float:
        """That of the first error model."""
        return self.models[0, PROBABILITY]

    def noise_variance(self) -> float:
        """That of a length's white noise, over all models."""
        model: cython.int
        total: cython.double = 0.0
        for model in range(self.models.shape[0]):
            total += self.models[model, PROBABILITY] * self.models[model, NOISE_VARIANCE]
        return total

    def calibration(self) -> tuple[float, float, float]:
        """Over all filters: the lengths' offset, their scale, and the variance of their errors."""
        f: cython.int
        offset: cython.double = 0.0
        scale: cython.double = 1.0
        variance: cython.double = 0.0
        for f in range(self.means.shape[1]):
            row: cython.p_double = cython.address(self.models[f % self.models.shape[0], 0])
            weight: cython.double = row[PROBABILITY] * self.probabilities[f]
            offset += weight * (self.means[OFFSET, f] + self.means[COMMON, f])
            scale += weight * self.means[SCALE, f]
            lasting: cython.double = row[BIAS_VARIANCE] + row[GAUSS_MARKOV_VARIANCE]
            variance += weight * row[NOISE_VARIANCE] * (1 + lasting)
        return offset, scale, variance


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
def _sum_over_modes(values: cython.p_double, models: cython.int, modes: cython.int) -> cython.void:
    """Replace each filter's value by the sum over the filters of its error model.

    Loops of a fixed length are far quicker. They spill into the next mode, or the row's padding.
    """
    lane: cython.int
    mode: cython.int
    totals = cython.declare(cython.double[8], [0, 0, 0, 0, 0, 0, 0, 0])
    for mode in range(modes):
        for lane in range(8):
            totals[lane] += values[mode * models + lane]
    for mode in range(modes):
        for lane in range(8):
            values[mode * models + lane] = totals[lane]
