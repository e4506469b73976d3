"""What a benchmark yields: passages of the manual with their figures, limits, and plain text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

MANUAL = Path(__file__).parents[1] / "docs" / "results.md"
# The share by which a figure may differ from the manual's, beyond one step of its last digit.
USUAL = 0.05
CHANCY = 0.5  # one that rests on a few runs, which another processor's rounding may send elsewhere
TIME_RATIO = 0.35  # two times of one run
UNJUDGED = math.inf  # a time or a rate, which says more of the machine than of the code
_NUMBER = r"(\d(?:[\d,]*\d)?(?:\.\d+)?)"


@dataclass(frozen=True)
class Published:
    """A `passage` of the manual, with `{}` for each of the measured `values`.

    `…` stands for any text within a line. The passage is the first that comes `after` that text.
    """

    passage: str
    values: Sequence[float]
    leeway: float = USUAL
    after: str = ""

    def _find(self, manual: str) -> re.Match[str] | None:
        special = {"{}": _NUMBER, "…": ".*?", " ": r"\s+"}
        parts = re.split(r"(\{\}|…| )", self.passage)
        pattern = re.compile("".join(special.get(part, re.escape(part)) for part in parts))
        return pattern.search(manual, manual.index(self.after)) if self.after in manual else None

    def fault(self, manual: str) -> str:
        """Why the manual does not agree, or nothing."""
        if (found := self._find(manual)) is None:
            return "the manual has no such passage"
        for text, value in zip(found.groups(), self.values, strict=True):
            stated, step = float(text.replace(",", "")), 10.0 ** -len(text.partition(".")[2])
            if not abs(value - stated) <= step + self.leeway * max(stated, 1e-9):
                return f"the manual says {', '.join(found.groups())}"
        return ""

    def written_into(self, manual: str) -> str:
        """The manual with these values, each to as many decimals as it had."""
        found = self._find(manual)
        for index in range(len(self.values), 0, -1) if found else ():
            text = f"{self.values[index - 1]:,.{len(found[index].partition('.')[2])}f}"
            manual = manual[: found.start(index)] + text + manual[found.end(index) :]
        return manual

    def __str__(self) -> str:
        return self.passage.format(*(f"{value:.4g}" for value in self.values))


@dataclass(frozen=True)
class Figure:
    """A measured value that the manual does not give, and its limits if it has any."""

    name: str
    value: float
    at_most: float = math.inf
    at_least: float = -math.inf

    def fault(self, manual: str) -> str:
        """Which limit it is beyond, or nothing."""
        if self.at_least <= self.value <= self.at_most:
            return ""
        return f"the limit is {self.at_least if self.value < self.at_least else self.at_most:g}"

    def __str__(self) -> str:
        return f"{self.name}: {self.value:.4g}"


Findings = Iterator[Published | Figure | str]
