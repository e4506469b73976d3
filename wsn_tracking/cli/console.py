"""What the commands share: `--set`, the recording, output and progress."""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ..core.errors import InputError
from ..core.progress import Item
from ..core.scan import Kind
from ..core.settings import split_assignments
from ..core.site import SiteSettings
from ..drivers.capture import read_capture
from ..drivers.ports import is_serial_name
from ..io.anchors import read_anchors
from ..io.files import writing
from ..io.ids import listed
from ..io.sources import NOTHING_LOADED, Loaded, Source, read_source
from ..io.tags import read_tags
from ..io.tracks import read_truth
from .arguments import RATE_TO_FILL_IN, lacks_rate

_INPUTS = ["measurements", "ranges", "anchors", "heights", "truth", "waypoints", "odometry", "imu"]
_INPUTS += ["calibration", "map", "tags", "zones"]


def say(text: str) -> None:
    """Tell the user, leaving standard output to the data."""
    print(text, file=sys.stderr)


def progress(items: Iterable[Item], total: int, unit: str) -> Iterable[Item]:
    """`items`, with a bar on a terminal once the work has taken a second."""
    if not (sys.stderr and sys.stderr.isatty()):
        return items
    from tqdm import tqdm

    bar: Iterable[Item] = tqdm(items, total=total, unit=f" {unit}", delay=1.0, leave=False)
    return bar


def scan_count(source: Source) -> int:
    """About how many scans a recording has, for a progress bar."""
    return sum(map(len, source.recording.times().values()))


def refuse_overwriting(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    """Raise InputError if an output would replace an input or another output."""
    taken = [path.resolve() for path in inputs if path]
    for path in filter(None, outputs):
        if path.resolve() in taken and not path.is_char_device():
            raise InputError(f"{path}: this command uses that file already; choose another name")
        taken.append(path.resolve())


@contextmanager
def output(path: Path | None) -> Iterator[TextIO]:
    """The file `path`, or standard output."""
    if path is None:
        yield sys.stdout
    else:
        with writing(path) as file:
            yield file


def refuse_device(path: Path) -> None:
    """Raise InputError for what never ends, and so is no recording."""
    if re.match(r"(udp|mqtts?):[/\\]", str(path)):
        raise InputError("this is a live source, and no recording; use `wsn-tracking serve`")
    if is_serial_name(str(path)):
        raise InputError(f"{path} is a serial port; track it live with `wsn-tracking serve {path}`")


def with_tags(source: Source, path: Path | None) -> Source:
    """With the file of `--tags`, if one is given."""
    if path is None:
        return source
    tags, heard = read_tags(path), source.recording.targets
    if heard.isdisjoint(tags.mounts):
        raise InputError(f"{path}: it has none of the recording's tags, {listed(sorted(heard))}")
    return source.with_tags(tags)


def input_files(arguments: Namespace) -> dict[str, Path]:
    """Those that the command was given, by their flags."""
    given = {name: getattr(arguments, name, None) for name in _INPUTS}
    return {name: Path(path) for name, path in given.items() if path}


def source_of(
    arguments: Namespace, may_lack_anchors: bool = False, loaded: Loaded = NOTHING_LOADED
) -> Source:
    """The recording that the arguments name."""
    site = SiteSettings.pick(split_assignments(arguments.set))
    path, anchors, truth = arguments.measurements, arguments.anchors, arguments.truth
    refuse_device(path)
    if lacks_rate(arguments):
        raise InputError(f"in --rate {RATE_TO_FILL_IN}, write the rows per second, as in --rate 10")
    if arguments.format:
        period = 1 / arguments.rate if arguments.rate else site.period
        recording, reported = read_capture(
            path, arguments.format, period, arguments.column, site.signal_speed, loaded.data
        )
        network = loaded.network or (read_anchors(anchors) if anchors else reported)
        tracks = read_truth(truth, recording) if truth else {}
        return Source.of(path, recording, network, tracks, may_lack_anchors)
    kind = Kind.ECHO if arguments.echoes else Kind.RANGE
    return read_source(
        path,
        anchors,
        truth,
        arguments.topic,
        arguments.truth_topic,
        kind,
        may_lack_anchors,
        arguments.column,
        arguments.rate,
        site.signal_speed,
        loaded,
    )
