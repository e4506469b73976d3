"""Zone events on random sites at 5 Hz or more, of tags that park on an edge or cross it."""

from __future__ import annotations

import cmath
import itertools
import math

import numpy as np
import shapely

from wsn_tracking import Estimate, Pipeline
from wsn_tracking.core.seeds import generator
from wsn_tracking.evaluation.workers import in_parallel
from wsn_tracking.zones.watch import ZoneWatch
from wsn_tracking.zones.zone import Zone

from .figures import USUAL, Figure, Findings, Published
from .generality.runs import Run
from .generality.sites import random_site

_FIRST, _SITES, _EDGES, _BEYOND = 90_000, 150, 8, 5.0


def _edge(
    estimates: list[Estimate], point: complex, way: complex
) -> tuple[np.ndarray, list[float]]:
    """For a zone that begins at `point`: whether each estimate is in it, and the events' times."""
    corners = [point + 1e5 * way * one for one in (1j, -1j, 2 - 1j, 2 + 1j)]
    watch = ZoneWatch([Zone("far", shapely.Polygon([(c.real, c.imag) for c in corners]))], math.inf)
    inside = np.array([bool(one.zones) for one in watch.note(estimates)])
    return inside, [one.time for one in watch.take_crossings()]


def score(run: Run, rng: np.random.Generator) -> tuple[list[float], list[bool]]:
    """The events a minute at each edge, if it is parked; else whether each crossing was in time."""
    estimates = list(
        Pipeline(run.network, settings={"target_height": run.height}).track(run.scans())
    )
    times, errors = np.array([(one.time, one.spread) for one in estimates]).T
    truth = np.interp(times, run.times, run.truth[:, :2] @ (1, 1j))
    rates, crossings = [], []
    for _ in range(_EDGES):
        point, way = rng.choice(truth), cmath.rect(1.0, rng.uniform(0, math.tau))
        inside, events = _edge(estimates, point, way)
        if not np.ptp(truth.real) + np.ptp(truth.imag):
            rates.append(len(events) / max(np.ptp(times) / 60, 1.0))
        scores = ((truth - point) / way).real / errors
        beyond = np.flatnonzero(np.abs(scores) >= _BEYOND)
        firsts = beyond[1:][np.diff(scores[beyond] > 0)]
        crossings += (inside[firsts] == (scores[firsts] > 0)).tolist()
    return rates, crossings


def _site(seed: int) -> tuple[list[float], list[bool]]:
    return score(random_site(seed).run, generator(seed, "zones"))


def _is_quick(seed: int) -> bool:
    run = random_site(seed).run
    own = run.times[run.rows == np.bincount(run.rows).argmax()]
    return bool(np.median(np.diff(own)) <= 0.2 + 1e-9)


def measure() -> Findings:
    seeds = list(itertools.islice(filter(_is_quick, itertools.count(_FIRST)), _SITES))
    rates, crossings = (
        list(itertools.chain(*one)) for one in zip(*in_parallel(_site, seeds), strict=True)
    )
    yield Published(
        "The {} tags that are parked on an edge give {} events a minute",
        [len(rates), np.mean(rates)],
        4 * USUAL,
    )
    yield Published("Of {} crossings, {} % are", [len(crossings), 100 * np.mean(crossings)])
    yield Figure("the most events a minute of a parked tag", max(rates), 1)
    yield Figure("crossings in time (%)", 100 * np.mean(crossings), 100, 99)
