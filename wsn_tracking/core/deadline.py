"""Ending a process that hangs in native code, where no signal handler of ours can run."""

import faulthandler
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_STDERR = 2


@contextmanager
def exit_after(seconds: float) -> Iterator[None]:
    """If the block takes longer, say where it is stuck, and exit with 1. Save all work first."""
    with suppress(OSError):  # its reader may have gone
        sys.stdout.flush()
    faulthandler.dump_traceback_later(seconds, file=_STDERR, exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
