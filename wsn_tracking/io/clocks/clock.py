"""The one decision about a recording's clock, which its truth, odometry and IMU then follow."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from . import jumps, stamps
from .jumps import Note
from .series import LEAST_JUMP, Rows


class Notation(NamedTuple):
    """How a file writes its times. `is_packed` is None where only the times themselves can say."""

    per_second: float = 1.0
    is_packed: bool | None = None


SECONDS = Notation()


class Lap(NamedTuple):
    """From one wrap or restart to the next: the first and last stamp, and the seconds to add."""

    first: float
    last: float
    shift: float


@dataclass(frozen=True)
class Clock:
    """`period` is that at which it wraps, or 0."""

    laps: tuple[Lap, ...]
    period: float = 0.0
    has_restarts: bool = False
    notation: Notation = SECONDS

    def during(self, times: Floats) -> Clock:
        """With only the laps in which some of these mended times lie."""
        starts = [lap.first + lap.shift for lap in self.laps[1:]]
        numbers = np.unique(np.searchsorted(starts, times, "right")) if starts else [0]
        return replace(self, laps=tuple(self.laps[number] for number in numbers))

    def follow(self, rows: Rows, note: Note) -> Floats:
        """The times of another file that this clock stamped. NaN where one has no place.

        It may write them as the readings do, or in seconds, or packed.
        """
        per_second, is_packed = self.notation
        plain = [rows.times / per_second] * (per_second != 1) + [rows.times]
        forms: list[Floats | None] = [*plain]
        if is_packed:
            forms = [*map(stamps.unpacked, plain), *plain]
        elif stamps.seamless_minutes(rows.times):
            forms.append(stamps.unpacked(rows.times))
        said: list[list[str]] = []
        found = []
        for times in forms:
            if times is not None:
                said.append([])
                found.append(self._placed(rows.at(times), said[-1].append))
        spans = [(Lap(float(np.nanmin(one)), float(np.nanmax(one)), 0.0),) for one in found]
        best = _plainest([self._overlap(span, np.zeros(1)) for span in spans])
        for text in said[best]:
            note(text)
        return found[best]

    def _placed(self, rows: Rows, note: Note) -> Floats:
        if rows.direction < 0:
            return self._placed(rows[::-1], note)[::-1]
        if not rows.direction:
            first, last, times = self.laps[0], self.laps[-1], rows.times + self.laps[0].shift
            middle = (first.first + first.shift + last.last + last.shift) / 2
            return times + self.period * np.round((middle - times) / (self.period or np.inf))
        shifts = self._own_shifts(rows)
        own = _laps(rows.times, shifts)
        offsets = sorted(range(1 - len(own), len(self.laps)), key=abs)
        if self.has_restarts and len(own) == len(self.laps):
            offsets = [0]
        elif len(own) > 1 and not self.period:
            note(f"its clock starts {len(own)} times, and that of the readings {len(self.laps)}")
        choices = [self._matched(own, offset) for offset in offsets]
        overlaps = [self._overlap(own, one) for one in choices]
        chosen = choices[_plainest(overlaps, 1.0 if self.period else 0.5)]
        lap = np.searchsorted([one.shift for one in own], shifts)
        times = rows.times + chosen[lap]
        # What runs on for long after its drive must not land in the next one.
        next_start = np.append(np.array(own)[1:, 0] + chosen[1:], np.inf)
        return np.where(self.has_restarts & (times > next_start[lap]), np.nan, times)

    def _own_shifts(self, rows: Rows) -> Floats:
        """Where the readings' clock jumps, a step back needs no further evidence."""
        if len(self.laps) == 1:
            return jumps.find_jumps(rows, _ignore).shifts

        def expected(some: Rows) -> Floats:
            tolerance = jumps.periods_of(some).get(self.period, 0.0)
            shifts = self.period * jumps.turns_of(some.times, self.period, tolerance)
            unwrapped = some.at(some.times + shifts)
            return shifts + jumps.find_restarts(unwrapped, _ignore, self.has_restarts)

        # Commanded speeds are the same on each drive, so equal rows need not be a block twice.
        if len(np.unique(shifts := expected(rows))) == len(self.laps):
            return shifts
        originals = rows.originals()
        is_original = originals == np.arange(len(rows))
        shifts[is_original] = expected(rows[is_original])
        return shifts[originals]

    def _matched(self, own: tuple[Lap, ...], offset: int) -> Floats:
        """The shift of each of the `own` laps, if the first is our lap number `offset`."""
        shifts = []
        for number, lap in enumerate(own):
            ours = min(max(number + offset, 0), len(self.laps) - 1)
            shifts.append(self.laps[ours].shift + lap.shift - own[ours - offset].shift)
        return np.array(shifts)

    def _overlap(self, own: tuple[Lap, ...], shifts: Floats) -> float:
        """For how long the `own` laps, with these shifts, run together with ours."""
        first, last = (np.array(own)[:, :2] + shifts[:, None]).T
        ours = np.array(self.laps)
        begin, end = (ours[:, :2] + ours[:, 2:]).T[:, :, None]
        return float(np.maximum(np.minimum(last, end) - np.maximum(first, begin), 0).sum())


def _ignore(_: str) -> None:
    """What the readings' clock does has been said once."""


def _plainest(overlaps: list[float], share: float = 0.5) -> int:
    """The first choice that has about this `share` of the best overlap."""
    return next(i for i, one in enumerate(overlaps) if one >= (share - 1e-9) * max(overlaps))


def _laps(times: Floats, shifts: Floats) -> tuple[Lap, ...]:
    if not shifts.any():
        return (Lap(float(times.min()), float(times.max()), 0.0),)
    order = np.argsort(shifts, kind="stable")
    values, starts = np.unique(shifts[order], return_index=True)
    ends = (one.reduceat(times[order], starts).tolist() for one in (np.minimum, np.maximum))
    return tuple(map(Lap, *ends, values.tolist()))


def read_clock(rows: Rows, note: Note, notation: Notation = SECONDS) -> tuple[Floats, Clock]:
    """The times of one clock made to run on, and what was decided of it."""
    is_packed = notation.is_packed
    if is_packed is None:
        is_packed = stamps.looks_packed(rows)
        if is_packed:
            note("the times are taken for HHMMSS as one number; if not, add --column time=HEADER:s")
        elif stamps.seamless_minutes(rows.times):
            note(
                "the times are taken for seconds, with a gap of 40 s; if they are HHMMSS as one "
                "number, add --column time=HEADER:hhmmss"
            )
    elif not is_packed:
        is_packed = stamps.seamless_minutes(rows.times) > 1  # seconds cannot be meant
    if is_packed and (seconds := stamps.unpacked(rows.times)) is not None:
        rows = rows.at(seconds)
    times, clock = _run_on(rows, note)
    return times, replace(clock, notation=Notation(notation.per_second, is_packed))


def _run_on(rows: Rows, note: Note) -> tuple[Floats, Clock]:
    """In a file that is sorted by anchor, the anchor with the most rows speaks for all."""
    blocks = rows.blocks() if rows.steps_back and rows.direction > 0 else []
    stepping = [one for one in blocks if np.diff(rows.times[one]).min(initial=0) < -LEAST_JUMP]
    if len(stepping) < max(len(blocks) / 2, 2):
        shifts, period, has_restarts = jumps.find_jumps(rows, note)
        return rows.times + shifts, Clock(_laps(rows.times, shifts), period, has_restarts)
    _, clock = _run_on(rows[max(stepping, key=lambda one: one.stop - one.start)], note)
    if len(clock.laps) == 1:
        return rows.times, Clock(_laps(rows.times, np.zeros(1)))
    return np.concatenate([clock.follow(rows[one], _ignore) for one in blocks]), clock
