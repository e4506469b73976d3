"""One tag on a taught site: a cloud on the error maps, beside the untaught track."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....core.estimate import Estimate, Status
from ....core.scan import Kind, Scan
from ....core.site import SiteSettings
from ....models.evidence import Evidence
from ....models.paths import paths_of
from ....site.taught import Square, Taught
from ...base import Assignment
from ..blocked import constants as blocked
from ..filter.confinement import confined_place
from ..filter.constants import FIX_READINGS, GAP
from . import constants
from .blending import Opinion, blended, shifted
from .cloud import Cloud
from .fix import Fix, fix_of
from .likelihood import Likelihood
from .links import Links
from .smoother import Prediction, Smoother


class TaughtFollower:
    """The untaught track never hears of it, so away from the taught routes nothing is lost."""

    def __init__(self, taught: Taught, job: Assignment, settings: SiteSettings) -> None:
        self._taught, self._maps, self._job, self._settings = taught, taught.maps, job, settings
        self._kind, self._lever = taught.calibration.kind, job.lever(settings)
        height = settings.target_height
        self._height = self._maps.height if height is None else height
        self._likelihood = Likelihood(taught, self._height)
        speed = min(self._maps.speed, settings.max_speed or math.inf)
        self.cloud = Cloud(self._likelihood, speed, job.rng.spawn(1)[0])
        self.opinion: Opinion | None = None
        self._links, self._smoother = Links(taught), Smoother()
        self._waiting: list[int] = []
        self._unchecked = 0.0  # the evidence since particles were last drawn afresh
        self._last: tuple[Estimate, Estimate] | None = None  # untaught, and as it was given

    def step(self, scan: Scan, estimates: list[Estimate]) -> list[Estimate]:
        """Take a scan, and what the untaught engines make of it."""
        untaught = estimates[0] if estimates else None
        if scan.kind is not self._kind or not scan.anchors or not self._take(scan, untaught):
            return self.beside(estimates)
        if untaught is None or self.opinion is None:
            return estimates
        self._last = (untaught, self._confined(blended(self.opinion, untaught, self._lever)))
        return [self._last[1]]

    def beside(self, estimates: list[Estimate]) -> list[Estimate]:
        """For a time with no readings that the maps know."""
        last, target, patch = self._last, self._job.target, blocked.PATCH * self._maps.reach
        return [
            self._confined(shifted(one, *last, patch)) if last and one.target == target else one
            for one in estimates
        ]

    def smoothed(self, estimates: list[Estimate]) -> list[Estimate]:
        """The untaught smoother's estimates, in order, with what the maps add."""
        found = []
        for one in estimates:
            opinion = self._smoother.at(one.time)
            found.append(self._confined(blended(opinion, one, self._lever)) if opinion else one)
        return found

    def _confined(self, estimate: Estimate) -> Estimate:
        site = self._job.site
        if type(site.census.evidence) is Evidence:
            return estimate
        point = np.append(estimate.position, estimate.height)
        if not (
            found := confined_place(point, estimate.covariance, site.area, site.census.evidence)
        ):
            return estimate
        return replace(estimate, state=np.append(found[0], estimate.state[2:]), covariance=found[1])

    def _take(self, scan: Scan, untaught: Estimate | None) -> bool:
        """Say whether the maps know any of its readings."""
        time, is_alone = scan.time, not self._likelihood.has_origin
        groups = [one for one in self._groups(scan) if len(one) > 1 - is_alone]
        for group in groups:
            if any(row in self._waiting for row, _ in group):
                self._update(time, untaught)
            for row, value in group:
                self._links.hear(time, row, value)
                self._waiting.append(row)
            dt = time - self.opinion.time if self.opinion else math.inf
            way = dt * self.cloud.walk.speed / self._maps.smoothing.width
            if not is_alone or way > constants.LEAST_WAY or 2 * dt > self._links.period:
                self._update(time, untaught)
        return bool(groups)

    def _groups(self, scan: Scan) -> list[list[tuple[int, float]]]:
        """The maps' rows with lengths or strengths, by the origin that they share."""
        network, row_of = self._job.network, self._taught.row_of
        groups = [0] * len(scan)
        if self._kind in (Kind.RANGE, Kind.RSSI):
            rows, values = [network.row_of[name] for name in scan.anchors], scan.values
        else:
            paths = paths_of(scan, network, self._settings.signal_speed)
            assert paths.groups is not None
            rows, values, groups = paths.rows.tolist(), paths.lengths, paths.groups.tolist()
        found: dict[int, list[tuple[int, float]]] = {}
        for row, value, group in zip(rows, values.tolist(), groups, strict=True):
            if (own := row_of(row, scan.time)) is not None:
                found.setdefault(group, []).append((own, value))
        return list(found.values())

    def _update(self, time: float, untaught: Estimate | None) -> None:
        cloud, links, maps, rows = self.cloud, self._links, self._maps, self._waiting
        dt, self._waiting = time - self.opinion.time if self.opinion else math.inf, []
        self._likelihood.height = self._height_beside(untaught)
        if untaught:
            cloud.keep_up_with(untaught)
        square = self._taught.square_of(cloud.mean.item(0), cloud.mean.item(1))
        heard, prediction = links.heard(rows, square), None
        pace = cloud.walk.speed / (constants.PATCH * maps.smoothing.width)
        news = min(dt * (pace + constants.AGEING / links.period), 1.0)
        # Across a gap the particles would spread too thinly for the first readings after it.
        is_gap = dt > GAP * links.period and untaught and untaught.status is Status.TRACKING
        if dt * cloud.walk.speed > (blocked.PATCH if is_gap else 1.0) * maps.reach:
            cloud.begin(heard, untaught)
        elif self._job.smoothing:
            before = cloud.states[:4].copy()
            cloud.move(dt, news, dt / links.period)
            prediction = Prediction.between(before, cloud.states[:4], cloud.weights)
        else:
            cloud.move(dt, news, dt / links.period)
        fit = cloud.weigh(heard, links.exponents(rows, pace), news, self._job.site.area)
        links.learn(heard, fit, cloud.weights)
        latest, has_origin = links.latest(time) or rows, self._likelihood.has_origin
        self._unchecked += news
        checked = rows if has_origin else latest
        if (
            self._unchecked >= constants.FRESH_EVIDENCE
            and len(checked) >= FIX_READINGS + has_origin
        ):
            leap, self._unchecked = constants.LEAP * self._unchecked, 0.0
            if cloud.add_fresh(links.heard(checked, square), untaught, leap):
                prediction = None
        cloud.conclude(time)
        gradients, most = self._likelihood.gradients(cloud.mean[:2], latest), constants.MOST_FLOOR
        fix = fix_of(gradients, *links.errors(latest), has_origin, most * maps.reach)
        self._tell(dict(zip(latest, fix.left, strict=True)), rows, fix, square)
        self.opinion = self._opinion(time, latest, fix)
        if self._job.smoothing:
            self._smoother.add(self.opinion, prediction)

    def _tell(self, left: dict[int, float], rows: list[int], fix: Fix, square: Square) -> None:
        """Only what no other place explains is a change. The cloud may merely lag behind."""
        cloud, far = self.cloud, constants.TELLING_SPREAD * self._maps.reach
        is_sure = max(cloud.spread, math.hypot(*fix.step)) < far and len(left) > FIX_READINGS
        if is_sure and cloud.walk.lag < constants.TELLING_LAG:
            speed = math.hypot(cloud.mean.item(2), cloud.mean.item(3))
            for row in left.keys() & rows:
                self._links.tell(row, square, left[row], speed)

    def _height_beside(self, untaught: Estimate | None) -> float:
        """That which was given or taught, unless the readings plainly show another."""
        if untaught is None:
            return self._job.network.height_or_guess(
                None if math.isnan(self._height) else self._height
            )
        gap = abs(untaught.height - self._height)
        is_other = math.isnan(gap) or gap**2 > constants.OTHER_HEIGHT**2 * untaught.height_variance
        return untaught.height if is_other else self._height

    def _opinion(self, time: float, latest: list[int], fix: Fix) -> Opinion:
        cloud, links, status = self.cloud, self._links, Status.TRACKING
        # A cloud that stands still averages away what lasts.
        floor = fix.covariance * max(links.misfit(latest), 1.0) ** constants.MISFIT_POWER
        floor *= max(1 - cloud.spread**2 / floor.trace() / constants.FLOOR_SPAN, constants.FLOOR)
        floor.flat[::3] += self._maps.blur**2
        if cloud.spread > constants.VAGUE * self._maps.reach:
            status = Status.AMBIGUOUS
        elif len(latest) < FIX_READINGS:
            status = Status.DEGRADED
        # From strengths an untaught track lacks even the power and the gains, which hold anywhere.
        known = 1.0 if self._kind is Kind.RSSI else links.known
        return Opinion(time, cloud.mean, cloud.covariance, floor, known, status)
