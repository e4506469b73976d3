"""Fewer points for display, with the spikes and the gaps kept."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats, Indices

_GAP_IN_STEPS = 5.0
_FEWEST_BURSTS, _BURST = 5, 0.05  # and the seconds between the rows of one


def patience(times: Floats) -> float:
    """The pause in seconds above which the rising `times` have a gap."""
    steps, found = np.diff(times), 0.0
    longer = steps[steps > 0]
    # Where rows come in bursts, the pauses between those are the rule, and take most of the time.
    while len(longer) >= (_FEWEST_BURSTS if found else 1) and 2 * longer.sum() > steps.sum():
        found = _GAP_IN_STEPS * float(np.percentile(longer, 50 if found else 90))
        longer = longer[longer > found] if found < _GAP_IN_STEPS * _BURST else longer[:0]
    return found


def _gaps(times: Floats, most: int) -> Indices:
    """The rows that the longest gaps follow."""
    steps = np.diff(times)
    rows = np.flatnonzero(steps > patience(times))
    return np.sort(rows[np.argsort(-steps[rows])[:most]])


def _peaks(values: Floats, size: int) -> Indices:
    """The row of the largest value in each bucket of `size` rows."""
    padded = np.append(
        np.where(np.isnan(values), -np.inf, values), [-np.inf] * (-len(values) % size)
    )
    return np.arange(0, len(values), size) + padded.reshape(-1, size).argmax(axis=1)


def kept_rows(times: Floats, peaks_of: Sequence[Floats], most: int) -> Indices:
    """About `most` rows: the ends, the edges of gaps, and each bucket's first and largest."""
    if len(times) <= most:
        return np.arange(len(times))
    size = -(-len(times) * (len(peaks_of) + 1) // most)
    gaps = _gaps(times, most // 4)
    parts = [np.arange(0, len(times), size), [len(times) - 1], gaps, gaps + 1]
    return np.unique(np.concatenate([*parts, *(_peaks(values, size) for values in peaks_of)]))


def path_rows(times: Floats, points: Floats, spreads: Floats, most: int) -> Indices:
    """As `kept_rows` for points (n, 2): it keeps those that a coarser line would miss most."""
    coarse = np.arange(0, len(times), max(-(-3 * len(times) // most), 1))
    rows = np.arange(len(times))
    line = np.column_stack([np.interp(rows, coarse, axis[coarse]) for axis in points.T])
    return kept_rows(times, [np.linalg.norm(points - line, axis=1), spreads], most)


def broken_at_gaps(times: Floats, rows: Indices, *columns: Floats) -> list[Floats]:
    """The `rows` of `times` and of `columns`, with a row of NaN in each gap to break the line."""
    gaps = np.intersect1d(_gaps(times, len(rows)), rows)
    holes = np.searchsorted(rows, gaps) + 1
    return [
        np.insert(times[rows], holes, times[gaps] + 0.5 * patience(times)),
        *(np.insert(column[rows].astype(float), holes, np.nan) for column in columns),
    ]


def stretches(times: Floats, grades: Indices, most: int) -> tuple[Floats, Floats, Indices]:
    """The starts, ends and grades of runs of one grade. Of too many, the higher grades win."""
    if np.count_nonzero(np.diff(grades)) > most:
        size = -(-len(grades) // most)
        grades = np.repeat(grades[_peaks(grades.astype(float), size)], size)[: len(times)]
    gaps = _gaps(times, most)
    lasts = np.union1d(np.append(np.flatnonzero(np.diff(grades)), len(times) - 1), gaps)
    firsts = np.append(0, lasts[:-1] + 1)
    ends = np.where(np.isin(lasts, gaps), lasts, np.minimum(lasts + 1, len(times) - 1))
    return times[firsts], times[ends], grades[firsts]
