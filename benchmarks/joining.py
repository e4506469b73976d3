"""A new tag's start, and the slowest scans."""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path

from . import release
from .figures import UNJUDGED, Figure, Findings, Published


def _run(source: Path) -> dict[str, float]:
    command = [sys.executable, "-c", Path(__file__).with_name("joining_run.py").read_text("utf-8")]
    said = subprocess.check_output(command, cwd=source, env=release.environment(source))
    found: dict[str, float] = json.loads(said)
    return found


def _least(sources: list[Path]) -> list[dict[str, float]]:
    """In turns, and the least of each, since the machine's speed drifts."""
    turns = [[_run(source) for source in sources] for _ in range(3)]
    return [
        {key: min(one[key] for one in runs) for key in runs[0]} for runs in zip(*turns, strict=True)
    ]


def measure() -> Findings:
    [new] = _least([release.ROOT])
    for passage, keys in (
        ("| {} ms, where 5 s of a settled tag take {} ms |", ("first 5 s", "settled")),
        ("percentile of a `push`… | {} ms |", ("faulty",)),
        ("the slowest `push` with smoothing | {} ms |", ("push",)),
    ):
        yield Published(passage, [1e3 * new[key] for key in keys], UNJUDGED)


def compare() -> Findings:
    new, old = _least([release.ROOT, release.built()])
    for key, title, most in (
        ("start", "a new tag's start, processor time", 0.25),
        ("first 5 s", "its first 5 s, processor time", 1.0),
        ("error", "its first 5 s, error", 1.0),
        ("settled", "a settled tag, processor time", 1.03),
        ("faulty", "the 99th percentile of a push on a faulty site", 1 / 3),
        ("push", "the slowest push with smoothing", 0.1),
    ):
        yield Figure(f"{title} against {release.COMMIT}", new[key] / old[key], most)
