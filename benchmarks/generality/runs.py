"""A run as plain arrays, which are easy to transform, and the score of a tracker on it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from wsn_tracking import Estimate, Kind, Network, Pipeline, Scan
from wsn_tracking.core.arrays import Floats, Indices, Mask
from wsn_tracking.core.site import SPEED_OF_LIGHT
from wsn_tracking.core.track import Track, TrackLog
from wsn_tracking.evaluation.scores import Errors, compare_rows


@dataclass(frozen=True, eq=False)
class Run:
    """One row per reading, in time order. `lengths` are in metres for every kind.

    `references` is -1 but for differences. `truth` (n, 3) is NaN where it is not known.
    `height` is None where the tracker is not told it. Times before `scored_from` do not count.
    `quality` is as in a `Scan`.
    """

    kind: Kind
    network: Network
    height: float | None
    times: Floats
    rows: Indices
    references: Indices
    lengths: Floats
    truth: Floats
    scored_from: float
    quality: Floats | None = None

    def take(self, which: Mask | Indices) -> Run:
        """The run with only these readings."""
        columns = ("times", "rows", "references", "lengths", "truth")
        quality = None if self.quality is None else self.quality[which]
        return replace(self, quality=quality, **{one: getattr(self, one)[which] for one in columns})

    @property
    def scan_ends(self) -> Indices:
        """The last reading of each scan."""
        return np.flatnonzero(np.diff(self.times, append=math.inf))

    @property
    def scored(self) -> Indices:
        """The last reading of each scan that counts."""
        ends = self.scan_ends
        return ends[(self.times[ends] >= self.scored_from) & ~np.isnan(self.truth[ends, 0])]

    def scans(self) -> Iterator[Scan]:
        """The readings as a tracker gets them."""
        values = self.lengths / SPEED_OF_LIGHT if self.kind is Kind.TOA else self.lengths
        names, is_difference = self.network.names, self.kind is Kind.TDOA
        for start, end in itertools.pairwise([0, *(self.scan_ends + 1).tolist()]):
            yield Scan(
                float(self.times[start]),
                self.kind,
                names(self.rows[start:end]),
                values[start:end],
                references=names(self.references[start:end]) if is_difference else (),
                quality=None if self.quality is None else self.quality[start:end],
            )

    def errors(self, estimates: Iterable[Estimate]) -> Errors:
        """The latest estimate against the truth, at each scored time."""
        (track,) = TrackLog(estimates).tracks().values()
        times = self.times[self.scored]
        truth = Track.through(times, self.truth[self.scored])
        return compare_rows(track, np.maximum(track.latest(times), 0), truth, times)

    def tracked(self) -> Errors:
        """The errors of the default tracker, which is told only the height."""
        pipeline = Pipeline(self.network, settings={"target_height": self.height})
        return self.errors(pipeline.track(self.scans()))
