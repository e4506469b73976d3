"""Calls that cannot end the process, and a rate that is easy to keep."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from ..core.errors import InputError

_MOST_CAUSES = 100
_PAUSE = 5.0  # seconds between two warnings


class Guard:
    """Call it with a function and its arguments. A failure is counted in `troubles`."""

    def __init__(self, warn: Callable[[str], object]) -> None:
        self.troubles: Counter[str] = Counter()
        self._warn, self._warned_at = warn, -math.inf

    def __call__(self, callback: Callable[..., Any], *arguments: Any) -> Any:
        """What the function returns, or None if it fails."""
        try:
            return callback(*arguments)
        except Exception as error:
            is_known = isinstance(error, InputError)
            cause = str(error) if is_known else f"internal {type(error).__name__}"
            self.troubles[
                f"refused: {cause if len(self.troubles) < _MOST_CAUSES else 'other'}"
            ] += 1
            if time.monotonic() - self._warned_at > _PAUSE:
                self._warned_at = time.monotonic()
                self._warn(f"left out a message: {error!r}")
            return None


class Rate:
    """Add to `count`; `take` gives the rate since it was last called."""

    def __init__(self) -> None:
        self.count = 0
        self._since = time.monotonic()

    def take(self) -> float:
        """Per second of wall time."""
        now = time.monotonic()
        rate, self.count, self._since = self.count / max(now - self._since, 1e-9), 0, now
        return round(rate, 1)
