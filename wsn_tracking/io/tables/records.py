"""Nested records, such as JSON objects and ROS messages, laid out as rows of named cells."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...core.errors import InputError
from .headings import names_of

Row = dict[str, object]  # by a field's path, as `fields.look_up` takes it
_LONGEST_SPREAD = 64  # items of a list that each get a column
_MOST_FIELDS = 10_000
_DEEPEST_NESTING = 20
_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{]|\[[^][\n]*,[^][\n]*\],?[ \t]*([\r\n]|$))')
_BETWEEN = re.compile(r"[\s,\x1a\x1e]*")
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)  # keeps all digits


def without_remarks(text: str) -> str:
    """With the lines blanked that hold a Markdown fence or a `//` comment."""
    return re.sub(r"(?<![^\r\n])[ \t]*(?:```|//)[^\r\n]*", "", text)


def is_json(head: str) -> bool:
    """Whether a text that begins so is JSON, or JSON lines after a device's greeting."""
    lines = [line for line in head.splitlines() if line.strip()]
    return bool(_OPENING.match(head)) or 2 * sum(one[:2] == '{"' for one in lines) > len(lines)


def json_values(text: str) -> list[Any]:
    """The values of a JSON text, or of JSON lines, where None stands for a damaged line."""
    values: list[Any] = []
    at, end = 0, len(text.rstrip(" \t\r\n,\x1a"))
    has_lines = len(re.findall(r'(?:^|[\r\n])\{".*?\},?(?=[\r\n])', text[:100_000])) > 1
    while (at := _BETWEEN.match(text, at).end()) < end:  # type: ignore[union-attr]
        try:
            value, at = _DECODER.raw_decode(text, at)
        except json.JSONDecodeError as error:
            line_end = re.compile(r"[\r\n]").search(text, at, end)
            if not (has_lines and line_end and text[at] != "["):
                raise _damaged(error, end) from None
            value, at = None, line_end.end()
        except RecursionError:
            raise InputError("the JSON is nested too deeply") from None
        values.append(value)
    return values


def _damaged(error: json.JSONDecodeError, end: int) -> InputError:
    if not re.search(r"[\r\n\]},]", error.doc[error.pos : end]):
        return InputError(
            f"the JSON is cut short in line {error.lineno}; copy it again, or remove that record"
        )
    return InputError(f"line {error.lineno}, column {error.colno} is no valid JSON: {error.msg}")


def json_rows(text: str) -> tuple[Iterator[list[object]], bool]:
    """The rows of a JSON log, and whether the first holds paths of fields."""
    records = json_values(text)
    if len(records) == 1 and isinstance(records[0], dict):
        records = [_unwrapped(records[0])]
    if len(records) == 1 and isinstance(records[0], list) and _is_nested(records[0]):
        records = records[0]
    if all(isinstance(one, list) and not _is_nested(one) for one in records):
        return iter(records), False
    return tabulated(records), True


def _unwrapped(whole: dict[str, Any]) -> Any:
    """The longest list of records in it, unless the `whole` is one scan and has the time."""
    lists = [one for one in whole.values() if isinstance(one, list) and _is_nested(one)]
    longest = max(lists, key=len, default=[])
    first = longest[0] if longest and isinstance(longest[0], dict) else {}
    is_scan = "time" in names_of(list(whole)) and "time" not in names_of(list(first))
    return whole if is_scan or not longest else longest


def tabulated(records: list[Any]) -> Iterator[list[object]]:
    """The paths of all fields, and then the rows."""
    paths: dict[str, object] = {}
    for record in records:
        for row in _rows(record, "", 0):
            paths |= row
        if len(paths) > _MOST_FIELDS:
            raise InputError(
                f"its records have over {_MOST_FIELDS:,} fields; give all the same ones"
            )
    paths.pop("", None)
    yield list(paths)
    for record in records:
        for row in _rows(record, "", 0):
            yield [row.get(path) for path in paths] if "" not in row else ["?"] * len(paths)


def _fields(value: Any) -> Mapping[str, Any] | None:
    if isinstance(value, dict):
        return value
    own = getattr(value, "__dict__", None)
    return own and {name: one for name, one in own.items() if name[:2] != "__"}


def _is_nested(items: list[Any]) -> bool:
    return any(isinstance(one, list) or _fields(one) is not None for one in items[:10])


def _rows(value: Any, path: str, depth: int) -> Iterator[Row]:
    """A list of records gives a row for each. A list of numbers gives a column for each."""
    if depth > _DEEPEST_NESTING:
        raise InputError(f"it is nested deeper than the limit of {_DEEPEST_NESTING} levels")
    if isinstance(value, list) and _is_nested(value):
        for item in value:
            yield from _rows(item, path, depth + 1)
    elif isinstance(value, list):
        yield {f"{path}[{i}]": one for i, one in enumerate(value) if len(value) <= _LONGEST_SPREAD}
    elif (fields := _fields(value)) is not None:
        yield from _record_rows(fields, path and f"{path}.", depth + 1)
    else:
        yield {path: value}


def _record_rows(fields: Mapping[str, Any], prefix: str, depth: int) -> Iterator[Row]:
    """Lists that are as long as a list of ids or times run beside it."""
    lists = {
        name: one.tolist() if isinstance(one, np.ndarray) else one
        for name, one in fields.items()
        if isinstance(one, list) or (isinstance(one, np.ndarray) and one.size < _MOST_FIELDS)
    }
    lengths = {
        len(items)
        for name, items in lists.items()
        if not _is_nested(items)
        and (
            names_of([name])[0] in ("anchor", "time") or re.search("(?i)(id|name|addr|mac)s$", name)
        )
    }
    shared: Row = {}
    groups: dict[int, list[list[Row]]] = {}
    for name, one in fields.items():
        items = lists.get(name)
        if items is not None and len(items) in lengths and not _is_nested(items):
            rows: list[Row] = [{prefix + name: item} for item in items]
        elif items is None and isinstance(one, np.ndarray):
            continue
        else:
            rows = list(_rows(one if items is None else items, prefix + name, depth))
        if len(rows) == 1:
            shared |= rows[0]
        elif rows:
            groups.setdefault(len(rows), []).append(rows)
    if not groups:
        yield shared
    for beside in groups.values():
        for parts in zip(*beside, strict=True):
            yield shared | {path: cell for part in parts for path, cell in part.items()}
