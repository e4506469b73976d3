"""From a stretch of forward tracking to a trace: sections V-C to V-E, and the baselines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats, Indices
from . import graph
from .bounding import Bounder, Evidence
from .patch import Patch


@dataclass(frozen=True, eq=False)
class Level:
    """One emission. `cells` is None while nothing bounds the target; `reach` is in cells."""

    evidence: Evidence
    reach: float
    cells: Indices | None
    fix: tuple[Floats, Floats] | None = None


def form_bubble(levels: Sequence[Level], bounder: Bounder) -> list[Level]:
    """Track backward from the last level, and keep the cells that both directions reach."""
    bubble: list[Level] = []
    for level in reversed(levels):
        cells = level.cells
        if bubble:
            assert bubble[-1].cells is not None
            reachable = Patch.of(bubble[-1].cells).grown(bubble[-1].reach)
            if cells is None:
                cells = bounder.feasible(level.evidence, reachable)
            else:
                cells = cells[reachable.at(cells) > 0]
        if cells is None or not len(cells):
            break
        bubble.append(replace(level, cells=cells))
    return bubble[::-1]


def spread_about(
    point: Floats, cells: Indices, spacing: float, probabilities: Floats | None = None
) -> Floats:
    """The second moment (2, 2) of the cells' squares about `point`."""
    offsets = cells * spacing - point
    weights = np.full(len(cells), 1 / len(cells)) if probabilities is None else probabilities
    return (offsets.T * weights) @ offsets + np.eye(2) * spacing**2 / 12


def trace(
    method: str, forward: Sequence[Level], bubble: Sequence[Level], spacing: float
) -> list[Floats]:
    """A position for each level of `bubble`, which stands for the last levels of `forward`."""
    levels = [level.cells for level in bubble if level.cells is not None]
    if method in ("path_matching", "path_posterior"):
        chosen = _match_path(levels, bubble, bayes=method == "path_posterior")
        points = [cells[vertex] * spacing for cells, vertex in zip(levels, chosen, strict=True)]
    elif method == "modified_centroid":
        pairs = zip(forward[-len(bubble) :], levels, strict=True)
        points = [
            (cells if one.cells is None else one.cells).mean(axis=0) * spacing
            for one, cells in pairs
        ]
    else:
        points = [cells.mean(axis=0) * spacing for cells in levels]
    fixed = {level.evidence.scan.time: level.fix[0] for level in bubble if level.fix}
    times = [level.evidence.scan.time for level in bubble]
    if method == "direct_connecting" and fixed:
        ends = np.array(list(fixed.values())).T
        return list(np.column_stack([np.interp(times, list(fixed), axis) for axis in ends]))
    return [fixed.get(time, point) for time, point in zip(times, points, strict=True)]


def _match_path(levels: list[Indices], bubble: Sequence[Level], bayes: bool) -> list[int]:
    """Probabilities spread from the ends that are fixes. The paper averages; Bayes multiplies."""
    reaches, directions = [level.reach for level in bubble], []
    if bubble[0].fix or not bubble[-1].fix:
        directions.append(graph.arrival_probabilities(levels, reaches, bayes))
    if bubble[-1].fix:
        directions.append(
            graph.arrival_probabilities(levels[::-1], [0.0, *reaches[:0:-1]], bayes)[::-1]
        )
    weights = []
    for cells, *probabilities in zip(levels, *directions, strict=True):
        combined = np.prod(probabilities, axis=0) if bayes else np.sum(probabilities, axis=0)
        weights.append(graph.vertex_weights(cells, combined / combined.sum()))
    return graph.shortest_path(levels, weights, reaches)
