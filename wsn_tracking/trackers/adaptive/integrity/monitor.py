"""The filters of one target, behind the checks that keep faults away from them."""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Collection, Container, Iterable, Mapping
from functools import partial
from operator import itemgetter

from ....core.arrays import Floats
from ....core.finding import Fault, Finding
from ....core.scan import Kind
from ....core.site import SiteSettings
from ....models.paths import path_std
from ....site.site import SiteErrors
from ....site.sources import Sources
from ...base import Assignment
from ..aiding.follower import AidedFollower
from ..filter import constants as engine
from ..filter.belief import Belief
from ..filter.follower import Follower
from ..filter.initiation import Initiation, replay
from ..filter.noise import NoiseLevels
from ..filter.readings import AnyTimed, Observations, Reading, Timed, are_ranges
from . import constants
from .auditor import Auditor
from .coverage import Coverage
from .diagnosis import Diagnosis
from .geometry import is_enough
from .mended import MendedRun
from .quarantine import Exclusion, Quarantine
from .repairs import Repair


class Monitor:
    """A fault that sets in shows in the filters' innovations, and its anchor is left out at once.

    One that was always there does not, as the filters bend to it. An audit of the raw readings
    finds it, and the filters start over on the latest scans, mended. `mended` is the span of time
    in which they got readings with a fault that is mended now. `run` is the live one.
    """

    def __init__(self, job: Assignment, settings: SiteSettings) -> None:
        self.mended = (math.inf, -math.inf)
        self._job, self._settings = job, settings
        known = job.site.start_for(job.target)
        self.levels = NoiseLevels(job.site.sources, known.variances if known else None)
        length = int(engine.MEMORY) * engine.MOST_SLOTS
        self._history: deque[Timed] = deque(maxlen=length)
        self._observed: deque[tuple[float, Observations]] = deque(maxlen=length)
        self._diagnosis = Diagnosis(job, Repair.of(known))
        self._auditor = Auditor(job, settings, self._history, self._diagnosis, self.levels)
        self._quarantine = Quarantine()
        self._coverage = Coverage(job.network, job.site)
        self._exclusions: dict[int, Exclusion] = {}  # of all anchors that are left out
        self._exclude(-math.inf)
        self._std_of = partial(_std_of, job.site.sources, settings)
        self.run = self._new_run(self._exclusions, known)
        self._round_at, self._checked_in, self._teach_in = -math.inf, 0, 0
        if known and known is job.site.impression:
            self._auditor.rest(constants.LASTING)
        elif known and not (known.faults and job.site.is_recalled):
            self._auditor.rest(constants.INFORMED_PAUSE)

    @property
    def follower(self) -> Follower | None:
        """The filters, once there has been a reading. They are replaced when they start over."""
        return self.run.follower

    @property
    def repair(self) -> Repair:
        """The one in force."""
        return self._diagnosis.repair

    @property
    def shifts(self) -> Mapping[int, Floats | None]:
        """For each anchor that the repair leaves out, how far off it stands, if it is misplaced."""
        return self._diagnosis.shifts

    @property
    def has_rivals(self) -> bool:
        """Whether the audits leave it open where the target is."""
        return self._auditor.ambiguity is not None

    def step(self, time: float, readings: list[Reading], frozen: Collection[int]) -> Belief | None:
        """Take a scan. There is no belief if all its readings are left out."""
        self._history.append((time, readings))
        run, was_informed = self.run, self.run.is_informed
        run.step(time, readings)
        if was_informed and not run.is_informed:
            self._distrust_site(time)
            run = self.run
        follower, belief = run.follower, run.belief
        if follower is None or belief is None:
            return None
        quarantine, auditor = self._quarantine, self._auditor
        if run.used is not run.whole or quarantine.suspects:
            self._watch_recoveries(time, follower, follower.without_imu(belief))
        if time - self._round_at >= engine.EARLIEST_ROUND * follower.view.period:
            self._round_at = time
            self._review(time, follower, follower.without_imu(belief))
            run = self.run
        follower, belief = run.follower, run.belief
        if not run.used or belief is None or follower is None:
            return None
        if auditor.ambiguity:
            belief = auditor.ambiguity.cover(belief)
        if auditor.rounds >= self._checked_in + constants.LASTING:
            self._check(time, follower, follower.without_imu(belief), frozen)
        return belief

    def _watch_recoveries(self, time: float, follower: Follower, belief: Belief) -> None:
        run = self.run
        if len(run.used) < len(run.whole):
            self._job.troubles["readings of a faulty anchor left out"] += sum(
                reading[0] in self._exclusions for reading in run.whole
            )
            now = belief if run.used else follower.coast(belief, time)
            for exclusion in list(self._exclusions.values()):
                if exclusion.has_recovered(run.whole, follower, now) and not self._auditor.is_busy:
                    self._take_back(exclusion, exclusion.good_since, follower)
        for suspect in self._quarantine.suspects.values():
            suspect.has_recovered(run.whole, follower, belief)

    def observe(self, time: float, observations: Observations) -> Belief | None:
        """Take a scan of another kind. No fault is looked for in it."""
        self._observed.append((time, observations))
        belief, ambiguity = self.run.observe(time, observations), self._auditor.ambiguity
        return ambiguity.cover(belief) if ambiguity and belief else belief

    def covered(self, belief: Belief) -> Belief:
        """A prediction, widened by what the audits leave open if the aided filters made it."""
        ambiguity = self._auditor.ambiguity
        return ambiguity.cover(belief) if ambiguity and not math.isnan(belief.yaw) else belief

    def findings(self, can_sleep: bool) -> list[Finding]:
        """What is wrong now."""
        grave = [one for one in self._quarantine.held.values() if one.count >= constants.LASTING]
        found = self._diagnosis.findings() + [self._finding(one, None) for one in grave]
        return found + self._coverage.findings(can_sleep)

    def unaided_run(self) -> MendedRun:
        """A new run with the repair in force, which leaves the motion sensors to the smoother."""
        levels = NoiseLevels(self._job.site.sources, self.levels.variances())
        initiation = Initiation(
            self._job.network,
            self._settings,
            levels,
            self._job.site.area,
            Follower,
            self._diagnosis.height,
            bias_std=self.repair.offset_std,
        )
        return MendedRun(initiation, self.repair, self.repair.excluded, self._std_of)

    def _new_run(self, excluded: Container[int], known: SiteErrors | None = None) -> MendedRun:
        job, settings = self._job, self._settings
        make = partial(AidedFollower, inputs=job.inputs, lever=complex(*settings.tag_offset[:2]))
        height = self._diagnosis.height
        initiation = Initiation(
            job.network,
            settings,
            self.levels,
            job.site.area,
            make,
            height,
            known,
            self.repair.offset_std,
            engine.CROWDED_INITIATION if job.site.is_crowded and not known else engine.MEMORY,
        )
        return MendedRun(initiation, self.repair, excluded, self._std_of)

    def _finding(self, exclusion: Exclusion, until: float | None) -> Finding:
        names = self._job.network.names([self._given_row(exclusion.row)])
        return Finding(Fault.BIASED, names, exclusion.since, exclusion.error, until)

    def _given_row(self, row: int) -> int:
        """The filters know an anchor by its position; this is the row of the id that it reports."""
        return self.repair.renamed.get(row, row)

    def _check(
        self, time: float, follower: Follower, belief: Belief, frozen: Collection[int]
    ) -> None:
        """Look at the coverage, and tell the site what a sound and settled track has learned."""
        self._checked_in, spared = self._auditor.rounds, {*self._exclusions, *frozen}
        is_ranges = are_ranges(self.run.used)
        self._coverage.check(time, belief.mean[:3], follower.view, is_ranges, spared)
        is_settled = self._checked_in >= self._teach_in and self.run.is_initiated
        is_settled = is_settled and self._auditor.has_settled
        if is_settled and follower.misfit < engine.SOUND_MISFIT and not self._diagnosis.height:
            self._teach_in = self._checked_in + constants.TEACHING_PAUSE
            self._job.site.learn(self._job.target, self._errors(follower))

    def _give_impression(self, follower: Follower, has_fault: bool) -> None:
        """It spares the tags that follow at once their own initiation. Any fault withdraws it."""
        site = self._job.site
        if has_fault or self.repair.sizes or self._diagnosis.height:
            site.impression = None
        elif self._auditor.rounds in constants.IMPRESSION_ROUNDS and not self.run.is_informed:
            is_sound = follower.misfit < engine.SOUND_MISFIT and len(follower.banks) == 1
            if is_sound and follower.is_acquired and not self._auditor.ambiguity:
                site.impression = self._errors(follower)

    def _errors(self, follower: Follower) -> SiteErrors:
        return SiteErrors(
            follower.view.period,
            follower.noise,
            follower.error_models(),
            follower.biases(),
            follower.motion.scales if follower.motion.has_moved else None,
            self.levels.variances(),
            {(fault, rows): size for (fault, rows), size in self.repair.sizes.items()},
            self.repair.offsets,
        )

    def _is_enough(self, rows: set[int]) -> bool:
        assert self.run.belief is not None
        offsets = self.run.belief.mean[:3] - self._job.network.positions[list(rows)]
        is_ranges = are_ranges(self._history[-1][1])
        return is_enough(offsets, is_ranges, self.run.can_climb, constants.TRACK_LEEWAY)

    def _review(self, time: float, follower: Follower, belief: Belief) -> None:
        quarantine, auditor = self._quarantine, self._auditor
        if follower.rounds >= constants.LASTING:
            onset = quarantine.watch(time, follower, self._is_enough)
            if onset is not None:
                auditor.note_outliers(onset, follower)
        if quarantine.held:
            self._exclusions.update(quarantine.held)
            for exclusion in quarantine.released(follower, belief):
                self._take_back(exclusion, time, follower)
        held = {self._given_row(row): one for row, one in quarantine.held.items()}
        before = self.repair
        needs_restart = auditor.review(follower, belief, held)
        if not self._job.site.learned:
            self._give_impression(follower, needs_restart)
        if needs_restart:
            self._quarantine = Quarantine()
            self._exclusions.clear()
        if self.repair is not before:
            self.run.repair = self.repair
            for row in before.excluded - self.repair.excluded:
                self._exclusions.pop(row, None)
                follower.pardon([row])
            self._exclude(time)
        if needs_restart:
            self.mended = (auditor.changed_at, time)
            since = time - constants.REPLAYED_ROUNDS * follower.view.period
            self._start_over(max(since, auditor.changed_at))

    def _exclude(self, time: float) -> None:
        for row in self.repair.excluded:
            self._quarantine.held.pop(row, None)
            exclusion = self._exclusions.setdefault(row, Exclusion(row, time, 0.0))
            exclusion.shift = self._diagnosis.shifts.get(row)

    def _take_back(self, exclusion: Exclusion, time: float, follower: Follower) -> None:
        del self._exclusions[exclusion.row]
        follower.pardon([exclusion.row])
        if self._quarantine.held.pop(exclusion.row, None) is None:
            self._diagnosis.acquit(exclusion.row, time)
            self.run.repair = self.repair
            self._auditor.forget(exclusion.row, -math.inf)
            return
        self._auditor.forget(self._given_row(exclusion.row), exclusion.since)
        if exclusion.count >= constants.LASTING:
            self._job.site.faults.record(self._job.target, self._finding(exclusion, time))

    def _distrust_site(self, time: float) -> None:
        """This tag is not like the others. Its faults are its own to find, from the start."""
        self._auditor.wake()
        if self.repair.sizes and not self._auditor.has_audited:
            self._diagnosis.repair = Repair()
            self._exclusions.clear()
            self.mended = (-math.inf, time)
            self._start_over(-math.inf)

    def _start_over(self, since: float) -> None:
        self.run = self._new_run(self._exclusions)
        stored: list[Iterable[AnyTimed]] = [self._history, self._observed]
        scans = heapq.merge(*stored, key=itemgetter(0))
        for _ in replay(self.run, (scan for scan in scans if scan[0] >= since)):
            pass


def _std_of(sources: Sources, settings: SiteSettings, source: int) -> float:
    """That of a path length, if the user has given the noise."""
    kind = Kind(sources.all[source].kind)
    return path_std(kind, settings.noise_std or math.nan, settings.signal_speed)
