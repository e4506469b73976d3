"""`wsn-tracking serve`."""

from __future__ import annotations

import logging
import math
import shlex
import signal
import time
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..core.collector import calm_collector
from ..core.errors import InputError
from ..core.optional import require
from ..core.settings import parameters_of, refuse_unknown, split_assignments
from ..core.signals import stop_signals
from ..core.site import SiteSettings
from ..core.tags import NO_TAGS
from ..drivers import DEVICES, mqtt
from ..io.calibrations import read_calibration
from ..io.maps import read_map
from ..io.tables.cells import number
from ..io.tags import read_tags
from ..io.zones import read_zones, stray_zones
from ..live.board import About, Board
from ..live.loop import Loop
from ..live.session import Setup
from ..live.sinks import JsonLines, Publisher, Recorder, Sink
from ..live.waking import Waking
from ..pipeline.settings import PipelineSettings
from ..selection.settings import SelectorSettings
from ..server.access import USUAL_ADDRESS, Access
from ..trackers import TRACKERS, tracker_type
from . import arguments as flags
from .console import refuse_overwriting, say
from .serve_source import Chosen, choose_source

_log = logging.getLogger(__name__)
_PARTING, _CONNECTING = 2.0, 2.0  # seconds
_OF_THE_SITE = ("target_height", "tag_offset", "signal_speed", "area")


def _speed(text: str) -> float:
    if not 0 <= number(text) < 1e9:
        raise ArgumentTypeError(f"{text!r} is not a number of at least 0")
    return number(text)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add = parser.add_argument
    add(
        "source",
        metavar="SOURCE",
        help="a serial port, udp://:PORT, mqtt://HOST[:PORT]/TOPIC, - for standard input, "
        "or a file, bag or scenario to play",
    )
    add(
        "--format",
        metavar="DEVICE",
        help=f"{', '.join(DEVICES)}; for a live source by default lines",
    )
    flags.add_columns(parser)
    add("--anchors", type=Path, metavar="FILE", help="id,x,y[,z]; a DWM1001 can do without")
    add("--calibration", type=Path, metavar="FILE", help="a file from `calibrate`")
    flags.add_map(parser)
    flags.add_tags(parser)
    flags.add_zones(parser)
    flags.add_state(parser)
    flags.add_settings(parser, "target_height=1.2")
    add("--speed", type=_speed, metavar="N", help="of playing; default 1, and 0 is at once")
    add("--baud", type=flags.at_least(1), metavar="N", help="instead of the device's usual rate")
    add("--tracker", metavar="NAME", help=f"{', '.join(TRACKERS)}; default adaptive")
    add("--select", action="store_true", help="wake only the anchors that are worth it")
    add("--http", default=USUAL_ADDRESS, metavar="[HOST:]PORT", help="default %(default)s")
    add("--jsonl", type=Path, metavar="FILE", help="one JSON object a line; - is standard output")
    add("--mqtt", metavar="URL", help="publish them to mqtt://HOST[:PORT]/PREFIX")
    add(
        "--record", type=Path, metavar="FILE", help="keep the readings, for `track` and `calibrate`"
    )


def main(arguments: Namespace) -> None:
    """Track a live source, and show it."""
    require("aiohttp", "aiohttp", "serve")
    from ..server.api import Server

    access, chosen = Access.of(arguments.http), choose_source(arguments)
    setup, waking = _setup(arguments, chosen)
    with ExitStack() as stack:
        stops = stack.enter_context(_noting_signals())
        sinks = _sinks(arguments, stack, stops)
        stack.callback((source := chosen.open()).close)
        site = SiteSettings.pick(setup.settings)
        teaching = (
            (str(arguments.record), _command(arguments, site)) if arguments.record else ("", "")
        )
        about = (source.name, source.now, source.speed, *teaching, site.signal_speed)
        board = Board(About(*about, setup.tags, setup.zones))
        if floor_plan := setup.floor_plan or chosen.floor_plan:
            board.use_map(floor_plan)
        stack.callback((server := Server(access, board)).close)
        loop = Loop(source, setup, board, [board, *sinks], waking)
        if source.network and (warning := stray_zones(list(setup.zones), source.network)):
            _log.warning("%s: %s", arguments.zones, warning)
        say(f"Tracking {source.name}. Open {server.url}")
        calm_collector()
        piped = [one for one in sinks if isinstance(one, JsonLines) and len(sinks) == 1]
        loop.run(lambda: bool(stops) or any(one.is_unread for one in piped))
        if not (stops or arguments.jsonl or arguments.record):
            say(f"That was all of {source.name}. The page stays up until Ctrl-C.")
            while not stops:
                time.sleep(0.1)
    counts = {**board.condition.counts, **loop.troubles, "scans per second": 0}
    say(", ".join(f"{count} {cause}" for cause, count in counts.items() if count) or "0 readings")


@contextmanager
def _noting_signals() -> Iterator[list[int]]:
    """A signal ends the loop between two scans, so that none is half recorded."""
    stops: list[int] = []
    before = {one: signal.signal(one, lambda n, _: stops.append(n)) for one in stop_signals()}
    try:
        yield stops
    finally:
        for one, handler in before.items():
            signal.signal(one, handler)


def _setup(arguments: Namespace, chosen: Chosen) -> tuple[Setup, Waking | None]:
    values, tracker = split_assignments(arguments.set), tracker_type(chosen.tracker)
    groups = (tracker.settings_type, PipelineSettings)
    refuse_unknown(values, *groups, *([] if chosen.selection is None else [SelectorSettings]))
    own = {k: v for k, v in values.items() if any(k in parameters_of(group) for group in groups)}
    for group in groups:
        group.pick({**chosen.settings, **own})
    floor_plan = read_map(arguments.map) if arguments.map else chosen.floor_plan
    if arguments.map and not tracker.takes_map:
        raise InputError(f"{chosen.tracker} takes no map; use adaptive")
    setup = Setup(
        chosen.tracker,
        {**chosen.settings, **own},
        chosen.seed,
        calibration=read_calibration(arguments.calibration) if arguments.calibration else None,
        floor_plan=floor_plan if tracker.takes_map else None,
        tags=read_tags(arguments.tags) if arguments.tags else NO_TAGS,
        zones=read_zones(arguments.zones) if arguments.zones else (),
        state=arguments.state,
    )
    if chosen.selection is None:
        return setup, None
    selection = SelectorSettings.pick({**chosen.selection, **values})
    return setup, Waking(selection, chosen.seed, floor_plan)


def _anchors_file(arguments: Namespace) -> Path:
    """The user's, or else one beside the record."""
    record: Path = arguments.record
    return arguments.anchors or record.with_name(f"{record.stem}_anchors.csv")


def _sinks(arguments: Namespace, stack: ExitStack, stops: list[int]) -> list[Sink]:
    inputs = [
        getattr(arguments, name) for name in ("anchors", "calibration", "map", "tags", "zones")
    ]
    inputs += [Path(arguments.source)] * (arguments.source != "-" and "://" not in arguments.source)
    is_named = arguments.record and arguments.record.name not in ("", "-")
    written = _anchors_file(arguments) if is_named and not arguments.anchors else None
    refuse_overwriting(inputs, [arguments.jsonl, arguments.record, arguments.state, written])
    address = mqtt.address_of(arguments.mqtt, is_filter=False) if arguments.mqtt else None
    if address and arguments.source.startswith(mqtt.SCHEMES):
        read = mqtt.address_of(arguments.source, is_filter=True)
        own = (f"{address.topic}/{end}" for end in ("tracks/a", "findings", "zones", "cluster"))
        if read[:2] == address[:2] and any(mqtt.matches(read.topic, one) for one in own):
            raise InputError("the source's topic covers the prefix of --mqtt; choose another")
    sinks: list[Sink] = []

    def close() -> None:
        for sink in sinks:
            sink.close(lambda: _PARTING if stops else math.inf)

    stack.callback(close)
    if arguments.record:
        sinks.append(Recorder(arguments.record, written))
    if arguments.jsonl:
        sinks.append(JsonLines(arguments.jsonl))
    if address:
        sinks.append(publisher := Publisher(address))
        publisher.await_broker(_CONNECTING)
    return sinks


def _command(arguments: Namespace, site: SiteSettings) -> str:
    """That which teaches the site from the record and the page's marks."""
    words = ["wsn-tracking", "calibrate", arguments.record, "--anchors", _anchors_file(arguments)]
    words += ["--waypoints", "waypoints.csv"]
    for name in ("map", "tags", "calibration"):
        words += [f"--{name}", path] if (path := getattr(arguments, name)) else []
    for name in _OF_THE_SITE:
        if (value := getattr(site, name)) != getattr(SiteSettings(), name):
            text = ",".join(map(str, value)) if isinstance(value, tuple) else value
            words += ["--set", f"{name}={text}"]
    return shlex.join(map(str, [*words, "--output", "site.yaml"]))
