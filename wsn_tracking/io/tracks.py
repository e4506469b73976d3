"""Truth files and estimate files."""

from __future__ import annotations

import csv
import functools
import io
import itertools
import logging
import math
from array import array
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TextIO

import numpy as np

from ..core.arrays import Floats
from ..core.estimate import Estimate, Status
from ..core.motion import yaw_of
from ..core.scan import DEFAULT_TARGET
from ..core.track import Track
from .clocks.jumps import Note
from .companions import on_clock, spellings
from .recording import Recording
from .tables.cells import as_cell, as_text
from .tables.headings import ANGLES, PER_METRE
from .tables.table import Table
from .tables.time_column import time_column, time_index

_log = logging.getLogger(__name__)
_ROWS_AT_ONCE = 256
_TUM_COLUMNS = ("time", "x", "y", "z", "qx", "qy", "qz", "qw")
_ESTIMATE_ROW = "%r,%s,%.6f,%.6f,%.6f,%.6f,%.9g,%.9g,%.9g,%s,%s\n"
_WORDS = {status: status.value for status in Status}
_ESTIMATE_COLUMNS = "time,target,x,y,vx,vy,cov_xx,cov_xy,cov_yy,radius,status"


def read_truth(path: str | Path, recording: Recording | None = None) -> dict[str, Track]:
    """Read `time,x,y` with optional `z`, `yaw`, `target` and `radius`. What is missing is NaN.

    Where the clock of the `recording` wraps or restarts, the truth follows it.
    """
    table = Table(Path(path), ("time", "x", "y"))
    if not table.has_header and len(table.headings) == len(_TUM_COLUMNS):
        table.note("eight columns with no header are taken for a TUM trajectory")
        table.columns = list(_TUM_COLUMNS)
        table.used.update(range(len(_TUM_COLUMNS)))
    time, target = time_index(table), table.optional("target")
    plane = [table.need("x"), table.need("y")]
    others = [table.optional("z", PER_METRE), table.optional("radius", PER_METRE)]
    yaw = table.optional("yaw", ANGLES)
    turn = [] if yaw is not None else [table.optional(name) for name in _TUM_COLUMNS[4:]]
    table.learn_numbers([time, *plane], [*others, yaw, *turn])
    read_time = time_column(table, [target]).read
    readers = [table.numbers(index, PER_METRE) for index in (*plane, *others)]
    readers.append(
        table.numbers(yaw, ANGLES) if None in turn or not turn else _yaw_reader(table, turn)
    )
    rows: dict[str, array[float]] = {}
    skipped = []
    for number, row in table.rows([time, *plane, target or 0]):
        values = [read_time(number, row), *(read(row) for read in readers)]
        if all(map(math.isfinite, values[:3])):
            name = "" if target is None else as_text(row[target])
            rows.setdefault(name or DEFAULT_TARGET, array("d")).extend(values)
        else:
            skipped.append(number)
    if not rows:
        raise table.fail(table.header_row, "no row with a time, x and y follows the header")
    if skipped:
        _log.warning(
            "%s: skipped %d unreadable rows, the first in row %d", path, len(skipped), skipped[0]
        )
    table.note_unused(ours=_TUM_COLUMNS)
    return {
        name: truth_track(np.reshape(rows.pop(old), (-1, 6)), name, recording, table.note)
        for old, name in spellings(rows, recording).items()
    }


def _yaw_reader(table: Table, quaternion: list[int | None]) -> Callable[[list[str]], float]:
    readers = [table.numbers(index, {}) for index in quaternion]

    def read(row: list[str]) -> float:
        x, y, z, w = (one(row) for one in readers)
        is_none = not (x or y or z)  # as files with no heading have it
        return math.nan if is_none else yaw_of(x, y, z, w)

    return read


def truth_track(rows: Floats, target: str, recording: Recording | None, note: Note) -> Track:
    """Of `rows` with the time, x, y, z, radius and perhaps yaw, in the order of their file."""
    rows = on_clock(rows, target, recording, note)
    track = Track.through(rows[:, 0], rows[:, 1:4])
    track.radii[:] = rows[:, 4]
    return replace(track, yaws=rows[:, 5]) if not np.isnan(rows[:, 5:]).all() else track


def write_truth(file: TextIO, tracks: Mapping[str, Track]) -> None:
    """Write a truth file."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time", "target", "x", "y", "z", "radius"])
    for target, track in tracks.items():
        for time, position, radius in zip(
            track.times.tolist(), track.positions.tolist(), track.radii.tolist(), strict=True
        ):
            writer.writerow(
                [time, as_cell(target), *position, "" if math.isnan(radius) else radius]
            )


def write_estimates(
    file: TextIO, estimates: Iterable[Estimate], full: bool = False, zones: bool = False
) -> None:
    """Write estimates as they come, in batches, which keeps each stage's code in the cache."""
    file.write(_ESTIMATE_COLUMNS + ",z,cov_zz,yaw,cov_yaw" * full + ",zones" * zones + "\n")
    remaining, row = iter(estimates), _full_row if full else _estimate_row
    while batch := list(itertools.islice(remaining, _ROWS_AT_ONCE)):
        rows = [f"{row(e)[:-1]},{_listed(e.zones)}\n" for e in batch] if zones else map(row, batch)
        file.write("".join(rows))


def tum_row(estimate: Estimate) -> str:
    """A line of a TUM trajectory, as `evo` reads it. An unknown heading is 0."""
    (x, y), half = estimate.position.tolist(), np.nan_to_num(estimate.yaw) / 2
    numbers = (x, y, np.nan_to_num(estimate.height), 0, 0, math.sin(half), math.cos(half))
    return f"{float(estimate.time)!r} {' '.join(f'{one:.6f}' for one in numbers)}\n"


def _estimate_row(estimate: Estimate) -> str:
    x, y, vx, vy = estimate.state.tolist()
    ((xx, xy, _, _), (_, yy, _, _), _, _), radius = estimate.covariance.tolist(), estimate.radius
    size = "" if math.isnan(radius) else format(radius, ".6f")
    time, target, status = float(estimate.time), _quoted(estimate.target), _WORDS[estimate.status]
    return _ESTIMATE_ROW % (time, target, x, y, vx, vy, xx, xy, yy, size, status)


def _full_row(estimate: Estimate) -> str:
    pairs = ((estimate.height, estimate.height_variance), (estimate.yaw, estimate.yaw_variance))
    cells = [",," if math.isnan(cov) else f",{value:.6f},{cov:.9g}" for value, cov in pairs]
    return f"{_estimate_row(estimate)[:-1]}{cells[0]}{cells[1]}\n"


@functools.lru_cache(maxsize=4096)
def _listed(names: tuple[str, ...]) -> str:
    """One cell, which is itself a row with semicolons."""
    line = io.StringIO()
    csv.writer(line, delimiter=";", lineterminator="\n").writerow(names)
    return _quoted(line.getvalue()[:-1])


@functools.lru_cache(maxsize=4096)
def _quoted(text: str) -> str:
    """`text` as one cell among others. No other cell of an estimate can need quotes."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([as_cell(text), ""])
    return line.getvalue().removesuffix(",\n")
