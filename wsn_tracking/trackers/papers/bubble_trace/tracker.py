"""Bubble Trace.

Chen, Zhong and He, "Bubble Trace: Mobile Target Tracking under Insufficient Anchor Coverage":
eq. 2 for fixes, section V for the bubbles between them, and section VII's three baselines. The
live estimate is the end of section V-E's real-time trace.

Departures: all points lie on one lattice, also those along a hyperbola. With noise a hyperbola
is a band. When no point is feasible, the bubble is closed and tracking starts anew. Dynamic
programming takes the place of Dijkstra's algorithm, and finds the same path. The method
`path_posterior` is ours: it weighs the vertices by Bayes' rule, not by eq. 4.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats, Indices
from ....core.estimate import Estimate, Sketch, Status
from ....core.scan import Kind, Scan
from ....core.settings import TINY, parameter
from ....core.site import SiteSettings
from ....models.hearing import Hearing
from ....models.paths import path_std, paths_of, without_impossible
from ...base import Tracker, position_only, random_walk
from . import graph
from .bounding import HALF_DIAGONAL, Bounder, Evidence
from .bubble import Level, form_bubble, spread_about, trace
from .patch import Patch

_USUAL_SPEED = 3.0
_USUAL_PATH_STD = 0.2
_CELLS_PER_STEP = 8
_LONGEST_REACH = 100  # cells
_MOST_HELD_CELLS = 5_000_000
_MOST_SKETCHED = 4000


@dataclass(frozen=True)
class BubbleTraceSettings(SiteSettings):
    """The parameters of `bubble_trace`."""

    method: str = parameter(
        "path_matching",
        "How the smoothed trace is drawn: the paper's way, ours, or one of its three baselines.",
        choices=(
            "path_matching",
            "path_posterior",
            "individual_estimate",
            "modified_centroid",
            "direct_connecting",
        ),
    )
    spacing: float | None = parameter(
        None,
        "Distance between sample points; `auto` is an eighth of the longest step.",
        "m",
        low=TINY,
    )
    longest_bubble: int = parameter(
        300, "Periods after which a bubble closes without a fix.", low=2
    )


class BubbleTrace(Tracker[BubbleTraceSettings]):
    """Bounds the target between rare fixes, and finds the likeliest path through the bounds."""

    settings_type = BubbleTraceSettings
    kinds = frozenset({Kind.TOA, Kind.TDOA})
    always_smooths = True

    def prepare(self) -> None:
        settings, span = self.settings, self.network.span
        self._speed = settings.max_speed or _USUAL_SPEED
        step = self._speed * settings.period / _CELLS_PER_STEP if settings.period else span / 150
        hearing = Hearing.of(
            self.network, self.height, settings.detection_min, settings.detection_max
        )
        area = self.network.surroundings(settings.area, settings.detection_max or span / 4)
        spacing = settings.spacing or max(step, min(span, hearing.possible) / 200)
        self._bounder = Bounder(hearing, spacing, _USUAL_PATH_STD, area)
        self._levels: list[Level] = []
        self._probabilities: Floats = np.empty(0)
        self._path_costs: Floats = np.empty(0)
        self._traced_until = -np.inf
        self._last: Estimate | None = None
        self._settled: list[Estimate] = []
        self._bubble: Indices = np.empty((0, 2), int)

    def update(self, scan: Scan) -> list[Estimate]:
        previous = self._levels[-1] if self._levels else None
        level = self._track_forward(self._evidence(scan), previous)
        self._extend_paths(previous if self._levels else None, level)
        self._levels.append(level)
        held = sum(len(one.cells) for one in self._levels if one.cells is not None)
        if (
            level.fix
            or len(self._levels) >= self.settings.longest_bubble
            or held > _MOST_HELD_CELLS
        ):
            self._close()
            self._levels = [level]
        if level.cells is None:
            return [replace(estimate, status=Status.LOST) for estimate in self.predict(scan.time)]
        end = level.cells[self._path_costs.argmin()]
        self._last = self._estimate(level, end * self._bounder.spacing, self._last)
        return [self._last]

    def _extend_paths(self, previous: Level | None, level: Level) -> None:
        """The real-time trace of section V-E: shortest paths under the forward probabilities."""
        if level.cells is None:
            return
        if previous is None or previous.cells is None or level.fix:
            self._probabilities = np.full(len(level.cells), 1 / len(level.cells))
            so_far: Floats = np.zeros(len(level.cells))
        else:
            self._probabilities = graph.pass_on(
                previous.cells, self._probabilities, level.cells, level.reach
            )
            so_far = graph.least_within(previous.cells, self._path_costs, level.cells, level.reach)
        self._path_costs = so_far + graph.vertex_weights(level.cells, self._probabilities)

    def _evidence(self, scan: Scan) -> Evidence:
        if self.settings.noise_std is not None:
            noise_std = path_std(scan.kind, self.settings.noise_std, self.settings.signal_speed)
            self._bounder = replace(self._bounder, noise_std=noise_std)
        if len(scan.heard_by()) < 2:
            return Evidence(scan, None)
        given = paths_of(scan, self.network, self.settings.signal_speed)
        paths = without_impossible(given, self.network, 6 * self._bounder.noise_std)
        if len(paths.rows) < len(given.rows):
            self.job.troubles["impossible difference"] += len(given.rows) - len(paths.rows)
        return Evidence(scan, paths if paths.constraints else None)

    def _track_forward(self, evidence: Evidence, previous: Level | None) -> Level:
        """Forward tracking (step 1): the reachable cells that fit. With none, the bubble ends."""
        bounder, reach, reachable = self._bounder, 0.0, None
        if previous is not None:
            elapsed = evidence.scan.time - previous.evidence.scan.time
            reach = round(self._speed * elapsed / bounder.spacing + 2 * HALF_DIAGONAL + 1e-3, 3)
            if reach > _LONGEST_REACH:
                self._end_stretch()
            elif previous.cells is not None:
                reachable = Patch.of(previous.cells).grown(reach)
        if reachable is None and not len(evidence.scan):
            return Level(evidence, reach, None)
        cells = bounder.feasible(evidence, reachable)
        if cells is not None and not len(cells):
            self.job.troubles["empty feasible set"] += 1
            cells = bounder.feasible(evidence, None) if len(evidence.scan) else None
            if cells is None or not len(cells):  # the scan contradicts itself, so leave it out
                evidence = Evidence(replace(evidence.scan.take(np.array([], int)), awake=()), None)
                cells = None if reachable is None else bounder.feasible(evidence, reachable)
            else:
                self._end_stretch()
        if cells is None or not len(cells):
            if reachable is not None:
                self._end_stretch()
            return Level(evidence, reach, None)
        return Level(evidence, reach, cells, bounder.fix(evidence, cells))

    def _end_stretch(self) -> None:
        self._close()
        self._levels = []

    def _close(self) -> None:
        """Track backward, form the bubble and draw its trace, since the last fix (steps 2 to 4)."""
        bubble = form_bubble(self._levels, self._bounder)
        if not bubble:
            return
        if len(bubble) > 2:
            cells = [level.cells for level in bubble if level.cells is not None]
            self._bubble = Patch.of(np.vstack(cells)).cells
        points = trace(self.settings.method, self._levels, bubble, self._bounder.spacing)
        estimate = None
        for level, point in zip(bubble, points, strict=True):
            estimate = self._estimate(level, point, estimate)
            if estimate.time > self._traced_until:
                self._settled.append(estimate)
        self._traced_until = bubble[-1].evidence.scan.time

    def _estimate(self, level: Level, point: Floats, before: Estimate | None) -> Estimate:
        assert level.cells is not None
        scan = level.evidence.scan
        point, cov = level.fix or (point, spread_about(point, level.cells, self._bounder.spacing))
        status = Status.TRACKING if level.fix else Status.DEGRADED if len(scan) else Status.COASTING
        estimate = position_only(scan.time, self.job.target, point, cov, self._speed, before)
        return replace(estimate, status=status, height=self.height)

    def predict(self, time: float) -> list[Estimate]:
        return [random_walk(self._last, time, self._speed)] if self._last else []

    def smoothed(self, final: bool) -> list[Estimate]:
        if final:
            self._end_stretch()
        settled, self._settled = self._settled, []
        return settled

    def sketches(self) -> list[Sketch]:
        layers = {
            "bubble": self._bubble,
            "particles": self._levels[-1].cells if self._levels else None,
        }
        return [
            Sketch(
                layer,
                self.job.target,
                cells[:: 1 + len(cells) // _MOST_SKETCHED] * self._bounder.spacing,
            )
            for layer, cells in layers.items()
            if cells is not None and len(cells)
        ]
