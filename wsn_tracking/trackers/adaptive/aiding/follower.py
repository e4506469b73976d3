"""A follower that uses odometry or an IMU, for as long as that agrees with the anchors."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from ....core.estimate import Status
from ....core.motion import Hint
from ....core.network import Network
from ....models.arms import KNOWN_YAW_VARIANCE, UNKNOWN_YAW_VARIANCE
from ....odometry.inputs import Inputs
from ....odometry.trail import Row
from ..filter import constants as engine
from ..filter.belief import Belief, largest_variance
from ..filter.follower import Follower, Scales
from ..filter.readings import Observations, Reading
from . import constants
from .hints import HintTrial
from .inertial import Inertial
from .navigator import Navigator
from .slip import SlipDetector
from .wheels import Wheels, tag_at


class _Trusted(NamedTuple):
    """The free track's place when the wheels last had full credit, their row, and the heading."""

    place: complex
    row: Row
    yaw: float
    yaw_variance: float


class AidedFollower(Follower):
    """The free filters go on beside the aided ones. They check them, and stand in when they fail.

    `credit` is the log-odds of the aided track. When it is used up, the free hypotheses are
    copied anew, and compete with the old track.
    """

    def __init__(self, network: Network, scales: Scales, inputs: Inputs, lever: complex) -> None:
        super().__init__(network, scales)
        self._inputs, self._lever = inputs, lever
        self._navigator: Navigator | None = None
        self._slip = SlipDetector(inputs, lever)
        self._credit, self._adopted_in = 0.0, 0
        self._failures, self._was_trusted = 0.0, False
        self._hint: Hint | None = None  # the last that was taken
        self._trial: HintTrial | None = None
        self._trusted: _Trusted | None = None
        self._free: Belief | None = None

    def step(self, time: float, readings: list[Reading]) -> Belief:
        if self._inputs.trail is None:
            return Follower.step(self, time, readings)  # `super()` would take a hundredth of a scan
        self._may_rest = self._inputs.is_useless  # aided filters start from copies of all models
        was_acquired, navigator = self.is_acquired, self._advance(time)
        self._free = free = super().step(time, readings)
        if self._inputs.odometer and free.status is Status.TRACKING:
            place = complex(free.mean.item(0), free.mean.item(1))
            if self._inputs.compare_clocks(time, place, self._lever):
                navigator = self._navigator = self._trusted = None
                self._slip.forget()
        if navigator is None:
            navigator = self._begin(time)
            status = free.status
        else:
            inliers = navigator.correct(readings, self.view.round_at == time)
            self._judge(navigator, inliers, was_acquired and self.is_acquired)
            status = self._fix_status() if max(inliers) > engine.IGNORED else Status.COASTING
        aided = self._believe(navigator, time, status) if navigator else None
        if aided and navigator and self._credit >= constants.FULL_CREDIT:
            self._trust(navigator, aided, free)
        belief = self._blend(aided, free)
        if navigator and self._inputs.odometer and belief.status is Status.TRACKING:
            is_rough = navigator.banks[0].mixer.mode_probabilities()[-1] > constants.ROUGH
            self._slip.watch(belief, self.view, self._credit <= 0 or is_rough)
        return belief

    def observe(self, time: float, observations: Observations) -> Belief:
        if self._inputs.trail is None:
            return super().observe(time, observations)
        navigator = self._advance(time)
        self._free = free = super().observe(time, observations)
        if navigator is None:
            return self._blend(None, free)
        navigator.observe(observations)
        return self._blend(self._believe(navigator, time, self._fix_status()), free)

    def coast(self, belief: Belief, time: float) -> Belief:
        if self._inputs.trail is None:
            return super().coast(belief, max(time, belief.time))
        navigator = self._navigator
        is_near = navigator and time >= navigator.model.time - navigator.model.trail.patience
        aided = navigator.belief(time, Status.COASTING) if navigator and is_near else None
        if aided and self._credit >= constants.FULL_CREDIT:
            return aided
        free = self._free if aided and self._free else belief
        return self._blend(aided, super().coast(free, max(time, free.time))._replace(time=time))

    def carry(self, belief: Belief, time: float) -> Belief:
        if navigator := self._advance(time):
            for bank in navigator.banks:
                bank.mixer.combine()
            self._believe(navigator, time, Status.COASTING)
        return self.coast(belief, time)

    def without_imu(self, belief: Belief) -> Belief:
        if self._inputs.odometer or self._inputs.trail is None or self._free is None:
            return belief
        return self._free._replace(yaw=belief.yaw, yaw_variance=belief.yaw_variance)

    def _trust(self, navigator: Navigator, aided: Belief, free: Belief) -> None:
        if self._inputs.odometer and (row := navigator.model.row):
            place = complex(free.mean.item(0), free.mean.item(1))
            self._trusted = _Trusted(place, row, aided.yaw, aided.yaw_variance)

    def _kept_heading(self, navigator: Navigator | None) -> tuple[float, float]:
        """It is spoilt as far as the tag has not gone the wheels' way, and a little by turns."""
        trusted, free = self._trusted, self._free
        if not (trusted and free and navigator and (row := navigator.model.row)):
            return 0.0, UNKNOWN_YAW_VARIANCE
        counted = tag_at(row, self._lever) - tag_at(trusted.row, self._lever)
        counted *= cmath.rect(1.0, trusted.yaw - trusted.row[2])
        way = abs(complex(free.mean.item(0), free.mean.item(1)) - trusted.place - counted)
        way = max(way - engine.PLAUSIBLE * largest_variance(free.covariance) ** 0.5, 0.0)
        turn = row[2] - trusted.row[2]
        doubt = (way / (constants.SPOILING_WAY * self.view.reach)) ** 2 + (
            constants.TURN_DOUBT * turn
        ) ** 2
        if (variance := trusted.yaw_variance + doubt) >= KNOWN_YAW_VARIANCE:
            variance = UNKNOWN_YAW_VARIANCE
        return math.remainder(trusted.yaw + turn, math.tau), variance

    def _advance(self, time: float) -> Navigator | None:
        navigator = self._navigator
        if navigator and not (
            navigator.model.trail is self._inputs.trail
            and not self._inputs.is_useless
            and navigator.advance(time)
        ):
            self._navigator = self._trusted = None
            self._slip.forget()
        return self._navigator

    def _begin(self, time: float) -> Navigator | None:
        trail = self._inputs.trail
        assert trail is not None
        model = (Wheels if self._inputs.odometer else Inertial)(trail, self._lever, self.can_climb)
        if self.is_acquired and not self._inputs.is_useless and model.begin(time):
            self._navigator, self._credit = Navigator(self, model), constants.FULL_CREDIT
        return self._navigator

    def _believe(self, navigator: Navigator, time: float, status: Status) -> Belief | None:
        if self._inputs.hint is not self._hint or self._trial:
            self._try_hint(navigator, time)
        return navigator.belief(time, status)

    def _try_hint(self, navigator: Navigator, time: float) -> None:
        """Its heading is taken if its position fits, and kept until the way contradicts it."""
        inputs, model, free, hint = self._inputs, navigator.model, self._free, self._inputs.hint
        row = model.row if inputs.odometer else None
        if free is None or model.row is None:
            return
        if hint is not self._hint and hint and hint.time <= time:
            if hint.is_saved and self.rounds < constants.TRIAL_ROUNDS:
                return
            self._hint = hint
            if then := model.trail.at(hint.time):
                trial = HintTrial(hint, then, self._lever, model.yaw_column)
                if trial.begin(free, row):
                    navigator.take_hint(
                        hint._replace(yaw=trial.angle + model.row[model.yaw_column])
                    )
                    self._trial, inputs.is_resumed = trial, hint.is_saved
        elif self._trial and row and free.time == time and free.status is Status.TRACKING:
            if (holds := self._trial.verdict(free, row)) is None:
                return
            navigator.conclude_hint(holds)
            self._trusted = self._trusted if holds else None
            self._trial, inputs.is_resumed = None, False

    def _judge(self, navigator: Navigator, inliers: list[float], can_compare: bool) -> None:
        if can_compare:
            ours, theirs = navigator.banks[0].corrector, self.banks[0].corrector
            lead = (ours.log_likelihood - theirs.log_likelihood) * engine.IDEAL_TEMPERING
            vagueness = largest_variance(navigator.banks[0].covariance)
            # With fewer anchors, the free filters are too sure themselves.
            is_checked = len(self.view.rows) > engine.FIX_READINGS
            if is_checked and vagueness > constants.VAGUER**2 * largest_variance(
                self.banks[0].covariance
            ):
                lead = min(lead, 0.0) - constants.VAGUENESS_COST * len(inliers)
        else:
            lead = sum(inliers) - len(inliers) / 2
        self._credit += lead + self._allowance(navigator) * len(inliers)
        self._credit = min(max(self._credit, constants.LEAST_CREDIT), constants.MOST_CREDIT)
        if self._credit <= 0 or not navigator.has_heading:
            navigator.conclude_hint(holds=False)
        navigator.prune()
        navigator.watch_mirror()
        if not self.is_acquired or self.rounds < self._adopted_in + constants.TRIAL_ROUNDS:
            return
        if self._credit == constants.LEAST_CREDIT:
            navigator.adopt(self.banks, self._kept_heading(navigator))
            self._adopted_in = self.rounds

    def _allowance(self, navigator: Navigator) -> float:
        """A sensor that keeps failing has to predict better than the free filters do."""
        if self._credit >= constants.FULL_CREDIT:
            self._was_trusted = True
        elif self._credit <= 0 and self._was_trusted:
            self._failures, self._was_trusted = (
                min(self._failures + 1, constants.MOST_FAILURES),
                False,
            )
        self._failures *= math.exp(-navigator.model.last_step / constants.FORGIVING)
        return constants.ALLOWANCE * min(
            constants.FORGIVEN_FAILURES - self._failures, navigator.has_heading
        )

    def _blend(self, aided: Belief | None, free: Belief) -> Belief:
        share = min(max(self._credit / constants.FULL_CREDIT, 0.0), 1.0)
        if aided is None:
            return free._replace(yaw=0.0, yaw_variance=UNKNOWN_YAW_VARIANCE)
        if share == 1:
            return aided
        gap = free.mean - aided.mean
        covariance = share * aided.covariance + (1 - share) * free.covariance
        covariance += share * (1 - share) * np.outer(gap, gap)
        yaw, variance = self._kept_heading(self._navigator)
        if variance == UNKNOWN_YAW_VARIANCE:
            yaw, variance = aided.yaw, share * aided.yaw_variance + (1 - share) * variance
        status = aided.status if share > 1 - share else free.status
        return Belief(free.time, free.mean - share * gap, covariance, status, yaw, variance)
