"""The engine for path lengths, as a tracker."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...core.estimate import Estimate, Sketch
from ...core.finding import Fault, Finding
from ...core.scan import Kind, Scan
from ...core.site import SiteSettings
from ...models.paths import path_std
from ..base import Tracker
from .aiding.follower import AidedFollower
from .filter.belief import Belief
from .filter.constants import GAP
from .filter.readings import Reading, are_ranges, readings_of
from .integrity.constants import LASTING
from .integrity.coverage import Coverage
from .integrity.frozen import Repeats
from .integrity.monitor import Monitor

if TYPE_CHECKING:
    from .smoother.windows import Windows


class RangingEngine(Tracker[SiteSettings]):
    """Banks of Kalman filters whose scales all come from the readings; see docs/trackers.md."""

    def prepare(self) -> None:
        self._monitor = Monitor(self.job, self.settings)
        self._repeats = Repeats()
        self._coverage = Coverage(self.network, self.job.site_evidence)
        self._checked_in, self._can_sleep = 0, False
        self._last: Belief | None = None
        self.windows: Windows | None = None
        if self.job.smoothing:
            from .smoother.windows import Windows  # SciPy's algebra takes a while to load

            self.windows = Windows(self.job, self.settings, self._monitor)
        self._lever = complex(*self.settings.tag_offset[:2])
        given, speed = self.settings.noise_std or math.nan, self.settings.signal_speed
        self._stds = {kind: path_std(kind, given, speed) for kind in Kind}

    @property
    def noise_std(self) -> float | None:
        """The noise of a path length, as given or as learned so far."""
        follower = self._monitor.initiation.follower
        return math.sqrt(follower.noise) if follower else None

    def update(self, scan: Scan) -> list[Estimate]:
        speed, std = self.settings.signal_speed, self._stds[scan.kind]
        fresh = self._repeats.fresh(scan)
        if fresh is not scan:
            self.job.troubles["frozen readings left out"] += len(scan) - len(fresh)
        raw = readings_of(fresh, self.network, speed, std)
        belief = self._monitor.step(scan.time, raw) if raw else None
        if belief is None:
            readings, belief = [], self._coast(scan.time)
        else:
            readings, self._last = self._monitor.used, belief
            if self._monitor.rounds >= self._checked_in + LASTING:
                self._check_coverage(scan, belief, readings)
        return self._conclude(raw, readings, belief) if belief else []

    def _conclude(self, raw: list[Reading], used: list[Reading], belief: Belief) -> list[Estimate]:
        if self.windows and (follower := self._monitor.initiation.follower):
            self.windows.journal.add(raw, used, belief, follower, self._monitor.has_rivals)
        return [self._estimate(belief)]

    def carry(self, time: float) -> list[Estimate]:
        follower, last = self._monitor.initiation.follower, self._last
        if not isinstance(follower, AidedFollower) or last is None:
            return []
        belief = follower.carry(last, time)
        if time - last.time < GAP * follower.view.period:
            return []
        return self._conclude([], [], self._monitor.covered(belief))

    def _estimate(self, belief: Belief) -> Estimate:
        initiation, variance = self._monitor.initiation, math.nan
        if initiation.can_climb and initiation.follower:
            follower = initiation.follower
            variance = belief.covariance.item(2, 2)
            variance += follower.view.mirror_gap(belief.mean, math.sqrt(follower.noise)) ** 2 / 2
        return belief.estimate(self.job.target, self._lever, variance)

    def _check_coverage(self, scan: Scan, belief: Belief, readings: list[Reading]) -> None:
        follower = self._monitor.initiation.follower
        assert follower is not None
        self._checked_in, self._can_sleep = self._monitor.rounds, scan.awake is not None
        frozen = [self.network.row_of[name] for name, _ in self._repeats.frozen]
        spared = self._monitor.excluded.union(frozen)
        self._coverage.check(
            scan.time, belief.mean[:3], follower.view, are_ranges(readings), spared
        )

    def findings(self) -> list[Finding]:
        frozen = [
            Finding(Fault.FROZEN, (name,), since, math.nan)
            for name, since in self._repeats.anchors().items()
        ]
        return self._monitor.findings() + frozen + self._coverage.findings(self._can_sleep)

    def _coast(self, time: float) -> Belief | None:
        """An id that only one anchor has ever heard may be a corrupt one, and is not kept up."""
        follower = self._monitor.initiation.follower
        if follower is None or self._last is None or len(follower.view.heard_at) < 2:
            return None
        return self._monitor.covered(follower.coast(self._last, time))

    def predict(self, time: float) -> list[Estimate]:
        belief = self._coast(time)
        return [self._estimate(belief)] if belief else []

    def last_if_within(self, time: float) -> list[Estimate]:
        """The prediction for a `time` before the next round is over, with the last status."""
        follower, last = self._monitor.initiation.follower, self._last
        if follower is None or last is None or time - last.time > 1.5 * follower.view.period:
            return []
        belief = follower.coast(last, time)._replace(status=last.status)
        return [self._estimate(belief)]

    def sketches(self) -> list[Sketch]:
        follower = self._monitor.initiation.follower
        if follower is None or not follower.is_acquired:
            return []
        points = np.hstack([bank.means[:2] for bank in follower.banks]).T
        return [Sketch("particles", self.job.target, points)]

    def smoothed(self, final: bool) -> list[Estimate]:
        beliefs = self.windows.smoothed(final) if self.windows else []
        return [self._estimate(belief) for belief in beliefs]

    def forget_steps(self) -> None:
        """Drop the oldest steps that were kept for smoothing, since another engine smooths."""
        if self.windows:
            self.windows.take(final=False)
