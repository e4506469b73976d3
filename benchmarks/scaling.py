"""How time and memory grow with the size of the network and of the input."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from wsn_tracking import Estimate, Pipeline
from wsn_tracking.selection.selector import Selector
from wsn_tracking.simulation.scenario import load_scenario
from wsn_tracking.simulation.world import World

from .figures import CHANCY, TIME_RATIO, UNJUDGED, Findings, Published

COMMAND = (sys.executable, "-m", "wsn_tracking")


def measure() -> Findings:
    small, large = (min(_selection_step(count) for _ in range(3)) for count in (2000, 200_000))
    yield Published("against 2,000 | {} times", [large / small], TIME_RATIO)
    yield from _node_sequence()
    step = _run("echo_five", "adaptive", {})["step"]
    yield Published("on five discs | {} steps", [1 / step], UNJUDGED)
    yield from _long_file()
    yield Published("--help` | {} s", [min(command_cost("--help")[0] for _ in range(5))], UNJUDGED)
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = command_cost("reproduce", "--quick", "--workers", "2", "--output", folder)
    yield Published("--quick` | {} s", [seconds], UNJUDGED)


def _selection_step(count: int) -> float:
    """The median time of a step, with the density kept and the target's path the same."""
    growth = math.sqrt(count / 2000)
    area = [5000 * (1 - growth), 4500 * (1 - growth), 5000 * (1 + growth), 4500 * (1 + growth)]
    world = World(load_scenario("dcapet_2000", {"network.count": count, "network.area": area}), 0)
    assert world.scenario.selector
    selector, pipeline, times = (
        Selector(world.network, world.scenario.selector),
        Pipeline(world.network),
        [],
    )
    for index, now in enumerate(world.times.tolist()):
        began = time.perf_counter()
        cluster = selector.choose(now)
        times.append(time.perf_counter() - began)
        for scan in world.step(index, cluster)[0]:
            selector.note_scan(scan)
            selector.note_estimates(pipeline.push(scan))
    return float(np.median(times))


def resident_megabytes(process: int | str = "self", field: str = "VmRSS") -> float:
    """A process's memory, from Linux's /proc."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.partition(f"{field}:")[2].split()[0]) / 1024


def _run(scenario: str, label: str, changes: dict[str, Any]) -> dict[str, float]:
    """Seconds until the first step is done and for each later one, and memory along the way."""
    loaded = load_scenario(scenario, changes)
    world, (entrant,) = World(loaded, 0), loaded.with_trackers(label).entrants
    pipeline = Pipeline(world.network, entrant.tracker, entrant.settings, smoothing=True)
    times, memory = [], []
    for index in range(loaded.steps):
        scans = world.step(index)[0]
        began = time.perf_counter()
        estimates: list[Estimate] = [estimate for scan in scans for estimate in pipeline.push(scan)]
        estimates += pipeline.take_smoothed()
        times.append(time.perf_counter() - began)
        memory += [resident_megabytes()] if index % 100 == 0 else []
    third = len(memory) // 3 or 1
    growth = max(memory[-third:]) - max(memory[:third])
    return {
        "ready": sum(times[:2]),
        "step": float(np.mean(times[2:])),
        "peak": resident_megabytes(field="VmHWM"),
        "growth": growth,
    }


def _alone(work: Callable[..., dict[str, float]], *arguments: Any) -> dict[str, float]:
    """Do `work` in a fresh process, so that its memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _node_sequence() -> Findings:
    default = _alone(_run, "sequence_default", "node_sequence", {"duration": 3600})
    yield Published("with smoothing | {} times real time", [0.1 / default["step"]], UNJUDGED)
    yield Published("and {} MB more after an hour", [default["growth"]], 2 * CHANCY)
    found = {}
    for count in (100, 1000):
        area = [0, 0, *[100 * math.sqrt(count / 10)] * 2]
        changes: dict[str, Any] = {"network.count": count, "duration": 200}
        changes.update(
            {f"{part}.area": area for part in ("network", "targets.0", "trackers.node_sequence")}
        )
        changes.update(
            {f"{part}.detection_max": 60 for part in ("sensing", "trackers.node_sequence")}
        )
        found[count] = _alone(_run, "sequence_default", "node_sequence", changes)
    yield Published("nodes | ready in {} s", [found[1000]["ready"]], UNJUDGED)
    growth = [found[1000]["peak"], found[1000]["step"] / found[100]["step"]]
    yield Published("; {} MB; {} times the step of 100 nodes", growth, TIME_RATIO)


def command_cost(*words: str) -> tuple[float, float]:
    """The seconds and peak megabytes of a command."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [*COMMAND, *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"wsn-tracking {' '.join(words)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def _long_file() -> Findings:
    anchors, rng, found = (
        np.array([[0, 0], [10, 0], [20, 0], [20, 12], [10, 12], [0, 12], [0, 6], [20, 6]]),
        np.random.default_rng(0),
        {},
    )
    with tempfile.TemporaryDirectory() as folder:
        anchors_file, readings = Path(folder, "anchors.csv"), Path(folder, "readings.csv")
        anchors_file.write_text(
            "id,x,y\n" + "".join(f"A{i},{x},{y}\n" for i, (x, y) in enumerate(anchors))
        )
        for count in (100_000, 1_000_000):
            with readings.open("w") as file:
                file.write("time,anchor,range\n")
                for now in (np.arange(count // len(anchors)) / 10).tolist():
                    position = (10 + 5 * math.cos(now / 5), 6 + 4 * math.sin(now / 5))
                    ranges = np.linalg.norm(anchors - position, axis=1) + rng.normal(
                        0, 0.1, len(anchors)
                    )
                    file.writelines(f"{now},A{i},{value:.3f}\n" for i, value in enumerate(ranges))
            found[count] = command_cost("track", str(readings), "--anchors", str(anchors_file))
    seconds, memory = found[1_000_000]
    passage = "tracking a million readings | {} MB; {} times"
    yield Published(passage, [memory, seconds / found[100_000][0]], TIME_RATIO)
