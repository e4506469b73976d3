"""Enter and leave events that allow for each estimate's stated error."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..core.estimate import Estimate, Status
from .zone import Zone

# How far beyond an edge a target must be, in stated errors: at once, or on average for a while.
_PLAIN, _LASTING, _WHILE = 2.5, 1.0, 8.0
_NARROW = 0.5  # of its depth: where that is less than the margin, it is the margin for entering
_SURE_YAW_VARIANCE = 1.0  # rad²
_OWN_TURN = 0.25  # seconds; a target that was heard so lately will soon check itself


class Crossing(NamedTuple):
    """`around` is the target that the zone moves with. With `is_lost`, the track has ended."""

    time: float
    target: str
    zone: str
    has_entered: bool
    around: str = ""
    is_lost: bool = False


@dataclass
class _Stay:
    """`lasting` is the recent mean of how far inside it is, in stated errors."""

    time: float
    lasting: float = 0.0
    is_inside: bool = False


@dataclass
class _Target:
    estimate: Estimate
    moves: list[Zone]
    stays: dict[Zone, _Stay] = field(default_factory=dict)
    names: tuple[str, ...] = ()


class ZoneWatch:
    """Between the margins on the two sides of an edge, a target stays what it was.

    Only readings and odometry move it. One that has not been heard for `timeout` has left.
    """

    def __init__(self, zones: Sequence[Zone], timeout: float) -> None:
        import shapely

        self._shapely, self._zones, self._timeout = shapely, zones, timeout
        self._fixed = [one for one in zones if not one.around]
        self._tree = shapely.STRtree([one.shape for one in self._fixed])
        self._centres: dict[Zone, dict[str, _Target]] = {one: {} for one in zones if one.around}
        self._targets: dict[str, _Target] = {}
        self._crossings: list[Crossing] = []

    def take_crossings(self) -> list[Crossing]:
        """Those since the last call."""
        found, self._crossings = self._crossings, []
        return found

    def note(self, estimates: Iterable[Estimate]) -> list[Estimate]:
        """Take estimates, and return them with their `zones`."""
        found = []
        for one in estimates:
            is_carried = one.yaw_variance < _SURE_YAW_VARIANCE
            if one.status is not Status.LOST and (one.status is not Status.COASTING or is_carried):
                self._move(one)
            found.append(self.labelled(one))
        return found

    def labelled(self, estimate: Estimate) -> Estimate:
        """With the zones that its target was last known to be in."""
        target = self._targets.get(estimate.target)
        return replace(estimate, zones=target.names) if target and target.names else estimate

    def forget(self, name: str, time: float) -> None:
        """The track has ended."""
        if target := self._targets.pop(name, None):
            self._crossings += [Crossing(time, name, one, False, "", True) for one in target.names]
            for zone in target.moves:
                del self._centres[zone][name]

    def _move(self, estimate: Estimate) -> None:
        name, time = estimate.target, estimate.time
        if (old := self._targets.get(name)) and abs(time - old.estimate.time) > self._timeout:
            self.forget(name, time)
        if (target := self._targets.get(name)) is None:
            moves = [zone for zone in self._centres if zone.is_around(name)]
            target = self._targets[name] = _Target(estimate, moves)
            for zone in moves:
                self._centres[zone][name] = target
        target.estimate = estimate
        if self._fixed:
            point = self._shapely.points(estimate.position)
            near = [self._fixed[row] for row in self._tree.query(point).tolist()]
            for zone in dict.fromkeys([*near, *(one for one in target.stays if not one.around)]):
                side = 1 if zone.shape.contains(point) else -1
                self._judge(target, zone, time, side * zone.edge.distance(point), estimate.spread)
        for zone in self._centres:
            self._judge_around(target, zone, time)
        for other in self._targets.values() if target.moves else ():
            if other.estimate.time < time - _OWN_TURN:
                for zone in target.moves:
                    self._judge_around(other, zone, time)

    def _judge_around(self, target: _Target, zone: Zone, time: float) -> None:
        """By the centre that it is most surely near."""
        if gaps := list(self._gaps(target, zone, time)):
            self._judge(target, zone, time, *max(gaps, key=lambda one: one[0] / one[1]))
        elif zone in target.stays:
            self._judge(target, zone, time, -math.inf, 1.0)

    def _gaps(self, target: _Target, zone: Zone, time: float) -> Iterator[tuple[float, float, str]]:
        place, variance = _place_at(target.estimate, time)
        for name, centre in self._centres[zone].items():
            if centre is not target and abs(time - centre.estimate.time) <= self._timeout:
                other, more = _place_at(centre.estimate, time)
                yield zone.radius - abs(place - other), math.sqrt(variance + more), name

    def _judge(
        self,
        target: _Target,
        zone: Zone,
        time: float,
        within: float,
        error: float,
        around: str = "",
    ) -> None:
        """`within` is its distance from the edge, and negative outside."""
        if (stay := target.stays.get(zone)) is None:
            if within < 0:
                return
            stay = target.stays[zone] = _Stay(time)
        score = within / max(error, 1e-9)
        if within > 0 and _NARROW * zone.depth < _PLAIN * error < _PLAIN * zone.depth * 2**0.5:
            score *= _PLAIN * error / max(_NARROW * zone.depth, _NARROW * error)
        score = min(score, _height_score(zone, target.estimate))
        share = -math.expm1(-min(abs(time - stay.time), _WHILE / 4) / _WHILE)
        stay.lasting += share * (min(max(score, -_PLAIN), _PLAIN) - stay.lasting)
        stay.time, way = time, -1 if stay.is_inside else 1
        if way * score >= _PLAIN or (way * stay.lasting >= _LASTING and way * score > 0):
            stay.is_inside, stay.lasting = not stay.is_inside, way * _LASTING
            self._rename(target, time, around)
        if not stay.is_inside and score <= -_PLAIN:
            del target.stays[zone]

    def _rename(self, target: _Target, time: float, around: str) -> None:
        """Zones that share a name are one."""
        inside = {zone for zone, stay in target.stays.items() if stay.is_inside}
        old = target.names
        target.names = new = tuple(dict.fromkeys(z.name for z in self._zones if z in inside))
        for name in set(old).symmetric_difference(new):
            self._crossings.append(
                Crossing(time, target.estimate.target, name, name in new, around)
            )


def _place_at(estimate: Estimate, time: float) -> tuple[complex, float]:
    """With its variance."""
    (x, y, vx, vy), entry, dt = (
        estimate.state.tolist(),
        estimate.covariance.item,
        time - estimate.time,
    )
    variance = entry(0) + entry(5) + (entry(10) + entry(15)) * dt * dt
    return complex(x + vx * dt, y + vy * dt), max(variance, 1e-18)


def _height_score(zone: Zone, estimate: Estimate) -> float:
    within = min(estimate.height - zone.z_min, zone.z_max - estimate.height)
    if estimate.height_variance > 0:
        return within / math.sqrt(estimate.height_variance)
    return -math.inf if within < 0 else math.inf
