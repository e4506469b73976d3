"""What a table's headings mean: our name for each column, and its unit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from ...core.scan import QUALITIES

ANGLES = {"rad": 1.0, "deg": 180 / math.pi}
PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1e3, "km": 1e-3, "ft": 1 / 0.3048, "in": 1 / 0.0254}
PER_SECOND = {"s": 1.0, "sec": 1.0, "ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9, "ps": 1e12}
UNITS = {*PER_METRE, *PER_SECOND, "dbm", "db"}
_LONGEST_HEADING = 300
_SYNONYMS = {
    "timestamp": "time", "stamp": "time", "t": "time", "anchor_id": "anchor", "target_id": "target",
    "tag": "target", "tag_id": "target", "distance": "range", "tdoa": "tdoa_m",
}  # fmt: skip
# Each of these stands in only if no column has the name itself. The first that matches wins.
_STAND_INS = {
    "time": ("(.*_)?stamp_secs?|secs?", "millis|micros", "_+time|time_stamp|date_?time"),
    "nanosec": ("(.*_)?stamp_(nanosec|nsec)s?|(nanosec|nsec)s?",),
    "target": ("(tag|target)_?(id|name|addr|address)",),
    "anchor": ("anchors?_?(ids?|names?|addr|address)", "anchors"),
    "range": ("ranges|distances|dist",),
    "x": ("tx|(.*_)?(pos|position|translation|point)_x",),
    "y": ("ty|(.*_)?(pos|position|translation|point)_y",),
    "z": ("tz|(.*_)?(pos|position|translation|point)_z", "height|alt|altitude"),
}
_FIELDS = {*_STAND_INS, *_SYNONYMS.values(), "rssi", "toa", "echo", "reference", "std", "modality"}
_FIELDS |= set(QUALITIES)
_PARTS_OF_A_SECOND = {
    1.0: "s|secs?|seconds?",
    1e3: "ms|msecs?|millis|millisec(ond)?s?",
    1e6: "us|µs|usecs?|micros|microsec(ond)?s?",
    1e9: "ns|nsecs?|nanos?|nanosec(ond)?s?",
}
_IMPLIED_UNITS = {"millis": "ms", "micros": "us"}


def split_unit(heading: str) -> tuple[str, str]:
    """A heading as written without its unit, and the unit: `Range (mm)`, `range_mm`, `x [m]`."""
    heading = heading.strip().lstrip("#%\ufeff ").strip()
    if len(heading) > _LONGEST_HEADING:  # the patterns take quadratic time
        return heading, ""
    if bracketed := re.fullmatch(r"(.+?)[ _]*[(\[](?!\d+\]$)([^()\[\]]*)[)\]]", heading):
        return bracketed.group(1), bracketed.group(2).strip().lower()
    suffixed = re.fullmatch(r"(.+?)[ _/]+([a-zA-Zµ]+)", heading)
    if (
        suffixed
        and suffixed.group(2).lower() in UNITS
        and not heading.lower().endswith("stamp_sec")
    ):
        return suffixed.group(1), suffixed.group(2).lower()
    return heading, ""


def _plain(heading: str) -> str:
    """In lower case, with one mark between words, and without the prefix of a ROS export."""
    name = split_unit(heading.replace("/sec", "_sec"))[0][:_LONGEST_HEADING].lower()
    return re.sub(r"[\s./-]+", "_", name.removeprefix("field.").lstrip(".").rstrip(":"))


def names_of(headings: Sequence[str]) -> list[str]:
    """Our name for each column, or else its heading in a plain form."""
    names = [_SYNONYMS.get(name, name) for name in map(_plain, headings)]
    for name, patterns in _STAND_INS.items():
        for pattern in patterns:
            if name not in names:
                names = [name if re.fullmatch(pattern, one) else one for one in names]
    return names


def names_of_paths(paths: Sequence[str]) -> list[str]:
    """As `names_of`, for nested fields. Where no path gives a name, the end of one may."""
    names, ends = names_of(paths), names_of([path.rpartition(".")[2] for path in paths])
    return [
        end if end not in names and ends.count(end) == 1 and end in _FIELDS else name
        for name, end in zip(names, ends, strict=True)
    ]


def unit_of(heading: str) -> str:
    """The one that it names or implies, or none."""
    return split_unit(heading)[1] or _IMPLIED_UNITS.get(_plain(heading), "")


def words_of(heading: str) -> list[str]:
    """In lower case. `toAnchor_2` gives to, anchor and 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:_LONGEST_HEADING])
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def time_part(heading: str) -> tuple[str, float]:
    """For a heading that ends in a unit of time, its stem and the counts per second; else 0."""
    words = words_of(heading)
    for count in (2, 1):  # as in nanoSec
        for per_second, pattern in _PARTS_OF_A_SECOND.items():
            if len(words) >= count and re.fullmatch(pattern, "".join(words[-count:])):
                return "_".join(words[:-count]), per_second
    return "_".join(words), 0.0


def is_stand_in(heading: str, name: str) -> bool:
    """Whether `heading` gives `name` only because no column has a plainer heading for it."""
    return _SYNONYMS.get(plain := _plain(heading), plain) != name
