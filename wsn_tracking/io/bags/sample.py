"""A sample of a bag's messages as a table, so that fields are named and checked as columns are."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...core.errors import blaming
from ...core.scan import KIND_NAMES, QUALITIES, Kind
from ..tables.columns import Column
from ..tables.containers import TableText, as_csv
from ..tables.hidden_tags import check_for_hidden_tags
from ..tables.records import tabulated
from ..tables.relay import has_relay_stamps
from ..tables.table import Table
from ..tables.value_columns import UNITS, ValueColumn
from .storage import Entry

SAMPLE_MESSAGES = 500
TOPIC = "[topic]"  # the column with the anchor that each message's topic stands for


def sample_table(
    path: Path, sample: Sequence[Entry], anchor_of: Mapping[str, str], columns: Sequence[Column]
) -> Table:
    """Those of the `columns` are named whose path is a heading."""
    records = [{TOPIC: anchor_of[one.topic], **vars(one.message)} for one in sample]
    for record in records:
        record.pop("__msgtype__", None)
    with blaming(path):
        data = as_csv(tabulated(records))
    headings = ["", *next(csv.reader(io.StringIO(data[:1_000_000].decode(errors="ignore"))))]
    given = {one.heading or one.name: one for one in columns if one.heading in headings}
    return Table(path, (), list(given.values()), text=TableText(data, has_paths=True))


def completed(table: Table, columns: Sequence[Column], signal_speed: float) -> list[Column]:
    """`columns`, and the fields that have our names. It warns as for a table."""
    named = {one.name.partition(".")[0] for one in columns}
    by_topic = any(row[0] for row in table.sample)
    wanted: dict[str, Mapping[str, float] | None] = {"target": None}
    if not by_topic and not any("." in one.name for one in columns):
        wanted["anchor"] = None
    if not named & set(KIND_NAMES) and not has_relay_stamps(named):
        wanted |= {kind.value: UNITS[kind] for kind in Kind}
    if "tdoa_m" in (*table.columns, *named):
        wanted["reference"] = None
    wanted |= dict.fromkeys(QUALITIES)
    found = list(columns)
    for name, units in wanted.items():
        if name not in named and (index := table.optional(name, units)) is not None:
            found.append(Column(name, table.headings[index], table.units[index] * bool(units)))
    if {one.heading for one in found} <= {"", *table.headings}:
        table.used.update(i for i, one in enumerate(table.headings) if one.startswith("header."))
        table.used.add(0)
        _check(table, found, signal_speed)
    return found


def _check(table: Table, columns: Sequence[Column], signal_speed: float) -> None:
    index_of = {one.name: table.headings.index(one.heading) for one in columns if one.heading}
    values = [
        ValueColumn(index, Kind(kind))
        for name, index in index_of.items()
        if (kind := name.partition(".")[0]) in KIND_NAMES
    ]
    if values and "target" not in index_of:
        keys = [0, *(index_of[name] for name in ("anchor", "reference") if name in index_of)]
        check_for_hidden_tags(table, {one: one.reader(table, signal_speed) for one in values}, keys)
    if values:
        table.note_unused()
