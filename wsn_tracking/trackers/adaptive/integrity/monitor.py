"""The filters of one target, behind the checks that keep faults away from them."""

from __future__ import annotations

import math
from collections import deque
from functools import partial

from ....core.finding import Fault, Finding
from ....core.site import SiteSettings
from ...base import Assignment
from ..aiding.follower import AidedFollower
from ..filter.belief import Belief
from ..filter.constants import MEMORY, MOST_SLOTS
from ..filter.follower import Follower
from ..filter.initiation import Initiation
from ..filter.readings import Reading, are_ranges, without
from . import constants
from .auditor import Auditor
from .geometry import is_enough
from .quarantine import Exclusion, Quarantine
from .repairs import Repair
from .sample import Timed


class Monitor:
    """A fault that sets in shows in the filters' innovations, and its anchor is left out at once.

    One that was always there does not, as the filters bend to it. An audit of the raw readings
    finds it, and the filters start over on the latest scans, mended. `used` is the latest scan
    as they got it. `mended` is the span of time in which they got readings with a fault that is
    mended now.
    """

    def __init__(self, job: Assignment, settings: SiteSettings) -> None:
        lever = complex(*settings.tag_offset[:2])
        self._make_follower = partial(AidedFollower, inputs=job.inputs, lever=lever)
        self.initiation = Initiation(job.network, settings, None, self._make_follower)
        self.used: list[Reading] = []
        self.mended = (math.inf, -math.inf)
        self._job, self._settings = job, settings
        self._history: deque[Timed] = deque(maxlen=int(MEMORY) * MOST_SLOTS)
        self._auditor = Auditor(job, settings, self._history)
        self._diagnosis = self._auditor.diagnosis
        self._quarantine = Quarantine()
        self._exclusions: dict[int, Exclusion] = {}  # of all anchors that are left out
        self._belief: Belief | None = None
        self._round_at = -math.inf

    @property
    def rounds(self) -> int:
        """How many there have been."""
        return self._auditor.rounds

    @property
    def excluded(self) -> set[int]:
        """The rows of the anchors that are left out."""
        return set(self._exclusions)

    @property
    def repair(self) -> Repair:
        """The one in force."""
        return self._diagnosis.repair

    @property
    def has_rivals(self) -> bool:
        """Whether the audits leave it open where the target is."""
        return self._auditor.ambiguity is not None

    def step(self, time: float, readings: list[Reading]) -> Belief | None:
        """Take a scan. There is no belief if all its readings are left out."""
        self._history.append((time, readings))
        whole = self._feed(time, readings)
        follower = self.initiation.follower
        if follower is None or self._belief is None:
            return None
        if len(self.used) < len(whole):
            self._job.troubles["readings of a faulty anchor left out"] += sum(
                reading[0] in self._exclusions for reading in whole
            )
            belief = self._belief if self.used else follower.coast(self._belief, time)
            for exclusion in list(self._exclusions.values()):
                if exclusion.has_recovered(whole, follower, belief):
                    self._take_back(exclusion, exclusion.good_since, follower)
        for suspect in self._quarantine.suspects.values():
            suspect.has_recovered(whole, follower, self._belief)
        if time - self._round_at >= 0.75 * follower.view.period:
            self._round_at = time
            self._review(time, follower, self._belief)
        if not self.used:
            return None
        ambiguity = self._auditor.ambiguity
        return ambiguity.cover(self._belief) if ambiguity else self._belief

    def covered(self, belief: Belief) -> Belief:
        """A prediction, widened by what the audits leave open if the aided filters made it."""
        ambiguity = self._auditor.ambiguity
        return ambiguity.cover(belief) if ambiguity and not math.isnan(belief.yaw) else belief

    def findings(self) -> list[Finding]:
        """What is wrong now."""
        grave = [one for one in self._quarantine.held.values() if one.count >= constants.LASTING]
        return self._diagnosis.findings() + [self._finding(one, None) for one in grave]

    def _finding(self, exclusion: Exclusion, until: float | None) -> Finding:
        names = self._job.network.names([self._given_row(exclusion.row)])
        return Finding(Fault.BIASED, names, exclusion.since, exclusion.error, until)

    def _given_row(self, row: int) -> int:
        """The filters know an anchor by its position; this is the row of the id that it reports."""
        return self._diagnosis.repair.renamed.get(row, row)

    def _feed(self, time: float, readings: list[Reading]) -> list[Reading]:
        whole = self._diagnosis.repair.corrected(readings)
        self.used = without(whole, self._exclusions) if self._exclusions else whole
        if self.used:
            self._belief = self.initiation.step(time, self.used)
        return whole

    def _is_enough(self, rows: set[int]) -> bool:
        assert self._belief is not None
        offsets = self._belief.mean[:3] - self._job.network.positions[list(rows)]
        # The track itself checks them, and rules out the mirror image.
        return is_enough(offsets, are_ranges(self._history[-1][1]), self.initiation.can_climb, 2)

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
        before = self._diagnosis.repair
        needs_restart = auditor.review(self.initiation, belief, held)
        if needs_restart:
            self._quarantine, self._exclusions = Quarantine(), {}
        excluded = self._diagnosis.repair.excluded
        if self._diagnosis.repair is not before:
            for row in before.excluded - excluded:
                self._exclusions.pop(row, None)
                follower.pardon([row])
            for row in excluded:
                quarantine.held.pop(row, None)
                self._exclusions.setdefault(row, Exclusion(row, time, 0.0))
                self._exclusions[row].shift = self._diagnosis.shifts.get(row)
        if needs_restart:
            self.mended = (auditor.changed_at, time)
            self._start_over(max(time - 2 * MEMORY * follower.view.period, auditor.changed_at))

    def _take_back(self, exclusion: Exclusion, time: float, follower: Follower) -> None:
        del self._exclusions[exclusion.row]
        follower.pardon([exclusion.row])
        if self._quarantine.held.pop(exclusion.row, None) is None:
            self._diagnosis.acquit(exclusion.row, time)
            self._auditor.forget(exclusion.row, -math.inf)
            return
        self._auditor.forget(self._given_row(exclusion.row), exclusion.since)
        if exclusion.count >= constants.LASTING:
            self._job.site_evidence.record(self._job.target, self._finding(exclusion, time))

    def _start_over(self, since: float) -> None:
        self.initiation = Initiation(
            self._job.network, self._settings, self._diagnosis.height, self._make_follower
        )
        self._belief = None
        for time, readings in self._history:
            if time >= since:
                self._feed(time, readings)
