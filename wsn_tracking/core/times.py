"""Times as a message gives them."""

from __future__ import annotations

from datetime import datetime, timezone

UNIX_YEARS = (1e8, 4.2e9)  # 1973 to 2103


def spoken(*times: float) -> str:
    """One time, or two as `5 to 7.5 s`. A Unix time also gets its date."""
    first = f"{times[0]:.1f}".removesuffix(".0")
    text = " to ".join([first, *(f"{time:.1f}" for time in times[1:])]) + " s"
    if not UNIX_YEARS[0] <= times[0] < UNIX_YEARS[1]:
        return text
    return f"{text} ({datetime.fromtimestamp(int(times[0]), timezone.utc):%Y-%m-%d %H:%M:%S} UTC)"
