"""The live filter of one target: predict, correct, and once a round review."""

from __future__ import annotations

import math
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status
from ....core.network import Network
from ....kernels import layout
from ....kernels.records import widen
from ....models.evidence import Evidence
from ....site.site import Biases
from . import constants
from .bank import Bank, Calibration
from .belief import Belief, largest_variance
from .correction import Updater, Weighing
from .free_motion import FreeMotion
from .hypotheses import Hypotheses
from .locator import Locator
from .noise import NoiseLevels
from .readings import NO_GROUP, Observations, Reading
from .slots import Slots
from .view import View

_JITTER = 1e-12  # keeps a matrix invertible where a state is known exactly
_LATENCY = constants.LATENCY
_TRACKING = Status.TRACKING  # looking it up in the Enum is slow


@dataclass(frozen=True, eq=False)
class Scales:
    """What a follower starts from. `models` is as for `Bank`, and `height` as for `Locator`."""

    period: float
    reach: float
    models: Floats
    levels: NoiseLevels
    learns_noise: bool
    height: tuple[float, float]
    motion: FreeMotion
    area: Evidence
    biases: Biases | None = None
    bias_std: float = 0.0
    height_limits: tuple[float, ...] = ()


class Follower:
    """Until it `is_acquired`, it searches: the readings leave too much open for a Kalman filter."""

    def __init__(self, network: Network, scales: Scales) -> None:
        self.view = View(network, scales.period, scales.reach)
        self.motion, self.levels = scales.motion, scales.levels
        links = scales.biases.links if scales.biases else []
        self.slots = Slots(self.view, self.levels, min(len(network), constants.MOST_SLOTS))
        self.slots.slot_of.update(zip(links, range(len(links)), strict=True))
        self._updater = Updater(self.view, self.levels, self.slots, scales.learns_noise, True)
        self.area = scales.area
        self.learns_noise, self.can_climb = scales.learns_noise, self.motion.vertical > 0
        self.height_limits = scales.height_limits if self.can_climb else ()
        least_noise = (constants.LEAST_NOISE * scales.reach) ** 2
        self._hypotheses = Hypotheses(
            Bank(self.slots.count, self.motion.modes, scales.models, least_noise), scales.area
        )
        self.banks = self._hypotheses.banks
        if scales.biases:
            self.banks[0].adopt_constants(*scales.biases[1:])
        if scales.bias_std:
            self.banks[0].widen_biases(self.slots.count, scales.bias_std**2)
        self._locator = Locator(
            self._hypotheses, self.view, self.levels, self.motion, scales.height
        )
        self._scans, self.noise = self._locator.window.scans, self.banks[0].noise_variance
        self.motion.tabulate(self.noise, scales.period, self.view.room)
        self.is_acquired, self.rounds, self._may_rest = False, 0, True
        self._last: Belief | None = None  # while it had a position
        self._last_held: Belief | None = None  # while the readings held it in both directions
        self._too_few = 1  # the anchors in view with which they do not
        self._time = self._observed_at = self._searched_at = -math.inf
        self._searched_in = self._rested_in = 0  # rounds
        self.weighing = Weighing(0.0, constants.TEMPERING)
        # By an offset that looks like a move, as all anchors are on one side.
        self.hidden_shift = (0.0, 0.0)

    @property
    def misfit(self) -> float:
        """The recent share of readings that the track takes for outliers."""
        return self._updater.misfit

    @property
    def current_noise(self) -> float:
        """The white variance as of the last reading. `noise` is as of the last response."""
        return self.banks[0].noise_variance

    @property
    def is_confirmed(self) -> bool:
        """Whether more than one anchor, or one in two ways, has heard the target."""
        return len(self.view.heard_at) + len(self._locator.window.observed) > 1

    def error_models(self) -> Floats:
        """The likeliest hypothesis's table of them."""
        return self.banks[0].all_models()

    def biases(self) -> Biases:
        """What the likeliest hypothesis knows of the main modality's constant errors."""
        slots = {k: v for k, v in self.slots.slot_of.items() if k[1] == self.levels.main}
        bank = self.banks[0].resting or self.banks[0]
        return Biases(list(slots), *bank.constants_of(list(slots.values())))

    def calibration(self) -> Calibration:
        """What its error models together say of all anchors' lengths."""
        return self.banks[0].calibration()

    def points(self) -> Floats:
        """The positions (n, 2) of all filters."""
        return np.hstack([bank.means[:2] for bank in self.banks]).T

    def climb(self) -> tuple[float, float]:
        """The vertical velocity and its variance, or NaN."""
        if not (self.can_climb and self.is_acquired):
            return math.nan, math.nan
        return self.banks[0].mixer.moments_of(layout.VX + 2)

    def height_variance(self, belief: Belief) -> float:
        """It covers the mirror image in the anchors' plane. NaN if the height is not estimated.

        It also covers the height that would do without the offset and scale, since near that plane
        the two look alike and the filters cannot tell.
        """
        if not self.can_climb:
            return math.nan
        variance, reach = belief.covariance.item(2, 2), self.view.reach
        offset, scale, error_variance, _ = self.calibration()
        level, is_open = self.view.level_of(belief.mean, variance, error_variance)
        excess = max(offset + (scale - 1) * reach, 0.0) * (self._too_few == 1)
        farther = math.sqrt(level**2 + 2 * reach * excess) - level
        return variance + (2 * level * is_open) ** 2 / 2 + farther**2 / 2

    def observe(self, time: float, observations: Observations) -> Belief:
        """Take the readings of a sensor model, at any time after the first `step`."""
        self._locator.window.observed[observations.source] = (time, observations)
        self._predict(time)
        if vague := self._acquire():
            return vague
        self._updater.observe(self.banks, observations)
        self._prune()
        self._last = self._belief(self._fix_status())
        return self._last

    def _acquire(self) -> Belief | None:
        """Search, if need be. Where that leaves too much open, return what it does tell."""
        if not self.is_acquired:
            del self.banks[1:]
            self.motion.forget_track()
            if vague := self._locator.acquire(self._time, self._last):
                return self._allow_for_sliding(vague)
            self.is_acquired, self.motion.time = True, self._time
            self._updater.misfit = 0.0
        return None

    def _prune(self) -> None:
        if len(self.banks) > 1 and self._hypotheses.prune(_JITTER * self.noise):
            self._updater.misfit = 0.0
            self.motion.forget_track()

    def _is_observed(self) -> bool:
        window = self._locator.window
        return bool(window.observed and window.observations())

    def _fix_status(self) -> Status:
        return _TRACKING if self.view.is_pinned or self._is_observed() else Status.DEGRADED

    def step(self, time: float, readings: list[Reading]) -> Belief:
        """Take a scan."""
        self.levels.meet(readings, self.noise, self.rounds > constants.GAP)
        self._scans.append((time, readings))
        is_round = self.view.note(time, readings)
        self._predict(time)
        self._too_few, correct = 1 if readings[0][3] == NO_GROUP else 2, self._updater.correct
        inliers = (
            correct(self.banks, readings, self.noise, self.weighing) if self.is_acquired else []
        )
        if len(inliers) >= constants.FIX_READINGS and self._may_have_leapt(inliers):
            self.is_acquired = False  # the prediction may be what is wrong, and not the reading
        if not self.is_acquired:
            if vague := self._acquire():
                return vague
            inliers = correct(self.banks, readings, self.noise, self.weighing)
        if is_round:
            self._review()
        if self.height_limits:
            for bank in self.banks:
                bank.bound_height(*self.height_limits)
        if len(self.banks) > 1:
            self._prune()
        status = _TRACKING if self.view.is_pinned else self._fix_status()
        if max(inliers) < constants.IGNORED:
            status = Status.LOST if self.misfit > constants.LOST_MISFIT else Status.COASTING
        self._last = self._belief(status if self.is_acquired else Status.AMBIGUOUS)
        return self._last

    def coast(self, belief: Belief, time: float) -> Belief:
        """The last `belief` at a later time."""
        return self.motion.coast(belief, time)

    def carry(self, belief: Belief, time: float) -> Belief:
        """As `coast`, in a silence. A follower with motion sensors moves on by them."""
        return self.coast(belief, time)

    def without_imu(self, belief: Belief) -> Belief:
        """The last `belief`, as it would be with no IMU. That knows nothing of lasting errors."""
        return belief

    @property
    def is_ideal(self) -> bool:
        """Whether the readings agree with the track, and have shown no error but white noise."""
        return (
            self.is_acquired
            and self.misfit < constants.SOUND_MISFIT
            and self.banks[0].ideal_probability > constants.SURELY_IDEAL
        )

    def outlier_rates(self) -> dict[int, float]:
        """By row, the recent share of outliers, for the anchors that have had a few lately."""
        rates = self.banks[0].corrector.mean_outlier_rates()
        if max(rates) < constants.SUSPECT_RATE:
            return {}
        by_rate = sorted((rates[slot], row) for (row, _), slot in self.slots.slot_of.items())
        return {row: rate for rate, row in by_rate if rate >= constants.SUSPECT_RATE}

    def pardon(self, rows: Container[int]) -> None:
        """Forget the outliers of these anchors."""
        slots = [slot for (row, _), slot in self.slots.slot_of.items() if row in rows]
        for bank in self.banks:
            bank.outlier_rates[:, slots] = 0.0
        self._updater.misfit = 0.0

    def _predict(self, time: float) -> None:
        dt, self._time = time - self._time, time
        if self.is_acquired and dt > 0:
            if not self.motion.advance(self.banks, time, self.view):
                self._cross_gap(dt)
            self.slots.odometer = self.motion.travelled

    def _is_foreseeable(self) -> bool:
        """Whether the circles bend by less than the noise across the predicted ellipse."""
        assert self._last is not None
        ahead = self.motion.coast(self._last, self._time).covariance
        return largest_variance(ahead) / (2 * self.view.reach) < math.sqrt(self.noise)

    def _may_have_leapt(self, inliers: list[float]) -> bool:
        """Whether it could have gone far since the last scan, and most readings do not deny it."""
        if (believed := round(sum(inliers))) == len(inliers):
            return False
        assert self._last is not None
        step = math.dist(self.banks[0].mean[:3], self._last.mean[:3])
        is_denied = 2 * sum(inliers) > len(inliers) and believed >= constants.FIX_READINGS
        has_stayed = is_denied and step**2 < constants.GATE**2 * self.noise
        return not has_stayed and not self._is_foreseeable()

    def _cross_gap(self, dt: float) -> None:
        assert self._last is not None
        ahead = self.motion.coast(self._last, self._time).covariance
        self.motion.travelled += max(ahead[0, 0] ** 0.5 - self._last.covariance[0, 0] ** 0.5, 0.0)
        self.motion.forget_track()
        self.is_acquired = self._is_foreseeable()
        for bank in self.banks if self.is_acquired else ():
            bank.predict_unseen(dt, self.motion.unseen_modes())

    def _review(self) -> None:
        view, motion, bank, time = self.view, self.motion, self.banks[0], self._time
        self.rounds += 1
        if self.levels.are_several:
            self.levels.review()
        phase = self.rounds % constants.ANCHOR_CYCLES[self.rounds > constants.SHORT_CYCLES_FOR]
        self._updater.samples_anchors = phase < constants.SAMPLED_ROUNDS
        if phase == constants.SAMPLED_ROUNDS:
            self.levels.anchors.review(view.rows)
        *position, vx, vy = state = bank.mean.tolist()
        motion.speed = math.hypot(vx, vy)
        rows = self.slots.of_main_modality(view.rows) if self.levels.are_several else view.rows
        spread = view.look_from(position, math.sqrt(self.noise), rows or view.rows)
        observability = min(1.0, spread / constants.SURROUNDED) ** constants.SURROUNDED_POWER
        hidden = constants.MODEL_FLOOR * (1 - observability) * (self._too_few == 1)
        offset = constants.ERROR_MODELS[constants.USUAL_MODEL].offset * math.sqrt(
            hidden * self.noise
        )
        self.hidden_shift = (offset * view.side[0], offset * view.side[1])
        angle = motion.speed * view.period / view.reach
        tempering = min(1.0, constants.TEMPERING + angle / constants.TEMPERING_ANGLE)
        self.weighing = Weighing(observability, tempering)
        self.slots.step_common(self.banks)
        for one in self.banks if self.rounds % constants.SCALE_PAUSE == 0 else ():
            one.mixer.bound(layout.SCALE, constants.LEAST_SCALE_ERROR)
        if time - self._observed_at >= motion.response - view.period / 2:
            self._observed_at, self.noise = time, bank.noise_variance
            motion.observe(time, state, bank.mixer.mode_probabilities(), self.noise)
            motion.tabulate(self.noise, view.period, view.room)
        if (
            largest_variance(bank.covariance)
            > constants.LOSING_TRACK * (constants.COMPACT * view.reach) ** 2
        ):
            self.is_acquired = False
            return
        self._hypotheses.watch_line(view.line, view.is_one_line, _JITTER * self.noise)
        self._hypotheses.keep_in_area()
        is_suspect = (
            self.misfit > constants.SUSPECT_MISFIT
            and time - self._searched_at >= constants.SEARCH_PAUSE * motion.response
        )
        is_due = self.rounds - self._searched_in >= constants.MEMORY and not bank.resting
        if view.is_pinned and (is_suspect or is_due):
            self._searched_in, self._searched_at = self.rounds, time
            self._locator.challenge()
        self._choose_models()

    def _choose_models(self) -> None:
        """Rest all but the ideal error model while it is certain, and wake them at a first doubt.

        It is certain only for a target that has moved among the anchors. Elsewhere an offset or a
        bias fits as well as none.
        """
        bank, motion = self.banks[0], self.motion
        is_plain = self._may_rest and len(self.banks) == 1 and self.weighing.observability == 1
        if bank.resting:
            self._rested_in = self.rounds
            has_drifted = bank.corrector.largest_drift() > constants.LARGEST_DRIFT
            is_doubted = has_drifted or self._updater.misfit > constants.SUSPECT_MISFIT
            if is_doubted or not is_plain:
                self.banks[0] = bank.whole()
            if is_doubted:
                self.banks[0].doubt_ideal()
        elif (
            is_plain
            and bank.ideal_log_odds >= constants.MODEL_SPANS[0]
            and self.rounds >= self._rested_in + constants.SLOW_MEMORY
            and motion.has_moved
            and motion.travelled > self.view.reach
            and not self.levels.are_several
            and not bank.has_ideal_biases
        ):
            self.banks[0], self._rested_in = bank.ideal_only(), self.rounds

    def _belief(self, status: Status) -> Belief:
        bank = self.banks[0]
        belief = self.motion.belief(bank, self._time, status)
        self.widen(belief, bank)
        if len(self.banks) > 1:
            spread, status = self._hypotheses.spread(status)
            covariance = belief.covariance + (spread - bank.covariance)
            belief = belief._replace(covariance=covariance, status=status)
        return self._allow_for_sliding(belief)

    def widen(self, belief: Belief, bank: Bank) -> None:
        """Add to a bank's `belief` the errors that it cannot see."""
        view, (x, y) = self.view, self.hidden_shift
        lag = _LATENCY if view.period > _LATENCY else view.period
        widen(belief.mean, belief.covariance, x, y, view.reach, lag, bank.mixer.ideal_probability())

    def _allow_for_sliding(self, belief: Belief) -> Belief:
        """With one range or one difference in view, the target may slide unseen along a curve.

        The filters understate that, as they take a steady reading for a steady target.
        """
        if len(self.view.rows) > self._too_few or self._is_observed():
            self._last_held = belief
        elif held := self._last_held:
            ahead = self.motion.coast(held, self._time).covariance
            # An error in the velocity that opposes that in the position shrinks the prediction.
            variance = max(ahead.item(0, 0) - held.covariance.item(0, 0), 0.0)
            variance += math.dist(belief.mean[:2], held.mean[:2]) ** 2
            variance = min(variance, self.view.reach**2)
            along = np.linalg.eigh(belief.covariance[:2, :2])[1][:, 1]
            bend = variance**2 / (2 * self.view.reach**2)
            belief.covariance[:2, :2] += variance * np.outer(along, along) + bend * np.eye(2)
        return belief
