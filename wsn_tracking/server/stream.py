"""The clients of `/api/stream`."""

from __future__ import annotations

import asyncio
import time
from collections import Counter, deque

MOST_CLIENTS = 32
MOST_UNSENT = 1 << 20  # bytes for one client, beyond what the system holds
PATIENCE = 30.0  # seconds for which a client may be too far behind
_MOST_WAITING = 50_000
_TEXT_FRAME = 0x81


def _frame(text: str) -> bytes:
    """RFC 6455, section 5.2."""
    size = len(data := text.encode())
    if size < 126:
        return bytes((_TEXT_FRAME, size)) + data
    code, width = (126, 2) if size < 1 << 16 else (127, 8)
    return bytes((_TEXT_FRAME, code)) + size.to_bytes(width, "big") + data


class Stream:
    """All waiting objects go to a client in one write.

    aiohttp would make a system call for each object and client, and each of those would wait for
    the tracker to give up the interpreter.
    """

    def __init__(self, loop: asyncio.AbstractEventLoop, dropped: Counter[str]) -> None:
        self._loop, self._dropped = loop, dropped
        self.clients: dict[asyncio.Transport, float] = {}  # with when each last had room
        # These get one array a write, as a browser that is flooded with messages hardly draws.
        self.pages: set[asyncio.Transport] = set()
        self._waiting: deque[str] = deque()
        self._is_called = False

    def send(self, texts: list[str]) -> None:
        """From any thread."""
        if len(self._waiting) > _MOST_WAITING:
            self._dropped["objects not sent to a slow client"] += len(texts)
        elif self.clients:
            self._waiting.extend(texts)
            if not self._is_called:
                self._is_called = True
                self._loop.call_soon_threadsafe(self.flush)

    def flush(self) -> None:
        """In the server's thread."""
        self._is_called, count, now = False, len(self._waiting), time.monotonic()
        texts = [self._waiting.popleft() for _ in range(count)]
        singly = b"".join(map(_frame, texts)) if self.clients.keys() - self.pages else b""
        together = _frame(f"[{','.join(texts)}]") if self.pages else b""
        for client, had_room_at in list(self.clients.items()):
            if client.is_closing():
                continue
            if client.get_write_buffer_size() < MOST_UNSENT:
                self.clients[client] = now
                client.write(together if client in self.pages else singly)
            else:
                self._dropped["objects not sent to a slow client"] += count
                if now - had_room_at > PATIENCE:
                    client.abort()
