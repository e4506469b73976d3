"""Random buildings. The floor, the anchors, the radio and the map's flaws differ by the seed."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wsn_tracking import Kind, Network
from wsn_tracking.core.arrays import Floats
from wsn_tracking.core.seeds import generator
from wsn_tracking.models.floor_plan import FloorPlan
from wsn_tracking.simulation.obstruction import Obstacles, Obstruction

from .floors import FLOORS, Box, walk, walkable
from .runs import Run
from .sites import log_uniform

_SHARES = (0.1, 0.9)  # of blocked paths
_WAY, _MOST_ROUNDS, _SETTLING = 150.0, 700, 5.0  # m, and s


@dataclass(frozen=True, eq=False)
class Building:
    """`run` has the powers. `plan` is what blocks radio, and `shown` is the user's map."""

    run: Run
    plan: FloorPlan
    shown: FloorPlan
    style: str
    noise_std: float
    blocked_share: float


Layout = Callable[[Building], Floats]  # gives the anchors' x and y


def random_building(seed: int, layout: Layout | None = None) -> Building:
    """The first that the seed gives with 10 to 90 % of its paths blocked.

    A `layout` then puts as many anchors elsewhere.
    """
    for draw in map(str, itertools.count()):
        found = _building(generator(seed, "building", draw), seed, None)
        if _SHARES[0] <= found.blocked_share <= _SHARES[1]:
            break
    return _building(generator(seed, "building", draw), seed, layout(found)) if layout else found


def _building(rng: np.random.Generator, seed: int, places_given: Floats | None) -> Building:
    style = list(FLOORS)[seed % len(FLOORS)]
    floor, solidity = FLOORS[style](rng), rng.uniform(0.15, 1.2)
    places = walkable(floor.with_parts(floor.parts))[0]
    # The map shows desks that block nothing, and lacks cabinets that do.
    desks, cabinets = (_furniture(places, rng) for _ in range(2))
    plan = floor.with_parts([one for one in floor.parts if rng.random() < solidity] + cabinets)
    ground = floor.with_parts(floor.parts + desks + cabinets)
    anchors = _spread(walkable(ground)[0], int(rng.integers(6, 15)), rng)
    anchors = anchors if places_given is None else places_given
    anchors = np.column_stack([anchors, floor.ceiling - rng.uniform(0, 0.3, len(anchors))])

    noise_std, speed, rate = (log_uniform(rng, *ends) for ends in ((0.03, 1), (0.3, 2), (1, 10)))
    excess = max(log_uniform(rng, 0.3, 2), noise_std * rng.uniform(2, 6))
    obstacles = Obstacles(
        wall_excess=excess,
        wall_patch=log_uniform(rng, 0.7, 4),
        wall_jitter=rng.uniform(0, 0.3),
        wall_miss_rate=rng.uniform(0, 0.2),
        body_excess=excess * rng.uniform(0.2, 0.8) * (rng.random() < 0.3),
    )
    rounds, count = min(round(_WAY / speed * rate), _MOST_ROUNDS), len(anchors)
    rows, turns = np.tile(np.arange(count), rounds), rng.random() < 0.3
    times = (np.repeat(np.arange(rounds), count) + turns * 0.9 * rows / count) / rate
    moments = np.unique(times)
    way, height = walk(ground, moments, speed, rng), rng.uniform(0.3, 1.5)
    at = np.searchsorted(moments, times)
    truth = np.column_stack([way[at], np.full(len(times), height)])
    passage = Obstruction(plan, anchors, obstacles, rng, rng).passage(
        rows, truth, np.gradient(way, moments, axis=0)[at].round(6)
    )
    distances = np.linalg.norm(truth - anchors[rows], axis=1)
    biases = rng.normal(0, noise_std * rng.choice([0, 0.5, 1]), count)
    lengths = rng.normal(distances + passage.excess + biases[rows], noise_std)
    ranks = np.where(passage.is_heard, distances, np.inf).reshape(rounds, -1).argsort().argsort()
    kept = passage.is_heard & (ranks.ravel() < rng.integers(5, 9))

    network = Network((f"A{row}" for row in range(count)), anchors)
    columns = (times, rows, np.full_like(rows, -1), lengths, truth)
    run = Run(Kind.RANGE, network, height, *columns, _SETTLING, passage.quality).take(kept)
    share = float(np.mean(passage.excess[kept] > 0))
    return Building(run, plan, floor.with_parts(floor.parts + desks), style, noise_std, share)


def _furniture(places: Floats, rng: np.random.Generator) -> list[Box]:
    corners = rng.choice(places, rng.integers(0, len(places) // 1500 + 2))
    return [(x, y, x + rng.uniform(0.4, 1.2), y + rng.uniform(0.4, 1.2)) for x, y in corners]


def _spread(places: Floats, count: int, rng: np.random.Generator) -> Floats:
    """As an installer would: each anchor far from those before it."""
    chosen = [rng.choice(places)]
    while len(chosen) < count:
        some = rng.choice(places, 15)
        chosen.append(some[np.linalg.norm(some[:, None] - chosen, axis=2).min(axis=1).argmax()])
    return np.array(chosen)
