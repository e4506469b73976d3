"""Turning the estimates of tags into those of the bodies that carry them."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np

from ..core.estimate import Estimate, Status
from ..core.motion import Hint
from ..core.site import SiteSettings
from ..core.tags import Tags
from .bodies import SmoothedBody, body_of
from .target_state import TargetState

_ONE_ROUND = 0.25  # seconds for which a tag is taken to keep its velocity
_RECENT = 1.0  # seconds for which a tag's last status counts for its body
_SURE_YAW_VARIANCE = 0.2**2  # rad²; a heading from the tags that the odometry's filters may take
_HINT_PAUSE = 2.0  # seconds


class Carriers:
    """`states` are the pipeline's, by tag. `latest` has each carried tag's own last estimate."""

    def __init__(
        self, tags: Tags, settings: SiteSettings, states: Mapping[str, TargetState]
    ) -> None:
        self._tags, self._states = tags, states
        self.levers = {
            tag: complex(*tags.settings_for(tag, settings).tag_offset[:2])
            for tag in tags.mounts
            if tags.is_on_a_body(tag)
        }
        self.latest: dict[str, Estimate] = {}
        self._smoothed: dict[str, SmoothedBody] = {}

    def live(self, estimates: list[Estimate]) -> list[Estimate]:
        """One of a body for each of a tag."""
        return [self._live(one) if one.target in self.levers else one for one in estimates]

    def _live(self, estimate: Estimate) -> Estimate:
        self.latest[estimate.target] = estimate
        target = self._tags.target_of(estimate.target)
        tags = self._located(target, estimate.time, estimate)
        body = self._body(target, tags)
        if body.yaw_variance < _SURE_YAW_VARIANCE < estimate.yaw_variance:
            self._tell_heading(estimate.target, body)
        return body

    def _tell_heading(self, tag: str, body: Estimate) -> None:
        if state := self._states.get(tag):
            inputs, (x, y) = state.tracker.job.inputs, body.position.tolist()
            if not (inputs.hint and 0 <= body.time - inputs.hint.time < _HINT_PAUSE):
                inputs.hint = Hint(body.time, x, y, body.yaw, body.spread**2, body.yaw_variance)

    def predicted(self, estimates: list[Estimate]) -> list[Estimate]:
        """Only of the bodies whose tags are all among these, as the others are not silent."""
        silent = {one.target: one for one in estimates}
        found = [one for one in estimates if one.target not in self.levers]
        for target in dict.fromkeys(map(self._tags.target_of, silent.keys() & self.levers.keys())):
            tags = [tag for tag in self._tags.on(target) if tag in self._states]
            if silent.keys() >= set(tags):
                found.append(self._body(target, [silent[tag] for tag in tags]))
        return found

    def locate(self, target: str, time: float) -> Estimate | None:
        """A body at any time near the present."""
        tags = self._located(target, time)
        return self._body(target, tags) if tags else None

    def _located(self, target: str, time: float, known: Estimate | None = None) -> list[Estimate]:
        found = []
        for tag in self._tags.on(target):
            last, state = self.latest.get(tag), self._states.get(tag)
            if known and tag == known.target:
                found.append(known)
            elif state and last and last.time == time:
                found.append(last)
            elif state and last and math.isnan(last.yaw) and abs(time - last.time) < _ONE_ROUND:
                # A prediction allows for any sudden start, which would drown the heading.
                found.append(_moved_on(last, time))
            elif state and last:
                is_recent = known and abs(time - last.time) < _RECENT
                for one in state.locate(time)[:1]:
                    found.append(
                        replace(one, time=time, status=(last if is_recent else one).status)
                    )
        return [one for one in found if one.status is not Status.LOST and one.is_finite] or found

    def _body(self, target: str, tags: list[Estimate]) -> Estimate:
        return body_of(target, [self.levers[one.target] for one in tags], tags)

    def smoothed(self, estimates: list[Estimate], going_on: Container[str]) -> list[Estimate]:
        """Take smoothed estimates, and return what has settled of the targets."""
        for one in estimates:
            if one.target in self.levers:
                target = self._tags.target_of(one.target)
                if target not in self._smoothed:
                    levers = {tag: self.levers[tag] for tag in self._tags.on(target)}
                    self._smoothed[target] = SmoothedBody(target, levers)
                self._smoothed[target].add(one)
        found = [one for one in estimates if one.target not in self.levers]
        return found + [one for body in self._smoothed.values() for one in body.settled(going_on)]


def _moved_on(estimate: Estimate, time: float) -> Estimate:
    F = np.eye(4) + (time - estimate.time) * np.eye(4, k=2)
    return replace(
        estimate, time=time, state=F @ estimate.state, covariance=F @ estimate.covariance @ F.T
    )
