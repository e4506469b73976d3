"""Noticing wheels that slip, and a robot that is carried."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple

from ....core.finding import Fault
from ....odometry.inputs import Inputs
from ..filter.belief import Belief, largest_variance
from ..filter.constants import GATE, MEMORY
from ..filter.view import View
from . import constants
from .wheels import tag_at


class _Mark(NamedTuple):
    """The tag's position by the track and by the odometry, and the angle between their frames."""

    time: float
    position: complex
    variance: float
    counted: complex
    angle: float
    angle_std: float


class SlipDetector:
    """Compares the track's way since some recent moments with the odometry's."""

    def __init__(self, inputs: Inputs, lever: complex) -> None:
        self._inputs, self._lever = inputs, lever
        self._marks: deque[_Mark] = deque(maxlen=constants.MARKS)
        self._kind, self._since, self._until, self._size = Fault.SLIP, 0.0, -math.inf, 0.0
        self._failed_at = -math.inf

    def forget(self) -> None:
        """The odometry has a gap."""
        self._marks.clear()

    def watch(self, belief: Belief, view: View, has_failed: bool) -> None:
        """Take the track at a scan, and whether the wheels fit it badly."""
        self._failed_at = belief.time if has_failed else self._failed_at
        marks, trail = self._marks, self._inputs.trail
        if marks and belief.time - marks[-1].time < max(view.period, constants.MARK_INTERVAL):
            return
        if trail is None or (row := trail.at(belief.time)) is None:
            return
        counted = tag_at(row, self._lever)
        position, variance = complex(*belief.mean[:2].tolist()), largest_variance(belief.covariance)
        angle, angle_std = belief.yaw - row[2], math.sqrt(belief.yaw_variance)
        now = _Mark(belief.time, position, variance, counted, angle, angle_std)
        for mark in reversed(marks):
            if self._failed_at >= mark.time and view.rounds > MEMORY:
                self._compare(mark, now, constants.SMALLEST_SLIP * view.reach)
        marks.append(now)

    def _compare(self, then: _Mark, now: _Mark, smallest: float) -> None:
        moved = now.position - then.position
        counted = (now.counted - then.counted) * cmath.rect(1.0, then.angle)
        gap, longer = abs(moved - counted), abs(moved) - abs(counted)
        beyond = max(gap - GATE * then.angle_std * abs(counted), abs(longer))
        beyond -= constants.USUAL_DRIFT * min(abs(moved), abs(counted))
        if beyond < max(constants.LEAST_SLIP * math.sqrt(then.variance + now.variance), smallest):
            return
        if then.time > self._until:
            self._since, self._size = then.time, 0.0
            self._kind = Fault.CARRIED if longer > 0 and abs(counted) < gap else Fault.SLIP
        if beyond > self._size:
            self._size, self._until = beyond, now.time
            self._inputs.note(self._kind, self._since, min(gap, abs(longer) + beyond), now.time)
