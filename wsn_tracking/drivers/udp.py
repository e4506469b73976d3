"""A UDP socket that is read like a serial port."""

from __future__ import annotations

import re
import socket
from contextlib import suppress

from ..core.errors import InputError

SCHEME = "udp://"
_LARGEST_DATAGRAM = 1 << 16


def address_of(port: str) -> tuple[str, int]:
    """That in `udp://HOST:NUMBER`. With no host, only this machine can send to it."""
    match = re.fullmatch(rf"{SCHEME}(?:([^:]*):)?(\d{{1,5}})", port)
    if match is None or not 0 < int(match.group(2)) < 1 << 16:
        raise InputError(f"{port!r} must be like udp://:9000 or udp://0.0.0.0:9000")
    return match.group(1) or "127.0.0.1", int(match.group(2))


class UdpPort:
    """It only listens. `ending` is put after each datagram."""

    def __init__(self, port: str, ending: bytes) -> None:
        self._ending, self._socket = ending, socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            self._socket.bind(address_of(port))
        except OSError:
            self.close()
            raise

    def read(self, size: int) -> bytes:
        """The datagrams that have come, until they exceed `size`."""
        data = bytearray()
        with suppress(BlockingIOError):
            while len(data) < size:
                data += self._socket.recv(_LARGEST_DATAGRAM) + self._ending
        return bytes(data)

    def close(self) -> None:
        """Stop listening."""
        self._socket.close()
