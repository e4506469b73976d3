"""One hypothesis of where the target is: a Kalman filter per motion mode and error model."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Indices
from ....kernels import layout
from ....kernels.mixture import Mixer
from ....kernels.motion import Predictor
from ....kernels.propagation import Propagator
from ....kernels.ranging import Corrector
from . import constants
from .belief import SIZE

_MOTION = slice(layout.ORIGIN + 1)
_ERROR_MODELS = np.transpose(constants.ERROR_MODELS)


class Calibration(NamedTuple):
    """distance = (range - offset) / scale, with errors of `variance`, `noise` of it white."""

    offset: float
    scale: float
    variance: float
    noise: float


@functools.cache
def packing(size: int) -> Indices:
    """For each entry of a symmetric matrix (size, size), its index in the packed triangle."""
    i, j = np.indices((size, size))
    high = np.maximum(i, j)
    return high * (high + 1) // 2 + np.minimum(i, j)


def first_models(variance: float) -> Floats:
    """The table of error models before any reading, with a guess at the white `variance`."""
    _, _, common, bias, gauss_markov, angle, log_odds = _ERROR_MODELS
    models = np.zeros((len(angle), layout.MODEL_COLUMNS))
    models[:, : layout.NOISE_VARIANCE] = np.transpose([common**2, bias**2, gauss_markov**2, angle])
    models[:, layout.NOISE_VARIANCE : layout.LOG_WEIGHT] = variance, constants.GUESS_WEIGHT
    models[:, layout.LOG_WEIGHT], models[:, layout.PROBABILITY] = log_odds, 1 / len(angle)
    return models


class Bank:
    """An interacting multiple model filter for each of the `ERROR_MODELS`.

    The last axis of `means` and `covariances` is the filter, mode by mode. `mean` and `covariance`
    are those of the whole mixture, as of the last `mixer.combine()`.

    A bank may have the ideal model alone, which needs no states for the slots and takes a tenth of
    the time. `resting` is then the bank of all models that it stands in for.
    """

    def __init__(
        self, slots: int, modes: Floats, models: Floats, least_noise: float, own: int = 0
    ) -> None:
        """`models` is a table like that of `first_models`, or its first row, and is copied.

        `modes` and the number of `own` states are those of its motion model.
        """
        offset, scale, common, bias, gauss_markov, _, _ = _ERROR_MODELS[:, : len(models)]
        biased = slots if len(models) > 1 else 0
        size, count = layout.ANCHORS + 2 * biased + own, len(modes) * len(models)
        self.resting: Bank | None = None
        self._own, self._least_noise = own, least_noise
        self.modes, self.log_weight = modes, 0.0
        self.at = packing(size)
        self.means: Floats = np.zeros((size, count))
        self.covariances: Floats = np.zeros((size * (size + 1) // 2, count))
        self.probabilities: Floats = np.full(count, 1 / len(modes))
        self.outlier_rates: Floats = np.zeros((len(offset), slots + 1))
        self.mean: Floats = np.zeros(SIZE)
        self.covariance: Floats = np.zeros((SIZE, SIZE))
        self.models = models.copy()
        self.model_probabilities = self.models[:, layout.PROBABILITY]
        self.model_noises = self.models[:, layout.NOISE_VARIANCE]
        self._by_mode = self.probabilities.reshape(len(modes), -1)

        stds = [offset, scale, common, *[bias, gauss_markov] * biased]
        variances = np.square(stds) * self.model_noises
        variances[layout.SCALE - layout.OFFSET] = scale**2
        errors = self.at.diagonal()[layout.OFFSET : size - own]
        self.covariances[errors] = np.tile(variances, len(modes))

        self.mixer = self._mixer(modes)
        self.mixer.weigh(0.0, 0.0, *constants.MODEL_SPANS, constants.MODEL_FLOOR)
        self.corrector = corrector = Corrector(
            self.means, self.covariances, self.probabilities, self.models, self.outlier_rates
        )
        corrector.outlier_probability = constants.OUTLIER_PROBABILITY
        corrector.outlier_width = constants.OUTLIER_WIDTH
        corrector.nlos_skew = constants.NLOS_SKEW
        corrector.outlier_memory = constants.OUTLIER_MEMORY
        corrector.outlier_run = constants.OUTLIER_RUN
        corrector.most_suspicion = constants.MOST_SUSPICION
        corrector.stray_variances = constants.STRAY_VARIANCES
        corrector.fading, corrector.largest_turn = constants.FADING, constants.LARGEST_TURN
        corrector.noise_memory, corrector.least_noise = constants.LONG_MEMORY, least_noise
        corrector.drift_memory, corrector.gate = constants.MEMORY, constants.GATE

    @functools.cached_property
    def predictor(self) -> Predictor:
        """Moves the filters freely."""
        return Predictor(self.means, self.covariances, self.modes)

    @functools.cached_property
    def propagator(self) -> Propagator:
        """Moves the filters by a motion sensor."""
        return Propagator(self.means, self.covariances, self.modes, len(self.means) - self._own)

    def _mixer(self, modes: Floats) -> Mixer:
        filters = (self.means, self.covariances, self.probabilities)
        return Mixer(*filters, self.models, modes, self.mean, self.covariance)

    def copy(self, more_slots: int = 0) -> Bank:
        """An equal bank with all error models. New slots have their priors."""
        if self.resting:
            return self._woken(self.resting.copy(more_slots))
        slots, size = self.outlier_rates.shape[1] - 1, len(self.means)
        other = Bank(slots + more_slots, self.modes, self.models, self._least_noise, self._own)
        states = np.arange(size) + 2 * more_slots * (np.arange(size) >= size - self._own)
        other.means[states] = self.means
        other.covariances[other.at[np.ix_(states, states)]] = self.covariances[self.at]
        other.outlier_rates[:, np.r_[:slots, -1]] = self.outlier_rates
        other.probabilities[:], other.models[:] = self.probabilities, self.models
        other.log_weight = self.log_weight
        other.mixer.combine()
        return other

    def whole(self) -> Bank:
        """Itself if it has all error models, and else a `copy`."""
        return self.copy() if self.resting else self

    def all_models(self) -> Floats:
        """A copy of the table of all error models. Resting ones keep their share of the noise."""
        models = (self.resting or self).models.copy()
        models[:, layout.NOISE_VARIANCE] *= self.model_noises[0] / models[0, layout.NOISE_VARIANCE]
        return models

    def ideal_only(self) -> Bank:
        """A stand-in with the ideal model's filters. This bank must then be left as it is."""
        slots, ideal = self.outlier_rates.shape[1] - 1, slice(None, None, len(self.models))
        other = Bank(slots, self.modes, self.models[:1], self._least_noise)
        other.means[:] = self.means[: len(other.means), ideal]
        other.covariances[:] = self.covariances[: len(other.covariances), ideal]
        other.probabilities[:], other.model_probabilities[:] = self.probabilities[ideal], 1.0
        other.outlier_rates[:] = self.outlier_rates[0]
        other.resting, other.log_weight = self, self.log_weight
        other.mixer.combine()
        return other

    def _woken(self, whole: Bank) -> Bank:
        """Give all models of `whole` this bank's track. They keep the constant errors they knew."""
        count = len(whole.models)
        whole.covariances[whole.at[_MOTION]] = 0.0
        whole.means[_MOTION] = self.means[_MOTION].repeat(count, axis=1)
        block = self.at[_MOTION, _MOTION]
        whole.covariances[block] = self.covariances[block].repeat(count, axis=2)
        whole.probabilities[:] = self.probabilities.repeat(count)
        whole.outlier_rates[:, : self.outlier_rates.shape[1] - 1] = self.outlier_rates[:, :-1]
        whole.models[:], whole.log_weight = self.all_models(), self.log_weight
        whole.corrector.decay(layout.COMMON, math.inf, 1.0)
        for state in range(layout.ANCHORS + 1, len(whole.means), 2):
            whole.corrector.decay(state, math.inf, 1.0)
        whole.mixer.combine()
        return whole

    def doubt_ideal(self) -> None:
        """The ideal model counts no more than if it were only other tracks' verdict."""
        self.models[0, layout.LOG_WEIGHT] = min(self.ideal_log_odds, constants.SITE_LOG_ODDS)

    def initialise(self, position: Floats, covariance: Floats, velocity_variances: Floats) -> None:
        """Start the motion anew at a position (3,), and keep what is known of the errors."""
        self.means[_MOTION] = self.covariances[self.at[_MOTION]] = 0.0
        self.means[:3] = position[:, None]
        self.covariances[self.at[:3, :3]] = covariance[..., None]
        self.covariances[self.at.diagonal()[layout.VX : layout.AX]] = velocity_variances[:, None]
        self.outlier_rates[:] = 0.0
        self.mixer.mix(1.0)
        self.mixer.combine()

    def reset(self, states: Indices, mean: Floats, covariance: Floats) -> None:
        """Give these states new moments in every filter, independent of all others."""
        self.covariances[self.at[states]] = 0.0
        self.means[states] = mean[:, None]
        self.covariances[self.at[np.ix_(states, states)]] = covariance[..., None]

    def bound_height(self, lowest: float, highest: float) -> None:
        """Project each filter onto these limits, as in Simon, "Optimal State Estimation", 7.5."""
        np.clip(self.means[layout.Z], lowest, highest, out=self.means[layout.Z])

    def moments_of(self, states: Indices) -> tuple[Floats, Floats]:
        """The mean and covariance of some states, in the whole mixture."""
        weights = (self._by_mode * self.model_probabilities).ravel()
        mean = self.means[states] @ weights
        gaps = self.means[states] - mean[:, None]
        own = self.covariances[self.at[states[:, None], states]] @ weights
        return mean, own + gaps * weights @ gaps.T

    def _constants(self, slots: list[int]) -> Indices:
        return np.array([layout.OFFSET, layout.SCALE, *(layout.ANCHORS + 2 * one for one in slots)])

    def constants_of(self, slots: list[int]) -> tuple[Floats, Floats]:
        """By model, the moments of the offset, the scale and these slots' constant biases."""
        states, shape = self._constants(slots), self._by_mode.shape
        means = self.means[states].reshape(-1, *shape)
        mean = (means * self._by_mode).sum(axis=1)
        gaps = means - mean[:, None]
        covariances = self.covariances[self.at[np.ix_(states, states)]].reshape(
            -1, len(states), *shape
        )
        return mean, ((covariances + gaps[:, None] * gaps) * self._by_mode).sum(axis=2)

    def adopt_constants(self, means: Floats, covariances: Floats) -> None:
        """Start the first slots from what `constants_of` gave, and from a share of the priors."""
        states, modes = self._constants(list(range(len(means) - 2))), len(self.modes)
        block = self.at[np.ix_(states, states)]
        shares = np.full(len(states), constants.SITE_DOUBT)
        shares[0] = constants.TAG_DOUBT
        self.means[states] = np.tile(means, modes)
        covariances = covariances.copy()
        covariances[0, 0] += means[0] ** 2  # the offset may have been the other tag's alone
        self.covariances[block] = (
            np.tile(covariances, modes) + shares[:, None, None] * self.covariances[block]
        )

    def widen_biases(self, slots: int, variance: float) -> None:
        """Add to the variance of each slot's constant bias, under all error models."""
        self.covariances[self.at.diagonal()[self._constants(list(range(slots)))[2:]]] += variance

    def forget_slot(self, slot: int, biases: Floats, gauss_markovs: Floats) -> None:
        """Give a slot's states these prior variances, in noise variances of each model."""
        for part, variances in enumerate((biases, gauss_markovs)):
            state = layout.ANCHORS + 2 * slot + part
            self.means[state] = self.covariances[self.at[state]] = 0.0
            by_mode = self.covariances[self.at[state, state]].reshape(len(self.modes), -1)
            by_mode[:] = variances * self.model_noises
        self.outlier_rates[:, slot] = 0.0

    def predict_unseen(self, dt: float, modes: Floats) -> None:
        """Cross a gap by another table of modes."""
        self._mixer(modes).mix(1.0)
        Predictor(self.means, self.covariances, modes).predict(dt)
        self.mixer.mix(1.0)

    def reflect(self, centre: Floats, normal: Floats) -> None:
        """Become the mirror image in a line."""
        matrix = np.eye(len(self.means))
        for start in (layout.X, layout.VX, layout.AX):
            matrix[start : start + 2, start : start + 2] -= 2 * np.outer(normal, normal)
        self.means[:] = matrix @ self.means
        self.means[:2] += 2 * (normal @ centre) * normal[:, None]
        self.covariances[self.at] = (matrix @ self.covariances[self.at].T @ matrix.T).T
        self.mixer.mix(1.0)
        self.mixer.combine()

    @property
    def noise_variance(self) -> float:
        """That of a length's white noise."""
        return self.mixer.noise_variance()

    @property
    def ideal_probability(self) -> float:
        """That of the first error model."""
        return self.mixer.ideal_probability()

    @property
    def ideal_log_odds(self) -> float:
        """Against all others, up to the first of `MODEL_SPANS`."""
        return self.models.item(0, layout.LOG_WEIGHT)

    @property
    def has_ideal_biases(self) -> bool:
        """Whether even the ideal model has biases, as with anchors that each have an offset."""
        biases = self.at.diagonal()[layout.ANCHORS : len(self.means) - self._own : 2]
        return bool(self.covariances[biases, 0].any())

    def calibration(self) -> Calibration:
        """What the models together say of all anchors' lengths."""
        offset, scale, variance = self.mixer.calibration()
        return Calibration(offset, max(scale, constants.LEAST_SCALE), variance, self.noise_variance)
