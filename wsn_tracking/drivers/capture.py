"""Saved captures, and the anchor positions that a device reports."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..core.errors import InputError, NeedsRateError
from ..core.network import Network
from ..core.site import SPEED_OF_LIGHT
from ..io.files import as_utf8
from ..io.recording import Recording
from ..io.tables.containers import unpacked
from . import make_parser
from .base import TextParser

_log = logging.getLogger(__name__)
_PIECE = 1 << 16
_BYTE_ORDER_MARKS = (b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf")


class ReportedAnchors:
    """Anchor positions as a device tells them. Lines have no checksum, so it must say so twice."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[float, ...]] = {}
        self._believed: dict[str, tuple[float, ...]] = {}

    def note(self, positions: dict[str, tuple[float, ...]]) -> bool:
        """Take a frame's positions, and return whether the network has changed."""
        news = {
            k: v for k, v in positions.items() if self._last.get(k) == v != self._believed.get(k)
        }
        self._last.update(positions)
        self._believed.update(news)
        return bool(news)

    @property
    def network(self) -> Network | None:
        """None if the anchors were never set up, and so all coincide."""
        if len(set(self._believed.values())) < 2:
            return None
        names = sorted(self._believed)
        return Network(names, [self._believed[name] for name in names])


def read_capture(
    path: Path,
    device: str,
    period: float | None,
    columns: Sequence[str] = (),
    signal_speed: float = SPEED_OF_LIGHT,
    data: bytes | None = None,
) -> tuple[Recording, Network | None]:
    """The readings in a capture. A tag's reports with no time of their own are `period` apart.

    `data` is the file's, if it has been `unpacked` already.
    """
    parser = make_parser(device, "", columns, signal_speed)
    data = unpacked(path) if data is None else data
    if isinstance(parser, TextParser):
        # Line noise is normal in a capture, so only a byte-order mark changes how it is read.
        data = (as_utf8(data, path) if data.startswith(_BYTE_ORDER_MARKS) else data) + b"\n"
    recording, anchors = Recording(), ReportedAnchors()
    reports: Counter[str] = Counter()
    for start in range(0, len(data), _PIECE):
        for frame in parser.feed(data[start : start + _PIECE]):
            if frame.clock is not None:
                clock = frame.clock
            elif period is not None:
                clock = round(reports[frame.target] * period, 9)
            else:
                raise NeedsRateError(
                    f"{path}: {device} reports carry no time; add --rate HZ or --set period=SECONDS"
                )
            reports[frame.target] += 1
            if frame.readings:
                recording.add_scan(frame.scan(clock))
            anchors.note(frame.positions)
    if not len(recording):
        raise InputError(f"{path}: no {device} readings found; {parser.advice or 'check --format'}")
    recording.mend_clocks(partial(_log.warning, "%s: %s", path))
    recording.skipped += parser.rejected
    return recording, anchors.network
