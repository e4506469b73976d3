"""Stamped values in the order of their file, and what that order says of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Indices, Mask

LEAST_JUMP = 1.0  # seconds; a smaller step back is jitter
_JUMP_STEPS = 10
_SHORTEST_BLOCK = 3  # fewer equal rows in a run may be chance
_SMOOTH = 3.0  # usual changes
_STRAY_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows with the same number in `series` read the same thing, such as one anchor's range."""

    times: Floats
    series: Indices
    values: Floats

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: Indices | Mask | slice) -> Rows:
        return Rows(self.times[which], self.series[which], self.values[which])

    def at(self, times: Floats) -> Rows:
        """The same rows with other times."""
        return Rows(times, self.series, self.values)

    def in_time_order(self) -> Rows:
        """Rows of one time keep their order."""
        return self[np.argsort(self.times, kind="stable")]

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """Each row, and the next of its series."""
        order = np.argsort(self.series, kind="stable")
        is_same = np.diff(self.series[order]) == 0
        return order[:-1][is_same], order[1:][is_same]

    @cached_property
    def pauses(self) -> Floats:
        """The time across each of the `pairs`."""
        return self.times[self.pairs[1]] - self.times[self.pairs[0]]

    @property
    def steps_back(self) -> bool:
        """Whether any series goes back in time by more than jitter."""
        is_in_order = np.diff(self.times).min(initial=0) >= -LEAST_JUMP  # far quicker to see
        return not is_in_order and self.pauses.min(initial=0) < -LEAST_JUMP

    @cached_property
    def usual_pause(self) -> float:
        """The median time until a series is read again, or 0."""
        onward = self.pauses[self.pauses > 0]
        return float(np.median(onward)) if len(onward) else 0.0

    @property
    def slack(self) -> float:
        """A step in time that is longer than this is a jump."""
        return LEAST_JUMP + _JUMP_STEPS * self.usual_pause

    @cached_property
    def direction(self) -> int:
        """1 if time mostly runs on within a series, -1 if it runs back, and 0 if it is shuffled."""
        if np.count_nonzero(np.diff(self.times) < 0) <= 1:
            return 1
        back, on = int((self.pauses < 0).sum()), int((self.pauses > 0).sum())
        if min(back, on) > _STRAY_SHARE * (back + on):
            return 0
        return 1 if on >= back else -1

    @cached_property
    def levels(self) -> Floats:
        """The values, in units of their series' mean change from one row to the next."""
        (earlier, later), series = self.pairs, np.unique(self.series, return_inverse=True)[1]
        changes, count = np.abs(self.values[later] - self.values[earlier]), series.max() + 1
        total = np.bincount(series[later], changes, count)
        mean = total / np.maximum(np.bincount(series[later], minlength=count), 1)
        return self.values / np.where(mean > 0, mean, np.inf)[series]

    def change_across(self, parts: Floats | Indices | Mask) -> float:
        """The median change in `levels` where a series goes from one of the `parts` to another."""
        earlier, later = self.pairs
        changes = (self.levels[later] - self.levels[earlier])[parts[later] != parts[earlier]]
        return float(np.median(np.abs(changes))) if len(changes) else 0.0

    def run_on_across(self, parts: Floats | Indices | Mask) -> bool:
        """Whether the values change no more between the `parts` than the time there explains."""
        pauses = self.pauses[parts[self.pairs[1]] != parts[self.pairs[0]]]
        if not len(pauses) or not self.usual_pause:
            return bool(len(pauses))
        steps = max(float(np.median(pauses)) / self.usual_pause, 1.0)
        return self.change_across(parts) <= _SMOOTH * steps

    def originals(self) -> Indices:
        """For a row in a block that repeats earlier rows, the row that it repeats; else itself."""
        own, order = np.arange(len(self)), np.lexsort((self.values, self.series, self.times))
        is_new = np.zeros(len(self), bool)
        is_new[0] = True
        for column in (self.times, self.series, self.values):
            is_new[1:] |= np.diff(column[order]) != 0
        first = np.empty_like(own)
        first[order] = order[is_new][np.cumsum(is_new) - 1]
        runs = np.cumsum(np.diff(first == own, prepend=True))
        return np.where(np.bincount(runs)[runs] >= _SHORTEST_BLOCK, first, own)

    def blocks(self) -> list[slice]:
        """The parts of a file that is sorted by series: they share none, and time jumps between."""
        following = np.arange(len(self))
        following[self.pairs[0]] = self.pairs[1]
        is_closed = (np.maximum.accumulate(following) == np.arange(len(self)))[:-1]
        ends = (np.flatnonzero(is_closed & (np.abs(np.diff(self.times)) > self.slack)) + 1).tolist()
        return [slice(*edges) for edges in zip([0, *ends], [*ends, len(self)], strict=True)]
