"""Which column is the time, and in what unit, where the headings do not say."""

from __future__ import annotations

import heapq
import math
from contextlib import suppress

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.times import UNIX_YEARS
from ..clocks.series import Rows
from ..clocks.stamps import seamless_minutes
from ..ids import listed
from ..tables import cells
from ..tables.headings import PER_SECOND
from ..tables.time_column import LATEST_SECOND, likeliest_unit, time_index
from .found import Found
from .sample import Sample

_WORDS = ("ts", "time", "timestamp", "stamp", "uptime", "epoch", "clock", "elapsed", "utc", "tick")
_NEARLY_ALL = 0.95
_NEAR_THE_TAG = 0.03  # of the site's diagonal
_STRIDE, _SPRINT = 1.0, 15.0  # metres from scan to scan, and m/s


def _seconds(sample: Sample, row: list[str], index: int) -> float:
    with suppress(InputError):
        return cells.seconds(row[index], sample.table.mark)
    return math.nan


def _times(sample: Sample, index: int) -> Floats:
    return np.array([_seconds(sample, row, index) for row in sample.table.sample])


def _named_time(sample: Sample) -> int | None:
    with suppress(InputError):
        return time_index(sample.table)
    return None


def put_in_time_order(sample: Sample) -> Sample:
    """A shuffled file, or one sorted by anchor, is judged by its earliest rows."""
    table, index = sample.table, _named_time(sample)
    hinted = [one for one in sample.open if sample.says(one, _WORDS)]
    index = hinted[0] if index is None and len(hinted) == 1 else index
    if index is None or len(table.sample) < 3:
        return sample
    is_shuffled = np.mean(np.diff(_times(sample, index)) < 0) > 0.25
    ids = [sample.anchor_rows(one) for one in range(len(table.headings))[:50] if sample.network]
    ids = [one for one in ids if np.mean(one >= 0) > 0.5]
    if not is_shuffled and not (ids and all(np.mean(np.diff(one) != 0) < 0.2 for one in ids)):
        return sample
    timed = ((_seconds(sample, row, index), number, row) for number, row in table.rows())
    earliest = heapq.nsmallest(len(table.sample), (one for one in timed if math.isfinite(one[0])))
    table.sample = [row for _, _, row in earliest] or table.sample
    return Sample(table, sample.network)


def guess_time(sample: Sample, found: Found) -> list[str] | None:
    """Entries for `--column`, or None if the file seems to have no time."""
    series = sample.table.codes(found.keys)
    if (index := _named_time(sample)) is not None:
        unit = _unit(sample, index, Rows(_times(sample, index), series, series * 0.0), found)
        return [sample.entry("time", index, unit)] * bool(unit)
    if "time" in sample.table.columns or sample.table.is_given("time"):
        return [] if "time" in sample.table.columns else None
    rising = {}
    for index in sample.open:
        if index not in found.columns:
            rows = Rows(_times(sample, index), series, series * 0.0)
            if rank := _rank(sample, index, rows, found):
                rising[index] = (rank, rows)
    best = [i for i, (rank, _) in rising.items() if rank == max(r for r, _ in rising.values())]
    if len(best) > 1:
        names = listed(map(sample.table.heading, best))
        flag = "add --column time=HEADER[:UNIT], or --column time= --rate HZ if it has none"
        raise sample.ask(f"each of {names} could be the time", flag)
    return [sample.entry("time", i, _unit(sample, i, rising[i][1], found)) for i in best] or None


def _rank(sample: Sample, index: int, rows: Rows, found: Found) -> int:
    """0 for a column that is no time, and more the surer it is one."""
    times = rows.times[np.isfinite(rows.times)]
    pauses = rows.pauses[np.isfinite(rows.pauses)]
    if len(times) < 0.5 * len(rows) or not np.any(pauses > 0) or np.mean(pauses >= 0) < _NEARLY_ALL:
        return 0
    is_date = index not in sample.numbers or _is_unix(float(np.median(times)))
    if is_date or sample.says(index, _WORDS):
        return 2 + bool(is_date and np.mean(pauses > 0) > 0.5) + sample.says(index, _WORDS)
    counts = not (times % 1).any() and np.median(np.diff(np.unique(times))) == 1
    if counts or sample.is_bookkeeping(index) or np.mean(pauses > 0) < _NEARLY_ALL:
        return 0
    if sample.network and len(found.rows):  # the kit's own x or y, on a straight walk
        off = np.nan_to_num(np.abs(found.points - rows.times[found.rows, None]), nan=np.inf)
        return int(np.median(off, axis=0).min() > _NEAR_THE_TAG * sample.network.span)
    return 1


def _is_unix(size: float) -> bool:
    return any(UNIX_YEARS[0] * 10 <= size / per < UNIX_YEARS[1] for per in (1, 1e3, 1e6, 1e9))


def _unit(sample: Sample, index: int, rows: Rows, found: Found) -> str:
    """Nothing where the reader would find it, or where the target moves too far for a finer one."""
    times = rows.times[np.isfinite(rows.times)]
    if sample.table.units[index] in PER_SECOND or sample.table.is_given("time"):
        return ""
    if index not in sample.numbers or not (step := rows.usual_pause):
        return ""
    unit, size = likeliest_unit(step), float(np.median(times))
    is_whole = not any("." in row[index].rstrip() for row in sample.table.sample[:50])
    if size >= LATEST_SECOND:
        slowness = step / next((p for p in (1e3, 1e6) if size / p < UNIX_YEARS[1]), 1e9)
        return "" if _is_unix(size) and (slowness < 100 or found.change > _STRIDE) else unit
    if (
        unit == "s"
        or seamless_minutes(times / 1e3)
        or (not is_whole and step < 1000 and times[0] % 1)
    ):
        return ""
    is_too_fast = found.change > max(_STRIDE, _SPRINT * step / PER_SECOND[unit])
    return "" if is_too_fast or (_is_unix(size) and unit == "ms") else unit
