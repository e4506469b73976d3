"""The layouts that fit distances between pairs: the best, and the other local minima."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ..core.arrays import Floats, Mask
from ..estimation.descent import cauchy, descend
from ..estimation.multilateration import principal_line
from .layout_fit import OUTLIER_SIGMAS, RIVAL_COST, Distances

_RANDOM_STARTS, _FEW_POINTS = 20, 20  # among more points, a random start never finds the layout
_GROWN_STARTS, _NEIGHBOURS, _RECENT, _STEPS = 3, 8, 12, 3
PATIENCE = 16  # flips in a row that come to nothing, after which the less likely ones are left


def layouts_of(distances: Distances, rng: np.random.Generator) -> list[Floats]:
    """Local minima from many starts, the best first."""
    size, count = float(distances.lengths.mean()), len(distances.heights)
    starts = [scaled_start(distances), *(_grown(distances, rng) for _ in range(_GROWN_STARTS))]
    starts += list(rng.normal(0.0, size / 2, (_RANDOM_STARTS * (count <= _FEW_POINTS), count, 2)))
    layouts = sorted(map(distances.fitted, starts), key=distances.cost)
    for _ in range(count):
        least, misses = distances.cost(layouts[0]), 0
        for flip in flips(distances, layouts[0]):
            layouts.append(distances.fitted(flip))
            gain = least - distances.cost(layouts[-1])
            misses = 0 if abs(gain) > 1e-2 and gain > -RIVAL_COST else misses + 1
            if gain > RIVAL_COST or misses == PATIENCE:
                break
        layouts.sort(key=distances.cost)
        if distances.cost(layouts[0]) > least - 1e-2:
            break
    return layouts


def scaled_start(distances: Distances) -> Floats:
    """Classical multidimensional scaling, with shortest paths for the missing pairs."""
    squares = shortest_path(np.abs(distances.graph())) ** 2
    centring = np.eye(len(squares)) - 1 / len(squares)
    values, vectors = np.linalg.eigh(-centring @ squares @ centring / 2)
    return vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 1e-6))


def _grown(distances: Distances, rng: np.random.Generator) -> Floats:
    """Point by point, each time the one with the most ranges to those that are placed."""
    graph, heights = distances.graph(), distances.heights
    flat = np.sqrt(np.maximum(graph**2 - (heights[:, None] - heights) ** 2, 0.0))
    layout, placed = np.zeros((len(graph), 2)), [int(rng.integers(len(graph)))]
    links, width = np.zeros(len(graph)), OUTLIER_SIGMAS * float(np.median(distances.stds))
    while len(placed) < len(graph):
        links += (graph[placed[-1]] != 0) * (1 + rng.random(len(graph)) / len(graph) ** 2)
        links[placed] = -np.inf
        point = int(links.argmax())
        known = np.array([one for one in placed if graph[point, one]])[-_NEIGHBOURS:]
        spots = _crossings(layout[known] @ (1, 1j), flat[point, known], rng)
        misses = np.abs(spots[:, None] - layout[known] @ (1, 1j)) - flat[point, known]
        spot = spots[np.log1p((misses / width) ** 2).sum(axis=1).argmin()]
        layout[point] = spot.real, spot.imag
        placed.append(point)
        recent = np.union1d(known, placed[-_RECENT:])
        some, start = distances.among(recent), layout[recent].ravel()
        found = descend(some.residuals, some.jacobian, start, cauchy, OUTLIER_SIGMAS, _STEPS)
        layout[recent] = found.reshape(-1, 2)
    return layout


def _crossings(centres: np.ndarray, radii: Floats, rng: np.random.Generator) -> np.ndarray:
    """Of each two circles in the complex plane, on both sides; and some point on the first."""
    first, second = np.nonzero(~np.eye(len(radii), dtype=bool))
    bases = centres[second] - centres[first] + 1e-12
    along = ((radii[first] ** 2 - radii[second] ** 2) / np.abs(bases) ** 2 + 1) / 2
    across = np.sqrt(np.maximum(radii[first] ** 2 / np.abs(bases) ** 2 - along**2, 0.0))
    anywhere = centres[0] + radii[0] * np.exp(2j * np.pi * rng.random())
    return np.append(centres[first] + bases * (along + 1j * across), anywhere)


def flips(distances: Distances, layout: Floats) -> list[Floats]:
    """`layout` with one part mirrored: a point across its neighbours, or a part on a hinge.

    Those that fit best as they are come first.
    """
    linked, points = distances.graph() != 0, np.arange(len(layout))
    found = [_mirrored(layout, points == one, layout[linked[one]]) for one in points]
    masks = tuple(sum(1 << one for one in np.flatnonzero(row).tolist()) for row in linked)
    for hinge, part in _hinges(masks):
        moved = np.array([bool(part >> one & 1) for one in points.tolist()])
        found.append(_mirrored(layout, moved, layout[list(hinge)]))
    return sorted(found, key=distances.cost)


@functools.lru_cache(maxsize=1)
def _hinges(neighbours: tuple[int, ...]) -> list[tuple[tuple[int, int], int]]:
    """Pairs without which the graph falls apart, each with a part. Sets of points are bits."""
    everything = (1 << len(neighbours)) - 1
    return [
        ((a, b), part)
        for a, b in itertools.combinations(range(len(neighbours)), 2)
        for part in list(_parts(neighbours, everything & ~(1 << a | 1 << b)))[1:]
    ]


def _parts(neighbours: tuple[int, ...], left: int) -> Iterator[int]:
    while left:
        before, front = left, left & -left
        left ^= front
        while front and left:
            point = front.bit_length() - 1
            new = neighbours[point] & left
            front, left = front ^ 1 << point | new, left ^ new
        yield before ^ left


def _mirrored(layout: Floats, moved: Mask, along: Floats) -> Floats:
    centre, normal, _ = principal_line(along)
    return layout - 2 * np.outer(((layout - centre) @ normal) * moved, normal)
