"""Measure the figures of docs/results.md, and fail if one no longer holds."""

from __future__ import annotations

import importlib
import os
import platform
import re
import sys
from argparse import ArgumentParser
from pathlib import Path

from wsn_tracking.io.files import writing

from . import release
from .figures import MANUAL, Findings, Published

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
COMPARED = ("speed", "joining", "reading", "load")  # these can also run beside the last release


def main(words: list[str]) -> int:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    parser.add_argument("--publish", action="store_true", help="write the figures into the manual")
    parser.add_argument(
        "--beside-release",
        action="store_true",
        help=f"instead, hold the ratios to commit {release.COMMIT} to their limits",
    )
    arguments = parser.parse_args(words)
    names = COMPARED if arguments.beside_release else NAMES
    if unknown := set(arguments.names) - set(names):
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(names)}")
    if arguments.beside_release and not release.is_available():
        parser.error(f"--beside-release needs a git clone that has commit {release.COMMIT}")
    print(
        f"{_processor()}, {os.cpu_count()} cores, {platform.system()}, Python "
        f"{platform.python_version()}"
    )
    faults = 0
    for name in arguments.names or names:
        print(f"\n{name}", flush=True)
        module = importlib.import_module(f".{name}", __package__)
        findings = module.compare() if arguments.beside_release else module.measure()
        faults += check(findings, arguments.publish)
    print(f"\n{faults} figures do not hold")
    return 1 if faults else 0


def check(findings: Findings, publishes: bool, manual: Path = MANUAL) -> int:
    """Print them, and return how many do not hold."""
    faults = 0
    for found in findings:
        text = manual.read_text(encoding="utf-8")
        if publishes and isinstance(found, Published):
            with writing(manual) as file:
                file.write(text := found.written_into(text))
        fault = "" if isinstance(found, str) else found.fault(text)
        print(f"  {found}" + f"  FAILS: {fault}" * bool(fault), flush=True)
        faults += bool(fault)
    return faults


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return found.group(1) if found else platform.processor()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
