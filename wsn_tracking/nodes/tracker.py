"""The node of every tracker."""

from __future__ import annotations

import itertools
import time
import zlib
from collections import Counter, deque
from typing import Any

from rclpy.qos import QoSProfile
from tf2_msgs.msg import TFMessage

from wsn_tracking import msg

from ..core.errors import InputError
from ..core.estimate import Estimate, Status
from ..core.finding import Fault, Finding
from ..core.network import GrowingNetwork, Network
from ..core.scan import Scan
from ..core.settings import parameters_of
from ..io.anchors import read_anchors
from ..io.calibrations import read_calibration
from ..io.messages import finding_fields, network_of
from ..io.state import StateFile
from ..models.floor_plan import FloorPlan
from ..pipeline.health import AnchorWatch
from ..pipeline.pipeline import Pipeline
from ..pipeline.settings import PipelineSettings
from ..trackers import tracker_type
from .base import LATCHED, SENSOR, STREAM, Rate, WsnNode
from .inputs import ScanListener, follow_map
from .target_topics import TargetTopics
from .tracker_settings import TrackerNodeSettings

_TICK = 0.2
_TF_PERIOD = 0.02  # transforms go out in batches, since every listener of /tf wakes for a message
# With many targets, scans wait this long and go through each stage together, which is quicker.
_BATCH_PERIOD, _MANY_TARGETS = 0.01, 30
_MOST_WAITING = 1000
_MOST_NAMED = 20


class TrackerNode(WsnNode):
    """Runs a pipeline. Every scan is answered on `~/tracks`, if only by an empty message."""

    _anchors: Network  # as they were last given, while there is a pipeline

    def prepare(self) -> None:
        self._settings = settings = TrackerNodeSettings.pick(self.values)
        tracker = tracker_type(self._tracker_name)
        self._own = {**tracker.settings_type.pick(self.values).plain()}
        self._own.update({name: self.values[name] for name in parameters_of(PipelineSettings)})
        self._smooths = settings.smooth or tracker.always_smooths
        self._calibration = read_calibration(settings.calibration) if settings.calibration else None
        if settings.map and not tracker.takes_map:
            raise InputError(f"{self._tracker_name} takes no map; use adaptive")
        if settings.state and not tracker.takes_state:
            raise InputError(f"{self._tracker_name} has no state to keep; use adaptive")
        self._state = StateFile(settings.state) if settings.state else None
        self._floor_plan: FloorPlan | None = None
        self._pipeline: Pipeline | None = None
        self._waiting: deque[Scan] = deque(maxlen=_MOST_WAITING)
        self._topics: dict[str, TargetTopics] = {}
        self._latest: dict[str, Estimate] = {}
        self._rate = Rate()
        self._arrived_at, self._usual_pause, self._clock_at_arrival = time.monotonic(), 0.0, 0.0
        self._findings_topic = self.publisher(msg.Findings, "~/findings", LATCHED)
        # This clears what an earlier process found, and shows the evaluator that it is connected.
        # The topic comes before `tracks`, so that whoever has found that knows of this one too.
        self._findings_topic.publish(msg.Findings(header=self.header(0.0)))
        self._published_findings: list[str] = []
        self._tracks = self.publisher(msg.Tracks, "~/tracks", STREAM)
        self._sketches = self.publisher(msg.Sketch, "~/sketches", QoSProfile(depth=100))
        self._tf = self.publisher(TFMessage, "/tf", QoSProfile(depth=100))
        self._transforms: list[Any] = []
        self._tf_timer = self.every(_TF_PERIOD, self._publish_transforms)
        self._tf_timer.cancel()
        self._batch_timer, self._batched_at = self.every(_BATCH_PERIOD, self._take_waiting), 0.0
        self._batch_timer.cancel()
        if tracker.takes_map:
            follow_map(self, settings.map, self._use_map)
        if settings.anchors:
            self._use(read_anchors(settings.anchors))
        self.listen(msg.Anchors, "anchors", lambda message: self._use(network_of(message)), LATCHED)
        qos = STREAM if settings.reliable else SENSOR
        self._scans = ScanListener(self, self._on_scan, qos, wants_powers=tracker.takes_map)
        self.every(_TICK, self._tick)

    @property
    def _tracker_name(self) -> str:
        return self.executable

    def _use(self, network: Network) -> None:
        if self._pipeline is not None:
            if network.same_as(self._anchors):
                return
            before, self._anchors = self._anchors, network
            can_change = self._pipeline.tracker_type.takes_new_anchors
            if not (is_extension := can_change and network.extends(before)):
                self._take_waiting()
                self._publish(self._pipeline, self._pipeline.flush())
            if is_extension or (can_change and self._site.is_much_like(network)):
                self._site.take_in(network)
                return
            self._save_state()
            self._publish(self._pipeline, self._pipeline.finish())
            self.troubles["anchors changed"] += 1
        self._anchors = network
        self._site: GrowingNetwork = GrowingNetwork(network.ids, network.positions)
        self._pipeline = Pipeline(
            self._site,
            self._tracker_name,
            self._own,
            seed=self._settings.seed,
            smoothing=self._smooths,
            calibration=self._calibration,
            floor_plan=self._floor_plan,
        )
        if self._state:
            self._state.load(self._pipeline)
        self._watch = AnchorWatch(self._site, self._pipeline.tracker_settings.signal_speed)
        self._counted: Counter[str] = Counter()
        self._take_waiting()

    def _save_state(self) -> None:
        if self._state and self._pipeline:
            self.guard(self._state.save, self._pipeline)

    def _use_map(self, floor_plan: FloorPlan) -> None:
        self._floor_plan = floor_plan
        if self._pipeline is not None:
            self._pipeline.use_map(floor_plan)

    def _is_followed(self, scan: Scan) -> bool:
        (part, parts), tags = self._settings.share, self._settings.tags
        is_shared = parts == 1 or zlib.crc32(scan.target.encode()) % parts == part
        return is_shared and (not tags or scan.target in tags)

    def _on_scan(self, scan: Scan) -> None:
        if not self._is_followed(scan):
            return
        now = time.monotonic()
        self._usual_pause = (
            max(0.95 * self._usual_pause, min(now - self._arrived_at, 5.0))
            if self._rate.count or self._latest
            else 0.0
        )
        self._arrived_at = now
        self._rate.count += 1
        if len(self._waiting) == _MOST_WAITING:
            self.troubles["dropped: no anchors yet"] += 1
        self._waiting.append(scan)
        is_due = now - self._batched_at > _BATCH_PERIOD or len(self._waiting) == _MOST_WAITING
        if is_due or len(self._latest) < _MANY_TARGETS:
            self._take_waiting()
        elif len(self._waiting) == 1:
            self._batch_timer.reset()

    def _take_waiting(self) -> None:
        self._batch_timer.cancel()
        pipeline = self._pipeline
        if pipeline is None or not self._waiting:
            return
        self._clock_at_arrival = self.now()
        scans, answers = list(self._waiting), []
        self._waiting.clear()
        for scan in scans:
            self.guard(lambda one: answers.append((one, pipeline.push(one))), scan)
        if self._tracks.get_subscription_count():
            found = [m for scan, some in answers for m in self._messages(some, scan.time)]
            for message in found:
                self._tracks.publish(message)
        self._publish_topics(pipeline, [one for _, some in answers for one in some])
        for scan, _ in answers:
            scan = self._calibration.apply(scan) if self._calibration else scan
            if scan.time <= pipeline.own_time(scan.target, pipeline.time):
                self._watch.note(scan, self._latest.get(scan.target))
        self._batched_at = time.monotonic()

    def _messages(self, estimates: list[Estimate], seconds: float) -> list[Any]:
        """One for each time among the estimates, or else an empty one for `seconds`."""
        groups = itertools.groupby(estimates, lambda estimate: estimate.time)
        found = [self.tracks_message(when, list(group)) for when, group in groups]
        return found or [self.tracks_message(seconds, [])]

    def _publish(self, pipeline: Pipeline, estimates: list[Estimate]) -> None:
        if estimates and self._tracks.get_subscription_count():
            for message in self._messages(estimates, pipeline.time):
                self._tracks.publish(message)
        self._publish_topics(pipeline, estimates)

    def _publish_topics(self, pipeline: Pipeline, estimates: list[Estimate]) -> None:
        sends_tf = self._settings.publish_tf and self._tf.get_subscription_count()
        for estimate in estimates:
            self._latest[estimate.target] = estimate
            if topics := self._topics_of(estimate.target):
                topics.publish(estimate)
                if sends_tf:
                    if not self._transforms:
                        self._tf_timer.reset()
                    self._transforms.append(topics.transform(estimate))
        smoothed = pipeline.take_smoothed()
        for estimate in smoothed if self._smooths else ():
            if topics := self._topics.get(estimate.target):
                topics.add_smoothed(estimate)
        if len(smoothed) > 1:  # a bubble has closed, and may not be the latest for long
            self._publish_sketches(pipeline)

    def _publish_transforms(self) -> None:
        self._tf_timer.cancel()
        batch, self._transforms = self._transforms, []
        if batch:
            self._tf.publish(TFMessage(transforms=batch))

    def close(self) -> None:
        self._scans.flush()
        self._take_waiting()
        self._publish_transforms()
        self._save_state()

    def _topics_of(self, target: str) -> TargetTopics | None:
        if target not in self._topics and len(self._topics) < self._settings.max_target_topics:
            self._topics[target] = TargetTopics(
                self, target, self._settings.path_length, self._smooths
            )
        return self._topics.get(target)

    def _tick(self) -> None:
        pipeline = self._pipeline
        if pipeline is None or not pipeline.readings:
            return
        if self._state and self._state.is_due:
            self._save_state()
        now = pipeline.time
        if time.monotonic() - self._arrived_at > max(2 * _TICK, 2 * self._usual_pause):
            self._publish(pipeline, pipeline.flush())
            # Stamps may come from another machine's clock, so only the time elapsed is ours.
            now = pipeline.time + max(self.now() - self._clock_at_arrival, 0.0)
        self._publish(pipeline, self._predictions(pipeline, now))
        self._publish_sketches(pipeline)
        self._publish_findings(pipeline)
        for target, estimate in list(self._latest.items()):
            if (
                abs(pipeline.own_time(target, now) - estimate.time)
                > pipeline.settings.lost_after + 2.5 * pipeline.interval
                or len(self._latest) > 2 * pipeline.settings.max_targets
            ):
                del self._latest[target]
                if target in self._topics:
                    self._topics.pop(target).destroy()
        for topics in self._topics.values():
            topics.publish_paths()

    def _predictions(self, pipeline: Pipeline, now: float) -> list[Estimate]:
        found = pipeline.predict(now, max(self._settings.coast_after, 2.5 * pipeline.interval))
        latest = self._latest
        return [e for e in found if e.target not in latest or e.time > latest[e.target].time]

    def _findings(self, pipeline: Pipeline) -> list[Finding]:
        return pipeline.pooled_findings(with_past=False)

    def _publish_findings(self, pipeline: Pipeline) -> None:
        findings = pipeline.findings if self._findings_topic.get_subscription_count() else None
        if findings is not None and (texts := list(map(str, findings))) != self._published_findings:
            self._published_findings = texts
            listed = [msg.Finding(**finding_fields(finding)) for finding in findings]
            header = self.header(max(pipeline.time, 0.0))
            self._findings_topic.publish(msg.Findings(header=header, findings=listed))

    def _publish_sketches(self, pipeline: Pipeline) -> None:
        for sketch in (
            pipeline.sketches()[:_MOST_NAMED] if self._sketches.get_subscription_count() else ()
        ):
            x, y = sketch.points.T.tolist()
            header = self.header(max(pipeline.time, 0.0))
            self._sketches.publish(
                msg.Sketch(header=header, layer=sketch.layer, target=sketch.target, x=x, y=y)
            )

    def health(self) -> tuple[list[str], dict[str, object]]:
        values: dict[str, object] = {
            "scans per second": self._rate.take(),
            "targets": len(self._latest),
        }
        if self._pipeline is None:
            return ["waiting for the anchors"], values
        counts = self._pipeline.counts
        values["readings"] = counts.pop("readings", 0)
        self.troubles += counts - self._counted
        self._counted = counts
        findings = self._findings(self._pipeline)[:_MOST_NAMED]
        for finding in findings:
            values[" ".join(["finding:", finding.kind.value, *finding.anchors])] = finding
        named = [name for one in findings if one.kind is not Fault.SILENT for name in one.anchors]
        lists = {
            "silent anchors": self._watch.silent(),
            "inconsistent anchors": named or self._watch.inconsistent(),
            "lost tracks": [
                name for name, one in self._latest.items() if one.status is Status.LOST
            ],
        }
        values.update({title: ", ".join(names[:_MOST_NAMED]) for title, names in lists.items()})
        problems = [f"{len(names)} {title}" for title, names in lists.items() if names]
        problems = [finding.symptom for finding in findings[:3]] + problems
        is_starved = time.monotonic() - self._arrived_at > self._pipeline.settings.lost_after
        return problems + ["no measurements"] * is_starved, values
