"""Scoring trackers from what passes on a live graph."""

from __future__ import annotations

import math
from array import array
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from ..core.estimate import Estimate
from ..core.network import Network
from ..core.scan import Scan
from ..core.track import TrackLog
from ..simulation.world import World
from .readings import ReadingLog
from .result import Result
from .runs import score_against
from .trial import Outcome

_MOST_ESTIMATES = 300_000
_RECENT = 200


class LiveScorer:
    """Collects truth, scans and estimates. Once `is_full`, its owner starts a new one."""

    def __init__(self, labels: Sequence[str], network: Network) -> None:
        self.network = network
        self._scans: list[Scan] = []
        self._readings = ReadingLog()
        self.outcomes = {
            label: Outcome(label, network, scans=self._scans, readings=self._readings)
            for label in labels
        }
        self.estimates: dict[str, list[Estimate]] = {label: [] for label in labels}
        self._truth = TrackLog()
        self._recent: dict[str, deque[Estimate]] = defaultdict(lambda: deque(maxlen=_RECENT))
        self._times: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._held = 0

    @property
    def is_full(self) -> bool:
        """Whether it holds as much as it may."""
        return self._held > _MOST_ESTIMATES

    def note_anchors(self, network: Network) -> None:
        """Take a network that extends the one so far."""
        self.network = network
        for outcome in self.outcomes.values():
            outcome.network = network

    def note_truth(self, states: list[Estimate]) -> None:
        """Take true states."""
        self._held += len(states)
        self._truth.extend(states)
        for state in states:
            self._recent[state.target].append(state)

    def note_scan(self, scan: Scan) -> None:
        """Take a scan."""
        self._held += 1
        self._times[scan.target].append(scan.time)
        self._scans.append(scan)
        self._readings.add(scan, self.network)
        for outcome in self.outcomes.values():
            outcome.counts["readings"] += len(scan)

    def note_estimates(self, label: str, estimates: list[Estimate]) -> None:
        """Take a tracker's estimates."""
        self._held += len(estimates)
        self.outcomes[label].live.extend(estimates)
        self.estimates[label] += estimates

    def error(self, estimate: Estimate) -> float:
        """How far `estimate` is from its target, or from the nearest one; NaN if not known yet."""
        targets = [estimate.target] if estimate.target in self._recent else list(self._recent)[:50]
        gaps = []
        for states in (self._recent[target] for target in targets):
            if states[0].time <= estimate.time <= states[-1].time:
                times, positions = [s.time for s in states], np.array([s.position for s in states])
                gaps.append(
                    math.dist(
                        estimate.position,
                        [np.interp(estimate.time, times, axis) for axis in positions.T],
                    )
                )
        return min(gaps, default=math.nan)

    def results(self, settle: float, world: World | None) -> list[Result]:
        """Each tracker's result so far."""
        truth = self._truth.tracks()
        if world is not None and truth and set(truth) <= set(world.courses):
            return [score_against(world, outcome, truth) for outcome in self.outcomes.values()]
        times = {target: np.unique(found) for target, found in self._times.items()}
        return [Result.recorded(one, truth, times, settle) for one in self.outcomes.values()]
