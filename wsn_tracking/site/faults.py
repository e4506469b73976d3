"""Each target's evidence of faults, and the findings of the past."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from ..core.finding import Fault, Finding

Rows = tuple[int, ...]  # of an anchor, or of a swapped pair
_MOST_ENDED = 1000


class FaultLog:
    """What the trackers of one site know together of its faults."""

    def __init__(self) -> None:
        self._past: dict[tuple[Fault, tuple[str, ...]], Finding] = {}
        self._votes: dict[str, Mapping[Rows, float]] = {}
        self._totals: Counter[Rows] = Counter()

    def record(self, target: str, finding: Finding) -> None:
        """Keep a finding that `target` will not report again."""
        key, finding = (finding.kind, finding.anchors), replace(finding, targets=(target,))
        if key in self._past or len(self._past) < _MOST_ENDED:
            self._past[key] = _joined(self._past.get(key), finding)

    def vote(self, target: str, evidence: Mapping[Rows, float]) -> None:
        """Replace the log-likelihood ratios that `target` has for faults of these anchors."""
        self._totals.subtract(self._votes.pop(target, {}))
        self._totals.update(evidence)
        if evidence:
            self._votes[target] = evidence

    def votes_of_others(self, target: str) -> dict[Rows, float]:
        """The sums of those ratios over all other targets."""
        own = self._votes.get(target, {})
        return {rows: total - own.get(rows, 0.0) for rows, total in self._totals.items()}

    def pooled(self, current: Mapping[str, list[Finding]], with_past: bool) -> list[Finding]:
        """The targets' findings as one for each kind and anchor, the gravest kinds first."""
        joined = dict(self._past) if with_past else {}
        for target, findings in current.items():
            for finding in findings:
                key = (finding.kind, finding.anchors)
                joined[key] = _joined(joined.get(key), replace(finding, targets=(target,)))
        sure = {names for (_, names), one in joined.items() if names and not one.alternatives}
        kept = [
            one
            for (kind, names), one in joined.items()
            if not sure.intersection(one.alternatives)
            and not (kind is Fault.BIASED and (Fault.MISPLACED, names) in joined)
        ]
        return sorted(kept, key=lambda one: (list(Fault).index(one.kind), one.since))


def _joined(old: Finding | None, new: Finding) -> Finding:
    if old is None:
        return new
    is_over = old.until is not None and new.until is not None
    return replace(
        new,
        since=min(old.since, new.since),
        until=max(old.until or 0.0, new.until or 0.0) if is_over else None,
        targets=tuple(dict.fromkeys(old.targets + new.targets))[:_MOST_ENDED],
        alternatives=tuple(names for names in new.alternatives if names in old.alternatives),
    )
