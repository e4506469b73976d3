"""The JSON objects that `serve` sends, each as one line of ASCII."""

from __future__ import annotations

import functools
import json
import math
from typing import Any

from ..core.cluster import Cluster
from ..core.estimate import Estimate
from ..core.finding import Finding
from ..zones.watch import Crossing

_ESTIMATE = (
    '{"type":"estimate","time":%r,"target":%s,"x":%.6f,"y":%.6f,"vx":%.6f,"vy":%.6f,"cov_xx":%.9g,'
    '"cov_xy":%.9g,"cov_yy":%.9g,"radius":%s,"status":"%s","z":%s,"cov_zz":%s,"yaw":%s,'
    '"cov_yaw":%s,"zones":%s}'
)
_NOT_ESTIMATED = ("null", "null")


def as_json(value: Any) -> str:
    """With no spaces."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


_known_json = functools.lru_cache(maxsize=8192)(as_json)


def estimate_object(one: Estimate) -> str:
    """With the digits of the CSV. It is formatted by hand, which is quicker than `json`."""
    entry = one.covariance.item
    return _ESTIMATE % (
        float(one.time),
        _known_json(one.target),
        *one.state.tolist(),
        entry(0),
        entry(1),
        entry(5),
        f"{one.radius:.6f}" if math.isfinite(one.radius) else "null",
        one.status.value,
        *_with_variance(one.height, one.height_variance),
        *_with_variance(one.yaw, one.yaw_variance),
        _known_json(one.zones),
    )


def _with_variance(value: float, variance: float) -> tuple[str, str]:
    return (
        (f"{value:.6f}", f"{variance:.9g}") if math.isfinite(value + variance) else _NOT_ESTIMATED
    )


def finding_object(one: Finding) -> str:
    """`until` is null while it lasts."""
    return as_json(
        {
            "type": "finding",
            "kind": one.kind.value,
            "anchors": one.anchors,
            "targets": one.targets,
            "since": _number(one.since),
            "until": _number(one.until),
            "size": _number(one.size),
            "place": [_number(axis) for axis in one.place] or None,
            "alternatives": one.alternatives,
            "symptom": one.symptom,
            "advice": one.advice,
        }
    )


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def crossing_object(one: Crossing) -> str:
    """A zone event."""
    return as_json(
        {
            "type": "zone",
            "time": float(one.time),
            "target": one.target,
            "zone": one.zone,
            "event": "enter" if one.has_entered else "leave",
            "around": one.around or None,
            "lost": one.is_lost,
        }
    )


def cluster_object(one: Cluster) -> str:
    """What the firmware gets."""
    told = {"time": float(one.time), "anchors": one.anchors, "lease": round(one.lease, 6)}
    return as_json({"type": "cluster", **told, "searching": one.searching})
