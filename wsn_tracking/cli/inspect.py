"""`wsn-tracking inspect`."""

from __future__ import annotations

import logging
import math
import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..core.errors import InputError, NeedsRateError
from ..core.network import Network
from ..core.scan import Kind
from ..drivers import DEVICES, make_parser
from ..evaluation.recorded import usual_period
from ..io.agreement import wrong_size
from ..io.anchors import read_anchors
from ..io.bags.sample import TOPIC
from ..io.bags.storage import is_bag
from ..io.guessing import propose
from ..io.measurements import measurement_table
from ..io.sources import Loaded, Source
from ..io.tables.containers import TableText, table_text, unpacked
from ..io.tables.table import Table
from .arguments import RATE_TO_FILL_IN, add_source, lacks_rate
from .console import source_of
from .inspect_bag import choose_topics

_HEAD = 1 << 16  # bytes in which a device is recognised
_GAP = 5.0  # periods
_MOST_LISTED = 30
_FARTHEST = 200.0  # metres, for a usual range
_NO_RATE = ("--rate", RATE_TO_FILL_IN)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add_source(parser)


def main(arguments: Namespace) -> None:
    """Say what a recording holds, and print the command that tracks it, if its readings fit."""
    path, given = arguments.measurements, _flags(arguments)
    loaded = Loaded(read_anchors(arguments.anchors) if arguments.anchors else None)
    doubts: list[str] = []
    if is_bag(path):
        with _quietly():
            doubts = choose_topics(arguments, loaded.network, _list_fields)
    else:
        data = unpacked(path)
        with _quietly():
            arguments.format = arguments.format or _device(data[:_HEAD])
        if arguments.format:
            loaded = loaded._replace(data=data)
        else:
            loaded = loaded._replace(text=(text := table_text(path, data)))
            with _quietly():
                doubts = _choose_columns(arguments, loaded.network, text)
    source = _read(arguments, loaded)
    has_time = not lacks_rate(arguments)
    _summarise(source, has_time)
    if problem := _misfit(source):
        raise InputError(f"{path}: no command would track it as it is, since {problem}")
    if guessed := [" ".join(one) for one in _flags(arguments) if one not in (*given, _NO_RATE)]:
        print(f"\nThese flags are guesses, so check them: {', '.join(guessed)}", *doubts, sep="\n")
    if not source.has_anchors:
        print("\nWrite the anchors' positions into anchors.csv, with the columns id,x,y,z.")
        print("Nothing has been tested against them, so then inspect it again with --anchors.")
    if not has_time:
        unit = "reports of a tag" if arguments.format else "rows"
        print(f"\nNo time was found. In place of {RATE_TO_FILL_IN}, write the {unit} per second.")
    words = ["wsn-tracking", "track", str(path)]
    words += [] if source.has_anchors else ["--anchors", "anchors.csv"]
    print(f"\n{shlex.join([*words, *(word for flag in _flags(arguments) for word in flag)])}")


@contextmanager
def _quietly() -> Iterator[None]:
    """Trials would repeat the warnings of the reading itself."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _flags(arguments: Namespace) -> list[tuple[str, ...]]:
    flags: list[tuple[str, ...]] = [("--echoes",)] * arguments.echoes
    for name in ("anchors", "truth", "format", "topic", "truth_topic", "column", "rate", "set"):
        value = getattr(arguments, name)
        values = value if isinstance(value, list) else [value]
        flags += [("--" + name.replace("_", "-"), str(one)) for one in values if one]
    return [_NO_RATE if flag == ("--rate", "nan") else flag for flag in flags]


def _device(head: bytes) -> str | None:
    for device in DEVICES:
        parser = make_parser(device)
        if device != "lines" and (len(parser.feed(head + b"\n")) > 1 or parser.advice):
            return device
    return None


def _choose_columns(arguments: Namespace, network: Network | None, text: TableText) -> list[str]:
    table = measurement_table(arguments.measurements, network, arguments.column, text)
    _list(table, [f"column {index + 1}," for index in range(len(table.headings))])
    proposal = propose(table, network, needs_time=not arguments.rate)
    arguments.column = [*arguments.column, *proposal.columns]
    arguments.rate = math.nan if proposal.lacks_time else arguments.rate
    return proposal.doubts


def _read(arguments: Namespace, loaded: Loaded) -> Source:
    """Where the rate is unknown, any will do to count the readings."""
    if not lacks_rate(arguments):
        try:
            return source_of(arguments, True, loaded)
        except NeedsRateError:
            arguments.rate = math.nan
    return source_of(Namespace(**{**vars(arguments), "rate": 10.0}), True, loaded)


def _misfit(source: Source) -> str:
    if source.has_anchors:
        return wrong_size(source.recording, source.network)
    ranges = source.recording.values_of(Kind.RANGE)
    if len(ranges) and np.median(ranges) > _FARTHEST:
        return "the ranges are hardly in metres; add --anchors FILE, so that their unit is found"
    return ""


def _list_fields(table: Table, topic: str) -> None:
    _list(table, [f"field of {topic}," * (heading != TOPIC) for heading in table.headings])


def _list(table: Table, labels: list[str]) -> None:
    for index, label in enumerate(labels[:_MOST_LISTED]):
        heading, unit = table.headings[index].strip()[:40], table.units[index]
        first = next((row[index].strip() for row in table.sample if row[index].strip()), "")
        if label:
            print(f"{label} {heading!r}{f' in {unit}' * bool(unit)}: {first[:40]!r} and so on")


def _summarise(source: Source, has_time: bool) -> None:
    recording, period = source.recording, usual_period(source.recording.scans(source.network))
    for kind in sorted(recording.kinds, key=list(Kind).index):
        values, unit = recording.values_of(kind), {Kind.RSSI: "dBm", Kind.TOA: "s"}.get(kind, "m")
        spread = f"from {values.min():.4g} to {values.max():.4g} {unit}"
        print(f"{len(values)} {kind.value} readings, {spread}")
    if has_time:
        print(f"each anchor is read at about {1 / period:.3g} Hz")
    for tag, times in sorted(recording.times().items())[:_MOST_LISTED]:
        gaps = np.diff(times)[np.diff(times) > _GAP * period]
        breaks = f"{len(gaps)} gaps of up to {gaps.max():.3g} s" if len(gaps) else "no gaps"
        lasting = f" in {round(np.ptp(times), 1):g} s, {breaks}" * has_time
        print(f"tag {tag!r}: {len(times)} scans{lasting}")
    counts = recording.counts()
    for name in list(dict.fromkeys([*sorted(counts), *source.network.ids]))[:_MOST_LISTED]:
        stranger = ", but it is not among the anchors" * (name not in source.network.row_of)
        print(f"anchor {name!r}: {counts[name]} readings{stranger}")
    for cause, count in (+recording.skipped).items():
        print(f"{count} skipped: {cause}")
