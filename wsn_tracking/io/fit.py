"""How well a sample of ranges fits the anchors, as a test of what the columns are taken for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.network import Network
from ..models.sensing import ranges_at

_MOST_ROUNDS = 40
_STALE = 3  # times the number of anchors, in rows
_GRID = 15
_DEPTHS = np.array([-1.0, 0.0, 0.75, 1.25, 1.75, 2.5, 4.0])  # metres from the anchors down to a tag
_FINER = np.linspace(-0.4, 0.4, 7)
_CLOSE = 0.04  # of the site's diagonal
_BETTER_THAN_CHANCE = 2.5  # times


class Rounds(NamedTuple):
    """Ranges of about one time each, NaN where one is missing, and the row at which each ends."""

    ranges: Floats  # (rounds, anchors)
    anchors: Indices  # their rows in the network
    rows: Indices

    @classmethod
    def of_table(cls, ranges: Floats, anchors: Indices) -> Rounds:
        """From a row for each scan. A code for no reading is none."""
        ranges = np.where(ranges > 0, ranges, np.nan)
        rows = np.flatnonzero(np.isfinite(ranges).sum(axis=1) >= 3)
        if len(rows) < len(ranges) / 10:  # each row has one anchor's
            row, column = np.nonzero(np.isfinite(ranges))
            return cls.of_readings(
                zip(row, row * 0, anchors[column], ranges[row, column], strict=True)
            )
        rows = rows[_some(len(rows))]
        return cls(ranges[rows], anchors, rows)

    @classmethod
    def of_readings(cls, readings: Iterable[tuple[int, object, int, float]]) -> Rounds:
        """From each reading's row, tag, anchor and range. A round ends where an anchor repeats."""
        by_tag = defaultdict(list)
        for row, tag, anchor, value in readings:
            if value > 0:
                by_tag[tag].append((row, anchor, value))
        found = []
        for own in by_tag.values():
            latest: dict[int, tuple[int, float]] = {}
            began = 0
            for count, (_, anchor, value) in enumerate([*own, (own[-1][0], own[-1][1], 0.0)]):
                if latest.get(anchor, (-1,))[0] >= began:
                    oldest = count - _STALE * min(count - began + 1, len(latest))
                    fresh = {one: v for one, (at, v) in latest.items() if at >= oldest}
                    found += [(own[count - 1][0], fresh)] * (len(fresh) >= 3)
                    began = count
                latest[anchor] = (count, value)
        found = [found[index] for index in _some(len(found))]
        anchors = sorted({anchor for _, ranges in found for anchor in ranges})
        table = [[ranges.get(anchor, np.nan) for anchor in anchors] for _, ranges in found]
        rows = np.array([row for row, _ in found], np.intp)
        return cls(np.reshape(table, (len(found), len(anchors))), np.array(anchors, np.intp), rows)

    def few(self) -> Rounds:
        """Enough to rank many trials by."""
        step = slice(None, None, len(self.rows) // 6 + 1)
        return Rounds(self.ranges[step], self.anchors, self.rows[step])

    def per(self, per_metre: float) -> Rounds:
        """In metres, if these are in that unit."""
        return self._replace(ranges=self.ranges / per_metre)


def _some(count: int) -> Indices:
    return np.linspace(0, count - 1, min(count, _MOST_ROUNDS)).astype(np.intp)


def locate(rounds: Rounds, network: Network) -> tuple[float, Floats]:
    """The median error of the ranges, at the positions (rounds, 2) and the height that fit best.

    It is infinite where there is nothing to test, or one range stands for all anchors.
    """
    ranges, anchors = rounds.ranges, network.positions[rounds.anchors]
    if not len(ranges) or np.nanmedian(ranges) > 100 * network.span:
        return np.inf, np.zeros((len(ranges), 2))
    known, ranges = np.isfinite(ranges), np.minimum(np.nan_to_num(ranges), 1e3 * network.span)
    heights = anchors[:, 2].mean() - _DEPTHS
    reach = np.median(np.nanmin(rounds.ranges, axis=1)) + 0.1 * network.span
    ends = zip(anchors[:, :2].min(axis=0) - reach, anchors[:, :2].max(axis=0) + reach, strict=True)
    grid = np.stack(np.meshgrid(*(np.linspace(*end, _GRID) for end in ends)), -1).reshape(-1, 2)
    distances = _seen(grid, heights, anchors)[0]
    points = grid[(distances**2 @ known.T - 2 * distances @ ranges.T).argmin(axis=1)]
    for steps in (4, 2):
        for _ in range(steps):
            distances, J = _seen(points, heights, anchors)
            J = (J * known[..., None]).swapaxes(-1, -2)
            normal, pull = J @ J.swapaxes(-1, -2), J @ (ranges - distances)[..., None]
            points = points + np.linalg.solve(normal + 1e-3 * np.eye(2), pull)[..., 0]
        squares = (known * (ranges - _seen(points, heights, anchors)[0]) ** 2).sum(axis=-1)
        errors = np.median(np.sqrt(squares / (known.sum(axis=1) - 2)), axis=1)
        points, heights = points[errors.argmin()], heights[errors.argmin()] + _FINER
    # A position's coordinate, on each anchor's row, would fit the middle of a rectangle.
    is_one = np.median(np.nanstd(rounds.ranges, axis=1)) <= errors.min() / 2
    return np.inf if is_one else float(errors.min()), points


def _seen(points: Floats, heights: Floats, anchors: Floats) -> tuple[Floats, Floats]:
    """The distances (heights, points, anchors), and their gradients in the plane."""
    planar = points[..., None, :] - anchors[:, :2]
    offsets = np.empty((len(heights), *planar.shape[-3:-1], 3))
    offsets[..., :2], offsets[..., 2] = planar, heights[:, None, None] - anchors[:, 2]
    distances, gradients = ranges_at(offsets, 1e-9)
    return distances, gradients[..., :2]


def misfit(rounds: Rounds, network: Network) -> float:
    """In metres."""
    return locate(rounds, network)[0]


def fits(rounds: Rounds, network: Network) -> bool:
    """Whether the errors are small for the site, or far smaller than if the ranges are shuffled."""
    error = misfit(rounds, network)
    if error < _CLOSE * network.span or np.isinf(error):
        return bool(np.isfinite(error))
    shuffled, known = rounds.ranges.copy(), np.isfinite(rounds.ranges)
    shuffled[known] = np.random.default_rng(0).permutation(shuffled[known])
    chance = misfit(rounds._replace(ranges=shuffled), network)
    return _BETTER_THAN_CHANCE * error < min(chance, network.span)
