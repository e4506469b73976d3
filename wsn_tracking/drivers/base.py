"""What every device's parser has."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ..core.scan import DEFAULT_TARGET, Kind, Scan

LONGEST_RECORD = 4096


@dataclass(frozen=True)
class Frame:
    """One report: a value for each anchor. `clock` is the device's own time, if it tells it."""

    readings: dict[str, float]
    target: str = ""
    kind: Kind = Kind.RANGE
    positions: dict[str, tuple[float, ...]] = field(default_factory=dict)
    clock: float | None = None
    references: tuple[str, ...] = ()
    stds: tuple[float, ...] = ()
    quality: tuple[tuple[float, ...], ...] = ()  # as in a `Scan`

    def scan(self, time: float, target: str = DEFAULT_TARGET) -> Scan:
        """The frame as a scan. `target` is for devices that do not name their tag."""
        values = np.array(list(self.readings.values()), dtype=float)
        anchors, stds = tuple(self.readings), np.array(self.stds) if self.stds else None
        quality, tag = np.array(self.quality) if self.quality else None, self.target or target
        return Scan(time, self.kind, anchors, values, tag, self.references, stds, quality=quality)


class Parser(ABC):
    """Takes a stream in pieces of any size. `rejected` counts, by cause, what it had to skip.

    `advice` says what to change, if the stream has shown why it may give no readings. `recent`
    holds the last bytes of a text stream.
    """

    baud: ClassVar[int] = 115200

    def __init__(self, receiver: str = "") -> None:
        """`receiver` is the anchor that the port belongs to, for a device that does not say."""
        self.receiver = receiver
        self.rejected: Counter[str] = Counter()
        self.advice = ""
        self._buffer = b""
        self.recent = b""

    @abstractmethod
    def feed(self, data: bytes) -> list[Frame]:
        """The frames that `data` completes."""

    def message(self, data: bytes, topic: str = "") -> list[Frame]:
        """As `feed`, for a datagram or an MQTT message, whose end is also that of a record."""
        return self.feed(data)

    def request(self, now: float) -> bytes:
        """What to send to the device at `now`, in seconds on a steady clock."""
        return b""


class TextParser(Parser):
    """A parser of text records, which by default are lines."""

    separator: ClassVar[re.Pattern[bytes]] = re.compile(rb"[\r\n]+")
    encoding: ClassVar[str] = "ascii"

    def feed(self, data: bytes) -> list[Frame]:
        self.recent = (self.recent + data)[-LONGEST_RECORD:]
        *records, rest = self.separator.split(self._buffer + data)
        self._buffer = rest[-LONGEST_RECORD:]
        frames = []
        for record in records:
            try:
                frames += self.frames_in(
                    record[-LONGEST_RECORD:].decode(self.encoding, errors="replace")
                )
            except ValueError:
                self.rejected["corrupt record"] += 1
        return frames

    def message(self, data: bytes, topic: str = "") -> list[Frame]:
        return self.feed(data + b"\n")

    def frames_in(self, record: str) -> list[Frame]:
        """For a device whose records hold several. Raises ValueError for a damaged one."""
        frame = self.parse(record)
        return [] if frame is None else [frame]

    def parse(self, record: str) -> Frame | None:
        """A record's frame, or None if it is no report. Raises ValueError for a damaged one."""
        raise NotImplementedError


def whole(pattern: str, text: str) -> re.Match[str]:
    """The match of all of `text`. Raises ValueError if there is none."""
    match = re.fullmatch(pattern, text.strip())
    if match is None:
        raise ValueError(text)
    return match


def distinct(pairs: list[tuple[str, float]]) -> dict[str, float]:
    """The readings of one report. Raises ValueError if an anchor is there twice."""
    if len(dict(pairs)) < len(pairs):
        raise ValueError("repeated anchor")
    return dict(pairs)
