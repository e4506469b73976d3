"""The error to expect: tracking stretches of a drive with maps that were made without them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.calibration import Calibration
from ...core.error_maps import Tallies
from ...core.estimate import Estimate
from ...core.network import Network
from ...core.scan import Scan
from ...core.seeds import generator
from ...core.site import SiteSettings
from ...core.tags import Tags
from ...models.error_field import ErrorField
from ...pipeline.pipeline import Pipeline
from ...pipeline.screening import screen
from ...site.taught import Taught
from ...trackers.adaptive.taught.follower import TaughtFollower
from ...trackers.base import Assignment
from .lesson import Lesson

_BLOCKS, _BLOCK_ROUNDS = 4, 300  # spread over a long drive, which bounds the time
_SETTLING = 0.05  # of a block, which is not scored
_CHI_SQUARE_95 = 5.99

Tracked = list[list[Estimate]]  # for each scan


class Rehearsal:
    """Some blocks of a drive, one after the other, each as a target of its own."""

    def __init__(
        self,
        scans: Iterable[Scan],
        lag: float,
        lesson: Lesson,
        network: Network,
        site: SiteSettings,
        tags: Tags,
    ) -> None:
        self._network, self._site, blocks = network, site, _blocks(lesson)
        where = {
            (lesson.names[lesson.targets[one]], float(lesson.times[one])): (number, one)
            for number, block in enumerate(blocks)
            for one in block.tolist()
        }
        chosen = [(*at, one) for one in scans if (at := where.get((one.target, one.time - lag)))]
        chosen.sort(key=lambda one: one[:2])
        self._scans: list[Scan] = []
        shift = 0.0
        for number, _, scan in chosen:
            if self._scans and self._scans[-1].target != str(number):
                shift = self._scans[-1].time + 1.0 - scan.time
            self._scans.append(replace(scan, target=str(number), time=scan.time + shift))
        heights = {str(number): tags.mounts.get(one.target) for number, _, one in chosen}
        self._tags = Tags({n: one._replace(target=n) for n, one in heights.items() if one})
        self._readings = [reading for _, reading, _ in chosen]
        self._truth = lesson.tags[self._readings, :2]
        settled = [one[int(_SETTLING * len(one))] for one in blocks]
        self._is_scored = [reading >= settled[number] for number, reading, _ in chosen]

    def untaught(self, calibration: Calibration) -> Tracked:
        """With its biases alone."""
        plain = replace(calibration, maps=None)
        pipeline = Pipeline(
            self._network, settings=self._site.plain(), calibration=plain, tags=self._tags
        )
        return [
            [one for one in pipeline.push(scan) if one.target == scan.target][-1:]
            for scan in self._scans
        ]

    def taught(
        self,
        calibration: Calibration,
        untaught: Tracked,
        folds: Indices,
        parts: list[list[Tallies]],
    ) -> Tracked:
        """`folds` is by reading of the lesson, and `parts` has for each the tallies without it."""
        site, followers, found = Taught(calibration, self._network), {}, []
        maps, rng = site.maps, generator(0, "rehearsal")
        fields = [
            ErrorField(replace(maps, tallies=Tallies.joined(one).binned(maps.cell / 2)))
            for one in parts
        ]
        for scan, reading, estimates in zip(self._scans, self._readings, untaught, strict=True):
            if scan.target not in followers:
                job = Assignment(self._network, rng, scan.target)
                followers[scan.target] = TaughtFollower(
                    site, job, self._tags.settings_for(scan.target, self._site)
                )
            usable = screen(scan, self._network, Counter())
            site.field = fields[folds[reading]]
            step = followers[scan.target].step
            found.append(step(calibration.apply(usable), estimates) if usable else estimates)
        return found

    def errors(self, tracked: Tracked) -> tuple[Floats, Floats]:
        """The errors (n, 2) that count, and the covariances that were stated."""
        rows = [row for row, one in enumerate(tracked) if one and self._is_scored[row]]
        places = np.reshape([tracked[row][0].position for row in rows], (-1, 2))
        stated = np.reshape([tracked[row][0].covariance[:2, :2] for row in rows], (-1, 2, 2))
        return places - self._truth[rows], stated

    def rmse(self, tracked: Tracked) -> float:
        """Infinite if there is no estimate."""
        errors = self.errors(tracked)[0]
        return math.sqrt(2 * np.mean(errors**2)) if len(errors) else math.inf


def share_inside(errors: Floats, covariances: Floats) -> float:
    """Of the 95 % ellipses."""
    squares = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(covariances), errors)
    return float(np.mean(squares < _CHI_SQUARE_95))


def _blocks(lesson: Lesson) -> list[Indices]:
    """The first reading of each scan, in runs of one target."""
    firsts = np.flatnonzero(np.diff(lesson.times, prepend=np.inf))
    size = _BLOCK_ROUNDS * max(1, round(lesson.heard_at_once * len(firsts) / len(lesson.times)))
    parts = [firsts]
    if len(firsts) > _BLOCKS * size:
        parts = [one[:size] for one in np.array_split(firsts, _BLOCKS)]
    cuts = (np.flatnonzero(np.diff(lesson.targets[one])) + 1 for one in parts)
    return [run for one, own in zip(parts, cuts, strict=True) for run in np.split(one, own)]
