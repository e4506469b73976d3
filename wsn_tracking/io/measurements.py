"""Measurement files: one row per reading, or one column per anchor."""

from __future__ import annotations

import csv
import itertools
import logging
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

import numpy as np

from ..core.network import Network
from ..core.scan import DEFAULT_TARGET, KIND_NAMES, Kind, Scan
from .cells import as_cell, as_text
from .recording import Recording
from .table import PER_METRE, PER_SECOND, Table, split_unit

_log = logging.getLogger(__name__)
_UNITS = {
    Kind.RANGE: PER_METRE,
    Kind.TOA: PER_SECOND,
    Kind.TDOA: PER_METRE,
    Kind.RSSI: {"dbm": 1.0, "db": 1.0},
    Kind.ECHO: PER_METRE,
}
_OTHER_COLUMNS = ("time", "target", "modality", "std")
_PREFIXED = re.compile(r"(range|toa|rssi|echo)[ _](.+)", re.IGNORECASE)


def read_measurements(path: str | Path, network: Network | None) -> Recording:
    """Read a measurement file. Rows that cannot be used are counted in `skipped`.

    With no `network`, each column of a wide file is taken for an anchor's.
    """
    table = Table(Path(path), ("time", "anchor", *KIND_NAMES))
    time = table.need("time")
    anchor, target, modality, std = (table.find(n) for n in ("anchor", "target", "modality", "std"))
    network = network or _named_in(table)
    value_columns = _value_columns(table, network, anchor)
    is_differences = any(kind is Kind.TDOA for _, kind, _ in value_columns)
    reference = table.need("reference") if is_differences else None
    table.learn_numbers([time, std, *(index for index, _, _ in value_columns)])
    read_time = table.times(time)
    readers = [
        (index, kind, name, table.numbers(index, _UNITS[kind]), table.numbers(std, _UNITS[kind]))
        for index, kind, name in value_columns
    ]
    units = {split_unit(table.headings[index])[1] for index, _, _ in value_columns}
    if std is not None and not split_unit(table.headings[std])[1] and units - {"", "m", "s", "dbm"}:
        raise table.fail(
            table.header_row, "the readings have a unit but 'std' has none; add it, as in std_mm"
        )

    recording, first_skipped = Recording(), 0
    for number, row in table.rows():
        when = read_time(number, row)
        filled = [reader for reader in readers if row[reader[0]].strip()]
        usable = 0
        for _, kind, name, read_value, read_std in filled if math.isfinite(when) else ():
            value = read_value(row)
            if math.isfinite(value):
                usable += 1
                recording.add(
                    when,
                    kind,
                    name if anchor is None else as_text(row[anchor]),
                    value,
                    (target is not None and as_text(row[target])) or DEFAULT_TARGET,
                    "" if reference is None else as_text(row[reference]),
                    read_std(row),
                    "" if modality is None else as_text(row[modality]),
                )
        if usable < max(len(filled), 1):
            recording.skipped["unreadable"] += max(len(filled), 1) - usable
            first_skipped = first_skipped or number
    if not len(recording):
        problem = (
            "no row has a time and a number in their columns"
            if first_skipped
            else "no readings follow the header"
        )
        raise table.fail(
            first_skipped or table.header_row,
            f"{problem}; check the delimiter and the decimal mark",
        )
    if first_skipped:
        _log.warning(
            "%s: skipped %d unreadable readings, the first in row %d",
            path,
            recording.skipped["unreadable"],
            first_skipped,
        )
    if anchor is None and recording.kinds == {Kind.RANGE}:
        first = np.concatenate([s.values for s in itertools.islice(recording.scans(network), 100)])
        if np.median(first) < 0:
            raise table.fail(
                table.header_row, "negative values are no ranges; head the columns like rssi_A1"
            )
    return recording


def _named_in(table: Table) -> Network:
    names = [
        split_unit(heading)[0]
        for heading, column in zip(table.headings, table.columns, strict=True)
        if column not in _OTHER_COLUMNS
    ]
    ids = {found.group(2) if (found := _PREFIXED.fullmatch(name)) else name for name in names}
    if not (ids := ids - {""}):
        table.need("anchor")
    return Network(sorted(ids), np.zeros((len(ids), 2)))


def _value_columns(
    table: Table, network: Network, anchor: int | None
) -> list[tuple[int, Kind, str]]:
    """Each column of readings: its index, its kind and, in a wide file, its anchor."""
    if anchor is not None:
        found = [
            (index, kind, "") for kind in Kind if (index := table.find(kind.value)) is not None
        ]
        if not found:
            raise table.fail(
                table.header_row, f"no column of readings; name one {', '.join(KIND_NAMES)}"
            )
        return found
    found = []
    for index, heading in enumerate(table.headings):
        name, unit = (
            (heading.strip(), "") if heading.strip() in network.row_of else split_unit(heading)
        )
        kind = Kind.RSSI if unit == "dbm" else Kind.RANGE
        if name not in network.row_of and (prefixed := _PREFIXED.fullmatch(name)):
            kind, name = Kind(prefixed.group(1).lower()), prefixed.group(2)
        if name in network.row_of:
            found.append((index, kind, name))
        elif name and table.columns[index] not in _OTHER_COLUMNS and found:
            _log.warning("%s: column %r is no anchor, and is left out", table.path, heading)
    if not found:
        table.need("anchor")
    return found


def warn_of_wrong_unit(recording: Recording, network: Network, source: object) -> None:
    """Warn if ranges taken together cannot form triangles with the anchors."""
    last: dict[str, tuple[float, int, float]] = {}
    verdicts = []
    for scan in itertools.islice(recording.scans(network), 500):
        for name, value in zip(scan.anchors, scan.values, strict=True):
            if scan.kind is not Kind.RANGE or name not in network.row_of:
                continue
            row = network.row_of[name]
            time, other, other_value = last.get(scan.target, (-math.inf, row, 0.0))
            if other != row and scan.time - time < 1.0:
                apart = math.dist(network.positions[row], network.positions[other])
                too_long = abs(value - other_value) > 1.2 * apart + 1.0
                verdicts.append((too_long, value + other_value < 0.7 * apart))
            last[scan.target] = (scan.time, row, value)
    for share, word in zip(
        np.mean(verdicts, axis=0) if verdicts else (0, 0), ("long", "short"), strict=True
    ):
        if share > 0.4:
            _log.warning(
                "%s: the ranges are far too %s for these anchors; if either is not in metres, "
                "put the unit in the header, as in range_mm or x_cm",
                source,
                word,
            )


def write_measurements(file: TextIO, scans: Iterable[Scan]) -> None:
    """Write scans with every digit, so that reading them back gives the same estimates."""
    scans = list(scans)
    kinds = [kind for kind in Kind if any(scan.kind is kind for scan in scans)]
    columns = ["time", "target", "anchor", *(["reference"] if Kind.TDOA in kinds else [])]
    columns += [kind.value for kind in kinds]
    columns += ["std"] if any(scan.stds is not None for scan in scans) else []
    columns += ["modality"] if any(scan.modality for scan in scans) else []
    writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for scan in scans:
        shared = {
            "time": float(scan.time),
            "target": as_cell(scan.target),
            "modality": as_cell(scan.modality),
        }
        for index, std in enumerate(scan.stds_or(math.nan).tolist()):
            writer.writerow(
                {
                    **shared,
                    "anchor": as_cell(scan.anchors[index]),
                    "reference": as_cell(scan.references[index]) if scan.references else "",
                    scan.kind.value: float(scan.values[index]),
                    "std": "" if math.isnan(std) else std,
                }
            )
