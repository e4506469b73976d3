"""Each anchor's latest path lengths to one tag, with the clues to whether its path is blocked."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Indices
from ....site.blocking.constants import MOST_READINGS
from . import constants

_FREE_SPACE = 20.0  # dB for a tenfold distance
_MEAN_BEND = math.sqrt(12 / math.pi)  # the mean size of a second difference of unit white noise
_MOST = 1e3  # of a power or a flag
_NOTHING = (math.nan,) * 3

Line = tuple[float, ...]  # a reading's row, time, length and clues


class Heard(NamedTuple):
    """A scan's rows and lengths, with its `quality`."""

    time: float
    rows: list[int]
    lengths: list[float]
    quality: Floats | None


class Ranges(NamedTuple):
    """Some readings as arrays. `clues` (n, k) are those of a `Snapshot`."""

    rows: Indices
    times: Floats
    lengths: Floats
    clues: Floats

    @classmethod
    def of(cls, lines: list[Line]) -> Ranges:
        """From what `Latest.add` gives."""
        table = np.array(lines)
        return cls(table[:, 0].astype(np.intp), table[:, 1], table[:, 2], table[:, 3:])


class Latest:
    """A blocked path is rougher: its lengths change more from one reading to the next."""

    def __init__(self, unit: float) -> None:
        """`unit` is that of the lengths, in metres."""
        self.unit = unit
        self._lines: dict[int, deque[Line]] = defaultdict(
            lambda: deque(maxlen=constants.LONGEST_STRETCH)
        )
        self._bends: dict[int, deque[float]] = defaultdict(
            lambda: deque(maxlen=constants.ROUGH_READINGS - 2)
        )

    def add(self, scan: Heard) -> list[Line]:
        """Take a scan, and return a line for each reading."""
        time, rows, values, quality = scan
        found: list[Line] = []
        powers = [_NOTHING] * len(rows) if quality is None else quality.clip(-_MOST, _MOST).tolist()
        for row, value, (received, first, flag) in zip(rows, values, powers, strict=True):
            length, lines, bends = value * self.unit, self._lines[row], self._bends[row]
            rough = math.log(sum(bends) / len(bends) / _MEAN_BEND + 1e-12) if bends else math.nan
            if len(lines) > 1:
                bends.append(abs(length - 2 * lines[-1][2] + lines[-2][2]))
            level = received + _FREE_SPACE * math.log10(max(length, 1.0))
            lines.append((row, time, length, rough, level, received - first, flag))
            found.append(lines[-1])
        return found

    def _nearest(self, time: float) -> Iterable[deque[Line]]:
        heard = [lines for lines in self._lines.values() if lines[-1][1] >= time]
        return sorted(heard, key=lambda lines: lines[-1][2])[:MOST_READINGS]

    def since(self, time: float) -> Ranges:
        """The last of each anchor that was heard since then; of many, the nearest."""
        return Ranges.of([lines[-1] for lines in self._nearest(time)])

    def all_since(self, time: float) -> Ranges:
        """All readings of those anchors since then, anchor by anchor."""
        return Ranges.of([one for lines in self._nearest(time) for one in lines if one[1] >= time])
