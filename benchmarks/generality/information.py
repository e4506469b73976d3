"""More information must not make a track worse: each random site is tracked with and without it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from hashlib import sha256
from statistics import geometric_mean

import numpy as np

from wsn_tracking import Estimate, Kind, Network, Pipeline, Scan
from wsn_tracking.core.network import GrowingNetwork
from wsn_tracking.core.seeds import generator
from wsn_tracking.evaluation.workers import in_parallel

from .. import recordings
from ..figures import CHANCY, Figure, Findings, Published
from .faults import usual_error
from .runs import Run
from .sites import log_uniform, random_site

_RUNS, _FIRST_SEED = 100, 41_000
MEAN, MOSTLY = 1.03, 1.25  # the ratio's geometric mean, and its 95th percentile

# Each gives the error with the information over that without.
Addition = Callable[[Run, np.random.Generator], float]


def _error(run: Run, scans: Iterable[Scan], network: Network | None = None) -> float:
    pipeline = Pipeline(network or run.network, settings={"target_height": run.height})
    estimates: dict[float, Estimate] = {one.time: one for one in pipeline.track(scans)}
    return run.errors(estimates.values()).figures["rmse"]


_ALONE: dict[bytes, float] = {}


def _error_alone(run: Run) -> float:
    """With nothing added. Several additions begin from the same readings."""
    if (key := sha256(run.lengths.tobytes()).digest()) not in _ALONE:
        _ALONE[key] = _error(run, run.scans())
    return _ALONE[key]


def _with_truth(run: Run) -> Iterator[tuple[Scan, np.ndarray]]:
    return zip(run.scans(), run.truth[run.scan_ends], strict=True)


def strengths(run: Run, rng: np.random.Generator) -> float:
    """Each range comes with a signal strength."""
    gains = rng.normal(0, 3, len(run.network))

    def scans() -> Iterator[Scan]:
        for scan, truth in _with_truth(run):
            rows = run.network.rows(scan.anchors)
            relative = (
                np.linalg.norm(run.network.positions[rows] - truth, axis=1) / run.network.span
            )
            yield scan
            values = rng.normal(-80 + gains[rows] - 22 * np.log10(relative + 0.01), 5)
            yield replace(scan, kind=Kind.RSSI, values=values)

    return _error(run, scans()) / _error_alone(run)


def coarser_modality(run: Run, rng: np.random.Generator) -> float:
    """As many anchors again, somewhere among the first, with 3 to 30 times the error."""
    count, (low, high) = len(run.network), run.network.corners
    more = np.column_stack([rng.uniform(low, high, (count, 2)), run.network.positions[:, 2]])
    ids = [f"coarse {name}" for name in run.network.ids]
    network = Network([*run.network.ids, *ids], np.vstack([run.network.positions, more]))
    std = usual_error(run) * log_uniform(rng, 3, 30)
    biases, is_first = rng.normal(0, std * rng.choice([0, 0.5]), count), rng.random() < 0.5

    def scans() -> Iterator[Scan]:
        for scan, truth in _with_truth(run):
            rows = run.network.rows(scan.anchors)
            values = rng.normal(np.linalg.norm(more[rows] - truth, axis=1) + biases[rows], std)
            names = tuple(ids[row] for row in rows)
            pair = [scan, Scan(scan.time, Kind.RANGE, names, np.abs(values), modality="coarse")]
            yield from pair[::-1] if is_first else pair

    return _error(run, scans(), network) / _error_alone(run)


def stated_std(run: Run, rng: np.random.Generator, factor: float, is_constant: bool) -> float:
    """The noise differs from reading to reading, and a column says so, more or less."""
    usual = usual_error(run)
    extra = usual * np.exp(rng.normal(0, 0.7, len(run.times)))
    run = replace(run, lengths=rng.normal(run.lengths, extra))
    stds = factor * np.hypot(usual, usual if is_constant else extra) * np.ones(len(extra))
    parts = np.split(stds, run.scan_ends[:-1] + 1)
    scans = (replace(scan, stds=part) for scan, part in zip(run.scans(), parts, strict=True))
    return _error(run, scans) / _error_alone(run)


def late_anchor(run: Run, rng: np.random.Generator) -> float:
    """One anchor is not known until a third of the run has gone by."""
    row, onset = rng.integers(len(run.network)), run.times[len(run.times) // 3]
    kept = np.arange(len(run.network)) != row
    first = GrowingNetwork(run.network.names(np.flatnonzero(kept)), run.network.positions[kept])
    never = run.take(run.rows != row)
    without = _error(never, never.scans(), first)

    def scans() -> Iterator[Scan]:
        for scan in run.take((run.rows != row) | (run.times >= onset)).scans():
            if scan.time >= onset and len(first) < len(run.network):
                first.take_in(run.network)
            yield scan

    return _error(never, scans(), first) / without


ADDITIONS: dict[str, Addition] = {
    "strengths": strengths,
    "a coarser modality": coarser_modality,
    "a true std": partial(stated_std, factor=1.0, is_constant=False),
    "a constant std": partial(stated_std, factor=1.0, is_constant=True),
    "a std ten times too small": partial(stated_std, factor=0.1, is_constant=False),
    "a late anchor": late_anchor,
}


def seeds_from(first: int) -> Iterator[int]:
    """Those of the sites with ranges and at least four anchors."""
    for seed in itertools.count(first):
        run = random_site(seed).run
        if run.kind is Kind.RANGE and len(run.network) >= 4:
            yield seed


def ratio(job: tuple[str, int], most_readings: int | None = None) -> float:
    """Of one addition, on the site of one seed."""
    run = random_site(job[1]).run
    run = run.take(np.arange(len(run.times))[:most_readings])
    return ADDITIONS[job[0]](run, generator(job[1], "information"))


def phones_std() -> float:
    """On the recording `yu_lab2`, whose phone states a std."""
    source = recordings.load("yu_lab2")
    scans = list(source.recording.scans(source.network))
    with_it, without = (
        recordings.score(source, Pipeline(source.network, settings={"target_height": 0}).track(one))
        for one in (scans, (replace(scan, stds=None) for scan in scans))
    )
    return with_it["rmse"] / without["rmse"]


def measure() -> Findings:
    seeds = list(itertools.islice(seeds_from(_FIRST_SEED), _RUNS))
    for name in ADDITIONS:
        ratios = list(in_parallel(ratio, [(name, seed) for seed in seeds]))
        figures = [geometric_mean(ratios), np.percentile(ratios, 95)]
        yield Published(f"| {name}… | {{}} | {{}} |", figures, after="### More information")
        yield Figure(f"{name}, geometric mean", figures[0], MEAN)
        yield Figure(f"{name}, 95th percentile", figures[1], MOSTLY)
    if recordings.have_recordings():
        yield Published("`std` column gives {} times", [phones_std()], CHANCY)
