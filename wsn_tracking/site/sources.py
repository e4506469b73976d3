"""The groups of readings that each have a noise of their own."""

from __future__ import annotations

import math
from typing import NamedTuple

MOST_SOURCES = 64
_STD_STEP = math.log(1.5)  # stated errors that differ by less are of one source


class Source(NamedTuple):
    """`modality` numbers a kind of reading with its modality. `std` is NaN if none is stated."""

    kind: str
    modality: int
    std: float


class Sources:
    """Numbers the sources as they turn up.

    A stated `std` only sorts readings into sources, whose noise is then learned. So one that is
    in the wrong unit, or that means nothing, does no harm.
    """

    def __init__(self) -> None:
        self.all: list[Source] = []
        self._number_of: dict[tuple[str, str, int | None], int] = {}
        self._modality_of: dict[tuple[str, str], int] = {}

    def described(self) -> list[tuple[str, str, float]]:
        """For each source in turn, the arguments that `number` gives it for."""
        names = list(self._modality_of)
        return [(*names[one.modality], one.std) for one in self.all]

    def number(self, kind: str, modality: str, std: float = math.nan) -> int:
        """Beyond `MOST_SOURCES`, a reading joins the first source that is like it."""
        step = round(math.log(std) / _STD_STEP) if std > 0 else None
        if (number := self._number_of.get(key := (kind, modality, step))) is not None:
            return number
        if len(self.all) >= MOST_SOURCES:
            alike = [(k[:2] != key[:2], n) for k, n in self._number_of.items() if k[0] == kind]
            if alike:
                return min(alike)[1]
        own = self._modality_of.setdefault((kind, modality), len(self._modality_of))
        self._number_of[key] = len(self.all)
        self.all.append(Source(kind, own, math.nan if step is None else std))
        return len(self.all) - 1
