"""One tag's part in the census of blocked paths, and its track while there are many."""

from __future__ import annotations

import itertools
import math
from collections import deque
from statistics import median

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status
from ....core.scan import Scan
from ....core.site import SiteSettings
from ....kernels.records import widen
from ....models.arms import KNOWN_YAW_VARIANCE
from ....models.sensing import lengths_of
from ....site.blocking.census import Outlook
from ....site.blocking.errors import PathErrors
from ....site.blocking.sample import Snapshot
from ...base import Assignment
from ..filter.belief import Belief
from ..filter.constants import FIX_READINGS, LATENCY, LATEST_ROUND
from ..filter.follower import Follower
from ..filter.readings import NO_GROUP, Reading
from ..integrity.geometry import cofactors_of
from ..integrity.monitor import Monitor
from ..integrity.repairs import Repair, is_unit
from . import constants
from .cloud import Cloud
from .latest import Heard, Latest, Line, Ranges
from .motion import Walk
from .stretches import Means, Stretches, means_of

_Kept = tuple[float, list[Reading], Floats | None, Belief]  # a scan, its quality, and the track


class BlockedFollower:
    """On an open site it only sends the census a snapshot now and then, and has no `cloud`."""

    def __init__(self, job: Assignment, settings: SiteSettings, monitor: Monitor) -> None:
        self._job, self._settings, self._monitor = job, settings, monitor
        self._repair, self._unit = monitor.repair, _unit_of(monitor.repair)
        self._renamed = monitor.repair.renamed
        self._census = census = job.site.census
        self.cloud: Cloud | None = None
        self._scans: deque[_Kept] = deque(maxlen=constants.KEPT_SCANS)
        self._latest, self._stretches = Latest(1.0), Stretches()
        self._has_origin = self._can_climb = False
        self._waiting: list[Line] = []
        self._walk = Walk(0.0, job.rng)
        self._reach = self._period = 1.0
        self._cofactors: Floats = np.eye(2)
        self._last: tuple[Belief, Belief] | None = None  # the filters', and the one that was given
        self._round_at, self._rounds, self._sent_in = -math.inf, 0, 0
        is_known_open = job.site.errors_for(job.target) is not None and census.verdict.is_open
        self._due_in = constants.LONGEST_PAUSE if is_known_open else constants.FIRST_SNAPSHOT
        self._sent_from = complex(math.inf)

    def step(
        self, scan: Scan, readings: list[Reading], follower: Follower, filtered: Belief
    ) -> Belief:
        """Take a scan's lengths, and what the Kalman filters believe. Return the better belief."""
        census, belief, group = self._census, filtered, readings[0][3]
        if follower.banks[0].resting and not (census.job or census.errors or census.on_snapshot):
            self.cloud = None
            self._scans.clear()
            return filtered  # white noise has nothing to tell the census
        self._has_origin = has_origin = group != NO_GROUP
        is_lone = has_origin and not (len(readings) > FIX_READINGS and readings[-1][3] == group)
        if is_lone or not census.takes(has_origin):
            return self.beside(filtered)
        self._scans.append((scan.time, readings, scan.quality, filtered))
        if self._monitor.run.repair is not self._repair:
            self._note_repair()
        if follower.can_climb is not self._can_climb:
            self._can_climb = follower.can_climb
            self._start_over()
        if census.job:
            census.work()
        if census.errors is None or len(census.errors.anchors) < len(self._job.network):
            self.cloud = None
        else:
            belief = self._follow(follower, filtered, census.errors) or self.beside(filtered)
        if follower.view.round_at != self._round_at:
            self._round_at, self._rounds = follower.view.round_at, self._rounds + 1
            self._stretches.note(scan.time, complex(belief.mean.item(0), belief.mean.item(1)))
            if self._rounds >= self._due_in:
                self._send(follower, belief)
        return belief

    @property
    def leads(self) -> bool:
        """Whether the site is taken for one with many blocked paths, and the cloud has its say."""
        return self.cloud is not None and self._census.verdict.is_likely

    def _note_repair(self) -> None:
        """Ranges that were taken in a wrong unit, or of swapped anchors, look like blocked ones."""
        self._repair = self._monitor.repair
        unit = _unit_of(self._repair)
        factor = max(unit / self._unit, self._unit / unit)
        if factor > (constants.MOST_STRETCH if self._census.verdict.is_likely else 1.0):
            self._unit = unit
            self._start_over()
        if self._repair.renamed != self._renamed and not self._monitor.has_rivals:
            self._renamed = self._repair.renamed
            self._start_over()

    def _start_over(self) -> None:
        self.cloud = None
        if self._sent_in:
            self._census.start_over()

    def _since(self, time: float) -> list[_Kept]:
        return list(itertools.takewhile(lambda scan: scan[0] >= time, reversed(self._scans)))[::-1]

    def _send(self, follower: Follower, belief: Belief) -> None:
        view, place = follower.view, complex(*belief.mean[:2].tolist())
        way = constants.STRETCH * view.reach
        if abs(place - self._sent_from) < way and self._rounds < 2 * self._sent_in:
            return
        pause = min(self._rounds * constants.SNAPSHOT_PAUSE, constants.LONGEST_PAUSE)
        self._due_in = self._rounds + int(pause) * self._census.can_rest
        has_fix = view.is_pinned and (follower.is_acquired or self.cloud)
        is_wanted = self.cloud or self._census.on_snapshot or not follower.is_ideal
        if not (has_fix and is_wanted) or len(view.positions) == FIX_READINGS:
            return
        anchors, renamed = view.positions.copy(), self._monitor.repair.renamed
        anchors[list(renamed)] = anchors[list(renamed.values())]
        means = self._means(anchors, way, view.period, belief)
        if len(means.rows) >= FIX_READINGS + self._has_origin:
            self._sent_in, self._sent_from = self._rounds, place
            outlook = self._outlook(follower, anchors)
            # The filters' own estimate may lie between two hypotheses.
            fix = means.position + follower.banks[0].mean[:3] - belief.mean[:3]
            misfits = self._misfits(means, lengths_of(fix - anchors[means.rows]), outlook)
            snapshot = Snapshot(*means, fix, misfits, self._job.target)
            self._census.add(snapshot, self._job.network, outlook)

    def _means(self, anchors: Floats, way: float, period: float, belief: Belief) -> Means:
        start, latest = self._stretches.start(way), self._latest
        since = min(math.nextafter(start[0], math.inf), belief.time - constants.ONE_ROUND * period)
        if not self.cloud:  # which would have kept them
            latest = Latest(self._unit)
            for scan in self._since(min(since, belief.time - constants.ROUGH_READINGS * period)):
                latest.add(self._heard(*scan))
        return means_of(latest.all_since(since), anchors, start, belief)

    def _outlook(self, follower: Follower, anchors: Floats) -> Outlook:
        """`anchors` are where they stand if the audits are right about swapped ones."""
        repair, view, unit = self._monitor.repair, follower.view, self._unit
        (gross_offset, gross_scale), own = repair.calibration, follower.calibration()
        moves = {row: one[:2] for row, one in self._monitor.shifts.items() if one is not None}
        moves |= {row: (anchors[row] - view.positions[row])[:2] for row in repair.renamed}
        return Outlook(
            view.reach,
            (gross_offset + gross_scale * own[0]) * unit,
            own[1] * (gross_scale * unit),
            moves,
            {row: size * unit for row, size in repair.offsets.items()},
            self._has_origin,
            follower.can_climb,
        )

    def _misfits(self, means: Means, distances: Floats, outlook: Outlook) -> Floats:
        rows, repair = means.rows.tolist(), self._monitor.repair
        misfits = means.lengths - outlook.offset - outlook.scale * distances
        misfits -= [outlook.biases.get(row, 0.0) for row in rows]
        misfits -= median(misfits.tolist()) if self._has_origin else 0.0
        misfits[[repair.renamed.get(row, row) in repair.excluded for row in rows]] = math.nan
        return misfits

    def _heard(
        self, time: float, readings: list[Reading], quality: Floats | None, belief: Belief
    ) -> Heard:
        """Arrival times become ranges by the track. The origin that they then have is about 0."""
        rows, lengths = [one[0] for one in readings], [one[1] for one in readings]
        if self._has_origin:
            anchors = self._job.network.positions[rows].tolist()
            x, y, z, _, _ = belief.mean.tolist()
            xs, ys, _ = zip(*anchors, strict=True)
            tag = min(max(x, min(xs)), max(xs)), min(max(y, min(ys)), max(ys)), z
            pairs = zip(lengths, anchors, strict=True)
            origin = median([one - math.dist(tag, anchor) / self._unit for one, anchor in pairs])
            lengths, quality = [one - origin for one in lengths], None
        return Heard(time, rows, lengths, quality)

    def _follow(self, follower: Follower, filtered: Belief, errors: PathErrors) -> Belief | None:
        time, readings, _, _ = self._scans[-1]
        self._reach, self._period = errors.setting.reach, follower.view.period
        if self.cloud is None:
            if self._rounds < 2 and len(readings) < FIX_READINGS:
                return None
            self._latest, self._waiting = Latest(self._unit), []
            speed = constants.FIRST_SPEED * self._reach / self._period
            self._walk = Walk(min(speed, self._settings.max_speed or math.inf), self._job.rng)
            height = self._job.network.height_or_guess(self._settings.target_height)
            self.cloud = Cloud(self._latest, self._walk, height, follower.can_climb, self._job.rng)
            for old in self._since(time - 2 * constants.ROUGH_READINGS * self._period)[:-1]:
                self._take(old, errors)
        belief = self._take(self._scans[-1], errors)
        covariance, view = belief.covariance.copy(), follower.view
        if len(view.rows) < 2:  # the cloud is a ring
            return None
        if view.round_at == time:
            self._cofactors = cofactors_of(
                belief.mean[:3] - view.positions[list(view.rows)], not self._has_origin
            )
        # The lasting errors of clear paths do not average out.
        covariance[:2, :2] += (errors.noise**2 + self._census.verdict.scatter**2) * (
            constants.FLOOR * np.eye(2) + constants.LASTING * self._cofactors
        )
        covariance[:3, :3] *= self._census.verdict.widening
        widen(belief.mean, covariance, 0.0, 0.0, view.reach, min(LATENCY, view.period), 0.0)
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
        if self._job.inputs.odometer and filtered.yaw_variance < KNOWN_YAW_VARIANCE:
            caution *= constants.UNAIDED**constants.SHARPNESS
        belief = _blended(Belief(belief.time, belief.mean, covariance, status), filtered, caution)
        belief.covariance[:] *= self._census.verdict.crowding
        self._last = (filtered, belief)
        return belief

    def _take(self, kept: _Kept, errors: PathErrors) -> Belief:
        assert self.cloud is not None
        scan = self._heard(*kept)
        self._waiting += self._latest.add(scan)
        if last := self.cloud.belief:
            dt = scan.time - last.time
            is_soon = dt * self._walk.speed < constants.LEAST_WAY * self._reach
            if not self._waiting or (is_soon and 2 * dt < self._period * LATEST_ROUND):
                mean = last.mean.copy()
                mean[:2] += dt * mean[3:]
                return Belief(scan.time, mean, last.covariance, last.status)
        new, self._waiting = Ranges.of(self._waiting), []
        return self.cloud.update(new, errors, self._period, kept[3]._replace(time=scan.time))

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
    share = 1 / (1 + caution * (ours / theirs) ** constants.SHARPNESS)
    covariance = share * particles.covariance + (1 - share) * filtered.covariance
    covariance += share * (1 - share) * gap[:, None] * gap
    status = (particles if share > 1 - share else filtered).status
    return filtered._replace(mean=filtered.mean - share * gap, covariance=covariance, status=status)
