"""`python -m benchmarks [NAME]...` prints the figures, and fails on a missed target."""

from __future__ import annotations

import importlib
import os
import platform
import re
import sys
from pathlib import Path

from .figures import Figure

NAMES = (
    "recordings",
    "generality",
    "buildings",
    "teaching",
    "large_teaching",
    "odometry",
    "calibration",
    "site",
    "large_sites",
    "scaling",
    "speed",
    "joining",
    "reading",
    "report",
    "peers",
    "load",
    "zones",
    "serving",
)


def main(names: list[str]) -> int:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if unknown := set(names) - set(NAMES):
        print(
            f"error: no benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}",
            file=sys.stderr,
        )
        return 2
    print(
        f"{_processor()}, {os.cpu_count()} cores, {platform.system()}, Python "
        f"{platform.python_version()}"
    )
    missed: list[Figure] = []
    for name in names or NAMES:
        print(f"\n{name}", flush=True)
        for figure in importlib.import_module(f".{name}", __package__).measure():
            print(f"  {figure}", flush=True)
            if isinstance(figure, Figure) and figure.is_missed:
                missed.append(figure)
    print(f"\n{len(missed)} targets missed")
    return 1 if missed else 0


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return found.group(1) if found else platform.processor()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
