"""The command line of the Qorvo DWM3001CDK: the older SDK's JSON, and SDK 1.1's notifications."""

from __future__ import annotations

import json
import math
import re

from .base import Frame, TextParser, distinct, whole

_NOTIFICATION = "SESSION_INFO_NTF"
_ADDRESS = "0x[0-9a-fA-F]{1,16}"


class Dwm3001(TextParser):
    """An anchor's id is its address as printed, in lower case: `0xdc4c`."""

    # A record of either kind ends with a brace at the end of a line.
    separator = re.compile(rb"(?<=\})[ \t]*[\r\n]+")

    def parse(self, record: str) -> Frame | None:
        self.rejected["corrupt record"] += max(
            record.count(_NOTIFICATION) + record.count('"Block"') - 1, 0
        )
        if _NOTIFICATION in record:
            return _notification(record.rpartition(_NOTIFICATION)[2])
        return _block(record[record.rindex('{"Block"') :]) if '{"Block"' in record else None


def _notification(text: str) -> Frame:
    header, *measurements = text.split("[mac_address=")
    if int(whole(r"(?s).*n_measurements=(\d{1,3})\W*", header).group(1)) != len(measurements):
        raise ValueError("wrong count")
    pairs, powers = [], []
    for measurement in measurements:
        address, status, rest = whole(
            rf'(?s)({_ADDRESS}), *status="(\w+)"(.*)', measurement
        ).groups()
        if status == "SUCCESS":
            centimetres = whole(r"(?s), *distance\[cm\]=(-?\d{1,7})[,\]].*", rest).group(1)
            pairs.append((address.lower(), int(centimetres) / 100))
            power = re.search(r"RSSI\[dBm\]=(-\d{1,3}(?:\.\d*)?)", rest)
            powers.append((float(power[1]) if power else math.nan, math.nan, math.nan))
    has_powers = not all(math.isnan(one[0]) for one in powers)
    return Frame(distinct(pairs), quality=tuple(powers) * has_powers)


def _block(text: str) -> Frame:
    try:
        results = [one for one in json.loads(text)["results"] if one["Status"] == "Ok"]
        pairs = [
            (whole(_ADDRESS, one["Addr"]).group().lower(), int(one["D_cm"]) / 100)
            for one in results
        ]
    except (KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(text) from error
    return Frame(distinct(pairs))
