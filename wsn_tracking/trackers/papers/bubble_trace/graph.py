"""Trace identification, eqs. 4 to 6, on a graph of levels.

A level is an array (n, 2) of lattice cells. Edges join the cells of successive levels that are
at most a reach apart; reaches[i] leads to levels[i].
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import minimum_filter1d

from ....core.arrays import Floats, Indices
from .patch import Patch, disc

_LEAST_PROBABILITY = 1e-14  # below this, a convolution by FFT gives only rounding noise


def pass_on(
    cells: Indices, probabilities: Floats, following: Indices, reach: float, bayes: bool = False
) -> Floats:
    """The arrival probabilities of `following`, shape (m,), from those of `cells` (eq. 4).

    Each vertex shares its probability equally among its successors. With `bayes`, it shares it
    among all cells in reach, and what the evidence rules out is lost.
    """
    shares = probabilities
    if not bayes:
        outdegrees = np.rint(Patch.of(following).spread(reach).at(cells))
        shares = np.where(outdegrees > 0, probabilities / np.maximum(outdegrees, 1), 0.0)
    arrived = np.maximum(Patch.of(cells, shares).spread(reach).at(following), _LEAST_PROBABILITY)
    return arrived / arrived.sum()


def arrival_probabilities(
    levels: Sequence[Indices], reaches: Sequence[float], bayes: bool
) -> list[Floats]:
    """The probabilities of each level, spread from the first."""
    probabilities: list[Floats] = [np.full(len(levels[0]), 1 / len(levels[0]))]
    for cells, following, reach in zip(levels, levels[1:], reaches[1:], strict=False):
        probabilities.append(pass_on(cells, probabilities[-1], following, reach, bayes))
    return probabilities


def vertex_weights(cells: Indices, probabilities: Floats) -> Floats:
    """Each vertex's expected squared distance from the target, shape (n,), in cells² (eq. 5)."""
    squares = ((cells - probabilities @ cells) ** 2).sum(axis=1)
    return squares + probabilities @ squares


def shortest_path(
    levels: Sequence[Indices], weights: Sequence[Floats], reaches: Sequence[float]
) -> list[int]:
    """The index of each level's vertex on the path with the least sum of weights (eq. 6)."""
    costs = [weights[0]]
    for index in range(1, len(levels)):
        least = least_within(levels[index - 1], costs[-1], levels[index], reaches[index])
        costs.append(least + weights[index])
    path = [int(costs[-1].argmin())]
    for index in reversed(range(1, len(levels))):
        steps = levels[index - 1] - levels[index][path[-1]]
        is_edge = (steps**2).sum(axis=1) <= reaches[index] ** 2
        path.append(int(np.where(is_edge, costs[index - 1], np.inf).argmin()))
    return path[::-1]


def least_within(cells: Indices, costs: Floats, following: Indices, reach: float) -> Floats:
    """For each of `following`, the least cost among the `cells` within `reach`."""
    both, margin = np.vstack([cells, following]), int(reach)
    corner = both.min(axis=0) - margin
    picture = np.full(both.max(axis=0) + margin - corner + 1, np.inf)
    picture[tuple((cells - corner).T)] = costs
    rows, columns = (following - corner).T
    least = np.full(len(following), np.inf)
    # A disc is a stack of lines, and the minimum along a line is cheap.
    for offset, width in enumerate(disc(reach).sum(axis=1)[margin:]):
        lines = minimum_filter1d(picture, int(width), axis=1, mode="nearest")
        least = np.minimum(
            least, np.minimum(lines[rows - offset, columns], lines[rows + offset, columns])
        )
    return least
