"""What the simulator and the replay share: they own the clock, and pace themselves."""

from __future__ import annotations

import functools
import time
from collections.abc import Iterator

from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from wsn_tracking.msg import Tracks

from ..core.estimate import Estimate
from ..core.scan import Scan
from .base import LATCHED, LATEST, STARTING, STREAM
from .player_settings import PlayerSettings
from .source import SourceNode
from .watermarks import Watermarks

Step = tuple[list[Scan], list[Estimate]]

_TICK = 0.002
_DISCOVERY_GRACE = 1.0  # for the listeners to find each other too
_LONGEST_WAIT = 60.0
_LEAD_STEPS = 20
_DELIVERY_SECONDS = 15.0  # at the most, since a listener that has crashed never acknowledges
_ACKNOWLEDGING = Duration(nanoseconds=50_000_000)
PATIENCE = 3.0


class PlayerNode(SourceNode):
    """Subclasses give `upcoming`, the time of the next step, and `take`, which makes that step."""

    def upcoming(self) -> float | None:
        """The time of the next step, or None after the last."""
        raise NotImplementedError

    def take(self) -> Step:
        """The next step's scans and true states."""
        raise NotImplementedError

    def is_ready_for(self, seconds: float) -> bool:
        """Whether the step at this time may be taken yet."""
        return True

    def start_playing(self) -> None:
        """Begin, once the nodes in `wait_for` are listening."""
        self.player = PlayerSettings.pick(self.values)
        self._clock_topic = self.publisher(Clock, "/clock", LATEST)
        self._truth = self.publisher(Tracks, "truth", STREAM)
        self._finished = self.publisher(Header, "finished", LATCHED)
        self._watermarks = Watermarks(self.player.trackers)
        for name in self.player.trackers:
            self.listen(
                Tracks, f"{name}/tracks", functools.partial(self._watermarks.note, name), LATEST
            )
        self._script = self._play()
        self._timer = self.every(_TICK, lambda: next(self._script, None))

    def _play(self) -> Iterator[None]:
        """The whole run, as a coroutine that yields whenever it has to wait."""
        yield from self._await_listeners()
        recent: list[float] = []
        due = time.monotonic()
        while (seconds := self.upcoming()) is not None:
            if self.player.speed and recent:
                due = max(due + (seconds - recent[-1]) / self.player.speed, time.monotonic() - 0.1)
            while time.monotonic() < due or not self.is_ready_for(seconds):
                yield
            if len(recent) == _LEAD_STEPS:
                yield from self._await_trackers(recent.pop(0))
            self._publish(seconds, *self.take(), is_first=not recent)
            recent.append(seconds)
            yield
        yield from self._await_delivery()
        self._finished.publish(self.header(recent[-1] if recent else 0.0))
        self._timer.cancel()

    def _await_listeners(self) -> Iterator[None]:
        began = time.monotonic()
        while missing := self._missing_listeners():
            if time.monotonic() - began > _LONGEST_WAIT:
                self.get_logger().warning(f"starting without {', '.join(missing)}")
                break
            yield
        began = time.monotonic()
        while time.monotonic() - began < _DISCOVERY_GRACE:
            yield

    def _missing_listeners(self) -> set[str]:
        found = self.get_subscriptions_info_by_topic(self.measurements.topic_name)
        starting = self.get_subscriptions_info_by_topic(self.resolve_topic_name(STARTING))
        ready = {one.node_name for one in found} - {one.node_name for one in starting}
        return set(self.player.wait_for) - ready

    def _await_trackers(self, seconds: float) -> Iterator[None]:
        """A tracker that stays behind for long is not waited for until it speaks again."""
        began = time.monotonic()
        while behind := self._watermarks.behind(seconds):
            if time.monotonic() - began > PATIENCE:
                self._watermarks.excuse(behind)
            yield

    def _await_delivery(self) -> Iterator[None]:
        """On a lossy link the end could overtake the last scans, which are still being resent."""
        deadline = time.monotonic() + _DELIVERY_SECONDS
        for publisher in (self.scans, self.measurements, self._truth):
            while not publisher.wait_for_all_acked(_ACKNOWLEDGING) and time.monotonic() < deadline:
                yield

    def _publish(
        self, seconds: float, scans: list[Scan], truth: list[Estimate], is_first: bool
    ) -> None:
        self._clock_topic.publish(Clock(clock=self.header(seconds).stamp))
        if truth:
            self._truth.publish(self.tracks_message(seconds, truth))
        self.publish_scans(scans, may_change=is_first)
