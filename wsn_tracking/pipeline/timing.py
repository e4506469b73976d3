"""Holding scans back: to sort them, to check a leap in time, or to complete a burst."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Callable

from ..core.scan import Scan

_LEAST_LEAP = 2.0
_LEAP_INTERVALS = 5.0
_LONGEST_DELAY = 5.0  # a tag that is further behind has a clock of its own
_MOST_HELD = 1000


class Sorter:
    """Releases scans in time order once they are `window` seconds old."""

    def __init__(self, window: float, time_of: Callable[[Scan], float]) -> None:
        self._window, self._time_of = window, time_of
        self._heap: list[tuple[float, int, Scan]] = []
        self._arrivals = itertools.count()

    def push(self, scans: list[Scan]) -> list[Scan]:
        """Take scans, and return those that are due."""
        if not self._window:
            return scans
        ready = []
        for scan in scans:
            heapq.heappush(self._heap, (time := self._time_of(scan), next(self._arrivals), scan))
            ready += self.due(time)
        return ready

    def due(self, now: float) -> list[Scan]:
        """The scans that have waited long enough."""
        ready = []
        while self._heap and self._heap[0][0] <= now - self._window:
            ready.append(heapq.heappop(self._heap)[2])
        return ready


class Clocks:
    """Keeps the site's time, although each tag may have its own clock and any stamp may be wrong.

    The site's clock is the foremost, and a tag that runs on well behind it has a lag. A scan that
    leaps ahead is held until another shows that time really moved, since one wrong stamp would
    otherwise make all later data late. No real clock is needed for this, so it works alike on
    files, on bags and between machines.
    """

    def __init__(self, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self.site_time = -math.inf
        self.interval = math.inf
        self._newest: dict[str, float] = {}
        self._lags: dict[str, float] = {}
        self._latest_lag, self._leap = 0.0, math.inf
        self.held: dict[str, Scan] = {}

    @property
    def newest(self) -> float:
        """The site's time, on the clock of the tag that was heard last."""
        return self.site_time - self._latest_lag

    def lag(self, target: str) -> float:
        """How far the target's clock is behind the site's."""
        return self._lags.get(target, self._latest_lag)

    def own_time(self, target: str, time: float) -> float:
        """A time on the clock of `newest`, on that of the target."""
        return time + (self._latest_lag - self.lag(target))

    def on_site(self, scan: Scan) -> float:
        """A scan's time on the site's clock."""
        return scan.time + self._lags.get(scan.target, self._latest_lag)

    def push(self, scan: Scan) -> list[Scan]:
        """Take a scan, and return those that can be believed."""
        believed = self._settle(scan) if self.held else []
        lag = self._lags.get(scan.target, self._latest_lag)
        if scan.time + lag > self.site_time + self._leap:
            self.held[scan.target] = scan
            if len(self.held) > _MOST_HELD:
                self._doubt(next(iter(self.held)))
        else:
            believed.append(self._accept(scan, lag))
        return believed

    def _settle(self, scan: Scan) -> list[Scan]:
        """Any scan that has come as far confirms a held one, but only its own tag refutes it."""
        believed = self.confirm(self.on_site(scan) + self._leap / 2)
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
        return [self._accept(self.held.pop(one.target), self.lag(one.target)) for one in due]

    def set_back(self, scan: Scan) -> None:
        """The target's clock has gone back to this scan's time."""
        self._newest[scan.target] = scan.time
        self._lags[scan.target] = self._latest_lag = self.site_time - scan.time

    def forget(self, target: str) -> None:
        """Its track has ended."""
        self._newest.pop(target, None)
        self._lags.pop(target, None)

    def _accept(self, scan: Scan, lag: float) -> Scan:
        target, time, leap = scan.target, scan.time, self._leap
        if time >= self._newest.get(target, -math.inf):
            behind = self.site_time - time
            if (behind > lag and behind - lag > min(leap, _LONGEST_DELAY)) or (
                lag and lag - behind > leap >= abs(behind)
            ):
                lag = behind if behind > _LEAST_LEAP else 0.0
            self._newest[target], self._latest_lag = time, lag
        self._lags[target] = lag
        step = time + lag - self.site_time
        if 0 < step < math.inf:
            old = self.interval
            self.interval = step if old == math.inf else old + 0.2 * (step - old)
            leap = _LEAP_INTERVALS * self.interval
            self._leap = leap if leap > _LEAST_LEAP else _LEAST_LEAP
        if step > 0:
            self.site_time = time + lag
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
