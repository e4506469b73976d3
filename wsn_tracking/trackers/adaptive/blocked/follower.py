"""One tag's part in the census of blocked paths, and its track while there are many."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status
from ....core.finding import Fault
from ....core.scan import Scan
from ....core.site import SiteSettings
from ....kernels.mixture import widen
from ....models.sensing import ranges_at
from ....site.blocking.census import Rival
from ....site.blocking.errors import PathErrors
from ....site.blocking.sample import Snapshot
from ...base import Assignment
from ..aiding.constants import KNOWN_YAW_VARIANCE
from ..filter.belief import Belief
from ..filter.constants import FIX_READINGS, LATENCY, LATEST_ROUND
from ..filter.follower import Follower
from ..integrity.geometry import cofactors_of
from ..integrity.monitor import Monitor
from ..integrity.repairs import Repair, is_unit
from . import constants
from .cloud import Cloud
from .latest import Latest, Ranges
from .motion import Walk


class BlockedFollower:
    """On an open site it only sends the census a snapshot now and then, and has no `cloud`."""

    def __init__(self, job: Assignment, settings: SiteSettings, monitor: Monitor) -> None:
        self._job, self._settings, self._monitor = job, settings, monitor
        self._repair, self._unit = monitor.repair, _unit_of(monitor.repair)
        self._census = census = job.site.census
        self.cloud: Cloud | None = None
        self._scans: deque[Scan] = deque(maxlen=constants.KEPT_SCANS)
        self._latest = Latest(job.network, 1.0)
        self._waiting: list[tuple[float, ...]] = []
        self._walk = Walk(0.0, job.rng)
        self._reach = self._period = 1.0
        self._cofactors: Floats = np.eye(2)
        self._last: tuple[Belief, Belief] | None = None  # the filters', and the one that was given
        self._round_at, self._rounds, self._sent_in = -math.inf, 0, 0
        is_known_open = job.site.errors is not None and census.verdict.is_open
        self._due_in = constants.LONGEST_PAUSE if is_known_open else constants.FIRST_SNAPSHOT
        self._sent_from = complex(math.inf)

    def step(self, scan: Scan, follower: Follower, filtered: Belief) -> Belief:
        """Take ranges, and what the Kalman filters believe. Return the better belief."""
        census, belief = self._census, filtered
        self._scans.append(scan)
        if self._monitor.repair is not self._repair:
            self._note_repair()
        if census.job:
            census.work()
        if census.errors is None:
            self.cloud = None
        else:
            belief = self._follow(scan, follower, filtered, census.errors) or self.beside(filtered)
        if follower.view.round_at != self._round_at:
            self._round_at, self._rounds = follower.view.round_at, self._rounds + 1
            if self._rounds >= self._due_in:
                self._send(follower, filtered, belief)
        return belief

    @property
    def leads(self) -> bool:
        """Whether the site is taken for one with many blocked paths, and the cloud has its say."""
        return self.cloud is not None and self._census.verdict.is_likely

    def _note_repair(self) -> None:
        """Ranges that were taken in a wrong unit look like those of blocked paths."""
        self._repair = self._monitor.repair
        unit = _unit_of(self._repair)
        factor = max(unit / self._unit, self._unit / unit)
        if factor > (constants.MOST_STRETCH if self._census.verdict.is_likely else 1.0):
            self._unit, self.cloud = unit, None
            if self._sent_in:
                self._census.start_over()

    def _recent(self, rounds: float, period: float) -> list[Scan]:
        since, found = self._scans[-1].time - rounds * period, []
        for scan in reversed(self._scans):
            if scan.time < since:
                break
            found.append(scan)
        return found[::-1]

    def _send(self, follower: Follower, filtered: Belief, belief: Belief) -> None:
        view, place = follower.view, complex(*belief.mean[:2].tolist())
        has_moved = abs(place - self._sent_from) > constants.SNAPSHOT_WAY * view.reach
        if not has_moved and self._rounds < 2 * self._sent_in:
            return
        pause = min(self._rounds * constants.SNAPSHOT_PAUSE, constants.LONGEST_PAUSE)
        self._due_in = self._rounds + int(pause) * self._census.verdict.is_open
        if not view.is_pinned or (follower.is_ideal and not self.cloud):
            return
        latest = self._latest
        if not self.cloud:
            latest = Latest(self._job.network, self._unit)
            for scan in self._recent(constants.ROUGH_READINGS, view.period):
                latest.add(scan)
        rows, times, lengths, clues = latest.since(belief.time - view.period)
        if len(rows) < FIX_READINGS or len(self._job.network) == FIX_READINGS:
            return
        self._sent_in, self._sent_from = self._rounds, place
        repair, (offset, scale, _, _) = self._monitor.repair, follower.calibration()
        offset = (repair.calibration[0] + repair.calibration[1] * offset) * latest.scale
        scale *= repair.calibration[1] * latest.scale
        renamed = [repair.renamed.get(row, row) for row in rows.tolist()]
        distances, directions = ranges_at(filtered.mean[:3] - view.positions[renamed])
        lengths = lengths + (belief.time - times) * (directions[:, :2] @ belief.mean[3:])
        misfits = (lengths - offset - scale * distances)[
            [one not in repair.excluded for one in renamed]
        ]
        position, height = belief.mean[:3].copy(), filtered.mean.item(2)
        snapshot = Snapshot(belief.time, rows, lengths, clues, position, height, misfits)
        shifts = {row: one for row, one in self._monitor.shifts.items() if one is not None}
        biases = {
            cause.rows[0]: size * latest.scale
            for cause, size in repair.sizes.items()
            if cause.fault is Fault.BIASED
        }
        rival = Rival(offset, scale, repair.renamed, shifts, biases)
        self._census.add(snapshot, self._job.network, rival)

    def _follow(
        self, scan: Scan, follower: Follower, filtered: Belief, errors: PathErrors
    ) -> Belief | None:
        self._reach, self._period = errors.setting.reach, follower.view.period
        if self.cloud is None:
            if self._rounds < 2 and len(scan) < FIX_READINGS:
                return None
            self._latest, self._waiting = Latest(self._job.network, self._unit), []
            speed = constants.FIRST_SPEED * self._reach / self._period
            self._walk = Walk(min(speed, self._settings.max_speed or math.inf), self._job.rng)
            height = self._job.network.height_or_guess(self._settings.target_height)
            self.cloud = Cloud(self._latest, self._walk, height, follower.can_climb, self._job.rng)
            for old in self._recent(2 * constants.ROUGH_READINGS, self._period)[:-1]:
                self._take(old, errors)
        belief = self._take(scan, errors)
        covariance, view = belief.covariance.copy(), follower.view
        if len(view.rows) < 2:  # the cloud is a ring
            return None
        if view.round_at == scan.time:
            self._cofactors = cofactors_of(belief.mean[:3] - view.positions[list(view.rows)], True)
        # The lasting errors of clear paths do not average out.
        covariance[:2, :2] += errors.noise**2 * (
            constants.FLOOR * np.eye(2) + constants.LASTING * self._cofactors
        )
        covariance[:3, :3] *= self._census.verdict.widening
        vx, vy = belief.mean[3:].tolist()
        widen(covariance, vx, vy, 0.0, 0.0, view.reach, min(LATENCY, view.period), 0.0)
        status = (
            belief.status
            if view.is_pinned or belief.status is Status.AMBIGUOUS
            else Status.DEGRADED
        )
        # From one side, a blocked path cannot be told from a step away.
        caution = (
            self._census.verdict.caution
            + (self._cofactors.trace() / constants.FAIR_GDOP**2) ** constants.GDOP_POWER
        )
        belief = _blended(Belief(belief.time, belief.mean, covariance, status), filtered, caution)
        self._last = (filtered, belief)
        return belief

    def _take(self, scan: Scan, errors: PathErrors) -> Belief:
        assert self.cloud is not None
        if len(errors.own) < len(self._job.network):  # the census has yet to meet an anchor
            scan = scan.take(self._job.network.rows(scan.anchors) < len(errors.own))
        self._waiting += self._latest.add(scan)
        if last := self.cloud.belief:
            dt = scan.time - last.time
            is_soon = dt * self._walk.speed < constants.LEAST_WAY * self._reach
            if not self._waiting or (is_soon and 2 * dt < self._period * LATEST_ROUND):
                mean = last.mean.copy()
                mean[:2] += dt * mean[3:]
                return Belief(scan.time, mean, last.covariance, last.status)
        new, self._waiting = Ranges.of(self._waiting), []
        return self.cloud.update(scan.time, new, errors, self._period)

    def beside(self, filtered: Belief) -> Belief:
        """What the Kalman filters believe of a time with no ranges, put right as the last was."""
        if self.cloud is None or self._last is None:
            return filtered
        then, now = self._last
        covariance = (
            filtered.covariance + np.outer(gap := now.mean - then.mean, gap) * constants.GAP_DOUBT
        )
        covariance[:2, :2] += now.covariance[:2, :2]
        return filtered._replace(mean=filtered.mean + gap * (1, 1, 1, 0, 0), covariance=covariance)


def _unit_of(repair: Repair) -> float:
    """Only a wrong unit is taken from the audits. Any other scale may be blocked paths."""
    scale = repair.calibration[1]
    return 1 / scale if is_unit(scale) else 1.0


def _blended(particles: Belief, filtered: Belief, caution: float) -> Belief:
    """The surer of the two counts more. The filters are less sure than they say, if they differ."""
    gap = filtered.mean - particles.mean
    theirs = filtered.covariance.item(0) + filtered.covariance.item(1, 1)
    theirs += constants.GAP_DOUBT * (gap.item(0) ** 2 + gap.item(1) ** 2)
    ours = particles.covariance.item(0) + particles.covariance.item(1, 1)
    if filtered.yaw_variance < KNOWN_YAW_VARIANCE:
        ours *= constants.UNAIDED
    share = 1 / (1 + caution * (ours / theirs) ** constants.SHARPNESS)
    covariance = share * particles.covariance + (1 - share) * filtered.covariance
    covariance += share * (1 - share) * gap[:, None] * gap
    status = (particles if share > 1 - share else filtered).status
    return filtered._replace(mean=filtered.mean - share * gap, covariance=covariance, status=status)
