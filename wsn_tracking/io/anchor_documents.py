"""Anchors in YAML and JSON: a list, a mapping, numbered parameters or lists side by side."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..core.errors import InputError
from .tables import cells
from .tables.headings import PER_METRE, names_of, unit_of, words_of

DEGREES = (
    "these are degrees of longitude and latitude; give x and y in metres, such as east and north "
    "of one anchor"
)
_ID_KEYS = ("id", "anchor", "name", "address", "addr", "mac", "bssid", "label", "uid")
_POINT_KEY = re.compile(r"pos|position|point|xyz?|coord(inate)?s?|loc(ation)?|pose|translation")
_NUMBERED = re.compile(r"(?i)(?:anchor|beacon)s?[._]?(.+?)[._](x|y|z|id|name|pos|position|xyz)")
_OURS = re.compile(r"(?i)anchor|beacon")
_UNIT_NAMES = {"met": "m", "cen": "cm", "mil": "mm", "fee": "ft", "foo": "ft", "inc": "in"}


class Entry(NamedTuple):
    """One anchor. Its position has two or three numbers, in metres."""

    id: str
    position: list[float]
    std: float = math.nan


def is_in_degrees(names: list[str]) -> bool:
    """Whether these headings or keys give a place on the globe."""
    return any(re.fullmatch(r"(.*_)?(lat|latitude)(_deg.*)?", name) for name in names)


def anchors_in(document: Any) -> list[Entry]:
    """Those under a key that speaks of anchors, or else the only ones that there are."""
    found = list(_candidates(document, (), 1.0))
    found = [one for one in found if _OURS.search(".".join(one[0]))] or found
    if not found:
        raise InputError(
            "no anchors found; write them like `anchors: {A1: [0, 0, 2.5], A2: [9, 0, 2.5]}`"
        )
    if len(found) > 1:
        places = " and ".join(repr(".".join(path)[:60]) for path, _ in found[:2])
        raise InputError(f"both {places} could be the anchors; keep one")
    entries = found[0][1]
    if unnamed := [number for number, one in enumerate(entries, 1) if not one.id]:
        raise InputError(f"anchor number {unnamed[0]} has no id; give it one")
    axes = max(len(one.position) for one in entries)
    for one in entries:
        if len(one.position) < 2 or not all(map(math.isfinite, one.position)):
            raise InputError(f"anchor {one.id[:40]!r} needs numbers for x and y; is it cut short?")
        if len(one.position) < axes:
            raise InputError(f"anchor {one.id[:40]!r} has no z, and others do; is it cut short?")
    return entries


def _candidates(
    node: Any, path: tuple[str, ...], per_metre: float
) -> Iterator[tuple[tuple[str, ...], list[Entry]]]:
    if isinstance(node, list):
        if entries := _listed(node, per_metre):
            yield path, entries
    elif isinstance(node, dict):
        per_metre = _unit_in(node, per_metre)
        if entries := _numbered(node, per_metre) or _side_by_side(node, per_metre):
            yield (*path, "anchor" * bool(_OURS.search(" ".join(node)))), _counted(node, entries)
        elif entries := _mapped(node, per_metre):
            yield path, _counted(node, entries)
        else:
            for key, child in node.items():
                for where, found in _candidates(child, (*path, key), per_metre):
                    is_ours = len(where) == len(path) + 1 and _OURS.search(key)
                    yield where, _counted(node, found) if is_ours else found


def _named(node: dict[str, Any]) -> dict[str, tuple[str, Any]]:
    """Each key and its value, by our name for the key."""
    return dict(zip(names_of(list(node)), node.items(), strict=True))


def _unit_in(node: dict[str, Any], otherwise: float) -> float:
    units = [one for key, one in node.items() if key.lower() in ("unit", "units")]
    if not units or not isinstance(units[0], str):
        return otherwise
    unit = _UNIT_NAMES.get(units[0].lower()[:3], units[0].lower())
    if unit not in PER_METRE:
        raise InputError(f"the unit {units[0][:40]!r} is unknown; use {', '.join(PER_METRE)}")
    return PER_METRE[unit]


def _counted(node: dict[str, Any], entries: list[Entry]) -> list[Entry]:
    for key, value in node.items():
        words = set(words_of(key))
        is_count = len(words) == 2 and words & {"n", "num", "count"} and _OURS.search(key)
        if is_count and _number(value) > len(entries):
            raise InputError(f"{key} is {value}, but there are {len(entries)}; is it cut short?")
    return entries


def _number(value: Any) -> float:
    return cells.number(value) if isinstance(value, str) else math.nan


def _position(node: Any, per_metre: float) -> list[float] | None:
    """None if `node` is not meant as one."""
    if isinstance(node, str) and len(parts := re.split(r"[,;\s]+", node.strip(" ()[]"))) > 1:
        node = parts
    if isinstance(node, list):
        numbers = [_number(one) / per_metre for one in node]
        return numbers if len(node) in (2, 3) and any(map(math.isfinite, numbers)) else None
    if not isinstance(node, dict):
        return None
    named, per_metre = _named(node), _unit_in(node, per_metre)
    axes = [named[axis] for axis in "xyz" if axis in named]
    if "x" in named and "y" in named:
        return [_number(value) / PER_METRE.get(unit_of(key), per_metre) for key, value in axes]
    for name, (key, value) in named.items():
        if _POINT_KEY.fullmatch(name):
            position = _position(value, PER_METRE.get(unit_of(key), per_metre)) or []
            return position + [_number(one) / per_metre for _, one in axes if len(position) == 2]
    if is_in_degrees(list(named)):
        raise InputError(DEGREES)
    return [] if "x" in named else None


def _entry(node: Any, name: str, per_metre: float) -> Entry | None:
    """An `id` inside overrules `name`, which overrules other kinds of name inside."""
    if (position := _position(node, per_metre)) is None:
        return None
    named = _named(node) if isinstance(node, dict) else {}
    keys = _ID_KEYS[:2] if name else _ID_KEYS
    names = [named[key][1] for key in keys if key in named and isinstance(named[key][1], str)]
    std = _number(named["std"][1]) / per_metre if "std" in named else math.nan
    return Entry((names or [name])[0].strip(), position, std)


def _completed(entries: list[Entry | None], names: list[str]) -> list[Entry]:
    """Where most items are anchors, the others are anchors that lack a position."""
    if 2 * sum(one is not None for one in entries) <= len(entries):
        return []
    return [one or Entry(name, []) for one, name in zip(entries, names, strict=True)]


def _listed(items: list[Any], per_metre: float) -> list[Entry]:
    entries = []
    for item in items:
        name = ""
        if isinstance(item, list) and item and isinstance(item[0], str):
            if len(item) == 4 or math.isnan(_number(item[0])):
                name, item = item[0], item[1:]
        elif isinstance(item, dict) and len(item) == 1 and _position(item, 1.0) is None:
            ((name, item),) = item.items()
        entries.append(_entry(item, name, per_metre))
    return _completed(entries, [f"number {count + 1}" for count in range(len(items))])


def _mapped(node: dict[str, Any], per_metre: float) -> list[Entry]:
    """Plain settings may stand between the anchors."""
    if "x" in _named(node) or any(_POINT_KEY.fullmatch(key.lower()) for key in node):
        return []
    entries = {key: _entry(value, key, per_metre) for key, value in node.items()}
    others = [key for key, one in entries.items() if one is None]
    if any(isinstance(node[key], (dict, list)) and _OURS.search(key) for key in others):
        return []
    names = [
        key for key in node if key not in others or not (node[key] and isinstance(node[key], str))
    ]
    return _completed([entries[key] for key in names], names)


def _numbered(node: dict[str, Any], per_metre: float) -> list[Entry]:
    """As in `anchor0_pos`, or `anchor_A1_x`."""
    parts: dict[str, dict[str, Any]] = {}
    for key, value in node.items():
        if match := _NUMBERED.fullmatch(key[:200]):
            parts.setdefault(match.group(1), {})[match.group(2).lower()] = value
    entries = [_entry(one, one.get("name", name), per_metre) for name, one in parts.items()]
    return _completed(entries, list(parts))


def _side_by_side(node: dict[str, Any], per_metre: float) -> list[Entry]:
    """A list of ids, beside a list for each axis or one of all positions."""
    lists = {
        re.sub("(?<!po)(?<!s)s$", "", words[-1]): value
        for key, value in node.items()
        if isinstance(value, list) and (words := words_of(key)) and "tag" not in words
    }
    ids = next((lists[key] for key in _ID_KEYS if key in lists), None)
    if not ids or not all(isinstance(one, str) for one in ids):
        return []
    points = next((one for key, one in lists.items() if _POINT_KEY.fullmatch(key)), None)
    if "x" in lists and "y" in lists:
        axes = [lists[axis] for axis in "xyz" if axis in lists]
        points = [list(one) for one in zip(*axes, strict=False)] * (len(set(map(len, axes))) == 1)
    elif points and len(points) in (2 * len(ids), 3 * len(ids)) and isinstance(points[0], str):
        size = len(points) // len(ids)
        points = [points[start : start + size] for start in range(0, len(points), size)]
    if points is None:
        return []
    if len(points) != len(ids):
        raise InputError(f"its {len(ids)} ids and its positions differ in number; is it cut short?")
    return [
        Entry(name, _position(point, per_metre) or [])
        for name, point in zip(ids, points, strict=True)
    ]
