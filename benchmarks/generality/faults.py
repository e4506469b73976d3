"""The mistakes of a first installation, put into any run.

A fault's size is in units of the run's usual error, in the proportions of a room with 5 cm of
noise, in which a blocked path reads 0.5 to 1 m long and an anchor is noted 1 to 2 m off.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wsn_tracking import Fault, Kind, Network
from wsn_tracking.core.arrays import Floats

from .runs import Run


@dataclass(frozen=True, eq=False)
class Faulty:
    """A run that has a fault from `onset` on. Any of the `kinds` of finding names it rightly."""

    run: Run
    onset: float
    kinds: tuple[Fault, ...] = ()
    rows: tuple[int, ...] = ()


Injection = Callable[[Run, np.random.Generator], Faulty]
_BAD_ANCHOR = (Fault.BIASED, Fault.MISPLACED)  # for a tag that stays in one place they are alike


def _ideal(run: Run, anchors: Floats, truth: Floats) -> Floats:
    lengths = np.linalg.norm(truth - anchors[run.rows], axis=1)
    return lengths - (run.references >= 0) * np.linalg.norm(truth - anchors[run.references], axis=1)


def usual_error(run: Run) -> float:
    """The robust standard deviation of a path length about the truth, but for offset and scale."""
    run = run.take(~np.isnan(run.truth[:, 0]))
    ideal = _ideal(run, run.network.positions, run.truth)
    errors = run.lengths - ideal
    if run.kind is Kind.RANGE:
        usual = np.abs(errors - np.median(errors)) < np.percentile(np.abs(errors), 90) + 1e-12
        errors -= np.polyval(np.polyfit(ideal[usual], errors[usual], 1), ideal)
    elif run.kind is Kind.TOA:
        errors = np.diff(errors)[np.diff(run.times) == 0]
    spread = 1.4826 * float(np.median(np.abs(errors)))
    return spread if run.kind is Kind.RANGE else spread / math.sqrt(2)


def _third(run: Run) -> float:
    return float(run.times[len(run.times) // 3])


def _victims(run: Run, onset: float, count: int, rng: np.random.Generator) -> tuple[int, ...]:
    """Anchors that are heard often enough to matter."""
    heard = np.concatenate([run.rows[run.times >= onset], run.references[run.times >= onset]])
    counts = np.bincount(heard[heard >= 0])
    often = np.flatnonzero(counts >= np.sort(counts)[-3] / 2)
    return tuple(sorted(rng.choice(often, count, replace=False).tolist()))


def _noted_at(run: Run, anchors: Floats) -> Run:
    return replace(run, network=Network(run.network.ids, anchors))


def without(run: Run, rows: tuple[int, ...], since: float) -> Run:
    """With no readings of these anchors from `since` on. A burst gets another reference."""
    run = replace(run, references=run.references.copy(), lengths=run.lengths.copy())
    for start, end in itertools.pairwise([0, *(run.scan_ends + 1).tolist()]):
        references, others = run.references[start:end], ~np.isin(run.rows[start:end], rows)
        is_burst = references[0] in rows and len(set(references)) == 1 and others.any()
        if is_burst and run.times[start] >= since:
            new = start + others.argmax()
            run.lengths[start:end] -= run.lengths[new]
            references[:] = run.rows[new]
    is_gone = (np.isin(run.rows, rows) | np.isin(run.references, rows)) & (run.times >= since)
    return run.take(~is_gone & (run.rows != run.references))


def frozen(run: Run, rng: np.random.Generator) -> Faulty:
    """The driver repeats an anchor's last value."""
    onset, lengths = _third(run), run.lengths.copy()
    (row,) = _victims(replace(run, references=np.full_like(run.rows, -1)), onset, 1, rng)
    is_stale = (run.rows == row) & (run.times >= onset)
    for reference in np.unique(run.references[is_stale]):
        stale = is_stale & (run.references == reference)
        lengths[stale] = lengths[stale][0]
    return Faulty(replace(run, lengths=lengths), onset, (Fault.FROZEN,), (row,))


def blocked(run: Run, rng: np.random.Generator) -> Faulty:
    """One path reads long."""
    onset = _third(run)
    (row,) = _victims(run, onset, 1, rng)
    signs = ((run.rows == row).astype(int) - (run.references == row)) * (run.times >= onset)
    excess = usual_error(run) * rng.uniform(10, 20) * rng.normal(1, 0.1, len(signs))
    return Faulty(replace(run, lengths=run.lengths + signs * excess), onset, _BAD_ANCHOR, (row,))


def misplaced(run: Run, rng: np.random.Generator) -> Faulty:
    """One anchor is noted in the wrong place."""
    rows, anchors = _victims(run, run.times[0], 1, rng), run.network.positions.copy()
    anchors[rows, :2] += usual_error(run) * rng.uniform(20, 40, 2) * rng.choice([-1, 1], 2)
    return Faulty(_noted_at(run, anchors), run.times[0], _BAD_ANCHOR, rows)


def swapped(run: Run, rng: np.random.Generator) -> Faulty:
    """Two ids are exchanged in the anchors file."""
    rows, anchors = _victims(run, run.times[0], 2, rng), run.network.positions.copy()
    anchors[list(rows)] = anchors[list(rows[::-1])]
    return Faulty(_noted_at(run, anchors), run.times[0], (Fault.SWAPPED,), rows)


def offset(run: Run, rng: np.random.Generator) -> Faulty:
    """All ranges read long or short, by 100 to 3,000 usual errors."""
    size = usual_error(run) * 100 * 30 ** rng.random() * rng.choice([-1, 1])
    return Faulty(replace(run, lengths=run.lengths + size), run.times[0], (Fault.OFFSET,))


def wrong_unit(run: Run, rng: np.random.Generator) -> Faulty:
    """The readings are in millimetres, centimetres or feet, or the anchors are."""
    factor = rng.choice([1000, 100, 3.2808]) ** rng.choice([-1, 1])
    return Faulty(replace(run, lengths=run.lengths * factor), run.times[0], (Fault.SCALE,))


def silent(run: Run, rng: np.random.Generator) -> Faulty:
    """All anchors fall silent but one, or for differences two."""
    onset, kept = _third(run), 1 + (run.kind is not Kind.RANGE)
    last = run.take(run.times < onset)
    left = list(dict.fromkeys(last.rows[::-1].tolist()))[:kept]
    gone = tuple(row for row in range(len(run.network)) if row not in left)
    return Faulty(without(run, gone, onset), onset)


def _rebuilt(run: Run, anchors: Floats, truth: Floats) -> Run:
    change = _ideal(run, anchors, truth) - _ideal(run, run.network.positions, run.truth)
    return replace(_noted_at(run, anchors), lengths=run.lengths + change, truth=truth, height=None)


def no_heights(run: Run, rng: np.random.Generator) -> Faulty:
    """The anchors hang from a ceiling, and are given with z = 0."""
    truth = run.truth.copy()
    truth[:, 2] = -run.network.span * rng.uniform(0.05, 0.2)
    return Faulty(_rebuilt(run, run.network.positions * (1, 1, 0), truth), run.times[0])


def above(run: Run, rng: np.random.Generator) -> Faulty:
    """The tag flies above all anchors, and its height is not given."""
    anchors, truth = run.network.positions, run.truth.copy()
    truth[:, 2] += anchors[:, 2].max() + run.network.span * rng.uniform(0.15, 0.4)
    return Faulty(_rebuilt(run, anchors, truth), run.times[0])


# The last two need the truth at every reading, so they are for simulated runs only.
INJECTIONS: tuple[Injection, ...] = (
    frozen, blocked, misplaced, swapped, offset, wrong_unit, silent, no_heights, above,
)  # fmt: skip


def suits(inject: Injection, run: Run) -> bool:
    """An offset cancels in differences, and some faults need the whole truth."""
    if inject is offset:
        return run.kind is Kind.RANGE
    return inject not in (no_heights, above) or not np.isnan(run.truth).any()
