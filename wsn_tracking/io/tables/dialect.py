"""A table's delimiter and its header, found from its first lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..ids import finder
from .headings import names_of

_DELIMITERS = ",;\t| "
_RAREST_FIRST = "\t;|, "  # inside a cell
_DATA = re.compile(r"[-+]?\d[-+\d.,:/ TZ]*|[-+]?\d*\.\d+[eE][-+]?\d+|[(\[].*[)\]]")


@dataclass(frozen=True)
class Dialect:
    """`header_row` counts from 1. Without a header, it is the row before the first of data.

    `width_of_most` is that of most rows where spaces part the cells, and 0 elsewhere.
    """

    delimiter: str
    header_row: int
    headings: list[str]
    has_header: bool = True
    width_of_most: int = 0


def find_dialect(
    lines: Sequence[str], expected: Collection[str], given: Collection[str], ids: Collection[str]
) -> Dialect:
    """The header is the first line with the most `expected` names and `given` headings.

    If there is none, it is the first line of the usual width, unless that holds numbers, times or
    lists other than `ids`.
    """
    rows = {mark: [_split(line, mark) for line in lines] for mark in _DELIMITERS}
    score, index, mark = max(
        (
            (_score(row, expected, given), -index, mark)
            for index in range(len(lines))
            for mark in _DELIMITERS
            for row in [rows[mark][index]]
        ),
        key=lambda one: one[:2],
    )
    if score:
        width = _usual_width(rows[mark][1 - index :])[0] * (mark == " ")
        return Dialect(mark, 1 - index, _headings(rows[mark][-index:], mark), True, width)
    mark = max(_RAREST_FIRST, key=lambda one: _usual_width(rows[one])[1])
    width = _usual_width(rows[mark])[0]
    index = next((i for i, row in enumerate(rows[mark]) if len(row) == width), 0)
    first = [cell.strip() for cell in rows[mark][index]]
    find = finder(ids)
    if any(_DATA.fullmatch(cell) and not find(cell) for cell in first):
        numbers = [str(number + 1) for number in range(width)]
        return Dialect(mark, index, numbers, False, width * (mark == " "))
    return Dialect(
        mark, index + 1, _headings(rows[mark][index:], mark), True, width * (mark == " ")
    )


def _split(line: str, delimiter: str) -> list[str]:
    line = line[:200_000].strip() if delimiter == " " else line[:200_000]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _score(row: list[str], expected: Collection[str], given: Collection[str]) -> int:
    words = [cell.strip() for cell in row if any(map(str.isalpha, cell[:40]))]
    if not words:
        return 0
    return len(set(names_of(words)).intersection(expected)) + len(set(words).intersection(given))


def _usual_width(rows: Sequence[list[str]]) -> tuple[int, int]:
    """The commonest number of cells above one, and how many rows have it.

    A quotation mark is left in a cell only by the wrong delimiter.
    """
    widths = Counter(len(row) for row in rows if len(row) > 1 and '"' not in "".join(row))
    return widths.most_common(1)[0] if widths else (1, 0)


def _headings(rows: list[list[str]], delimiter: str) -> list[str]:
    """The first row, less the cells that head no column: a comment mark, or a unit on its own."""
    headings = rows[0]
    if delimiter == " ":
        headings = []
        for word in rows[0]:
            if headings and re.fullmatch(r"[(\[].*[)\]]", word):
                word = f"{headings.pop()} {word}"
            headings.append(word)
    is_marked = bool(headings) and headings[0].strip() in ("#", "##", "%", "//")
    return headings[is_marked and _usual_width(rows[1:])[0] < len(headings) :]
