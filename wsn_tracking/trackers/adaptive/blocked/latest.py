"""Each anchor's latest range to one tag, with the clues to whether its path is blocked."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Indices
from ....core.network import Network
from ....core.scan import Scan
from ....site.blocking.constants import MOST_READINGS
from . import constants

_FREE_SPACE = 20.0  # dB for a tenfold distance
_MEAN_BEND = math.sqrt(12 / math.pi)  # the mean size of a second difference of unit white noise
_MOST = 1e3  # of a power or a flag
_NOTHING = (math.nan,) * 3


class Ranges(NamedTuple):
    """Some readings as arrays. `clues` (n, k) are those of a `Snapshot`."""

    rows: Indices
    times: Floats
    lengths: Floats
    clues: Floats

    @classmethod
    def of(cls, lines: list[tuple[float, ...]]) -> Ranges:
        """From what `Latest.add` gives."""
        table = np.array(lines)
        return cls(table[:, 0].astype(np.intp), table[:, 1], table[:, 2], table[:, 3:])


class Latest:
    """A blocked path is rougher: its ranges change more from one reading to the next."""

    def __init__(self, network: Network, scale: float) -> None:
        """`scale` is the ranges' unit, in metres."""
        self._network, self.scale = network, scale
        self._lines: dict[int, tuple[float, ...]] = {}
        self._bends: dict[int, deque[float]] = {}
        self._steps: dict[int, float] = {}

    def add(self, scan: Scan) -> list[tuple[float, ...]]:
        """Take a scan, and return a line for each reading: its row, time, length and clues."""
        lines: list[tuple[float, ...]] = []
        count = len(scan.anchors)
        quality = (
            [_NOTHING] * count
            if scan.quality is None
            else scan.quality.clip(-_MOST, _MOST).tolist()
        )
        for name, value, (received, first, flag) in zip(
            scan.anchors, scan.values.tolist(), quality, strict=True
        ):
            row, length = self._network.row_of[name], value * self.scale
            bends = self._bends.setdefault(row, deque(maxlen=constants.ROUGH_READINGS - 2))
            rough = math.log(sum(bends) / len(bends) / _MEAN_BEND + 1e-12) if bends else math.nan
            if last := self._lines.get(row):
                if row in self._steps:
                    bends.append(abs(length - last[2] - self._steps[row]))
                self._steps[row] = length - last[2]
            level = received + _FREE_SPACE * math.log10(max(length, 1.0))
            self._lines[row] = line = (row, scan.time, length, rough, level, received - first, flag)
            lines.append(line)
        return lines

    def since(self, time: float) -> Ranges:
        """The last of each anchor that was heard since then; of many, the nearest."""
        lines = [line for line in self._lines.values() if line[1] >= time]
        return Ranges.of(sorted(lines, key=lambda line: line[2])[:MOST_READINGS])
