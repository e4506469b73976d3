"""Readings that a driver merely repeats, after their anchor has stopped answering."""

from __future__ import annotations

import math

import numpy as np

from ....core.scan import Kind, Scan
from ..filter import constants

_Pair = tuple[str, str]  # an anchor and its reference, which is itself but for differences


class Repeats:
    """A value is frozen when it has come again more often than the other anchors' ever do.

    Coarse or filtered ranges to a parked tag repeat too, but then those of all anchors do.
    `frozen` holds the time since which each such value has stood.
    """

    def __init__(self) -> None:
        self.frozen: dict[_Pair, float] = {}
        self._last: dict[_Pair, tuple[float, float]] = {}  # the value, and when it first came
        self._evidence: dict[_Pair, float] = {}
        self._rates: dict[_Pair, float] = {}

    def fresh(self, scan: Scan) -> Scan:
        """`scan` without its frozen readings."""
        stale, lasts, rates = [], self._last, self._rates
        time = scan.time
        anchors, references = scan.anchors, scan.references or scan.anchors
        for index, value in enumerate(scan.values.tolist()):
            last = lasts.get(pair := (anchors[index], references[index]))
            # Arrival times may be counted from the first.
            is_repeat = last is not None and last[0] == value
            is_repeat = is_repeat and (value != 0 or scan.kind is not Kind.TOA)
            if not is_repeat:
                lasts[pair] = (value, time)
            if (is_repeat or pair in rates) and self._is_frozen(pair, is_repeat):
                stale.append(index)
        return scan.take(np.delete(np.arange(len(scan)), stale)) if stale else scan

    def anchors(self) -> dict[str, float]:
        """Since when each anchor is frozen. One that all frozen differences share is the one."""
        shared = set.intersection(*map(set, self.frozen)) if len(self.frozen) > 1 else set()
        if shared:
            return {shared.pop(): min(self.frozen.values())}
        return {anchor: since for (anchor, _), since in self.frozen.items()}

    def _is_frozen(self, pair: _Pair, is_repeat: bool) -> bool:
        own = self._rates.pop(pair, 0.0)
        others = max(sum(self._rates.values()) / max(len(self._last) - 1, 1), 1 / constants.MEMORY)
        own += (is_repeat - own) / constants.REPEAT_MEMORY
        if own > 1 / constants.MEMORY:
            self._rates[pair] = own
        evidence = self._evidence.pop(pair, 0.0) - math.log(others)
        if is_repeat:
            self._evidence[pair] = evidence
        if is_repeat and evidence > constants.PRUNING_LOG_ODDS and others < constants.USUAL_REPEATS:
            self.frozen[pair] = self._last[pair][1]
        else:
            self.frozen.pop(pair, None)
        return pair in self.frozen
