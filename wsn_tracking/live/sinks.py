"""Where `serve` sends its objects and its readings. None of these makes the tracker wait."""

from __future__ import annotations

import csv
import io
import os
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError
from ..core.network import Network
from ..core.scan import KIND_NAMES, QUALITIES, Scan
from ..drivers import mqtt
from ..io.anchors import write_anchors
from ..io.files import writing
from ..io.measurements import measurement_rows

MOST_UNWRITTEN = 1 << 24  # bytes
_STALLED = 2.0  # seconds
_LONGEST_ROW = 1 << 20
_COLUMNS = ("time", "target", "anchor", *KIND_NAMES, "reference", "std", *QUALITIES)
_COLUMNS += ("modality", "scan", "awake")


class Message(NamedTuple):
    """A JSON object as `text`. Its `topic` is tracks, findings, zones or cluster."""

    topic: str
    text: str
    target: str = ""


class Sink:
    """`dropped` counts what it could not pass on, and `problem` says what is wrong now."""

    def __init__(self) -> None:
        self.dropped: Counter[str] = Counter()

    def send(self, messages: list[Message]) -> None:
        """Take objects."""

    def hear(self, scans: list[Scan]) -> None:
        """Take readings, before they are tracked."""

    def use_anchors(self, network: Network) -> None:
        """Take the anchors, whenever they change."""

    @property
    def problem(self) -> str:
        """Empty while all is well."""
        return ""

    def close(self, patience: Callable[[], float]) -> None:
        """Pass on what is left, and give up once nothing has moved for so many seconds."""


class _Appending(Sink):
    """A thread writes whole lines as they come. An earlier file is added to."""

    def __init__(self, path: Path, flag: str) -> None:
        super().__init__()
        self._path, self._cause = path, f"lines not written to {flag}"
        self._number = 1 if str(path) == "-" else _opened(path)
        self.is_unread = False  # whether it is a pipe whose reader has gone
        self._queue: deque[bytes] = deque()
        self._given = self._done = 0  # bytes
        self._failure, self._is_closed, self._moved_at = "", False, time.monotonic()
        self._has_news = threading.Event()
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._thread.start()

    def _append(self, text: str) -> None:
        if self._given - self._done > MOST_UNWRITTEN:
            self.dropped[self._cause] += text.count("\n")
        elif text:
            self._moved_at = self._moved_at if self._queue else time.monotonic()
            self._queue.append(data := text.encode(errors="replace"))
            self._given += len(data)
            self._has_news.set()

    def _write(self) -> None:
        """After a failure, such as a full disk, it goes on where it stopped, so no line is torn."""
        queue = self._queue
        while not (self._is_closed and not queue) and not self.is_unread:
            self._has_news.wait()
            self._has_news.clear()
            try:
                while queue:
                    count = os.write(self._number, queue[0])
                    self._done, self._moved_at = self._done + count, time.monotonic()
                    if rest := queue[0][count:]:
                        queue[0] = rest
                    else:
                        queue.popleft()
                self._failure = ""
            except OSError as error:
                self._failure, self.is_unread = (
                    str(error.strerror),
                    isinstance(error, BrokenPipeError),
                )

    @property
    def problem(self) -> str:
        is_stalled = self._queue and time.monotonic() - self._moved_at > _STALLED
        cause = self._failure or "nothing reads it" * bool(is_stalled)
        name = "standard output" if self._number == 1 else self._path
        return cause and f"{name} cannot be written ({cause})"

    def close(self, patience: Callable[[], float]) -> None:
        self._is_closed, self._moved_at = True, time.monotonic()
        while self._thread.is_alive():
            if time.monotonic() - self._moved_at > (_STALLED if self._failure else patience()):
                break
            self._has_news.set()
            self._thread.join(0.05)
        if not self.is_unread:
            self.dropped[self._cause] += sum(one.count(b"\n") for one in list(self._queue))
        if self._number != 1 and not self._thread.is_alive():
            with suppress(OSError):  # a pipe has no disk
                os.fsync(self._number)
            os.close(self._number)


def _opened(path: Path) -> int:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return os.open(
            path, os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0), 0o666
        )
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); choose another place"
        ) from None


def _continues(path: Path, start: bytes, what: str) -> bool:
    """Whether there is an earlier file. A line that a power cut has torn is taken off its end."""
    if str(path) == "-" or not path.is_file() or not (size := path.stat().st_size):
        return False
    os.close(_opened(path))
    with path.open("r+b") as file:
        if file.read(len(start)) != start:
            raise InputError(f"{path}: it exists, and is no {what} of serve; choose another name")
        first = file.seek(max(size - _LONGEST_ROW, 0))
        file.truncate(first + file.read().rfind(b"\n") + 1)
    return True


class JsonLines(_Appending):
    """`--jsonl`."""

    def __init__(self, path: Path) -> None:
        _continues(path, b'{"type":', "output")
        super().__init__(path, "--jsonl")

    def send(self, messages: list[Message]) -> None:
        self._append("".join([f"{one.text}\n" for one in messages if one.topic != "cluster"]))


class Recorder(_Appending):
    """`--record`. Its header has every column, since any kind of reading may yet come."""

    def __init__(self, path: Path, anchors: Path | None) -> None:
        """The anchors are written too, if they have no file yet."""
        header, self._anchors = ",".join(_COLUMNS) + "\n", anchors
        continues = _continues(path, header.encode(), "record")
        super().__init__(path, "--record")
        self._append("" if continues else header)

    def hear(self, scans: list[Scan]) -> None:
        text = io.StringIO()
        writer = csv.DictWriter(text, _COLUMNS, lineterminator="\r\n")  # or a lone \r is not quoted
        writer.writerows(row for scan in scans for row in measurement_rows(scan))
        self._append(text.getvalue().replace("\r\n", "\n"))

    def use_anchors(self, network: Network) -> None:
        if self._anchors:
            with writing(self._anchors) as file:
                write_anchors(file, network)


class Publisher(Sink):
    """`--mqtt`. Positions are of no use later, but findings and zone events wait for the broker."""

    def __init__(self, address: mqtt.Address) -> None:
        super().__init__()
        self._address, self._broker = address, mqtt.Broker(address)

    def await_broker(self, seconds: float) -> None:
        """So that the first positions are not dropped."""
        end = time.monotonic() + seconds
        while self._broker.problem == "connecting" and time.monotonic() < end:
            time.sleep(0.01)

    def send(self, messages: list[Message]) -> None:
        for topic, text, target in messages:
            levels = [self._address.topic, topic, *[mqtt.as_level(target)] * (topic == "tracks")]
            if not self._broker.publish("/".join(levels), text, topic in ("findings", "zones")):
                self.dropped["messages not sent to --mqtt"] += 1

    @property
    def problem(self) -> str:
        return self._broker.problem and f"{self._address} is not connected: {self._broker.problem}"

    def close(self, patience: Callable[[], float]) -> None:
        self._broker.close()
