"""The `selector` node."""

from __future__ import annotations

import math
from typing import Any

from wsn_tracking import msg

from ..core.errors import InputError
from ..core.network import Network
from ..core.scan import Scan
from ..io import messages
from ..models.floor_plan import FloorPlan
from ..selection.energy import Usage
from ..selection.selector import Selector
from ..selection.settings import SelectorSettings
from .base import LATCHED, STREAM, WsnNode
from .inputs import ScanListener, follow_map
from .selector_settings import SelectorNodeSettings


class SelectorNode(WsnNode):
    """Publishes each step's cluster as soon as the tracker has answered the step before."""

    def prepare(self) -> None:
        self._settings = SelectorSettings.pick(self.values)
        if self._settings.period is None:
            raise InputError("the selector needs the time between steps; set period")
        self._period, self._own = self._settings.period, SelectorNodeSettings.pick(self.values)
        self._selector: Selector | None = None
        self._floor_plan: FloorPlan | None = None
        self._usage = Usage(self._settings)
        self._chosen_for = -math.inf
        # The latest time on each topic, and how many messages have had it.
        self._latest = {"scans": (-math.inf, 0), "tracks": (-math.inf, 0)}
        self._clusters = self.publisher(msg.Cluster, "cluster", LATCHED)
        follow_map(self, self._own.map, self._use_map)
        self.listen(msg.Anchors, "anchors", self._on_anchors, LATCHED)
        self.listen(msg.Tracks, f"{self._own.tracker}/tracks", self._on_tracks, STREAM)
        ScanListener(self, self._on_scan, STREAM, wants_powers=False)
        self.every(min(self._period / 2, 0.1), self._tick)

    def _on_anchors(self, message: Any) -> None:
        network = messages.network_of(message)
        if self._selector is None or not network.same_as(self._selector.network):
            self._begin(network)
            self._choose(self.now())

    def _begin(self, network: Network) -> None:
        self._selector = Selector(network, self._settings, self._own.seed, self._floor_plan)

    def _use_map(self, floor_plan: FloorPlan) -> None:
        self._floor_plan = floor_plan
        if self._selector is not None:
            self._selector.floor_plan = floor_plan

    def _on_scan(self, scan: Scan) -> None:
        self._usage.readings += len(scan)
        if self._selector is not None:
            self._selector.note_scan(scan)
            self._note("scans", scan.time)

    def _on_tracks(self, message: Any) -> None:
        if self._selector is not None:
            self._selector.note_estimates(messages.estimates_of(message))
            self._note("tracks", messages.time_of(message.header.stamp))

    def _note(self, topic: str, seconds: float) -> None:
        before, count = self._latest[topic]
        self._latest[topic] = (seconds, count + 1 if seconds == before else 1)
        is_answered = self._latest["scans"] == self._latest["tracks"]
        is_due = -1e-6 < seconds - self._chosen_for < self._period
        if (
            is_answered
            and is_due
            and self._selector
            and self._selector.is_up_to_date(seconds - 0.99 * self._period)
        ):
            self._choose(seconds)

    def _tick(self) -> None:
        """Carry on by the clock when a step went unanswered, or time has jumped."""
        lateness = (self.now() - self._chosen_for) / self._period
        if self._selector and lateness < -5:
            self._begin(self._selector.network)
        if self._selector and not -5 <= lateness < 1 - 1e-6:
            self._choose(self.now())

    def _choose(self, now: float) -> None:
        assert self._selector is not None
        self._chosen_for = round(now + self._period, 9)
        cluster = self._selector.choose(self._chosen_for)
        self._usage.wake(cluster)
        self._clusters.publish(
            msg.Cluster(header=self.header(cluster.time), **messages.cluster_fields(cluster))
        )

    def health(self) -> tuple[list[str], dict[str, object]]:
        figures = {name: round(value, 3) for name, value in self._usage.figures.items()}
        return [] if self._selector else ["waiting for the anchors"], {**figures}
