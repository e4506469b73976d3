"""The node of every tracker."""

from __future__ import annotations

import time
import zlib
from pathlib import Path
from typing import Any

from wsn_tracking import msg

from ..core.errors import InputError
from ..core.network import Network
from ..core.scan import Scan
from ..core.settings import parameters_of
from ..core.tags import NO_TAGS
from ..io.anchors import read_anchors
from ..io.calibrations import read_calibration
from ..io.messages import network_of
from ..io.tags import read_tags
from ..io.zones import read_zones
from ..live.session import TICK, Session, Setup
from ..pipeline.settings import PipelineSettings
from ..trackers import tracker_type
from .base import LATCHED, SENSOR, STREAM, WsnNode
from .inputs import ScanListener, follow_map
from .tracker_settings import TrackerNodeSettings
from .tracker_topics import TrackerTopics

# With many targets, scans wait this long and are tracked together, which is quicker.
_BATCH_PERIOD, _MANY_TARGETS = 0.01, 30


class TrackerNode(WsnNode):
    """Runs a session. Every scan is answered on `~/tracks`, if only by an empty message."""

    def prepare(self) -> None:
        self._settings = settings = TrackerNodeSettings.pick(self.values)
        tracker, setup = tracker_type(self._tracker_name), self._setup()
        if settings.map and not tracker.takes_map:
            raise InputError(f"{self._tracker_name} takes no map; use adaptive")
        self._topics = TrackerTopics(self, settings, setup.smoothing)
        self._session = self._topics.session = Session(setup, self._topics, self.guard, self.now)
        self._batch_timer, self._batched_at = self.every(_BATCH_PERIOD, self._work), 0.0
        self._batch_timer.cancel()
        if tracker.takes_map:
            follow_map(self, settings.map, self._session.use_map)
        if settings.anchors:
            self._use(read_anchors(settings.anchors))
        self.listen(msg.Anchors, "anchors", lambda message: self._use(network_of(message)), LATCHED)
        qos = STREAM if settings.reliable else SENSOR
        # A crowd has waited at its sender already, so it is tracked at once.
        self._scans = ScanListener(
            self, self._on_scan, qos, wants_powers=tracker.takes_map, after_crowd=self._work
        )
        self.every(TICK, self._tick)

    @property
    def _tracker_name(self) -> str:
        return self.executable

    def _setup(self) -> Setup:
        settings, tracker = self._settings, tracker_type(self._tracker_name)
        return Setup(
            self._tracker_name,
            self._setup_settings(self.values),
            settings.seed,
            settings.smooth or tracker.always_smooths,
            read_calibration(settings.calibration) if settings.calibration else None,
            tags=read_tags(settings.tags_file) if settings.tags_file else NO_TAGS,
            zones=read_zones(settings.zones) if settings.zones else (),
            state=Path(settings.state) if settings.state else None,
            coast_after=settings.coast_after,
        )

    def _setup_settings(self, values: dict[str, Any]) -> dict[str, Any]:
        own = tracker_type(self._tracker_name).settings_type.pick(values).plain()
        return {**own, **{name: values[name] for name in parameters_of(PipelineSettings)}}

    def _use(self, network: Network) -> None:
        self._session.use_anchors(network)

    def _is_followed(self, scan: Scan) -> bool:
        """The tags of one body stay together."""
        (part, parts), named = self._settings.share, self._settings.tags
        target = self._session.setup.tags.target_of(scan.target)
        is_shared = parts == 1 or zlib.crc32(target.encode()) % parts == part
        return is_shared and (not named or scan.target in named or target in named)

    def _on_scan(self, scan: Scan) -> None:
        if not self._is_followed(scan):
            return
        session = self._session
        session.add(scan)
        if (
            time.monotonic() - self._batched_at > _BATCH_PERIOD
            or len(session.latest) < _MANY_TARGETS
        ):
            self._work()
        elif len(session.waiting) == 1:
            self._batch_timer.reset()

    def _work(self) -> None:
        self._batch_timer.cancel()
        self._session.work()
        self._batched_at = time.monotonic()

    def _tick(self, predicts: bool = True) -> None:
        self._session.tick(predicts)
        self._topics.review()

    @property
    def target_count(self) -> int:
        return len(self._session.latest)

    def close(self) -> None:
        self._scans.flush()
        self._session.close()
        self._topics.publish_transforms()

    def health(self) -> tuple[list[str], dict[str, object]]:
        problems, values = self._session.health()
        return problems, dict(values)
