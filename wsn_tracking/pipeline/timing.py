"""Holding scans back: to sort them, to check a leap in time, or to complete a burst."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Callable

from ..core.scan import Scan
from ..kernels.clocks import Lags

_INTERVAL_GAIN = 0.2
_LEAST_LEAP = 2.0
_LEAP_INTERVALS = 5.0
_LONGEST_DELAY = 5.0  # a tag that is further behind has a clock of its own
_MOST_HELD = 1000


class Sorter:
    """Releases scans in time order once they are `window` seconds old."""

    def __init__(self, window: float, time_of: Callable[[Scan], float]) -> None:
        self.window, self._time_of = window, time_of
        self._heap: list[tuple[float, int, Scan]] = []
        self._arrivals = itertools.count()

    def push(self, scans: list[Scan]) -> list[Scan]:
        """Take scans, and return those that are due."""
        if not self.window:
            return scans
        ready = []
        for scan in scans:
            heapq.heappush(self._heap, (time := self._time_of(scan), next(self._arrivals), scan))
            ready += self.due(time)
        return ready

    def due(self, now: float) -> list[Scan]:
        """The scans that have waited long enough."""
        ready = []
        while self._heap and self._heap[0][0] <= now - self.window:
            ready.append(heapq.heappop(self._heap)[2])
        return ready


class Clocks(Lags):
    """Keeps the site's time, although each tag may have its own clock and any stamp may be wrong.

    A scan that leaps ahead is held until another shows that time really moved, since one wrong
    stamp would otherwise make all later data late. No real clock is needed for this, so it works
    alike on files, on bags and between machines.
    """

    def __init__(self, dropped: Counter[str]) -> None:
        super().__init__(_INTERVAL_GAIN, _LEAST_LEAP, _LEAP_INTERVALS, _LONGEST_DELAY)
        self._dropped = dropped
        self.held: dict[str, Scan] = {}

    @property
    def newest(self) -> float:
        """The site's time, on the clock of the tag that was heard last."""
        return self.site_time - self.latest_lag

    def own_time(self, target: str, time: float) -> float:
        """A time on the clock of `newest`, on that of the target."""
        return time + (self.latest_lag - self.lag(target))

    def push(self, scan: Scan) -> list[Scan]:
        """Take a scan, and return those that can be believed."""
        believed = self._settle(scan) if self.held else []
        if self.take(scan):
            believed.append(scan)
        else:
            self.held[scan.target] = scan
            if len(self.held) > _MOST_HELD:
                self._doubt(next(iter(self.held)))
        return believed

    def _settle(self, scan: Scan) -> list[Scan]:
        """Any scan that has come as far confirms a held one, but only its own tag refutes it."""
        believed = self.confirm(self.on_site(scan) + self.leap / 2)
        if scan.target in self.held:
            self._doubt(scan.target)
        return believed

    def _doubt(self, target: str) -> None:
        self._dropped["stamp in the future"] += max(len(self.held.pop(target)), 1)

    def confirm(self, site_time: float) -> list[Scan]:
        """The held scans up to a time that some sensor has reached."""
        due = sorted(
            (s for s in self.held.values() if self.on_site(s) <= site_time), key=self.on_site
        )
        return [self.accept(self.held.pop(one.target)) for one in due]


class Burst:
    """Joins the readings of one packet, which receivers stamp separately, into one scan."""

    def __init__(self, window: float) -> None:
        self._window = window
        self.waiting: dict[tuple[str, str], tuple[float, Scan]] = {}  # with when each began

    def push(self, scan: Scan) -> list[Scan]:
        """Take a scan, and return the bursts that it shows to be over."""
        key = (scan.kind.value, scan.modality)
        over = self.due(scan.time)
        if key in self.waiting and set(self.waiting[key][1].anchors).isdisjoint(scan.anchors):
            began, earlier = self.waiting[key]
            self.waiting[key] = (began, earlier.joined(scan))
            return over
        if key in self.waiting:
            over += self.due(math.inf)
        self.waiting[key] = (scan.time, scan)
        return over

    def due(self, now: float) -> list[Scan]:
        """The bursts that began more than a window before `now`, oldest first."""
        keys = [key for key, (began, _) in self.waiting.items() if now - began > self._window]
        return sorted((self.waiting.pop(key)[1] for key in keys), key=lambda scan: scan.time)
