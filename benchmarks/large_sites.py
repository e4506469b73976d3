"""How the time and the memory of `calibrate --refine-anchors` and `survey` grow with the site."""

from __future__ import annotations

import itertools
import math
import multiprocessing
import resource
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from wsn_tracking import Kind, Network, Scan
from wsn_tracking.calibration.driving.calibrating import calibrate_by_driving
from wsn_tracking.calibration.driving.open_fit import Refinement
from wsn_tracking.calibration.layout_fit import aligned
from wsn_tracking.calibration.survey import survey
from wsn_tracking.core.arrays import Floats
from wsn_tracking.core.seeds import generator
from wsn_tracking.core.site import SiteSettings

from .figures import CHANCY, UNJUDGED, USUAL, Findings, Published

_SPACING, _WIDTH, _HEIGHT, _REACH, _NOISE, _BY_EYE = 4.0, 4.0, 2.5, 18.0, 0.05, 0.35  # m
_SPEED, _RATE, _HEARD = 1.2, 5.0, 6


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    error: float


def corridor(count: int, rng: np.random.Generator) -> Floats:
    """Anchors on its two walls by turns."""
    along = _SPACING * (np.arange(count) + rng.uniform(-0.2, 0.2, count))
    return np.column_stack([along, _WIDTH * (np.arange(count) % 2), np.full(count, _HEIGHT)])


def hall(count: int, rng: np.random.Generator) -> Floats:
    """Anchors on a rough grid."""
    cells = np.divmod(np.arange(count), math.ceil(count**0.5))
    places = 2 * _SPACING * (np.transpose(cells) + rng.uniform(-0.2, 0.2, (count, 2)))
    return np.column_stack([places, np.full(count, _HEIGHT)])


def local_error(found: Floats, true: Floats) -> float:
    """The RMS error among each six neighbours after a rigid fit. A long site also bends."""
    near = np.linalg.norm(true[:, None] - true, axis=2).argsort(axis=1)[:, :_HEARD]
    squares = [((aligned(found[some], true[some]) - true[some]) ** 2).sum(axis=1) for some in near]
    return math.sqrt(np.mean(squares))


def refined(count: int, seed: int = 0) -> float:
    """After one walk along a corridor: the anchors' error over that of those by eye."""
    rng = generator(seed, "corridor")
    true = Network(map(str, range(count)), corridor(count, rng))
    given = Network(true.ids, true.positions + rng.normal(0, _BY_EYE, (count, 3)) * (1, 1, 0))

    def scans() -> Iterator[Scan]:
        noise = generator(seed, "walk")
        for now in np.arange(0, _SPACING * (count - 1) / _SPEED, 1 / _RATE).tolist():
            tag = np.array([_SPEED * now, _WIDTH * (0.5 + 0.3 * math.sin(now / 2)), 1.0])
            rows = np.sort(true.nearest(tag[:2], _HEARD))
            lengths = np.linalg.norm(true.positions[rows] - tag, axis=1)
            yield Scan(now, Kind.RANGE, true.names(rows), noise.normal(lengths, _NOISE))

    site, unknown = SiteSettings(target_height=1.0), Refinement(np.full(count, np.nan))
    found = calibrate_by_driving(scans, Kind.RANGE, given, site, unknown).anchors
    return local_error(found.xy, true.xy) / local_error(given.xy, true.xy)


def surveyed(
    layout: Callable[[int, np.random.Generator], Floats], count: int, seed: int = 0
) -> float:
    """The anchors' error in metres, from five ranges of each pair that is in reach."""
    rng = generator(seed, "survey")
    true = layout(count, rng)[:, :2]
    ranges = [
        (str(a), str(b), rng.normal(distance, _NOISE))
        for a, b in itertools.combinations(range(count), 2)
        for distance in [math.dist(true[a], true[b])] * 5
        if distance < _REACH
    ]
    found = survey(ranges, {}, rng).network
    return local_error(found.xy, true[[int(name) for name in found.ids]])


def _timed(job: Callable[..., float], *arguments: object) -> Cost:
    began = time.process_time()
    error = job(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Cost(time.process_time() - began, peak, error)


def measure() -> Findings:
    for label, count, job in (
        ("refining 300 anchors along a corridor", 300, (refined,)),
        ("surveying 100 anchors along a corridor", 100, (surveyed, corridor)),
        ("surveying 100 anchors in a hall", 100, (surveyed, hall)),
    ):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            small, large = (pool.apply(_timed, (*job, one)) for one in (count // 10, count))
        yield Published(label + " | {} s", [large.seconds], UNJUDGED)
        growth = [large.megabytes, large.seconds / small.seconds]
        yield Published(label + " | … and {} MB; {} times the time", growth, CHANCY)
        yield Published(label + " | … of a tenth; {}", [large.error], 4 * USUAL)
