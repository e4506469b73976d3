"""Writing an MCAP bag, with the topics that the nodes would have published."""

from __future__ import annotations

import itertools
import math
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

from ...core.errors import InputError
from ...core.estimate import Estimate
from ...core.network import Network
from ...core.scan import Scan
from ...core.track import Track
from .. import messages
from .message_types import PACKAGE, build, type_store

_METADATA_VERSION: Final = 8  # the newest that Jazzy's first release reads


class BagWriter:
    """Turns our types into messages."""

    def __init__(self, writer: Any) -> None:
        self._writer = writer
        self._connections: dict[str, Any] = {}

    def anchors(self, time: float, network: Network) -> None:
        """Write `/anchors`, latched."""
        self._write(
            "/anchors", PACKAGE + "Anchors", time, messages.network_fields(network), latched=True
        )

    def scan(self, scan: Scan) -> None:
        """Write to `/measurements`, and before that to `/scans` if it has powers."""
        fields = messages.scan_fields(scan)
        if scan.quality is not None:
            scans = [{"header": _header(scan.time), **fields}]
            both = {"scans": scans, **messages.power_fields([scan])}
            self._write("/scans", PACKAGE + "Scans", scan.time, both)
        self._write("/measurements", PACKAGE + "Measurements", scan.time, fields)

    def estimates(self, label: str, estimates: Iterable[Estimate]) -> None:
        """Write to `/LABEL/tracks`, and a standard pose to `/LABEL/TARGET/pose`."""
        for time, group in itertools.groupby(estimates, lambda estimate: estimate.time):
            together = list(group)
            self._tracks(f"/{label}/tracks", time, together)
            for estimate in together:
                position = dict(
                    zip("xyz", (*estimate.position.tolist(), estimate.height), strict=True)
                )
                half = 0.0 if math.isnan(estimate.yaw) else estimate.yaw / 2
                pose = {
                    "position": position,
                    "orientation": {"z": math.sin(half), "w": math.cos(half)},
                }
                others = (estimate.height_variance, estimate.yaw_variance)
                fields = {
                    "pose": {
                        "pose": pose,
                        "covariance": messages.planar_covariance(
                            estimate.covariance[:2, :2], *others
                        ),
                    }
                }
                topic = f"/{label}/{messages.ros_name(estimate.target)}/pose"
                self._write(topic, "geometry_msgs/msg/PoseWithCovarianceStamped", time, fields)

    def truth(self, tracks: Mapping[str, Track]) -> None:
        """Write to `/truth`."""
        states = sorted(
            (s for name, track in tracks.items() for s in track.states(name)), key=lambda s: s.time
        )
        for time, group in itertools.groupby(states, lambda state: state.time):
            self._tracks("/truth", time, list(group))

    def _tracks(self, topic: str, time: float, estimates: list[Estimate]) -> None:
        self._write(
            topic,
            PACKAGE + "Tracks",
            time,
            {"tracks": list(map(messages.estimate_fields, estimates))},
        )

    def _write(
        self, topic: str, type_name: str, time: float, fields: dict[str, Any], latched: bool = False
    ) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=type_store(), offered_qos_profiles=[_qos(latched)]
            )
        stamp = messages.stamp_fields(time)
        message = build(type_name, {"header": _header(time), **fields})
        data = type_store().serialize_cdr(message, type_name)
        self._writer.write(
            self._connections[topic], stamp["sec"] * messages.BILLION + stamp["nanosec"], data
        )


def _header(time: float) -> dict[str, Any]:
    return {"stamp": messages.stamp_fields(time), "frame_id": messages.USUAL_FRAME}


def _qos(latched: bool) -> Any:
    from rosbags import interfaces as ros

    durability = ros.QosDurability.TRANSIENT_LOCAL if latched else ros.QosDurability.VOLATILE
    never = ros.QosTime(9223372036, 854775807)
    return ros.Qos(
        ros.QosHistory.KEEP_LAST,
        1 if latched else 100,
        ros.QosReliability.RELIABLE,
        durability,
        never,
        never,
        ros.QosLiveliness.AUTOMATIC,
        never,
        False,
    )


@contextmanager
def writing_bag(path: Path) -> Iterator[BagWriter]:
    """Write the bag folder `path`, whole or not at all. An existing one is never replaced."""
    type_store()
    from rosbags.rosbag2 import StoragePlugin, Writer

    if path.exists():
        raise InputError(f"{path}: exists already; choose a new name for the bag")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as folder:
            staged = Path(folder) / path.name
            with Writer(
                staged, version=_METADATA_VERSION, storage_plugin=StoragePlugin.MCAP
            ) as writer:
                yield BagWriter(writer)
            os.replace(staged, path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); choose another place"
        ) from None
