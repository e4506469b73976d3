"""Where a device's bytes come from."""

from __future__ import annotations

import errno
import os
import re
import sys
from abc import ABC, abstractmethod
from contextlib import suppress

from .base import Frame, Parser

_PIECE = 1 << 16
_WRITING_SECONDS = 0.05
_SERIAL_NAME = re.compile(
    r"/dev/(tty.+|cu\..+|serial.*|pts/\d+|rfcomm\d+)|(\\\\\.\\)?COM\d+:?", re.I
)
_CAUSES = {
    errno.EAGAIN: "another program has it open",
    errno.EBUSY: "another program has it open",
    errno.EACCES: "permission denied; on Linux, join the group dialout and log in again",
    errno.ENOENT: "there is no such port; is the device plugged in?",
}

PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
with suppress(ImportError):  # Windows has none
    import termios

    PORT_ERRORS += (termios.error,)


class Port(ABC):
    """Making one opens it. Its methods raise one of `PORT_ERRORS` once it has failed."""

    is_serial = False

    @abstractmethod
    def frames(self, parser: Parser) -> list[Frame]:
        """Those that have come. Raises EOFError after the last."""

    def write(self, data: bytes) -> bool:
        """Send something to the device, and return whether that could be done."""
        return False

    @property
    def problem(self) -> str:
        """Why a port that mends itself gives nothing just now."""
        return ""

    @abstractmethod
    def close(self) -> None:
        """Let go of it."""


def is_serial_name(name: str) -> bool:
    """Whether it is, or leads to, a serial port by its name. It need not be plugged in."""
    if re.match(r"/dev/(stdin|fd/)|/proc/", name):
        return False
    return any(_SERIAL_NAME.fullmatch(one) for one in (name, os.path.realpath(name)))


def cause_of(error: Exception) -> str:
    """A port's failure in plain words."""
    return _CAUSES.get(getattr(error, "errno", 0), str(error))


class SerialPort(Port):
    """Opened exclusively, since two readers would each get parts of the lines."""

    is_serial = True

    def __init__(self, name: str, baud: int) -> None:
        import serial

        self._full = serial.SerialTimeoutException
        self._port = serial.Serial(
            name, baud, timeout=0, write_timeout=_WRITING_SECONDS, exclusive=True
        )

    def frames(self, parser: Parser) -> list[Frame]:
        return parser.feed(data) if (data := self._port.read(_PIECE)) else []

    def write(self, data: bytes) -> bool:
        try:
            self._port.write(data)
        except self._full:  # the firmware does not read
            self._port.reset_output_buffer()
            return False
        return True

    def close(self) -> None:
        self._port.close()


class StreamPort(Port):
    """Standard input as `-`, or a named pipe. Unlike the others, it waits for its bytes."""

    def __init__(self, name: str) -> None:
        self._is_own, self._is_over = name != "-", False
        self._number = os.open(name, os.O_RDONLY) if self._is_own else sys.stdin.fileno()

    def frames(self, parser: Parser) -> list[Frame]:
        if self._is_over:
            raise EOFError
        data = os.read(self._number, _PIECE)
        self._is_over = not data
        return parser.feed(data) if data else parser.message(b"")

    def close(self) -> None:
        if self._is_own:
            os.close(self._number)
