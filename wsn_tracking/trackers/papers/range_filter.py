"""What the papers' range filters share: how they start, report, predict and smooth."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...core.arrays import Floats
from ...core.estimate import Estimate, Status
from ...core.scan import Scan
from ...core.settings import parameter, require_length
from ...core.site import SiteSettings
from ...estimation.multilateration import can_fix, multilaterate
from ..base import Tracker, coast
from ..history import History
from .warm_up import WarmUp

_STALE_AFTER = 2.0
_LOST_SIGMAS = 10.0
_LOST_SCANS = 2
_NEW_START_GAP = 1e3  # for the smoother, a new start is as good as a very long gap


@dataclass(frozen=True)
class RangeFilterSettings(SiteSettings):
    """The prior. Without one, a filter starts from the first ranges that give a fix."""

    prior_mean: tuple[float, ...] = parameter(
        (), "[x, y, vx, vy] one `period` before the first scan; by default from the data.", "m, m/s"
    )
    prior_variance: tuple[float, ...] = parameter(
        (1.0, 1.0, 1.0, 1.0), "Variances that go with `prior_mean`.", "m^2, m^2/s^2", low=0
    )

    def check(self) -> None:
        super().check()
        require_length("prior_mean", self.prior_mean, 0, 4)
        require_length("prior_variance", self.prior_variance, 4)


@dataclass(frozen=True)
class ManoeuvreSettings(RangeFilterSettings):
    """The DCAPET paper's motion model, apart from its unknown acceleration."""

    process_variance: float = parameter(
        1e-3, "Variance of the random acceleration that is held over a step.", "m^2/s^4", low=0
    )
    turn_rate: float = parameter(0.0, "The known rate of turn.", "rad/s")


OwnSettings = TypeVar("OwnSettings", bound=RangeFilterSettings)


class RangeFilter(Tracker[OwnSettings]):
    """A filter on ranges with fixed Gaussian noise. `noise_std=auto` means `usual_noise_std`."""

    usual_noise_std = 0.5
    usual_speed = 3.0
    restarts = False  # whether to start through a WarmUp, and anew once the ranges contradict it

    @abstractmethod
    def start(self, mean: Floats, cov: Floats) -> None:
        """Set the belief about [x, y, vx, vy]."""

    @abstractmethod
    def step(
        self, dt: float, anchors: Floats, ranges: Floats, stds: Floats
    ) -> tuple[Floats, Floats]:
        """Move on by `dt`, take the ranges (there may be none), and return mean and covariance."""

    @abstractmethod
    def linear_model(self, dt: float) -> tuple[Floats, Floats]:
        """F and Q of the linear model nearest to the filter's, for prediction and smoothing."""

    def prepare(self) -> None:
        self.noise_std = self.settings.noise_std or self.usual_noise_std
        self._history = History(self.job.smoothing)
        self._last: Estimate | None = None
        self._heard: dict[str, tuple[float, float]] = {}
        self._view: tuple[tuple[str, ...], Floats, Status] = ((), np.empty((0, 3)), Status.COASTING)
        self._misfits = 0
        self._warm_up: WarmUp | None = None
        self._prior_is_used = not self.settings.prior_mean

    def update(self, scan: Scan) -> list[Estimate]:
        if scan.anchors != self._view[0]:
            anchors = self.network.positions[self.network.rows(scan.anchors)]
            self._view = (scan.anchors, anchors, self.status_for(anchors))
        _, anchors, status = self._view
        if not self._prior_is_used:
            self._prior_is_used = True
            self.start(np.array(self.settings.prior_mean), np.diag(self.settings.prior_variance))
            dt = self.settings.period or 0.0
        elif self._last is None:
            return self._start_from_data(scan)
        else:
            dt = scan.time - self._last.time
        stds = scan.stds_or(self.noise_std)
        mean, cov = (self._warm_up or self).step(dt, anchors, scan.values, stds)
        if self._warm_up and self._warm_up.is_done:
            self._warm_up = None
            self.start(mean, cov)
        if len(scan):
            position = (*mean[:2].tolist(), self.height)
            readings = zip(anchors.tolist(), scan.values.tolist(), stds.tolist(), strict=True)
            wild = sum(
                abs(math.dist(at, position) - r) > _LOST_SIGMAS * std for at, r, std in readings
            )
            is_misfit = 2 * wild > len(scan)
            self._misfits = self._misfits + 1 if is_misfit else 0
        if self.restarts and self._misfits >= _LOST_SCANS and (anew := self._start_from_data(scan)):
            self.job.troubles["track restarted"] += 1
            return anew
        status = Status.LOST if self._misfits >= _LOST_SCANS else status
        return self._report(scan.time, mean, cov, status, dt)

    def _start_from_data(self, scan: Scan) -> list[Estimate]:
        if len(scan) >= 3:
            self._heard.clear()
        self._heard = {k: v for k, v in self._heard.items() if scan.time - v[0] < _STALE_AFTER}
        self._heard.update(
            (a, (scan.time, r)) for a, r in zip(scan.anchors, scan.values, strict=True)
        )
        anchors = self.network.positions[self.network.rows(list(self._heard))]
        if not can_fix(anchors):
            return []
        fix = multilaterate(anchors, np.array([r for _, r in self._heard.values()]), self.height)
        cov = np.eye(4) * (self.settings.max_speed or self.usual_speed) ** 2
        cov[:2, :2] = fix.cofactors * self.noise_std**2
        mean = np.append(fix.position, (0.0, 0.0))
        if self.restarts:
            if self._last is not None and self._warm_up is None:
                mean[2:] = self._last.state[2:]
            self._warm_up = WarmUp(mean, cov, self.linear_model(1.0)[1][2, 2], self.height)
        self.start(mean, cov)
        self._misfits = 0
        self._heard.clear()
        return self._report(scan.time, mean, cov, Status.TRACKING, _NEW_START_GAP)

    def _report(
        self, time: float, mean: Floats, cov: Floats, status: Status, dt: float
    ) -> list[Estimate]:
        self._last = Estimate(time, self.job.target, mean, cov, status, self.height)
        if self.job.smoothing:
            self._history.add(self._last, *self.linear_model(dt))
        return [self._last]

    def predict(self, time: float) -> list[Estimate]:
        if self._last is None:
            return []
        return [coast(self._last, time, *self.linear_model(time - self._last.time))]

    def smoothed(self, final: bool) -> list[Estimate]:
        return self._history.smoothed(final)
