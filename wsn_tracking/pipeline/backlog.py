"""Estimates that wait to be taken, in bounded memory."""

from __future__ import annotations

import pickle
import tempfile
import weakref
from typing import IO

from ..core.estimate import Estimate

_MOST_IN_MEMORY = 50_000


class Backlog:
    """A queue that moves to an unnamed temporary file when nobody empties it."""

    def __init__(self) -> None:
        self._held: list[Estimate] = []
        self._file: IO[bytes] | None = None
        self._spilled = 0  # batches

    def extend(self, estimates: list[Estimate]) -> None:
        """Add the newest."""
        self._held += estimates
        if len(self._held) > _MOST_IN_MEMORY:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115, as it lives with this object
                weakref.finalize(self, self._file.close)
            pickle.dump(self._held, self._file)
            self._held, self._spilled = [], self._spilled + 1

    def take(self) -> list[Estimate]:
        """All of them, oldest first."""
        taken, self._held = self._held, []
        if self._file and self._spilled:
            self._file.seek(0)
            taken = [one for _ in range(self._spilled) for one in pickle.load(self._file)] + taken
            self._spilled = self._file.truncate(self._file.seek(0))
        return taken
