"""Readings and truth from an MCAP or SQLite bag."""

from __future__ import annotations

import logging
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, blaming, unknown_name
from ..core.motion import Imu, OdometryPose
from ..core.network import Network
from ..core.scan import DEFAULT_TARGET, Kind
from ..core.track import Track, TrackLog
from . import messages
from .bag_types import PACKAGE, type_store
from .motion import MotionLog
from .recording import Recording

_log = logging.getLogger(__name__)
_RANGE = "sensor_msgs/msg/Range"
_POSES = (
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


def is_bag(path: Path) -> bool:
    """Whether `path` looks like a bag, and not like a table."""
    return path.is_dir() or path.suffix in (".mcap", ".db3")


def topic_map(entries: list[str] | tuple[str, ...]) -> dict[str, str]:
    """Topics to anchor ids, from entries like `A1=/uwb/range_1`."""
    anchor_of: dict[str, str] = {}
    for entry in entries:
        anchor, _, topic = (part.strip() for part in entry.rpartition("="))
        if not anchor or not topic or topic in anchor_of:
            raise InputError(f"{entry!r} must be ANCHOR=TOPIC, with each topic once")
        anchor_of[topic] = anchor
    return anchor_of


def read_bag(
    path: Path, anchor_of: Mapping[str, str], truth_topic: str = "", range_kind: Kind = Kind.RANGE
) -> BagContents:
    """Read our messages, or else the `sensor_msgs/Range` topics in `anchor_of`."""
    contents, truth, poses = BagContents(), TrackLog(), []
    anchor_of = {_absolute(topic): anchor for topic, anchor in anchor_of.items()}
    with blaming(path):
        choose = partial(_wanted, anchor_of=anchor_of, truth_topic=_absolute(truth_topic))
        for topic, type_name, recorded_at, message in _messages(path, choose):
            time = messages.time_of(message.header.stamp) or recorded_at
            try:
                if type_name == _RANGE:
                    found = messages.range_of(message)
                    if found is None:
                        raise InputError("out of the sensor's range")
                    contents.recording.add(
                        time, range_kind, anchor_of[topic], found[0], DEFAULT_TARGET, std=found[1]
                    )
                elif type_name in _POSES:
                    point = messages.pose_of(message).position
                    poses.append((time, point.x, point.y, point.z))
                elif type_name == PACKAGE + "Anchors":
                    contents.network = messages.network_of(message)
                elif type_name == PACKAGE + "Tracks":
                    truth.extend(messages.estimates_of(message))
                else:
                    contents.recording.add_scan(messages.scan_of(message))
            except InputError as error:
                contents.recording.skipped[str(error)] += 1
        if not len(contents.recording):
            raise InputError(
                "no usable readings; name its sensor_msgs/Range topics as ANCHOR=TOPIC"
            )
    table = np.reshape([pose for pose in poses if np.isfinite(pose).all()], (-1, 4))
    contents.truth = (
        {DEFAULT_TARGET: Track.through(table[:, 0], table[:, 1:])} if len(table) else truth.tracks()
    )
    return contents


def read_bag_motion(path: Path, topic: str, is_imu: bool) -> MotionLog:
    """Read an `Imu` or `Odometry` topic. It need not be named if the bag has only one."""
    wanted = "sensor_msgs/msg/Imu" if is_imu else "nav_msgs/msg/Odometry"

    def choose(types: Mapping[str, str]) -> set[str]:
        topics = [name for name, type_name in types.items() if type_name == wanted]
        if _absolute(topic) not in topics and (topic or len(topics) != 1):
            raise unknown_name(f"file or {wanted} topic", topic, topics or ["none in this bag"])
        return {_absolute(topic) or topics[0]}

    numbers, skipped = array("d"), 0
    with blaming(path):
        for _, _, recorded_at, message in _messages(path, choose):
            time = messages.time_of(message.header.stamp) or recorded_at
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
    return MotionLog.of(Imu if is_imu else OdometryPose, {DEFAULT_TARGET: numbers})


def _absolute(topic: str) -> str:
    return topic and "/" + topic.lstrip("/")


def _messages(
    path: Path, choose: Callable[[Mapping[str, str]], set[str]]
) -> Iterator[tuple[str, str, float, Any]]:
    store = type_store()
    from rosbags.highlevel import AnyReader

    try:
        with AnyReader([path], default_typestore=store) as reader:
            types = {connection.topic: connection.msgtype for connection in reader.connections}
            wanted = choose(types)
            connections = [
                connection for connection in reader.connections if connection.topic in wanted
            ]
            for connection, recorded_at, data in (
                reader.messages(connections) if connections else ()
            ):
                message = _deserialise(reader, data, connection.msgtype)
                yield connection.topic, connection.msgtype, recorded_at / messages.BILLION, message
    except InputError:
        raise
    except Exception as error:  # rosbags, SQLite and the decompressors each have their own
        cause = (str(error).splitlines() or [type(error).__name__])[0]
        raise InputError(
            f"not a readable bag ({cause}); give the folder that holds metadata.yaml"
        ) from None


def _deserialise(reader: Any, data: bytes, type_name: str) -> Any:
    """A bag from Humble or before has no type definitions, and its Range has no variance."""
    from rosbags.highlevel import AnyReaderError

    try:
        return reader.deserialize(data, type_name)
    except AnyReaderError:
        if type_name != _RANGE:
            raise
        return reader.deserialize(bytes(data) + bytes(4), type_name)


def _wanted(types: Mapping[str, str], anchor_of: Mapping[str, str], truth_topic: str) -> set[str]:
    topics: dict[str, list[str]] = defaultdict(list)
    for topic, type_name in types.items():
        topics[type_name].append(topic)
    for topic in anchor_of:
        if topic not in topics[_RANGE]:
            raise unknown_name(
                "sensor_msgs/Range topic", topic, topics[_RANGE] or ["none in this bag"]
            )
    truths = [topic for type_name in (*_POSES, PACKAGE + "Tracks") for topic in topics[type_name]]
    if truth_topic and truth_topic not in truths:
        raise unknown_name("pose topic", truth_topic, truths or ["none in this bag"])
    if not truth_topic:
        truth_topic = next((t for t in topics[PACKAGE + "Tracks"] if t.endswith("/truth")), "")
    return {
        *(anchor_of or topics[PACKAGE + "Measurements"]),
        *topics[PACKAGE + "Anchors"],
        truth_topic,
    }
