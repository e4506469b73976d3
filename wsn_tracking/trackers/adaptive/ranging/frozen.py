"""Readings that a driver merely repeats, after their anchor has stopped answering."""

from __future__ import annotations

import math

from . import constants
from .readings import NO_GROUP, Reading


class Repeats:
    """A value is frozen when it has come again more often than the other anchors' ever do.

    Coarse or filtered ranges to a parked tag repeat too, but then those of all anchors do.
    """

    def __init__(self) -> None:
        self.frozen: set[int] = set()
        self._last: dict[tuple[int, int], float] = {}
        self._evidence: dict[tuple[int, int], float] = {}
        self._rates: dict[tuple[int, int], float] = {}

    def fresh(self, readings: list[Reading]) -> list[Reading]:
        """A scan without its frozen readings."""
        reference, origin = (-1, 0.0) if readings[0][3] == NO_GROUP else readings[-1][:2]
        kept = []
        for reading in readings:
            row, value = reading[0], reading[1] - origin
            pair = (row, reference)
            is_repeat = row != reference and self._last.get(pair) == value
            if (is_repeat or pair in self._rates) and self._is_frozen(pair, is_repeat):
                continue
            self._last[pair] = value
            kept.append(reading)
        return kept if reference < 0 or len(kept) > 1 else []

    def _is_frozen(self, pair: tuple[int, int], is_repeat: bool) -> bool:
        own = self._rates.pop(pair, 0.0)
        others = max(sum(self._rates.values()) / max(len(self._last) - 1, 1), 1 / constants.MEMORY)
        own += (is_repeat - own) / constants.OUTLIER_MEMORY
        if own > 1 / constants.MEMORY:
            self._rates[pair] = own
        evidence = self._evidence.pop(pair, 0.0) - math.log(others)
        if is_repeat:
            self._evidence[pair] = evidence
        is_frozen = is_repeat and evidence > constants.HOPELESS and others < 0.5
        (self.frozen.add if is_frozen else self.frozen.discard)(pair[0])
        return is_frozen
