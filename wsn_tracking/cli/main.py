"""The `wsn-tracking` command.

Each subcommand is a module here with `add_arguments(parser)` and `main(arguments)`. Only the one
that is asked for is imported, so that `--help` is quick.
"""

from __future__ import annotations

import importlib
import logging
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import suppress
from types import ModuleType
from typing import NoReturn

from .. import __version__
from ..core.collector import calm_collector
from ..core.errors import InputError
from .process import OutputError, Stopped, guarded_output, stopping_cleanly

_USER_ERROR, INTERRUPTED = 2, 130
_FILE_FLAGS = ("output", "report", "bag", "tum")
COMMANDS = {
    "track": "track a recording",
    "serve": "track a live device, and show it in a browser",
    "inspect": "say what a recording holds, and how to track it",
    "run": "simulate a scenario, track it and score it, without ROS",
    "live": "run a scenario as a ROS graph",
    "plan": "map the best possible error of a layout, or place anchors",
    "survey": "find anchor positions from the ranges between anchors",
    "calibrate": "fit biases, scale, noise and anchors to a recorded drive",
    "reproduce": "recompute the papers' tables and sweeps",
}


class _OneLineParser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def _module(command: str) -> ModuleType:
    return importlib.import_module(f".{command}", __package__)


def parse(words: Sequence[str]) -> Namespace:
    """The arguments of a command line. Raises InputError for one that is none."""
    parser = _OneLineParser(
        prog="wsn-tracking", description="Track targets with a wireless sensor network."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    asked = next((word for word in words if not word.startswith("-")), None)
    for name, summary in COMMANDS.items():
        description = summary[0].upper() + summary[1:] + "."
        own = commands.add_parser(name, help=summary, description=description)
        if name == asked:
            _module(name).add_arguments(own)
    return parser.parse_args(words)


def main(words: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    # The matrices are tiny, so threads in the linear algebra only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING, force=True)
    arguments = Namespace()
    try:
        with stopping_cleanly(), guarded_output():
            arguments = parse(sys.argv[1:] if words is None else words)
            if words is None:
                calm_collector()
            _module(arguments.command).main(arguments)
    except (InputError, OutputError) as error:
        writes_files = any(getattr(arguments, name, None) for name in _FILE_FLAGS)
        if isinstance(error, OutputError) and error.is_broken_pipe and not writes_files:
            return 0  # the reader, such as `head`, has had enough
        print("error:", " ".join(str(error).splitlines()), file=sys.stderr)
        return _USER_ERROR
    except KeyboardInterrupt as stop:
        with suppress(OSError):  # after a hang-up there is no terminal
            print("interrupted", file=sys.stderr)
        return 128 + stop.number if isinstance(stop, Stopped) else INTERRUPTED
    return 0
