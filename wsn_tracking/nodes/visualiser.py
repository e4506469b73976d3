"""The `visualiser` node."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from wsn_tracking import msg

from ..core.arrays import Floats
from ..core.network import Network
from ..io import messages
from ..io.anchors import read_anchors
from ..launch.view import HEIGHT, INSET, WIDTH, View, eye_frame
from ..models.arms import KNOWN_YAW_VARIANCE
from ..models.floor_plan import MOST_BOXES, FloorPlan
from ..reporting import palette
from ..robot.pose import Pose
from .base import LATCHED, LATEST, SENSOR, WsnNode
from .base_settings import WatcherSettings
from .inputs import ScanListener, follow_map
from .insets import Insets
from .markers import TEXT, Drawing, Pane
from .poses import planar_pose, transform_message
from .scenery import TRUTH, Scenery
from .visualiser_settings import VisualiserSettings

_MOST_NAMED_ANCHORS = 50


class VisualiserNode(WsnNode):
    """Draws the anchors when they change, and all that moves five times a second if one looks."""

    def prepare(self) -> None:
        watched, own = WatcherSettings.pick(self.values), VisualiserSettings.pick(self.values)
        labels = watched.trackers
        self._scenery, self._insets = Scenery(labels, watched.signal_speed), Insets()
        self._network: Network | None = None
        self._anchor_markers = self.publisher(MarkerArray, "anchor_markers", LATCHED)
        self._markers = self.publisher(MarkerArray, "markers", LATEST)
        self._inset_markers = self.publisher(MarkerArray, "inset_markers", LATEST)
        self._static_tf = self.publisher(TFMessage, "/tf_static", LATCHED)
        self._publish_frames(0.0)
        self._obstacles: Floats = np.empty((0, 4, 2))
        follow_map(self, own.map, self._use_map)
        if own.anchors:
            self._use(read_anchors(own.anchors))
        self.listen(
            msg.Anchors, "anchors", lambda message: self._use(messages.network_of(message)), LATCHED
        )
        self.listen(msg.Cluster, "cluster", self._on_cluster, LATCHED)
        self.listen(msg.Tracks, TRUTH, functools.partial(self._on_tracks, TRUTH), SENSOR)
        self.listen(PoseStamped, "robot_truth/pose", self._on_true_pose, SENSOR)
        for label in labels:
            for message_type, topic, take, qos in (
                (msg.Tracks, "tracks", self._on_tracks, SENSOR),
                (msg.Sketch, "sketches", self._on_sketch, LATEST),
                (msg.Findings, "findings", self._on_findings, LATCHED),
            ):
                self.listen(message_type, f"{label}/{topic}", functools.partial(take, label), qos)
        if labels:
            take_pose = functools.partial(self._on_pose, labels[0])
            topic = own.pose_topic or f"{labels[0]}/pose"
            self.listen(PoseWithCovarianceStamped, topic, take_pose, SENSOR)
        ScanListener(self, self._scenery.note_scan, SENSOR, wants_powers=False)
        self.every(0.2, self._draw)

    def _publish_frames(self, eye_height: float) -> None:
        """RViz also complains of a fixed frame that no transform names."""
        own = f"{self.get_fully_qualified_name()[1:]}/anchors"
        transforms = [
            transform_message(self.header(0.0), name, Pose(0.0, 0.0, 0.0), height)
            for name, height in ((own, 0.0), (eye_frame(self.frame_id), eye_height))
        ]
        self._static_tf.publish(TFMessage(transforms=transforms))

    def _use(self, network: Network) -> None:
        self._network = network
        self._publish_frames(View.of(network).eye_height)
        self._draw_anchors()

    def _use_map(self, floor_plan: FloorPlan) -> None:
        self._obstacles = floor_plan.boxes(MOST_BOXES)
        self._draw_anchors()

    def _on_findings(self, label: str, message: Any) -> None:
        before = self._scenery.faults
        self._scenery.findings[label] = messages.findings_of(message)
        if self._scenery.faults != before:
            self._draw_anchors()

    def _on_cluster(self, message: Any) -> None:
        self._scenery.cluster = messages.cluster_of(message)

    def _on_tracks(self, label: str, message: Any) -> None:
        for estimate in messages.estimates_of(message):
            self._scenery.note_estimate(label, estimate)

    def _on_true_pose(self, message: Any) -> None:
        pose = planar_pose(message.pose)
        self._scenery.headings[TRUTH] = (np.array([pose.x, pose.y]), pose.yaw)

    def _on_pose(self, label: str, message: Any) -> None:
        pose = planar_pose(message.pose.pose)
        self._scenery.headings.pop(label, None)
        if message.pose.covariance[35] < KNOWN_YAW_VARIANCE:
            self._scenery.headings[label] = (np.array([pose.x, pose.y]), pose.yaw)

    def _on_sketch(self, label: str, message: Any) -> None:
        seconds, points = (
            messages.time_of(message.header.stamp),
            np.column_stack([message.x, message.y]),
        )
        self._scenery.note_sketch(label, message.layer, message.target, seconds, points)

    def _site_pane(self, view: View) -> Pane:
        return Pane(Drawing(self.header(0.0)), view, view.centre, view.centre, lift=view.floor)

    def _draw_anchors(self) -> None:
        if (network := self._network) is None:
            return
        view = View.of(network)
        pane = self._site_pane(view)
        pane.above(-0.5).boxes("map", self._obstacles, palette.OBSTACLE)
        faults = {n: kind for n, kind in self._scenery.faults.items() if n in network.row_of}
        is_sound = np.array([name not in faults for name in network.ids])
        is_few = len(network) < 200
        colour = palette.ANCHOR if is_few else palette.FAINT
        heights = network.positions[:, 2]
        levels = np.unique(heights) if is_few else heights.max(keepdims=True)
        for height in levels.tolist():
            own = is_sound & ((heights == height) | (not is_few))
            pane.above(0.5, height).dots("anchors", network.xy[own], colour, 9 if is_few else 3)
        for name, position in zip(network.ids, network.positions, strict=True):
            if name in faults:
                level = pane.above(2, position[2])
                level.disc("findings", position, 16, palette.FAULT)
                level.label("findings", f"{name}: {faults[name]}", position, palette.FAULT)
            elif len(network) <= _MOST_NAMED_ANCHORS:
                pane.above(2, position[2]).label("anchor_ids", name, position, palette.ANCHOR)
        labels = self._scenery.labels
        legend = [(f"grid: {view.cell:g} m", palette.ANCHOR)]
        legend += [(label, self._scenery.colour(label)) for label in labels if len(labels) > 1]
        for index, (text, colour) in enumerate(legend):
            right = (WIDTH - INSET) * (index + 0.5) / max(len(legend), 4) - WIDTH / 2
            pane.above(0, view.ceiling).label(
                "legend", text, view.at(right, HEIGHT / 2), colour, -TEXT
            )
        self._anchor_markers.publish(pane.drawing.message)

    def _draw(self) -> None:
        if (network := self._network) is None:
            return
        view = View.of(network)
        if self._markers.get_subscription_count():
            pane = self._site_pane(view)
            self._scenery.draw(pane, network, math.inf)
            self._markers.publish(pane.drawing.message)
        if self._inset_markers.get_subscription_count():
            drawing = Drawing(self.header(0.0))
            self._insets.draw(drawing, view, self._scenery, network)
            self._inset_markers.publish(drawing.message)
