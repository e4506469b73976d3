"""The size of a long run's report, how soon it can be used, and the visualiser on a wide field."""

from __future__ import annotations

import contextlib
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from wsn_tracking.cli.main import main

from .figures import UNJUDGED, USUAL, Findings, Published

_TAGS, _STEPS = 50, 3334  # with six anchors, a million readings
_ANCHORS = np.array([[0, 0], [20, 0], [40, 0], [40, 24], [20, 24], [0, 24]])


def measure() -> Findings:
    yield from _long_report()
    yield from _wide_field()


def write_long_run(folder: Path) -> list[str]:
    """Tags on ellipses at 10 Hz, with 2 % of outliers. Returns the arguments of `track`."""
    rng, times = np.random.default_rng(0), np.arange(_STEPS) / 10
    angles = rng.uniform(0, 7, _TAGS) + np.outer(times, rng.uniform(0.05, 0.2, _TAGS))
    spokes = np.stack([np.cos(angles), np.sin(angles)], axis=2) * rng.uniform(2, 6, (_TAGS, 2))
    positions = rng.uniform((7, 7), (33, 17), (_TAGS, 2)) + spokes
    ranges = rng.normal(np.linalg.norm(positions[:, :, None] - _ANCHORS, axis=3), 0.05)
    ranges += (rng.random(ranges.shape) < 0.02) * rng.uniform(0, 3, ranges.shape)
    tables = {
        "anchors": ["id,x,y", *(f"A{row},{x},{y}" for row, (x, y) in enumerate(_ANCHORS))],
        "measurements": ["time,target,anchor,range"]
        + [f"{i / 10},tag{j},A{k},{one:.3f}" for (i, j, k), one in np.ndenumerate(ranges)],
        "truth": ["time,target,x,y"]
        + [
            f"{i / 10},tag{j},{positions[i, j, 0]:.3f},{positions[i, j, 1]:.3f}"
            for i, j in np.ndindex(_STEPS, _TAGS)
        ],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    files = [f"--{name}={folder / name}.csv" for name in ("anchors", "truth")]
    return [str(folder / "measurements.csv"), *files]


def seconds_to_use(page: Path) -> float:
    """From opening the page in a new browser until a move of the slider has been drawn."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        began = time.perf_counter()
        tab.goto(page.as_uri())
        tab.wait_for_selector("#explorer[data-ready]")
        before = tab.inner_text("#clock")
        tab.click("#slider")
        tab.wait_for_function("(text) => byId('clock').value !== text", arg=before)
        return time.perf_counter() - began


def _long_report() -> Findings:
    with tempfile.TemporaryDirectory() as name:
        page = Path(name, "report.html")
        words = ["track", *write_long_run(Path(name)), "--output", os.devnull]
        with contextlib.redirect_stderr(io.StringIO()) as said:
            if main([*words, "--report", str(page)]):
                raise RuntimeError(said.getvalue())
        yield Published("and 50 tags | {} MB", [page.stat().st_size / 1e6])
        if not shutil.which("chromium"):
            raise RuntimeError("install chromium, to time the report")
        yield Published("usable {} s after", [seconds_to_use(page)], UNJUDGED)


def _wide_field() -> Findings:
    """Each of RViz's topics has a subscriber, or the visualiser would draw nothing."""
    import rclpy
    from visualization_msgs.msg import MarkerArray

    from wsn_tracking.msg import Measurements

    environment = {**os.environ, "ROS_DOMAIN_ID": "88"}
    rclpy.init(domain_id=88)
    node, scans, frames = rclpy.create_node("watcher"), [], []
    node.create_subscription(
        Measurements, "measurements", lambda _: scans.append(time.monotonic()), 100
    )
    node.create_subscription(
        MarkerArray, "markers", lambda _: frames.append(time.monotonic()), 5, raw=True
    )
    node.create_subscription(MarkerArray, "inset_markers", lambda _: None, 5, raw=True)
    words = [sys.executable, "-m", "wsn_tracking", "live", "dcapet_1200"]
    with subprocess.Popen(
        words, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as graph:
        while graph.poll() is None:
            rclpy.spin_once(node, timeout_sec=0.1)
    rclpy.shutdown()
    elapsed = scans[-1] - scans[0]
    drawn = sum(scans[0] < one <= scans[-1] for one in frames)
    rates = [(len(scans) - 1) / elapsed, drawn / elapsed]
    yield Published("| {} times real time, at {} pictures", rates, 2 * USUAL)
