"""One target's motion sensors, and what has gone wrong with them."""

from __future__ import annotations

import math
from dataclasses import replace

from ..core.finding import Fault, Finding
from ..core.motion import Hint, Imu, Motion, is_gravity
from .clock_offset import LARGEST, ClockOffset
from .odometer import Odometer
from .strapdown import Strapdown
from .trail import Trail

_LATE_SAMPLES_FOR_A_JUMP = 5
_LARGEST = 1e9  # of a value; beyond it the sums would lose their precision
_MOST_VIBRATION = 1.5  # m/s²
_MOST_DELAY = 0.2  # seconds, beyond the usual time between samples
_DELAY_MEMORY = 32  # scans
_LATE_OR_APART = 1.5  # times the patience; samples that keep coming so late have another clock


class Inputs:
    """With both sensors, the wheels give the distance and a sound gyro the turn.

    `ahead` is how far their stamps are ahead of the readings'. Samples come with that taken off.
    `is_resumed` says that the heading is a saved one, which no drive has tested yet.
    """

    def __init__(self) -> None:
        self.odometer: Odometer | None = None
        self.strapdown: Strapdown | None = None
        self.trail: Trail | None = None  # of the sensor which drives the track
        self.hint: Hint | None = None
        self.ahead, self.is_resumed, self._clock = 0.0, False, ClockOffset()
        self._last_end, self._stalled_at = -math.inf, -math.inf
        self._findings: dict[Fault, Finding] = {}
        self._late = {True: 0, False: 0}  # samples in a row, by whether they are the IMU's
        self._delay = 0.0

    @property
    def is_useless(self) -> bool:
        """Whether that is an IMU which vibrates too much, or does not feel gravity."""
        return self.odometer is None and (self._has(Fault.VIBRATION) or self._has(Fault.GRAVITY))

    def _has(self, kind: Fault) -> bool:
        return kind in self._findings and self._findings[kind].until is None

    @property
    def findings(self) -> list[Finding]:
        """The latest of each kind."""
        return list(self._findings.values())

    def add(self, sample: Motion) -> str:
        """Take a sample, and return why it is dropped, if it is."""
        is_imu = isinstance(sample, Imu)
        if (
            isinstance(sample, Imu)
            and math.isnan(sample.gz)
            and math.isfinite(sample.time + sample.az)
        ):
            self._keep(Fault.GYRO, sample.time, math.nan, True)
            return "with no gyro"
        if not (math.isfinite(sample.time) and sum(map(abs, sample[1:-1])) < _LARGEST):
            return "not a number"
        sensor = self.strapdown if is_imu else self.odometer
        if sensor and sample.time <= sensor.trail.end:
            self._late[is_imu] += sample.time < sensor.trail.end - sensor.trail.patience
            if self._late[is_imu] < _LATE_SAMPLES_FOR_A_JUMP:
                return "out of order"
        is_anew, self._late[is_imu] = self._late[is_imu] >= _LATE_SAMPLES_FOR_A_JUMP, 0
        if isinstance(sample, Imu):
            if is_anew or not self.strapdown:
                self.strapdown = Strapdown()
                self.trail = (self.odometer or self.strapdown).trail
            self.strapdown.add(sample)
            self._watch(Fault.VIBRATION, sample.time, self.strapdown.vibration, _MOST_VIBRATION)
            force = self.strapdown.force
            self._keep(Fault.GRAVITY, sample.time, force, not is_gravity(force))
            if self._has(Fault.GYRO) and math.isnan(self._findings[Fault.GYRO].size):
                self._end(Fault.GYRO, sample.time)
            return ""
        if is_anew or not self.odometer:
            self.odometer = Odometer()
            self.trail = self.odometer.trail
        felt = self._gyro_turn(self.odometer.trail.end, sample.time) if self.strapdown else None
        self.odometer.add(sample, felt)
        if (gyro := self.odometer.gyro).agrees is not None:
            self._keep(Fault.GYRO, sample.time, gyro.slope, not gyro.agrees)
        if self.odometer.was_reset:
            self.note(Fault.RESET, sample.time, math.nan, sample.time)
        return ""

    def _gyro_turn(self, start: float, end: float) -> float | None:
        if self.strapdown is None or self._has(Fault.GRAVITY):
            return None
        before, after = self.strapdown.trail.at(start), self.strapdown.trail.at(end)
        return after[5] - before[5] if before and after else None

    def check_timing(self, now: float) -> None:
        """Note how far the samples are behind a scan of this time."""
        trail = self.trail
        if trail is None:
            return
        age = now - trail.end
        if trail.end != self._last_end:
            self._last_end, self._stalled_at = trail.end, now
        is_running = abs(now - self._stalled_at) < trail.patience and len(trail.times) > 1
        is_apart = is_running and not -LARGEST < age < _LATE_OR_APART * trail.patience
        if not self.ahead:
            self._keep(Fault.CLOCK, now, -age, is_apart)
        if is_apart:
            return
        if age > trail.patience and len(trail.times) > 1 and not is_running:
            self.note(Fault.STOPPED, trail.end, math.nan)
            return
        self._end(Fault.STOPPED, now)
        self._delay += (max(age - trail.interval, 0.0) - self._delay) / _DELAY_MEMORY
        if self.ahead:
            return
        if age < trail.patience / 2 or Fault.LATE in self._findings or self._delay > age / 2:
            self._watch(Fault.LATE, now, self._delay, _MOST_DELAY)

    def compare_clocks(self, time: float, place: complex, lever: complex) -> bool:
        """Take the tag's place by the readings alone. Return whether the samples were shifted."""
        assert self.odometer is not None
        if ahead := self._clock.watch(time, place, self.odometer.trail, lever):
            self.ahead += ahead
            self.odometer.trail.shift(-ahead)
            if self.strapdown:
                self.strapdown.trail.shift(-ahead)
            for kind in (Fault.SLIP, Fault.CARRIED, Fault.STOPPED, Fault.LATE):
                self._findings.pop(kind, None)
            self.note(Fault.CLOCK, time, self.ahead)
        return bool(ahead)

    def _keep(self, kind: Fault, now: float, size: float, holds: bool) -> None:
        if not holds:
            self._end(kind, now)
        elif not self._has(kind):
            self.note(kind, now, size)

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
