"""Anchor files, and ranges between anchors."""

from __future__ import annotations

import csv
import logging
import math
import re
from pathlib import Path
from typing import TextIO

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, blaming
from ..core.network import Network
from ..core.settings import HUGE
from .anchor_documents import DEGREES, Entry, anchors_in, is_in_degrees
from .documents import parse_document
from .files import as_utf8
from .tables.cells import as_cell, as_text
from .tables.containers import TableText, is_workbook, table_text, unpacked
from .tables.headings import PER_METRE, is_stand_in
from .tables.records import is_json, json_values, without_remarks
from .tables.table import Table

_log = logging.getLogger(__name__)
_DEGREES_OF_A_SITE = 0.02  # about 2 km, or else 2 cm
_YAML = re.compile(
    r"(?:[ \t]*(?:#[^\r\n]*)?[\r\n])*[ \t]*(---|%YAML|[\[{]|-\s|[^,;\t\r\n]*:(\s|$))"
)


def read_anchors(path: str | Path) -> Network:
    """Read `id,x,y` and an optional `z` from a table, YAML or JSON. Every anchor must be usable."""
    found = _opened(path := Path(path))
    if isinstance(found, Table):
        ids, positions = _rows_of(found)
    else:
        ids, positions = [one.id for one in found], [one.position for one in found]
    with blaming(path):
        network = Network(ids, positions)
        spread, away = np.ptp(network.xy, axis=0).max(), np.abs(network.xy).max()
        if 0 < spread < _DEGREES_OF_A_SITE and 1 < away <= 180:
            raise InputError(f"the anchors are all within {spread:.2g} of each other, so {DEGREES}")
    return network


def _opened(path: Path) -> Table | list[Entry]:
    """What a file is shows in its text, since a pipe has no suffix."""
    data = unpacked(path)
    data = data if is_workbook(data) else as_utf8(data, path)
    text = "" if is_workbook(data) else without_remarks(data.decode())
    document, failure = None, None
    # YAML may be written in brackets, and a table may have a title with a colon.
    for parse in [_json] * is_json(text[:4096]) + [parse_document] * bool(_YAML.match(text)):
        try:
            document = document or parse(text, path)
        except InputError as error:
            failure = failure or error
    if isinstance(document, (dict, list)):
        with blaming(path):
            return anchors_in(document)
    table = Table(path, ("id", "x", "y"), text=TableText(data) if text else table_text(path, data))
    if failure and (
        not table.has_header or ":" in "".join(table.headings) or "x" not in table.columns
    ):
        raise failure
    return table


def _json(text: str, path: Path) -> object:
    with blaming(path):
        values = json_values(text)
    return values[0] if len(values) == 1 else values


def _rows_of(table: Table) -> tuple[list[str], list[list[float]]]:
    if "x" not in table.columns and is_in_degrees(table.columns):
        raise table.fail(table.header_row, DEGREES)
    name = table.need("anchor" if "id" not in table.columns and "anchor" in table.columns else "id")
    axes = [table.need("x"), table.need("y"), _height_column(table)]
    table.learn_numbers(axes)
    readers = [table.numbers(axis, PER_METRE, absent=0.0) for axis in axes]
    row_of: dict[str, int] = {}
    positions: list[list[float]] = []
    for number, row in table.rows():
        anchor, position = as_text(row[name]), [read(row) for read in readers]
        if not anchor:
            raise table.fail(number, "this anchor has no id; give it one")
        for letter, axis, value in zip("xyz", axes, position, strict=True):
            if axis is not None and not math.isfinite(value):
                raise table.fail(number, f"{letter} is {row[axis][:40]!r}; it must be a number")
        if anchor.lower() in ("total", "sum") and np.allclose(position, np.sum(positions, axis=0)):
            raise table.fail(number, "this is the sum of the rows above, and no anchor; remove it")
        if anchor in row_of:
            raise table.fail(
                number, f"anchor id {anchor!r} is also in row {row_of[anchor]}; give each its own"
            )
        row_of[anchor] = number
        positions.append(position)
    table.note_unused(ours=["std"])
    return list(row_of), positions


def _height_column(table: Table) -> int | None:
    """A gap in `z` is a mistake. A `height` may be a remark, and an empty column is none."""
    indices = [index for index, name in enumerate(table.columns) if name == "z"]
    has_digits = [any(map(str.isdigit, row[i])) for i in indices for row in table.sample]
    is_plain = bool(indices) and not is_stand_in(table.headings[indices[0]], "z")
    if not all(has_digits) and not (is_plain and any(has_digits)):
        table.leave_out(indices, "it does not have a number for each anchor")
    return table.find("z") if is_plain else table.optional("z", PER_METRE)


def read_anchor_stds(path: Path) -> Floats:
    """The `std` column of an anchors file, with NaN for an empty cell or for no such column."""
    table = _opened(path)
    if not isinstance(table, Table):
        if any(one.std < 0 for one in table):
            raise InputError(f"{path}: a std is negative; give 0 or more, or leave it out")
        return np.array([one.std for one in table])
    column = table.find("std")
    table.learn_numbers([table.need("x"), table.need("y"), column])
    read_std, stds = table.numbers(column, PER_METRE), []
    for number, row in table.rows():
        stds.append(std := read_std(row))
        if column is not None and row[column].strip() and not 0 <= std < HUGE:
            raise table.fail(
                number, f"std is {row[column][:40]!r}; give 0 or more, or leave it empty"
            )
    return np.array(stds)


def write_anchors(file: TextIO, network: Network, stds: Floats | None = None) -> None:
    """Write an anchors file, with each anchor's RMS position error as `std` if given."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["id", "x", "y", "z", *([] if stds is None else ["std"])])
    for row, name in enumerate(network.ids):
        uncertainty = [] if stds is None else [f"{max(stds[row], 1e-4) if stds[row] else 0:.4f}"]
        writer.writerow([as_cell(name), *network.positions[row].tolist(), *uncertainty])


def read_anchor_ranges(path: Path) -> list[tuple[str, str, float]]:
    """Read `anchor,reference,range`, skipping unusable rows with a warning."""
    table = Table(path, ("anchor", "reference", "range"))
    first, second, value = (table.need(name) for name in ("anchor", "reference", "range"))
    table.learn_numbers([value])
    read_range = table.numbers(value, PER_METRE)
    ranges, skipped = [], []
    for number, row in table.rows():
        a, b, length = as_text(row[first]), as_text(row[second]), read_range(row)
        if a and b and a != b and 0 < length < 1e7:
            ranges.append((a, b, length))
        else:
            skipped.append(number)
    if not ranges:
        raise table.fail(
            table.header_row, "no usable ranges follow; each needs two anchors and a distance"
        )
    if skipped:
        _log.warning(
            "%s: skipped %d unusable rows, the first in row %d", path, len(skipped), skipped[0]
        )
    table.note_unused()
    return ranges


def read_heights(path: Path) -> dict[str, float]:
    """Read `id,z`."""
    table = Table(path, ("id", "z"))
    name, column = table.need("id"), table.need("z")
    table.learn_numbers([column])
    read_height = table.numbers(column, PER_METRE)
    heights = {}
    for number, row in table.rows():
        if not math.isfinite(read_height(row)) or as_text(row[name]) in heights:
            raise table.fail(number, "each anchor needs one row, with a number for z")
        heights[as_text(row[name])] = read_height(row)
    table.note_unused(ours=["x", "y", "std"])
    return heights
