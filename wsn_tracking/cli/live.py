"""`wsn-tracking live`."""

from __future__ import annotations

import importlib.util
from argparse import ArgumentParser, Namespace

from ..core.errors import InputError
from ..launch.scenario import scenario_graph
from .arguments import add_scenario


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add_scenario(parser)
    parser.add_argument(
        "--speed",
        default="1",
        metavar="FACTOR",
        help="against real time; 0 is as fast as the trackers go",
    )


def main(arguments: Namespace) -> None:
    """Run a scenario's nodes in this process, until the evaluator has its figures."""
    seed = "" if arguments.seed is None else str(arguments.seed)
    nodes = scenario_graph(
        arguments.scenario, arguments.trackers, seed, arguments.speed, str(arguments.output or "")
    )
    if not all(map(importlib.util.find_spec, ("rclpy", "wsn_tracking.msg"))):
        raise InputError(
            "live needs ROS 2 and the built package; source your workspace, or use run"
        )
    from ..nodes.running import run_together

    run_together(nodes)
