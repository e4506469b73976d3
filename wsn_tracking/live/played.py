"""Recordings and scenarios, played at the pace of their stamps."""

from __future__ import annotations

import itertools
import math
import time
from abc import abstractmethod
from collections import Counter
from operator import attrgetter

from ..core.cluster import Cluster
from ..core.scan import Scan
from ..io.recording import Recording
from ..io.sources import Source
from ..simulation.world import World
from .source import LiveSource

_MOST_CATCHING_UP = 0.5  # seconds; a tracker that is slower than the recording sets the pace


class _Played(LiveSource):
    """A `speed` of 0 is as fast as the scans are taken."""

    def __init__(self, name: str, speed: float) -> None:
        self.name, self.speed, self.troubles = name, speed, Counter()
        self._cluster: Cluster | None = None
        self._mark: tuple[float, float] | None = None  # a stamp, and when it was due

    @abstractmethod
    def _step(self) -> list[Scan]:
        """The scans of the `upcoming` time. After the last it sets `is_over`."""

    def now(self) -> float:
        if self._mark is None:
            return self.upcoming
        stamp, due = self._mark
        return stamp if self.is_over else stamp + self.speed * (time.monotonic() - due)

    def take(self, patience: float) -> list[Scan]:
        now, upcoming = time.monotonic(), self.upcoming
        due = now
        if self._mark and self.speed:
            due = max(
                self._mark[1] + (upcoming - self._mark[0]) / self.speed, now - _MOST_CATCHING_UP
            )
        if due > now:
            time.sleep(min(due - now, patience))
        if due > now + patience:
            return []
        self._mark = (upcoming, due)
        return self._step()

    def wake(self, cluster: Cluster) -> None:
        self._cluster = cluster


class PlayedRecording(_Played):
    """Under a cluster, the sleeping anchors' readings are left unread."""

    def __init__(self, name: str, source: Source, speed: float) -> None:
        super().__init__(name, speed)
        self.network = source.network
        self.troubles.update(source.recording.skipped)
        steps = itertools.groupby(source.recording.scans(source.network), attrgetter("time"))
        self._steps = (list(scans) for _, scans in steps)
        self._next = next(self._steps)

    @property
    def upcoming(self) -> float:
        return self._next[0].time if self._next else math.inf

    def _step(self) -> list[Scan]:
        scans, self._next = self._next, next(self._steps, [])
        self.is_over = not self._next
        return [self._cluster.applied_to(one) for one in scans] if self._cluster else scans


class PlayedScenario(_Played):
    """Under a cluster, only its anchors measure."""

    def __init__(self, world: World, speed: float) -> None:
        super().__init__(f"the scenario {world.scenario.name}", speed)
        self.network, self._world, self._index = world.network, world, 0

    @property
    def upcoming(self) -> float:
        return math.inf if self.is_over else float(self._world.times[self._index])

    def _step(self) -> list[Scan]:
        scans = self._world.step(self._index, self._cluster)[0]
        self._index += 1
        self.is_over = self._index == len(self._world.times)
        return list(Recording(scans).scans(self._world.network))
