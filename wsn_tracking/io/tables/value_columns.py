"""Which columns of a measurement file hold readings, and whose they are."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from ...core.errors import InputError
from ...core.scan import KIND_NAMES, Kind
from ..ids import finder
from .headings import PER_METRE, PER_SECOND, is_stand_in, split_unit
from .table import Table

UNITS = {
    Kind.RANGE: PER_METRE,
    Kind.TOA: PER_SECOND,
    Kind.TDOA: PER_METRE,
    Kind.RSSI: {"dbm": 1.0, "db": 1.0},
    Kind.ECHO: PER_METRE,
}
_PREFIXED = re.compile(r"(?:.*\.)?(range|dist(?:ance)?|toa|rssi|echo)s?[ _.](.+)", re.IGNORECASE)
_TOPIC_FIELD = re.compile(r"/(.+)/range")
LIST = re.compile(r"\s*(?:array\((?:'\w', *)?)?[(\[](.*?)[)\]]+\s*", re.DOTALL)
_LONGEST_HEADING = 300
_DISTANCE = re.compile(r"\s*dist(ance)?s?[ _.]", re.IGNORECASE)  # beside ranges, maybe the truth
_NO_ANCHORS = re.compile(r"[xyz]|index|seq|count(er)?|unnamed.*|")


@dataclass(frozen=True)
class ValueColumn:
    """A row with no text in `column` has no reading. `anchor` is empty if a column names it."""

    column: int
    kind: Kind
    anchor: str = ""

    def numeric(self, table: Table) -> list[int]:
        """The columns whose numbers make up the reading."""
        return [self.column]

    def reader(self, table: Table, signal_speed: float) -> Callable[[list[str]], float]:
        """Gives a row's reading in SI units, or NaN. The decimal mark must be known by now."""
        return table.numbers(self.column, UNITS[self.kind])


def anchor_index(table: Table, ids: Collection[str] | None = None) -> int | None:
    """The column of anchor ids. In a ROS export with no other, that is the frame."""
    frames = [i for i, name in enumerate(table.columns) if name.endswith("frame_id")]
    is_long = "anchor" not in table.columns and set(KIND_NAMES) & set(table.columns)
    if is_long and len(frames) == 1:
        table.columns[frames[0]] = "anchor"
    if ids and "anchor" in table.columns and not set(KIND_NAMES) & set(table.columns):
        index = table.columns.index("anchor")
        may_count = is_stand_in(table.headings[index], "anchor") and not table.is_given("anchor")
        if may_count and headed_columns(table, ids):  # beside a column for each anchor
            table.columns[index] = ""
    return table.find("anchor")


def has_lists(table: Table, index: int) -> bool:
    """Whether the column's cells hold lists, as those of a bag that was converted do."""
    return any(LIST.fullmatch(row[index]) for row in table.sample[:50])


def long_columns(table: Table) -> list[ValueColumn]:
    """Of a file with a column of anchor ids."""
    found: list[ValueColumn] = []
    kinds = [kind for kind in Kind if kind.value in table.columns]
    for kind in sorted(kinds, key=lambda one: _is_stand_in(table, one.value)):
        if found and kind is Kind.TDOA and "reference" not in table.columns:
            table.leave_out([table.columns.index(kind.value)], "there is no column 'reference'")
        index = table.optional(kind.value, UNITS[kind]) if found else table.find(kind.value)
        if index is not None:
            found.append(ValueColumn(index, kind))
    if not found:
        cure = f"{table.cure('range', '')}, or the like for {', '.join(KIND_NAMES[1:])}"
        raise table.lack("no column of readings", cure)
    return found


def _is_stand_in(table: Table, name: str) -> bool:
    return is_stand_in(table.headings[table.columns.index(name)], name)


def wide_columns(table: Table, ids: Collection[str] | None) -> list[ValueColumn]:
    """Of a file with a column for each anchor. With no `ids`, any heading may be one."""
    found = []
    for column in table.given or ():
        kind, _, anchor = column.name.partition(".")
        if anchor and column.heading:
            found.append(ValueColumn(table.need(column.name), Kind(kind), anchor))
    taken = {(one.kind, one.anchor) for one in found}
    is_open = table.has_header and (ids is not None or not found)
    for one in headed_columns(table, ids) if is_open else ():
        if (one.kind, one.anchor) not in taken:
            is_optional = one.kind is not Kind.RANGE and found
            if is_optional and table.units[one.column] not in ("", *UNITS[one.kind]):
                table.leave_out([one.column], "its unit does not fit")
            else:
                found.append(one)
                table.used.add(one.column)
    if not found:
        example = next(iter(ids or ()), "A1")
        raise positions_only(table) or table.lack(
            "no 'anchor' column, and no anchor's id,",
            f"{table.cure('anchor', '')}, or {table.cure(f'range.{example}', '')} for each anchor",
        )
    return found


def headed_columns(table: Table, ids: Collection[str] | None) -> list[ValueColumn]:
    """The unused columns whose headings name an anchor. An exact spelling wins over a loose one."""
    if ids is None:
        open_ones = [i for i in table.unused if not _NO_ANCHORS.fullmatch(table.columns[i])]
        prefixed = [i for i in open_ones if _PREFIXED.fullmatch(table.headings[i].strip())]
        named = [_by_prefix(table, index, lambda _: None) for index in prefixed or open_ones]
        return [one for one in named if one.anchor]
    found: dict[int, ValueColumn] = {}
    plain = [index for index in table.unused if not _DISTANCE.match(table.headings[index])]
    passes = ((plain, lambda name: name if name in ids else None), (table.unused, finder(ids)))
    for indices, find in passes:
        taken = {(one.kind, one.anchor) for one in found.values()}
        for index in indices:
            one = None if index in found else _headed(table, index, find)
            if one and (one.kind, one.anchor) not in taken:
                found[index] = one
    return [found[index] for index in sorted(found)]


def _headed(table: Table, index: int, find: Callable[[str], str | None]) -> ValueColumn | None:
    heading = table.headings[index].strip()
    if table.columns[index] in ("x", "y", "z") and find(heading) != heading:
        return None
    if anchor := find(heading):
        table.units[index] = ""  # the id may end like one
        return ValueColumn(index, Kind.RANGE, anchor)
    if anchor := find(split_unit(heading)[0]):
        return ValueColumn(index, Kind.RSSI if table.units[index] == "dbm" else Kind.RANGE, anchor)
    one = _by_prefix(table, index, find)
    return ValueColumn(index, one.kind, anchor) if (anchor := find(one.anchor)) else None


def _by_prefix(table: Table, index: int, find: Callable[[str], str | None]) -> ValueColumn:
    name = split_unit(table.headings[index])[0]
    kind = Kind.RSSI if table.units[index] == "dbm" else Kind.RANGE
    if prefixed := _PREFIXED.fullmatch(name[:_LONGEST_HEADING]):
        word, name = prefixed.group(1).lower(), prefixed.group(2)
        kind = Kind.RANGE if word.startswith("dist") else Kind(word)
    elif topic := _TOPIC_FIELD.fullmatch(name):  # as PlotJuggler writes it
        parts = topic.group(1).split("/")
        name = next((part for part in parts if find(part)), parts[-1])
    return ValueColumn(index, kind, name)


def positions_only(table: Table) -> InputError | None:
    """The error for a kit's own track, if the table has no readings and looks like one."""
    if not {"x", "y"} <= set(table.columns):
        return None
    return table.fail(
        table.header_row,
        "x and y are positions, and no column was found to hold an anchor's readings; have the "
        f"kit log its ranges, or if it has, {table.cure('range.ID', '')} for each anchor",
    )
