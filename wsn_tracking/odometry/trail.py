"""The running sums of a motion sensor, which can be read at any time."""

from __future__ import annotations

import math
from bisect import bisect_left

_MOST_ROWS = 1 << 16
_MEMORY = 16  # samples, over which their interval is taken
_PATIENCE, _MISSED_SAMPLES = 1.0, 3  # a sensor has stopped after this many seconds, and samples

Row = tuple[float, ...]


class Trail:
    """A row of sums for each sample. Only the difference of two rows means anything.

    A scan seldom comes with a sample of its own time, so the sums are extrapolated. Its error
    does not build up, as the next difference starts from the extrapolated row.
    `end` is the time of the last sample, and `patience` the longest time without one that is no
    stop.
    """

    def __init__(self) -> None:
        self.times: list[float] = []
        self.rows: list[Row] = []
        self.interval = 0.0  # the usual one
        self.end, self.patience = -math.inf, _PATIENCE

    def append(self, time: float, row: Row) -> None:
        """Add a row that is later than all others."""
        if count := len(self.times):
            step, longest = time - self.end, 2 * self.interval or _PATIENCE
            step = step if step < longest else longest
            self.interval += (step - self.interval) / (count if count < _MEMORY else _MEMORY)
            missed = _MISSED_SAMPLES * self.interval
            self.patience = missed if missed > _PATIENCE else _PATIENCE
        self.end = time
        self.times.append(time)
        self.rows.append(row)
        if count >= _MOST_ROWS:
            del self.times[: _MOST_ROWS // 2], self.rows[: _MOST_ROWS // 2]

    def shift(self, seconds: float) -> None:
        """Add to all times."""
        self.times = [time + seconds for time in self.times]
        self.end += seconds

    def at(self, time: float) -> Row | None:
        """The sums at `time`, or None if the sensor was not running then."""
        times = self.times
        if time == self.end:
            return self.rows[-1]
        later = bisect_left(times, time)
        if later == len(times):
            later -= 1
            age = time - self.end
            if age > self.patience or not later:
                return None
            earlier = min(bisect_left(times, times[later] - age), later - 1)
        elif times[later] == time:
            return self.rows[later]
        else:
            earlier = later - 1
            if not later or times[later] - times[earlier] > self.patience:
                return None
        share = (time - times[earlier]) / (times[later] - times[earlier])
        pairs = zip(self.rows[earlier], self.rows[later], strict=True)
        return tuple([one + share * (other - one) for one, other in pairs])
