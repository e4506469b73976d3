"""A UDP socket that is read like a serial port."""

from __future__ import annotations

import re
import socket
import time
from contextlib import suppress

from ..core.errors import InputError
from .base import Frame, Parser
from .ports import Port

SCHEME = "udp://"
_LARGEST_DATAGRAM, _BUFFER = 1 << 16, 1 << 22
_MOST_AT_ONCE = 500
_MOST_SENDERS, _SENDER_SECONDS = 256, 300.0


def address_of(port: str) -> tuple[str, int]:
    """That in `udp://HOST:NUMBER`. With no host, only this machine can send to it."""
    match = re.fullmatch(rf"{SCHEME}(?:([^:]*):)?(\d{{1,5}})", port)
    if match is None or not 0 < int(match.group(2)) < 1 << 16:
        raise InputError(f"{port!r} must be like udp://:9000 or udp://0.0.0.0:9000")
    return match.group(1) or "127.0.0.1", int(match.group(2))


class UdpPort(Port):
    """Each datagram is one piece of a device's output. What is written goes to recent senders."""

    def __init__(self, port: str) -> None:
        self._senders: dict[tuple[str, int], float] = {}
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            with suppress(OSError):  # macOS refuses what Linux would cut down
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
            self._socket.bind(address_of(port))
        except OSError:
            self.close()
            raise

    def frames(self, parser: Parser) -> list[Frame]:
        frames, now = [], time.monotonic()
        # Windows reports there that a sender has gone.
        with suppress(BlockingIOError, ConnectionResetError):
            for _ in range(_MOST_AT_ONCE):
                data, sender = self._socket.recvfrom(_LARGEST_DATAGRAM)
                frames += (found := parser.message(data))
                if found:
                    self._senders.pop(sender, None)
                    self._senders[sender] = now
        while len(self._senders) > _MOST_SENDERS:
            del self._senders[next(iter(self._senders))]
        return frames

    def write(self, data: bytes) -> bool:
        since = time.monotonic() - _SENDER_SECONDS
        try:
            for sender in (one for one, heard_at in self._senders.items() if heard_at > since):
                self._socket.sendto(data, sender)
        except OSError:
            return False
        return True

    def close(self) -> None:
        self._socket.close()
