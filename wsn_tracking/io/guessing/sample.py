"""A table's first rows, column by column."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.errors import InputError
from ...core.network import Network
from ..ids import finder
from ..tables.columns import NAMES
from ..tables.headings import words_of
from ..tables.table import Table

_MOST_COLUMNS = 400
_NO_READING = re.compile(
    "[xyz]|pos|position|index|idx|seq|sequence|count|counter|frame|packet|unnamed|row|yaw|std"
)


class Sample:
    """`numbers` has the columns that are mostly numbers."""

    def __init__(self, table: Table, network: Network | None) -> None:
        self.table, self.network = table, network
        self._columns = range(min(len(table.headings), _MOST_COLUMNS))
        self.numbers: dict[int, Floats] = {}
        for index in self._columns:
            self._learn_mark(index)
            values = table.sampled(index)
            filled = sum(bool(row[index].strip()) for row in table.sample)
            if 2 * np.isfinite(values).sum() > filled:
                self.numbers[index] = values

    def _learn_mark(self, index: int) -> None:
        """One column with a decimal comma settles it for those after it."""
        if self.table.mark == ".":
            with suppress(InputError):
                self.table.learn_numbers([index])

    def named(self, name: str) -> int | None:
        """The first column that a heading or a flag gives our `name`."""
        return self.table.columns.index(name) if name in self.table.columns else None

    @property
    def open(self) -> list[int]:
        """The columns whose meaning neither a heading nor a flag gives."""
        table = self.table
        return [i for i in self._columns if i not in table.used and table.columns[i] not in NAMES]

    def says(self, index: int, words: Collection[str]) -> bool:
        """Whether the heading has one of these words."""
        return any(word in words for word in words_of(self.table.headings[index]))

    def is_bookkeeping(self, index: int) -> bool:
        """Whether the heading speaks of a position, an index or the like."""
        words = words_of(self.table.headings[index])
        return any(map(_NO_READING.fullmatch, words)) or not words

    def anchor_rows(self, index: int) -> Indices:
        """The network's row for the id in each cell of a column, or -1."""
        assert self.network is not None
        find, row_of = finder(self.network.ids), self.network.row_of
        cells = [row[index].strip() for row in self.table.sample]
        rows = {cell: row_of.get(find(cell) or "", -1) for cell in set(cells)}
        return np.array([rows[cell] for cell in cells], np.intp)

    def entry(self, name: str, index: int, unit: str = "") -> str:
        """For `--column`. A unit that the heading gives, or metres, goes without saying."""
        is_news = unit not in ("", self.table.units[index] or "m")
        return f"{name}={self.table.heading(index)}{f':{unit}' * is_news}"

    def ask(self, problem: str, flags: str) -> InputError:
        """The error for what the sample cannot tell."""
        return InputError(f"{self.table.path}: {problem}; {flags}")
