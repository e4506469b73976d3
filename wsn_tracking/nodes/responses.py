"""Sending a service's response again, until DDS has found the client.

Fast DDS may deliver a request before it has matched the client's reader. It then waits 0.1 s and
drops the response. Nav2's commander and lifecycle manager would wait for that one for ever.
"""

from __future__ import annotations

import time
import warnings
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from typing import Any

PATIENCE, _MOST_WAITING = 10.0, 100  # the first in seconds
DROPPED = "response to a client that was not found"


class Responses:
    """Those that are given up are counted in `troubles`."""

    def __init__(self, troubles: Counter[str]) -> None:
        self._troubles = troubles
        self._waiting: deque[tuple[Callable[[], None], float]] = deque()

    def watch(self, service: Any) -> None:
        """Call it before the service's node joins an executor."""
        send = service.send_response
        service.send_response = lambda *words: self._is_sent(
            partial(send, *words), time.monotonic() + PATIENCE
        )

    def send_again(self) -> None:
        """Until one fails, since each failure blocks the node."""
        while self._waiting and self._is_sent(*self._waiting.popleft()):
            pass

    def _is_sent(self, send: Callable[[], None], deadline: float) -> bool:
        with warnings.catch_warnings(record=True) as said:  # rclpy only warns of a failure
            warnings.simplefilter("always")
            send()
        if not any("failed to send response" in str(one.message) for one in said):
            return True
        if time.monotonic() < deadline and len(self._waiting) < _MOST_WAITING:
            self._waiting.append((send, deadline))
        else:
            self._troubles[DROPPED] += 1
        return False
