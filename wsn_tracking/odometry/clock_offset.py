"""How far the odometry's clock is from the readings', by the shape of the two paths."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque

import numpy as np

from .trail import Trail

LARGEST = 5.0  # seconds
_STEP = 0.1
_OFFSETS = np.linspace(-LARGEST, LARGEST, round(2 * LARGEST / _STEP) + 1)
_PAUSE, _WINDOW, _FEWEST = 0.25, 24.0, 12  # seconds between places and of them all; and places
_REVIEW, _LATER_REVIEW = 3.0, 15.0  # seconds; the second once the clocks were seen to agree
_LEAST = 0.35  # seconds; the filters learn a smaller lag themselves
_FAR = 1.0  # seconds; an offset that must fit worse, for none to be believed
_PLAIN = 0.2  # of the squared misfit, that an offset must leave


class ClockOffset:
    """Fits a similarity from the odometry to the readings' own track, for each offset."""

    def __init__(self) -> None:
        self._places: deque[tuple[float, complex]] = deque()
        self._due_at: float | None = None
        self._suspected = 0.0

    def watch(self, time: float, place: complex, trail: Trail, lever: complex) -> float:
        """Take the tag's place. Return by how much the odometry's stamps are ahead, or 0."""
        places = self._places
        if places and time - places[-1][0] < _PAUSE:
            return 0.0
        places.append((time, place))
        while places[0][0] < time - _WINDOW:
            places.popleft()
        self._due_at = time + _REVIEW if self._due_at is None else self._due_at
        if time < self._due_at:
            return 0.0
        found, self._due_at = self._best(trail, lever), time + _REVIEW
        if found is None or abs(found) < _LEAST:
            self._due_at += (_LATER_REVIEW - _REVIEW) * (found is not None)
            self._suspected = 0.0
            return 0.0
        is_confirmed = self._suspected and abs(found - self._suspected) < _LEAST
        self._suspected = 0.0 if is_confirmed else found
        return found if is_confirmed else 0.0

    def _best(self, trail: Trail, lever: complex) -> float | None:
        """None if the paths do not show it, as on a straight line at a steady speed."""
        times, places = (np.array(one) for one in zip(*self._places, strict=True))
        is_covered = (times - LARGEST >= trail.times[0]) & (times + LARGEST <= trail.end)
        if is_covered.sum() < _FEWEST:
            return None
        times, places = times[is_covered], places[is_covered] - places[is_covered].mean()
        first = max(bisect_left(trail.times, times[0] - LARGEST) - 1, 0)
        stride = max(int(_STEP / trail.interval), 1)
        rows = np.array(trail.rows[first::stride])
        path = rows[:, 0] + 1j * rows[:, 1] + lever * np.exp(1j * rows[:, 2])
        counted = np.interp(times + _OFFSETS[:, None], trail.times[first::stride], path)
        counted -= counted.mean(axis=1, keepdims=True)
        explained = np.abs(counted.conj() @ places) ** 2 / (
            (np.abs(counted) ** 2).sum(axis=1) + 1e-12
        )
        misfits = np.vdot(places, places).real - explained
        best = int(misfits.argmin())
        size = abs(_OFFSETS[best])
        is_rival = np.abs(_OFFSETS - _OFFSETS[best]) > (size - _STEP / 2 if size > _LEAST else _FAR)
        is_plain = 0 < best < len(_OFFSETS) - 1 and misfits[best] < _PLAIN * misfits[is_rival].min()
        return float(_OFFSETS[best]) if is_plain else None
