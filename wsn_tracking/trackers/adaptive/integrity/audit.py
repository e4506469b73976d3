"""Weighing explanations of a sample against each other: no fault, or this one, or that one.

This is the multiple hypothesis solution separation of advanced RAIM (Blanch et al., "Baseline
Advanced RAIM User Algorithm and Possible Improvements"), with the noise unknown.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, median_of, percentile_of
from ....core.finding import Fault
from ....site.faults import Rows
from ..filter.constants import GATE, OUTLIER_WIDTH, PLAUSIBLE
from . import constants
from .fitting import Fit, Fitter
from .repairs import Cause, Repair, is_unit

_NEWS = math.log(constants.LEAST_GAIN)  # in cost
_Causes = tuple[Cause, ...]
_FitOf = Callable[[_Causes], Generator[bool, None, Fit]]


@dataclass(frozen=True)
class Verdict:
    """`ranking` has the log-odds of each way to mend the readings, the best first.

    `evidence` has the log-likelihood ratio for a fault of each anchor or pair that was tried,
    and `credit` is the share of the readings that was taken as independent.
    """

    ranking: list[tuple[float, Fit]]
    evidence: dict[Rows, float]
    credit: float


@dataclass(frozen=True)
class Question:
    """`repair` is in force, and `heights` are others at which the tag may be.

    `log_odds` is what is known from elsewhere, by an anchor's row, a pair's, or a common fault.
    While some anchors are `held` for a jump, it is only asked whether they are really misplaced
    or swapped. `is_change` says that a new fault would have set in lately, as paths are blocked
    but units seldom change.
    """

    repair: Repair
    heights: Sequence[float]
    log_odds: Mapping[Rows | Fault, float]
    held: frozenset[int]
    is_change: bool


def audit(fitter: Fitter, question: Question) -> Generator[bool, None, Verdict]:
    """Try the explanations that differ from the one in force by one fault.

    After each it yields whether there is news: the one in force fits far worse, or only by strain.
    """
    repair, held, current = question.repair, question.held, tuple(question.repair.sizes)
    fits: dict[frozenset[Cause], Fit] = {}

    def fit(causes: _Causes, height: float | None = None) -> Generator[bool, None, Fit]:
        if (key := frozenset(causes)) not in fits:
            fits[key] = fitter.fit(causes, repair, height)
            first = fits[frozenset(current)]
            yield first.cost - fits[key].cost > _NEWS or first.strain > GATE
        return fits[key]

    is_clean = _is_clean(fitter, (yield from fit(current)))
    # A fault that fits may still be the wrong one.
    fewer = (
        []
        if held or question.is_change
        else [tuple(c for c in current if c != gone) for gone in current]
    )
    for base in fewer + [current] * (not is_clean and len(current) < constants.MOST_FAULTS):
        yield from _try_more(fitter, base, fit, question)
    for height in () if is_clean or held else question.heights:
        yield from fit((*current, Cause(Fault.HEIGHT)), height)
    plausible = [
        one
        for causes, one in fits.items()
        if math.isfinite(one.cost)
        and not _hides_offset(one, fits.get(causes | {Cause(Fault.OFFSET)}))
        and all(_stands_out(c, one, fits.get(causes - {c}), question) for c in causes)
        and all(
            _fits_throughout(fitter, one, row)
            for cause in causes.difference(current)
            for row in held.intersection(cause.rows)
        )
    ]
    yield False
    return _weigh(fitter, plausible, question)


def _hides_offset(fit: Fit, with_offset: Fit | None) -> bool:
    """Whether it fits only by an offset that the filters would not be told of."""
    is_large = fit.strains[Fault.OFFSET] > GATE
    return is_large and with_offset is not None and math.isfinite(with_offset.cost)


def _stands_out(cause: Cause, fit: Fit, without: Fit | None, question: Question) -> bool:
    """Whether a fault is far above the other errors; for one that is in force, half as far."""
    share = constants.HYSTERESIS if cause.key in question.repair.effect else 1.0
    if share < 1 and (question.held or question.is_change):
        return True
    if cause in fit.strengths:
        return fit.strengths[cause] > share * constants.LEAST_FAULT
    if without and cause.fault in without.strains and without.strain > GATE * share:
        return True
    if cause.fault is Fault.UNEVEN:
        return fit.repair.sizes[cause] > share * constants.LEAST_FAULT * fit.scatter and (
            without is None or without.cost - fit.cost > share * 2 * math.log(constants.LEAST_GAIN)
        )
    share *= constants.HEIGHT_GAIN_SHARE if cause.fault is Fault.HEIGHT else 1
    return without is None or without.cost - fit.cost > share * math.log(constants.LEAST_GAIN)


def _fits_throughout(fitter: Fitter, fit: Fit, row: int) -> bool:
    """Whether an anchor's readings fit both before and after it was held."""
    is_own = fitter.table.rows[fitter.table.slots] == row
    squares = np.minimum((fit.residuals / fit.scatter) ** 2, OUTLIER_WIDTH**2)
    own, usual = squares[is_own], max(squares[~is_own].mean(), 1.0)
    if not len(own) or own.mean() >= constants.WORSE_THAN_USUAL * usual:
        return False
    earliest = own[: int(len(own) * constants.EARLIEST_SHARE) + 1]
    return bool((earliest < GATE**2).mean() > constants.FITTING_SHARE)


def _products(fitter: Fitter, fit: Fit) -> Floats:
    """The products of successive residuals of an anchor; their mean is the correlation."""
    clipped = np.clip(fit.residuals / fit.scatter, -GATE, GATE)
    return clipped[fitter.table.pairs].prod(axis=0) / max(np.mean(clipped**2), 1e-12)


def _is_clean(fitter: Fitter, fit: Fit) -> bool:
    """Whether the residuals are white noise, with no help from an offset or a scale."""
    slots, products = fitter.table.slots[fitter.table.pairs[0]], _products(fitter, fit)
    if len(products) < constants.FEWEST_PAIRS or products.mean() > constants.LEAST_CORRELATION:
        return False
    counts = np.bincount(slots)
    limits = constants.WHITE_CORRELATION * counts + PLAUSIBLE * np.sqrt(counts)
    is_white = (np.bincount(slots, products) <= limits).all()
    return bool(is_white) and fit.strain < constants.UNSTRAINED


def _try_more(fitter: Fitter, base: _Causes, fit: _FitOf, question: Question) -> Iterator[bool]:
    """Fit each further fault that is worth it. The worst residuals may be a sound anchor's."""
    table, first = fitter.table, (yield from fit(base))
    taken = {row for cause in base for row in cause.rows}
    misfits = np.bincount(table.slots, np.log1p((first.residuals / first.scatter) ** 2))
    counts = np.bincount(table.slots)
    order = np.argsort(-misfits / counts)
    free = [row for row in table.rows[order].tolist() if row not in taken]
    hinted = [
        key
        for key, odds in question.log_odds.items()
        if isinstance(key, tuple) and odds > 0 and set(key) <= set(free)
    ]

    def is_asked(rows: Rows) -> bool:
        return not question.held or not question.held.isdisjoint(rows)

    # The first anchor may go if the rest give a fix, and a second if they also check each other.
    if len(free) > 3 - table.are_ranges + fitter.can_climb + 2 * bool(first.repair.excluded):
        singles = [(row,) for row in free[: constants.MOST_SCREENED]]
        singles += [rows for rows in hinted if len(rows) == 1 and rows not in singles]
        costs = {}
        # A shift would fit the few readings of an anchor that is seldom heard, whatever they are.
        fewest = min(2 + constants.LEAST_REDUNDANCY, median_of(counts.astype(float)))
        rare = table.rows[counts < fewest].tolist()
        for rows in (one for one in singles if is_asked(one) and one[0] not in rare):
            costs[rows] = (yield from fit((*base, Cause(Fault.MISPLACED, rows)))).cost
        singles = sorted(costs, key=costs.__getitem__)
        for rows in singles[: constants.MOST_SUSPECTS]:
            if costs[rows] < first.cost:
                yield from fit((*base, Cause(Fault.BIASED, rows)))
        if len(free) > constants.MOST_SUSPECTS + 2:
            likely = [row for (row,) in singles[:2]] + free
            free = list(dict.fromkeys(likely))[: constants.MOST_SUSPECTS + 1]
    worst = percentile_of(np.abs(first.residuals), constants.WORST_PERCENTILE)
    for rows in [*itertools.combinations(sorted(free), 2), *hinted]:
        if (
            len(rows) == 2
            and is_asked(rows)
            and worst > fitter.separation(rows) * constants.SWAP_TRACE
        ):
            yield from fit((*base, Cause(Fault.SWAPPED, rows)))
    for fault in (Fault.SCALE, Fault.OFFSET)[: 0 if question.held else 1 + table.are_ranges]:
        yield from fit(tuple(dict.fromkeys((*base, Cause(fault)))))
    # For a tag that stays in one place, any error at all is an anchor's offset.
    has_moved = np.ptp(table.states[:, :2], axis=0).max() > constants.CELL * fitter.radius
    is_lasting = first.scatter > constants.LEAST_GAIN * fitter.white_noise(first)
    if has_moved and not question.held and (is_lasting or taken):
        common = [one for one in base if not one.rows]
        yield from fit(tuple(dict.fromkeys((*common, Cause(Fault.UNEVEN)))))


def _credit(fitter: Fitter, best: Fit) -> float:
    """The share of independent readings. An anchor's errors are alike while the tag stays near."""
    table, products = fitter.table, _products(fitter, best)
    correlation = max(products.mean() if len(products) else 1.0, constants.LEAST_CORRELATION)
    offsets = best.states[table.owners, :2] - fitter.positions[table.slots, :2]
    width = max(np.linalg.norm(offsets, axis=1).mean(), fitter.radius) * constants.CELL
    independent = len(table.slots)
    for states in (best.states, table.states):  # either may jump about where the tag did not
        cells = np.round((states[:, :2] - states[-1, :2]) / width) @ (1, 1j)
        links = zip(table.slots.tolist(), cells[table.owners].tolist(), strict=True)
        independent = min(independent, len(set(links)))
    alike = len(table.slots) / independent
    return float(1 / (1 + (alike - 1) * min(correlation, 1.0)))


def _log_prior(cause: Cause, size: float, question: Question) -> float:
    odds = constants.PRIOR_LOG_ODDS[cause.fault] + question.log_odds.get(cause.key, 0.0)
    if question.is_change and len(cause.rows) != 1 and cause.key not in question.repair.effect:
        odds -= constants.CONVICTION
    if cause.fault is Fault.SCALE and not is_unit(size):
        return odds + constants.ODD_SCALE_LOG_ODDS
    return odds + constants.SHORT_LOG_ODDS * (cause.fault is Fault.BIASED and size < 0)


def _weigh(fitter: Fitter, fits: list[Fit], question: Question) -> Verdict:
    if not fits:
        return Verdict([], {}, 1.0)
    tightest = min(fits, key=lambda fit: fit.cost)
    credit = _credit(fitter, tightest)
    # However few readings are independent, a fit that is many times worse is hardly the true one.
    sound = tightest.cost + 2 * math.log(constants.LEAST_GAIN)
    evidences = [
        fit.log_evidence(credit, fitter.table.redundancy)
        - constants.WORSE_FIT_PENALTY * max(fit.cost - sound, 0.0)
        for fit in fits
    ]
    best: dict[object, tuple[float, Fit]] = {}
    by_rows: dict[Rows, float] = {}
    for evidence, fit in zip(evidences, fits, strict=True):
        for rows in [cause.rows for cause in fit.repair.sizes if cause.rows] or [()]:
            by_rows[rows] = max(by_rows.get(rows, evidence), evidence)
        evidence += sum(_log_prior(*one, question) for one in fit.repair.sizes.items())
        if evidence > best.get(fit.repair.effect, (-np.inf,))[0]:
            best[fit.repair.effect] = (evidence, fit)
    faultless = by_rows.pop((), min(evidences))
    return Verdict(
        sorted(best.values(), key=lambda one: -one[0]),
        {rows: evidence - faultless for rows, evidence in by_rows.items()},
        credit,
    )
