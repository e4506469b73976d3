"""The pose of a rigid body, from the tracks of the tags that it carries."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..core.estimate import Estimate, Status
from ..models.arms import UNKNOWN_YAW_VARIANCE, take_off_arm

_RANKS = (Status.TRACKING, Status.DEGRADED, Status.AMBIGUOUS, Status.COASTING, Status.LOST)
_LEAST_VARIANCE = 1e-12
_GAUSSIAN_YAW_VARIANCE = 1.0  # rad²; a wider heading is as good as none
_LONGEST_GAP = 2.0  # seconds across which a smoothed track is interpolated

_Heading = tuple[float, float]  # with its variance


def body_of(target: str, levers: Sequence[complex], tags: Sequence[Estimate]) -> Estimate:
    """From the `tags` at one time, by a weighted Procrustes fit.

    Their errors come of the same anchors, so averaging is taken to gain nothing. What does not
    fit the body's shape widens the covariance.
    """
    weights = [1 / max(one.spread**2, _LEAST_VARIANCE) for one in tags]
    weights = [one / sum(weights) for one in weights]
    state = sum(w * one.state for w, one in zip(weights, tags, strict=True))
    covariance = sum(w * one.covariance for w, one in zip(weights, tags, strict=True))
    assert isinstance(state, np.ndarray) and isinstance(covariance, np.ndarray)
    middle = sum(w * lever for w, lever in zip(weights, levers, strict=True))
    headings = [(one.yaw, one.yaw_variance) for one in tags if not math.isnan(one.yaw)]
    arms, misfit = [lever - middle for lever in levers], 0.0
    if len(tags) > 1:
        centre = complex(*state[:2].tolist())
        places = [complex(*one.position.tolist()) - centre for one in tags]
        turn = sum(w * a.conjugate() * p for w, a, p in zip(weights, arms, places, strict=True))
        way = cmath.rect(1.0, cmath.phase(turn))
        misfit = sum(
            w * abs(p - way * a) ** 2 for w, a, p in zip(weights, arms, places, strict=True)
        )
        if len(set(levers)) > 1:
            variance = _turn_variance(weights, [way * arm for arm in arms], tags, misfit)
            headings.append((cmath.phase(turn), variance))
    yaw, yaw_variance = _fused(headings) if headings else (math.nan, math.nan)
    covariance[:2, :2] += misfit * np.eye(2)
    if middle:
        known = (yaw, yaw_variance) if headings else (0.0, UNKNOWN_YAW_VARIANCE)
        take_off_arm(state, covariance, middle, *known)
    return replace(
        tags[0],
        target=target,
        state=state,
        covariance=covariance,
        status=min((one.status for one in tags), key=_RANKS.index),
        yaw=yaw,
        yaw_variance=yaw_variance,
    )


def _turn_variance(
    weights: Sequence[float], arms: Sequence[complex], tags: Sequence[Estimate], misfit: float
) -> float:
    """`arms` are about the weighted centre, in the anchors' frame."""
    inertia, total = sum(w * abs(arm) ** 2 for w, arm in zip(weights, arms, strict=True)), 0.0
    for weight, arm, tag in zip(weights, arms, tags, strict=True):
        (xx, xy), (_, yy) = tag.covariance[:2, :2].tolist()
        across = xx * arm.imag**2 - 2 * xy * arm.real * arm.imag + yy * arm.real**2
        total += weight**2 * across
    variance = (total / inertia + misfit) / inertia if inertia else math.inf
    return variance if variance < _GAUSSIAN_YAW_VARIANCE else UNKNOWN_YAW_VARIANCE


def _fused(headings: Sequence[_Heading]) -> _Heading:
    """They share their errors, so the result is no surer than the surest, and covers them all."""
    surest, least = min(headings, key=lambda one: one[1])
    if least >= _GAUSSIAN_YAW_VARIANCE or len(headings) == 1:
        return surest, least
    gaps = np.array([math.remainder(yaw - surest, math.tau) for yaw, _ in headings])
    weights = np.array([1 / max(variance, _LEAST_VARIANCE) for _, variance in headings])
    mean = float(gaps @ weights / weights.sum())
    scatter = float((gaps - mean) ** 2 @ weights / weights.sum())
    return math.remainder(surest + mean, math.tau), min(max(least, scatter), UNKNOWN_YAW_VARIANCE)


class SmoothedBody:
    """Each tag's smoothed track settles in windows of its own, so the others' wait for it."""

    def __init__(self, target: str, levers: Mapping[str, complex]) -> None:
        self._target, self._levers = target, levers
        self._tracks: dict[str, list[Estimate]] = {tag: [] for tag in levers}
        self._given_until = -math.inf

    def add(self, estimate: Estimate) -> None:
        """Take a tag's."""
        track = self._tracks[estimate.target]
        if track and estimate.time < track[-1].time - _LONGEST_GAP:  # its clock was set back
            self._tracks, self._given_until = {tag: [] for tag in self._levers}, -math.inf
        self._tracks[estimate.target].append(estimate)

    def settled(self, going_on: Container[str]) -> list[Estimate]:
        """The body's, as far as all tags have come that are `going_on`."""
        ends = (
            t[-1].time if t else -math.inf for tag, t in self._tracks.items() if tag in going_on
        )
        since, until = self._given_until, min(ends, default=math.inf)
        if until <= since:
            return []
        times = {tag: [one.time for one in track] for tag, track in self._tracks.items()}
        due = sorted({time for own in times.values() for time in own if since < time <= until})
        found = []
        for time in due:
            tags = [one for tag in times if (one := _between(self._tracks[tag], times[tag], time))]
            found.append(body_of(self._target, [self._levers[one.target] for one in tags], tags))
        if due:
            self._given_until = due[-1]
            for tag, track in self._tracks.items():
                del track[: max(bisect_left(times[tag], due[-1]) - 1, 0)]
        return found


def _between(track: Sequence[Estimate], times: Sequence[float], time: float) -> Estimate | None:
    row = bisect_left(times, time)
    if row < len(times) and times[row] == time:
        return track[row]
    if not 0 < row < len(times) or times[row] - times[row - 1] > _LONGEST_GAP:
        return None
    before, after = track[row - 1], track[row]
    share = (time - before.time) / (after.time - before.time)
    state = before.state + share * (after.state - before.state)
    yaw = before.yaw + share * math.remainder(np.nan_to_num(after.yaw - before.yaw), math.tau)
    return replace(before, time=time, state=state, yaw=yaw)
