"""The first release, to measure the speed of this one against in the same run."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "a6f8791"
ROOT = Path(__file__).parents[1]
ABSENT = f"left out: it needs a git clone that has commit {COMMIT}"


def is_available() -> bool:
    command = ["git", "cat-file", "-e", COMMIT]
    return not subprocess.run(command, cwd=ROOT, capture_output=True).returncode


@contextmanager
def unpacked() -> Iterator[Path]:
    """A folder with the release's source."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def environment(source: Path) -> dict[str, str]:
    """This process's environment, in which Python finds the package in `source` first."""
    paths = [str(source), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
