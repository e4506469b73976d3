"""Readings and truth from a bag."""

from __future__ import annotations

import itertools
import logging
import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError, blaming, unknown_name
from ...core.motion import Imu, OdometryPose
from ...core.network import Network
from ...core.scan import DEFAULT_TARGET, Kind, Scan
from ...core.site import SPEED_OF_LIGHT
from ...core.track import Track, TrackLog
from .. import messages
from ..clocks.jumps import Note
from ..companions import spellings
from ..fields import FieldMap
from ..motion import MotionLog
from ..recording import Recording
from ..scan_topics import ScanTopics
from ..tables.columns import Column
from ..tracks import truth_track
from .message_types import PACKAGE
from .sample import SAMPLE_MESSAGES, completed, sample_table
from .storage import RANGE, Entry, entries
from .transforms import TF, Transforms

_log = logging.getLogger(__name__)
_PATIENCE = 1.0  # seconds by which a recorder may be later with a scan's powers
_TRANSFORM = "geometry_msgs/msg/TransformStamped"
POSES = (
    _TRANSFORM,
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "nav_msgs/msg/Odometry",
)


@dataclass
class BagContents:
    """What a bag holds. `network` is its last `Anchors` message."""

    recording: Recording = field(default_factory=Recording)
    network: Network | None = None
    truth: dict[str, Track] = field(default_factory=dict)


def topic_map(entries: Sequence[str], may_lack_anchors: bool = False) -> dict[str, str]:
    """Topics to anchor ids, from entries like `A1=/uwb/range_1`."""
    anchor_of: dict[str, str] = {}
    for entry in entries:
        anchor, _, topic = (part.strip() for part in entry.rpartition("="))
        if not (anchor or may_lack_anchors) or not topic or topic in anchor_of:
            raise InputError(f"{entry!r} must be ANCHOR=TOPIC, with each topic once")
        anchor_of[topic] = anchor
    return anchor_of


def absolute_topics(entries: Sequence[str]) -> dict[str, str]:
    """As `topic_map`, with the names that a bag has. The anchor may be left to the fields."""
    return {_absolute(topic): name for topic, name in topic_map(entries, True).items()}


def read_bag(
    path: Path,
    anchor_of: Mapping[str, str],
    truth_topic: str = "",
    range_kind: Kind = Kind.RANGE,
    columns: Sequence[Column] = (),
    signal_speed: float = SPEED_OF_LIGHT,
) -> BagContents:
    """Read our messages, or else the `absolute_topics` in `anchor_of`.

    Those are of `sensor_msgs/Range`, or of any type whose fields have our names or are named by
    the `columns`.
    """
    with blaming(path):
        if columns and not anchor_of:
            raise InputError("add --topic TOPIC, for the messages whose fields --column names")
        stream = entries(path, partial(_wanted, anchor_of, _absolute(truth_topic), bool(columns)))
        head, sample = _head(stream, anchor_of, bool(columns))
    named = list(columns)
    if sample:
        named = completed(sample_table(path, sample, anchor_of, columns), columns, signal_speed)
    with blaming(path):
        fields = FieldMap(named, signal_speed) if named or sample else None
        if not (fields and fields.names_anchors) and not all(anchor_of.values()):
            raise InputError("name the anchors, by --topic ANCHOR=TOPIC or --column anchor=FIELD")
        reader = _Reader(anchor_of, range_kind, fields)
        for entry in itertools.chain(head, stream):
            reader.take(entry)
        reader.flush()
        recording = reader.contents.recording
        if not len(recording):
            causes = [cause for cause, _ in recording.skipped.most_common(1)]
            cure = "name its sensor_msgs/Range topics as ANCHOR=TOPIC; `inspect` lists them"
            raise InputError(f"no usable readings; {(causes or [cure])[0]}")
    if any(one.name == "target" for one in named[len(columns) :]) and recording.is_of_one_tag:
        recording.rename_targets(dict.fromkeys(recording.targets, DEFAULT_TARGET))
    with blaming(path):
        return reader.finish(partial(_log.warning, "%s: %s", path))


def _head(
    stream: Iterator[Entry], anchor_of: Mapping[str, str], has_columns: bool
) -> tuple[list[Entry], list[Entry]]:
    """The first entries, and those among them that are read by their fields."""
    head: list[Entry] = []
    sample: list[Entry] = []
    for entry in stream if anchor_of else ():
        head.append(entry)
        if entry.topic in anchor_of:
            if entry.type == RANGE and not has_columns:
                break
            sample.append(entry)
            if len(sample) == SAMPLE_MESSAGES:
                break
    return head, sample


class _Reader:
    def __init__(
        self, anchor_of: Mapping[str, str], range_kind: Kind, fields: FieldMap | None
    ) -> None:
        self.contents = BagContents()
        self._anchor_of, self._range_kind, self._fields = anchor_of, range_kind, fields
        self._truth, self._topics = TrackLog(), ScanTopics(_PATIENCE)
        self._transforms = Transforms()
        self._poses: dict[str, list[tuple[float, ...]]] = defaultdict(list)

    def take(self, entry: Entry) -> None:
        topic, type_name, recorded_at, message = entry
        time, recording = _time_of(message, recorded_at), self.contents.recording
        try:
            if self._fields and topic in self._anchor_of:
                _add_fields(recording, self._fields, message, time, self._anchor_of[topic])
            elif type_name == RANGE:
                if (found := messages.range_of(message)) is None:
                    raise InputError("out of the sensor's range")
                anchor = self._anchor_of[topic]
                recording.add(
                    time, self._range_kind, anchor, found[0], DEFAULT_TARGET, std=found[1]
                )
            elif type_name in POSES:
                self._add_pose(message, time, type_name == _TRANSFORM)
            elif type_name == TF:
                self._transforms.add(message)
            elif type_name == PACKAGE + "Anchors":
                self.contents.network = messages.network_of(message)
            elif type_name == PACKAGE + "Tracks":
                self._truth.extend(messages.estimates_of(message))
            elif type_name == PACKAGE + "Scans":
                for scan in messages.scans_of(message, recording.skipped):
                    self._add(self._topics.from_scans(scan))
            else:
                self._add(self._topics.overdue(recorded_at))
                self._add(self._topics.from_measurements(messages.scan_of(message), recorded_at))
        except InputError as error:
            recording.skipped[str(error)] += 1

    def flush(self) -> None:
        """After the last entry."""
        self._add(self._topics.overdue(math.inf))

    def _add(self, scans: list[Scan]) -> None:
        for scan in scans:
            self.contents.recording.add_scan(scan)

    def _add_pose(self, message: Any, time: float, is_transform: bool) -> None:
        point = (
            message.transform.translation if is_transform else messages.pose_of(message).position
        )
        if math.isfinite(point.x + point.y + point.z):
            body = message.child_frame_id if is_transform else ""
            self._poses[body].append((time, point.x, point.y, point.z, math.nan))

    def finish(self, note: Note) -> BagContents:
        """Where one topic has the transforms of several bodies, each is a tag's truth."""
        recording, poses = self.contents.recording, self._poses
        if self._transforms:
            poses[""] = [(*row, math.nan, math.nan) for row in self._transforms.poses().tolist()]
        if self._anchor_of:
            recording.drop_placeholders(note)
        recording.mend_clocks(note)
        names = (
            spellings(poses, recording) if len(poses) > 1 else dict.fromkeys(poses, DEFAULT_TARGET)
        )
        self.contents.truth = self._truth.tracks() | {
            name: truth_track(np.array(poses[body]), name, recording, note)
            for body, name in names.items()
        }
        return self.contents


def read_bag_motion(path: Path, topic: str, is_imu: bool, recording: Recording) -> MotionLog:
    """Read an `Imu` or `Odometry` topic. It need not be named if the bag has only one."""
    wanted = "sensor_msgs/msg/Imu" if is_imu else "nav_msgs/msg/Odometry"

    def choose(types: Mapping[str, str]) -> set[str]:
        topics = [name for name, type_name in types.items() if type_name == wanted]
        if _absolute(topic) not in topics and (topic or len(topics) != 1):
            raise unknown_name(f"file or {wanted} topic", topic, topics or ["none in this bag"])
        return {_absolute(topic) or topics[0]}

    numbers, skipped = array("d"), 0
    with blaming(path):
        for _, _, recorded_at, message in entries(path, choose):
            time = _time_of(message, recorded_at)
            try:
                if is_imu:
                    numbers.fromlist([*messages.imu_of(message, time, "")[:-1]])
                else:
                    numbers.fromlist([time, *messages.planar_pose_of(message.pose.pose)])
            except InputError:
                skipped += 1
        if not numbers:
            raise InputError(f"no usable {wanted} message")
    if skipped:
        _log.warning("%s: skipped %d unusable poses of the odometry", path, skipped)
    note = partial(_log.warning, "%s: %s", path)
    return MotionLog.of(Imu if is_imu else OdometryPose, {DEFAULT_TARGET: numbers}, recording, note)


def _absolute(topic: str) -> str:
    return topic and "/" + topic.lstrip("/")


def _time_of(message: Any, recorded_at: float) -> float:
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return (stamp and messages.time_of(stamp)) or recorded_at


def _add_fields(
    recording: Recording, fields: FieldMap, message: Any, time: float, anchor: str
) -> None:
    own_time = fields.time(message)
    time = time if own_time is None else own_time
    for kind, name, value, target, reference, std, quality in fields.readings(message, anchor):
        if math.isfinite(time + value):
            recording.add(time, kind, name, value, target or DEFAULT_TARGET, reference, std)
            if quality:
                recording.describe_last(list(quality))
        else:
            recording.skipped["unreadable"] += 1


def _wanted(
    anchor_of: Mapping[str, str], truth_topic: str, has_fields: bool, types: Mapping[str, str]
) -> set[str]:
    topics: dict[str, list[str]] = defaultdict(list)
    for topic, type_name in types.items():
        topics[type_name].append(topic)
    for topic in anchor_of:
        if topic not in types:
            is_any = has_fields or not topics[RANGE]
            choices = list(types) if is_any else topics[RANGE]
            what = "topic" if is_any else "sensor_msgs/Range topic"
            raise unknown_name(what, topic, choices or ["none in this bag"])
        if types[topic] != RANGE and not has_fields and RANGE in map(types.get, anchor_of):
            raise InputError(f"{topic} is of {types[topic]}; add --column range=FIELD[:UNIT]")
    truths = [topic for type_name in (*POSES, PACKAGE + "Tracks") for topic in topics[type_name]]
    truths += [topic for topic in topics[TF] if not topic.endswith("_static")]
    if truth_topic and truth_topic not in truths:
        raise unknown_name("pose topic", truth_topic, truths or ["none in this bag"])
    if not truth_topic:
        truth_topic = next((t for t in topics[PACKAGE + "Tracks"] if t.endswith("/truth")), "")
    return {
        *(anchor_of or topics[PACKAGE + "Measurements"] + topics[PACKAGE + "Scans"]),
        *topics[PACKAGE + "Anchors"],
        truth_topic,
        *{f"{truth_topic}_static"}.intersection(topics[TF]),
    }
