"""Readings that a driver merely repeats, after their anchor has stopped answering."""

from __future__ import annotations

import numpy as np

from ....core.scan import Kind, Scan
from ....kernels.scans import RepeatCounter
from ..filter import constants

_TOA = Kind.TOA  # looking it up in the Enum is slow


class Repeats:
    """A value is frozen when it has come again more often than the other anchors' ever do.

    Coarse or filtered ranges to a parked tag repeat too, but then those of all anchors do.
    `frozen` holds, by anchor and reference, the time since which each such value has stood.
    """

    def __init__(self) -> None:
        shares = (1 / constants.MEMORY, constants.USUAL_REPEATS)
        self._counter = RepeatCounter(constants.REPEAT_MEMORY, *shares, constants.PRUNING_LOG_ODDS)
        self.frozen: dict[tuple[str, str], float] = self._counter.frozen

    def fresh(self, scan: Scan) -> Scan:
        """`scan` without its frozen readings. Arrival times may be counted from the first."""
        stale = self._counter.stale(scan, scan.kind is _TOA)
        return scan.take(np.delete(np.arange(len(scan)), stale)) if stale else scan

    def anchors(self) -> dict[str, float]:
        """Since when each anchor is frozen. One that all frozen differences share is the one."""
        shared = set.intersection(*map(set, self.frozen)) if len(self.frozen) > 1 else set()
        if shared:
            return {shared.pop(): min(self.frozen.values())}
        return {anchor: since for (anchor, _), since in self.frozen.items()}
