"""The default tracker: it takes every kind of reading, and needs no tuning.

Three engines share the work. The ranging engine takes ranges, arrival times, differences, and any
kind that has a sensor model. The echo engine takes echoes. The cloud engine takes signal strengths
and silence, together with the path lengths. It decides only what those alone leave open, and rests
while they leave nothing open. On a taught site, the error maps then put their estimates right.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from enum import Enum

from ...core.estimate import Estimate, Sketch, Status
from ...core.finding import Finding
from ...core.scan import Kind, Scan
from ...models.sensors import SENSORS
from ..base import Tracker
from ..echoes.discs import EchoSettings
from ..echoes.engine import EchoEngine
from ..strengths.clouds import Clouds
from .filter import constants
from .filter.belief import mahalanobis_squared
from .ranging_engine import RangingEngine
from .taught.follower import TaughtFollower

_RANGE, _RSSI, _ECHO = Kind.RANGE, Kind.RSSI, Kind.ECHO  # looking these up in the Enum is slow


class Adaptive(Tracker[EchoSettings]):
    """Filters that learn noise, motion and calibration from the readings themselves."""

    settings_type = EchoSettings
    kinds = frozenset(Kind)
    takes_motion = True
    takes_map = True
    takes_new_anchors = True
    takes_state = True

    @classmethod
    def takes(cls, kind: Enum) -> bool:
        return kind in cls.kinds or kind in SENSORS

    @classmethod
    def load_smoother(cls) -> None:
        from .smoother import windows  # noqa: F401

    def prepare(self) -> None:
        self._ranging: RangingEngine | None = None
        self._cloud: Clouds | None = None
        self._echo: EchoEngine | None = None
        self._reports = [0, 0]  # of the cloud engine, and of the ranging engine
        self._open_since = self._fixed_since = math.inf  # by the path lengths alone
        self._silence_counts = False
        taught = self.job.site.taught
        self._taught = TaughtFollower(taught, self.job, self.settings) if taught else None

    def update(self, scan: Scan) -> list[Estimate]:
        if scan.kind is _RANGE and self._ranging and not (self._cloud or self._silence_counts):
            self._reports[True] += 1  # as `_untaught` would, for the commonest scan
            estimates = self._ranging.update(scan)
        else:
            estimates = self._untaught(scan)
        return self._taught.step(scan, estimates) if self._taught else estimates

    def _put_right(self, estimates: list[Estimate]) -> list[Estimate]:
        return self._taught.beside(estimates) if self._taught else estimates

    def _untaught(self, scan: Scan) -> list[Estimate]:
        is_strength = scan.kind is _RSSI
        if scan.kind is _ECHO:
            self._echo = self._echo or EchoEngine(self.job, self.settings)
            return self._echo.update(scan)
        if is_strength:
            by_ranging = self._by_ranging_at(scan.time)
        else:
            self._ranging = self._ranging or RangingEngine(self.job, self.settings)
            by_ranging = self._ranging.update(scan)
            if scan.kind in SENSORS:
                return by_ranging
            if self.settings.period and self.settings.detection_max and scan.kind is not Kind.RANGE:
                self._silence_counts = True
        if not (self._cloud or self._silence_counts or is_strength):
            self._reports[True] += 1
            return by_ranging
        estimates = by_ranging
        if self._needs_cloud(scan, by_ranging):
            self._cloud = self._cloud or Clouds(self.job, self.settings)
            if self._ranging is not None and self._ranging.noise_std:
                self._cloud.take_noise(self._ranging.noise_std)
            estimates = self._better(by_ranging, self._cloud.update(scan))
        self._reports[estimates is by_ranging] += 1
        return estimates

    def _by_ranging_at(self, time: float) -> list[Estimate]:
        ranging = self._ranging
        return (ranging.last_if_within(time) or ranging.predict(time)) if ranging else []

    def _needs_cloud(self, scan: Scan, by_ranging: list[Estimate]) -> bool:
        """It starts after a few rounds with no fix, and ends after many with one."""
        if self._silence_counts or self._ranging is None or not by_ranging:
            return True
        if by_ranging[0].status is Status.TRACKING:
            self._fixed_since, self._open_since = min(self._fixed_since, scan.time), math.inf
        else:
            self._open_since, self._fixed_since = min(self._open_since, scan.time), math.inf
        period = self._ranging.period
        if scan.time - self._fixed_since > constants.MEMORY * period and self._leads:
            self._cloud = None
        return bool(self._cloud) or scan.time - self._open_since >= constants.GAP * period

    def _better(self, by_ranging: list[Estimate], by_particles: list[Estimate]) -> list[Estimate]:
        if not by_ranging or not by_particles:
            return by_ranging or by_particles
        (one,), (other,) = by_ranging, by_particles
        gap, is_fixed = one.position - other.position, one.status is Status.TRACKING
        if self._silence_counts:
            agrees = math.hypot(*gap) < constants.CLOUD_AGREES * other.spread
            is_sound = is_fixed and other.status is Status.TRACKING and agrees
            is_wanted = not is_sound or one.spread >= constants.CLOUD_SURER * other.spread
        else:
            both = one.covariance[:2, :2] + other.covariance[:2, :2]
            is_wanted = not is_fixed and one.spread >= constants.CLOUD_SURER * other.spread
            is_wanted = is_wanted and mahalanobis_squared(gap, both) < constants.GATE**2
        return by_particles if is_wanted else by_ranging

    @property
    def _leads(self) -> bool:
        """Whether the ranging engine has given most of the estimates, and so smooths them."""
        share = constants.RANGING_SHARES[self._silence_counts]
        return self._reports[True] > share * sum(self._reports)

    @property
    def _main(self) -> RangingEngine | Clouds | EchoEngine | None:
        if self._cloud is None or self._leads:
            return self._echo or self._ranging
        return self._echo or self._cloud

    def predict(self, time: float) -> list[Estimate]:
        return self._put_right(self._main.predict(time)) if self._main else []

    def carry(self, time: float) -> list[Estimate]:
        ranging = self._ranging
        return self._put_right(ranging.carry(time)) if ranging and self._main is ranging else []

    def smoothed(self, final: bool) -> list[Estimate]:
        if not self.job.smoothing or (main := self._main) is None:
            return []
        for other in (self._ranging, self._cloud):
            if other is not None and other is not main:
                other.forget_steps()
        return self._smoothed(main.smoothed(final))

    def _smoothed(self, estimates: list[Estimate]) -> list[Estimate]:
        return self._taught.smoothed(estimates) if self._taught else estimates

    def last_smoothed(self) -> Iterator[list[Estimate]]:
        main = self._main if self.job.smoothing else None
        return map(self._smoothed, main.last_smoothed() if main else ())

    def findings(self) -> list[Finding]:
        return self._ranging.findings() if self._ranging else []

    def sketches(self) -> list[Sketch]:
        return self._main.sketches() if self._main else []
