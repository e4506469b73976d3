"""Floor plans of made-up buildings, and walks through them. Lengths are in metres."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter1d, label
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from wsn_tracking.core.arrays import Floats, Mask
from wsn_tracking.models.floor_plan import FloorPlan

RESOLUTION = 0.1
_WALL, _DOOR, _CLEARANCE, _STRIDE = 0.2, 1.4, 0.35, 2  # the last in cells
Box = tuple[float, float, float, float]  # x_min, y_min, x_max, y_max


@dataclass(frozen=True, eq=False)
class Floor:
    """The `shell` always blocks radio. Each of the `parts` may or may not."""

    shell: Mask
    parts: list[Box]
    ceiling: float

    def with_parts(self, parts: list[Box]) -> FloorPlan:
        """The plan of the shell with these boxes."""
        occupied = self.shell.copy()
        for x0, y0, x1, y1 in (np.array(parts).reshape(-1, 4) / RESOLUTION).round().astype(int):
            occupied[max(y0, 0) : y1, max(x0, 0) : x1] = True
        return FloorPlan(occupied, RESOLUTION)


def _hall(width: float, depth: float) -> Mask:
    shell = np.ones((round(depth / RESOLUTION), round(width / RESOLUTION)), bool)
    shell[2:-2, 2:-2] = False
    return shell


def office(rng: np.random.Generator) -> Floor:
    """Rooms on both sides of a corridor."""
    width, depth, corridor = rng.uniform(18, 45), rng.uniform(12, 20), rng.uniform(1.8, 3)
    low, high, parts = (depth - corridor) / 2, (depth + corridor) / 2, []
    for wall, (y0, y1) in ((low - _WALL, (0.0, low)), (high, (high, depth))):
        edges = np.linspace(0, width, round(width / rng.uniform(4, 8)) + 1)
        for left, right in itertools.pairwise(edges):
            door = rng.uniform(left + 0.5, right - 0.5 - _DOOR)
            parts += [(left, wall, door, wall + _WALL), (door + _DOOR, wall, right, wall + _WALL)]
            parts.append((left, y0, left + _WALL, y1))
    return Floor(_hall(width, depth), parts, rng.uniform(2.4, 3))


def racks(rng: np.random.Generator) -> Floor:
    """Rows of racks, perhaps with a cross aisle."""
    width, depth, aisle = rng.uniform(20, 45), rng.uniform(18, 40), rng.uniform(2.5, 4.5)
    edges, thickness = np.linspace(0, depth - aisle, rng.integers(2, 4)), rng.uniform(1, 2.4)
    parts = [
        (x, y0 + aisle, x + thickness, y1)
        for x in np.arange(aisle, width - aisle - thickness, aisle + thickness)
        for y0, y1 in itertools.pairwise(edges)
    ]
    return Floor(_hall(width, depth), parts, rng.uniform(3, 7))


def corridors(rng: np.random.Generator) -> Floor:
    """Corridors round closed blocks of rooms."""
    width, depth, way = rng.uniform(25, 50), rng.uniform(14, 28), rng.uniform(2, 4)
    edges = np.linspace(0, width - way, rng.integers(2, 5))
    parts = [(x0 + way, way, x1, depth - way) for x0, x1 in itertools.pairwise(edges)]
    return Floor(_hall(width, depth), parts, rng.uniform(2.4, 3))


def tunnel(rng: np.random.Generator) -> Floor:
    """One that winds through rock."""
    length, radius, swing = rng.uniform(40, 80), rng.uniform(2, 3.5), rng.uniform(1, 5)
    y, x = np.indices(
        np.round(np.divide((2 * (swing + radius) + 1, length), RESOLUTION)).astype(int)
    )
    middle = swing + radius + 0.5 + swing * np.sin(x * RESOLUTION / rng.uniform(5, 10))
    shell = (np.abs(y * RESOLUTION - middle) > radius) | (x < 2) | (x >= x.max() - 1)
    return Floor(shell, [], rng.uniform(2.5, 4))


FLOORS: dict[str, Callable[[np.random.Generator], Floor]] = {
    one.__name__: one for one in (office, racks, corridors, tunnel)
}


def walkable(plan: FloorPlan) -> tuple[Floats, Floats]:
    """The largest connected set of places (n, 2) with room for a person, and their clearances."""
    clearances = distance_transform_edt(~plan.occupied)[::_STRIDE, ::_STRIDE] * plan.resolution
    regions = label(clearances > _CLEARANCE)[0]
    is_in = regions == np.bincount(regions[regions > 0]).argmax()
    return plan.points_of(np.argwhere(is_in)[:, ::-1] * _STRIDE + 0.5), clearances[is_in]


def walk(plan: FloorPlan, times: Floats, speed: float, rng: np.random.Generator) -> Floats:
    """Positions (n, 2) on the way from one random place to the next, with some stops."""
    places, clearances = walkable(plan)
    step = _STRIDE * plan.resolution
    index = {cell: i for i, cell in enumerate(map(tuple, (places // step).astype(int).tolist()))}
    starts, ends, lengths = np.transpose(
        [
            (i, index[x + dx, y + dy], math.hypot(dx, dy))
            for (x, y), i in index.items()
            for dx, dy in ((1, 0), (0, 1), (1, 1), (1, -1))
            if (x + dx, y + dy) in index
        ]
    )
    pairs = (starts.astype(np.int32), ends.astype(np.int32))
    graph = coo_array((lengths * (1 + 1 / clearances[pairs[0]]), pairs), (len(places),) * 2).tocsr()
    here = int(rng.integers(len(places)))
    points, clock = [places[here]], [0.0]
    while clock[-1] < times[-1]:
        goal = int(rng.integers(len(places)))
        towards, way = dijkstra(graph, False, goal, return_predecessors=True)[1], [here]
        while way[-1] != goal:
            way.append(towards[way[-1]])
        line, here = gaussian_filter1d(places[way], 2, axis=0, mode="nearest"), goal
        gaps = np.linalg.norm(np.diff([points[-1], *line], axis=0), axis=1)
        clock += (clock[-1] + np.cumsum(gaps / (speed * rng.uniform(0.7, 1.3)) + 1e-6)).tolist()
        clock.append(clock[-1] + rng.exponential(8 / speed) * (rng.random() < 0.5) + 1e-6)
        points += [*line, line[-1]]
    return np.column_stack([np.interp(times, clock, axis) for axis in np.transpose(points)])
