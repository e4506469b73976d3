"""Subscribing to the scans and to the floor plan, which several nodes do alike."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import QoSProfile
from std_msgs.msg import Header

from wsn_tracking import msg

from ..core.errors import InputError
from ..core.scan import Scan
from ..io import messages
from ..io.maps import read_map
from ..io.scan_topics import ScanTopics
from ..models.floor_plan import FloorPlan
from .base import LATCHED, LATEST, TAKES_SCANS, WsnNode

_PATIENCE = 0.1  # seconds for which a scan may wait for its powers


class ScanListener:
    """Calls `take` once for each scan on `scans` or `measurements`, and `after_crowd` for many."""

    def __init__(
        self,
        node: WsnNode,
        take: Callable[[Scan], None],
        qos: QoSProfile,
        wants_powers: bool,
        after_crowd: Callable[[], None] | None = None,
    ) -> None:
        self._node, self._take, self._after_crowd = node, take, after_crowd
        self._topics = ScanTopics(_PATIENCE * wants_powers)
        self._timer = node.every(_PATIENCE / 2, self._on_timer)
        self._timer.cancel()
        # A player starts when it has found the second subscription, and so knows of both.
        node.listen(msg.Scans, "scans", self._on_scans, qos)
        node.listen(msg.Measurements, "measurements", self._on_measurements, qos)
        node.publisher(Header, TAKES_SCANS, LATEST)

    def flush(self) -> None:
        """Wait no longer for any powers."""
        self._pass_on(self._topics.overdue(math.inf))

    def _on_scans(self, message: Any) -> None:
        for scan in messages.scans_of(message, self._node.troubles):
            self._pass_on(self._topics.from_scans(scan))
        if self._after_crowd and len(message.scans) > 1:
            self._after_crowd()

    def _on_measurements(self, message: Any) -> None:
        self._pass_on(self._topics.from_measurements(messages.scan_of(message), time.monotonic()))
        if self._topics.is_waiting and self._timer.is_canceled():
            self._timer.reset()

    def _on_timer(self) -> None:
        self._pass_on(self._topics.overdue(time.monotonic()))
        if not self._topics.is_waiting:
            self._timer.cancel()

    def _pass_on(self, scans: list[Scan]) -> None:
        for scan in scans:
            self._node.guard(self._take, scan)


def follow_map(node: WsnNode, path: str, use: Callable[[FloorPlan], None]) -> None:
    """Call `use` with the map in that file; with no file, with each one on the topic `map`."""

    def on_grid(message: Any) -> None:
        if message.header.frame_id.lstrip("/") not in ("", node.frame_id.lstrip("/")):
            raise InputError("the map is not in the anchors' frame")
        use(messages.floor_plan_of(message))

    if path:
        use(read_map(path))
    else:
        node.listen(OccupancyGrid, "map", on_grid, LATCHED)
