"""The fixed transforms between a robot's frames."""

from __future__ import annotations

import functools

import numpy as np

from ..core.arrays import Floats

_MOST_FRAMES = 10_000


def frame_name(text: str) -> str:
    """tf2 has no leading slash, but drivers from ROS 1 send one."""
    return text.lstrip("/")


class StaticFrames:
    """Each frame's parent, with the transform (4, 4) that takes its points there."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Floats]] = {}
        self.pose_in = functools.lru_cache(maxsize=64)(self._pose_in)

    def add(self, parent: str, child: str, transform: Floats) -> None:
        """Take a transform, replacing any earlier one of `child`."""
        if len(self._parents) < _MOST_FRAMES or frame_name(child) in self._parents:
            self._parents[frame_name(child)] = (frame_name(parent), transform)
            self.pose_in.cache_clear()

    def _pose_in(self, reference: str, frame: str) -> Floats | None:
        """The transform from `frame` to `reference`, or None if no chain joins them."""
        ours, theirs = self._ancestors(frame), self._ancestors(reference)
        shared = next((name for name in ours if name in theirs), None)
        return None if shared is None else np.linalg.inv(theirs[shared]) @ ours[shared]

    def _ancestors(self, frame: str) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        frame, transform = frame_name(frame), np.eye(4)
        while frame not in found:
            found[frame] = transform
            frame, step = self._parents.get(frame, (frame, np.eye(4)))
            transform = step @ transform
        return found
