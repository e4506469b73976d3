"""The selector, stepped by a source's clock."""

from __future__ import annotations

import math
from dataclasses import replace

from ..core.cluster import Cluster
from ..core.estimate import Estimate
from ..core.network import Network
from ..core.scan import Scan
from ..evaluation.recorded import usual_period
from ..models.floor_plan import FloorPlan
from ..selection.selector import Selector
from ..selection.settings import SelectorSettings

_LISTENING, _FEWEST_SCANS = 3.0, 20  # seconds and scans from which the period is learned
_LEAST_PERIOD = 0.02


class Waking:
    """With no `period` in the settings, all anchors stay awake until the readings have shown it."""

    def __init__(self, settings: SelectorSettings, seed: int, floor_plan: FloorPlan | None) -> None:
        self._settings, self._seed, self._floor_plan = settings, seed, floor_plan
        self._selector: Selector | None = None
        self._first: list[Scan] = []
        self._chosen_at = -math.inf

    def note_scans(self, scans: list[Scan]) -> None:
        """Learn who answered."""
        for scan in scans if self._selector else ():
            assert self._selector is not None
            self._selector.note_scan(scan)
        if self._settings.period is None:
            first = self._first = self._first + scans
            if len(first) >= _FEWEST_SCANS and abs(first[-1].time - first[0].time) > _LISTENING:
                period, self._first = max(usual_period(first), _LEAST_PERIOD), []
                self._settings = replace(self._settings, period=period)

    def note_estimates(self, estimates: list[Estimate]) -> None:
        """Learn where the targets are."""
        if self._selector:
            self._selector.note_estimates(estimates)

    def cluster(self, time: float, network: Network) -> Cluster | None:
        """The next one, if a period has gone by."""
        period = self._settings.period
        if (
            period is None
            or not math.isfinite(time)
            or abs(time - self._chosen_at) < 0.999 * period
        ):
            return None
        if self._selector is None or self._selector.network is not network:
            self._selector = Selector(network, self._settings, self._seed, self._floor_plan)
        self._chosen_at = time
        return self._selector.choose(time)
