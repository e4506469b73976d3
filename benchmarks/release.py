"""The last release, to measure this one against in the same run."""

from __future__ import annotations

import atexit
import functools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMIT = "2a69d92"
ROOT = Path(__file__).parents[1]


def is_available() -> bool:
    command = ["git", "cat-file", "-e", COMMIT]
    return not subprocess.run(command, cwd=ROOT, capture_output=True).returncode


@functools.cache
def built() -> Path:
    """A folder with the release's source and its kernels, until this process ends."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    build = [sys.executable, "setup.py", "build_ext", "--inplace"]
    subprocess.run(build, cwd=folder, check=True, capture_output=True)
    return Path(folder)


def environment(source: Path) -> dict[str, str]:
    """This process's environment, in which Python finds the package in `source` first."""
    paths = [str(source), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}


def seconds_side_by_side(command: list[str], folder: str, sources: list[Path]) -> list[float]:
    """The processor time of a command with the code in each of `sources`.

    They share one core, so a machine whose speed drifts treats them alike. A quicker one is run
    again until all have ended.
    """
    core = {min(os.sched_getaffinity(0))}

    def start(source: Path) -> subprocess.Popen[bytes]:
        # As in a normal installation, both keep their bytecode.
        variables = {**environment(source), "PYTHONPYCACHEPREFIX": f"{folder}/bytecode"}
        variables.pop("PYTHONDONTWRITEBYTECODE", None)
        quiet = subprocess.DEVNULL
        child = subprocess.Popen(command, cwd=folder, env=variables, stdout=quiet, stderr=quiet)
        os.sched_setaffinity(child.pid, core)
        return child

    seconds: dict[Path, float] = {}
    children = {source: start(source) for source in sources}
    try:
        while len(seconds) < len(children):
            time.sleep(0.05)
            for source, child in children.items():
                has_ended, status, usage = os.wait4(child.pid, os.WNOHANG)
                if has_ended:
                    child.returncode = os.waitstatus_to_exitcode(status)
                    if child.returncode:
                        raise RuntimeError(f"{' '.join(command)} failed in {source}")
                    seconds.setdefault(source, usage.ru_utime + usage.ru_stime)
                    children[source] = start(source)
    finally:
        for child in children.values():
            child.kill()
            child.wait()
    return [seconds[source] for source in sources]
