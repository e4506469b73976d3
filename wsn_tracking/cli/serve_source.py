"""What the SOURCE of `serve` is, and the tracker and selector that go with it."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..core.errors import InputError, unknown_name
from ..core.settings import split_assignments
from ..core.site import SiteSettings
from ..drivers import mqtt, udp
from ..drivers.device import Wiring
from ..drivers.ports import is_serial_name
from ..evaluation.recorded import usual_period
from ..io.anchors import read_anchors
from ..live.listening import Listening
from ..live.played import PlayedRecording, PlayedScenario
from ..live.source import LiveSource
from ..models.floor_plan import FloorPlan
from ..simulation.scenario import bundled_scenarios, load_scenario
from ..simulation.world import World
from ..trackers import DEFAULT_TRACKER, tracker_type
from .console import source_of


@dataclass(frozen=True)
class Chosen:
    """`open` starts it. `settings` and `selection` are what it knows, which `--set` overrules."""

    open: Callable[[], LiveSource]
    tracker: str
    settings: dict[str, Any] = field(default_factory=dict)
    selection: dict[str, Any] | None = None
    floor_plan: FloorPlan | None = None
    seed: int = 0


def choose_source(arguments: Namespace) -> Chosen:
    """Raises InputError for flags that have no effect on this kind of source."""
    name = arguments.source
    path, is_url = Path(name), "://" in name
    if is_url and not name.startswith((udp.SCHEME, *mqtt.SCHEMES)):
        raise InputError(f"{name.partition(':')[0]}:// is unknown; use udp://, mqtt:// or mqtts://")
    if is_url or is_serial_name(name):
        return _device(arguments, is_stream=False)
    if name in bundled_scenarios() and not path.is_file():
        return _scenario(arguments)
    if name == "-" or path.is_fifo() or name == "/dev/stdin":
        return _device(arguments, is_stream=True)
    if path.is_char_device() or (path.is_symlink() and not path.exists()):
        return _device(arguments, is_stream=False)
    if not os.path.exists(name) and not path.suffix:
        if arguments.format or arguments.anchors:
            return _device(arguments, is_stream=False)  # it may yet be plugged in
        raise unknown_name("scenario or file", name, bundled_scenarios())
    is_scenario = path.suffix.lower() in (".yaml", ".yml") and path.name != "metadata.yaml"
    return _scenario(arguments) if is_scenario else _recording(arguments)


def _refuse(arguments: Namespace, source: str, *flags: str) -> None:
    for flag in flags:
        if getattr(arguments, flag) not in (None, []):
            raise InputError(f"--{flag} has no effect on {source}; leave it out")


def _speed(arguments: Namespace) -> float:
    return 1.0 if arguments.speed is None else arguments.speed


def _scenario(arguments: Namespace) -> Chosen:
    _refuse(arguments, "a scenario", "format", "column", "anchors", "baud", "rate", "topic")
    scenario = load_scenario(arguments.source).with_trackers(arguments.tracker or "")
    entrant, outline = scenario.entrants[0], scenario.outline
    selection = scenario.selector.plain() if scenario.selector else None
    if selection is None and arguments.select:
        selection = {"period": outline.period, "targets": len(scenario.targets)}
    source = partial(PlayedScenario, World(scenario, outline.seed), _speed(arguments))
    settings = dict(entrant.settings)
    return Chosen(source, entrant.tracker, settings, selection, scenario.floor_plan, outline.seed)


def _recording(arguments: Namespace) -> Chosen:
    _refuse(arguments, "a file", "baud")
    unused = {"truth": None, "truth_topic": "", "echoes": False}
    told = Namespace(**vars(arguments), **unused, measurements=Path(arguments.source))
    source, tracker = source_of(told), arguments.tracker or DEFAULT_TRACKER
    if not source.recording.kinds & tracker_type(tracker).kinds:
        kinds = " or ".join(sorted(kind.value for kind in source.recording.kinds))
        raise InputError(f"{arguments.source}: {tracker} takes no {kinds} readings; use adaptive")
    selection = None
    if arguments.select:
        period = usual_period(source.recording.scans(source.network))
        selection = {"period": period, "targets": len(source.recording.targets)}
    played = partial(PlayedRecording, Path(arguments.source).name, source, _speed(arguments))
    return Chosen(played, tracker, selection=selection)


def _device(arguments: Namespace, is_stream: bool) -> Chosen:
    name, device = arguments.source, arguments.format or "lines"
    _refuse(arguments, "a live source", "speed", "topic")
    if is_stream or "://" in name:
        _refuse(arguments, "a source that is no serial port", "baud")
    if not is_stream and not arguments.select:
        _refuse(arguments, "a device without --select, as readings are stamped on arrival", "rate")
    site = SiteSettings.pick(split_assignments(arguments.set))
    wiring = Wiring(
        device, name, arguments.baud or 0, "", tuple(arguments.column), site.signal_speed, is_stream
    )
    wiring.check()
    if not arguments.anchors and device != "dwm1001":
        raise InputError(
            "give --anchors FILE; only a DWM1001, with --format dwm1001, can do without"
        )
    if arguments.select and not (wiring.takes_clusters or arguments.mqtt):
        raise InputError("--select cannot reach these anchors; use the device lines, or add --mqtt")
    network = read_anchors(arguments.anchors) if arguments.anchors else None
    period = 1 / arguments.rate if arguments.rate else site.period
    listening = partial(Listening, wiring, network, period)
    selection = {"period": period} if arguments.select else None
    return Chosen(listening, arguments.tracker or DEFAULT_TRACKER, selection=selection)
