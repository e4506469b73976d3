"""What the census has to tell the user."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ...core.finding import Fault, Finding
from ...core.network import Network
from ...kernels import layout
from . import constants
from .fitting import Fit
from .suspects import Move


def blocking_finding(fit: Fit, since: float) -> Finding:
    """With the place round which the fewest paths are clear."""
    places, weights = fit.posterior.means[:, :2], fit.sample.weights
    width = 2 * constants.CELL * fit.errors.setting.reach
    nearness = weights * np.exp(-((places[:, None] - places) ** 2).sum(axis=2) / (2 * width**2))
    clear = fit.scores[..., layout.CLEAR].sum(axis=1)
    usual = weights @ clear / weights.sum()
    worst = ((nearness @ clear + usual) / (nearness.sum(axis=1) + 1)).argmin()
    return Finding(Fault.BLOCKED, (), since, fit.excess, place=tuple(places[worst].tolist()))


def move_findings(moves: Mapping[int, Move], network: Network, since: float) -> list[Finding]:
    """An anchor that stands where another is said to, which has left that place, is swapped."""
    found: dict[tuple[int, ...], Finding] = {}
    for row, (shift, _, bias) in sorted(moves.items(), key=lambda one: -one[1].log_odds):
        rows: tuple[int, ...] = (row,)
        size = math.hypot(*shift)
        for other in moves.keys() - {row}:
            gap = network.xy[other] - network.xy[row]
            misses = math.dist(shift, gap), math.dist(moves[other].shift, -gap)
            if max(misses) < constants.SWAP_MISS * math.hypot(*gap):
                size, rows = math.hypot(*gap), tuple(sorted((row, other)))
        kind = Fault.SWAPPED if len(rows) > 1 else Fault.MISPLACED
        if kind is Fault.MISPLACED and not math.isnan(bias):
            kind, size = Fault.BIASED, bias
        found[rows] = Finding(kind, network.names(rows), since, size)
    return list(found.values())
