"""The `mc` lines of the Decawave TREK1000 and EVK1000, and of the boards that imitate them."""

from __future__ import annotations

from .base import Frame, TextParser, whole

_HEX = "[0-9A-Fa-f]"
_LINE = (
    rf"mc ({_HEX}{{2}}) ((?:{_HEX}{{8}} ){{4}}|(?:{_HEX}{{8}} ){{8}})"
    rf"{_HEX}{{4}} {_HEX}{{2}} ({_HEX}{{8}}) [ta](\d{{1,3}}):\d{{1,3}}(?: \S+)?"
)


class Trek1000(TextParser):
    """`mr` lines repeat the ranges uncorrected, and `ma` lines are between anchors."""

    def parse(self, record: str) -> Frame | None:
        if "mc " not in record:
            return None
        mask, ranges, ticks, tag = whole(_LINE, record[record.rindex("mc ") :]).groups()
        millimetres = [
            int.from_bytes(bytes.fromhex(one), "big", signed=True) for one in ranges.split()
        ]
        readings = {
            str(slot): value / 1000
            for slot, value in enumerate(millimetres)
            if int(mask, 16) >> slot & 1 and value not in (0, -1)
        }
        return Frame(readings, str(int(tag)), clock=int(ticks, 16) / 1000 or None)
