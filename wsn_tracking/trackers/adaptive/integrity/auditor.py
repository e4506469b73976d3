"""Keeping a sample of one target's readings, and auditing it when that is due."""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping, Sequence

import numpy as np

from ....core.finding import Fault
from ....core.site import SiteSettings
from ....models.sensing import lengths_of
from ...base import Assignment
from ..filter.belief import Belief
from ..filter.constants import GATE, MEMORY, SUSPECT_MISFIT
from ..filter.follower import Follower
from ..filter.noise import NoiseLevels
from ..filter.readings import Timed
from . import constants
from .ambiguity import Ambiguity, is_apart
from .audit import Question, audit
from .diagnosis import Diagnosis
from .fitting import Fit, Fitter
from .quarantine import Exclusion
from .sample import Sample, Snapshot, Table, only_fine, without_wild

# It yields whether there is news, and returns whether the filters have to start over.
_Audit = Generator[bool, None, bool]


class Auditor:
    """Audits come whenever the rounds since the last change have doubled, or sooner if unsure.

    When the readings contradict the track, the audits look for a while only at what came since.
    The older snapshots are dropped if those audits find a new fault.

    An audit is a job, of which a piece is done in each round, so that no scan waits for all of
    it. It takes a share of the pause until the next, so an urgent one is done at once.
    So is one just after a change, and one that has news unless the covariance covers a rival.
    """

    def __init__(
        self,
        job: Assignment,
        settings: SiteSettings,
        history: Sequence[Timed],
        diagnosis: Diagnosis,
        levels: NoiseLevels,
    ) -> None:
        """`history` is the target's raw scans, which the caller keeps up."""
        self._diagnosis, self._levels = diagnosis, levels
        self.has_audited = False
        self.ambiguity: Ambiguity | None = None
        self.rounds, self.changed_at = 0, -math.inf
        self._network, self._history = job.network, history
        self._knows_height = settings.target_height is not None
        self._sample = Sample()
        self._coarse: set[int] = set()  # the sources that the audits do without
        self._onset: float | None = None  # of a change that is not confirmed
        self._onset_in = self._changed_in = self._sampled_in = self._audited_in = 0
        self._audit_in = constants.SHORTEST_PAUSE
        self._job: _Audit | None = None
        self._pace = 1.0  # its steps in a round
        self._usual_scatter = math.inf  # the least that a full sample has had

    @property
    def has_settled(self) -> bool:
        """Whether the audits have had time to look, and leave nothing open."""
        is_open = self.ambiguity or self._job or self._onset is not None
        return self._audited_in - self._changed_in >= MEMORY and not is_open

    @property
    def is_busy(self) -> bool:
        """Whether an audit has begun, and not ended."""
        return self._job is not None

    def rest(self, rounds: int) -> None:
        """Put off the first audit, since other tracks have made theirs."""
        self._audit_in = rounds

    def wake(self) -> None:
        """Audit at the next round, and drop an audit of things as they were."""
        self._job = None
        self._audit_by(self.rounds)

    def _audit_by(self, rounds: int) -> None:
        self._audit_in = min(self._audit_in, rounds)

    def note_outliers(self, onset: float, follower: Follower) -> None:
        """Some readings have contradicted the track since `onset`."""
        if (
            follower.misfit > SUSPECT_MISFIT
            and self.rounds - self._onset_in >= constants.SUSPECT_PAUSE
        ):
            self._onset, self._onset_in = onset, self.rounds
            self.wake()
            self._usual_scatter = min(
                self._usual_scatter, constants.USUAL_SCATTER * math.sqrt(follower.noise)
            )
        self._audit_by(self._audited_in + constants.SUSPECT_PAUSE)

    def forget(self, row: int, since: float) -> None:
        """Take an anchor's readings since that time out of the sample, as it has recovered."""
        self._sample.snapshots = self._sample.without({row: since})
        if math.isinf(since):
            self._audit_by(self.rounds + int(MEMORY))

    def review(self, follower: Follower, belief: Belief, held: Mapping[int, Exclusion]) -> bool:
        """Take a round, and return whether the filters have to start over.

        `held` has the anchors in quarantine.
        """
        self.rounds += 1
        for exclusion in held.values():
            if exclusion.count >= constants.LASTING:
                self._audit_by(self._audited_in + exclusion.count)
        needs_restart = self._work()
        is_due = self.rounds >= self._audit_in and not needs_restart
        pause = (self.rounds - self._changed_in) / (2 * constants.SNAPSHOTS)
        pause = min(max(pause * (self._onset is None), constants.SHORTEST_PAUSE), MEMORY)
        is_sampled = is_due or self.rounds - self._sampled_in >= pause
        if not (is_sampled or self.ambiguity):
            return needs_restart
        snapshot = Snapshot.latest(self._history, follower.view.period, belief)
        if is_sampled:
            self._sampled_in = self.rounds
            self._sample.add(snapshot)
        if is_due:
            self._job = self._audit(follower, belief, held)
            needs_restart = self._work()
        if self.ambiguity:
            self.ambiguity.follow(self._fitter([snapshot], follower, belief), snapshot)
        return needs_restart

    def _work(self) -> bool:
        """Do a piece of the job, or all of it if the next is due."""
        job, self._job, steps = self._job, None, 0
        try:
            while job and (steps < self._pace or self.rounds >= self._audit_in):
                self._pace = math.inf if next(job) and not self.ambiguity else self._pace
                steps += 1
        except StopIteration as end:
            return bool(end.value)
        self._job = job
        return False

    def _fitter(self, snapshots: list[Snapshot], follower: Follower, belief: Belief) -> Fitter:
        if self._coarse:
            snapshots = only_fine(snapshots, self._coarse)
        table, climb = (
            Table(snapshots, 2 + follower.can_climb, self._levels.lasting),
            constants.CLIMB * follower.can_climb,
        )
        is_short = len(snapshots) < constants.SNAPSHOTS and math.isfinite(self._usual_scatter)
        least = self._usual_scatter if is_short else 0.0
        return Fitter(table, self._network, belief.mean.item(2), climb, least)

    def _audit(self, follower: Follower, belief: Belief, held: Mapping[int, Exclusion]) -> _Audit:
        diagnosis = self._diagnosis
        if self.rounds - self._onset_in > constants.LASTING:
            self._onset = None
        age = self.rounds - (self._changed_in if self._onset is None else self._onset_in)
        pause = min(max(age, constants.SHORTEST_PAUSE), constants.LONGEST_PAUSE)
        self._audited_in, self._audit_in = self.rounds, self.rounds + pause
        self._pace = max(constants.SOONER * constants.USUAL_STEPS / pause, constants.FEWEST_STEPS)
        if math.isfinite(self.changed_at) and age <= constants.LASTING:
            self._pace = math.inf  # the filters may be taking in a fault that has just set in
        if follower.is_ideal and not (diagnosis.repair.sizes or self.ambiguity or held):
            return False
        accused = {*held, *(row for cause in diagnosis.repair.sizes for row in cause.rows)}
        self._coarse = self._levels.coarse_sources()
        if accused - follower.slots.of_main_modality(accused):
            self._coarse = set()
        before = diagnosis.likeliest.effect
        lasting = frozenset(row for row, one in held.items() if one.count >= constants.LASTING)
        sample = Sample(self._sample.snapshots)  # as it is now
        needs_restart = bool(lasting) and (
            yield from self._ask(sample.snapshots, lasting, follower, belief)
        )
        if diagnosis.likeliest.effect == before and not needs_restart:
            snapshots = sample.without({row: one.since for row, one in held.items()})
            since = -math.inf if self._onset is None else self._onset
            recent = [snapshot for snapshot in snapshots if snapshot.began >= since]
            needs_restart = yield from self._ask(recent, frozenset(), follower, belief)
        if self._onset is not None and (needs_restart or diagnosis.likeliest.effect != before):
            self._sample.cut(self._onset)
            self.changed_at, self._changed_in, self._onset = self._onset, self._onset_in, None
        if needs_restart:
            self._audit_in = self.rounds + min(pause, constants.RUN)
        elif self.ambiguity:
            pause = max(pause // constants.SOONER, constants.SHORTEST_PAUSE)
            self._audit_by(self._audited_in + pause)
        return needs_restart

    def _ask(
        self,
        snapshots: list[Snapshot],
        held: frozenset[int],
        follower: Follower,
        belief: Belief,
    ) -> _Audit:
        """Audit these snapshots and act on the verdict. Return whether that needs a restart."""
        diagnosis = self._diagnosis
        if not snapshots:
            return False
        fitter = self._fitter(without_wild(snapshots, self._network.span), follower, belief)
        if fitter.table.redundancy < constants.LEAST_REDUNDANCY:
            return False
        is_change = self._onset is not None  # which is never a leap through the anchors' plane
        heights = [] if is_change else self._other_heights(fitter, follower, belief)
        log_odds = diagnosis.log_odds()
        if math.isfinite(self.changed_at) and len(snapshots) < constants.SNAPSHOTS:
            # The snapshots that were dropped spoke against these.
            unseen = {Fault.OFFSET, Fault.SCALE} - diagnosis.repair.effect
            log_odds |= dict.fromkeys(unseen, -constants.CONVICTION)
        question = Question(diagnosis.repair, heights, log_odds, held, is_change)
        yield False
        verdict, self.has_audited = (yield from audit(fitter, question)), True
        yield False
        chosen = diagnosis.judge(verdict, snapshots[0].began, fitter.leaves_enough)
        if chosen is None:
            return False
        rivals = [fit for fit in diagnosis.rivals if is_apart(fit, chosen)]
        rivals += chosen.at_limits(verdict.credit, fitter.radius)
        unexplained = 0.0 if held else fitter.unexplained(chosen)
        self.ambiguity = Ambiguity(rivals, unexplained) if rivals or unexplained else None
        if len(snapshots) == constants.SNAPSHOTS:
            self._usual_scatter = min(self._usual_scatter, chosen.scatter)
            diagnosis.remember()
        gap = math.dist(chosen.states[-1, :2], belief.mean[:2])
        is_late = is_change or math.isfinite(self.changed_at)
        is_on_track = is_late and gap**2 < GATE**2 * belief.covariance[:2, :2].trace()
        harmless = chosen.repair.excluded if is_on_track else held
        needs_restart = diagnosis.enforce(chosen, verdict.credit, harmless, fitter.radius)
        noise = math.sqrt(follower.noise)
        is_plain = (
            not (needs_restart or is_change or self.ambiguity)
            and chosen.scatter < constants.USUAL_SCATTER * noise
        )
        if follower.can_climb and is_plain and len(snapshots) >= constants.FEWEST_SAMPLES:
            needs_restart = self._check_height(fitter, chosen, belief)
        for snapshot, state in zip(snapshots, chosen.states.tolist(), strict=True):
            snapshot.state[:] = state  # for the next audit to start from
        return needs_restart

    def _check_height(self, fitter: Fitter, fit: Fit, belief: Belief) -> bool:
        """Whether the readings rule out the height of the track; if so, note theirs."""
        position = np.append(fit.states[-1, :2], fit.height)
        changes = lengths_of(position - fitter.positions)
        changes -= lengths_of(belief.mean[:3] - fitter.positions)
        is_far = abs(fit.height - belief.mean.item(2)) > constants.CLIMB * fitter.radius
        if is_wrong := bool(is_far and changes.std() > constants.NOTICEABLE * fit.scatter):
            self._diagnosis.height = (fit.height, constants.FOUND_HEIGHT_STD * fitter.radius)
        return is_wrong

    def _other_heights(self, fitter: Fitter, follower: Follower, belief: Belief) -> list[float]:
        """The tag may be on the other side of the anchors' plane, or off it if they have no z."""
        if self._knows_height or (follower.can_climb and self._network.is_flat):
            return []
        plane = float(fitter.positions[:, 2].mean())
        above = belief.mean.item(2) - plane
        return [
            plane - math.copysign(max(abs(above), constants.OTHER_HEIGHT * fitter.radius), above)
        ]
