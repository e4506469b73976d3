"""Reading a clean file of a million rows."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from . import release, speed
from .figures import TIME_RATIO, Figure, Findings, Published

_READ = """
import re, time
from wsn_tracking import read_anchors, read_measurements
network, began = read_anchors("anchors.csv"), time.process_time()
for scan in read_measurements("measurements.csv", network).scans(network):
    pass
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.process_time() - began, peak)
"""


def _cost(source: Path, folder: str) -> tuple[float, float]:
    """Seconds of the processor, and peak megabytes."""
    environment = release.environment(source)
    said = subprocess.check_output([sys.executable, "-c", _READ], cwd=folder, env=environment)
    seconds, kilobytes = map(float, said.split())
    return seconds, kilobytes / 1024


def measure() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        speed.write_site(Path(folder), 8, 100_000)
        tenth = _cost(release.ROOT, folder)[0]
        speed.write_site(Path(folder), 8, 1_000_000)
        whole, memory = _cost(release.ROOT, folder)
        yield Published(
            "reading a million rows | {} MB; {} times", [memory, whole / tenth], TIME_RATIO
        )


def compare() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        speed.write_site(Path(folder), 8, 1_000_000)
        # In turns, and the least of each, since the machine's speed drifts.
        costs = [[_cost(one, folder) for one in (release.ROOT, release.built())] for _ in range(3)]
        seconds, memory = np.divide(*np.min(costs, axis=0))
        yield Figure(f"the time of a million rows against {release.COMMIT}", seconds, 1.1)
        yield Figure(f"their memory against {release.COMMIT}", memory, 1.1)
