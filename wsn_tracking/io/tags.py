"""The file of `--tags`."""

from __future__ import annotations

import math
from pathlib import Path

from ..core.settings import HUGE
from ..core.tags import Mount, Tags
from .tables.cells import as_text
from .tables.headings import PER_METRE
from .tables.table import Table

_LONGEST_LEVER = 50.0  # m


def read_tags(path: str | Path) -> Tags:
    """Read `id` with optional `target,x,y,z`. Every row must be usable."""
    table = Table(Path(path), ("id", "target", "x", "y", "z"))
    name = table.need("target" if {"id", "target"} & set(table.columns) == {"target"} else "id")
    body, axes = table.find("target"), [table.find(letter) for letter in "xyz"]
    table.learn_numbers([], axes)
    readers = [table.numbers(axis, PER_METRE) for axis in axes]
    mounts: dict[str, Mount] = {}
    row_of: dict[str, int] = {}
    for number, row in table.rows():
        tag, (x, y, z) = as_text(row[name]), (read(row) for read in readers)
        if not tag or tag in mounts:
            problem = f"tag {tag!r} is also in row {row_of[tag]}" if tag else "this tag has no id"
            raise table.fail(number, f"{problem}; give each tag one row")
        for letter, axis, value in zip("xyz", axes, (x, y, z), strict=True):
            if axis is not None and row[axis].strip() and not abs(value) < HUGE:
                cell = row[axis][:40]
                raise table.fail(number, f"{letter} is {cell!r}; give a number, or leave it empty")
        lever = complex(*(0.0 if math.isnan(one) else one for one in (x, y)))
        if abs(lever) > _LONGEST_LEVER:
            raise table.fail(number, "x and y are the tag's place on its body; give them in metres")
        row_of[tag], mounts[tag] = (
            number,
            Mount(
                (body is not None and as_text(row[body])) or tag,
                None if axes[:2] == [None, None] else lever,
                None if axes[2] is None else z,
            ),
        )
    if not mounts:
        raise table.fail(table.header_row, "no tag follows the header")
    for tag, mount in mounts.items():
        if mounts.get(mount.target, mount).target != mount.target:
            problem = f"its target {mount.target!r} is a tag on another body; name that body"
            raise table.fail(row_of[tag], problem)
    table.note_unused()
    return Tags(mounts)
