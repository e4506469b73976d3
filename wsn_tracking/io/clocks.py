"""Whole columns of times, in the order of their file, from clocks that wrap or restart."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Indices, Mask

DAY = 86400.0
_COUNTERS = [2.0**bits / rate for bits in (32, 31, 24, 16) for rate in (1e3, 1e6)][:-1]
_NIGHT = 7200.0  # the longest gap over midnight that is not taken for unsorted rows
_LEAST_JUMP = 1.0  # seconds; less is jitter
_JUMP_STEPS = 10
_MOST_RESTARTS = 100
RESTART_GAP = 600.0  # longer than the default `timeout`, so that the track starts anew


def are_unset(times: Floats) -> Mask:
    """Among Unix times, the stamps of a clock that had not been set."""
    is_early: Mask = times < 1e8
    return is_early & (np.median(times) > 1e9)


def unpacked_clock(times: Floats) -> Floats | None:
    """The seconds of the day, if these are HHMMSS as one number and skip from 59 to 00."""
    if len(times) < 3 or not 0 <= times.min() <= times.max() < 240000:
        return None
    hours, minutes, seconds = times // 10000, times // 100 % 100, times % 100
    if minutes.max() >= 60 or seconds.max() >= 60:
        return None
    unpacked: Floats = 3600 * hours + 60 * minutes + seconds
    steps = np.diff(np.unique(unpacked))
    crossings = steps[np.diff(np.unique(times)) > 40]
    # Seconds that count on would fall between 60 and 99, unless a gap hid just those.
    is_seamless = len(crossings) and np.median(crossings) < min(3 * float(np.median(steps)), 10)
    return unpacked if is_seamless and times.min() >= 1000 else None


def continued(times: Floats, series: Indices, note: Callable[[str], None]) -> Floats:
    """One clock's times, made to run on. Rows with the same number in `series` read the same thing.

    Rows may also just be out of order, so a jump back counts only on further evidence.
    """
    if (unpacked := unpacked_clock(times)) is not None:
        note("the times are taken for HHMMSS as one number")
        times = unpacked
    if not (np.diff(times) < -_LEAST_JUMP).any():
        return times
    numbers, counts = np.unique(series, return_counts=True)
    pauses = np.diff(np.unique(times[series == numbers[counts.argmax()]]))
    usual = float(np.median(pauses)) if len(pauses) else 0.0
    slack = _LEAST_JUMP + _JUMP_STEPS * usual
    periods = {DAY: _NIGHT} if 0 <= times.min() <= times.max() < DAY + 1 else {}
    periods |= {one: min(slack, one / 10) for one in _COUNTERS if abs(times).max() <= one}
    for period, tolerance in periods.items():
        steps = np.diff(times)
        wraps = -np.sign(steps) * (np.abs(np.abs(steps) - period) < tolerance)
        if (wraps > 0).any():
            note(
                "the clock passes midnight" if period == DAY else f"the clock wraps at {period:g} s"
            )
            turns = np.append(0, np.cumsum(wraps))
            times = times + period * (turns - turns.min())
            break
    return _restarted(times, series, usual, note)


def _restarted(times: Floats, series: Indices, usual: float, note: Callable[[str], None]) -> Floats:
    """A clock has restarted if it goes over times again at which the same series were read."""
    steps = np.diff(times)
    cuts = np.flatnonzero(steps < -_LEAST_JUMP - _JUMP_STEPS * usual) + 1
    if len(cuts) > min(_MOST_RESTARTS, len(times) / (2 * _JUMP_STEPS)):
        return times
    found, start = times.copy(), 0
    for cut, end in zip(cuts.tolist(), [*cuts[1:].tolist(), len(times)], strict=False):
        earlier, repeats = slice(start, cut), 0
        overlap = cut + np.flatnonzero(times[cut:end] <= times[earlier].max())
        if len(overlap) < _JUMP_STEPS:  # a few stray or late rows
            continue
        probes = overlap[np.linspace(0, len(overlap) - 1, _JUMP_STEPS).astype(int)]
        for row in probes:
            gaps = np.abs(times[earlier][series[earlier] == series[row]] - times[row])
            repeats += gaps.min(initial=np.inf) <= 0.6 * usual
        if repeats >= 3:
            note(
                f"the clock goes back from {times[cut - 1]:g} to {times[cut]:g} s, which is taken "
                f"for a restart; what follows is put {RESTART_GAP:g} s after what came before"
            )
            found[cut:] += found[:cut].max() + RESTART_GAP - found[cut]
            start = cut
    return found
