"""Keeping a sample of one target's readings, and auditing it when that is due."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from ....core.site import SiteSettings
from ...base import Assignment
from ..ranging.belief import Belief
from ..ranging.constants import MEMORY
from ..ranging.follower import Follower
from ..ranging.opening import Opening
from . import constants
from .audit import Question, audit
from .diagnosis import Diagnosis
from .fitting import Fitter
from .rivals import Rivals, is_apart
from .sample import Sample, Snapshot, Table, Timed


class Auditor:
    """Audits come whenever the rounds since the last change have doubled, and sooner in doubt.

    `history` is the target's raw scans, which the caller keeps up.
    """

    def __init__(self, job: Assignment, settings: SiteSettings, history: Sequence[Timed]) -> None:
        self.diagnosis = Diagnosis(job)
        self.rivals: Rivals | None = None
        self.rounds, self.changed_at = 0, -math.inf
        self._network, self._history = job.network, history
        self._knows_height = settings.target_height is not None
        self._sample = Sample()
        self._changed_in = self._sampled_in = self._audited_in = 0
        self._audit_in = 2
        self._scatter = self._scatter_before = 0.0  # the latest, and that before the last change

    def note_change(self, onset: float, follower: Follower) -> None:
        """The readings have contradicted the track since `onset`. If most do, start a new sample."""
        if follower.misfit > 0.4 and self.rounds - self._changed_in >= MEMORY:
            self.diagnosis.remember()
            self._sample.cut(onset)
            self._scatter_before = self._scatter or math.sqrt(follower.noise)
            self.changed_at, self._changed_in, self._audit_in = onset, self.rounds, self.rounds
        self._audit_in = min(self._audit_in, self._audited_in + int(MEMORY))

    def forget(self, row: int, since: float) -> None:
        """Take an anchor's readings since that time out of the sample, as it has recovered."""
        self._sample.drop(row, since)

    def review(self, opening: Opening, belief: Belief, held: Mapping[int, int]) -> bool:
        """Take a round, and return whether the filters have to start over.

        `held` has the anchors in quarantine, and for how many readings they have been.
        """
        self.rounds += 1
        if any(count >= constants.LASTING for count in held.values()):
            wait = max(min(held.values()), constants.LASTING)
            self._audit_in = min(self._audit_in, self._audited_in + wait)
        is_due = self.rounds >= self._audit_in
        pause = (self.rounds - self._changed_in) / (2 * constants.SNAPSHOTS)
        is_sampled = is_due or self.rounds - self._sampled_in >= min(max(pause, 2), MEMORY)
        if not (is_sampled or self.rivals) or opening.follower is None:
            return False
        snapshot = Snapshot.latest(self._history, opening.follower.view.period, belief)
        if is_sampled:
            self._sampled_in = self.rounds
            self._sample.add(snapshot)
        needs_restart = is_due and self._audit(opening, belief, frozenset(held))
        if self.rivals:
            self.rivals.follow(self._fitter([snapshot], opening, belief), snapshot)
        return needs_restart

    def _fitter(self, snapshots: list[Snapshot], opening: Opening, belief: Belief) -> Fitter:
        table = Table(snapshots, 2 + opening.can_climb)
        climb = constants.CLIMB * opening.can_climb
        return Fitter(table, self._network, belief.mean.item(2), climb, self._scatter_before)

    def _audit(self, opening: Opening, belief: Belief, held: frozenset[int]) -> bool:
        diagnosis, follower = self.diagnosis, opening.follower
        assert follower is not None
        pause = min(max(self.rounds - self._changed_in, 2), constants.LONGEST_PAUSE)
        self._audited_in, self._audit_in = self.rounds, self.rounds + pause
        if follower.is_ideal and not (diagnosis.repair.sizes or diagnosis.rivals or held):
            return False
        fitter = self._fitter(self._sample.snapshots, opening, belief)
        if fitter.table.redundancy < 2:
            return False
        heights = self._other_heights(fitter, opening, belief)
        verdict = audit(fitter, Question(diagnosis.repair, heights, diagnosis.log_odds(), held))
        if not verdict.ranking:
            return False
        began = max(self._sample.snapshots[0].began, self.changed_at)
        chosen = diagnosis.judge(verdict, began, fitter.leaves_enough)
        apart = [fit for fit in diagnosis.rivals if is_apart(fit, chosen)]
        self.rivals, self._scatter = Rivals(apart) if apart else None, chosen.scatter
        needs_restart = diagnosis.enforce(chosen, held, fitter.radius)
        if len(self._sample.snapshots) == constants.SNAPSHOTS:
            diagnosis.remember()
        if needs_restart:
            self._sample.move(chosen.states)
            self._audit_in = self.rounds + min(pause, constants.RUN)
        elif apart:
            self._audit_in = self.rounds + max(pause // 4, 2)
        return needs_restart

    def _other_heights(self, fitter: Fitter, opening: Opening, belief: Belief) -> list[float]:
        """The tag may be on the other side of the anchors' plane, or off it if they have no z."""
        if self._knows_height or (opening.can_climb and self._network.is_flat):
            return []
        plane = float(fitter.places[:, 2].mean())
        above = belief.mean.item(2) - plane
        return [plane - math.copysign(max(abs(above), fitter.radius / 2), above)]
