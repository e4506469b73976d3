"""Anchors that stand elsewhere than given, on a site where any path may also be blocked."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.finding import Fault, Finding
from ...core.network import Network
from ...models.sensing import lengths_of
from . import constants
from .fitting import Fit


class Suspect(NamedTuple):
    """An anchor's `move` (2,) from its given place, that move's RMS error, and what speaks for it.

    The `evidence` is in reaches.
    """

    move: Floats
    doubt: float
    evidence: float


def suspects_of(fit: Fit, earlier: Mapping[int, Suspect]) -> dict[int, Suspect]:
    """By row. The evidence is how much the move changes the paths, and how sure it is.

    One that shortens them counts more, since no blocked path reads short. It takes two fits that
    agree, or a very plain one, as a chain may have strayed.
    """
    sample, errors = fit.sample, fit.errors
    tags, counts = fit.positions[sample.owners], fit.by_anchor()
    changes = lengths_of(tags - errors.positions[sample.rows])
    changes -= lengths_of(tags - errors.setting.anchors[sample.rows])
    longer, shorter = (
        np.sqrt(fit.by_anchor(np.maximum(sign * changes, 0.0) ** 2) / np.maximum(counts, 1))
        for sign in (1, -1)
    )
    moves, doubts = fit.moves.mean(axis=0), np.sqrt(fit.moves.var(axis=0).sum(axis=1))
    sure = np.maximum(1 - doubts / (np.hypot(*moves.T) + 1e-300), 0.0)
    sizes = sure * (longer + constants.SHORTER * shorter) / errors.setting.reach
    sizes = np.minimum(sizes, constants.MOST_EVIDENCE) * (counts >= constants.LEAST_PLACES)
    found = {}
    for row, size in enumerate(sizes.tolist()):
        old = earlier.get(row, Suspect(moves[row], math.inf, 0.0))
        evidence = size + constants.SUSPECT_MEMORY * (old.evidence - size)
        new = Suspect(moves[row], doubts[row], evidence)
        found[row] = new if size > evidence / 2 else old._replace(evidence=evidence)
    return found


def likeliest_move(suspects: Mapping[int, Suspect]) -> dict[int, Floats]:
    """That of the chief suspect, if any. A chain seldom finds a far move twice by itself."""
    ranked = sorted(suspects.items(), key=lambda one: -one[1].evidence)[:1]
    return {row: one.move for row, one in ranked if one.evidence > constants.SUSPECTED}


def convicted(suspects: Mapping[int, Suspect], is_open: bool) -> dict[int, Suspect]:
    """The plainest first. A misplaced anchor bends the fixes, so others look a little misplaced."""
    ranked = sorted(suspects.items(), key=lambda one: -one[1].evidence)
    most = ranked[0][1].evidence if ranked else 0.0
    least = max(constants.MISPLACED[is_open], constants.SECOND_SUSPECT * most)
    return {row: one for row, one in ranked if one.evidence > least}


def move_findings(moved: Mapping[int, Suspect], network: Network, since: float) -> list[Finding]:
    """An anchor that stands where another is said to, which has left that place, is swapped."""
    found: dict[tuple[int, ...], Finding] = {}
    for row, (move, doubt, _) in moved.items():
        rows: tuple[int, ...] = (row,)
        size = math.hypot(*move)
        size = size if doubt < constants.SURE_SIZE * size else math.nan
        for other in moved.keys() - {row}:
            gap = network.xy[other] - network.xy[row]
            misses = math.dist(move, gap), math.dist(moved[other].move, -gap)
            if max(misses) < constants.SWAP_MISS * math.hypot(*gap):
                size, rows = math.hypot(*gap), tuple(sorted((row, other)))
        kind = Fault.SWAPPED if len(rows) > 1 else Fault.MISPLACED
        found[rows] = Finding(kind, network.names(rows), since, size)
    return list(found.values())
