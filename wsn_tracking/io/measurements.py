"""Measurement files: one row per reading, or one column per anchor."""

from __future__ import annotations

import csv
import itertools
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from ..core.errors import InputError
from ..core.network import Network
from ..core.scan import DEFAULT_TARGET, KIND_NAMES, QUALITIES, Kind, Scan
from ..core.site import SPEED_OF_LIGHT
from .recording import Recording
from .tables.cells import as_cell, as_text
from .tables.columns import parse_columns
from .tables.containers import TableText
from .tables.hidden_tags import check_for_hidden_tags
from .tables.relay import relay_columns
from .tables.table import Table
from .tables.time_column import RATES, time_column, time_index
from .tables.value_columns import (
    LIST,
    UNITS,
    ValueColumn,
    anchor_index,
    has_lists,
    long_columns,
    wide_columns,
)

_AWAKE_IN_A_ROW = 500  # so that no cell is too long for a spreadsheet
_ROWS_AT_ONCE = 500
_FLAGS = {"false": 0.0, "no": 0.0, "true": 1.0, "yes": 1.0}


def read_measurements(
    path: str | Path,
    network: Network | None,
    columns: Sequence[str] = (),
    rate: float | None = None,
    signal_speed: float = SPEED_OF_LIGHT,
) -> Recording:
    """Read a measurement file. Rows that cannot be used are counted in `skipped`.

    `columns` are entries like `range=Dist:cm`, and `rate` the rows per second of a file with no
    time. With no `network`, each column of a wide file is taken for an anchor's. Relay stamps
    become differences at `signal_speed`, in m/s.
    """
    table = measurement_table(Path(path), network, columns)
    return read_table(table, network, rate, signal_speed)


def measurement_table(
    path: Path, network: Network | None, columns: Sequence[str], text: TableText | None = None
) -> Table:
    """The file with its columns named."""
    ids = network.row_of if network else ()
    return Table(path, ("time", "anchor", *KIND_NAMES), parse_columns(columns), ids, text)


def read_table(
    table: Table, network: Network | None, rate: float | None, signal_speed: float
) -> Recording:
    """As `read_measurements`, of a `measurement_table`."""
    if rate is not None and not RATES[0] <= rate <= RATES[1]:
        raise InputError(
            f"the rate must be from {RATES[0]:f} to {RATES[1]:,.0f} rows a second, not {rate:g}"
        )
    reader = _Reader(table, network, rate, signal_speed)
    recording = reader.read()
    recording.drop_placeholders(table.note)
    if not len(recording):
        raise table.fail(table.header_row, "all its readings are 0, which stands for none")
    if network:
        recording.match_anchors(network)
    recording.mend_clocks(table.note, reader.time.notation)
    is_headed = network and reader.layout.anchor is None and not table.given
    if network and is_headed and recording.kinds == {Kind.RANGE}:
        first = np.concatenate([s.values for s in itertools.islice(recording.scans(network), 100)])
        if np.median(first) < -20:
            raise table.fail(
                table.header_row, "negative values are no ranges; head the columns like rssi_A1"
            )
    table.note_unused()
    return recording


class _Layout:
    """Which columns of a table hold readings, and which say whose they are."""

    def __init__(self, table: Table, network: Network | None) -> None:
        ids = network.row_of if network else None
        self.anchor = anchor_index(table, ids)
        self.target, self.modality = table.optional("target"), table.optional("modality")
        # These are no anchors' columns, whatever becomes of them.
        table.used.update(i for i, name in enumerate(table.columns) if name == "std")
        self.values = relay_columns(table) or (
            wide_columns(table, ids) if self.anchor is None else long_columns(table)
        )
        is_differences = any(one.kind is Kind.TDOA for one in self.values)
        self.reference = table.need("reference") if is_differences else None
        self.keys = [i for i in (self.anchor, self.reference, self.modality) if i is not None]


class _Reader:
    """Decides what each column is, and then goes through the rows."""

    def __init__(
        self, table: Table, network: Network | None, rate: float | None, signal_speed: float
    ) -> None:
        self._table = table
        time = None if rate else time_index(table)
        self._scan, self._awake = _silence_columns(table)
        self.layout = layout = _Layout(table, network)
        values, std = layout.values, _std_column(table, layout.values)
        numeric = [index for one in values for index in one.numeric(table)]
        quality = _quality_columns(table, layout)
        self._lists = [
            index
            for index in (layout.anchor, layout.reference, std, *quality, *numeric)
            if index is not None and has_lists(table, index)
        ]
        if not set(numeric) & set(self._lists):
            self._lists = []
        elif layout.anchor not in self._lists:
            raise table.lack("lists of readings, but no list of ids,", table.cure("anchor", ""))
        first = [i for one in values if one.kind is values[0].kind for i in one.numeric(table)]
        self._needed = [i for i in (time, layout.target, *layout.keys, *first) if i is not None]
        table.learn_numbers([time, *first], [std, *numeric])
        self.time = time_column(table, [*layout.keys, layout.target], rate)
        readers = {one: one.reader(table, signal_speed) for one in values}
        self._readers = [
            (one.column, one.kind, one.anchor, read, _std_reader(table, std, one.kind, values))
            for one, read in readers.items()
        ]
        self._quality = [_quality_reader(table, index) for index in quality]
        if layout.target is None:
            check_for_hidden_tags(table, readers, layout.keys)

    def _unlisted(self, row: list[str]) -> list[list[str]]:
        """A row for each item of its lists, or an unreadable one if their lengths differ."""
        found = [LIST.fullmatch(row[index]) for index in self._lists]
        lists = [_items(match.group(1)) if match else ["?"] for match in found]
        if len({len(items) for items in lists}) > 1:
            lists = [["?"]] * len(lists)
        rows = []
        for items in zip(*lists, strict=True):
            cells = dict(zip(self._lists, items, strict=True))
            rows.append([cells.get(index, cell) for index, cell in enumerate(row)])
        return rows

    def read(self) -> Recording:
        table, recording, first_skipped = self._table, Recording(), 0
        rows = table.rows(self._needed)
        while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            times = list(itertools.starmap(self.time.read, some))
            if not self._add_columns(recording, [row for _, row in some], times):
                skipped = self._add_rows(recording, some, times)
                first_skipped = first_skipped or skipped
        if not len(recording):
            problem = "no row has a time and a number in their columns"
            raise table.fail(
                first_skipped or table.header_row,
                f"{problem if first_skipped else 'no readings follow the header'}; check the "
                "delimiter and the decimal mark",
            )
        if count := recording.skipped["unreadable"]:
            table.note(f"skipped {count} unreadable readings, the first in row {first_skipped}")
        return recording

    def _add_columns(self, recording: Recording, rows: list[list[str]], times: list[float]) -> bool:
        """Add these rows and return True, if each is one readable reading and no more."""
        layout, (index, kind, _, read_value, read_std) = self.layout, self._readers[0]
        has_more = self._lists or self._quality or self._scan is not None or kind is Kind.ECHO
        if has_more or len(self._readers) > 1 or layout.anchor is None:
            return False
        columns = list(zip(*rows, strict=True))
        if not all(map(str.strip, columns[index])):
            return False
        numbers = np.array([times, list(map(read_value, rows)), list(map(read_std, rows))])
        if not np.isfinite(numbers[:2]).all():
            return False
        keys = (layout.target, layout.modality, layout.anchor, layout.reference)
        texts = [("",) * len(rows) if key is None else columns[key] for key in keys]
        recording.add_columns(kind, numbers, texts, (_as_target, as_text, as_text, as_text))
        return True

    def _add_rows(
        self, recording: Recording, rows: list[tuple[int, list[str]]], times: list[float]
    ) -> int:
        """Add these numbered rows, and return the first that is unreadable, or 0."""
        anchor, target, first_skipped = self.layout.anchor, self.layout.target, 0
        reference, modality = self.layout.reference, self.layout.modality
        for (number, whole), when in zip(rows, times, strict=True):
            tag = DEFAULT_TARGET if target is None else _as_target(whole[target])
            mode = "" if modality is None else as_text(whole[modality])
            if self._scan is not None and whole[self._scan] and math.isfinite(when):
                recording.add_scan(self._blank(number, whole, when, tag, mode))
                continue
            unreadable, is_blank = 0, not self._lists
            for row in self._unlisted(whole) if self._lists else (whole,):
                for index, kind, name, read_value, read_std in self._readers:
                    if not row[index].strip():
                        continue
                    value, is_blank = read_value(row), False
                    if not math.isfinite(value + when):
                        unreadable += 1
                        continue
                    recording.add(
                        when,
                        kind,
                        name if anchor is None else as_text(row[anchor]),
                        value,
                        tag,
                        "" if reference is None else as_text(row[reference]),
                        read_std(row),
                        mode,
                    )
                    if self._quality and kind is Kind.RANGE:
                        recording.describe_last([read(row) for read in self._quality])
            if unreadable or (is_blank and (anchor is not None or not math.isfinite(when))):
                recording.skipped["unreadable"] += unreadable or 1
                first_skipped = first_skipped or number
        return first_skipped

    def _blank(self, number: int, row: list[str], time: float, tag: str, modality: str) -> Scan:
        assert self._scan is not None and self._awake is not None
        try:
            awake = json.loads(row[self._awake] or "null")
            names = None if awake is None else tuple(map(str.__str__, awake))
            return Scan(
                time, Kind(row[self._scan]), (), np.empty(0), tag, (), None, modality, names
            )
        except (ValueError, TypeError, RecursionError):
            problem = """'scan' must be a kind of reading, and 'awake' empty or like ["A1", "A2"]"""
            raise self._table.fail(number, problem) from None


def _as_target(cell: str) -> str:
    return as_text(cell) or DEFAULT_TARGET


def _silence_columns(table: Table) -> tuple[int | None, int | None]:
    """`scan` and `awake`, if they are ours. Another logger may count its scans under that name."""
    if table.columns.count("scan") == table.columns.count("awake") == 1:
        scan = table.columns.index("scan")
        if {row[scan] for row in table.sample} <= {"", *KIND_NAMES}:
            return table.find("scan"), table.find("awake")
    return None, None


def _std_column(table: Table, values: Sequence[ValueColumn]) -> int | None:
    std = table.optional("std", {unit: 1 for one in values for unit in UNITS[one.kind]})
    units = {table.units[one.column] for one in values} - {"", "m", "s", "dbm", "db"}
    if std is not None and units and not table.units[std]:
        table.leave_out([std], "the readings have a unit and it has none; add one, as in std_mm")
        return None
    return std


def _std_reader(
    table: Table, std: int | None, kind: Kind, values: Sequence[ValueColumn]
) -> Callable[[list[str]], float]:
    """Among several kinds, a `std` with a unit is of those that it fits."""
    is_foreign = std is not None and table.units[std] not in ("", *UNITS[kind])
    return table.numbers(None if is_foreign and len(values) > 1 else std, UNITS[kind])


def _quality_columns(table: Table, layout: _Layout) -> list[int | None]:
    """Those of the `QUALITIES`, or none. They describe the range in their row."""
    if layout.anchor is None or not any(one.kind is Kind.RANGE for one in layout.values):
        return []
    found = [table.optional(name, UNITS[Kind.RSSI]) for name in QUALITIES]
    return found if found != [None] * len(found) else []


def _quality_reader(table: Table, index: int | None) -> Callable[[list[str]], float]:
    read = table.numbers(index, UNITS[Kind.RSSI])
    return read if index is None else lambda row: _FLAGS.get(row[index].strip().lower(), read(row))


def _items(text: str) -> list[str]:
    """NumPy writes a list with no commas."""
    parts = re.split("[,;]", text) if re.search("[,;]", text) else text.split()
    return [part.strip().strip("'\"") for part in parts if part.strip()]


def write_measurements(file: TextIO, scans: Iterable[Scan]) -> None:
    """Write scans with every digit, so that reading them back gives the same estimates."""
    scans = list(scans)
    kinds = [kind for kind in Kind if any(scan.kind is kind for scan in scans)]
    columns = ["time", "target", "anchor", *(["reference"] if Kind.TDOA in kinds else [])]
    columns += [kind.value for kind in kinds]
    columns += ["std"] if any(scan.stds is not None for scan in scans) else []
    described = [np.isfinite(one.quality).any(axis=0) for one in scans if one.quality is not None]
    columns += itertools.compress(QUALITIES, np.any(described, axis=0) if described else ())
    columns += ["modality"] if any(scan.modality for scan in scans) else []
    is_partial = any(not scan.anchors or scan.awake is not None for scan in scans)
    columns += ["scan", "awake"] * is_partial
    writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(row for scan in scans for row in measurement_rows(scan))


def measurement_rows(scan: Scan) -> Iterator[dict[str, str | float]]:
    """A scan's rows, by their columns."""
    shared: dict[str, str | float] = {
        "time": float(scan.time),
        "target": as_cell(scan.target),
        "modality": as_cell(scan.modality),
    }
    if scan.awake is not None:
        for start in range(0, len(scan.awake) or 1, _AWAKE_IN_A_ROW):
            some = json.dumps(scan.awake[start : start + _AWAKE_IN_A_ROW], ensure_ascii=False)
            yield {**shared, "scan": scan.kind.value, "awake": some}
    elif not scan.anchors:
        yield {**shared, "scan": scan.kind.value}
    quality = scan.quality_or_nan().tolist()
    for index, std in enumerate(scan.stds_or(math.nan).tolist()):
        yield {
            **shared,
            "anchor": as_cell(scan.anchors[index]),
            "reference": as_cell(scan.references[index]) if scan.references else "",
            scan.kind.value: float(scan.values[index]),
            "std": "" if math.isnan(std) else std,
            **{k: v for k, v in zip(QUALITIES, quality[index], strict=True) if v == v},
        }
