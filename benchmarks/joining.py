"""A new tag's start, and the slowest scan with smoothing, beside the second release."""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path

from . import release
from .figures import Figure, Findings


def _run(source: Path) -> dict[str, float]:
    command = [sys.executable, "-c", Path(__file__).with_name("joining_run.py").read_text("utf-8")]
    said = subprocess.check_output(command, cwd=source, env=release.environment(source))
    found: dict[str, float] = json.loads(said)
    return found


def measure() -> Findings:
    if not release.is_available():
        yield release.ABSENT
        return
    with release.unpacked(release.SECOND, needs_kernels=True) as released:
        # In turns, and the least of each, since the machine's speed drifts.
        turns = [(_run(release.ROOT), _run(released)) for _ in range(3)]
    new, old = (
        {key: min(one[key] for one in runs) for key in runs[0]} for runs in zip(*turns, strict=True)
    )
    first, settled = 1e3 * new["first 5 s"], 1e3 * new["settled"]
    yield f"a new tag's first 5 s take {first:.0f} ms, and 5 s of a settled one {settled:.0f} ms"
    yield f"with smoothing, the slowest push takes {1e3 * new['push']:.0f} ms"
    for key, title, most in (
        ("start", "a new tag's start, processor time", 0.25),
        ("first 5 s", "its first 5 s, processor time", 1.0),
        ("error", "its first 5 s, error", 1.0),
        ("settled", "a settled tag, processor time", 1.03),
        ("push", "the slowest push with smoothing", 0.1),
    ):
        yield Figure(f"{title} against {release.SECOND}", new[key] / old[key], most)
