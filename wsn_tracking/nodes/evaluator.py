"""The `evaluator` node."""

from __future__ import annotations

import functools
import math
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64, Header

from wsn_tracking import msg

from ..core.estimate import Estimate, Sketch
from ..core.finding import Finding
from ..core.network import Network
from ..core.scan import Scan
from ..evaluation.result import Result
from ..evaluation.scorer import LiveScorer
from ..evaluation.summary import as_text, figure_rows
from ..io import messages
from ..io.files import check_writable, writing
from ..io.tracks import write_estimates
from ..selection.energy import Usage
from ..simulation.scenario import load_scenario
from ..simulation.world import World
from ..trackers import tracker_type
from .base import LATCHED, LATEST, STARTING, STREAM, WsnNode
from .base_settings import WatcherSettings
from .evaluator_settings import EvaluatorSettings
from .inputs import ScanListener
from .watermarks import Watermarks

_QUIET_SECONDS = 1.5  # longer than a tracker takes to let go of the scans that it holds back
_RESENDING_SECONDS = 10.0  # on a lossy link, DDS may take several heartbeats to fill a gap
_DISCOVERY_SECONDS = 15.0
_MOST_WAITING = 20_000
_CLUSTERS = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class EvaluatorNode(WsnNode):
    """Publishes each tracker's error, and gives its figures when the run ends or is ended."""

    def prepare(self) -> None:
        self._settings = settings = EvaluatorSettings.pick(self.values)
        if settings.output:
            check_writable(Path(settings.output))
        self._labels = WatcherSettings.pick(self.values).trackers
        self._world = (
            World(load_scenario(settings.scenario), settings.seed) if settings.scenario else None
        )
        self._scorer: LiveScorer | None = None
        self._usage = (
            Usage(self._world.scenario.selector)
            if self._world and self._world.scenario.selector
            else None
        )
        self._waiting: deque[functools.partial[None]] = deque(maxlen=_MOST_WAITING)
        self._recent: dict[str, deque[Estimate]] = {
            label: deque(maxlen=50) for label in self._labels
        }
        self._errors = dict.fromkeys(self._labels, math.nan)
        self._error_topics = {
            label: self.publisher(Float64, f"~/{label}/error", LATEST) for label in self._labels
        }
        self._findings: dict[str, list[Finding]] = {}
        self._parts = 0  # of the run, that have been written
        self._ends_at: float | None = None
        self._watermarks = Watermarks(self._labels)
        self._truth_time, self._heard_at = -math.inf, time.monotonic()
        self._starting = self.create_subscription(Header, STARTING, lambda _: None, LATEST)
        self._ready_by = time.monotonic() + _DISCOVERY_SECONDS
        self.listen(msg.Anchors, "anchors", self._on_anchors, LATCHED)
        self.listen(Header, "finished", self._on_finished, LATCHED)
        self._collect(msg.Tracks, "truth", self._on_truth)
        self._collect(msg.Cluster, "cluster", self._on_cluster)
        for label in self._labels:
            self._collect(msg.Tracks, f"{label}/tracks", functools.partial(self._on_tracks, label))
            self._collect(
                msg.Sketch, f"{label}/sketches", functools.partial(self._on_sketch, label)
            )
            self.listen(
                msg.Findings,
                f"{label}/findings",
                functools.partial(self._on_findings, label),
                LATCHED,
            )
        ScanListener(self, self._when_ready(self._on_scan), STREAM, wants_powers=False)
        self.every(0.1, self._tick)
        self._discovery = self.every(0.1, self._await_trackers)

    def _await_trackers(self) -> None:
        """On a busy machine it can take seconds to find them, and their first estimates be lost."""
        has_all = all(map(self._is_connected_to, self._labels))
        if (has_all or time.monotonic() > self._ready_by) and not self._discovery.is_canceled():
            self._discovery.cancel()
            self.destroy_subscription(self._starting)

    def _is_connected_to(self, label: str) -> bool:
        """Only a message proves that a tracker has found us too. Ours latch one at their start."""
        if not self.count_publishers(f"{label}/tracks"):
            return False
        return label in self._findings or not self.count_publishers(f"{label}/findings")

    def _collect(
        self, message_type: type, topic: str, take: Callable[[LiveScorer, Any], None]
    ) -> None:
        qos = _CLUSTERS if topic == "cluster" else STREAM
        self.listen(message_type, topic, self._when_ready(take), qos)

    def _when_ready(self, take: Callable[[LiveScorer, Any], None]) -> Callable[[Any], None]:
        """What comes before the anchors waits for them."""

        def on_message(message: Any) -> None:
            if self._scorer is None:
                self._waiting.append(functools.partial(on_message, message))
            else:
                take(self._scorer, message)

        return on_message

    def _on_anchors(self, message: Any) -> None:
        network = messages.network_of(message)
        if self._scorer is None or not network.extends(self._scorer.network):
            self._begin(network)
        else:
            self._scorer.note_anchors(network)
        while self._waiting:
            self._waiting.popleft()()

    def _begin(self, network: Network) -> LiveScorer:
        if self._scorer is not None:
            self._conclude(self._scorer)
            self.troubles["scoring started anew"] += 1
        self._scorer = LiveScorer(self._labels, network)
        return self._scorer

    def _on_truth(self, scorer: LiveScorer, message: Any) -> None:
        states, seconds = messages.estimates_of(message), messages.time_of(message.header.stamp)
        if seconds < self._truth_time - 1.0:
            scorer = self._begin(scorer.network)
        self._truth_time = seconds
        scorer.note_truth(states)

    def _on_scan(self, scorer: LiveScorer, scan: Scan) -> None:
        scorer.note_scan(scan)
        if self._usage:
            self._usage.readings += len(scan)

    def _on_cluster(self, _: LiveScorer, message: Any) -> None:
        cluster = messages.cluster_of(message)
        if self._usage and self._world and cluster.time <= self._world.times[-1]:
            self._usage.wake(cluster)

    def _on_tracks(self, label: str, scorer: LiveScorer, message: Any) -> None:
        estimates = messages.estimates_of(message)
        scorer.note_estimates(label, estimates)
        self._recent[label].extend(estimates)
        seconds = self._watermarks.note(label, message)
        if self._ends_at is None or seconds <= self._ends_at:
            self._heard_at = time.monotonic()

    def _on_sketch(self, label: str, scorer: LiveScorer, message: Any) -> None:
        points = np.column_stack([message.x, message.y])
        scorer.outcomes[label].keep_sketches([Sketch(message.layer, message.target, points)])

    def _on_findings(self, label: str, message: Any) -> None:
        self._findings[label] = messages.findings_of(message)

    def _on_finished(self, message: Any) -> None:
        self._ends_at, self._heard_at = messages.time_of(message.stamp), time.monotonic()

    def _tick(self) -> None:
        if self._ends_at is not None:
            is_behind = self._watermarks.behind(self._ends_at - 1.0)
            patience = _RESENDING_SECONDS if is_behind else _QUIET_SECONDS
            self.is_finished = time.monotonic() - self._heard_at > patience
        if self._scorer is None:
            return
        for label, recent in self._recent.items():
            known = (
                error
                for one in reversed(recent)
                if not math.isnan(error := self._scorer.error(one))
            )
            if (latest := next(known, None)) is not None:
                self._errors[label] = latest
                self._error_topics[label].publish(Float64(data=latest))
                recent.clear()
        if self._scorer.is_full:
            self._begin(self._scorer.network)

    def health(self) -> tuple[list[str], dict[str, object]]:
        errors = {
            f"error of {label} (m)": f"{e:.3g}"
            for label, e in self._errors.items()
            if not math.isnan(e)
        }
        if errors:
            self.get_logger().info(
                ", ".join(f"{k}: {v}" for k, v in errors.items()), throttle_duration_sec=5.0
            )
        return [] if errors else ["no estimate and truth to compare yet"], {**errors}

    def close(self) -> None:
        if self._scorer is not None:
            self._conclude(self._scorer)

    def _conclude(self, scorer: LiveScorer) -> None:
        if not any(scorer.estimates.values()):
            return
        for outcome in scorer.outcomes.values():
            outcome.findings = self._findings.get(outcome.label, [])
            outcome.settings = {"signal_speed": WatcherSettings.pick(self.values).signal_speed}
            outcome.usage = self._usage if self._usage and self._usage.steps else None
            for entrant in self._world.scenario.entrants if self._world else ():
                if entrant.label == outcome.label:
                    outcome.settings = (
                        tracker_type(entrant.tracker).settings_type.pick(entrant.settings).plain()
                    )
        results = scorer.results(self._settings.settle, self._world)
        if len(rows := figure_rows({one.outcome.label: one.figures for one in results})) > 1:
            print(as_text(rows), flush=True)
        if self._settings.output:
            self._parts += 1
            folder = Path(self._settings.output, f"part_{self._parts}" * (self._parts > 1))
            self._write(folder, scorer, results)

    def _write(self, folder: Path, scorer: LiveScorer, results: list[Result]) -> None:
        from ..reporting.report import write_report  # Matplotlib takes a second to load

        for label, estimates in scorer.estimates.items():
            with writing(folder / f"estimates_{label}.csv") as file:
                write_estimates(file, estimates)
        title, about = "Live run", "Scored on a ROS graph."
        if self._world is not None:
            title = self._world.scenario.name
            about = (
                f"{self._world.scenario.outline.description}. {about} Seed {self._settings.seed}."
            )
        write_report(
            folder / "report.html",
            title,
            about,
            results,
            None,
            self._world.scenario.files if self._world else {},
        )
        print(f"wrote {folder / 'report.html'}", flush=True)
