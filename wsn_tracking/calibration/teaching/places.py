"""Where the tag was on a teaching drive: by a truth, by waypoints, or by its own sure track."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.motion import Motion
from ...core.scan import Scan
from ...core.times import spoken
from ...core.track import Track, TrackLog
from ...pipeline.pipeline import Pipeline

_STEP = 0.2  # seconds between the places that are filled in
_MOST_STEPS = 1000  # between two rows
_BRIDGED = 0.5  # m; AMCL says nothing until the robot has moved on
_MARK_STD, _MARK_DELAY = 0.3, 0.5  # how far a mark is off along each axis, in m, and in s
_DELAYS, _DELAY_GAIN = np.linspace(-3, 3, 61), 0.9  # s that all may share; of the gap to the track
_CHANCE = 6.0  # the chi-square of two degrees of freedom that is passed once in twenty
_SURE = 0.015  # of the anchors' span: the stated error up to which a track teaches by itself
_SURE_SHARE = 0.5
_HEADING_WAY = 0.2  # m, over which the direction of travel is taken


class Places(NamedTuple):
    """`blur` is how far the `tracks` are off along each axis. A lag is the readings' own if the
    tracks are on a clock that other programs use too. `own_share` is how much they rest on the
    readings themselves."""

    tracks: Mapping[str, Track]
    blur: float = 0.0
    has_own_clock: bool = True
    own_share: float = 0.0


def by_truth(truth: Mapping[str, Track], lever: complex) -> Places:
    """The truth is the body's, which is taken to face the way that it goes."""
    return Places({name: _with_lever(_filled(one, _BRIDGED), lever) for name, one in truth.items()})


def by_waypoints(marks: Mapping[str, Track], own: Mapping[str, Track]) -> Places:
    """Straight from mark to mark, and towards the tag's `own` track as far as that is surer."""
    tracks, variances, shares = {}, [], []
    for name, one in marks.items():
        path = _filled(one, math.inf)
        if name in own:
            path = replace(path, times=path.times - _delay(path, own[name]))
        velocities = np.diff(path.positions[:, :2], axis=0) / np.diff(path.times)[:, None]
        velocities = np.vstack([velocities, velocities[-1:]])
        covariances: Floats = _MARK_DELAY**2 * velocities[:, :, None] * velocities[:, None]
        covariances += _MARK_STD**2 * np.eye(2)
        before = covariances.trace(axis1=1, axis2=2)
        if name in own:
            covariances = _fuse(path, covariances, own[name], len(one.times))
        tracks[name] = path
        variances.append(covariances.trace(axis1=1, axis2=2))
        shares.append(1 - variances[-1] / before)
    blur, share = (float(np.concatenate(one).mean()) for one in (variances, shares))
    return Places(tracks, math.sqrt(blur / 2), False, share)


def by_own_track(own: Mapping[str, Track], span: float) -> Places:
    """Those stretches of it that are sure. If few are, they are mostly sure by mistake."""
    tracks, variances = {}, []
    for name, one in own.items():
        variance = one.covariances.trace(axis1=1, axis2=2)
        if (is_sure := variance < (_SURE * span) ** 2).mean() > _SURE_SHARE:
            tracks[name] = Track.through(one.times[is_sure], one.positions[is_sure])
            variances += variance[is_sure].tolist()
    return Places(tracks, math.sqrt(np.mean(variances or [0.0]) / 2), False, 1.0)


def smoothed_tracks(pipeline: Pipeline, stream: Iterable[Scan | Motion]) -> dict[str, Track]:
    """Those of the tags, and not of the bodies that carry them."""
    tracks = TrackLog(pipeline.track(stream)).tracks()
    for one in tracks.values():
        assert one.yaws is not None
        arms = complex(*pipeline.tracker_settings.tag_offset[:2]) * np.exp(1j * one.yaws)
        one.positions[:, :2] += np.nan_to_num(arms).view(float).reshape(-1, 2)
    return tracks


def check_waypoints(marks: Mapping[str, Track], times: Mapping[str, Floats]) -> None:
    """Raise InputError unless each is a walk that has readings, at `times` by target."""
    for name, one in marks.items():
        if one.times[0] == one.times[-1]:
            raise InputError(f"{name!r} has waypoints of only one time; mark each turn of the walk")
        if name not in times:
            tags = ", ".join(map(repr, list(times)[:4]))
            raise InputError(f"{name!r} is none of the tags {tags}; add or mend the target column")
        if one.times[0] >= times[name][-1] or one.times[-1] <= times[name][0]:
            raise InputError(
                f"its times, {spoken(one.times[0], one.times[-1])}, miss those of the readings, "
                f"{spoken(times[name][0], times[name][-1])}; put both on one clock"
            )


def _filled(track: Track, longest: float) -> Track:
    """With rows put into the pauses in which it moves no farther than that."""
    pauses, moves = np.diff(track.times), np.hypot(*np.diff(track.positions[:, :2], axis=0).T)
    counts = np.where(moves <= longest, np.minimum(np.ceil(pauses / _STEP), _MOST_STEPS), 1)
    counts = (counts * (pauses > 0)).astype(np.intp)
    rows = np.repeat(np.arange(len(pauses)), counts)
    shares = (np.arange(len(rows)) - (counts.cumsum() - counts)[rows]) / counts[rows]
    table = np.column_stack([track.times, track.positions])
    table = np.vstack([table[rows] + shares[:, None] * np.diff(table, axis=0)[rows], table[-1:]])
    return Track.through(table[:, 0], table[:, 1:])


def _with_lever(track: Track, lever: complex) -> Track:
    places = track.positions[:, :2] @ (1, 1j)
    ways = np.append(0.0, np.abs(np.diff(places)).cumsum())
    if not lever or not ways[-1]:
        return track
    ahead, behind = (np.interp(ways + sign * _HEADING_WAY, ways, places) for sign in (1, -1))
    positions = track.positions.copy()
    positions[:, :2] += (lever * np.exp(1j * np.angle(ahead - behind))).view(float).reshape(-1, 2)
    return replace(track, positions=positions)


def _delay(path: Track, own: Track) -> float:
    """By how much all marks are late, if the tag's own track plainly shows that."""
    gaps = np.array(
        [np.hypot(*(own.interpolate(path.times - one) - path.positions).T[:2]) for one in _DELAYS]
    )
    if not (is_known := ~np.isnan(gaps).any(axis=0)).any():
        return 0.0
    means = gaps[:, is_known].mean(axis=1)
    return float(_DELAYS[means.argmin()]) * (means.min() < _DELAY_GAIN * means[len(means) // 2])


def _fuse(path: Track, covariances: Floats, own: Track, marks: int) -> Floats:
    """Move the `path` in place, and return its new covariances. A far-off track counts less."""
    gaps = own.interpolate(path.times)[:, :2] - path.positions[:, :2]
    is_known = ~np.isnan(gaps[:, 0])
    gaps = np.nan_to_num(gaps)
    theirs = own.covariances[np.maximum(own.latest(path.times), 0)]
    weights = np.linalg.inv(covariances + theirs) * is_known[:, None, None]
    misfits = np.einsum("ni,nij,nj->n", gaps, weights, gaps) / 2
    theirs = theirs * np.maximum(gaussian_filter1d(misfits, 1 / _STEP), 1.0)[:, None, None]
    gains = covariances @ np.linalg.inv(covariances + theirs) * is_known[:, None, None]
    path.positions[:, :2] += np.einsum("nij,nj->ni", gains, gaps - _shift(gaps, weights, marks))
    return covariances - gains @ covariances


def _shift(gaps: Floats, weights: Floats, marks: int) -> Floats:
    """The marks' errors average out, so a gap that all share is the track's, and must not teach."""
    weight = weights.mean(axis=0)
    mean: Floats = np.linalg.pinv(weight) @ np.einsum("nij,nj->i", weights, gaps) / len(gaps)
    return mean * (1 - _CHANCE / max(float(marks * mean @ weight @ mean), _CHANCE))
