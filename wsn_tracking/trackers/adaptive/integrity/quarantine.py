"""Leaving out an anchor whose readings have jumped, and taking it back when they return."""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import median

from ....core.arrays import Floats
from ....core.estimate import Status
from ..filter.belief import Belief
from ..filter.constants import FIX_READINGS, GATE
from ..filter.follower import Follower
from ..filter.readings import NO_GROUP, Reading
from . import constants


class Exclusion:
    """An anchor that is left out. `error` is its residual against the track that does without it.

    `std` is the error that was usual when it was left out, and `shift` is set if it is misplaced.
    """

    def __init__(self, row: int, since: float, std: float) -> None:
        self.row, self.since, self.std = row, since, std
        self.error, self.count = 0.0, 0
        self.good_since = math.inf
        self.shift: Floats | None = None
        self._run = 0

    @property
    def size(self) -> float:
        """The error, in those that were usual."""
        return abs(self.error) / self.std

    def has_recovered(self, readings: list[Reading], follower: Follower, belief: Belief) -> bool:
        """Take a scan that is corrected but whole, and the track at its time.

        A misplaced anchor's residual passes through zero as the tag moves, which is no recovery.
        """
        for own in readings:
            if own[0] == self.row:
                break
        else:
            return False
        offset, scale, variance, _ = follower.calibration()
        variance *= follower.levels.lasting.get(own[2], 1.0)
        group = [one for one in readings if one[3] == own[3] != NO_GROUP and one[0] != self.row]
        tag, anchors = belief.mean.tolist()[:3], follower.view.anchors
        others = [one[1] - scale * math.dist(tag, anchors[one[0]]) for one in group]
        distance = math.dist(tag, anchors[self.row])
        residual = own[1] - scale * distance - (median(others) if others else offset)
        variance += belief.covariance.item(0, 0) + belief.covariance.item(1, 1)
        limit = min(
            abs(self.error) * constants.HYSTERESIS, GATE * math.sqrt(variance * (1 + bool(others)))
        )
        if self.shift is not None:
            expected = math.dist(tag, anchors[self.row] + self.shift) - distance
            limit *= abs(expected) > constants.LEAST_FAULT * math.sqrt(variance)
        if abs(residual) < limit:
            self._run += 1
            self.good_since = min(self.good_since, belief.time)
        else:
            self._run, self.good_since, self.count = 0, math.inf, self.count + 1
            self.error += (residual - self.error) / min(self.count, constants.LASTING)
        return self._run >= constants.RUN


class Quarantine:
    """`held` has the anchors whose readings have jumped far, while the others' have not.

    An anchor whose innovations turn into outliers is first a suspect, and its error is measured.
    """

    def __init__(self) -> None:
        self.held: dict[int, Exclusion] = {}
        self.suspects: dict[int, Exclusion] = {}

    def watch(
        self, time: float, follower: Follower, is_enough: Callable[[set[int]], bool]
    ) -> float | None:
        """Look at the innovations, once a round. If a run of outliers leads to nobody's being
        held, return when it began.
        """
        rates = follower.outlier_rates()
        if not rates and not self.suspects:
            return None
        heard = follower.view.rows - self.held.keys()
        std, began = (
            follower.calibration().variance ** 0.5,
            time - constants.ONSET_ROUNDS * follower.view.period,
        )
        self.suspects = {
            row: self.suspects.get(row) or Exclusion(row, began, std)
            for row in heard & rates.keys()
        }
        worst = max(self.suspects.values(), key=lambda one: rates[one.row], default=None)
        if worst is None or rates[worst.row] < constants.FAULTY_RATE:
            return None
        witnesses = follower.slots.witnesses(heard)
        sound = (witnesses if worst.row in witnesses else heard) - self.suspects.keys()
        is_far = worst.count >= constants.JUMP_READINGS and worst.size > constants.LEAST_JUMP
        if (
            is_far
            and len(sound) >= constants.OUTVOTING * len(self.suspects) + len(self.held)
            and is_enough(sound)
        ):
            self.held[worst.row] = self.suspects[worst.row]
            follower.pardon(self.suspects)
            self.suspects = {}
            return None
        return worst.since

    def released(self, follower: Follower, belief: Belief) -> list[Exclusion]:
        """Those whose error has become small, or all if the rest no longer agree on a fix."""
        is_mirrored = belief.status is Status.AMBIGUOUS and len(follower.view.rows) < FIX_READINGS
        is_needed = follower.misfit > constants.NEEDED_MISFIT or is_mirrored
        return [
            one
            for one in self.held.values()
            if is_needed or one.size < constants.LEAST_JUMP * constants.HYSTERESIS
        ]
