"""Error maps as evidence: what each anchor reads at a place, and whether it is heard there."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.error_maps import ErrorMaps, Smoothing, Tallies
from ..kernels.maps import SIDE, Lattice, Level

WIDTHS = (9.0, 3.0, 1.0)  # of the three kernels, against the narrowest
_BINS, _NODES = 3.0, 5.0  # in a kernel's radius: the tallies that are pooled, and the nodes
_PRIOR_WEIGHT = 5.0  # of the whole site's variance, for an anchor that was seldom heard
_UNHEARD = 0.3  # passes on which an anchor is taken to have been heard, wherever it was not
_SELDOM = 5.0  # an anchor that is heard so many times less than the best one still counts as heard


def level_of(tallies: Tallies, radius: float) -> Level:
    """The tallies, ready to be added up by a kernel of that radius."""
    rows, places, weights, means, squares = tallies.binned(radius / _BINS)
    buckets = np.floor(places / radius).astype(np.longlong) + SIDE // 2
    keys = ((rows * SIDE + buckets[:, 1]) * SIDE + buckets[:, 0]).astype(np.longlong)
    order = np.argsort(keys, kind="stable")
    table = np.column_stack([places, weights, weights * means, weights * squares])
    return Level(keys[order], table[order], radius)


def priors_of(tallies: Tallies, count: int) -> Floats:
    """The mean and the variance (count, 2) of each anchor's error over the whole floor."""
    weights, firsts, seconds = (
        np.bincount(tallies.rows, tallies.weights * column, count)
        for column in (1.0, tallies.means, tallies.squares)
    )
    mean, square = firsts.sum() / weights.sum(), seconds.sum() / weights.sum()
    totals = weights + _PRIOR_WEIGHT
    means = (firsts + _PRIOR_WEIGHT * mean) / totals
    variances = (seconds + _PRIOR_WEIGHT * square) / totals - means**2
    # What was clear on the route may be blocked beside it.
    return np.column_stack([means, np.maximum(variances, (square - mean**2) / 2) + 1e-12])


def trusts_of(smoothing: Smoothing, cell: float, noise: float) -> Floats:
    """A row for each kernel, as `kernels.maps` takes them. A pass gives a weight of 1 to a cell."""
    halves = np.multiply(WIDTHS, smoothing.shrinkages) * smoothing.width / cell
    same = np.ones(len(WIDTHS))
    return np.column_stack(
        [halves, halves * smoothing.caution, same * smoothing.widening, same * noise**2 / 4]
    )


class ErrorField:
    """Rows are those of the maps' own anchors."""

    def __init__(self, maps: ErrorMaps) -> None:
        self.maps, tallies, width = maps, maps.tallies, maps.smoothing.width
        self.priors = priors_of(tallies, len(maps.anchors))
        radius = WIDTHS[1] * width
        route = _most_heard(tallies.binned(radius / _BINS), radius / _BINS, len(self.priors))
        self._lattice = Lattice(
            [level_of(tallies, width * factor) for factor in WIDTHS],
            trusts_of(maps.smoothing, maps.cell, maps.noise),
            self.priors,
            level_of(Tallies.joined([tallies, route]), radius),
            _UNHEARD * radius / maps.cell,
            _SELDOM,
            width / _NODES,
        )
        self._starts = np.searchsorted(tallies.rows, np.arange(len(self.priors) + 1))

    def expected(self, rows: Indices, xs: Floats, ys: Floats) -> Floats:
        """For n anchors at m places in their frame (4, n, m): the error's mean and variance, the
        share of it that the nearest readings tell, and the probability that the anchor is heard."""
        x, y = self.maps.origin
        found: Floats = self._lattice.look_up(rows.astype(np.longlong), xs - x, ys - y)
        return found

    def places_of(self, row: int) -> Floats:
        """Where an anchor was heard (n, 2), relative to the origin."""
        return self.maps.tallies.places[self._starts[row] : self._starts[row + 1]]


def _most_heard(tallies: Tallies, side: float, row: int) -> Tallies:
    """For each square, the tally of the anchor that was heard most there, under another row."""
    cells = np.floor(tallies.places / side)
    order = np.lexsort((-tallies.weights, *cells.T))
    is_first = np.diff(cells[order], axis=0, prepend=np.nan).any(axis=1)
    return tallies.take(order[is_first])._replace(rows=np.full(is_first.sum(), row))
