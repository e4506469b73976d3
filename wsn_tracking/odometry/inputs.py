"""One target's motion sensors, and what has gone wrong with them."""

from __future__ import annotations

import math
from dataclasses import replace

from ..core.finding import Fault, Finding
from ..core.motion import Hint, Imu, Motion
from .odometer import Odometer
from .strapdown import Strapdown
from .trail import Trail

_LATE_SAMPLES_FOR_A_JUMP = 5
_LARGEST = 1e9  # of a value; beyond it the sums would lose their precision
_MOST_VIBRATION = 1.5  # m/s²
_MOST_DELAY = 0.2  # seconds, beyond the usual time between samples
_DELAY_MEMORY = 32  # scans


class Inputs:
    """With both sensors, the wheels give the distance and the gyro the turn."""

    def __init__(self) -> None:
        self.odometer: Odometer | None = None
        self.strapdown: Strapdown | None = None
        self.hint: Hint | None = None
        self._findings: dict[Fault, Finding] = {}
        self._late = {True: 0, False: 0}  # samples in a row, by whether they are the IMU's
        self._delay, self._first_scan = 0.0, math.inf

    @property
    def trail(self) -> Trail | None:
        """That of the sensor which drives the track."""
        sensor = self.odometer or self.strapdown
        return sensor.trail if sensor else None

    @property
    def is_shaken(self) -> bool:
        """Whether that is an IMU which vibrates too much to be of use."""
        finding = self._findings.get(Fault.VIBRATION)
        return self.odometer is None and finding is not None and finding.until is None

    @property
    def findings(self) -> list[Finding]:
        """The latest of each kind."""
        return list(self._findings.values())

    def add(self, sample: Motion) -> str:
        """Take a sample, and return why it is dropped, if it is."""
        if not (math.isfinite(sample.time) and sum(map(abs, sample[1:-1])) < _LARGEST):
            return "not a number"
        is_imu = isinstance(sample, Imu)
        sensor = self.strapdown if is_imu else self.odometer
        if sensor and sample.time <= sensor.trail.end:
            self._late[is_imu] += sample.time < sensor.trail.end - sensor.trail.patience
            if self._late[is_imu] < _LATE_SAMPLES_FOR_A_JUMP:
                return "out of order"
        is_anew, self._late[is_imu] = self._late[is_imu] >= _LATE_SAMPLES_FOR_A_JUMP, 0
        if isinstance(sample, Imu):
            if is_anew or not self.strapdown:
                self.strapdown = Strapdown()
            self.strapdown.add(sample)
            self._watch(Fault.VIBRATION, sample.time, self.strapdown.vibration, _MOST_VIBRATION)
            return ""
        if is_anew or not self.odometer:
            self.odometer = Odometer()
        self.odometer.add(sample, self._gyro_turn(self.odometer.trail.end, sample.time))
        if self.odometer.was_reset:
            self.note(Fault.RESET, sample.time, math.nan, sample.time)
        return ""

    def _gyro_turn(self, start: float, end: float) -> float | None:
        if self.strapdown is None:
            return None
        before, after = self.strapdown.trail.at(start), self.strapdown.trail.at(end)
        return after[3] - before[3] if before and after else None

    def check_timing(self, now: float) -> None:
        """Note how far the samples are behind a scan of this time."""
        trail = self.trail
        if trail is None:
            return
        age = now - trail.end
        if age > trail.patience and len(trail.times) > 1:
            self.note(Fault.STOPPED, trail.end, math.nan)
            return
        self._end(Fault.STOPPED, now)
        self._delay += (max(age - trail.interval, 0.0) - self._delay) / _DELAY_MEMORY
        if age < trail.patience / 2 or Fault.LATE in self._findings or self._delay > age / 2:
            self._watch(Fault.LATE, now, self._delay, _MOST_DELAY)

    def note(self, kind: Fault, since: float, size: float, until: float | None = None) -> None:
        """Make a finding."""
        self._findings[kind] = Finding(kind, (), since, size, until)

    def _watch(self, kind: Fault, now: float, size: float, limit: float) -> None:
        old = self._findings.get(kind)
        if size < limit / 2:
            self._end(kind, now)
        elif size > limit and (old is None or old.until is not None or size > old.size):
            self.note(kind, old.since if old else now, size)

    def _end(self, kind: Fault, now: float) -> None:
        old = self._findings.get(kind)
        if old and old.until is None:
            self._findings[kind] = replace(old, until=now)
