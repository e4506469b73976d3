"""Keeping Python's garbage collector from stalling a process that tracks."""

import gc
import sys
import time

# A batch of scans is freed before a collection looks at it. A full one walks the history of every
# track, so it waits until a million objects have been added.
_THRESHOLDS, _NEVER = (5000, 4, 40), 2**31 - 1
_MANY_TARGETS, _PAUSE = 30, 0.2  # the second in seconds between two collections
_BLOCKS_OF_A_TARGET = 50_000  # of memory; more than a track's history takes


def calm_collector() -> None:
    """Call this once all is imported and set up. No collection then walks any of that."""
    gc.freeze()
    gc.set_threshold(*_THRESHOLDS)


class PacedCollector:
    """A process has one, in its main loop. With many targets it takes over from Python's rule.

    That waits for the number of objects to grow. But once the tracks' histories are full, new
    scans only replace old ones, and the next collection would have to walk them all.
    """

    def __init__(self) -> None:
        self._thresholds: tuple[int, ...] = ()  # Python's own, while it has taken over
        self._blocks, self._due_at = 0, 0.0

    def pace(self, targets: int) -> None:
        """Call this at every turn of the loop, with the targets of the whole process."""
        if (now := time.monotonic()) >= self._due_at:
            self._due_at = now + _PAUSE
            self.collect(targets)

    def collect(self, targets: int) -> None:
        """Collect the young objects; and all, if memory has grown by more than the targets need."""
        if targets < _MANY_TARGETS:
            if self._thresholds:
                gc.set_threshold(*self._thresholds)
                self._thresholds = ()
            return
        if not self._thresholds:
            self._thresholds, self._blocks = gc.get_threshold(), sys.getallocatedblocks()
            gc.set_threshold(*self._thresholds[:2], _NEVER)
        gc.collect(1)
        if sys.getallocatedblocks() > self._blocks + _BLOCKS_OF_A_TARGET * targets:
            gc.collect()
            self._blocks = sys.getallocatedblocks()
