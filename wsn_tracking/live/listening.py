"""A device as a source. A thread reads it, so that its stamps do not wait for the tracker."""

from __future__ import annotations

import functools
import logging
import math
import threading
import time
from collections import Counter, deque
from dataclasses import replace

import numpy as np

from ..core.cluster import Cluster
from ..core.network import Network
from ..core.scan import DEFAULT_TARGET, LEAST_STD, MOST_STD, Kind, Scan
from ..core.times import UNIX_YEARS
from ..drivers.device import POLL_SECONDS, Device, Wiring
from ..io.ids import finder
from ..io.placeholders import NO_RANGE
from ..io.recording import Recording
from .guard import Guard
from .source import LiveSource

_log = logging.getLogger(__name__)
MOST_QUEUED = 10_000  # scans
_MOST_AHEAD = 200  # scans that are read from a pipe, or that wait for others of their time
_MOST_AT_ONCE = 50  # their estimates go out together, so more would make a busy page jerk
_CLOCK_STEP = 2.0  # seconds by which the system's clock must leap ahead for the stamps to follow
_JOINING = 0.03  # seconds for which readings with a stated time wait for others of that time
_CODES = {Kind.RANGE: NO_RANGE, Kind.RSSI: frozenset({0.0})}


class _ArrivalClock:
    """Unix time, which never goes back and never gives one stamp twice."""

    def __init__(self) -> None:
        self._offset, self._last = time.time() - time.monotonic(), 0.0

    def now(self) -> float:
        if (offset := time.time() - time.monotonic()) > self._offset + _CLOCK_STEP:
            self._offset = offset
        return time.monotonic() + self._offset

    def stamp(self) -> float:
        self._last = round(max(self.now(), self._last + 1e-6), 6)
        return self._last


class Listening(LiveSource):
    """Readings are stamped when they arrive. A `lines` record keeps a time of its own if the user
    has named its column, if that is a Unix time, or if it comes through a pipe."""

    def __init__(self, wiring: Wiring, network: Network | None, period: float | None) -> None:
        """With a `period`, a pipe's reports with no time of their own are so far apart."""
        self._guard = Guard(_log.warning)
        self._device = Device(wiring, self._guard.troubles, _log.info, _log.info)
        self._is_stream, self._period = wiring.is_stream, period
        self._reports: Counter[str] = Counter()
        is_named = any(one.partition("=")[0].strip() == "time" for one in wiring.columns)
        self._kept_times = (math.inf, math.inf)
        if wiring.device == "lines":
            self._kept_times = (-math.inf, math.inf) if is_named or wiring.is_stream else UNIX_YEARS
        self.name = "standard input" if wiring.port == "-" else self._device.name
        self._is_told, self.troubles = network is not None, self._guard.troubles
        self._use(network)
        self._clock = _ArrivalClock()
        self._stated: tuple[float, float] | None = None  # the last stated time, and when it came
        self._queue: deque[Scan] = deque()
        self._has_news, self._is_stopped = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._has_ended = self._is_held = False
        self._thread.start()

    def _use(self, network: Network | None) -> None:
        self.network = network
        self._known_as = functools.lru_cache(maxsize=1024)(finder(network.ids if network else ()))

    def _read(self) -> None:
        while not self._has_ended:
            is_last, was_held = self._is_stopped.wait(POLL_SECONDS), self._is_held
            has_anchors = self._is_told or self._device.network is not None
            self._is_held = self._is_stream and has_anchors and len(self._queue) > _MOST_AHEAD
            if self._is_held or was_held:  # a pipe can wait, and so loses nothing
                self._stated = self._stated and (self._stated[0], time.monotonic())
            if not self._is_held:
                self._guard(self._poll)
            self._has_ended |= is_last
        self._device.close()
        self._has_news.set()

    def _poll(self) -> None:
        try:
            frames = self._device.poll()
        except EOFError:
            frames, self._has_ended = [], True
        for frame in frames:
            stated, (low, high) = frame.clock, self._kept_times
            if stated is not None and not low <= stated < high:
                stated = None
            if stated is None and self._period and self._is_stream:
                stated = round(self._reports[frame.target] * self._period, 9)
                self._reports[frame.target] += 1
            self._stated = None if stated is None else (stated, time.monotonic())
            stamp = self._clock.stamp() if stated is None else stated
            if len(self._queue) >= MOST_QUEUED and not (self._is_stream and self.network):
                cause = "tracking is behind" if self.network else "no anchors yet"
                self.troubles[f"dropped: {cause}"] += 1
            elif frame.readings:
                self._queue.append(self._device.scan(frame, stamp, DEFAULT_TARGET))
        if frames:
            self._has_news.set()

    def now(self) -> float:
        stated = self._stated
        return stated[0] + time.monotonic() - stated[1] if stated else self._clock.now()

    def take(self, patience: float) -> list[Scan]:
        self._has_news.clear()
        has_ended, scans = not self._thread.is_alive(), self._ready(_MOST_AT_ONCE)
        self.is_over = has_ended and not (self._queue and self.network)
        if not scans and not self.is_over:
            self._has_news.wait(min(patience, _JOINING) if self._queue else patience)
        return scans

    def _ready(self, most: int) -> list[Scan]:
        if not self._is_told and self._device.network is not self.network:
            self._use(self._device.network)
        queue, stated, scans = self._queue, self._stated, list[Scan]()
        is_open = stated and (self._is_held or time.monotonic() - stated[1] < _JOINING)
        is_open = is_open and not self._has_ended
        for _ in range(len(queue) if self.network else 0):
            is_joined = scans and queue[0].time == scans[-1].time
            if not is_joined and len(scans) >= most:
                break
            is_last = queue[0].time == queue[-1].time and len(queue) < _MOST_AHEAD
            if not is_joined and is_open and is_last:
                break
            scans.append(queue.popleft())
        return self._as_recorded(scans) if scans else []

    def _as_recorded(self, scans: list[Scan]) -> list[Scan]:
        assert self.network is not None
        recording = Recording(map(self._without_codes, scans))
        strangers = {name for one in scans for name in one.anchors + one.references}
        strangers -= self.network.row_of.keys()
        recording.rename_anchors({n: known for n in strangers if (known := self._known_as(n))})
        return list(recording.scans(self.network))

    def _without_codes(self, scan: Scan) -> Scan:
        if scan.stds is not None:
            is_usable = (scan.stds >= LEAST_STD) & (scan.stds <= MOST_STD)
            scan = replace(scan, stds=np.where(is_usable, scan.stds, np.nan))
        if not (codes := _CODES.get(scan.kind)) or codes.isdisjoint(scan.values.tolist()):
            return scan
        is_code = np.isin(scan.values, list(codes))
        self.troubles["stands for no reading"] += int(is_code.sum())
        return scan.take(~is_code)

    def wake(self, cluster: Cluster) -> None:
        self._device.wake(cluster)

    @property
    def problem(self) -> str:
        if self._queue and self.network is None:
            return "the device has not told where its anchors are; set them up, or give --anchors"
        return "" if self._is_stopped.is_set() else self._device.problem

    def close(self) -> list[Scan]:
        self._is_stopped.set()
        self._thread.join(POLL_SECONDS * 20 if self._is_stream else None)  # a pipe may never speak
        self._has_ended = True
        return self._ready(len(self._queue))
