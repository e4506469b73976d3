"""Which column of a table is its time, and in what unit. Both are decided once for the file."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, NeedsRateError
from ...core.times import UNIX_YEARS
from ..clocks.clock import SECONDS, Notation
from ..clocks.jumps import DAY
from ..clocks.stamps import seamless_minutes
from . import cells
from .headings import PER_SECOND, time_part
from .table import Table

LATEST_SECOND = 1e11
_LATEST_PACKED = 240000
_SPREADSHEET_EPOCH = 25569  # its number for the first day of Unix time
_SPREADSHEET_YEARS = (36526, 73051)  # 2000 to 2100
_FEWEST_STEPS = 8
_NEARLY_ALL = 0.9
# Seconds from one reading of an anchor to its next.
_QUICKEST, _QUICK, _SLOW, _SLOWEST = 1e-4, 2e-3, 5.0, 100.0
RATES = (1e-6, 1e6)  # the least and the most rows a second, for a file with no time


class TimeColumn(NamedTuple):
    """`read` takes a row's number, for errors, and the row. It gives seconds, or NaN."""

    read: Callable[[int, list[str]], float]
    notation: Notation = SECONDS


def time_column(
    table: Table, series: Sequence[int | None], rate: float | None = None
) -> TimeColumn:
    """Rows that agree in the columns `series` read the same thing.

    Call `learn_numbers` first. With a `rate`, the file has no time, and the rows are counted.
    """
    if rate is not None:
        if "time" in table.columns:
            raise table.fail(table.header_row, "it has times; to use --rate, add --column time=")
        counter = itertools.count()
        return TimeColumn(lambda number, row: next(counter) / rate, Notation(is_packed=False))
    index = time_index(table)
    if found := _fraction_of(table, index):
        fraction, per = found
        table.used.add(fraction)
        return TimeColumn(
            lambda _, row: cells.number(row[index]) + cells.number(row[fraction]) / per
        )
    notation, shift = _notation(table, index, [i for i in series if i is not None])
    mark, per_second = table.mark, notation.per_second

    def read(number: int, row: list[str]) -> float:
        try:
            return cells.seconds(row[index], mark, per_second) + shift
        except InputError as error:
            raise table.fail(number, str(error)) from None

    return TimeColumn(read, notation)


def time_index(table: Table) -> int:
    """The column of the time, or of its whole seconds. Asking again changes nothing."""
    is_open = not table.is_given("time") and all(table.columns[i] != "time" for i in table.used)
    if is_open and (index := _choose_time(table)) is not None:
        table.columns = ["" if name == "time" else name for name in table.columns]
        table.columns[index] = "time"
    if "time" not in table.columns and table.given is not None:
        cure = f"{table.cure('time', '')}, or --rate HZ if it has none"
        raise NeedsRateError(str(table.lack("no 'time' column", cure)))
    return table.need("time")


def _choose_time(table: Table) -> int | None:
    """None leaves the choice to the headings."""
    plain = [index for index, name in enumerate(table.columns) if name == "time"]
    stamps = [
        index
        for index, name in enumerate(table.columns)
        if re.fullmatch(r"(.*_)?header_stamp(_secs?)?", name)
        and 2 * np.sum(table.sampled(index) > 0) > len(table.sample)
    ]
    if len(stamps) == 1 and (len(plain) != 1 or _is_time_of_recording(table, plain[0])):
        return stamps[0]
    if len(stamps) == 1:
        cure = table.cure("time", "remove the other", table.heading(stamps[0]))
        table.note(
            f"the times are those of {table.heading(plain[0])!r}; for those of "
            f"{table.heading(stamps[0])!r}, {cure}"
        )
    if len(plain) == 1 and time_part(table.headings[plain[0]])[1] <= 1:
        return None
    wholes = [i for i in plain + table.unused if _is_stamp(table, i) and _fraction_of(table, i)]
    return wholes[0] if wholes else None


def _is_time_of_recording(table: Table, index: int) -> bool:
    """In the export of a ROS message, its own stamp is nearer the truth than that time."""
    is_export = table.headings[index].strip().startswith(("%", "_")) or any(
        re.search("header.(frame_id|seq)", heading) for heading in table.headings
    )
    return is_export or len({row[index] for row in table.sample}) == 1


def _is_stamp(table: Table, index: int) -> bool:
    stem, per_second = time_part(table.headings[index])
    is_named = re.fullmatch(r"|t|ts|tv|.*(time|stamp|epoch|clock|unix).*", stem)
    return table.columns[index] == "time" or bool(is_named and per_second == 1)


def _fraction_of(table: Table, index: int) -> tuple[int, float] | None:
    """The column with the rest of these whole seconds, and how many of it make a second."""
    stem, own = time_part(table.headings[index])
    if own > 1 or table.units[index] not in ("", "s", "sec") or not _is_whole(table, index):
        return None
    for other, heading in enumerate(table.headings):
        other_stem, per_second = time_part(heading)
        is_nanosec = table.columns[other] == "nanosec"
        is_kin = other_stem == stem or (not other_stem and (own == 1 or per_second == 1e9))
        if other != index and (is_nanosec or (is_kin and per_second > 1)):
            values, per_second = table.sampled(other), per_second or 1e9
            if np.sum((values >= 0) & (values < per_second)) >= _NEARLY_ALL * len(values):
                return other, per_second
    return None


def _is_whole(table: Table, index: int) -> bool:
    return 2 * sum(row[index].strip().isdigit() for row in table.sample) > len(table.sample)


def _usual_step(table: Table, index: int, series: Sequence[int]) -> float:
    """By how much the column's number grows from one reading of a series to its next, or NaN."""
    by_series: dict[tuple[str, ...], list[float]] = {}
    for row, value in zip(table.sample, table.sampled(index).tolist(), strict=True):
        if math.isfinite(value):
            by_series.setdefault(tuple(row[i] for i in series), []).append(value)
    steps = np.concatenate([np.diff(np.unique(one)) for one in by_series.values()] or [np.zeros(0)])
    return float(np.median(steps)) if len(steps) >= _FEWEST_STEPS else math.nan


def _notation(table: Table, index: int, series: list[int]) -> tuple[Notation, float]:
    """With the seconds to add."""
    values, unit = table.sampled(index), table.units[index]
    values = values[np.isfinite(values)]
    size = float(np.median(np.abs(values))) if len(values) else 0.0
    days = Notation(1 / DAY), -_SPREADSHEET_EPOCH * DAY * (size > _SPREADSHEET_EPOCH)
    if unit == "days":
        return days
    if unit == "hhmmss":
        return Notation(1e3 if size >= _LATEST_PACKED else 1.0, is_packed=True), 0.0
    if per_second := table.per_unit(index, PER_SECOND):
        return Notation(per_second, False if per_second == 1 else None), 0.0
    step = _usual_step(table, index, series)
    if size >= LATEST_SECOND or _straddles(values, LATEST_SECOND):
        return Notation(_unix_unit(table, index, values, step)), 0.0
    if step < _QUICKEST and np.ptp(values) < _QUICKEST * len(values) and size < UNIX_YEARS[0] / 1e3:
        table.note(f"the times are taken for a spreadsheet's days; {_or_else(table, index, 's')}")
        return days
    if step < _QUICK and _SPREADSHEET_YEARS[0] < size < _SPREADSHEET_YEARS[1]:
        _doubt(table, index, "seconds", step, "days")
    # Other files may be sparse, as a truth of a few measured spots is.
    if table.given is not None and step >= _SLOW:
        if _is_whole(table, index) and seamless_minutes(values / 1e3):
            return Notation(1e3), 0.0
        if step >= _SLOWEST or _is_whole(table, index):
            _doubt(table, index, "seconds", step, likeliest_unit(step))
    return SECONDS, 0.0


def _straddles(values: Floats, limit: float) -> bool:
    """Whether a counter runs through `limit`, as opposed to a few values far off."""
    is_near = np.abs(values / limit - 1) < 0.5
    return bool(np.any(is_near & (values < limit)) and np.any(is_near & (values >= limit)))


def _unix_unit(table: Table, index: int, values: Floats, step: float) -> float:
    size = float(np.median(np.abs(values)))
    for unit in ("ms", "us", "ns") if not _straddles(values, LATEST_SECOND) else ():
        if UNIX_YEARS[0] <= size / (per_second := PER_SECOND[unit]) < UNIX_YEARS[1]:
            if table.given is not None and step / per_second >= _SLOWEST and unit != "ns":
                _doubt(
                    table, index, f"Unix time in {unit}", step / per_second, likeliest_unit(step)
                )
            else:
                table.note(f"the times are taken for Unix time in {unit}")
            return per_second
    raise table.fail(
        table.header_row,
        f"the unit of the times is not clear{f', as they step by {step:g}' * (step > 0)}; "
        f"{_cure(table, index, likeliest_unit(step))}, or whichever of s, ms, us and ns it is",
    )


def likeliest_unit(step: float) -> str:
    """For times that step by this much from one scan to the next."""
    return next((unit for unit in ("s", "ms", "us") if step < _SLOW * PER_SECOND[unit]), "ns")


def _cure(table: Table, index: int, unit: str) -> str:
    return table.cure("time", f"head them 'time ({unit})'", f"{table.heading(index)}:{unit}")


def _or_else(table: Table, index: int, unit: str) -> str:
    return f"if they are in {unit}, {_cure(table, index, unit)}"


def _doubt(table: Table, index: int, taken_for: str, step: float, unit: str) -> None:
    table.note(
        f"the times are taken for {taken_for}, so an anchor is read every {step:g} s; "
        f"{_or_else(table, index, unit)}"
    )
