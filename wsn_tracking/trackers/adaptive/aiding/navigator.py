"""The filters that a motion sensor drives."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ....core.estimate import Status
from ....core.motion import Hint
from ....kernels import layout
from ....models.arms import KNOWN_YAW_VARIANCE, UNKNOWN_YAW_VARIANCE
from ..filter import constants as engine
from ..filter.bank import Bank
from ..filter.belief import Belief
from ..filter.correction import Updater
from ..filter.follower import Follower
from ..filter.hypotheses import Hypotheses
from ..filter.readings import Observations, Reading
from ..filter.slots import Slots
from . import constants
from .driven import DrivenMotion

_NO_HEADING = (0.0, UNKNOWN_YAW_VARIANCE)


class Navigator:
    """Its hypotheses are copies of the `free` follower's, which does all searching for it."""

    def __init__(self, free: Follower, model: DrivenMotion) -> None:
        self.model, self._free = model, free
        self._slots = Slots(free.view, free.levels, free.slots.count)
        self._slots.slot_of.update(free.slots.slot_of)
        self._updater = Updater(free.view, free.levels, self._slots, free.learns_noise, False)
        first = self._copy(free.banks[0])
        self._hypotheses = Hypotheses(first, free.area)
        self.banks = self._hypotheses.banks
        self.has_heading = False
        self._has_tried_mirror = self._is_hinted = False
        self._is_anchored = False  # whether it has had a heading among anchors with no mirror image
        self.adopt(free.banks[1:])

    def adopt(self, free_banks: list[Bank], heading: tuple[float, float] = _NO_HEADING) -> None:
        """Add these hypotheses, with a yaw and its variance, replacing all but the likeliest."""
        leader = self.banks[0]
        self.banks[1:] = [self._copy(bank, heading) for bank in free_banks]
        del self.banks[engine.MOST_HYPOTHESES :]
        leader.log_weight = 0.0

    @property
    def _jitter(self) -> float:
        return engine.JITTER * self._free.noise

    def _copy(self, source: Bank, heading: tuple[float, float] = _NO_HEADING) -> Bank:
        """A bank with the position and errors of `source`."""
        model, pooled = self.model, source.copy()
        pooled.mixer.mix(1.0)
        least = source.corrector.least_noise
        bank = Bank(self._slots.count, model.modes, pooled.models, least, model.own_states)
        bank.models[:], bank.log_weight = pooled.models, source.log_weight
        theirs = [*range(model.shared_motion), *range(layout.OFFSET, layout.ANCHORS)]
        ours = list(theirs)
        for link, slot in self._slots.slot_of.items():
            if (other := self._free.slots.slot_of.get(link)) is not None:
                ours += [layout.ANCHORS + 2 * slot, layout.ANCHORS + 2 * slot + 1]
                theirs += [layout.ANCHORS + 2 * other, layout.ANCHORS + 2 * other + 1]
        count, modes = len(pooled.models), len(model.modes)
        bank.means[ours] = np.tile(pooled.means[theirs, :count], modes)
        block = pooled.covariances[pooled.at[np.ix_(theirs, theirs)], :count]
        bank.covariances[bank.at[np.ix_(ours, ours)]] = np.tile(block, modes)
        stds = np.array(model.error_stds(self._free.view.reach))
        errors = np.arange(len(bank.means) - len(stds), len(bank.means))
        bank.reset(errors, np.zeros(len(stds)), np.diag(stds**2))
        model.align(bank, *heading)
        bank.mixer.combine()
        return bank

    def take_hint(self, hint: Hint) -> None:
        """Every hypothesis gets its heading, and those near its position gain a little."""
        tag = complex(hint.x, hint.y) + self.model.lever * cmath.rect(1.0, hint.yaw)
        for bank in self.banks:
            self.model.align(bank, hint.yaw, hint.yaw_variance)
            bank.mixer.combine()
            variance = hint.position_variance + bank.covariance[:2, :2].trace()
            nis = abs(complex(*bank.mean[:2].tolist()) - tag) ** 2 / (2 * variance)
            bank.log_weight -= min(nis, engine.UNLIKELY_LOG_ODDS)
        self._hypotheses.prune(self._jitter)
        self._is_hinted = hint.yaw_variance < KNOWN_YAW_VARIANCE

    def conclude_hint(self, holds: bool) -> None:
        """Forget a hinted heading that has been contradicted. A filter would only creep away."""
        for bank in self.banks if self._is_hinted and not holds else ():
            self.model.align(bank, 0.0, UNKNOWN_YAW_VARIANCE)
            bank.mixer.combine()
        self._is_hinted = False

    def advance(self, time: float) -> bool:
        """Predict, and return whether the sensor ran all the while."""
        has_run = self.model.advance(self.banks, time, self._free.view)
        self._slots.odometer = self.model.travelled
        return has_run

    def correct(self, readings: list[Reading], is_round: bool) -> list[float]:
        """Update all hypotheses, and return how far the likeliest believed each reading."""
        free, banks = self._free, self.banks
        if is_round:
            self._slots.step_common(banks)
        weighing = free.weighing._replace(model_floor=constants.MODEL_FLOOR)
        return self._updater.correct(banks, readings, free.noise, weighing)

    def observe(self, observations: Observations) -> None:
        """Update all hypotheses by the readings of a sensor model."""
        self._updater.observe(self.banks, observations)
        self.prune()

    def prune(self) -> None:
        """Prune the improbable hypotheses, and merge those that coincide."""
        if len(self.banks) > 1 and self._hypotheses.prune(self._jitter):
            self._updater.misfit = 0.0

    def watch_mirror(self) -> None:
        """A track that began on the line of the anchors may have left it to the wrong side."""
        free = self._free
        if free.view.line is None or not free.is_acquired:
            self._has_tried_mirror |= free.view.is_pinned
            self._is_anchored = self.has_heading and (self._is_anchored or free.view.is_pinned)
        elif len(free.banks) == 1:
            self._has_tried_mirror &= len(self.banks) == 1
        elif not self._has_tried_mirror:
            self._has_tried_mirror = True
            if len(self.banks) == 1 and not self._is_anchored:
                self.adopt(free.banks)

    def belief(self, time: float, status: Status) -> Belief | None:
        """Of the banks' time or a little later. There is none if the sensor has stopped by then."""
        leader, found = self.banks[0], [self.model.belief(one, time, status) for one in self.banks]
        if found[0] is None:
            return None
        self._free.widen(found[0], leader)
        _, mean, covariance, _, yaw, yaw_variance = found[0]
        # From one side, an unset antenna delay looks like a move, and wheels carry that along.
        hidden = math.hypot(*self._free.hidden_shift) ** 2 / engine.MODEL_FLOOR
        covariance[0, 0] += hidden
        covariance[1, 1] += hidden
        self.has_heading = yaw_variance < KNOWN_YAW_VARIANCE
        if len(found) > 1:
            spread, status = self._hypotheses.spread(status)
            covariance[:3, :3] += spread[:3, :3] - leader.covariance[:3, :3]
            weights = [math.exp(bank.log_weight) for bank in self.banks]
            squares = [
                one.yaw_variance + math.remainder(one.yaw - yaw, math.tau) ** 2
                for one in found
                if one
            ]
            yaw_variance = min(float(np.average(squares, weights=weights)), UNKNOWN_YAW_VARIANCE)
        return Belief(time, mean, covariance, status, yaw, yaw_variance)
