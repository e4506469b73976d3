"""Relay stamps in a table or a record, as `tdoa_m` readings."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal

from ...core.errors import InputError, blaming
from ...core.scan import KIND_NAMES, Kind
from ...models.relay import STAMPS, relay_difference
from . import cells
from .headings import PER_SECOND
from .table import Table
from .value_columns import ValueColumn

_LARGEST_STAMP = 1e30


def has_relay_stamps(names: Collection[str]) -> bool:
    """Whether these columns are those of relay stamps, and not of readings."""
    return "heard_at" in names and "relayed_at" in names


def refuse_incomplete(names: Collection[str], left_out: Collection[str]) -> None:
    """Raise InputError unless all that eq. 8 needs is there. Only `flight` may be `left_out`."""
    for name in ("anchor", "reference", "wait"):
        if name not in names:
            raise InputError(f"relay stamps need a column {name!r}; name it, as in {name}=HEADER")
    if "flight" not in names and "flight" not in left_out:
        raise InputError(
            "relay stamps need the relay's travel time; name it, as in flight=HEADER[:UNIT], or "
            "give the column flight= if that is negligible, as for a radio relay of a sound"
        )


@dataclass(frozen=True)
class RelayColumns(ValueColumn):
    """A table's stamps. `column` is the reference's, as a lone anchor's row has no stamps."""

    def numeric(self, table: Table) -> list[int]:
        return [index for name in STAMPS if (index := table.find(name)) is not None]

    def reader(self, table: Table, signal_speed: float) -> Callable[[list[str]], float]:
        stamps = {table.columns[index]: index for index in self.numeric(table)}
        units = {name: table.per_unit(index, PER_SECOND) or 1.0 for name, index in stamps.items()}
        indices = {"anchor": table.need("anchor"), "reference": self.column, **stamps}
        return lambda row: difference_of(
            {name: row[index] for name, index in indices.items()}, units, signal_speed, table.mark
        )


def relay_columns(table: Table) -> list[ValueColumn]:
    """The table's stamps, or nothing if it has none, or has readings too."""
    if not has_relay_stamps(table.columns) or set(KIND_NAMES) & set(table.columns):
        return []
    with blaming(f"{table.path}, row {max(table.header_row, 1)}"):
        refuse_incomplete(table.columns, [one.name for one in table.given or ()])
    return [RelayColumns(table.need("reference"), Kind.TDOA)]


def difference_of(
    record: Mapping[str, object],
    per_second: Mapping[str, float],
    signal_speed: float,
    mark: str = ".",
) -> float:
    """The difference in metres, from `anchor`, `reference` and STAMPS. NaN if one is no number.

    An anchor that is its own reference reads 0, and a `flight` that is not given is 0.
    """
    anchor, reference = (cells.as_name(record[name]) for name in ("anchor", "reference"))
    if anchor == reference:
        return 0.0 if anchor else math.nan
    heard_at, relayed_at, wait, flight = (
        _exact(record.get(name, 0), mark) / Decimal(per_second.get(name, 1.0)) for name in STAMPS
    )
    return relay_difference(heard_at, relayed_at, wait, flight, signal_speed)


def _exact(stamp: object, mark: str) -> Decimal:
    value = cells.exact_number(str(stamp), mark)
    return value if abs(float(value)) < _LARGEST_STAMP else Decimal(math.nan)
