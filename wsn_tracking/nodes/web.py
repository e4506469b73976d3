"""The `web` node."""

from __future__ import annotations

import math
import shlex
import time
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped

from wsn_tracking import msg

from ..core.errors import InputError
from ..core.optional import require
from ..core.scan import Scan
from ..core.tags import NO_TAGS
from ..io import messages
from ..io.anchors import read_anchors
from ..io.tags import read_tags
from ..io.zones import read_zones
from ..live.board import About, Board, Condition
from ..live.feed import FindingNews, crossing_messages, estimate_messages
from ..models.arms import UNKNOWN_YAW_VARIANCE
from ..pipeline.settings import PipelineSettings
from ..server.access import Access
from ..zones.watch import ZoneWatch
from .base import LATCHED, LATEST, SENSOR, WsnNode
from .base_settings import WatcherSettings
from .inputs import ScanListener, follow_map
from .visualiser_settings import VisualiserSettings
from .web_settings import WebSettings

_FRESH = 3.0  # seconds for which a diagnosis or a heading holds
_QUIET = ("visualiser", "evaluator")  # what they lack is no fault of the site


class WebNode(WsnNode):
    """Serves the page and the API of `serve`, for one tracker node."""

    def prepare(self) -> None:
        require("aiohttp", "aiohttp", "the web node")
        from ..server.api import Server

        watched, own = WatcherSettings.pick(self.values), WebSettings.pick(self.values)
        shown = VisualiserSettings.pick(self.values)
        if not watched.trackers:
            raise InputError("there is nothing to show; name a tracker node in `trackers`")
        tracker, zones = watched.trackers[0], read_zones(own.zones) if own.zones else ()
        self._timeout = PipelineSettings().timeout
        self._zones = ZoneWatch(zones, self._timeout) if zones else None
        self._stamp: tuple[float, float] | None = None  # of the last scan, and our clock then
        self._heading = (-math.inf, math.nan, math.nan)
        self._news, self._seen_at = FindingNews(), dict[str, float]()
        self._diagnoses: dict[str, tuple[float, str]] = {}
        self._readings = 0
        files = {"--anchors": shown.anchors, "--map": shown.map, "--tags": own.tags_file}
        words = ["wsn-tracking", "calibrate", "BAG", *(w for p in files.items() if p[1] for w in p)]
        command = shlex.join([*words, "--waypoints", "waypoints.csv", "--output", "site.yaml"])
        tags = read_tags(own.tags_file) if own.tags_file else NO_TAGS
        about = (f"the node {tracker}", self._stamp_now, 1.0, "", command, watched.signal_speed)
        self._board = board = Board(About(*about, tags, zones))
        follow_map(self, shown.map, board.use_map)
        if shown.anchors:
            board.use_anchors(read_anchors(shown.anchors))
        self.listen(
            msg.Anchors, "anchors", lambda m: board.use_anchors(messages.network_of(m)), LATCHED
        )
        self.listen(msg.Tracks, f"{tracker}/tracks", self._on_tracks, SENSOR)
        self.listen(msg.Findings, f"{tracker}/findings", self._on_findings, LATCHED)
        pose = shown.pose_topic or f"{tracker}/pose"
        self.listen(PoseWithCovarianceStamped, pose, self._on_pose, SENSOR)
        self.listen(DiagnosticArray, "/diagnostics", self._on_diagnostics, LATEST)
        ScanListener(self, self._on_scan, SENSOR, wants_powers=False)
        self._server = Server(Access.of(own.http), board)
        print(f"Open {self._server.url}", flush=True)  # the log would put the token on /rosout

    def _stamp_now(self) -> float:
        stamp = self._stamp
        return stamp[0] + self.now() - stamp[1] if stamp else self.now()

    def _on_scan(self, scan: Scan) -> None:
        self._stamp, self._readings = (scan.time, self.now()), self._readings + len(scan)
        self._board.hear([scan])

    def _on_pose(self, message: Any) -> None:
        variance, yaw = message.pose.covariance[35], messages.planar_pose_of(message.pose.pose)[2]
        is_known = 0 <= variance <= UNKNOWN_YAW_VARIANCE
        self._heading = (time.monotonic() if is_known else -math.inf, yaw, variance)

    def _on_tracks(self, message: Any) -> None:
        estimates, now = messages.estimates_of(message), time.monotonic()
        if now - self._heading[0] < _FRESH:
            _, yaw, variance = self._heading
            estimates = [replace(one, yaw=yaw, yaw_variance=variance) for one in estimates]
        estimates = self._zones.note(estimates) if self._zones else estimates
        self._seen_at.update({one.target: now for one in estimates})
        self._board.note_estimates(estimates)
        self._board.send(estimate_messages(estimates))
        self._send_crossings()

    def _send_crossings(self) -> None:
        if self._zones:
            self._board.send(crossing_messages(self._zones.take_crossings()))

    def _on_findings(self, message: Any) -> None:
        self._board.findings = findings = messages.findings_of(message)
        self._board.send(self._news.of(findings, messages.time_of(message.header.stamp)))

    def _on_diagnostics(self, message: Any) -> None:
        for one in message.status:
            space, _, name = one.name.rpartition("/")
            is_ours = one.hardware_id == "wsn_tracking" and space == self.get_namespace().rstrip(
                "/"
            )
            if is_ours and name not in (*_QUIET, self.get_name()):
                self._diagnoses[name] = (time.monotonic(), one.message)

    def health(self) -> tuple[list[str], dict[str, object]]:
        now, board = time.monotonic(), self._board
        for target in [name for name, at in self._seen_at.items() if now - at > self._timeout]:
            del self._seen_at[target]
            board.forget(target)
            if self._zones:
                self._zones.forget(target, self._stamp_now())
        self._send_crossings()
        self._diagnoses = {n: one for n, one in self._diagnoses.items() if now - one[0] < _FRESH}
        problems = [
            f"{name}: {text}" for name, (_, text) in self._diagnoses.items() if text != "ok"
        ]
        dropped = dict.copy(board.dropped)
        board.condition = Condition(problems, {"readings": self._readings, **dropped})
        return [], {**dropped}

    def close(self) -> None:
        self._server.close()
