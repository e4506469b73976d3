"""`wsn-tracking plan`."""

from __future__ import annotations

import itertools
import logging
from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.network import Network
from ..core.seeds import generator
from ..core.settings import Settings, parameter, split_assignments
from ..io.anchors import read_anchors, write_anchors
from ..io.maps import read_map
from ..planning.floor import Floor
from ..planning.layouts import Planner, PlanSettings
from ..reporting.canvas import save_picture
from ..reporting.plan import plan_figure, write_plan_report
from .arguments import add_map, add_settings, at_least
from .console import input_files, output, progress, refuse_overwriting, say

_log = logging.getLogger(__name__)
_MOST_ANCHORS = 2000


@dataclass(frozen=True)
class _Area(Settings):
    area: tuple[float, ...] = parameter((), "The numbers of --area.", "m")


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    parser.add_argument(
        "--area",
        metavar="NUMBERS",
        help=(
            "x_min,y_min,x_max,y_max, or x,y,x,y,... round a polygon; write --area=-5,... "
            "for a leading minus. With --map, by default all of that"
        ),
    )
    parser.add_argument(
        "--anchors", type=Path, metavar="FILE", help="anchors that are there already"
    )
    parser.add_argument(
        "--place",
        type=at_least(0),
        default=0,
        metavar="N",
        help="add N anchors where they help most",
    )
    add_map(parser)
    add_settings(parser, "kind=tdoa_m, noise_std=0.2 or detection_max=15")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="the anchors; default standard output"
    )
    parser.add_argument(
        "--picture",
        type=Path,
        default=Path("plan.png"),
        metavar="FILE",
        help="PNG, SVG or PDF; default %(default)s",
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html")


def main(arguments: Namespace) -> None:
    """Judge a layout, after adding anchors to it if asked."""
    refuse_overwriting(
        [arguments.anchors, arguments.map], [arguments.output, arguments.picture, arguments.report]
    )
    if arguments.picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(
            f"{arguments.picture}: unknown picture format; end the name in .png, .svg or .pdf"
        )
    if not arguments.anchors and not arguments.place:
        raise InputError("there is nothing to plan; give --anchors FILE, --place N, or both")
    plan = read_map(arguments.map) if arguments.map else None
    if arguments.area is not None:
        floor = Floor.of(_Area(arguments.area.replace(" ", ",")).area)
    elif plan:
        floor = Floor(plan.corners)
    else:
        raise InputError("give the floor with --area, with --map, or both")
    planner = Planner(floor, PlanSettings.read(split_assignments(arguments.set)), plan)
    existing = read_anchors(arguments.anchors) if arguments.anchors else None
    ids, positions = (existing.ids, existing.positions) if existing else ((), np.empty((0, 3)))
    if len(ids) + arguments.place > _MOST_ANCHORS:
        raise InputError(f"a plan takes up to {_MOST_ANCHORS:,} anchors; split the area")
    if arguments.place:
        positions = np.vstack(
            [
                positions,
                planner.place(
                    arguments.place, positions, generator(arguments.seed, "plan"), progress
                ),
            ]
        )
    unused = (name for number in itertools.count(1) if (name := f"A{number}") not in ids)
    network = Network([*ids, *itertools.islice(unused, arguments.place)], positions)
    save_picture(plan_figure(planner, network, len(ids)), arguments.picture)
    with output(arguments.output) as file:
        write_anchors(file, network)
    if arguments.report:
        write_plan_report(arguments.report, planner, network, len(ids), input_files(arguments))
    for warning in planner.warnings(network):
        _log.warning("%s", warning)
    say(
        f"mean of the best possible error: {planner.mean_error(network.positions):.3g} m "
        f"(a position with no fix counts as {planner.ceiling:.3g} m); see {arguments.picture}"
    )
