"""Telling wheels that slip from a robot that is carried."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from ....core.finding import Fault
from ....reckoning.inputs import Inputs
from ....reckoning.trail import Row
from ..integrity.constants import LASTING, LEAST_FAULT
from ..ranging.belief import Belief
from . import constants

_USUAL_DRIFT = 0.3  # of the distance


class _Mark(NamedTuple):
    time: float
    place: complex
    yaw: float
    variance: float
    row: Row


class Mishaps:
    """Reckons from a moment when all was well, and compares that with the free track."""

    def __init__(self, inputs: Inputs, lever: complex) -> None:
        self._inputs, self._lever = inputs, lever
        self._mark: _Mark | None = None
        self._newer: _Mark | None = None  # too recent to be sure that all was well
        self._kind = Fault.SLIP
        self._marked_in, self._failed_in, self._largest = 0, -math.inf, 0.0

    def watch(
        self, aided: Belief | None, free: Belief, credit: float, noise: float, rounds: int
    ) -> None:
        """Take both tracks at a scan."""
        if credit <= 0:
            self._failed_in = rounds
        is_calm = rounds > self._failed_in + LASTING
        if (is_calm and rounds < self._marked_in + LASTING / 2) or aided is None:
            return
        row = self._inputs.trail.at(free.time) if self._inputs.trail else None
        if row and not is_calm:
            self._compare(free, row, noise)
        elif row and credit > constants.MOST_CREDIT - 1:
            self._mark, self._newer = None if self._largest else self._newer, None
            self._marked_in, self._largest = rounds, 0.0
            variance = aided.covariance[:2, :2].trace()
            is_known = aided.yaw_variance < constants.KNOWN_YAW_VARIANCE
            place, yaw = complex(*aided.mean[:2].tolist()), aided.yaw if is_known else math.nan
            self._newer = _Mark(free.time, place, yaw, variance, row)

    def _compare(self, free: Belief, row: Row, noise: float) -> None:
        mark = self._mark or self._newer
        if mark is None:
            return
        counted = complex(row[0] - mark.row[0], row[1] - mark.row[1])
        counted += self._lever * (cmath.rect(1.0, row[2]) - cmath.rect(1.0, mark.row[2]))
        moved = complex(*free.mean[:2].tolist()) - mark.place
        if math.isnan(mark.yaw):
            gap = abs(abs(moved) - abs(counted))
        else:
            gap = abs(moved - counted * cmath.rect(1.0, mark.yaw - mark.row[2]))
        std = math.sqrt((noise + mark.variance + free.covariance[:2, :2].trace()) / 2)
        if gap > max(LEAST_FAULT * std + _USUAL_DRIFT * abs(counted), self._largest):
            if not self._largest:
                self._kind = Fault.CARRIED if abs(moved) > abs(counted) + gap / 2 else Fault.SLIP
            self._largest = gap
            self._inputs.note(self._kind, mark.time, gap, free.time)
