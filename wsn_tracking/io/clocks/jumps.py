"""Where a clock wraps or restarts.

Rows may also be sorted by anchor, shuffled, late or there twice. So the plain times stand, unless
all series step back together and the values agree.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.times import spoken
from .series import LEAST_JUMP, Rows

DAY = 86400.0
RESTART_GAP = 600.0  # longer than the default `timeout`, so that the track starts anew
_COUNTERS = [2.0**bits / rate for bits in (32, 31, 24, 16) for rate in (1e3, 1e6)][:-1]
_NIGHT = 7200.0  # the longest gap over midnight that is not taken for unsorted rows
_FEWEST_ROWS = 10  # fewer that go over old times are stray or late
_MOST_RESTARTS, _MOST_ROWS = 100, 20_000
_BY_CHANCE = 1e-3  # of a period; a step back misses it by more than this
Note = Callable[[str], None]


class Jumps(NamedTuple):
    """The seconds to add to each row, and the period of a clock that wraps, or 0."""

    shifts: Floats
    period: float = 0.0
    has_restarts: bool = False


def find_jumps(rows: Rows, note: Note) -> Jumps:
    """A block that is there twice is no evidence, and goes where its first copy goes."""
    if rows.direction >= 0 and not rows.steps_back:
        return Jumps(np.zeros(len(rows)))
    originals = rows.originals()
    kept = np.flatnonzero(originals == np.arange(len(rows)))
    kept = kept[::-1] if rows[kept].direction < 0 else kept
    once = rows[kept]
    period, turns = _wraps(once) if once.direction else _shuffled_wrap(once)
    if period:
        note("the clock passes midnight" if period == DAY else f"the clock wraps at {period:g} s")
    unwrapped = once.at(once.times + period * turns)
    restarts = find_restarts(unwrapped, note) if once.direction else np.zeros(len(once))
    shifts = np.zeros(len(rows))
    shifts[kept] = period * turns + restarts
    return Jumps(shifts[originals], period, bool(restarts.any()))


def periods_of(rows: Rows) -> dict[float, float]:
    """Those at which this clock may wrap, each with the longest gap that may hide the wrap."""
    periods = {DAY: _NIGHT} if 0 <= rows.times.min() <= rows.times.max() < DAY + 1 else {}
    size = np.abs(rows.times).max()
    return periods | {one: min(rows.slack, one / 10) for one in _COUNTERS if size <= one}


def turns_of(times: Floats, period: float, tolerance: float) -> Floats:
    """How often the clock has wrapped at each row. A late row from before a wrap counts back."""
    steps = np.diff(times)
    wraps = -np.sign(steps) * (np.abs(np.abs(steps) - period) < tolerance)
    turns = np.append(0, np.cumsum(wraps)) * (wraps > 0).any()
    return turns - turns.min()


def _wraps(rows: Rows) -> tuple[float, Floats]:
    """The period and each row's turn, of rows in the order of events. Both are 0 with no wrap."""
    for period, tolerance in periods_of(rows).items():
        turns = turns_of(rows.times, period, tolerance)
        if turns.any() and _wrap_together(rows, period, turns):
            cut = int(turns.argmax()) * (turns.max() == 1)
            is_one_walk = cut and _compare(rows, cut) is _Again.BETWEEN
            if not is_one_walk and not _is_rotated(rows, turns):
                return period, turns
    return 0.0, np.zeros(len(rows))


def _wrap_together(rows: Rows, period: float, turns: Floats) -> bool:
    """In a file that is sorted by anchor, no series goes from one turn into the next."""
    unwrapped, (earlier, later) = rows.at(rows.times + period * turns), rows.pairs
    crosses = turns[earlier] != turns[later]
    if crosses.sum() < min(len(np.unique(rows.series)), 2) * turns.max():
        return False
    if len(rows) < _FEWEST_ROWS * len(np.unique(rows.series)):  # too few for the values to tell
        return bool(np.median(unwrapped.pauses[crosses]) < _BY_CHANCE * period) or period == DAY
    return unwrapped.run_on_across(turns)


def _is_rotated(rows: Rows, turns: Floats) -> bool:
    """Whether the file just holds its later part first, so that its end runs on into its start."""
    gap = rows.times[turns == 0].min() - rows.times[turns > 0].max()
    if turns.max() > 1 or not -LEAST_JUMP < gap <= rows.slack:
        return False
    order = np.argsort(rows.times, kind="stable")
    return rows[order].run_on_across(turns[order])


def _shuffled_wrap(rows: Rows) -> tuple[float, Floats]:
    """As `_wraps`, where the order says nothing: the ends meet, and the middle is empty."""
    plain = rows.in_time_order()
    steps = np.diff(plain.times)
    after_hole = plain.times[steps.argmax() + 1]
    turns = (rows.times < after_hole).astype(float)
    for period in periods_of(plain) if steps.max() > plain.slack else ():
        order = np.argsort(times := rows.times + period * turns, kind="stable")
        is_closed = period - np.ptp(plain.times) <= min(plain.slack, period / 10)
        if is_closed and rows.at(times)[order].run_on_across(turns[order]):
            return period, turns
    return 0.0, np.zeros(len(rows))


def find_restarts(rows: Rows, note: Note, are_expected: bool = False) -> Floats:
    """The seconds to add to each row, so that every start of the clock comes after the last.

    If restarts `are_expected`, any step back that is no stray row is one.
    """
    times, shifts = rows.times, np.zeros(len(rows))
    cuts = np.flatnonzero(np.diff(times) < -(LEAST_JUMP if are_expected else rows.slack)) + 1
    if len(cuts) > min(_MOST_RESTARTS, len(rows) / (2 if are_expected else 2 * _FEWEST_ROWS)):
        return shifts
    start = 0
    for cut, end in zip(cuts.tolist(), [*cuts[1:].tolist(), len(rows)], strict=False):
        lasts = cut + 1 < end and times[cut + 1] < times[cut - 1]
        if lasts if are_expected else _compare(rows[start:end], cut - start) is _Again.ANEW:
            note(
                f"the clock goes back from {spoken(times[cut - 1])} to {spoken(times[cut])}, which "
                f"is taken for a restart; what follows is put {RESTART_GAP:g} s after what came "
                "before"
            )
            shifts[cut:] = (times + shifts)[:cut].max() + RESTART_GAP - times[cut]
            start = cut
    return shifts


class _Again(Enum):
    """How rows go over times that earlier rows had."""

    HARDLY = "as stray or late rows do"
    BETWEEN = "as if two loggers had each got some of one walk's rows"
    ANEW = "all series are read again, with other values"


def _compare(rows: Rows, cut: int) -> _Again:
    """The rows from `cut` on, with those before."""
    before, after = rows.times[:cut], rows.times[cut:]
    is_again = (after >= before.min() - LEAST_JUMP) & (after <= before.max())
    if is_again.sum() < _FEWEST_ROWS:
        return _Again.HARDLY
    # A stretch of both is enough to judge by.
    later = np.arange(is_again.argmax(), len(after))[:_MOST_ROWS]
    span = after[later][is_again[later]]
    slack = rows[cut:][later].slack
    earlier = np.flatnonzero((before >= span.min() - slack) & (before <= span.max() + slack))
    again = len(earlier) + np.flatnonzero(is_again[later])
    rows, cut = rows[np.concatenate([earlier, cut + later])], len(earlier)
    gaps, changes, stepping_back = [], [], 0
    shared = np.intersect1d(rows.series[:cut], rows.series[cut:])
    for one in shared:
        old, new = np.flatnonzero(rows.series[:cut] == one), again[rows.series[again] == one]
        old = old[np.argsort(rows.times[old], kind="stable")]
        middles = (rows.times[old[1:]] + rows.times[old[:-1]]) / 2
        nearest = old[np.searchsorted(middles, rows.times[new])]
        gap = np.abs(rows.times[new] - rows.times[nearest])
        gaps.append(gap[(gap > 0) | (rows.values[new] != rows.values[nearest])])  # else a repeat
        between = np.interp(rows.times[new], rows.times[old], rows.levels[old])
        changes.append(np.abs(rows.levels[new] - between))
        stepping_back += bool(len(new))
    if stepping_back < max(len(shared) / 2, min(2, len(np.unique(rows.series[:cut]))), 1):
        return _Again.HARDLY
    apart = np.concatenate(gaps) / (rows.usual_pause or np.inf)
    if np.sum(apart <= 0.6) < max(0.3 * len(again), _FEWEST_ROWS / 2):
        return _Again.HARDLY
    is_between = np.median(apart) > 0.25 and _are_one_walk(rows, np.concatenate(changes))
    return _Again.BETWEEN if is_between else _Again.ANEW


def _are_one_walk(rows: Rows, changes: Floats) -> bool:
    """Whether `changes` are as small as those from row to row, of values that do change more."""
    levels, (earlier, later) = rows.levels, rows.pairs
    usual = np.quantile(np.abs(levels[later] - levels[earlier]), 0.9)
    reach = np.median([np.ptp(levels[rows.series == one]) for one in np.unique(rows.series)])
    return bool(np.quantile(changes, 0.9) <= min(1.3 * usual, reach / 4))
