"""How a command ends when its process is told to stop, or its standard output fails."""

from __future__ import annotations

import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from ..core.signals import stop_signals

_REPEAT_AFTER = 0.01  # s, by when a finaliser has returned


class Stopped(KeyboardInterrupt):
    """A signal has come. Like Ctrl-C, it unwinds the stack, which removes temporary files."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


class OutputError(Exception):
    """No OSError, since whoever is writing a file would take that for the file's."""

    def __init__(self, cause: str, is_broken_pipe: bool = False) -> None:
        super().__init__(f"standard output cannot be written ({cause})")
        self.is_broken_pipe = is_broken_pipe


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Turn the signals that would end the process at once into `Stopped`."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [one for one in stop_signals() if is_main and one != signal.SIGINT]

    def stop(number: int, _: object) -> None:
        for one in numbers:  # a second must not cut the cleaning short
            signal.signal(one, signal.SIG_IGN)
        raise Stopped(number)

    def on_swallowed(unraisable: Any) -> None:
        """Python drops what is raised inside a finaliser, so the signal is sent again."""
        if not isinstance(error := unraisable.exc_value, KeyboardInterrupt):
            hook(unraisable)
            return
        for one in numbers:
            signal.signal(one, stop)
        number = error.number if isinstance(error, Stopped) else signal.SIGINT
        threading.Timer(_REPEAT_AFTER, _signal_main_thread, [number]).start()

    before, hook = {one: signal.signal(one, stop) for one in numbers}, sys.unraisablehook
    sys.unraisablehook = on_swallowed if is_main else hook
    try:
        yield
    finally:
        sys.unraisablehook = hook
        for one, handler in before.items():
            signal.signal(one, handler)


def _signal_main_thread(number: int) -> None:
    if sys.platform == "win32":
        signal.raise_signal(number)
    else:  # which also wakes it from a read or a write
        signal.pthread_kill(threading.main_thread().ident or 0, number)


class _Output:
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if self._stream is None:
            raise OutputError("it is closed")
        self._guarded(self._stream, self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        if self._stream is not None:
            self._guarded(self._stream, self._stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @staticmethod
    def _guarded(stream: TextIO, act: Callable[..., object], *arguments: str) -> None:
        try:
            act(*arguments)
        except OSError as error:
            with suppress(OSError):  # or Python would fail again on what is left, as it exits
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            raise OutputError(str(error.strerror), isinstance(error, BrokenPipeError)) from None


@contextmanager
def guarded_output() -> Iterator[None]:
    """Standard output is UTF-8 inside, like a written table, and its faults are OutputError."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    with redirect_stdout(_Output(sys.stdout)) as output:
        try:
            yield
        finally:
            output.flush()
