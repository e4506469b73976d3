"""The engine for path lengths, as a tracker."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...core.estimate import Estimate, Sketch
from ...core.finding import Fault, Finding
from ...core.scan import Scan
from ...core.site import SiteSettings
from ...kernels.records import estimate_of
from ...models.arms import take_off_arm
from ...models.evidence import Evidence
from ...models.sensors import SENSORS
from ..base import Tracker
from .blocked.follower import BlockedFollower
from .filter import constants
from .filter.belief import Belief
from .filter.confinement import confined
from .filter.readings import Observations, Reading, readings_of
from .integrity.frozen import Repeats
from .integrity.monitor import Monitor

if TYPE_CHECKING:
    from .smoother.windows import Windows

_NO_CLIMB = (math.nan, math.nan)


class RangingEngine(Tracker[SiteSettings]):
    """Banks of Kalman filters whose scales all come from the readings; see docs/trackers.md."""

    def prepare(self) -> None:
        self._monitor = Monitor(self.job, self.settings)
        self._blocked = BlockedFollower(self.job, self.settings, self._monitor)
        self._repeats = Repeats()
        site = self.job.site
        self._sources, self._census, self._inputs = site.sources, site.census, self.job.inputs
        self._can_sleep = False
        self._last: Belief | None = None
        self._windows: Windows | None = None
        if self.job.smoothing:
            from .smoother.windows import Windows  # SciPy's algebra takes a while to load

            self._windows = Windows(self.job, self.settings, self._monitor)
        self._lever = self.job.lever(self.settings)

    @property
    def noise_std(self) -> float | None:
        """The noise of a path length, as given or as learned so far."""
        follower = self._monitor.follower
        return math.sqrt(follower.noise) if follower else None

    @property
    def period(self) -> float:
        """The length of a round, and infinite before the first reading."""
        follower = self._monitor.follower
        return follower.view.period if follower else math.inf

    def update(self, scan: Scan) -> list[Estimate]:
        if scan.kind in SENSORS:
            return self._observe(scan)
        monitor, repeats, fresh = self._monitor, self._repeats, self._repeats.fresh(scan)
        if fresh is not scan:
            self.job.troubles["frozen readings left out"] += len(scan) - len(fresh)
        self._can_sleep = scan.awake is not None
        raw = readings_of(fresh, self.network, self.settings.signal_speed, self._sources)
        frozen = [self.network.row_of[one] for one, _ in repeats.frozen] if repeats.frozen else ()
        belief = monitor.step(scan.time, raw, frozen) if raw else None
        used, follower = monitor.run.used if belief else [], monitor.run.follower
        if belief is None:
            belief = self._coast(scan.time)
        else:
            self._last = belief
        if belief is None:
            return []
        if follower and raw and (not monitor.levels.are_several or self._is_main(raw[0][2])):
            plain = belief if self._inputs.trail is None else follower.without_imu(belief)
            plain = plain if plain is belief else monitor.covered(plain)
            if (found := self._blocked.step(fresh, raw, follower, plain)) is not plain:
                belief = found
        elif self._blocked.cloud:
            belief = self._blocked.beside(belief)
        return self._conclude(raw, used, belief)

    def _is_main(self, source: int) -> bool:
        levels = self._monitor.levels
        return levels.modality.get(source) == levels.main

    def _observe(self, scan: Scan) -> list[Estimate]:
        if not len(scan):
            return self.predict(scan.time)
        source = self._sources.number(scan.kind, scan.modality)
        seen = Observations(
            SENSORS[scan.kind], source, self.network.rows(scan.anchors), scan.values
        )
        if (belief := self._monitor.observe(scan.time, seen)) is None:
            return []
        self._last = belief
        return self._conclude([], [], self._blocked.beside(belief), seen)

    def _conclude(
        self,
        raw: list[Reading],
        used: list[Reading],
        belief: Belief,
        observations: Observations | None = None,
    ) -> list[Estimate]:
        if self._windows:
            self._windows.add(raw, used, belief, observations, self._blocked.leads)
        return [self._estimate(belief)]

    def carry(self, time: float) -> list[Estimate]:
        follower, last = self._monitor.follower, self._last
        if follower is None or last is None:
            return []
        belief = follower.carry(last, time)
        if time - last.time < constants.GAP * self.period:
            return []
        return self._conclude([], [], self._blocked.beside(self._monitor.covered(belief)))

    def _smoothed(self, belief: Belief) -> Estimate:
        return self._estimate(belief, is_past=True)

    def _estimate(self, belief: Belief, is_past: bool = False) -> Estimate:
        if type(evidence := self._census.evidence) is not Evidence:
            belief = confined(belief, self.job.site.area, evidence)
        follower, variance, climb = self._monitor.run.follower, math.nan, _NO_CLIMB
        if follower and follower.can_climb:
            variance, climb = (
                follower.height_variance(belief),
                climb if is_past else follower.climb(),
            )
            if limits := follower.height_limits:
                variance = min(variance, (limits[1] - limits[0]) ** 2 / 3)
                belief = belief._replace(mean=belief.mean.copy())
                belief.mean[2] = min(max(belief.mean.item(2), limits[0]), limits[1])
        estimate: Estimate = estimate_of(Estimate, belief, self.job.target, variance, climb)
        if self._lever and not math.isnan(belief.yaw):
            heading = (belief.yaw, belief.yaw_variance)
            take_off_arm(estimate.state, estimate.covariance, self._lever, *heading)
        return estimate

    def findings(self) -> list[Finding]:
        frozen = [
            Finding(Fault.FROZEN, (name,), since, math.nan)
            for name, since in self._repeats.anchors().items()
        ]
        return self._monitor.findings(self._can_sleep) + frozen

    def _coast(self, time: float) -> Belief | None:
        """An id that only one anchor has ever heard may be a corrupt one, and is not kept up."""
        follower = self._monitor.follower
        if follower is None or self._last is None or not follower.is_confirmed:
            return None
        return self._monitor.covered(follower.coast(self._last, time))

    def predict(self, time: float) -> list[Estimate]:
        belief = self._coast(time)
        return [self._estimate(self._blocked.beside(belief))] if belief else []

    def last_if_within(self, time: float) -> list[Estimate]:
        """The prediction for a `time` before the next round is over, with the last status."""
        follower, last = self._monitor.follower, self._last
        if follower is None or last is None:
            return []
        if time - last.time > constants.LATEST_ROUND * self.period:
            return []
        return [
            self._estimate(
                self._blocked.beside(follower.coast(last, time))._replace(status=last.status)
            )
        ]

    def sketches(self) -> list[Sketch]:
        follower = self._monitor.follower
        if follower is None or not follower.is_acquired:
            return []
        return [Sketch("particles", self.job.target, follower.points())]

    def smoothed(self, final: bool) -> list[Estimate]:
        if final:
            return [one for some in self.last_smoothed() for one in some]
        return list(map(self._smoothed, self._windows.smoothed())) if self._windows else []

    def last_smoothed(self) -> Iterator[list[Estimate]]:
        for beliefs in self._windows.rest() if self._windows else ():
            yield list(map(self._smoothed, beliefs))

    def forget_steps(self) -> None:
        """Drop the oldest steps that were kept for smoothing, since another engine smooths."""
        if self._windows:
            self._windows.forget()
