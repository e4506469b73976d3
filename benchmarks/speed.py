"""`wsn-tracking track` on an open site, from start to exit."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wsn_tracking import Kind, Network, Scan
from wsn_tracking.io.anchors import write_anchors
from wsn_tracking.io.measurements import write_measurements

from . import release
from .figures import UNJUDGED, Figure, Findings, Published

_READINGS, _RATE, _DRIVE = 100_000, 40, 1000  # the last in seconds
_AIDED = "with odometry"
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


def _write_odometry(folder: Path) -> None:
    """The poses on that figure of eight, at 100 Hz."""
    times = np.arange(100 * _DRIVE) / 100
    yaws = np.arctan2(np.cos(times / 6), 10 / 12 * np.cos(times / 12))
    poses = np.column_stack([times, 10 * np.sin(times / 12), 6 * np.sin(times / 6), yaws])
    np.savetxt(folder / "odometry.csv", poses, "%.5f", ",", header="time,x,y,yaw", comments="")


def _times(sources: list[Path]) -> Iterator[tuple[str, list[float]]]:
    """The title of each case, and its seconds with each of `sources`."""
    words = "track measurements.csv --anchors anchors.csv --set target_height=1 --output out.csv"
    with tempfile.TemporaryDirectory() as name:
        command, folder = [sys.executable, "-m", "wsn_tracking", *words.split()], Path(name)
        write_site(folder, 4, readings=100)
        _write_odometry(folder)
        release.seconds_side_by_side(command, name, sources)  # which leaves the bytecode
        for title, site, more in (
            ("one at a time", (8, _READINGS, 1), []),
            ("in scans of eight", (8, _READINGS, 8), []),
            (_AIDED, (4, _RATE * _DRIVE, 1), ["--odometry", "odometry.csv"]),
        ):
            write_site(folder, *site)
            turns = [release.seconds_side_by_side(command + more, name, sources) for _ in range(2)]
            yield title, np.mean(turns, axis=0).tolist()


def measure() -> Findings:
    for title, seconds in _times([release.ROOT]):
        yield Published(f"{title}… | {{}} s |", seconds, UNJUDGED, "| `speed` |")


def compare() -> Findings:
    for title, (new, old) in _times([release.ROOT, release.built()]):
        least = 1 if title == _AIDED else 2
        yield Figure(f"{title}, times as fast as {release.COMMIT}", old / new, at_least=least)
