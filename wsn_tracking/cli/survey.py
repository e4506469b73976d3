"""`wsn-tracking survey`."""

from __future__ import annotations

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..calibration.survey import survey
from ..core.errors import blaming
from ..core.seeds import generator
from ..io.anchors import read_anchor_ranges, read_heights, write_anchors
from .console import input_files, output, refuse_overwriting, say

_log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    parser.add_argument("--report", type=Path, metavar="FILE.html")
    parser.add_argument("ranges", type=Path, help="anchor,reference,range")
    parser.add_argument("--heights", type=Path, metavar="FILE", help="id,z of every anchor")
    parser.add_argument(
        "--frame",
        default="",
        metavar="A,B,C",
        help="A is the origin, B lies on +x, and C has y > 0; default the first in the file",
    )
    parser.add_argument(
        "--clockwise", action="store_true", help="A, B, C run clockwise from above, so C has y < 0"
    )
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="the anchors; default standard output"
    )


def main(arguments: Namespace) -> None:
    """Write the anchors that the ranges pin down."""
    refuse_overwriting([arguments.ranges, arguments.heights], [arguments.output, arguments.report])
    ranges = read_anchor_ranges(arguments.ranges)
    heights = read_heights(arguments.heights) if arguments.heights else {}
    frame = [name.strip() for name in arguments.frame.split(",") if name.strip()]
    with blaming(arguments.ranges):
        found = survey(ranges, heights, generator(0, "survey"), frame, arguments.clockwise)
    with output(arguments.output) as file:
        write_anchors(file, found.network, found.stds)
    warnings = [
        f"the range from {first} to {second} does not fit the rest; is the path blocked?"
        for first, second in found.doubtful_pairs
    ] + found.warnings
    for warning in warnings:
        _log.warning("%s", warning)
    notes = []
    if found.offset:
        word = "long" if found.offset > 0 else "short"
        notes += [
            f"A common offset is taken out: all ranges read {abs(found.offset):.2f} m {word}."
        ]
    origin, along, side = found.frame
    notes.append(
        f"{len(ranges)} ranges, {found.outliers} left out as outliers. {origin} is the origin, "
        f"{along} lies on +x, and {side} has y {'<' if arguments.clockwise else '>'} 0."
    )
    say("\n".join(notes))
    if arguments.report:
        from ..reporting.survey import write_survey_report  # Matplotlib takes a second to load

        title = f"Survey from {arguments.ranges.name}"
        write_survey_report(
            arguments.report, title, " ".join(notes), found, warnings, input_files(arguments)
        )
