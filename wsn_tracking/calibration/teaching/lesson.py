"""A drive as errors at known places, and their tallies."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ...core.arrays import Floats, Indices, Mask
from ...core.calibration import Calibration
from ...core.error_maps import Tallies
from ...core.network import Network
from ...core.scan import Kind, Scan
from ...core.site import SiteSettings
from ...core.track import Track
from ...estimation.robust import about_medians, robust_std
from ...models.paths import paths_of
from ...models.sensing import lengths_of, path_loss
from ...pipeline.screening import screen
from ..reading_fit import positions_on

_NEIGHBOURS = 7  # of one anchor's readings, against whose median a spike shows
_SPIKE = 3.0  # times the 90th percentile of such gaps, to which a spike is cut
_READINGS_A_PASS = 1.0  # in one cell, which are worth half of any number
_BACKFITS, _BACKFITTED = 10, 4  # rounds; and the side of the squares that stand for maps, in cells
_BACKFIT_WIDTH = 8.0  # times the median square, at which a residual counts half
_SHADED, _SKEWED = 4, 3.0  # the percentile of a tail; and the long one against the short one
_FARTHEST = 100.0  # times the usual distance, beyond which a truth is a glitch
_TRACK_STEP = 1.0  # seconds, over which a truth's jitter is no way


class Lesson(NamedTuple):
    """One row per reading, by target and time.

    `errors` are in metres or dB. Those with the same number in `groups` share an unknown origin,
    unless it is -1. `ways` is how far the tags have gone, one after the other. `targets` are
    indices of the `names`.
    """

    times: Floats
    targets: Indices
    rows: Indices
    tags: Floats
    errors: Floats
    groups: Indices
    ways: Floats
    names: tuple[str, ...]

    def take(self, which: Mask | Indices) -> Lesson:
        """Only some of the readings."""
        return Lesson(*(column[which] for column in self[:-1]), self.names)  # type: ignore[arg-type, call-arg]

    @property
    def by_link(self) -> Indices:
        """The order by anchor, then target and time."""
        return np.argsort(self.rows, kind="stable")

    @property
    def noise(self) -> float:
        """The white part of the errors."""
        steps = np.diff(self.errors[self.by_link])
        return max(robust_std(steps), float(np.abs(steps).mean()) / 2, 1e-6) / math.sqrt(2)

    @property
    def has_shadows(self) -> bool:
        """Whether runs of readings are long, far more than any are short."""
        usual = median_filter(self.errors[self.by_link], _NEIGHBOURS, mode="mirror")
        low, middle, high = np.percentile(usual, (_SHADED, 50, 100 - _SHADED))
        return bool(high - middle > _SKEWED * (middle - low))

    @property
    def heard_at_once(self) -> float:
        """The usual number of readings until an anchor is read again."""
        return float(np.median(np.abs(np.diff(self.by_link))))

    @property
    def speed(self) -> float:
        """That at which half of the way was gone."""
        ends = np.flatnonzero(np.diff(self.times // _TRACK_STEP, prepend=np.inf))
        ways, times = np.diff(self.ways[ends]), np.diff(self.times[ends])
        speeds = np.sort(ways[times > 0] / times[times > 0])
        return (
            float(speeds[np.searchsorted(speeds.cumsum(), speeds.sum() / 2)])
            if speeds.any()
            else 0.0
        )


def lesson_of(
    scans: Iterable[Scan],
    network: Network,
    calibration: Calibration,
    truth: Mapping[str, Track],
    site: SiteSettings,
    height: float,
) -> Lesson:
    """The errors that the calibration leaves, wherever the truth is known."""
    numbers, kind = {target: number for number, target in enumerate(truth)}, calibration.kind
    columns, groups = array("d"), 0
    for raw in scans:
        if raw.kind is kind and raw.target in numbers and (scan := screen(raw, network, Counter())):
            scan = calibration.apply(scan)
            table = np.full((len(scan.heard_by()), 5), -1.0)
            if kind is Kind.RSSI:
                table[:, 2], table[:, 3] = network.rows(scan.anchors), scan.values
            else:
                paths = paths_of(scan, network, site.signal_speed)
                table[:, 2], table[:, 3] = paths.rows, paths.lengths
                if paths.groups is not None:
                    table[:, 4], groups = groups + paths.groups, groups + len(table)
            table[:, :2] = scan.time, numbers[scan.target]
            columns.frombytes(table.tobytes())
    table = np.frombuffer(columns).reshape(-1, 5)
    table = table[np.lexsort(table.T[:2])]
    times, (targets, rows, origins) = table[:, 0], table.T[[1, 2, 4]].astype(np.intp)
    tags = positions_on(truth, targets, times, height)
    ideal = lengths_of(tags - network.positions[rows])
    if (is_known := ~np.isnan(ideal)).any():
        ideal[ideal > _FARTHEST * np.median(ideal[is_known])] = np.nan
    if kind is Kind.RSSI:
        ideal = calibration.power - calibration.exponent * path_loss(ideal)
    lesson = Lesson(times, targets, rows, tags, table[:, 3] - ideal, origins, times, tuple(truth))
    lesson = lesson.take(~np.isnan(ideal))
    return lesson._replace(ways=_ways(lesson))


def _ways(lesson: Lesson) -> Floats:
    if not len(lesson.times):
        return lesson.times
    clock = np.cumsum(np.diff(lesson.times, prepend=0.0).clip(0, _TRACK_STEP))
    marks = np.flatnonzero(np.diff(clock // _TRACK_STEP, prepend=-1))
    steps = np.hypot(*np.diff(lesson.tags[marks, :2], axis=0).T)
    return np.interp(clock, clock[marks], np.append(0.0, steps.cumsum()))


def without_origins(lesson: Lesson) -> Lesson:
    """Each group about its median."""
    if not len(lesson.groups) or lesson.groups[0] < 0:
        return lesson
    return lesson._replace(errors=np.nan_to_num(about_medians(lesson.errors, lesson.groups)))


def backfitted(lesson: Lesson, cell: float) -> Lesson:
    """With the origins that fit best, when each anchor has an error of its own in each square."""
    if lesson.groups[0] < 0:
        return lesson
    groups = np.unique(lesson.groups, return_inverse=True)[1]
    squares = np.floor(lesson.tags[:, :2] / (_BACKFITTED * cell))
    into = np.unique(np.column_stack([lesson.rows, squares]), axis=0, return_inverse=True)[
        1
    ].ravel()
    errors, weights = lesson.errors, np.ones(len(into))
    for _ in range(_BACKFITS):
        left = errors - (np.bincount(into, weights * errors) / np.bincount(into, weights))[into]
        weights = 1 / (np.median(left**2) * _BACKFIT_WIDTH + left**2 + 1e-18)
        errors = (
            errors - (np.bincount(groups, weights * left) / np.bincount(groups, weights))[groups]
        )
    return lesson._replace(errors=errors)


def without_spikes(lesson: Lesson) -> Lesson:
    """A lone wild reading is cut back towards its anchor's neighbouring ones."""
    order, errors = lesson.by_link, lesson.errors.copy()
    usual = median_filter(errors[order], _NEIGHBOURS, mode="mirror")
    most = _SPIKE * np.percentile(np.abs(errors[order] - usual), 90)
    errors[order] = errors[order].clip(usual - most, usual + most)
    return lesson._replace(errors=errors)


def tallies_of(lesson: Lesson, origin: tuple[float, ...], cell: float) -> Tallies:
    """One for each reading. However long a tag stays in a cell, that is only one pass."""
    order, places = lesson.by_link, lesson.tags[:, :2] - origin
    keys = np.column_stack([lesson.rows, lesson.targets, lesson.ways // cell])[order]
    passes = np.diff(keys, axis=0, prepend=-1).any(axis=1).cumsum() - 1
    weights = np.empty(len(order))
    weights[order] = 1 / (np.bincount(passes)[passes] + _READINGS_A_PASS)
    return Tallies(lesson.rows, places, weights, lesson.errors, lesson.errors**2)
