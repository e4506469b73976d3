"""Several tags would merge into one, if an unused column is what tells them apart.

Such a column sorts the readings of each anchor into series that are far smoother. So does a flag
of a blocked path, but that lengthens ranges, where another tag is nearer to some anchors too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.scan import Kind
from ..clocks.series import Rows
from .headings import words_of
from .table import Table
from .value_columns import ValueColumn

_MOST_SUSPECTS = 40
_SMOOTHER = 3.0  # times, at least, are one tag's readings than those of two in turn
_APART = 0.3  # metres; less may be the bias of another channel or antenna
_EACH_WAY = 0.33  # of the changes of label, at which some anchor's reading must rise, and fall
_FEWEST_CHANGES = 5
_FLAGS = {"nlos", "los", "blocked", "quality", "status", "valid", "flag"}


class Split(NamedTuple):
    """A column that seems to tell several `tags` apart. Unless it `is_sure`, it may be a flag."""

    column: int
    tags: int
    is_sure: bool


def find_split(
    table: Table,
    readings: Mapping[ValueColumn, Floats],
    keys: Sequence[int],
    suspects: Iterable[int],
) -> Split | None:
    """`readings` are those of the sample, and `keys` the columns that say whose a row's are."""
    columns = [one for one in readings if one.kind is Kind.RANGE] or list(readings)
    columns = [one for one in columns if one.kind is columns[0].kind][:8]
    values = np.column_stack([readings[one] for one in columns])
    row, column = np.nonzero(np.isfinite(values))
    series = table.codes(keys)[row] * len(columns) + column
    merged = Rows(row.astype(float), series, values[row, column])
    if columns[0].kind is Kind.ECHO or math.isinf(together := _usual_change(merged)):
        return None
    found = []
    suspects = [i for i in suspects if not _FLAGS & set(words_of(table.headings[i]))]
    for index in suspects[:_MOST_SUSPECTS]:
        labels = table.codes([index])
        if 1 < (count := int(labels.max()) + 1) < len(table.sample) / 4:
            apart = _usual_change(Rows(merged.times, series * count + labels[row], merged.values))
            if _SMOOTHER * apart < together:
                is_length = columns[0].kind in (Kind.RANGE, Kind.TDOA)
                is_sure = is_length and _differ_both_ways(merged, labels[row], apart)
                found.append((not is_sure, count, Split(index, count, is_sure)))
    return min(found)[2] if found else None


def _usual_change(rows: Rows) -> float:
    earlier, later = rows.pairs
    if len(later) <= max(0.8 * len(rows), 10):
        return math.inf
    return float(np.median(np.abs(rows.values[later] - rows.values[earlier])))


def _differ_both_ways(rows: Rows, labels: Indices, noise: float) -> bool:
    """Judged by the two labels that follow each other most often."""
    earlier, later = rows.pairs
    first, second = labels[earlier], labels[later]
    pair = np.minimum(first, second) * (labels.max() + 1) + np.maximum(first, second)
    if (first == second).all():
        return False
    names, counts = np.unique(pair[first != second], return_counts=True)
    changes = (rows.values[later] - rows.values[earlier]) * np.sign(second - first)
    is_judged, least = pair == names[counts.argmax()], max(_APART, noise)
    series, changes = (
        np.unique(rows.series[later][is_judged], return_inverse=True)[1],
        changes[is_judged],
    )
    enough = np.maximum(_EACH_WAY * np.bincount(series), _FEWEST_CHANGES)
    return all((np.bincount(series, way * changes > least) >= enough).any() for way in (1, -1))


def check_for_hidden_tags(
    table: Table, readers: Mapping[ValueColumn, Callable[[list[str]], float]], keys: Sequence[int]
) -> None:
    """Raise InputError if an unused column surely tells tags apart, and warn if it may."""
    if table.is_given("target") or not table.unused or not table.sample:
        return
    readings = {one: np.array([read(row) for row in table.sample]) for one, read in readers.items()}
    if split := find_split(table, readings, keys, table.unused):
        heading = table.heading(split.column)
        problem = (
            f"{heading!r} seems to tell {split.tags} tags apart; add --column target={heading}, "
            "or --column target= if there is only one"
        )
        if split.is_sure:
            raise table.fail(table.header_row, problem)
        table.note(problem)
