"""Weighing explanations of a sample against each other: no fault, or this one, or that one.

This is the multiple hypothesis solution separation of advanced RAIM (Blanch et al., "Baseline
Advanced RAIM User Algorithm and Possible Improvements"), with the noise unknown.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.finding import Fault
from ...ledger import Rows
from . import constants
from .fitting import Fit, Fitter
from .repairs import Cause, Repair

_Causes = tuple[Cause, ...]


@dataclass(frozen=True)
class Verdict:
    """`ranking` has the log-odds of each way to mend the readings, the best first.

    `evidence` has the log-likelihood ratio for a fault of each anchor or pair that was tried.
    """

    ranking: list[tuple[float, Fit]]
    evidence: dict[Rows, float]


@dataclass(frozen=True)
class Question:
    """`repair` is in force, and `heights` are others at which the tag may be.

    `log_odds` is what is known from elsewhere, by an anchor's row, a pair's, or a common fault.
    While some anchors are `held` for a jump, it is only asked whether they are really misplaced
    or swapped.
    """

    repair: Repair
    heights: Sequence[float]
    log_odds: Mapping[Rows | Fault, float]
    held: frozenset[int]


def audit(fitter: Fitter, question: Question) -> Verdict:
    """Try the explanations that differ from the one in force by one fault."""
    repair, held, current = question.repair, question.held, tuple(question.repair.sizes)
    fits: dict[frozenset[Cause], Fit] = {}

    def fit(causes: _Causes, height: float | None = None) -> Fit:
        if frozenset(causes) not in fits:
            fits[frozenset(causes)] = fitter.fit(causes, repair, height)
        return fits[frozenset(causes)]

    is_clean = _is_clean(fitter, fit(current))
    hinted = [key for key, odds in question.log_odds.items() if isinstance(key, tuple) and odds > 0]
    # A fault that fits may still be the wrong one.
    for base in [current, *(tuple(c for c in current if c != gone) for gone in current)]:
        if len(base) < constants.MOST_FAULTS and not (is_clean and base == current):
            for cause in _suspects(fitter, fit(base), hinted):
                if not held or held.intersection(cause.rows) or cause.key in repair.effect:
                    fit((*base, cause))
    for height in () if is_clean or held else question.heights:
        fit((*current, Cause(Fault.HEIGHT)), height)
    plausible = [
        one
        for causes, one in fits.items()
        if math.isfinite(one.cost)
        and all(_stands_out(c, one, fits.get(causes - {c}), repair) for c in causes)
        and all(_fits_throughout(fitter, one, row) for c in causes for row in held & {*c.rows})
    ]
    return _weigh(fitter, plausible, question.log_odds)


def _stands_out(cause: Cause, fit: Fit, without: Fit | None, repair: Repair) -> bool:
    """Whether a fault is far above the other errors; for one that is in force, half as far."""
    share = 0.5 if cause.key in repair.effect else 1.0
    if cause in fit.strengths:
        return fit.strengths[cause] > share * constants.LEAST_FAULT
    if without and without.strain > 3 * share and cause.fault in (Fault.OFFSET, Fault.SCALE):
        return True
    share /= 8 if cause.fault is Fault.HEIGHT else 1  # which an offset can mimic
    return without is None or without.cost - fit.cost > share * math.log(constants.LEAST_GAIN)


def _fits_throughout(fitter: Fitter, fit: Fit, row: int) -> bool:
    """Whether an anchor's readings fit both before and after it was held."""
    own = fit.residuals[fitter.table.rows[fitter.table.slots] == row]
    return len(own) > 0 and bool(np.mean(np.abs(own) < 3 * fit.scatter) > 0.85)


def _products(fitter: Fitter, fit: Fit) -> Floats:
    """The products of successive residuals of an anchor; their mean is the correlation."""
    clipped = np.clip(fit.residuals / fit.scatter, -3, 3)
    return clipped[fitter.table.pairs].prod(axis=0) / max(np.mean(clipped**2), 1e-12)


def _is_clean(fitter: Fitter, fit: Fit) -> bool:
    """Whether the residuals are white noise, with no help from an offset or a scale."""
    slots = fitter.table.slots[fitter.table.pairs[0]]
    counts = np.bincount(slots, minlength=1)
    sums = np.bincount(slots, _products(fitter, fit), minlength=1)
    is_white = counts.max() > 2 and (sums < 0.3 * counts + 1.5 * np.sqrt(counts) + 1e-9).all()
    return bool(is_white) and fit.strain < 0.5


def _suspects(fitter: Fitter, base: Fit, hinted: list[Rows]) -> Iterator[Cause]:
    """The faults that are worth a fit. Among few anchors, the worst residual may be a sound one's."""
    table, taken = fitter.table, {row for cause in base.repair.sizes for row in cause.rows}
    misfits = np.bincount(table.slots, np.log1p((base.residuals / base.scatter) ** 2))
    order = np.argsort(-misfits / np.bincount(table.slots))
    rows = [row for row in table.rows[order].tolist() if row not in taken]
    if len(rows) > constants.MOST_SUSPECTS + 2:
        rows = rows[: constants.MOST_SUSPECTS]
    free = set(table.rows.tolist()) - taken
    # The first anchor may go if the rest give a fix, and a second if they also check each other.
    least = 3 - table.are_ranges + fitter.can_climb + 2 * bool(base.repair.excluded)
    groups = [*itertools.combinations(rows, 1), *itertools.combinations(sorted(rows), 2)]
    worst = float(np.percentile(np.abs(base.residuals), 90))
    for group in dict.fromkeys(groups + [one for one in hinted if free.issuperset(one)]):
        if len(group) == 1 and len(free) > least:
            yield from (Cause(Fault.BIASED, group), Cause(Fault.MISPLACED, group))
        elif len(group) == 2 and worst > fitter.separation(group) / 50:
            yield Cause(Fault.SWAPPED, group)
    common = [Fault.SCALE, *[Fault.OFFSET] * table.are_ranges]
    yield from (Cause(fault) for fault in common if Cause(fault) not in base.repair.sizes)


def _credit(fitter: Fitter, best: Fit) -> float:
    """The share of independent readings. An anchor's errors are alike while the tag stays near."""
    table, products = fitter.table, _products(fitter, best)
    correlation = max(products.mean() if len(products) else 1.0, constants.LEAST_CORRELATION)
    cells = np.round((best.states[:, :2] - best.states[-1, :2]) / fitter.radius) @ (1, 1j)
    alike = len(table.slots) / len(set(zip(table.slots, cells[table.owners], strict=True)))
    return float(1 / (1 + (alike - 1) * min(correlation, 1.0)))


def _weigh(fitter: Fitter, fits: list[Fit], log_odds: Mapping[Rows | Fault, float]) -> Verdict:
    if not fits:
        return Verdict([], {})
    credit = _credit(fitter, min(fits, key=lambda fit: fit.cost))
    evidences = [fit.log_evidence(credit, fitter.table.redundancy) for fit in fits]
    best: dict[object, tuple[float, Fit]] = {}
    by_rows: dict[Rows, float] = {}
    for evidence, fit in zip(evidences, fits, strict=True):
        for rows in [cause.rows for cause in fit.repair.sizes if cause.rows] or [()]:
            by_rows[rows] = max(by_rows.get(rows, evidence), evidence)
        for cause, size in fit.repair.sizes.items():
            evidence += constants.PRIOR_LOG_ODDS[cause.fault] + log_odds.get(cause.key, 0.0)
            evidence += constants.SHORT_LOG_ODDS * (cause.fault is Fault.BIASED and size < 0)
        if evidence > best.get(fit.repair.effect, (-np.inf,))[0]:
            best[fit.repair.effect] = (evidence, fit)
    sound = by_rows.pop((), min(evidences))
    return Verdict(
        sorted(best.values(), key=lambda one: -one[0]),
        {rows: evidence - sound for rows, evidence in by_rows.items()},
    )
