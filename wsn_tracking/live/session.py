"""A pipeline that lives on: through silences, changes of the anchors, and restarts."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.calibration import Calibration
from ..core.errors import InputError
from ..core.estimate import Estimate, Status
from ..core.finding import Fault, Finding
from ..core.motion import Motion
from ..core.network import GrowingNetwork, Network
from ..core.scan import Scan
from ..core.tags import NO_TAGS, Tags
from ..io.ids import listed
from ..io.state import StateFile
from ..models.floor_plan import FloorPlan
from ..pipeline.health import AnchorWatch
from ..pipeline.pipeline import Pipeline
from ..pipeline.settings import PipelineSettings
from ..trackers import tracker_type
from ..zones.watch import Crossing, ZoneWatch
from ..zones.zone import Zone
from .guard import Guard, Rate

TICK = 0.2  # seconds between two calls of `tick`
MOST_WAITING = 1000  # scans
MOST_NAMED = 20
_LONGEST_PAUSE, _PAUSE_MEMORY = 5.0, 0.95  # seconds; and from scan to scan
_MISSED_SCANS = 2.5  # after which a target counts as silent
_MOTION_FAULTS = (Fault.RESET, Fault.SLIP, Fault.CARRIED)


@dataclass
class Setup:
    """`settings` are the tracker's and the pipeline's. Predictions begin `coast_after` a scan."""

    tracker: str
    settings: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    smoothing: bool = False
    calibration: Calibration | None = None
    floor_plan: FloorPlan | None = None
    tags: Tags = NO_TAGS
    zones: Sequence[Zone] = ()
    state: Path | None = None
    coast_after: float = 1.0


class Output:
    """Where a session's results go."""

    def tracked(self, estimates: list[Estimate], times: list[float]) -> None:
        """New estimates. `times` are those of the scans that led to none."""

    def smoothed(self, estimates: list[Estimate]) -> None:
        """Smoothed ones that have settled."""

    def crossed(self, crossings: list[Crossing]) -> None:
        """Zone events."""

    def ended(self, target: str) -> None:
        """Nothing more will come of this target, unless it is heard again."""


class Session:
    """`clock` runs as fast as the stamps do, though it may be another machine's."""

    def __init__(
        self, setup: Setup, output: Output, guard: Guard, clock: Callable[[], float]
    ) -> None:
        self.setup, self._output, self._guard, self._clock = setup, output, guard, clock
        tracker = tracker_type(setup.tracker)
        if setup.state and not tracker.takes_state:
            raise InputError(f"{setup.tracker} has no state to keep; use adaptive")
        self._state = StateFile(setup.state) if setup.state else None
        timeout = PipelineSettings.pick(setup.settings).timeout
        self._zones = ZoneWatch(setup.zones, timeout) if setup.zones else None
        self.pipeline: Pipeline | None = None
        self.anchors: Network | None = None  # as they were last given
        self.latest: dict[str, Estimate] = {}
        self.waiting: deque[Scan] = deque(maxlen=MOST_WAITING)
        self._rate, self._unknown = Rate(), dict[str, float]()
        self._arrived_at, self._usual_pause, self._clock_at_arrival = time.monotonic(), 0.0, 0.0

    def use_anchors(self, network: Network) -> None:
        """The tracks go on if they can."""
        before, self.anchors, pipeline = self.anchors, network, self.pipeline
        if pipeline is not None and before is not None:
            if network.same_as(before):
                return
            can_change = pipeline.tracker_type.takes_new_anchors
            if not (is_extension := can_change and network.extends(before)):
                self.work()
                self._give(pipeline.flush())
            if is_extension or (can_change and self._site.is_much_like(network)):
                self._site.take_in(network)
                return
            self._guard.troubles["anchors changed"] += 1
        self.restart()

    def restart(self) -> None:
        """End the tracks, and begin anew with the `setup` as it is now."""
        setup = self.setup
        if self.pipeline is not None:
            self._save()
            self._give(self.pipeline.finish())
        if self.anchors is None:
            return
        self._site: GrowingNetwork = GrowingNetwork(self.anchors.ids, self.anchors.positions)
        self.pipeline = Pipeline(
            self._site,
            setup.tracker,
            setup.settings,
            seed=setup.seed,
            smoothing=setup.smoothing,
            calibration=setup.calibration,
            floor_plan=setup.floor_plan,
            tags=setup.tags,
        )
        if self._state:
            self._state.load(self.pipeline)
        self._watch = AnchorWatch(self._site, self.pipeline.tracker_settings.signal_speed)
        self._counted: Counter[str] = Counter()
        self.work()

    def use_map(self, floor_plan: FloorPlan) -> None:
        """The tracks go on."""
        self.setup.floor_plan = floor_plan
        if self.pipeline is not None:
            self.pipeline.use_map(floor_plan)

    def add(self, scan: Scan) -> None:
        """Take a scan, which waits for `work`."""
        now = time.monotonic()
        if self._rate.count or self.latest:
            pause = min(now - self._arrived_at, _LONGEST_PAUSE)
            self._usual_pause = max(_PAUSE_MEMORY * self._usual_pause, pause)
        self._arrived_at = now
        self._rate.count += 1
        if len(self.waiting) == MOST_WAITING:
            self.work()
            self._guard.troubles["dropped: no anchors yet"] += bool(self.waiting)
        self.waiting.append(scan)

    def work(self) -> None:
        """Track the waiting scans. They go through each stage together, which is quicker."""
        pipeline = self.pipeline
        if pipeline is None or not self.waiting:
            return
        self._clock_at_arrival, unknown = self._clock(), pipeline.dropped["unknown anchor"]
        scans = list(self.waiting)
        self.waiting.clear()
        answers = [(scan, self._guard(pipeline.push, scan)) for scan in scans]
        estimates = [one for _, some in answers for one in some or ()]
        self._give(estimates, [scan.time for scan, some in answers if some == []])
        calibration = self.setup.calibration
        for scan in (scan for scan, some in answers if some is not None):
            scan = calibration.apply(scan) if calibration else scan
            if scan.time <= pipeline.own_time(scan.target, pipeline.time):
                self._watch.note(
                    scan, pipeline.carried(scan.target) or self.latest.get(scan.target)
                )
        if pipeline.dropped["unknown anchor"] > unknown:
            names = {name for scan in scans for name in scan.heard_by()} - self._site.usable.keys()
            self._unknown.update(dict.fromkeys(sorted(names), time.monotonic()))
            self._unknown = dict(list(self._unknown.items())[-MOST_NAMED:])

    def move(self, sample: Motion) -> None:
        """Take a sample of odometry or of an IMU."""
        if self.pipeline is not None and (estimates := self.pipeline.push(sample)):
            self._give(estimates)

    def _give(
        self, estimates: list[Estimate], times: Sequence[float] = (), are_guesses: bool = False
    ) -> None:
        assert self.pipeline is not None
        if zones := self._zones:
            estimates = (
                list(map(zones.labelled, estimates)) if are_guesses else zones.note(estimates)
            )
        for estimate in estimates:
            self.latest[estimate.target] = estimate
        if estimates or times:
            self._output.tracked(estimates, list(times))
        if zones and (crossings := zones.take_crossings()):
            self._output.crossed(crossings)
        if smoothed := self.pipeline.take_smoothed():
            self._output.smoothed(smoothed)

    def tick(self, predicts: bool = True) -> None:
        """Predict for the silent targets, forget the lost ones, and save the state if it is due."""
        pipeline, latest = self.pipeline, self.latest
        if pipeline is None or not pipeline.readings:
            return
        if self._state and self._state.is_due:
            self._save()
        now, patience = pipeline.time, _MISSED_SCANS * pipeline.interval
        if self.silence > 2 * max(TICK, self._usual_pause):
            self._give(pipeline.flush())
            now = pipeline.time + max(self._clock() - self._clock_at_arrival, 0.0)
        for target, estimate in list(latest.items()):
            age = abs((then := pipeline.own_time(target, now)) - estimate.time)
            is_over = age > pipeline.settings.lost_after + patience
            is_over = is_over and not pipeline.follows(target, now)
            if is_over or len(latest) > 2 * pipeline.settings.max_targets:
                del latest[target]
                if self._zones:
                    self._zones.forget(target, then)
                self._output.ended(target)
        found = pipeline.predict(now, max(self.setup.coast_after, patience)) if predicts else []
        found = [e for e in found if e.target not in latest or e.time > latest[e.target].time]
        self._give([one for one in found if one.is_finite], are_guesses=True)

    @property
    def silence(self) -> float:
        """The seconds since the last scan came, or since the start."""
        return time.monotonic() - self._arrived_at

    def _save(self) -> None:
        if self._state and self.pipeline:
            self._guard(self._state.save, self.pipeline)

    def close(self) -> None:
        """Use what is still held back, and save the state."""
        self.work()
        if self.pipeline is not None:
            self._guard(self._give, self.pipeline.flush())
        self._save()
        if self._state:
            self._state.close()

    def present_findings(self) -> list[Finding]:
        """A slip is soon over, so a robot's faults that have just ended are among them."""
        if (pipeline := self.pipeline) is None:
            return []
        since = pipeline.time - pipeline.settings.lost_after
        found = pipeline.pooled_findings(with_past=False)
        return [one for one in found if one.kind not in _MOTION_FAULTS or (one.until or 0) > since]

    def health(self) -> tuple[list[str], Mapping[str, object]]:
        """What is wrong just now, and values to show. It also brings `troubles` up to date."""
        values: dict[str, object] = {"scans per second": self._rate.take()}
        values["targets"] = len(self.latest)
        if (pipeline := self.pipeline) is None:
            return ["waiting for the anchors"], values
        counts, patience = pipeline.counts, pipeline.settings.lost_after
        values["readings"] = counts.pop("readings", 0)
        self._guard.troubles.update(counts - self._counted)
        self._counted, findings = counts, self.present_findings()[:MOST_NAMED]
        for finding in findings:
            values[" ".join(["finding:", finding.kind.value, *finding.anchors])] = finding
        named = [name for one in findings if one.kind is not Fault.SILENT for name in one.anchors]
        self._watch.faulty = named
        lists = {
            "silent anchors": self._watch.silent(),
            "inconsistent anchors": named or self._watch.inconsistent(),
            "lost tracks": [name for name, one in self.latest.items() if one.status is Status.LOST],
        }
        values.update({title: ", ".join(names[:MOST_NAMED]) for title, names in lists.items()})
        problems = [finding.symptom for finding in findings[:3]]
        problems += [f"{len(names)} {title}" for title, names in lists.items() if names]
        if strangers := [n for n, at in self._unknown.items() if time.monotonic() - at < patience]:
            problems.append(f"readings name {listed(strangers)}, which the anchors lack")
        return problems + ["no measurements"] * (self.silence > patience), values
