"""Readings from one record with named fields: a foreign message, or a device's line."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import InputError, unknown_name
from ..core.scan import KIND_NAMES, QUALITIES, Kind
from ..core.site import SPEED_OF_LIGHT
from ..models.relay import STAMPS
from .messages import time_of
from .tables.cells import as_name, number
from .tables.columns import Column
from .tables.headings import PER_SECOND
from .tables.relay import difference_of, has_relay_stamps, refuse_incomplete
from .tables.value_columns import UNITS


class Reading(NamedTuple):
    """`target` and `reference` are empty, and `std` is NaN, where the record has none.

    `quality` is empty, or a row of a `Scan`'s.
    """

    kind: Kind
    anchor: str
    value: float
    target: str
    reference: str
    std: float
    quality: tuple[float, ...]


def look_up(record: Any, path: str) -> Any:
    """The field `a.b` or `a[0].b`. Where the path goes through a list, it is a list too."""
    if isinstance(record, Mapping) and path in record:
        return record[path]
    for step in re.findall(r"\[\d{1,9}\]|[^.\[\]]+", path):
        record = _step(record, step)
    return record


def _is_list(value: Any) -> bool:
    return isinstance(value, (list, np.ndarray))


def _step(record: Any, step: str) -> Any:
    if _is_list(record):
        if not step.startswith("[") or any(map(_is_list, record[:1])):
            return [_step(item, step) for item in record]
        return record[index] if (index := int(step[1:-1])) < len(record) else None
    fields = record if isinstance(record, Mapping) else getattr(record, "__dict__", {})
    if step not in fields:
        raise unknown_name("field", step, [name for name in fields if name[:2] != "__"] or ["none"])
    return fields[step]


def _number(value: Any) -> float:
    if isinstance(value, str):
        return number(value)
    is_number = isinstance(value, (int, float, np.number)) and not isinstance(value, bool)
    return float(value) if is_number and abs(value) < 1e30 else math.nan


def _quality(value: Any) -> float:
    """A device's flag may be a boolean."""
    return float(value) if isinstance(value, (bool, np.bool_)) else _number(value)


class FieldMap:
    """Takes the `columns` for the names of fields. `signal_speed` is for relay stamps."""

    def __init__(self, columns: Sequence[Column], signal_speed: float = SPEED_OF_LIGHT) -> None:
        self._signal_speed = signal_speed
        self._columns = named = {one.name: one for one in columns if one.heading}
        self._values = [
            (name, Kind(kind), anchor, self._per_unit(name, UNITS[Kind(kind)]))
            for name in named
            for kind, _, anchor in [name.partition(".")]
            if kind in KIND_NAMES
        ]
        self._stamp_units: dict[str, float] = {}
        if not self._values and has_relay_stamps(named):
            refuse_incomplete(named, [one.name for one in columns])
            self._stamp_units = {name: self._per_unit(name, PER_SECOND) for name in STAMPS}
            self._values = [(Kind.TDOA.value, Kind.TDOA, "", 1.0)]
        if not self._values:
            raise InputError("no field holds readings; name one, as in --column range=FIELD[:UNIT]")
        if "reference" not in named and any(kind is Kind.TDOA for _, kind, _, _ in self._values):
            raise InputError("differences need the other anchor; name it, as in reference=FIELD")
        self.names_anchors = "anchor" in named or all(anchor for _, _, anchor, _ in self._values)
        self._per_second = self._per_unit("time", PER_SECOND)
        self._per_std = self._per_unit("std", UNITS[self._values[0][1]])

    def _per_unit(self, name: str, units: Mapping[str, float]) -> float:
        unit = self._columns[name].unit if name in self._columns else ""
        if unit and unit not in units:
            raise InputError(f"{unit!r} is no unit of {name}; use {', '.join(units)}")
        return units.get(unit, 1.0)

    def time(self, record: Any) -> float | None:
        """In seconds, if a field is named for it. That may be a number or a ROS stamp."""
        if "time" not in self._columns:
            return None
        value = look_up(record, self._columns["time"].heading)
        if hasattr(value, "nanosec"):
            return time_of(value)
        return _number(value) / self._per_second

    def readings(self, record: Any, anchor: str = "") -> list[Reading]:
        """`anchor` stands in where no field names one. A value that is no number is NaN."""
        found = {n: look_up(record, c.heading) for n, c in self._columns.items() if n != "time"}
        lengths = {len(value) for value in found.values() if _is_list(value)}
        if len(lengths) > 1:
            raise InputError("its lists differ in length")
        readings = []
        for index in range(max(lengths, default=1)):
            item = {name: one[index] if _is_list(one) else one for name, one in found.items()}
            named, target, reference = (
                as_name(item.get(name)) for name in ("anchor", "target", "reference")
            )
            if self._stamp_units:
                item[Kind.TDOA.value] = difference_of(item, self._stamp_units, self._signal_speed)
            std = _number(item.get("std")) / self._per_std
            quality = tuple(_quality(item.get(name)) for name in QUALITIES)
            rest = (target, reference, std, () if all(map(math.isnan, quality)) else quality)
            readings += [
                Reading(kind, own or named or anchor, _number(item[name]) / per, *rest)
                for name, kind, own, per in self._values
            ]
        return readings
