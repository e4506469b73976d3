"""Home-made firmware that prints one line of CSV or JSON for each scan."""

from __future__ import annotations

import functools
import itertools
import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..core.errors import InputError
from ..core.scan import KIND_NAMES, QUALITIES, Kind
from ..core.site import SPEED_OF_LIGHT
from ..io.fields import FieldMap, Reading
from ..io.placeholders import NO_RANGE
from ..io.tables.cells import number
from ..io.tables.columns import NAMES, Column
from ..io.tables.headings import names_of, split_unit, unit_of
from ..io.tables.relay import has_relay_stamps
from .base import Frame, TextParser, distinct

_LEVEL = re.compile(r"topic\.\d+")
_JSON = re.compile(r"\s*(\[\s*)?\{")
_decode = json.JSONDecoder(parse_float=str).decode  # a stamp keeps all its digits as text


class Lines(TextParser):
    """With no `columns`, the keys or the header must have our names, or the anchors' ids."""

    encoding = "utf-8"

    def __init__(
        self,
        receiver: str = "",
        columns: Sequence[Column] = (),
        signal_speed: float = SPEED_OF_LIGHT,
    ) -> None:
        super().__init__(receiver)
        self._columns, self._signal_speed = tuple(columns), signal_speed
        self._levels: dict[str, str] = {}
        self._reads_topics = any(_LEVEL.fullmatch(one.heading) for one in columns)
        # Beside a topic's levels, the payload may go by our names.
        is_partial = self._reads_topics and not _name_readings([one.name for one in columns])
        self._fields = FieldMap(columns, signal_speed) if columns and not is_partial else None
        if self._fields and not self._fields.names_anchors and not receiver:
            raise InputError(
                "no column names the anchor; add anchor=HEADER, or use range.A1=HEADER"
            )
        self._header: list[str] = []

    def message(self, data: bytes, topic: str = "") -> list[Frame]:
        if self._reads_topics:
            self._levels = {f"topic.{n}": level for n, level in enumerate(topic.split("/"), 1)}
        if b"\n" in data.strip() and _JSON.match(data.decode(errors="replace")):
            with suppress(ValueError, RecursionError):  # one document, or else one on each line
                json.loads(data)
                data = re.sub(rb"\s*[\r\n]\s*", b" ", data)
        return super().message(data)

    def frames_in(self, record: str) -> list[Frame]:
        try:
            return [one for named in self._records(record.strip()) for one in self._frames(named)]
        except InputError as error:
            self.advice = f"a line does not fit the columns: {error}"
            raise
        except RecursionError:
            raise ValueError("nested too deeply") from None

    def _records(self, line: str) -> list[dict[str, Any]]:
        if not _JSON.match(line):
            return [record] if (record := self._cells(line)) else []
        found = _decode(line)
        return [
            one for one in (found if line[0] == "[" else [found]) if isinstance(one, dict) and one
        ]

    def _frames(self, named: dict[str, Any]) -> list[Frame]:
        fields = self._fields or _by_their_names(tuple(named), self._columns, self._signal_speed)
        named.update(self._levels)
        readings, clock = fields.readings(named, self.receiver), fields.time(named)
        usable = [one for one in readings if one.anchor and math.isfinite(one.value)]
        if (readings and not usable) or (clock is not None and not math.isfinite(clock)):
            raise ValueError("no reading")
        usable = [one for one in usable if one.kind is not Kind.RANGE or one.value not in NO_RANGE]
        return [
            _frame(list(same), clock)
            for _, same in itertools.groupby(sorted(usable, key=_scan_of), _scan_of)
        ]

    def _cells(self, line: str) -> dict[str, Any] | None:
        cells = [
            one.strip() for one in re.split(r"[,;\t]" if re.search(r"[,;\t]", line) else " +", line)
        ]
        if all(math.isnan(number(cell)) for cell in cells):
            given = {one.heading for one in self._columns}
            if len(cells) > 1 and (given & set(cells) or set(NAMES) & set(names_of(cells))):
                self._header = cells
            return None
        if self._header and len(cells) != len(self._header):
            raise ValueError("not as wide as the header")
        if not self._header and not self._fields:
            raise InputError("there was no header, so give them by number, as in range.A1=2")
        numbered = {str(index): cell for index, cell in enumerate(cells, 1) if self._fields}
        return numbered | dict(zip(self._header, cells, strict=False))


@functools.lru_cache(maxsize=16)
def _by_their_names(
    headings: tuple[str, ...], given: tuple[Column, ...], signal_speed: float
) -> FieldMap:
    names = names_of(headings)
    is_long = bool(set(KIND_NAMES) & set(names)) or has_relay_stamps(names)
    is_long = is_long or any(one.name == "anchor" for one in given)
    columns = [
        Column(
            name if name in NAMES else f"range.{split_unit(heading)[0]}", heading, unit_of(heading)
        )
        for name, heading in zip(names, headings, strict=True)
        if name in NAMES or not is_long
    ]
    return FieldMap([*columns, *given], signal_speed)


def _name_readings(names: Sequence[str]) -> bool:
    return any(name.partition(".")[0] in KIND_NAMES for name in names) or has_relay_stamps(names)


def _scan_of(reading: Reading) -> tuple[str, str]:
    return reading.target, reading.kind.value


def _frame(readings: list[Reading], clock: float | None) -> Frame:
    first, stds = readings[0], tuple(one.std for one in readings)
    unknown, has_quality = (math.nan,) * len(QUALITIES), any(one.quality for one in readings)
    return Frame(
        distinct([(one.anchor, one.value) for one in readings]),
        first.target,
        first.kind,
        clock=clock,
        references=tuple(one.reference for one in readings) if first.kind is Kind.TDOA else (),
        stds=() if all(map(math.isnan, stds)) else stds,
        quality=tuple(one.quality or unknown for one in readings) * has_quality,
    )
