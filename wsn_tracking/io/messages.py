"""Our types as the fields of our messages, and back. ROS nodes and bags both use these.

Readers take any object with the fields of the message, and raise InputError for a malformed one.
"""

from __future__ import annotations

import itertools
import math
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.cluster import Cluster
from ..core.errors import InputError
from ..core.estimate import Estimate, Status
from ..core.finding import Fault, Finding
from ..core.motion import Imu, yaw_of
from ..core.network import Network
from ..core.scan import DEFAULT_TARGET, QUALITIES, UNLABELLED, Kind, Scan
from ..core.settings import HUGE
from ..models.floor_plan import MOST_CELLS, OCCUPIED, FloorPlan

BILLION = 1_000_000_000
USUAL_FRAME = "map"
_UNKNOWN_VARIANCE = 1e6
_LAST_STAMP = 2**31 - 1
_KINDS = {kind.value: kind for kind in Kind}
_TDOA, _ECHO = Kind.TDOA, Kind.ECHO  # looking these up in the Enum is slow
_STATUS_NAMES = frozenset(status.value for status in Status)


def stamp_fields(time: float) -> dict[str, int]:
    """A time as `sec` and `nanosec`."""
    if not 0 <= time < _LAST_STAMP:
        raise InputError(
            "a time is negative or too late for a ROS stamp; shift the times to start at 0"
        )
    seconds = math.floor(time)
    carry, nanoseconds = divmod(round((time - seconds) * BILLION), BILLION)
    return {"sec": seconds + carry, "nanosec": nanoseconds}


def time_of(stamp: Any) -> float:
    """A stamp in seconds, correctly rounded."""
    return (int(stamp.sec) * BILLION + int(stamp.nanosec)) / BILLION


def network_fields(network: Network) -> dict[str, Any]:
    """The fields of `Anchors`."""
    x, y, z = network.positions.T.tolist()
    return {"ids": list(network.ids), "x": x, "y": y, "z": z}


def network_of(message: Any) -> Network:
    """The anchors in an `Anchors` message."""
    axes = [message.x, message.y, *([message.z] if len(message.z) else [])]
    if any(len(axis) != len(message.ids) for axis in axes):
        raise InputError("the anchors' ids and coordinates differ in length")
    return Network(message.ids, np.array(axes, dtype=float).T)


def scan_fields(scan: Scan) -> dict[str, Any]:
    """The fields of `Measurements`."""
    return {
        "kind": scan.kind.value,
        "target": scan.target,
        "modality": scan.modality,
        "anchors": list(scan.anchors),
        "references": list(scan.references),
        "values": scan.values.tolist(),
        "stds": [] if scan.stds is None else scan.stds.tolist(),
        "some_asleep": scan.awake is not None,
        "awake": list(scan.awake or ()),
    }


def scan_of(message: Any) -> Scan:
    """The scan in a `Measurements` message."""
    kind, anchors, references = _KINDS.get(message.kind), message.anchors, message.references
    if kind is None:
        raise InputError("unknown kind of reading")
    count, values, stds = len(anchors), message.values, message.stds
    lengths = (len(values), len(references), len(stds) or count)
    if lengths != (count, count if kind is _TDOA else 0, count):
        raise InputError("arrays of unequal length")
    return Scan(
        time_of(message.header.stamp),
        kind,
        tuple(anchors),
        np.array(values, dtype=float),
        UNLABELLED if kind is _ECHO else message.target or DEFAULT_TARGET,
        tuple(references),
        np.array(stds, dtype=float) if len(stds) else None,
        message.modality,
        tuple(message.awake) if message.some_asleep else None,
    )


def power_fields(scans: Sequence[Scan]) -> dict[str, Any]:
    """The fields of `Scans` that are not the scans themselves."""
    columns = np.vstack([scan.quality_or_nan() for scan in scans]).T
    return {
        name: [] if np.isnan(column).all() else column.tolist()
        for name, column in zip(QUALITIES, columns, strict=True)
    }


def scans_of(message: Any, refused: Counter[str]) -> list[Scan]:
    """The scans in a `Scans` message. What is malformed is counted, and costs no other scan."""
    ends = [0, *itertools.accumulate(len(one.anchors) for one in message.scans)]
    quality, scans = None, []
    for index, name in enumerate(QUALITIES):
        if len(column := getattr(message, name)) == ends[-1] > 0:
            quality = np.full((ends[-1], len(QUALITIES)), np.nan) if quality is None else quality
            quality[:, index] = np.where(np.isfinite(column), column, np.nan)
        elif len(column):
            refused[f"refused: {name} of another length than the readings"] += 1
    for one, start, end in zip(message.scans, ends, ends[1:], strict=False):
        try:
            scans.append(scan_of(one))
        except InputError as error:
            refused[f"refused: {error}"] += 1
            continue
        if quality is not None and not np.isnan(own := quality[start:end]).all():
            scans[-1] = replace(scans[-1], quality=own)
    return scans


def floor_plan_of(message: Any) -> FloorPlan:
    """The obstacles in a `nav_msgs/OccupancyGrid`. What it leaves unknown counts as free."""
    info = message.info
    if not 0 < info.width * info.height == len(message.data) or not 0 < info.resolution < math.inf:
        raise InputError("the map's size, resolution and cells do not fit together")
    if len(message.data) > MOST_CELLS:
        raise InputError(f"the map has more than the limit of {MOST_CELLS:,} cells")
    cells = np.asarray(message.data, np.int8).reshape(info.height, info.width)
    return FloorPlan(cells >= 100 * OCCUPIED, float(info.resolution), planar_pose_of(info.origin))


def estimate_fields(estimate: Estimate) -> dict[str, Any]:
    """The fields of `Track`."""
    x, y, vx, vy = estimate.state.tolist()
    return {
        "target": estimate.target,
        "status": estimate.status.value,
        "x": x,
        "y": y,
        "z": float(estimate.height),
        "vx": vx,
        "vy": vy,
        "covariance": estimate.covariance.ravel(),
        "radius": float(estimate.radius),
        "radius_variance": float(estimate.radius_variance),
        "echo_anchors": [anchor for anchor, _ in estimate.echoes],
        "echo_values": [value for _, value in estimate.echoes],
    }


def estimates_of(message: Any) -> list[Estimate]:
    """The estimates in a `Tracks` message."""
    time, estimates = time_of(message.header.stamp), []
    for track in message.tracks:
        state = np.array([track.x, track.y, track.vx, track.vy])
        cov = np.array(track.covariance, dtype=float).reshape(4, 4)
        if track.status not in _STATUS_NAMES or not math.isfinite(
            state.sum() + cov.sum() + track.z
        ):
            raise InputError("unusable track")
        echoes = tuple(zip(track.echo_anchors, map(float, track.echo_values), strict=False))
        size = (track.radius, track.radius_variance)
        estimates.append(
            Estimate(time, track.target, state, cov, Status(track.status), track.z, *size, echoes)
        )
    return estimates


def cluster_fields(cluster: Cluster) -> dict[str, Any]:
    """The fields of `Cluster`."""
    return {
        "anchors": list(cluster.anchors),
        "lease": float(cluster.lease),
        "searching": cluster.searching,
        "dead": list(cluster.dead),
    }


def cluster_of(message: Any) -> Cluster:
    """The cluster in a `Cluster` message."""
    time = time_of(message.header.stamp)
    return Cluster(
        time, tuple(message.anchors), message.lease, message.searching, tuple(message.dead)
    )


def finding_fields(finding: Finding) -> dict[str, Any]:
    """The fields of a `Finding` message."""
    return {
        "kind": finding.kind.value,
        "anchors": list(finding.anchors),
        "targets": list(finding.targets),
        "since": float(finding.since),
        "until": math.nan if finding.until is None else float(finding.until),
        "size": float(finding.size),
        "alternatives": ["\t".join(names) for names in finding.alternatives],
        "text": str(finding),
    }


def findings_of(message: Any) -> list[Finding]:
    """Those of a `Findings` message."""
    if not {one.kind for one in message.findings} <= {kind.value for kind in Fault}:
        raise InputError("unknown kind of finding")
    if not all(math.isfinite(one.since) and not math.isinf(one.until) for one in message.findings):
        raise InputError("a finding's time is not a number")
    return [
        Finding(
            Fault(one.kind),
            tuple(one.anchors),
            one.since,
            one.size,
            None if math.isnan(one.until) else one.until,
            tuple(one.targets),
            tuple(tuple(names.split("\t")) for names in one.alternatives),
            _place_in(one.text),
        )
        for one in message.findings
    ]


def _place_in(text: str) -> tuple[float, ...]:
    """The released message has no field for it, and a new one would change the message's type."""
    found = re.search(r"worst near \((-?\d+\.\d), (-?\d+\.\d)\)", text)
    return tuple(map(float, found.groups())) if found else ()


def range_of(message: Any) -> tuple[float, float] | None:
    """A `sensor_msgs/Range` as value and standard deviation, or None if it found nothing."""
    has_limits = message.max_range > message.min_range
    if not math.isfinite(message.range) or (
        has_limits and not message.min_range <= message.range < message.max_range
    ):
        return None
    variance = getattr(message, "variance", 0.0)  # Humble has none
    return float(message.range), math.sqrt(variance) if variance > 0 else math.nan


def pose_of(message: Any) -> Any:
    """The `Pose` in a PoseStamped, a PoseWithCovarianceStamped or an Odometry."""
    return getattr(message.pose, "pose", message.pose)


def planar_pose_of(pose: Any) -> tuple[float, float, float]:
    """The x, y and yaw of a `Pose`."""
    return _planar(pose.position, pose.orientation)


def planar_transform_of(transform: Any) -> tuple[float, float, float]:
    """The same of a `Transform`."""
    return _planar(transform.translation, transform.rotation)


def _planar(point: Any, turn: Any) -> tuple[float, float, float]:
    x, y, z, w = turn.x, turn.y, turn.z, turn.w
    if not (math.hypot(point.x, point.y, point.z) < HUGE and 0.5 <= math.hypot(x, y, z, w) < HUGE):
        raise InputError("unusable pose")
    return point.x, point.y, yaw_of(x, y, z, w)


def imu_of(message: Any, time: float, target: str) -> Imu:
    """The sample in a `sensor_msgs/Imu`. By REP 145, a first variance of -1 marks what it lacks."""
    force, rate = message.linear_acceleration, message.angular_velocity
    has_force = message.linear_acceleration_covariance[0] != -1
    gx, gy, gz = (
        (rate.x, rate.y, rate.z) if message.angular_velocity_covariance[0] != -1 else [math.nan] * 3
    )
    ax, ay, az = (force.x, force.y, force.z) if has_force else [0.0] * 3
    return Imu(time, ax, ay, az, gx, gy, gz, target)


def planar_covariance(
    cov: Floats, z_variance: float = math.nan, yaw_variance: float = math.nan
) -> Floats:
    """A row-major 6 x 6 covariance. What is unknown is large, as fusers cannot take infinity."""
    full = np.eye(6) * _UNKNOWN_VARIANCE
    full[:2, :2] = cov
    for axis, variance in ((2, z_variance), (5, yaw_variance)):
        if not math.isnan(variance):
            full[axis, axis] = variance
    return full.ravel()


def ros_name(text: str) -> str:
    """Any id as one part of a topic or frame name. Different ids get different names."""
    if (
        re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", text)
        and len(text) <= 60
        and not text.startswith("id_")
    ):
        return text
    if re.fullmatch(r"[0-9][A-Za-z0-9]{0,40}", text):
        return f"id_{text}"
    letters = re.sub(r"[^A-Za-z0-9]", "", text)[:30] or "x"
    return f"id_{letters}_{zlib.crc32(text.encode(errors='replace')):08x}"
