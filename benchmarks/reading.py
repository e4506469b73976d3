"""Reading a clean file of a million rows, beside the first release."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

from . import release, speed
from .figures import Figure, Findings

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
        yield Figure("a million rows, memory (MB)", memory, 300)
        yield Figure("their time against a tenth's", whole / tenth, 12)
        if not release.is_available():
            yield release.ABSENT
            return
        with release.unpacked() as released:
            yield Figure(
                f"their time against {release.COMMIT}", whole / _cost(released, folder)[0], 1
            )
