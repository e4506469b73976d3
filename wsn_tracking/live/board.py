"""The present state of a site, as the page and the API show it.

The tracking thread writes it, and the server's reads it. Each reader first takes a copy, in one
step that Python does not interrupt.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..core.estimate import Estimate
from ..core.finding import Finding
from ..core.network import Network
from ..core.scan import Kind, Scan
from ..core.site import SPEED_OF_LIGHT
from ..core.tags import NO_TAGS, Tags
from ..models.floor_plan import MOST_BOXES, FloorPlan
from ..zones.zone import Zone
from .sinks import Message, Sink

MOST_TARGETS = 5000
_HEARD_SECONDS = 15.0  # a still DWM1001 tag reports every 10 s
_KEPT_SCANS, _ROUND_SECONDS = 24, 1.5  # of a target, from which its latest readings are shown
_PAUSE_MEMORY = 0.98


class Condition(NamedTuple):
    """What is wrong just now, what has been counted, and whether the source has ended."""

    problems: Sequence[str] = ()
    counts: Mapping[str, object] = {}
    is_over: bool = False


@dataclass(frozen=True)
class About:
    """`record` names where the readings are kept, and `command` calibrates from that."""

    source: str
    clock: Callable[[], float]
    speed: float = 1.0
    record: str = ""
    command: str = ""
    signal_speed: float = SPEED_OF_LIGHT
    tags: Tags = NO_TAGS
    zones: Sequence[Zone] = ()


class Board(Sink):
    """`broadcast` gets the text of each object for the stream."""

    def __init__(self, about: About) -> None:
        super().__init__()
        self._about, self.condition = about, Condition()
        self.findings: Sequence[Finding] = ()
        self.broadcast: Callable[[list[str]], object] = len
        self._latest: dict[str, Estimate] = {}
        self._scans: dict[str, deque[Scan]] = {}
        self._network: Network | None = None
        self._obstacles: list[Any] = []
        self._revision = time.time_ns() // 1000  # so that it also differs after a restart
        self._heard_at: dict[str, float] = {}
        self._scanned_at, self._usual_pause = math.inf, 0.0

    def send(self, messages: list[Message]) -> None:
        self.broadcast([one.text for one in messages if one.topic != "cluster"])

    def hear(self, scans: list[Scan]) -> None:
        now, known = time.monotonic(), self._network.row_of if self._network else {}
        pause = min(now - self._scanned_at, _HEARD_SECONDS)
        self._scanned_at, self._usual_pause = now, max(_PAUSE_MEMORY * self._usual_pause, pause)
        for scan in scans:
            target = self._about.tags.target_of(scan.target)
            if target not in self._scans:
                _make_room(self._scans)
                self._scans[target] = deque(maxlen=_KEPT_SCANS)
            self._scans[target].append(scan)
            self._heard_at.update(dict.fromkeys(known.keys() & scan.anchors + scan.references, now))

    def use_anchors(self, network: Network) -> None:
        self._network, self._revision = network, self._revision + 1

    def use_map(self, floor_plan: FloorPlan) -> None:
        """Show its obstacles."""
        self._obstacles = floor_plan.boxes(MOST_BOXES).round(3).tolist()
        self._revision += 1

    def note_estimates(self, estimates: list[Estimate]) -> None:
        """Keep each target's latest."""
        for one in estimates:
            if one.target not in self._latest:
                _make_room(self._latest)
            self._latest[one.target] = one

    def forget(self, target: str) -> None:
        """Its track has ended."""
        self._latest.pop(target, None)
        self._scans.pop(target, None)

    @property
    def latest(self) -> list[Estimate]:
        """Each target's."""
        return list(self._latest.values())

    def site(self) -> dict[str, Any]:
        """The object of `/api/site`."""
        revision, network, health = self._revision, self._network, self._health()
        places = zip(network.ids, network.positions.tolist(), strict=True) if network else ()
        return {
            "anchors": [
                {"id": name, "x": x, "y": y, "z": z, "health": health.get(name, "ok")}
                for name, (x, y, z) in places
            ],
            "obstacles": self._obstacles,
            "zones": [_zone(one) for one in self._about.zones],
            "source": self._about.source,
            "problems": list(self.condition.problems),
            "counts": dict(self.condition.counts),
            "revision": revision,
        }

    def _health(self) -> dict[str, str]:
        """Of the anchors that are not simply in use: the kind of a finding, or `unheard`."""
        heard_at, ids = self._heard_at.copy(), self._network.ids if self._network else ()
        since = (self._scanned_at if self.condition.is_over else time.monotonic()) - _HEARD_SECONDS
        health = {name: "unheard" for name in ids if heard_at.get(name, -math.inf) < since}
        for one in reversed(self.findings):
            health.update(dict.fromkeys(one.anchors if one.until is None else (), one.kind.value))
        return health

    def status(self, followed: str) -> dict[str, Any]:
        """What the page asks for several times a second."""
        about, condition, estimate = self._about, self.condition, self._latest.get(followed)
        silence, clock = time.monotonic() - self._scanned_at, about.clock()
        return {
            "revision": self._revision,
            "clock": clock if math.isfinite(clock) else None,
            "speed": 0.0 if condition.is_over else about.speed,
            "record": about.record,
            "command": about.command,
            "isOver": condition.is_over,
            "silence": silence if silence >= 0 else None,
            "usualPause": self._usual_pause,
            "problems": list(condition.problems),
            "counts": dict(condition.counts),
            "health": list(self._health().items()),
            "targets": list(self._latest),
            "centres": [
                [row, target]
                for row, zone in enumerate(about.zones)
                for target in (list(self._latest) if zone.around else ())
                if zone.is_around(target)
            ],
            "followed": followed,
            "height": estimate.height if estimate and math.isfinite(estimate.height) else 0.0,
            "readings": self._readings(estimate) if estimate else [],
        }

    def _readings(self, estimate: Estimate) -> list[dict[str, Any]]:
        """Each anchor's latest. Arrival times are given as differences in metres."""
        found = {}
        for scan in list(self._scans.get(estimate.target, ())):
            kind, values, references = scan.kind, scan.values, scan.references or [None] * len(scan)
            if abs(estimate.time - scan.time) > _ROUND_SECONDS or not len(scan):
                continue
            if kind is Kind.TOA:
                kind, references = Kind.TDOA, scan.anchors[:1] * len(scan)
                values = (values - values[0]) * self._about.signal_speed
            for anchor, other, value in zip(scan.anchors, references, values.tolist(), strict=True):
                if anchor != other and math.isfinite(value):
                    told = {"anchor": anchor, "reference": other, "value": value}
                    found[anchor, kind] = {"kind": kind.value, **told}
        return list(found.values())


def _make_room(by_target: dict[str, Any]) -> None:
    if len(by_target) >= MOST_TARGETS:
        del by_target[next(iter(by_target))]


def _zone(zone: Zone) -> dict[str, Any]:
    rings = [ring for one in zone.polygons for ring in (one.exterior, *one.interiors)]
    return {
        "name": zone.name,
        "rings": [list(ring.coords) for ring in rings],
        "around": zone.around or None,
        "radius": zone.radius if zone.around else None,
        "z_min": zone.z_min if math.isfinite(zone.z_min) else None,
        "z_max": zone.z_max if math.isfinite(zone.z_max) else None,
    }
