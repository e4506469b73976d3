"""`wsn-tracking track` on 100,000 ranges, from start to exit, beside the second release."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from wsn_tracking import Kind, Network, Scan
from wsn_tracking.io.anchors import write_anchors
from wsn_tracking.io.measurements import write_measurements

from . import release
from .figures import Figure, Findings

_READINGS, _RATE = 100_000, 40
_ANCHORS = np.array([[0, 0], [30, 0], [30, 20], [0, 20], [15, 0], [15, 20], [0, 10], [30, 10]])


def write_site(
    folder: Path, anchor_count: int, readings: int = _READINGS, at_once: int = 1
) -> None:
    """A tag that walks a figure of eight, with the anchors taking turns, so many `at_once`."""
    positions = np.column_stack([_ANCHORS, np.full(len(_ANCHORS), 2.5)])[:anchor_count]
    network = Network((f"A{row}" for row in range(anchor_count)), positions)
    times = np.arange(readings) // at_once * at_once / _RATE
    rows = np.arange(readings) % anchor_count
    path = np.column_stack([15 + 10 * np.sin(times / 12), 10 + 6 * np.sin(times / 6), times**0])
    ranges = np.random.default_rng(0).normal(np.linalg.norm(path - positions[rows], axis=1), 0.1)
    scans = (
        Scan(when, Kind.RANGE, network.names([row]), np.array([round(value, 3)]))
        for when, row, value in zip(times.tolist(), rows, ranges, strict=True)
    )
    with open(folder / "anchors.csv", "w", encoding="utf-8") as file:
        write_anchors(file, network)
    with open(folder / "measurements.csv", "w", encoding="utf-8") as file:
        write_measurements(file, scans)


def _seconds(source: Path, folder: Path) -> float:
    words = "track measurements.csv --anchors anchors.csv --set target_height=1 --output out.csv"
    # As in a normal installation, both keep their bytecode.
    environment = {**release.environment(source), "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "wsn_tracking", *words.split()],
        cwd=folder,
        env=environment,
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - began


def measure() -> Findings:
    if not release.is_available():
        yield release.ABSENT
        return
    unpacked = release.unpacked(release.SECOND, needs_kernels=True)
    with unpacked as released, tempfile.TemporaryDirectory() as name:
        write_site(Path(name), 4, readings=100)
        for source in (release.ROOT, released):
            _seconds(source, Path(name))
        for title, at_once in (("single ranges", 1), ("scans of eight", 8)):
            write_site(Path(name), 8, at_once=at_once)
            # In turns, so that a machine whose speed drifts favours neither.
            turns = [
                [_seconds(one, Path(name)) for one in (release.ROOT, released)] for _ in range(3)
            ]
            new, old = np.mean(turns, axis=0)
            yield f"{title}: {new:.1f} s, and {old:.1f} s at {release.SECOND}"
            yield Figure(f"{title}, times as fast", old / new, at_least=2)
