"""Holding scans back: to sort them, to check a leap in time, or to complete a burst."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import Counter

from ..core.scan import Scan

_LEAST_LEAP = 2.0
_LEAP_INTERVALS = 5.0


class Sorter:
    """Releases scans in time order once they are `window` seconds old."""

    def __init__(self, window: float) -> None:
        self._window = window
        self._heap: list[tuple[float, int, Scan]] = []
        self._arrivals = itertools.count()

    def push(self, scans: list[Scan]) -> list[Scan]:
        """Take scans, and return those that are due."""
        if not self._window:
            return scans
        ready = []
        for scan in scans:
            heapq.heappush(self._heap, (scan.time, next(self._arrivals), scan))
            ready += self.due(scan.time)
        return ready

    def due(self, now: float) -> list[Scan]:
        """The scans that have waited long enough."""
        ready = []
        while self._heap and self._heap[0][0] <= now - self._window:
            ready.append(heapq.heappop(self._heap)[2])
        return ready


class LeapGuard:
    """Holds a scan that leaps far ahead until the next one shows that time really moved.

    One wrong stamp would otherwise make all later data late. No clock is needed for this, so it
    works alike on files, on bags and between machines whose clocks differ.
    """

    def __init__(self, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self.newest = -math.inf
        self.interval = math.inf
        self._held: Scan | None = None

    def push(self, scan: Scan) -> list[Scan]:
        """Take a scan, and return those that can be believed."""
        held, self._held = self._held, None
        leap = max(_LEAST_LEAP, _LEAP_INTERVALS * self.interval)
        believed = []
        if held is not None:
            if scan.time >= held.time - leap / 2:
                believed.append(self._accept(held))
                leap = max(leap, _LEAP_INTERVALS * self.interval)
            else:
                self._dropped["stamp in the future"] += max(len(held), 1)
        if scan.time > self.newest + leap:
            self._held = scan
        else:
            believed.append(self._accept(scan))
        return believed

    def confirm(self, time: float) -> list[Scan]:
        """The held scan, if another sensor has come as far."""
        return self.release() if self._held is not None and self._held.time <= time else []

    def release(self) -> list[Scan]:
        """The held scan, when nothing has come to contradict it."""
        held, self._held = self._held, None
        return [] if held is None else [self._accept(held)]

    def _accept(self, scan: Scan) -> Scan:
        step = scan.time - self.newest
        if 0 < step < math.inf:
            is_first = math.isinf(self.interval)
            self.interval = step if is_first else self.interval + 0.2 * (step - self.interval)
        self.newest = max(self.newest, scan.time)
        return scan


class Burst:
    """Joins the readings of one packet, which receivers stamp separately, into one scan."""

    def __init__(self, window: float) -> None:
        self._window = window
        self._open: dict[tuple[str, str], tuple[float, Scan]] = {}

    @property
    def is_open(self) -> bool:
        """Whether any readings are waiting."""
        return bool(self._open)

    def push(self, scan: Scan) -> list[Scan]:
        """Take a scan, and return the bursts that it shows to be over."""
        key = (scan.kind.value, scan.modality)
        over = self.due(scan.time)
        if key in self._open and set(self._open[key][1].anchors).isdisjoint(scan.anchors):
            began, earlier = self._open[key]
            self._open[key] = (began, earlier.joined(scan))
            return over
        if key in self._open:
            over += self.due(math.inf)
        self._open[key] = (scan.time, scan)
        return over

    def due(self, now: float) -> list[Scan]:
        """The bursts that began more than a window before `now`, oldest first."""
        keys = [key for key, (began, _) in self._open.items() if now - began > self._window]
        return sorted((self._open.pop(key)[1] for key in keys), key=lambda scan: scan.time)
