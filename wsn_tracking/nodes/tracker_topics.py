"""What a tracker node publishes."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable
from operator import attrgetter
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from wsn_tracking import msg

from ..core.estimate import Estimate
from ..io.messages import estimate_fields, finding_fields, stamp_fields
from ..live.session import MOST_NAMED, Output, Session
from ..zones.watch import Crossing
from .base import LATCHED, STREAM, WsnNode
from .target_topics import TargetTopics
from .tracker_settings import TrackerNodeSettings

_TF_PERIOD = 0.02  # transforms go out in batches, since every listener of /tf wakes for a message
# A target's topics take as long to make as twenty scans. So many get them at once, and the rest one
# after another, with this pause in seconds.
_AT_ONCE, _MAKING_PAUSE = 20, 0.1
_EVENTS = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class TrackerTopics(Output):
    """Only messages with a subscriber are built. `also` is told the estimates too."""

    session: Session

    def __init__(self, node: WsnNode, settings: TrackerNodeSettings, smooths: bool) -> None:
        self._node, self._settings, self._smooths = node, settings, smooths
        self.also: Callable[[list[Estimate]], object] = len
        self._findings = node.publisher(msg.Findings, "~/findings", LATCHED)
        # This clears what an earlier process found, and shows the evaluator that it is connected.
        # The topic comes before `tracks`, so that whoever has found that knows of this one too.
        self._findings.publish(msg.Findings(header=node.header(0.0)))
        self._published_findings: list[str] = []
        self._zones = node.publisher(msg.ZoneEvent, "~/zones", _EVENTS)
        self._tracks = node.publisher(msg.Tracks, "~/tracks", STREAM)
        self._message = msg.Tracks(header=node.header(0.0))
        self._sketches = node.publisher(msg.Sketch, "~/sketches", QoSProfile(depth=100))
        self.tf = node.publisher(TFMessage, "/tf", QoSProfile(depth=100))
        self._transforms: list[Any] = []
        self._tf_timer = node.every(_TF_PERIOD, self.publish_transforms)
        self._tf_timer.cancel()
        self._targets: dict[str, TargetTopics] = {}
        self._made_at = 0.0

    def tracked(self, estimates: list[Estimate], times: list[float]) -> None:
        if self._tracks.get_subscription_count():
            groups = itertools.groupby(estimates, attrgetter("time"))
            answers = [(seconds, list(group)) for seconds, group in groups]
            if times:
                answers = sorted([*answers, *((one, []) for one in times)], key=lambda one: one[0])
            for seconds, group in answers:
                self._answer(seconds, group)
        sends_tf = self._settings.publish_tf and self.tf.get_subscription_count()
        for estimate in estimates:
            if topics := self._topics_of(estimate.target):
                topics.publish(estimate)
                if sends_tf:
                    if not self._transforms:
                        self._tf_timer.reset()
                    self._transforms.append(topics.transform(estimate))
        self.also(estimates)

    def _answer(self, seconds: float, estimates: list[Estimate]) -> None:
        """One message serves again and again, as making one takes as long as sending it."""
        message, stamp = self._message, self._message.header.stamp
        stamp.sec, stamp.nanosec = stamp_fields(seconds).values()
        message.tracks = [msg.Track(**estimate_fields(one)) for one in estimates]
        self._tracks.publish(message)

    def _topics_of(self, target: str) -> TargetTopics | None:
        settings = self._settings
        if target not in self._targets and len(self._targets) < settings.max_target_topics:
            if len(self._targets) >= _AT_ONCE and time.monotonic() - self._made_at < _MAKING_PAUSE:
                return None
            self._made_at = time.monotonic()
            self._targets[target] = TargetTopics(
                self._node, target, settings.path_length, self._smooths
            )
        return self._targets.get(target)

    def smoothed(self, estimates: list[Estimate]) -> None:
        for estimate in estimates if self._smooths else ():
            if topics := self._targets.get(estimate.target):
                topics.add_smoothed(estimate)
        if len(estimates) > 1:  # a bubble has closed, and may not be the latest for long
            self._publish_sketches()

    def crossed(self, crossings: list[Crossing]) -> None:
        for one in crossings:
            told = {
                "target": one.target,
                "zone": one.zone,
                "around": one.around,
                "lost": one.is_lost,
            }
            event = "enter" if one.has_entered else "leave"
            self._zones.publish(
                msg.ZoneEvent(header=self._node.header(one.time), event=event, **told)
            )

    def ended(self, target: str) -> None:
        if target in self._targets:
            self._targets.pop(target).destroy()

    def publish_transforms(self) -> None:
        """Those that are waiting."""
        self._tf_timer.cancel()
        batch, self._transforms = self._transforms, []
        if batch:
            self.tf.publish(TFMessage(transforms=batch))

    def review(self) -> None:
        """Publish the sketches, findings and paths that have changed."""
        if self.session.pipeline and self.session.pipeline.readings:
            self._publish_sketches()
            self._publish_findings()
        for topics in self._targets.values():
            topics.publish_paths()

    def _publish_findings(self) -> None:
        pipeline = self.session.pipeline
        if pipeline is None or not self._findings.get_subscription_count():
            return
        if (texts := list(map(str, findings := pipeline.findings))) != self._published_findings:
            self._published_findings = texts
            listed = [msg.Finding(**finding_fields(finding)) for finding in findings]
            header = self._node.header(max(pipeline.time, 0.0))
            self._findings.publish(msg.Findings(header=header, findings=listed))

    def _publish_sketches(self) -> None:
        pipeline = self.session.pipeline
        if pipeline is None or not self._sketches.get_subscription_count():
            return
        for sketch in pipeline.sketches()[:MOST_NAMED]:
            x, y = sketch.points.T.tolist()
            header = self._node.header(max(pipeline.time, 0.0))
            self._sketches.publish(
                msg.Sketch(header=header, layer=sketch.layer, target=sketch.target, x=x, y=y)
            )
