"""Stamps that are not plain seconds: unset ones, packed times of day, and whole seconds."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Mask
from .series import Rows

_CROSSING = 40  # a packed clock skips from 59 to 100
_COMMON_SHARE = 0.25


def are_unset(times: Floats) -> Mask:
    """Among Unix times, the stamps of a clock that had not been set."""
    is_early: Mask = times < 1e8
    return is_early & (np.median(times) > 1e9)


def unpacked(times: Floats) -> Floats | None:
    """The seconds of the day, if all of these could be HHMMSS as one number."""
    if not 0 <= times.min() <= times.max() < 240000:
        return None
    hours, minutes, seconds = times // 10000, times // 100 % 100, times % 100
    if minutes.max() >= 60 or seconds.max() >= 60:
        return None
    return 3600 * hours + 60 * minutes + seconds


def seamless_minutes(times: Floats) -> int:
    """How often the times skip from 59 to 00, if unpacking closes those gaps; else 0."""
    if len(times) < 3 or times.min() < 1000 or (seconds := unpacked(times)) is None:
        return 0
    steps = np.diff(np.unique(seconds))
    if len(steps) != len(jumps := np.diff(np.unique(times))):
        return 0
    crossings = steps[jumps > _CROSSING]
    is_seamless = len(crossings) and np.median(crossings) < min(3 * float(np.median(steps)), 10)
    return len(crossings) if is_seamless else 0


def looks_packed(rows: Rows) -> bool:
    """One gap of 40 s may be real, and then the values have moved on across it."""
    count = seamless_minutes(rows.times)
    if count != 1:
        return count > 1
    ordered = rows.in_time_order()
    seconds = unpacked(ordered.times)
    return seconds is not None and ordered.at(seconds).run_on_across(ordered.times // 100)


def readings_per_stamp(rows: Rows) -> float:
    """How many different readings of a series share a stamp, if that is common; else 1."""
    earlier, later = rows.pairs
    is_shared = rows.pauses == 0
    if np.sum(is_shared & (rows.values[earlier] != rows.values[later])) <= _COMMON_SHARE * len(
        rows
    ):
        return 1.0
    return len(rows) / (len(rows) - int(is_shared.sum()))


def spread_over_seconds(rows: Rows) -> Floats | None:
    """Times for readings that share whole seconds, if they are in order and of one target."""
    if (rows.times % 1).any() or rows.usual_pause != 1 or (rows.pauses < 0).any():
        return None
    order = np.argsort(rows.series, kind="stable")
    times, series, levels = rows.times[order], rows.series[order], rows.levels[order]
    if np.mean(np.abs(np.diff(levels))) > 1.5 * np.mean(np.abs(levels[2:] - levels[:-2])):
        return None  # two tags take turns
    opens = np.diff(series, prepend=-1) != 0
    starts = np.flatnonzero(opens | (np.diff(times, prepend=-np.inf) != 0))
    counts = np.diff(starts, append=len(rows))
    is_first = opens[starts]
    is_partial = is_first | np.append(is_first[1:], True)
    slots = np.where(is_partial, np.maximum(counts, np.median(counts)), counts)
    places = np.arange(len(rows)) - np.repeat(starts - is_first * (slots - counts), counts)
    spread = np.empty(len(rows))
    spread[order] = times + places / np.repeat(slots, counts)
    return spread
