"""`adaptive` against FilterPy and GTSAM on the range recordings.

Each peer is tuned to each recording against its truth, and `adaptive` is told only the height.
"""

from __future__ import annotations

import functools
import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from statistics import geometric_mean

import numpy as np

from wsn_tracking import Estimate, Pipeline
from wsn_tracking.io.sources import Source

from .. import recordings
from ..figures import TIME_RATIO, Figure, Findings, Published
from . import factor_graph, kalman_filters
from .tuning import Attempt, Setting, tuned

_ASTRAY = 0.1  # of the site's extent: a filter that ends further off than this has diverged
_COLUMNS = ("adaptive", "EKF", "IMM", "adaptive smoothed", "GTSAM")
_TABLE, _CELLS = "| FilterPy EKF |", " {} |" * len(_COLUMNS)


def race() -> Findings:
    if not recordings.have_recordings():
        yield recordings.ABSENT
        return
    seconds: Counter[str] = Counter()
    errors: dict[str, list[float]] = defaultdict(list)
    failures: Counter[str] = Counter()
    for name in recordings.RANGES:
        source = recordings.load(name)
        for who, attempt, taken, how in _attempts(source, float(recordings.RANGES[name][0])):
            errors[who].append(recordings.score(source, attempt.estimates)["rmse"])
            seconds[who] += taken
            failures[who] += not attempt.has_converged
            yield f"{name}, {who}: {errors[who][-1]:.3f} m in {taken:.1f} s ({how})"
        yield Published(
            f"| `{name}` |{_CELLS}", [errors[who][-1] for who in _COLUMNS], after=_TABLE
        )
    means = [geometric_mean(errors[who]) for who in _COLUMNS]
    yield Published(f"| geometric mean |{_CELLS}", means, after=_TABLE)
    times = [seconds[who] / seconds["adaptive"] for who in _COLUMNS]
    yield Published(f"against `adaptive` |{_CELLS}", times, TIME_RATIO, _TABLE)
    for who in _COLUMNS:
        yield Figure(f"{who}: recordings on which it did not converge", failures[who], 0)


def _attempts(source: Source, height: float) -> Iterator[tuple[str, Attempt, float, str]]:
    """Each contestant's name, track, seconds for one run, and setting."""
    network, scans = source.network, list(source.recording.scans(source.network))
    (truth,) = source.truth.values()
    true = np.column_stack(
        [
            np.interp([one.time for one in scans], truth.times, axis)
            for axis in truth.positions.T[:2]
        ]
    )
    extent = float(np.linalg.norm(np.ptp(np.vstack([true, network.xy]), axis=0)))

    def filtered(estimates: list[Estimate]) -> Attempt:
        last = len(scans) // 10
        gaps = np.array([one.position for one in estimates[-last:]]) - true[-last:]
        return Attempt(estimates, math.sqrt(2 * np.mean(gaps**2)) < _ASTRAY * extent)

    for who, smoothing in (("adaptive", False), ("adaptive smoothed", True)):
        began = time.perf_counter()
        pipeline = Pipeline(network, "adaptive", {"target_height": height}, smoothing=smoothing)
        yield who, filtered(list(pipeline.track(scans))), time.perf_counter() - began, "defaults"

    def best(
        run: Callable[[Setting], Attempt], start: Setting, *free: str
    ) -> tuple[Attempt, float, Setting]:
        @functools.cache
        def timed(setting: Setting) -> tuple[Attempt, float]:
            began = time.perf_counter()
            return run(setting), time.perf_counter() - began

        def error(setting: Setting) -> float:
            attempt = timed(setting)[0]
            return (
                recordings.score(source, attempt.estimates)["rmse"]
                if attempt.has_converged
                else math.inf
            )

        setting = tuned(error, start, free)
        return *timed(setting), setting

    def kalman(shares: tuple[float, ...]) -> Callable[[Setting], Attempt]:
        return lambda setting: filtered(
            kalman_filters.track(scans, network, height, true[0], setting, shares)
        )

    ekf, taken, setting = best(kalman(kalman_filters.EKF), Setting(), "noise_std", "density")
    yield "EKF", ekf, taken, str(setting)
    imm, taken, own = best(kalman(kalman_filters.IMM), setting, "density")
    yield "IMM", imm, taken, str(own)
    smoother = factor_graph.Smoother(scans, network, height, ekf.estimates)
    smoothed, taken, own = best(smoother.smooth, setting, "density")
    yield "GTSAM", smoothed, taken, str(own)
