"""The last short stretch of a track, whose readings make one snapshot for the census."""

from __future__ import annotations

from collections import deque
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Indices
from ....models.sensing import lengths_of
from ....site.blocking.sample import ROUGHNESS
from ..filter.belief import Belief
from . import constants
from .latest import Ranges


class Means(NamedTuple):
    """Each anchor's length and clues at the `position` of that `time`, from so many readings."""

    time: float
    rows: Indices
    lengths: Floats
    counts: Floats
    clues: Floats
    position: Floats


class Stretches:
    """White noise averages out over a stretch, and errors that are fixed to the place remain."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, complex]] = deque(maxlen=constants.LONGEST_STRETCH)

    def note(self, time: float, place: complex) -> None:
        """Take the track, once a round."""
        self._marks.append((time, place))

    def start(self, way: float) -> tuple[float, complex]:
        """The first mark since which the track has been so near. A jump is no part of a stretch."""
        here = self._marks[-1][1]
        *_, first = takewhile(lambda mark: abs(mark[1] - here) <= way, reversed(self._marks))
        return first


def means_of(ranges: Ranges, anchors: Floats, start: tuple[float, complex], end: Belief) -> Means:
    """Of the readings along a straight way. An outlier counts as if it were less far out."""
    here, middle = complex(*end.mean[:2].tolist()), float(ranges.times.mean())
    span = end.time - start[0]
    velocity = (here - start[1]) / span if span else complex(*end.mean[3:].tolist())
    way = here + velocity * (np.append(ranges.times, middle) - end.time)
    points = np.column_stack([way.real, way.imag, np.full(len(way), end.mean[2])])
    residuals = ranges.lengths - lengths_of(points[:-1] - anchors[ranges.rows])
    firsts = np.flatnonzero(np.diff(ranges.rows, prepend=-1))
    counts = np.diff(firsts, append=len(residuals))
    owners, rows = np.arange(len(firsts)).repeat(counts), ranges.rows[firsts]

    def medians(values: Floats) -> Floats:
        ordered = values[np.lexsort((values, owners))]
        found: Floats = (ordered[firsts + counts // 2] + ordered[firsts + (counts - 1) // 2]) / 2
        return found

    centres = medians(residuals)
    gaps = residuals - centres[owners]
    limits = constants.FARTHEST_READING * medians(np.abs(gaps))[owners]
    lengths = centres + np.add.reduceat(gaps.clip(-limits, limits), firsts) / counts
    clues = np.add.reduceat(ranges.clues, firsts) / counts[:, None]
    clues[:, ROUGHNESS] = ranges.clues[firsts + counts - 1, ROUGHNESS]
    lengths += lengths_of(points[-1] - anchors[rows])
    return Means(middle, rows, lengths, counts.astype(float), clues, points[-1])
