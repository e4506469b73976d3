"""The signals on which a command or a node ends in good order."""

from __future__ import annotations

import signal


def stop_signals() -> list[signal.Signals]:
    """A hang-up is none under `nohup`, which ignores it, nor on Windows, which has none."""
    hang_up = getattr(signal, "SIGHUP", None)
    is_heeded = hang_up is not None and signal.getsignal(hang_up) != signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([hang_up] if hang_up and is_heeded else [])]
