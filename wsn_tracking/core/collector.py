"""Keeping Python's garbage collector from stalling a process that tracks."""

import gc

# A batch of scans is freed before a collection looks at it. A full one walks the history of every
# track, so it waits until a million objects have been added.
_THRESHOLDS = (5000, 1, 66)


def calm_collector() -> None:
    """Call this once all is imported and set up. No collection then walks any of that."""
    gc.freeze()
    gc.set_threshold(*_THRESHOLDS)
