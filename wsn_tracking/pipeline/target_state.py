"""One target's way through the pipeline: its own timeline and its own tracker."""

from __future__ import annotations

import math
from collections import Counter, deque
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.estimate import Estimate, Status
from ..core.finding import Finding
from ..core.scan import Kind, Scan
from ..trackers.base import Tracker
from .settings import PipelineSettings
from .timing import Burst

_LATE_SCANS_FOR_A_JUMP = 5
_SCANS_REMEMBERED = 8
_SILENCE = 0.5  # seconds; scans that are on their way are not expected to take longer


class TargetState:
    """Refuses repeated and late scans, joins bursts, and turns missed periods into empty scans."""

    def __init__(
        self, tracker: Tracker[Any], settings: PipelineSettings, dropped: Counter[str]
    ) -> None:
        self.tracker = tracker
        self.time = -math.inf
        self.heard_at = -math.inf
        self.scans = 0
        self._settings, self._inputs = settings, tracker.job.inputs
        self._dropped = dropped
        self._burst = Burst(settings.burst_window)
        kinds = {Kind.RSSI, Kind.RANGE} if tracker.needs_bursts else {Kind.RSSI}
        self._burst_kinds = kinds if settings.burst_window else set()
        self._fed_until = self._fed_reading_at = -math.inf
        self._carried_until = self._awaited_since = -math.inf
        self._late_times: deque[float] = deque(maxlen=_LATE_SCANS_FOR_A_JUMP)
        self._fingerprints: deque[tuple[Any, ...]] = deque(maxlen=_SCANS_REMEMBERED)

    def has_jumped_back(self, scan: Scan) -> bool:
        """Whether `scan` ends a run of late scans that shows the clock to have been set back."""
        if scan.time >= self.time or scan.time >= self.time - max(self._settings.max_lateness, 1.0):
            self._late_times.clear()
            return False
        if self._late_times and scan.time < self._late_times[-1]:
            self._late_times.clear()
        if not self._late_times or scan.time > self._late_times[-1]:
            self._late_times.append(scan.time)
        return len(self._late_times) == _LATE_SCANS_FOR_A_JUMP

    def push(self, scan: Scan) -> list[Estimate]:
        """Take a screened scan."""
        time, anchors, inputs = scan.time, scan.anchors, self._inputs
        fingerprint = (time, scan.kind, scan.modality, anchors, scan.values.tobytes())
        is_newest = time > self.time
        if self._late_times and time >= self.time:
            self._late_times.clear()
        if not is_newest and fingerprint in self._fingerprints:
            self._dropped["repeated"] += len(scan)
            return []
        if (trail := inputs.trail) and anchors:
            self._awaited_since = max(trail.end, time)
        lateness = self._settings.max_lateness
        if time < self.time - lateness or time < self._carried_until - lateness:
            self._dropped["late"] += len(scan)
            return []
        self._fingerprints.append(fingerprint)
        if is_newest:
            self.time = time
        if anchors or not self.scans:
            self.heard_at = self.time
        self.scans += 1
        if trail:
            inputs.check_timing(time)
        if scan.kind in self._burst_kinds and (len(scan) == 1 or self._burst.waiting):
            return self._feed(self._burst.push(scan))
        if self._burst.waiting:
            return self._feed([*self._burst.due(math.inf), scan])
        return self._take(scan)

    def is_silent(self, time: float) -> bool:
        """Whether a scan is overdue at `time`. Those that only trail the odometry are not."""
        wait = _SILENCE + self._settings.reorder_window
        is_overdue = time - self._fed_reading_at > wait and time - self._awaited_since > wait
        return is_overdue and time > self._fed_until

    def carry(self, time: float) -> list[Estimate]:
        """The estimates in a silence, by the motion sensors."""
        if estimates := self.tracker.carry(time):
            self._fed_until = self._carried_until = time
        return self._marked(estimates, time - self._fed_reading_at)

    def findings(self) -> list[Finding]:
        """The tracker's, and those of its motion sensors."""
        return self.tracker.findings() + self._inputs.findings

    def flush(self, now: float) -> list[Estimate]:
        """Close the bursts that are over at `now`."""
        return self._feed(self._burst.due(now)) if self._burst.waiting else []

    def _feed(self, scans: list[Scan]) -> list[Estimate]:
        return [estimate for scan in scans for estimate in self._take(scan)]

    def _take(self, scan: Scan) -> list[Estimate]:
        before = []
        if period := self.tracker.settings.period:
            for silent in self._silences_before(scan, period):
                before += self._update(silent)
        if scan.time < self._fed_until:
            scan = replace(scan, time=self._fed_until)
        self._fed_until = scan.time
        return before + self._update(scan) if before else self._update(scan)

    def _update(self, scan: Scan) -> list[Estimate]:
        if scan.anchors or math.isinf(self._fed_reading_at):
            self._fed_reading_at = scan.time
            return self.tracker.update(scan)
        return self._marked(self.tracker.update(scan), scan.time - self._fed_reading_at)

    def _marked(self, estimates: list[Estimate], silence: float) -> list[Estimate]:
        if silence > self._settings.lost_after:
            return [replace(estimate, status=Status.LOST) for estimate in estimates]
        return estimates

    def _silences_before(self, scan: Scan, period: float) -> list[Scan]:
        if math.isinf(self._fed_until):
            return []
        missed = min(round((scan.time - self._fed_until) / period) - 1, 10_000)
        if missed < 1:
            return []
        nothing = scan.take(np.zeros(len(scan), bool))
        times = (round(self._fed_until + step * period, 9) for step in range(1, missed + 1))
        return [replace(nothing, time=time) for time in times]

    def predict(self, time: float) -> list[Estimate]:
        """The tracker's prediction, marked as lost after `lost_after` seconds of silence."""
        return self.locate(max(time, self.time))

    def locate(self, time: float) -> list[Estimate]:
        """The same, for a tracker that can also look back a little."""
        return self._marked(self.tracker.predict(time), time - self.heard_at)
