"""Scans in, estimates out."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..core.calibration import Calibration
from ..core.errors import InputError
from ..core.estimate import Estimate, Sketch, Status
from ..core.finding import Finding
from ..core.motion import Hint, Motion
from ..core.network import Network
from ..core.pieces import Pieces, Work
from ..core.scan import Scan
from ..core.seeds import generator
from ..core.settings import refuse_unknown
from ..core.tags import NO_TAGS, Tags
from ..kernels.records import is_finite
from ..models.evidence import Area, Evidence, Walls
from ..models.floor_plan import FloorPlan
from ..odometry.inputs import Inputs
from ..site.memory import recall, remembered
from ..site.site import Site
from ..site.taught import Taught
from ..trackers import DEFAULT_TRACKER, tracker_type
from ..trackers.base import Assignment, Shelve
from .backlog import Backlog
from .carriers import Carriers
from .screening import screen
from .settings import PipelineSettings
from .target_state import TargetState
from .timing import Clocks, Sorter

_log = logging.getLogger(__name__)
_MOST_ENDINGS = 20  # tracks that are over, and wait to be smoothed
_SAVED_YAW_VARIANCE = 0.3**2  # rad²; a pose with a vaguer heading is not worth saving
_PARKING_STDS = (0.08, 0.05)  # m and rad, by which a parked robot may differ after a restart


class Pipeline:
    """Screens and orders scans, and runs one tracker per target.

    `dropped` counts the readings that were left out, by cause, and `events` counts what else
    went wrong. With `smoothing`, call `take_smoothed` now and then, and once after `finish`.
    """

    def __init__(
        self,
        network: Network,
        tracker: str = DEFAULT_TRACKER,
        settings: Mapping[str, Any] | None = None,
        *,
        seed: int = 0,
        smoothing: bool = False,
        calibration: Calibration | None = None,
        shelve: Shelve | None = None,
        floor_plan: FloorPlan | None = None,
        tags: Tags = NO_TAGS,
    ) -> None:
        values = dict(settings or {})
        self.tracker_type = tracker_type(tracker)
        refuse_unknown(values, self.tracker_type.settings_type, PipelineSettings)
        # `adaptive` goes on estimating the noise, which it splits into white and correlated parts.
        if calibration and tracker != DEFAULT_TRACKER and values.get("noise_std") in (None, "auto"):
            values["noise_std"] = calibration.noise_std
        self.tracker_settings = self.tracker_type.settings_type.pick(values)
        self.settings = PipelineSettings.pick(values)
        if calibration:
            calibration.check_against(network)
        if smoothing:
            self.tracker_type.load_smoother()
        self.network, self._tracker, self._shelve = network, tracker, shelve
        self.readings = 0
        self.dropped: Counter[str] = Counter()
        self.events: Counter[str] = Counter()
        self._seed, self._smoothing, self.calibration = seed, smoothing, calibration
        self._may_smooth = smoothing or tracker != DEFAULT_TRACKER  # a paper's may do so anyway
        self._clocks = Clocks(self.dropped)
        self._sorter = Sorter(self.settings.reorder_window, self._clocks.on_site)
        self._overdue: set[str] = set()
        self._targets: dict[str, TargetState] = {}
        self.tags = tags
        carriers = Carriers(tags, self.tracker_settings, self._targets)
        self._carriers = carriers if carriers.levers else None
        area = self.tracker_settings.area
        taught = None
        if calibration and calibration.maps and self.tracker_type.takes_map:
            self.calibration = calibration.without_biases()
            taught = Taught(self.calibration, network)
        elif calibration and calibration.maps:
            _log.warning("%s does not use the calibration's error maps; adaptive does", tracker)
        self.site = Site(Area(area) if area else Evidence(), taught)
        self.floor_plan: FloorPlan | None = None
        if floor_plan:
            self.use_map(floor_plan)
        self._inputs: dict[str, Inputs] = {}
        self.poses: dict[str, Hint] = {}  # saved ones, which wait for their odometry
        self._negatives: set[float] | None = set() if tracker == DEFAULT_TRACKER else None
        self._smoothed = Backlog()
        self._endings: Pieces[Estimate] = Pieces(_MOST_ENDINGS)
        self._swept_at = -math.inf

    def use_map(self, floor_plan: FloorPlan) -> None:
        """Use this map from now on. The tracks go on."""
        if not self.tracker_type.takes_map:
            raise InputError(f"{self._tracker} takes no map; use adaptive")
        own = [self.tags.settings_for(tag, self.tracker_settings) for tag in self.tags.mounts]
        is_known = all(one.target_height is not None for one in own or [self.tracker_settings])
        self.floor_plan = floor_plan
        self.site.census.use_walls(Walls(floor_plan, self.network, is_known, self.site.area))

    @property
    def time(self) -> float:
        """The newest time in the data. If the tags' clocks differ, it is on the last one's."""
        return self._clocks.newest

    def own_time(self, target: str, time: float) -> float:
        """A time on the clock of `time`, on that of a target."""
        return self._clocks.own_time(target, time)

    @property
    def interval(self) -> float:
        """The usual time between scans, and 0 until that is known."""
        return 0.0 if math.isinf(self._clocks.interval) else self._clocks.interval

    @property
    def counts(self) -> Counter[str]:
        """The readings, the dropped ones by cause, and the events, in one table."""
        dropped = {f"dropped: {cause}": count for cause, count in self.dropped.items()}
        return +Counter({"readings": self.readings, **dropped, **self.events})

    @property
    def findings(self) -> list[Finding]:
        """What is or was wrong with the site, by the evidence of all targets; the gravest first."""
        return self.pooled_findings(with_past=True)

    def pooled_findings(self, with_past: bool) -> list[Finding]:
        """Without the past, only those that the present targets have now."""
        current = {target: state.findings() for target, state in self._targets.items()}
        found, network = self.site.findings(current, with_past), self.network
        retired = network.row_of.keys() - network.usable.keys()
        return [one for one in found if retired.isdisjoint(one.anchors)]

    def remembered(self) -> dict[str, Any]:
        """What has been learned of the site, as plain data."""
        poses = {target: list(one[1:6]) for target, one in self.poses.items()}
        for target, inputs in self._inputs.items():
            one = (
                self.locate(target, inputs.trail.end + inputs.ahead)
                if inputs.odometer and inputs.trail
                else None
            )
            if one and one.yaw_variance < _SAVED_YAW_VARIANCE and one.status is not Status.LOST:
                poses[target] = [*one.position.tolist(), one.yaw, one.spread**2, one.yaw_variance]
        return {**remembered(self.site, self.network, self.calibration), "poses": poses}

    def recall(self, data: dict[str, Any]) -> None:
        """Start from that, before the first scan. Raise InputError if it is of another site."""
        recall(data, self.site, self.network, self.calibration)
        for target, (x, y, yaw, variance, yaw_variance) in data.get("poses", {}).items():
            variances = variance + _PARKING_STDS[0] ** 2, max(yaw_variance, _PARKING_STDS[1] ** 2)
            self.poses[target] = Hint(math.nan, x, y, yaw, *variances, is_saved=True)

    def is_resumed(self, target: str) -> bool:
        """Whether its heading is a saved one, which no drive has tested yet."""
        return target in self._inputs and self._inputs[target].is_resumed

    def push(self, scan: Scan | Motion) -> list[Estimate]:
        """Take a scan or a motion sensor's sample, and return the estimates that it leads to."""
        if not isinstance(scan, Scan):
            return self._push_motion(scan)
        self.readings += len(scan.anchors)
        if scan.kind not in self.tracker_type.kinds and not self.tracker_type.takes(scan.kind):
            self.dropped[f"{scan.kind.value} is not for this tracker"] += len(scan)
            return []
        usable = screen(scan, self.network, self.dropped, self._negatives)
        if usable is None:
            return []
        if self.calibration:
            usable = self.calibration.apply(usable)
        scans = self._clocks.push(usable)
        return self._route(self._sorter.push(scans) if self._sorter.window else scans)

    def _push_motion(self, sample: Motion) -> list[Estimate]:
        target = self.tags.target_of(sample.target)
        if not self.tracker_type.takes_motion:
            self.dropped["odometry and IMU are not for this tracker"] += 1
            return []
        inputs = self._inputs.get(target) or self._inputs_of(target)
        if inputs.ahead:
            sample = sample._replace(time=sample.time - inputs.ahead)
        if self.poses and (saved := self.poses.pop(target, None)):
            inputs.hint = inputs.hint or saved._replace(time=sample.time)
        trail = inputs.trail
        continues = trail is not None and sample.time - trail.end <= trail.patience
        if cause := inputs.add(sample):
            self.dropped[f"odometry or IMU {cause}"] += 1
            return []
        if not (continues and trail and trail.end == sample.time):
            return []
        tags, estimates = self.tags.on(target), []
        if self._clocks.held:
            held = self._clocks.confirm(sample.time + self._clocks.lag(tags[0]))
            estimates = self._route(self._sorter.push(held))
        for tag in tags:
            state = self._targets.get(tag)
            if state is not None and state.is_silent(sample.time):
                estimates += self._guarded(tag, None, sample.time, is_carried=True)
        return estimates

    def _inputs_of(self, target: str) -> Inputs:
        if target not in self._inputs and len(self._inputs) > 2 * self.settings.max_targets:
            kept = map(self.tags.target_of, self._targets)
            self._inputs = {name: self._inputs[name] for name in kept}
        return self._inputs.setdefault(target, Inputs())

    def hint(self, target: str, hint: Hint) -> None:
        """Say roughly where a target with a motion sensor is. The readings may overrule it."""
        inputs = self._inputs_of(target)
        inputs.hint = hint._replace(time=hint.time - inputs.ahead)

    def flush(self) -> list[Estimate]:
        """Stop waiting: use the scans that are held back for sorting or grouping."""
        held = self._sorter.push(self._clocks.confirm(math.inf))
        estimates = self._route(held + self._sorter.due(math.inf))
        for target in list(self._targets):
            estimates += self._guarded(target, None, math.inf)
        return estimates

    def finish(self) -> list[Estimate]:
        """End every track, and return the last estimates."""
        estimates = self.flush()
        for target in list(self._targets):
            self._close(target)
        for some in self._endings.rest():
            self._smoothed.extend(some)
        return estimates

    def track(self, scans: Iterable[Scan | Motion]) -> Iterator[Estimate]:
        """Run through all `scans`. With `smoothing`, the estimates are the smoothed ones."""
        for scan in scans:
            live, smoothed = self.push(scan), self.take_smoothed()
            yield from smoothed if self._smoothing else live
        live, smoothed = self.finish(), self.take_smoothed()
        yield from smoothed if self._smoothing else live

    def take_smoothed(self) -> list[Estimate]:
        """The smoothed estimates that have settled since the last call."""
        found = self._smoothed.take() if self._may_smooth else []
        return self._carriers.smoothed(found, self._targets) if self._carriers else found

    def predict(self, time: float, silent_for: float = 0.0) -> list[Estimate]:
        """Predictions for `time`, of the targets that have been silent for at least so long."""
        states = [(state, self.own_time(target, time)) for target, state in self._targets.items()]
        found = [
            estimate
            for state, now in states
            if now - state.time >= silent_for and now - state.heard_at <= self.settings.timeout
            for estimate in state.predict(now)
        ]
        return self._carriers.predicted(found) if self._carriers else found

    def follows(self, target: str, time: float) -> bool:
        """Whether its track has not yet timed out at `time`."""
        states = ((tag, self._targets.get(tag)) for tag in self.tags.on(target))
        timeout = self.settings.timeout
        return any(s and abs(self.own_time(tag, time) - s.heard_at) <= timeout for tag, s in states)

    def locate(self, target: str, time: float) -> Estimate | None:
        """A target with a motion sensor at the time of a sample, even if a scan is later."""
        time -= self._inputs[target].ahead if target in self._inputs else 0.0
        if self._carriers and self.tags.on(target)[0] in self._carriers.levers:
            return self._carriers.locate(target, time)
        state = self._targets.get(target)
        return next(iter(state.locate(time)), None) if state else None

    def carried(self, tag: str) -> Estimate | None:
        """The last estimate of a tag itself, where `push` gives those of its body."""
        return self._carriers.latest.get(tag) if self._carriers else None

    def sketches(self) -> list[Sketch]:
        """What all trackers have to show of their workings."""
        return [sketch for state in self._targets.values() for sketch in state.tracker.sketches()]

    def _route(self, scans: Iterable[Scan]) -> list[Estimate]:
        estimates = []
        for scan in scans:
            if abs((now := self._clocks.on_site(scan)) - self._swept_at) >= 1.0:
                estimates += self._sweep(now)
            target, time = scan.target, scan.time
            state = self._targets.get(target)
            if state is None or time < state.time or time - state.heard_at > self.settings.timeout:
                estimates += self._make_ready(state, scan)
            estimates += self._guarded(target, scan, time)
        if self._endings.jobs:
            self._smoothed.extend(self._endings.do_one())
        return estimates

    def _make_ready(self, state: TargetState | None, scan: Scan) -> list[Estimate]:
        """End a track that this scan cannot continue, and begin one if there is none."""
        estimates = []
        if state is not None and state.has_jumped_back(scan):
            self.events["time jumped back"] += 1
            self._close(scan.target)
            self._clocks.set_back(scan)
        elif state is not None and scan.time - state.heard_at > self.settings.timeout:
            estimates = self._time_out(scan.target)
        if scan.target not in self._targets:
            self._open(scan.target)
        return estimates

    def _sweep(self, site_time: float) -> list[Estimate]:
        """A track times out at the second sweep, as a tag's lag shows only with its next scan."""
        self._swept_at, overdue, self._overdue = site_time, self._overdue, set()
        estimates = []
        for target, state in list(self._targets.items()):
            now = site_time - self._clocks.lag(target)
            estimates += self._guarded(target, None, now)
            if now - state.heard_at > self.settings.timeout and target in self._targets:
                if target in overdue:
                    estimates += self._time_out(target)
                    self._clocks.forget(target)
                else:
                    self._overdue.add(target)
        return estimates

    def _time_out(self, target: str) -> list[Estimate]:
        estimates = self._guarded(target, None, math.inf)
        self.events["timed out"] += 1
        if target in self._targets:
            self._close(target)
        return estimates

    def _guarded(
        self, target: str, scan: Scan | None, now: float, is_carried: bool = False
    ) -> list[Estimate]:
        """Step one target. A filter that breaks down is counted, and a new one gets the scan."""
        state = self._targets[target]
        try:
            if scan is not None:
                estimates = state.push(scan)
            else:
                estimates = state.carry(now) if is_carried else state.flush(now)
            for estimate in estimates:
                if not is_finite(estimate.time, estimate.state, estimate.covariance):
                    raise FloatingPointError("the estimate is not finite")
            if self._may_smooth and (scan is not None or estimates):
                self._smoothed.extend(state.tracker.smoothed(final=False))
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            _log.debug("restarting the track of %r: %s", target, error)
            self.events["filter restarted"] += 1
            self._close(target)
            if scan is not None and state.scans > 1:
                self._open(target)
                return self._guarded(target, scan, now)
            self.dropped["numerical failure"] += len(scan or ())
            return []
        return self._carriers.live(estimates) if self._carriers else estimates

    def _open(self, target: str) -> None:
        if len(self._targets) >= self.settings.max_targets:
            self.events["displaced by a new target"] += 1
            self._close(youngest := min(self._targets, key=lambda name: self._targets[name].scans))
            self._clocks.forget(youngest)
        rng = generator(self._seed, "tracker", target)
        job = Assignment(
            self.network,
            rng,
            target,
            self._smoothing,
            self.events,
            self.site,
            self._inputs_of(self.tags.target_of(target)),
            self._shelve,
            self.tags.is_on_a_body(target),
        )
        tracker = self.tracker_type(job, self.tags.settings_for(target, self.tracker_settings))
        self._targets[target] = TargetState(tracker, self.settings, self.dropped)

    def _close(self, target: str) -> None:
        state = self._targets.pop(target)
        self._endings.add(self._ending(state))
        for finding in state.findings():
            self.site.faults.record(target, finding)
        self.site.faults.vote(target, {})

    def _ending(self, state: TargetState) -> Work[Estimate]:
        """What is left to smooth of a track, also of one whose filter has broken down."""
        try:
            for some in state.tracker.last_smoothed():
                yield [one for one in some if one.is_finite]
        except (ArithmeticError, np.linalg.LinAlgError):
            self.events["a track's end left unsmoothed"] += 1
