"""A calibration with error maps, from one drive and perhaps an earlier calibration."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.calibration import Calibration
from ...core.error_maps import ErrorMaps, Tallies
from ...core.network import Network
from ...core.scan import Kind, Scan
from ...core.site import SiteSettings
from ...core.tags import NO_TAGS, Tags
from ...models.sensing import lengths_of
from ..site_fit import BLOCKED_NOTE, HeldOut, SiteFit
from .extension import merged_biases, still_valid, with_anchors
from .held_out import Rehearsal, share_inside
from .lesson import Lesson, backfitted, lesson_of, tallies_of, without_origins, without_spikes
from .places import Places
from .validation import folds_of, is_refuted, validated

_CELLS = 48  # in the usual distance to an anchor
_FEWEST_READINGS = 200
_LEAST_SPEED = 0.05  # cells a second; a tag that hardly moves teaches no floor
_STEADY_HEIGHT = 0.03  # reaches
# What maps must do for stretches that were left out. A drive that passes each place once shows
# less than they are worth, so the second is for errors that are known to be fixed to the place.
_LEAST_GAINS = (0.02, 0.005)  # in log-likelihood for each reading
_MOST_ERRORS = (0.9, 1.1)  # of the track, against no calibration
_LEAST_INSIDE = 0.8  # of their 95 % ellipses; these stretches are harder than the route itself
_BLURS = np.linspace(0.0, 1.0, 21)  # times their RMSE, which are tried to that end


def teach(
    scans: Callable[[], Iterable[Scan]],
    fit: SiteFit,
    places: Places,
    site: SiteSettings,
    earlier: Calibration | None = None,
    tags: Tags = NO_TAGS,
) -> SiteFit:
    """`fit` has the biases that this drive shows. `scans` gives its readings anew at each call."""
    old, lag = earlier.maps if earlier else None, fit.calibration.lag
    plain = merged_biases(earlier, fit.calibration) if earlier else fit.calibration
    if not places.has_own_clock:
        plain = replace(plain, lag=earlier.lag if earlier else 0.0)
    anchors, height = with_anchors(fit.anchors, old), float(np.median(fit.after.tags[:, 2]))

    # Where errors go with the place, a bias is only the mean of what the route met. It would do
    # harm beside the route, so the maps hold it.
    without, bare = replace(fit, calibration=replace(plain, maps=old)), plain.without_biases()
    if not places.tracks:
        return _unextended(without) if old else without
    timed = replace(bare, lag=lag)
    lesson = without_origins(lesson_of(scans(), anchors, timed, places.tracks, site, height))
    if len(lesson.rows) < _FEWEST_READINGS:
        return _unextended(without) if old else without
    is_fixed = plain.kind is Kind.RSSI or BLOCKED_NOTE in fit.warnings or lesson.has_shadows
    found = _Maps(lesson, anchors, old, places.blur)
    if not old and not found.are_worth(_LEAST_GAINS[is_fixed]):
        return without
    rehearsal = Rehearsal(scans(), lag, lesson, fit.anchors, site, tags)
    untaught = rehearsal.untaught(bare)
    tracked = rehearsal.taught(replace(bare, maps=found.maps), untaught, found.folds, found.parts())
    ours, theirs = rehearsal.rmse(tracked), rehearsal.rmse(untaught)
    if not math.isfinite(ours) or (not old and ours > _MOST_ERRORS[is_fixed] * theirs):
        return _unextended(without) if old else without
    if not (old or is_fixed) and ours > rehearsal.rmse(rehearsal.untaught(plain)):
        return without  # the maps would stand in for biases that do better
    blur, inside = _blur_for(*rehearsal.errors(tracked))
    maps = replace(found.maps, blur=math.hypot(found.maps.blur, blur))
    return replace(
        fit,
        calibration=replace(plain, maps=_averaged(old, maps, found.weight) if old else maps),
        warnings=[one for one in fit.warnings if one != BLOCKED_NOTE] + found.notes,
        held_out=HeldOut(ours, theirs, inside),
    )


class _Maps:
    """Those of a lesson, together with what is still valid of the `old` ones."""

    def __init__(
        self, lesson: Lesson, anchors: Network, old: ErrorMaps | None, blur: float
    ) -> None:
        reach = float(np.median(lengths_of(lesson.tags - anchors.positions[lesson.rows])))
        cell = old.cell if old else float(f"{reach / _CELLS:.2g}")
        origin = old.origin if old else tuple(lesson.tags[:, :2].mean(axis=0).round().tolist())
        lesson = without_spikes(backfitted(lesson, cell))
        self._new, self.folds = tallies_of(lesson, origin, cell), folds_of(lesson.ways, cell)
        self._old, self.notes = still_valid(old, anchors, self._new) if old else ([], [])
        self.weight, self._has_moved = self._new.weights.sum(), lesson.speed > _LEAST_SPEED * cell
        smoothing, self._gain = validated(
            self._new, self.folds, self._old, len(anchors), cell, lesson.noise
        )
        heights = lesson.tags[:, 2]
        self.maps = ErrorMaps(
            anchors,
            origin,
            cell,
            Tallies.joined([*self._old, self._new]).binned(cell / 2),
            smoothing,
            lesson.noise,
            max(lesson.speed, _LEAST_SPEED * cell),
            reach,
            float(heights.mean()) if heights.std() < _STEADY_HEIGHT * reach else math.nan,
            blur,
        )

    def are_worth(self, least_gain: float) -> bool:
        """Whether the tag has moved, and the errors seem to go with its place."""
        return self._has_moved and self._gain >= least_gain and not is_refuted(self.maps, self._new)

    def parts(self) -> list[list[Tallies]]:
        """For each fold, the tallies without it."""
        return [
            [*self._old, self._new.take(self.folds != one)] for one in range(self.folds.max() + 1)
        ]


def _blur_for(errors: Floats, covariances: Floats) -> tuple[float, float]:
    """What honest ellipses lack along each axis, and the share of them that then hold the truth."""
    for blur in _BLURS * math.sqrt(2 * np.mean(errors**2)):
        if (inside := share_inside(errors, covariances + blur**2 * np.eye(2))) >= _LEAST_INSIDE:
            break
    return float(blur), inside


def _unextended(fit: SiteFit) -> SiteFit:
    note = "too little is known of where the tag was, so the error maps stay as they were"
    return replace(fit, warnings=[*fit.warnings, note])


def _averaged(old: ErrorMaps, new: ErrorMaps, weight: float) -> ErrorMaps:
    """A short further drive says little of the site as a whole. `weight` is that of its tallies."""
    share = min(weight / float(new.tallies.weights.sum()), 1.0)

    def between(before: float, now: float) -> float:
        return float(before ** (1 - share) * now**share)

    then, now = old.smoothing, new.smoothing
    smoothing = now._replace(
        width=between(then.width, now.width),
        shrinkages=tuple(map(between, then.shrinkages, now.shrinkages)),
        caution=between(then.caution, now.caution),
        widening=between(then.widening, now.widening),
    )
    return replace(
        new,
        smoothing=smoothing,
        noise=between(old.noise, new.noise),
        speed=between(old.speed, new.speed),
        reach=old.reach,
        height=old.height,
        blur=math.sqrt((1 - share) * old.blur**2 + share * new.blur**2),
    )
