"""The flags that several commands share."""

from __future__ import annotations

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..drivers import DEVICES
from ..io.tables.time_column import RATES

RATE_TO_FILL_IN = "HZ"


def at_least(least: int) -> Callable[[str], int]:
    """The type of a flag that takes a whole number."""

    def read(text: str) -> int:
        if not (text.isascii() and text.isdigit() and least <= int(text) < 2**63):
            raise ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return read


def lacks_rate(arguments: Namespace) -> bool:
    """Whether `--rate` is still to be filled in."""
    return arguments.rate is not None and math.isnan(arguments.rate)


def _rate(text: str) -> float:
    """NaN for what `inspect` leaves to be filled in, so that a later `--rate` can overrule it."""
    if text == RATE_TO_FILL_IN:
        return math.nan
    with suppress(ValueError):
        if RATES[0] <= float(text) <= RATES[1]:
            return float(text)
    raise ArgumentTypeError(f"{text!r} is not a number from {RATES[0]:f} to {RATES[1]:.0f}")


def add_settings(parser: ArgumentParser, example: str) -> None:
    """`--set`."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help=f"a parameter, as in {example}; may be repeated",
    )


def add_source(parser: ArgumentParser) -> None:
    """The flags that name a recording, which `console.source_of` reads."""
    parser.add_argument(
        "measurements",
        type=Path,
        help="a table, JSON, a bag, or a device's capture; - is standard input",
    )
    parser.add_argument(
        "--anchors",
        type=Path,
        metavar="FILE",
        help="id,x,y[,z] as a table, YAML or JSON; needed unless the bag or capture has them",
    )
    parser.add_argument("--truth", type=Path, metavar="FILE", help="time,x,y[,z][,target]")
    parser.add_argument("--format", metavar="DEVICE", help=f"read a capture: {', '.join(DEVICES)}")
    add_columns(parser)
    parser.add_argument(
        "--echoes", action="store_true", help="those topics hold echoes, not ranges to a tag"
    )
    parser.add_argument(
        "--truth-topic", default="", metavar="TOPIC", help="a bag's pose or odometry topic, or /tf"
    )
    add_settings(parser, "target_height=1.2")


def add_columns(parser: ArgumentParser) -> None:
    """The flags that say where the readings and their times are."""
    parser.add_argument(
        "--topic",
        action="append",
        default=[],
        metavar="ANCHOR=TOPIC",
        help="a bag's sensor_msgs/Range topic, or with --column any topic; may be repeated",
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADER[:UNIT]",
        help="which heading, number or field is ours, as in time=1:ms or range.A1=d0:mm; "
        "may be repeated",
    )
    parser.add_argument(
        "--rate", type=_rate, metavar="HZ", help="rows per second, for a file with no time"
    )


def add_tags(parser: ArgumentParser) -> None:
    """`--tags`."""
    parser.add_argument(
        "--tags", type=Path, metavar="FILE", help="id[,target,x,y,z]: each tag's body and height"
    )


def add_zones(parser: ArgumentParser) -> None:
    """`--zones`."""
    parser.add_argument("--zones", type=Path, metavar="FILE", help="GeoJSON in the anchors' metres")


def add_state(parser: ArgumentParser) -> None:
    """`--state`."""
    parser.add_argument(
        "--state", type=Path, metavar="FILE", help="start from what it has learned, and add to that"
    )


def add_odometry(parser: ArgumentParser) -> None:
    """`--odometry`."""
    parser.add_argument(
        "--odometry", metavar="FILE", help="time,v,yaw_rate or time,x,y,yaw; or the bag's topic"
    )


def add_scenario(parser: ArgumentParser) -> None:
    """The flags that name a scenario and its trackers."""
    parser.add_argument(
        "scenario", help="a bundled scenario's name, such as warehouse, or a YAML file"
    )
    parser.add_argument(
        "--trackers", default="", metavar="NAME,...", help="run these, not the scenario's list"
    )
    parser.add_argument(
        "--seed", type=at_least(0), metavar="N", help="instead of the scenario's seed"
    )
    parser.add_argument(
        "--output", type=Path, metavar="FOLDER", help="write report.html and CSV files there"
    )


def add_map(parser: ArgumentParser) -> None:
    """`--map`."""
    parser.add_argument("--map", type=Path, metavar="FILE", help="a floor plan: Nav2's map.yaml")
