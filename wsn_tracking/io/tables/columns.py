"""What the user says of a file's columns, as `NAME=HEADER[:UNIT]`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ...core.errors import InputError, unknown_name
from ...core.scan import KIND_NAMES, QUALITIES
from ...models.relay import STAMPS
from .headings import UNITS

NAMES = (
    "time",
    "anchor",
    "target",
    "reference",
    "std",
    "modality",
    *KIND_NAMES,
    *QUALITIES,
    *STAMPS,
)
NOTATIONS = ("days", "hhmmss")  # of a time


class Column(NamedTuple):
    """`name` is ours, or like `range.A1`. An empty `heading` says that there is no such column."""

    name: str
    heading: str
    unit: str = ""


def parse_columns(entries: Iterable[str]) -> list[Column]:
    """Raises InputError for an entry that is none."""
    found: dict[str, Column] = {}
    for entry in entries:
        name, equals, heading = (part.strip() for part in entry.partition("="))
        kind, dot, anchor = name.partition(".")
        if not equals or name in found:
            raise InputError(f"column {entry!r} must be NAME=HEADER[:UNIT], with each name once")
        if kind not in (KIND_NAMES if dot else NAMES) or (dot and not anchor):
            raise unknown_name("column", name, [*NAMES, "range.ANCHOR"])
        bare, colon, unit = heading.rpartition(":")
        has_unit = colon and unit.lower() in (*UNITS, *NOTATIONS)
        found[name] = Column(name, bare, unit.lower()) if has_unit else Column(name, heading)
    return list(found.values())
