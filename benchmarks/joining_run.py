"""The work that `joining` times. It uses only the public names, so any release can run it.

It prints one line of JSON.
"""

from __future__ import annotations

import gc
import json
import math
import time
from collections.abc import Iterator

import numpy as np

from wsn_tracking import Kind, Network, Pipeline, Scan

_RATE, _FIRST_SECONDS, _SITES, _TAGS = 10, 5.0, 24, 8
_FAULTY_SITES = 12
_START_SCANS = 35  # a track's initiation is over after 32 rounds


class Hall:
    """Four to eight anchors. In two halls of three they have biases that vary with the bearing."""

    def __init__(self, seed: int) -> None:
        self.rng = rng = np.random.default_rng(seed)
        count, self.noise = int(rng.integers(4, 9)), rng.uniform(0.03, 0.15)
        angles = (np.arange(count) + rng.uniform(-0.2, 0.2, count)) * math.tau / count
        places = np.column_stack(
            [12 * np.cos(angles), 9 * np.sin(angles), rng.uniform(2, 3, count)]
        )
        self.network = Network((f"A{row}" for row in range(count)), places)
        self.biases, self.lobes = rng.normal(0, self.noise, (2, count)) * (seed % 3 > 0)
        self.phases = rng.uniform(0, math.tau, count)

    def walk(self, tag: str, start: float, seconds: float) -> Iterator[tuple[Scan, np.ndarray]]:
        """Each scan with the truth. One tag in four is parked."""
        rng = self.rng
        pace, phases = rng.uniform(0.05, 0.3, 2) * (rng.random() > 0.25), rng.uniform(0, 7, 2)
        for step in range(round(seconds * _RATE)):
            truth = np.append((6, 4) * np.sin(pace * step / _RATE + phases), 1.0)
            offsets = truth - self.network.positions
            bearings = np.arctan2(offsets[:, 1], offsets[:, 0])
            errors = self.biases + self.lobes * np.cos(2 * bearings + self.phases)
            ranges = rng.normal(np.linalg.norm(offsets, axis=1) + errors, self.noise)
            yield Scan(start + step / _RATE, Kind.RANGE, self.network.ids, ranges, tag), truth[:2]


def _timed(pipeline: Pipeline, walk: list[tuple[Scan, np.ndarray]]) -> tuple[float, float, float]:
    """Seconds of the processor for the start and for all, and the RMS error."""
    began, estimates, seconds = time.process_time(), [], []
    for scan, _ in walk:
        estimates += pipeline.push(scan)
        seconds.append(time.process_time() - began)
    truth = {scan.time: at for scan, at in walk}
    squares = [np.sum((one.position - truth[one.time]) ** 2) for one in estimates]
    return seconds[_START_SCANS], seconds[-1], math.sqrt(np.mean(squares))


def starts() -> dict[str, float]:
    """The first 5 s of new tags, in halls that two tags have used; and 5 s of a settled one."""
    found, settled, count = [], [], round(_FIRST_SECONDS * _RATE)
    for seed in range(100, 100 + _SITES):
        hall = Hall(seed)
        pipeline = Pipeline(hall.network, settings={"target_height": 1.0})
        for number in range(2):
            walk = list(hall.walk(f"old {number}", 30.0 * number, 30))
            _timed(pipeline, walk[:-count])
            settled.append(_timed(pipeline, walk[-count:])[1])
        for number in range(_TAGS):
            walk = list(hall.walk(f"new {number}", 60 + _FIRST_SECONDS * number, _FIRST_SECONDS))
            found.append(_timed(pipeline, walk))
    start, whole, errors = np.transpose(found)
    error = np.exp(np.log(errors).mean())
    return {
        "start": start.mean(),
        "first 5 s": whole.mean(),
        "error": error,
        "settled": np.mean(settled),
    }


def slowest_push() -> float:
    """With smoothing, over three windows. The collector's pauses are not the tracker's."""
    hall = Hall(4)
    pipeline = Pipeline(hall.network, settings={"target_height": 1.0}, smoothing=True)
    scans, slowest = (
        [scan for scan, _ in hall.walk("tag", 0, 50_000 / len(hall.network) / _RATE)],
        0.0,
    )
    gc.freeze()
    for scan in scans:
        began = time.process_time()
        pipeline.push(scan)
        slowest = max(slowest, time.process_time() - began)
        pipeline.take_smoothed()
    return slowest


def slow_pushes() -> float:
    """The 99th percentile in two minutes in each of twelve halls, from a cold start.

    In turn, an anchor is noted 2 m off, two are swapped, and a path is blocked after 40 s. Each
    push counts with the least of three runs, which leaves out the machine's own pauses.
    """
    return float(np.percentile(np.min([_faulty_pushes() for _ in range(3)], axis=0), 99))


def _faulty_pushes() -> list[float]:
    seconds = []
    for seed in range(200, 200 + _FAULTY_SITES):
        hall, fault = Hall(seed), seed // 3 % 3
        noted = hall.network.positions.copy()
        noted[0, :2] += math.sqrt(2) * (fault == 0)
        noted[[0, 2]] = noted[[2, 0] if fault == 1 else [0, 2]]
        pipeline = Pipeline(Network(hall.network.ids, noted), settings={"target_height": 1.0})
        for scan, _ in list(hall.walk("tag", 0, 120)):
            scan.values[0] += fault == 2 and scan.time > 40
            began = time.thread_time()
            pipeline.push(scan)
            seconds.append(time.thread_time() - began)
    return seconds


if __name__ == "__main__":
    print(json.dumps({**starts(), "faulty": slow_pushes(), "push": slowest_push()}))
