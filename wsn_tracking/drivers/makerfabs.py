"""Makerfabs boards: MaUWB, and the ESP32 UWB with a DW1000."""

from __future__ import annotations

import math
import re

from .base import Frame, TextParser, distinct, whole

_METRES = r"(-?\d{1,7}(?:\.\d{1,9})?)"
_ADDRESS = "([0-9A-Fa-f]{1,4})"
_ITEM = r"(\w+):(\([-\d., ]*\)|[-\w.]+)"
_LINK = rf'\{{"A":"{_ADDRESS}","R":"{_METRES}"\}}'


def _integers(text: str) -> list[int]:
    return [int(whole(r"-?\d{1,7}", item).group()) for item in text.strip("()").split(",")]


def _received(text: str) -> tuple[float, float, float]:
    """The quality of a reading with this power. One that cannot be read costs no range."""
    is_power = re.fullmatch(r"-\d{1,3}(\.\d*)?", text.strip())
    return float(text) if is_power else math.nan, math.nan, math.nan


class MaUwb(TextParser):
    """`AT+RANGE=` reports of both generations, and the JSON of the vendor's get_range sketch."""

    def parse(self, record: str) -> Frame | None:
        if '"range"' in record:
            tag, listed = whole(
                r'.*\{ *"id": *(\d{1,5}), *"range": *\[([-\d, ]*)\] *\}', record
            ).groups()
            return Frame(
                {str(slot): cm / 100 for slot, cm in enumerate(_integers(listed)) if cm > 0}, tag
            )
        if "AT+RANGE=" not in record:
            return None
        body = whole(rf"{_ITEM}(?:,{_ITEM})*", record.rpartition("AT+RANGE=")[2]).group()
        fields = dict(re.findall(_ITEM, body))
        ranges, mask = _integers(fields.get("range", "")), int(fields.get("mask", ""), 16)
        anchors = _integers(fields["ancid"]) if "ancid" in fields else range(len(ranges))
        used = [
            (slot, str(anchor), cm / 100)
            for slot, (anchor, cm) in enumerate(zip(anchors, ranges, strict=True))
            if mask >> slot & 1 and cm > 0 and anchor >= 0
        ]
        powers = fields.get("rssi", "").strip("()").split(",")
        quality = [_received(powers[one[0]]) for one in used if len(powers) == len(ranges) > 1]
        tag = str(_integers(fields.get("tid", ""))[0])
        return Frame(distinct([one[1:] for one in used]), tag, quality=tuple(quality))


class Dw1000(TextParser):
    """Raw `from:` lines, and the averaged `links` objects, which may come with no separator.

    The averages lag and repeat the raw ranges, so they are used only while no raw line has come.
    """

    separator = re.compile(rb"[\r\n]+|(?<=\]\})")
    _has_raw_lines = False

    def parse(self, record: str) -> Frame | None:
        if "from:" in record:
            line = whole(rf".*from: *{_ADDRESS}\s+Range: *{_METRES} m\s+RX power:(.*)dBm", record)
            self._has_raw_lines = True
            return Frame({line[1].upper(): float(line[2])}, quality=(_received(line[3]),))
        if '"links"' not in record or self._has_raw_lines:
            return None
        body = whole(rf'.*\{{"links":\[((?:{_LINK},?)*)\]\}}', record.replace(" ", "")).group(1)
        return Frame(
            distinct([(name.upper(), float(metres)) for name, metres in re.findall(_LINK, body)])
        )
