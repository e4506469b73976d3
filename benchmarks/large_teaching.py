"""The time and the memory of teaching a warehouse of 200 x 200 m, and of tracking in it."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from wsn_tracking import Kind, Network, Pipeline
from wsn_tracking.core.arrays import Floats
from wsn_tracking.core.seeds import generator
from wsn_tracking.io.anchors import write_anchors
from wsn_tracking.io.calibrations import read_calibration
from wsn_tracking.models.floor_plan import FloorPlan
from wsn_tracking.simulation.obstruction import Obstacles, Obstruction

from .figures import TIME_RATIO, USUAL, Figure, Findings, Published
from .generality.runs import Run

_SIDE, _AISLES, _RESOLUTION = 200.0, 10.0, 0.2  # m; racks fill the squares between the aisles
_HEARD, _STEP, _RATE, _NOISE = 8, 0.25, 5.0, 0.08  # anchors; m and Hz of the scans; m
_READINGS, _TRACKED = 1_000_000, 32_000


def _network() -> Network:
    places = (np.indices((10, 10)).reshape(2, -1).T * 2 + 1) * _AISLES
    return Network((f"A{row}" for row in range(100)), np.column_stack([places, np.full(100, 5.0)]))


def _way(scans: int, rng: np.random.Generator) -> Floats:
    """From crossing to crossing, never straight back."""
    corners, step = [complex(_SIDE / 2, _SIDE / 2)], complex(_AISLES)
    while len(corners) < scans * _STEP / _AISLES + 2:
        turned = step * rng.choice([1, 1, 1j, -1j])
        goal = corners[-1] + turned
        if 0 <= goal.real <= _SIDE and 0 <= goal.imag <= _SIDE:
            corners.append(goal)
            step = turned
    ways = np.arange(scans) * _STEP
    places = np.interp(ways / _AISLES, np.arange(len(corners)), corners)
    places += 0.5 * np.exp(1j * ways / 7)
    return np.column_stack([places.real, places.imag, np.ones(scans)])


def _run(readings: int, purpose: str) -> Run:
    network, rng = _network(), generator(0, purpose)
    is_rack = np.abs(np.arange(0, _SIDE, _RESOLUTION) % _AISLES - _AISLES / 2) < _AISLES / 5
    plan, way = FloorPlan(np.outer(is_rack, is_rack), _RESOLUTION), _way(readings // _HEARD, rng)
    rows, truth = network.tree.query(way[:, :2], _HEARD)[1].ravel(), way.repeat(_HEARD, axis=0)
    obstruction = Obstruction(plan, network.positions, Obstacles(), generator(0, "racks"), rng)
    lengths = np.linalg.norm(truth - network.positions[rows], axis=1)
    for part in np.array_split(np.arange(readings), 20):
        lengths[part] += obstruction.passage(rows[part], truth[part], 0 * truth[part, :2]).excess
    times = np.arange(readings) // _HEARD / _RATE
    return Run(
        Kind.RANGE, network, 1.0, times, rows, 0 * rows - 1, rng.normal(lengths, _NOISE), truth, 5.0
    )


def _teach(run: Run, folder: Path) -> tuple[float, float]:
    """The seconds and the megabytes of the command."""
    with (folder / "anchors.csv").open("w") as file:
        write_anchors(file, run.network)
    tables = (
        ("drive.csv", "time,anchor,range", "%.1f,A%d,%.3f", (run.times, run.rows, run.lengths)),
        ("truth.csv", "time,x,y", "%.1f,%.3f,%.3f", (run.times[::_HEARD], run.truth[::_HEARD, :2])),
    )
    for name, header, form, columns in tables:
        np.savetxt(folder / name, np.column_stack(columns), form, header=header, comments="")
    words = ["calibrate", folder / "drive.csv", "--set", "target_height=1"]
    words += ["--anchors", folder / "anchors.csv", "--truth", folder / "truth.csv"]
    child = subprocess.Popen(
        [sys.executable, "-m", "wsn_tracking", *words, "--output", folder / "site.yaml"]
    )
    _, child.returncode, usage = os.wait4(child.pid, 0)
    assert child.returncode == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure() -> Findings:
    drive, run = _run(_READINGS, "drive"), _run(_TRACKED, "track")
    with tempfile.TemporaryDirectory() as name:
        tenth, _ = _teach(drive.take(np.arange(_READINGS // 10)), folder := Path(name))
        seconds, megabytes = _teach(drive, folder)
        yield Published("That takes {} MB", [megabytes], 2 * USUAL)
        yield Published(
            "MB, and {} times the time of a tenth", [seconds / tenth], TIME_RATIO, "=large_teaching"
        )
        yield Published("The calibration has {} MB", [(folder / "site.yaml").stat().st_size / 1e6])
        began = time.process_time()
        calibration = read_calibration(folder / "site.yaml")
    pipelines = [
        Pipeline(run.network, settings={"target_height": 1}, calibration=one)
        for one in (calibration, None)
    ]
    yield Figure("loading it (s)", time.process_time() - began)
    times, estimates = [0.0, 0.0], ([], [])
    for scan in run.scans():
        for index, pipeline in enumerate(pipelines):
            began = time.process_time()
            estimates[index].extend(pipeline.push(scan))
            times[index] += time.process_time() - began
    ours, theirs = (run.errors(one).figures["rmse"] for one in estimates)
    yield Figure(f"the error, from {theirs:.2f} m untaught (m)", ours, theirs / 2)
    yield Published("tracking with it takes {} times", [times[0] / times[1]], TIME_RATIO)
