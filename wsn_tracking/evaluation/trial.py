"""One tracker on one stream, with the selector in the loop if there is one."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.cluster import Cluster
from ..core.estimate import Estimate, Sketch
from ..core.finding import Finding
from ..core.motion import Motion
from ..core.network import Network
from ..core.scan import Scan
from ..core.site import SiteSettings
from ..core.tags import NO_TAGS, Tags
from ..core.track import Track, TrackLog
from ..models.floor_plan import FloorPlan
from ..pipeline.pipeline import Pipeline
from ..selection.energy import Usage
from ..selection.selector import Selector
from .matching import match
from .readings import ReadingLog, Readings
from .scores import Errors, compare

_MOST_SKETCHES = 200
_CUTOFF = 0.07  # of the network's span, or of ten spacings if that is less


@dataclass
class Outcome:
    """What came of a trial. `readings` are kept for a report, and `scans` only of a simulation."""

    label: str
    network: Network
    settings: Mapping[str, Any] = field(default_factory=dict)
    live: TrackLog = field(default_factory=TrackLog)
    smoothed: TrackLog = field(default_factory=TrackLog)
    scans: list[Scan] = field(default_factory=list)
    readings: ReadingLog = field(default_factory=ReadingLog)
    sketches: list[Sketch] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    findings: list[Finding] = field(default_factory=list)
    usage: Usage | None = None
    floor_plan: FloorPlan | None = None
    tags: Tags = NO_TAGS

    def residuals(self, tracks: Mapping[str, Track]) -> list[Readings]:
        """The readings, with their residuals against these tracks."""
        site = SiteSettings.pick(self.settings)
        return list(self.readings.against(tracks, self.network, site, self.tags))

    def keep_sketches(self, sketches: Iterable[Sketch]) -> None:
        """Hold on to each new bubble, and to the latest of everything else."""
        bubbles = [sketch for sketch in self.sketches if sketch.layer == "bubble"]
        others = []
        for sketch in sketches:
            if sketch.layer != "bubble":
                others.append(sketch)
            elif len(bubbles) < _MOST_SKETCHES and not any(
                np.array_equal(sketch.points, b.points) for b in bubbles[-5:]
            ):
                bubbles.append(sketch)
        self.sketches = bubbles + (others or self.sketches[len(bubbles) :])

    def score(
        self,
        truth: Mapping[str, Track],
        times: Mapping[str, Floats],
        start: float,
        smoothed: bool = False,
    ) -> tuple[dict[str, Errors], dict[str, float]]:
        """Each true target's errors at its `times` from `start` on, and the figures of them all."""
        tracks = (self.smoothed if smoothed else self.live).tracks()
        figures = dict(self.usage.figures) if self.usage else {}
        if set(tracks) <= set(truth) or set(truth) < set(tracks) <= set(times):
            errors = {
                n: compare(t, truth[n], times[n]).between(start)
                for n, t in tracks.items()
                if n in truth
            }
        else:
            cutoff = _CUTOFF * min(self.network.span, 10 * self.network.spacing)
            every = np.unique(np.concatenate(list(times.values())))
            errors, matched = match(tracks, truth, every, cutoff, start)
            figures.update(matched)
        due = sum(
            int((~np.isnan(t.interpolate(times[n][times[n] >= start])[:, 0])).sum())
            for n, t in truth.items()
        )
        figures["unanswered"] = (
            1 - sum(len(e.times) for e in errors.values()) / due if due else math.nan
        )
        return errors, {**Errors.joined(list(errors.values())).figures, **figures}


class Trial:
    """Drives a pipeline and keeps its `outcome`. With `detail`, that has what a report draws.

    Unless it `is_scored`, that keeps only the first live estimates, to show that there were any.
    """

    def __init__(
        self,
        label: str,
        pipeline: Pipeline,
        selector: Selector | None,
        detail: bool,
        is_scored: bool = True,
    ) -> None:
        self.pipeline, self._selector, self._detail = pipeline, selector, detail
        self._keeps_tracks, self._has_estimates = detail or is_scored, False
        settings = {**pipeline.tracker_settings.plain(), **pipeline.settings.plain()}
        self.outcome = Outcome(label, pipeline.network, settings, floor_plan=pipeline.floor_plan)
        self.outcome.tags = pipeline.tags
        self.outcome.usage = Usage(selector.settings) if selector else None

    def cluster(self, time: float) -> Cluster | None:
        """The anchors to wake at `time`, or None for all."""
        if self._selector is None or self.outcome.usage is None:
            return None
        cluster = self._selector.choose(time)
        self.outcome.usage.wake(cluster)
        return cluster

    def push(self, scan: Scan) -> tuple[list[Estimate], list[Estimate]]:
        """Take a scan, and return the new live and smoothed estimates."""
        live = self.pipeline.push(scan)
        if self._selector is not None and self.outcome.usage is not None:
            self.outcome.usage.readings += len(scan)
            self._selector.note_scan(scan)
            self._selector.note_estimates(live)
        if self._detail:
            self.outcome.readings.add(scan, self.outcome.network, self.pipeline.calibration)
        return self._record(live)

    def finish(self) -> tuple[list[Estimate], list[Estimate]]:
        """End the trial, and return the last live and smoothed estimates."""
        if self._detail:
            self.outcome.keep_sketches(self.pipeline.sketches())
        last = self._record(self.pipeline.finish())
        self.outcome.counts += self.pipeline.counts
        self.outcome.findings = self.pipeline.findings
        return last

    def _record(self, live: list[Estimate]) -> tuple[list[Estimate], list[Estimate]]:
        smoothed = self.pipeline.take_smoothed()
        if self._keeps_tracks or not self._has_estimates:
            self.outcome.live.extend(live)
            self._has_estimates = bool(self.outcome.live)
        if smoothed and self._keeps_tracks:
            self.outcome.smoothed.extend(smoothed)
            if self._detail:
                self.outcome.keep_sketches(self.pipeline.sketches())
        return live, smoothed

    def replay(
        self, scans: Iterable[Scan | Motion]
    ) -> Iterator[tuple[list[Estimate], list[Estimate]]]:
        """Run through a recording. With a selector, sleeping anchors are left unread."""
        period = self._selector.settings.period or 1.0 if self._selector else 0.0
        cluster = None
        for scan in scans:
            if not isinstance(scan, Scan):
                if live := self.pipeline.push(scan):
                    yield self._record(live)
                continue
            if self._selector and (cluster is None or scan.time >= cluster.time + 0.999 * period):
                cluster = self.cluster(scan.time)
            if cluster is not None:
                count, scan = len(scan), cluster.applied_to(scan)
                self.outcome.counts["not read: anchor asleep"] += count - len(scan)
            yield self.push(scan)
        yield self.finish()
