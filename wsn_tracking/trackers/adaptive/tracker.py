"""The default tracker: it takes every kind of reading, and needs no tuning.

Three engines share the work. The ranging engine takes ranges, arrival times and differences. The
cloud engine takes signal strengths, and from then on the other readings too; it also runs on
arrival times where silence is evidence. The echo engine takes echoes. Where two engines run,
the ranging engine's estimate is reported while it is the more precise one and the cloud agrees.
"""

from __future__ import annotations

from collections import Counter

from ...core.estimate import Estimate, Sketch, Status
from ...core.finding import Finding
from ...core.scan import Kind, Scan
from ..base import Tracker
from ..echoes.discs import EchoSettings
from ..echoes.engine import EchoEngine
from ..strengths.clouds import Clouds
from .ranging_engine import RangingEngine

_AGREEMENT = 2.0  # in the cloud's stated errors
_RANGING_SHARE_TO_SMOOTH = 0.9


class Adaptive(Tracker[EchoSettings]):
    """Filters that learn noise, motion and calibration from the readings themselves."""

    settings_type = EchoSettings
    kinds = frozenset(Kind)
    takes_motion = True
    takes_new_anchors = True

    def prepare(self) -> None:
        self._ranging: RangingEngine | None = None
        self._cloud: Clouds | None = None
        self._echo: EchoEngine | None = None
        self._reports: Counter[bool] = Counter()  # by whether the ranging engine gave them

    def update(self, scan: Scan) -> list[Estimate]:
        if scan.kind is Kind.ECHO:
            self._echo = self._echo or EchoEngine(self.job, self.settings)
            return self._echo.update(scan)
        silence_counts = self.settings.period and self.settings.detection_max
        if scan.kind is Kind.RSSI or (silence_counts and scan.kind is not Kind.RANGE):
            self._cloud = self._cloud or Clouds(self.job, self.settings)
        if scan.kind is Kind.RSSI:
            by_ranging = self._ranging.last_if_within(scan.time) if self._ranging else []
        else:
            self._ranging = self._ranging or RangingEngine(self.job, self.settings)
            by_ranging = self._ranging.update(scan)
        if self._cloud is None:
            return by_ranging
        if self._ranging is not None and self._ranging.noise_std:
            self._cloud.take_noise(self._ranging.noise_std)
        estimates = self._better(by_ranging, self._cloud.update(scan))
        self._reports[estimates is by_ranging] += 1
        return estimates

    @staticmethod
    def _better(by_ranging: list[Estimate], by_particles: list[Estimate]) -> list[Estimate]:
        if not by_ranging or not by_particles:
            return by_ranging or by_particles
        (one,), (other,) = by_ranging, by_particles
        gap = float(((one.position - other.position) ** 2).sum()) ** 0.5
        is_sound = one.status is Status.TRACKING and other.status is Status.TRACKING
        agrees = gap < _AGREEMENT * other.spread
        return (
            by_ranging if is_sound and agrees and one.spread < 1.5 * other.spread else by_particles
        )

    @property
    def _main(self) -> RangingEngine | Clouds | EchoEngine | None:
        """The engine that has given most of the estimates."""
        is_ranging = self._reports[True] > _RANGING_SHARE_TO_SMOOTH * self._reports.total()
        return self._echo or (self._ranging if is_ranging else self._cloud or self._ranging)

    def predict(self, time: float) -> list[Estimate]:
        return self._main.predict(time) if self._main else []

    def carry(self, time: float) -> list[Estimate]:
        return self._ranging.carry(time) if self._ranging and self._main is self._ranging else []

    def smoothed(self, final: bool) -> list[Estimate]:
        if not self.job.smoothing:
            return []
        if self._ranging is None or self._cloud is None:
            return self._main.smoothed(final) if self._main else []
        main, other = (
            (self._ranging, self._cloud)
            if self._main is self._ranging
            else (self._cloud, self._ranging)
        )
        other.forget_steps()
        return main.smoothed(final)

    def findings(self) -> list[Finding]:
        return self._ranging.findings() if self._ranging else []

    def sketches(self) -> list[Sketch]:
        return self._main.sketches() if self._main else []
