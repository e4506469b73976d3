"""Odometry and IMU readings from a table or from a bag's topic."""

from __future__ import annotations

import heapq
import logging
import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path

import numpy as np

from ..core.arrays import Floats
from ..core.motion import Imu, Motion, Odometry, OdometryPose, is_gravity
from ..core.scan import DEFAULT_TARGET, Scan
from .clocks.jumps import Note
from .companions import on_clock, spellings
from .recording import Recording
from .tables.cells import as_text
from .tables.headings import ANGLES, PER_METRE
from .tables.table import Table
from .tables.time_column import time_column, time_index

_log = logging.getLogger(__name__)
_ROWS_AT_ONCE = 4096
_DEGREES = 180 / math.pi
_SPEED = {f"{unit}/s": factor for unit, factor in PER_METRE.items()} | {"km/h": 3.6}
_TURN_RATE = {"rad/s": 1.0, "deg/s": _DEGREES, "dps": _DEGREES}
_FORCE = {"m/s²": 1.0, "m/s2": 1.0, "m/s^2": 1.0, "g": 1 / 9.80665, "mg": 1000 / 9.80665}
_UNITS = {
    Odometry: (_SPEED, _TURN_RATE, _SPEED),
    OdometryPose: (PER_METRE, PER_METRE, ANGLES),
    Imu: (_FORCE,) * 3 + (_TURN_RATE,) * 3,
}


@dataclass(frozen=True, eq=False)
class MotionLog:
    """Samples of one `kind`, which iterating gives in time order. `rows` are by target."""

    kind: type[Motion]
    rows: Mapping[str, Floats]

    @classmethod
    def of(
        cls,
        kind: type[Motion],
        numbers: Mapping[str, Sequence[float]],
        recording: Recording | None,
        note: Note,
    ) -> MotionLog:
        """From each target's rows, laid end to end, with the ids and clock of the `recording`."""
        tables = {}
        for old, name in spellings(numbers, recording).items():
            table = np.reshape(numbers[old], (-1, len(kind._fields) - 1))
            tables[name] = on_clock(table, name, recording, note)
        return cls(kind, tables)

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last time."""
        tables = self.rows.values()
        return min(table[0, 0] for table in tables), max(table[-1, 0] for table in tables)

    def given_to(self, target: str) -> MotionLog:
        """This log of one target, under another id."""
        (table,) = self.rows.values()
        return replace(self, rows={target: table})

    def __iter__(self) -> Iterator[Motion]:
        return heapq.merge(*map(self._samples, self.rows), key=attrgetter("time"))

    def _samples(self, target: str) -> Iterator[Motion]:
        table, make = self.rows[target], self.kind._make
        for start in range(0, len(table), _ROWS_AT_ONCE):
            for row in table[start : start + _ROWS_AT_ONCE].tolist():
                yield make((*row, target))


def merged(scans: Iterable[Scan], logs: Iterable[Iterable[Motion]]) -> Iterator[Scan | Motion]:
    """One stream in time order. A sample comes before a scan of the same time."""
    return heapq.merge(*logs, scans, key=attrgetter("time"))


def read_odometry(path: str | Path, recording: Recording | None = None) -> MotionLog:
    """Read `time,v,yaw_rate` with optional `vy`, or `time,x,y,yaw`; with optional `target`.

    Where the clock of the `recording` wraps or restarts, the odometry follows it.
    """
    table = Table(Path(path), ("time", "v", "yaw_rate", "x", "y", "yaw"))
    has_poses = {"x", "y", "yaw"} <= set(table.columns)
    if not has_poses and not {"v", "yaw_rate"} & set(table.columns):
        raise table.fail(table.header_row, "odometry needs time,v,yaw_rate or time,x,y,yaw")
    return _read(table, OdometryPose if has_poses else Odometry, recording)


def read_imu(path: str | Path, recording: Recording | None = None) -> MotionLog:
    """Read `time,ax,ay,az,gx,gy,gz` with optional `target`, on the `recording`'s clock."""
    table = Table(Path(path), Imu._fields[:-1])
    log = _read(table, Imu, recording)
    force = np.median(np.linalg.norm(np.vstack(list(log.rows.values()))[:, 1:4], axis=1))
    if not is_gravity(force):
        raise table.fail(
            table.header_row,
            f"the accelerations are about {force:.3g} in size, and not 9.81; give them in m/s² "
            "with gravity, or name the unit as in 'ax (g)'",
        )
    return log


def _read(table: Table, kind: type[Motion], recording: Recording | None) -> MotionLog:
    time, target = time_index(table), table.optional("target")
    columns = [_sideways(table) if n == "vy" else table.need(n) for n in kind._fields[1:-1]]
    table.learn_numbers([time, *columns])
    read_time = time_column(table, [target]).read
    readers = [table.numbers(*pair, absent=0.0) for pair in zip(columns, _UNITS[kind], strict=True)]
    numbers: dict[str, array[float]] = {}
    skipped = []
    for number, row in table.rows():
        values = [read_time(number, row), *[read(row) for read in readers]]
        if math.isfinite(sum(values)):
            name = (target is not None and as_text(row[target])) or DEFAULT_TARGET
            numbers.setdefault(name, array("d")).extend(values)
        else:
            skipped.append(number)
    if not numbers:
        raise table.fail(table.header_row, "no row of numbers follows the header")
    if skipped:
        _log.warning(
            "%s: skipped %d unreadable rows, the first in row %d",
            table.path,
            len(skipped),
            skipped[0],
        )
    table.note_unused()
    return MotionLog.of(kind, numbers, recording, table.note)


def _sideways(table: Table) -> int | None:
    index = table.optional("vy", _SPEED)
    if index is not None and not any(any(map(str.isdigit, row[index])) for row in table.sample):
        table.leave_out([index], "it holds no numbers")
        return None
    return index
