"""Earlier releases, to measure the speed of this one against in the same run."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FIRST, SECOND = "a6f8791", "2a69d92"
ROOT = Path(__file__).parents[1]
ABSENT = f"left out: it needs a git clone that has commit {SECOND}"


def is_available() -> bool:
    command = ["git", "cat-file", "-e", SECOND]
    return not subprocess.run(command, cwd=ROOT, capture_output=True).returncode


@contextmanager
def unpacked(commit: str, needs_kernels: bool = False) -> Iterator[Path]:
    """A folder with the release's source. Only the second has kernels."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        if needs_kernels:
            build = [sys.executable, "setup.py", "build_ext", "--inplace"]
            subprocess.run(build, cwd=folder, check=True, capture_output=True)
        yield Path(folder)


def environment(source: Path) -> dict[str, str]:
    """This process's environment, in which Python finds the package in `source` first."""
    paths = [str(source), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
