"""Random buildings. The floor, the anchors, the radio and the map's flaws differ by the seed."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from wsn_tracking import Kind, Network
from wsn_tracking.core.arrays import Floats, Mask
from wsn_tracking.core.seeds import generator
from wsn_tracking.models.floor_plan import FloorPlan
from wsn_tracking.simulation.obstruction import Obstacles, Obstruction

from .floors import FLOORS, Box, walk, walkable
from .runs import Run
from .sites import log_uniform

_SHARES = (0.1, 0.9)  # of blocked paths
_WAY, _MOST_ROUNDS, _SETTLING = 150.0, 700, 5.0  # m, and s


@dataclass(frozen=True, eq=False)
class Radio:
    """The anchors (n, 3) with their errors. `fields` is the generator that draws the excesses."""

    plan: FloorPlan
    anchors: Floats
    obstacles: Obstacles
    fields: np.random.Generator
    biases: Floats
    noise_std: float
    nearest: int  # how many of the anchors that get through answer


@dataclass(frozen=True, eq=False)
class Building:
    """`run` has the powers. `plan` is what blocks radio, `shown` is the user's map, and `ground`
    has all that a tag must go round."""

    run: Run
    plan: FloorPlan
    shown: FloorPlan
    style: str
    noise_std: float
    blocked_share: float
    ground: FloorPlan
    radio: Radio
    speed: float
    rate: float

    def drive(self, way: float, rng: np.random.Generator, ground: FloorPlan | None = None) -> Run:
        """Another run of so many metres, in which all anchors answer at once."""
        radio, count, height = self.radio, len(self.radio.anchors), self.run.height
        moments = np.arange(round(way / self.speed * self.rate)) / self.rate
        places = walk(ground or self.ground, moments, self.speed, rng)
        rows, at = np.tile(np.arange(count), len(moments)), np.arange(len(moments)).repeat(count)
        truth = np.column_stack([places[at], np.full(len(at), height)])
        obstruction = Obstruction(
            radio.plan, radio.anchors, radio.obstacles, deepcopy(radio.fields), rng
        )
        passage = obstruction.passage(
            rows, truth, np.gradient(places, moments, axis=0)[at].round(6)
        )
        distances = np.linalg.norm(truth - radio.anchors[rows], axis=1)
        lengths = rng.normal(distances + passage.excess + radio.biases[rows], radio.noise_std)
        columns = (moments[at], rows, np.full_like(rows, -1), lengths, truth)
        run = Run(Kind.RANGE, self.run.network, height, *columns, _SETTLING, passage.quality)
        return run.take(_answering(passage.is_heard, distances, count, radio.nearest))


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
    fields = deepcopy(rng)
    passage = Obstruction(plan, anchors, obstacles, rng, rng).passage(
        rows, truth, np.gradient(way, moments, axis=0)[at].round(6)
    )
    distances = np.linalg.norm(truth - anchors[rows], axis=1)
    biases = rng.normal(0, noise_std * rng.choice([0, 0.5, 1]), count)
    lengths = rng.normal(distances + passage.excess + biases[rows], noise_std)
    nearest = int(rng.integers(5, 9))
    kept = _answering(passage.is_heard, distances, count, nearest)

    network = Network((f"A{row}" for row in range(count)), anchors)
    columns = (times, rows, np.full_like(rows, -1), lengths, truth)
    run = Run(Kind.RANGE, network, height, *columns, _SETTLING, passage.quality).take(kept)
    share = float(np.mean(passage.excess[kept] > 0))
    shown = floor.with_parts(floor.parts + desks)
    radio = Radio(plan, anchors, obstacles, fields, biases, noise_std, nearest)
    return Building(run, plan, shown, style, noise_std, share, ground, radio, speed, rate)


def _answering(is_heard: Mask, distances: Floats, count: int, nearest: int) -> Mask:
    ranks = np.where(is_heard, distances, np.inf).reshape(-1, count).argsort().argsort()
    return is_heard & (ranks.ravel() < nearest)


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
