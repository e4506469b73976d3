"""A table with its columns named, from which the readers of each kind of file take cells."""

from __future__ import annotations

import csv
import functools
import io
import itertools
import logging
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.errors import InputError, blaming, unknown_name
from ..ids import listed
from . import cells
from .columns import Column
from .containers import TableText, table_text
from .dialect import Dialect, find_dialect
from .headings import names_of, names_of_paths, unit_of

_log = logging.getLogger(__name__)
_MOST_TITLE_ROWS = 100
_SAMPLE_ROWS = 2000


class Table:
    """`columns` has our name for each of the `headings`, and `units` has its unit or nothing.

    `given` is what the user says of the columns, and None for a file that takes no such flags.
    `text` is the file's, if it has been read already.
    """

    def __init__(
        self,
        path: Path,
        expected: Sequence[str],
        given: Sequence[Column] | None = None,
        ids: Collection[str] = (),
        text: TableText | None = None,
    ) -> None:
        self.path, self.given = path, given
        self._data, self._has_paths = text or table_text(path)
        lines = list(itertools.islice(self._lines(), _MOST_TITLE_ROWS))
        if not any(line.strip() for line in lines):
            raise InputError(
                f"{path}: the file is empty; it needs the columns {','.join(expected)}"
            )
        if self._has_paths:
            dialect = Dialect(",", 1, next(csv.reader(self._lines()), []))
        else:
            dialect = find_dialect(lines, expected, {one.heading for one in given or ()}, ids)
        self._delimiter, self.headings = dialect.delimiter, dialect.headings
        self.header_row, self.has_header = dialect.header_row, dialect.has_header
        self.columns = (names_of_paths if self._has_paths else names_of)(self.headings)
        self.units = list(map(unit_of, self.headings))
        self.mark = "."
        self.used: set[int] = set()
        self._least_width = dialect.width_of_most
        for column in given or ():
            self._assign(column)

    def _assign(self, column: Column) -> None:
        others = [index for index, name in enumerate(self.columns) if name == column.name]
        for index in others:
            self.columns[index] = ""
        if not column.heading:
            return
        index = self._index_of(column.heading)
        if index in self.used:
            raise self.fail(self.header_row, f"the column {column.heading!r} is named twice")
        self.columns[index], self.units[index] = column.name, column.unit or self.units[index]
        self.used.add(index)

    def is_given(self, name: str) -> bool:
        """Whether the user has said which column that is, or that there is none."""
        return any(column.name == name for column in self.given or ())

    def heading(self, index: int) -> str:
        """What a flag calls the column: its heading, or its number if that is not enough."""
        bare = [one.strip().lstrip("#% ") for one in self.headings]
        is_enough = bare[index] and bare.count(bare[index]) == 1 and bare[index].isprintable()
        return bare[index] if is_enough else str(index + 1)

    def _index_of(self, heading: str) -> int:
        bare = [one.strip().lstrip("#% ") for one in self.headings]
        if bare.count(heading := heading.lstrip("#% ")) > 1:
            raise self.fail(self.header_row, f"two columns are headed {heading!r}; give a number")
        if heading in bare:
            return bare.index(heading)
        if heading.isascii() and heading.isdigit() and 1 <= float(heading) <= len(bare):
            return int(heading) - 1
        with blaming(self.path):
            raise unknown_name("column", heading, bare)

    def _lines(self) -> Iterator[str]:
        text = io.TextIOWrapper(io.BytesIO(self._data), encoding="utf-8", newline="")
        return (line.replace("\0", "\ufffd") for line in text) if 0 in self._data else text

    def fail(self, row: int, problem: str) -> InputError:
        """The error for a problem in a row of this file."""
        where = "" if self._has_paths and row <= 1 else f", row {max(row, 1)}"
        return InputError(f"{self.path}{where}: {problem}")

    def find(self, name: str) -> int | None:
        """The index of the column called `name`, which then counts as used."""
        if self.columns.count(name) > 1:
            raise self.fail(
                self.header_row, f"two columns give {name!r}; {self.cure(name, 'keep one')}"
            )
        if name not in self.columns:
            return None
        self.used.add(index := self.columns.index(name))
        return index

    def need(self, name: str) -> int:
        """The index of a column that must be there."""
        index = self.find(name)
        if index is None:
            raise self.lack(f"no {name!r} column", self.cure(name, "add it to the header"))
        return index

    def optional(self, name: str, units: Collection[str] | None = None) -> int | None:
        """As `find`, but a fault costs only the column, unless the user has named it.

        Of several columns of ids, which have no `units`, the first is taken.
        """
        indices = [index for index, one in enumerate(self.columns) if one == name]
        if self.is_given(name) or not indices:
            return self.find(name)
        if len(indices) > 1:
            self.leave_out(indices[units is None :], f"there are two for {name!r}")
        elif units is not None and self.units[indices[0]] not in ("", *units):
            self.leave_out(indices, f"its unit is none of {', '.join(units)}")
        return self.find(name)

    def leave_out(self, indices: Sequence[int], cause: str) -> None:
        """Go on without these columns, and say why."""
        self.note(f"{self._listed(indices)} is left out, as {cause}")
        self.used.update(indices)
        for index in indices:
            self.columns[index] = ""

    def cure(self, name: str, otherwise: str, how: str = "") -> str:
        """How to say which column is `name`."""
        if not how:
            how = "HEADER" if self.has_header else "NUMBER"
            how += "[:UNIT]" * (name not in ("anchor", "target", "reference", "modality"))
        return otherwise if self.given is None else f"add --column {name}={how}"

    def lack(self, problem: str, cure: str) -> InputError:
        """The error for a column that is not there."""
        where = f"among {self._listed(range(len(self.headings)))}"
        where = where if self.has_header else "as there is no header"
        return self.fail(self.header_row, f"{problem} {where}; {cure}")

    def _listed(self, indices: Sequence[int]) -> str:
        return listed(self.headings[index].strip() for index in indices)

    @property
    def unused(self) -> list[int]:
        """The columns that have a heading, and that nobody has asked for."""
        return [i for i, one in enumerate(self.headings) if i not in self.used and one.strip()]

    def note(self, text: str) -> None:
        """Tell the user what was guessed or left out."""
        _log.warning("%s: %s", self.path, text)

    def note_unused(self, ours: Collection[str] = ()) -> None:
        """Name the unused columns, except those that other commands read."""
        if unused := [index for index in self.unused if self.columns[index] not in ours]:
            self.note(f"columns that are not used: {self._listed(unused)}")

    def rows(self, needed: Iterable[int] = ()) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line number, padded to the header's width. An overlong one is empty.

        Between spaces, an empty cell leaves no trace and shifts those after it. So there a row
        is also empty if it is shorter than most, and does not reach the `needed` columns.
        """
        least = min(max(needed, default=math.inf) + 1, self._least_width)
        lines: Iterator[str] = itertools.islice(self._lines(), self.header_row, None)
        lines = map(str.strip, lines) if self._delimiter == " " else lines
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        width, ended_at = len(self.headings), self.header_row
        header = self.headings if self.has_header else None
        try:
            for row in reader:
                began_at, ended_at = ended_at + 1, self.header_row + reader.line_num
                if not "".join(row).strip() or row == header:
                    continue
                if len(row) != width:
                    if row[0].startswith(("#", "```")):
                        continue
                    is_shifted = len(row) < least or "".join(row[width:]).strip()
                    row = [] if is_shifted else row[:width]
                    row += [""] * (width - len(row))
                yield began_at, row
        except csv.Error as error:
            raise self.fail(ended_at + 1, f"{error}; check the quotation marks") from None

    @functools.cached_property
    def sample(self) -> list[list[str]]:
        """The first rows, from which all is decided that holds for the whole file."""
        return [row for _, row in itertools.islice(self.rows(), _SAMPLE_ROWS)]

    def sampled(self, index: int) -> Floats:
        """A column's numbers in the sample, as written. Its brackets are those of a time."""
        return np.array([cells.number(row[index].strip(" []"), self.mark) for row in self.sample])

    def codes(self, indices: Sequence[int]) -> Indices:
        """For each row of the sample a number from 0, the same where these columns are."""
        seen: dict[tuple[str, ...], int] = {}
        keys = (tuple(row[index].strip() for index in indices) for row in self.sample)
        return np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)

    def learn_numbers(
        self, indices: Sequence[int | None], optional: Sequence[int | None] = ()
    ) -> None:
        """Settle the decimal mark from the numeric columns. The `optional` ones yield."""
        found = (r[i] for r in self.sample for i in (*indices, *optional) if i is not None)
        try:
            with blaming(self.path):
                self.mark = cells.decimal_mark(found, self._delimiter)
        except InputError:
            if not optional:
                raise
            self.learn_numbers(indices)

    def per_unit(self, index: int, units: dict[str, float]) -> float | None:
        """How many of the column's unit make one SI unit, if it names one."""
        if (unit := self.units[index]) and unit not in units:
            problem = f"the unit of {self.headings[index]!r} does not fit; use {', '.join(units)}"
            raise self.fail(self.header_row, problem)
        return units.get(unit)

    def numbers(
        self, index: int | None, units: dict[str, float], absent: float = math.nan
    ) -> Callable[[list[str]], float]:
        """A reader of that column in SI units. It gives NaN for a cell that holds no number."""
        if index is None:
            return lambda row: absent
        divisor, mark = self.per_unit(index, units) or 1.0, self.mark
        return lambda row: cells.number(row[index], mark) / divisor
