"""Which faults the audits hold one target to have, and since when."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from dataclasses import replace

from ....core.arrays import Floats
from ....core.finding import Fault, Finding
from ....site.faults import Rows
from ...base import Assignment
from . import constants
from .audit import Verdict
from .fitting import Fit
from .repairs import Cause, Repair


class Diagnosis:
    """`repair` is in force, and `rivals` are the other explanations that remain possible.

    `likeliest` differs from it where it is not safe to act on that.
    `height` is as for `Initiation`.
    """

    def __init__(self, job: Assignment, repair: Repair) -> None:
        """The first `repair` is that of other tracks. It is no finding until an audit agrees."""
        self.repair, self.likeliest = repair, Repair()
        self.rivals: list[Fit] = []
        self.height: tuple[float, float] | None = None
        self.shifts: dict[int, Floats | None] = {}  # of the misplaced anchors
        self._job = job
        self._since: dict[Rows | Fault, float] = {}
        self._convicted: set[Rows | Fault] = set()  # by evidence that the sample does not hold
        self._unconfirmed: set[Rows | Fault] = set()

    def log_odds(self) -> dict[Rows | Fault, float]:
        """What the past and the other targets say, for an audit.

        The targets share the anchors' own small errors, so together they can tell which anchor
        it is, but can only so far raise the odds that there is a fault at all.
        """
        votes, most = (
            self._job.site.faults.votes_of_others(self._job.target),
            constants.CONVICTION,
        )
        excess = max(max(votes.values(), default=0.0) - most, 0.0)
        odds: dict[Rows | Fault, float] = {
            rows: max(vote - excess, -min(excess, most)) for rows, vote in votes.items()
        }
        return odds | dict.fromkeys(self._convicted, most)

    def judge(
        self, verdict: Verdict, began: float, is_safe: Callable[[Fit, bool], bool]
    ) -> Fit | None:
        """Take an audit of the time since `began`, and return the fit that is to be in force.

        An explanation that it is not safe to act on, however likely, only becomes a rival.
        """
        if not verdict.ranking:
            return None
        self._vote(verdict.evidence)
        (top, best), now = verdict.ranking[0], self.repair.effect
        close = [fit for odds, fit in verdict.ranking if odds > top - constants.DECISIVE]
        options = [fit for fit in close if fit.repair.effect == now] + [best] * is_safe(
            best, len(close) == 1
        )
        options += [fit for _, fit in verdict.ranking if fit.repair.effect <= now]
        chosen = options[0] if options else best
        possible = [fit for odds, fit in verdict.ranking if odds > top - constants.NEGLIGIBLE]
        self.rivals = [fit for fit in possible if fit is not chosen][: constants.MOST_SUSPECTS]
        self.likeliest = (chosen if chosen in close else best).repair
        effect = self.likeliest.effect
        keys = effect | chosen.repair.effect | {Fault.HEIGHT}
        self._since = {key: self._since.get(key, began) for key in keys}
        self._convicted &= chosen.repair.effect
        self._unconfirmed = {
            key for key in effect if any(fit.repair.effect == effect - {key} for fit in close)
        }
        return chosen

    def _vote(self, evidence: Mapping[Rows, float]) -> None:
        most = constants.MOST_VOTE
        excess = max(max(evidence.values(), default=0.0) - most, 0.0)
        votes = {rows: max(value - excess, -most) for rows, value in evidence.items()}
        self._job.site.faults.vote(self._job.target, votes)

    def remember(self) -> None:
        """Take on trust from now on what the audits have settled."""
        if not self.rivals:
            self._convicted = set(self.repair.effect)

    def enforce(self, chosen: Fit, credit: float, harmless: Set[int], radius: float) -> bool:
        """Put an explanation in force, and return whether the filters have to start over.

        They need not for an anchor that has been `harmless` to them, or for a small new offset.
        """
        old, sizes = self.repair, dict(chosen.repair.sizes)
        height = sizes.pop(Cause(Fault.HEIGHT), None)
        offsets = {**old.offsets, **chosen.repair.offsets} if chosen.repair.offsets else {}
        self.repair = new = Repair(sizes, offsets, chosen.offset_std(credit))
        self.shifts = {row: chosen.shift_of(row) for row in new.excluded}
        if height is not None:
            self.likeliest = new
            height = -abs(height) if self._job.network.is_flat else height
            self.height = (height, constants.FOUND_HEIGHT_STD * radius)
            return True
        (offset, scale), (old_offset, old_scale) = new.calibration, old.calibration
        drift = abs(offset - old_offset) + abs(scale - old_scale) * radius
        gaps = [
            offsets.get(row, 0.0) - old.offsets.get(row, 0.0) for row in {*offsets, *old.offsets}
        ]
        # What all offsets share trades with the scale from fit to fit, and the filters learn it.
        spread = (max(gaps) - min(gaps)) / 2 if gaps else 0.0
        drift += max(spread - old.offset_std, 0.0)
        if (
            drift > constants.NOTICEABLE * chosen.scatter
            or new.renamed != old.renamed
            or new.excluded - old.excluded - harmless
        ):
            return True
        self.repair = replace(
            old, sizes={c: size if c.rows else old.sizes.get(c, size) for c, size in sizes.items()}
        )
        return False

    def acquit(self, row: int, until: float) -> None:
        """An anchor that is left out has recovered."""
        for finding in self.findings(until):
            if finding.anchors == self._job.network.names([row]):
                self._job.site.faults.record(self._job.target, finding)
        sizes = {c: size for c, size in self.repair.sizes.items() if c.rows != (row,)}
        self.repair = replace(self.repair, sizes=sizes)
        self.likeliest = self.repair if self._since else self.likeliest
        self._convicted.discard((row,))

    def findings(self, until: float | None = None) -> list[Finding]:
        """The faults that the readings do not fit without."""
        repair = self.likeliest
        names, effect, found = self._job.network.names, repair.effect, []
        for cause, size in repair.sizes.items():
            if cause.key not in self._unconfirmed and cause.fault is not Fault.HEIGHT:
                rivals = [fit.repair for fit in self.rivals if cause.key not in fit.repair.effect]
                others = [c for one in rivals for c in one.sizes if c.rows and c.key not in effect]
                alternatives = tuple(dict.fromkeys(names(other.rows) for other in others))
                since = self._since[cause.key]
                found.append(
                    Finding(cause.fault, names(cause.rows), since, size, until, (), alternatives)
                )
        if self.height and self._job.network.is_flat:
            found.append(Finding(Fault.HEIGHT, (), self._since[Fault.HEIGHT], self.height[0]))
        return found
