"""The times at which the track is unknown, and the numbering of all unknowns."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats, Indices, Mask
from ..aiding.constants import BASELINE
from ..filter.constants import EARLIEST_ROUND
from . import constants
from .journal import Segment


def _spaced(times: Floats, spacings: Floats) -> list[int]:
    """The first and the last step, and between them steps that are at least so far apart."""
    following = np.searchsorted(times, times + spacings).tolist()
    chosen, latest = [0], times[-1] - spacings[-1] / 2
    while (step := max(following[chosen[-1]], chosen[-1] + 1)) < len(times):
        if times[step] >= latest:
            break
        chosen.append(step)
    return [*chosen, len(times) - 1]


class Knots:
    """Each knot has a block of unknowns, and the constants of the site follow the last block.

    The segments stand end to end, and each must last some time. `at` is the step of each knot,
    `before` the knot that begins each step's interval, and `links` the knots that begin one.
    Positions are taken from `origin`, as the sums would lose the digits of large coordinates.
    """

    def __init__(self, segments: Sequence[Segment]) -> None:
        firsts = np.cumsum([0, *(len(segment.steps) for segment in segments)])
        self.steps = np.concatenate([segment.steps for segment in segments])
        self.odometry = np.concatenate([segment.odometry for segment in segments])
        self.readings = np.concatenate([segment.readings for segment in segments])
        self.readings["step"] += firsts[:-1].repeat([len(segment.readings) for segment in segments])
        self.observations = [
            (first + step, one)
            for first, segment in zip(firsts.tolist(), segments, strict=False)
            for step, one in segment.observations.items()
        ]
        targets = np.unique([segment.target for segment in segments], return_inverse=True)[1]
        self.targets: Indices = targets.repeat(np.diff(firsts))
        self.guesses = max(segments, key=lambda segment: len(segment.readings)).guesses
        self.origin: Floats = np.append(np.median(self.steps["mean"][:, :2], axis=0), 0.0)

        spacings, has_wheels = (
            EARLIEST_ROUND * self.steps["period"],
            ~np.isnan(self.odometry[:, 0, 0]),
        )
        # Wheels show turns that lie between two rounds.
        spacings = np.where(has_wheels, np.minimum(spacings, BASELINE), spacings)
        times = self.steps["time"]
        chosen = [
            start + np.array(_spaced(times[start:end], spacings[start:end]))
            for start, end in itertools.pairwise(firsts)
        ]
        self.at: Indices = np.concatenate(chosen)
        self.is_linked = ~np.isin(self.at, firsts - 1)
        self.links: Indices = np.flatnonzero(self.is_linked)
        self.times: Floats = times[self.at]
        self.spans: Floats = np.diff(self.times)[self.links]
        self.link_of: Indices = (
            np.searchsorted(self.at[self.links], np.arange(len(times)), side="right") - 1
        )
        self.before: Indices = self.links[self.link_of]
        self.shares: Floats = (times - self.times[self.before]) / self.spans[self.link_of]

        self.axes = 3 if any(segment.guesses.can_climb for segment in segments) else 2
        self.is_driven: Mask = has_wheels[self.at[self.links]] & has_wheels[self.at[self.links + 1]]
        self.has_wheels = bool(self.is_driven.any())
        slots = min(len(np.unique(self.readings["row"])), constants.MOST_SLOTS)
        sizes = (self.axes, self.axes, self.has_wheels, 1, slots)
        self.block = sum(sizes)
        self.size = self.total = len(self.at) * self.block
        columns = np.split(np.arange(self.size).reshape(-1, self.block), np.cumsum(sizes)[:-1], 1)
        self.position, self.velocity, self.angle, self.common, self.gauss_markov = columns

    def constants(self, *shape: int) -> Indices:
        """The columns of new unknowns that do not change along the track."""
        first, self.total = self.total, self.total + int(np.prod(shape))
        return np.arange(first, self.total).reshape(shape)

    def between(self, values: Floats) -> Floats:
        """For each step, the linear interpolation of the knots' `values`."""
        shares = self.shares.reshape(-1, *[1] * (values.ndim - 1))
        return (1 - shares) * values[self.before] + shares * values[self.before + 1]
