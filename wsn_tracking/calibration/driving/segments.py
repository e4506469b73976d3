"""Tracking a recording for the sake of what the batch solver needs of it."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.finding import Finding
from ...core.motion import Motion
from ...core.network import Network
from ...core.scan import Scan
from ...models.floor_plan import FloorPlan
from ...pipeline.pipeline import Pipeline
from ...site.blocking.census import Census
from ...site.blocking.sample import Snapshot
from ...trackers.adaptive.integrity.repairs import Repair
from ...trackers.adaptive.smoother.journal import Segment
from ...trackers.adaptive.smoother.smoothing import is_solvable

Stream = Callable[[], Iterable[Scan | Motion]]  # gives the recording anew at each call
MOST_READINGS, _MOST_SNAPSHOTS = 80_000, 5000  # these bound the memory


@dataclass(frozen=True)
class Drive:
    """Segments with all anchors' readings, less the offset and scale of the longest's `repair`.

    Of a long recording they are an even `share`.
    """

    segments: list[Segment]
    repair: Repair
    share: float
    findings: list[Finding]
    dropped: Counter[str]
    census: Census
    snapshots: list[Snapshot]


class _Shelf:
    """Keeps every segment, then every second, then every fourth, as they become too many."""

    def __init__(self) -> None:
        self.kept: list[tuple[Segment, Repair]] = []
        self.stride, self._offered = 1, 0

    def offer(self, segment: Segment, repair: Repair) -> None:
        if not is_solvable(segment):
            return
        if self._offered % self.stride == 0:
            self.kept.append((segment, repair))
        self._offered += 1
        if sum(len(segment.readings) for segment, _ in self.kept) > MOST_READINGS:
            self.kept, self.stride = self.kept[::2], 2 * self.stride


def track_segments(
    stream: Stream,
    network: Network,
    settings: Mapping[str, Any],
    floor_plan: FloorPlan | None = None,
) -> Drive:
    """Run the default tracker, and keep its segments instead of smoothing them."""
    shelf = _Shelf()

    pipeline = Pipeline(
        network,
        settings={**settings, "detection_max": None, "detection_min": None},
        smoothing=True,
        shelve=shelf.offer,
        floor_plan=floor_plan,
    )
    census, snapshots = pipeline.site.census, deque[Snapshot](maxlen=_MOST_SNAPSHOTS)
    census.on_snapshot = snapshots.append
    for item in stream():
        pipeline.push(item)
    pipeline.finish()
    repair = max(shelf.kept, key=lambda one: len(one[0].readings))[1] if shelf.kept else Repair()
    segments = [
        replace(segment, readings=_corrected(segment.readings, repair)) for segment, _ in shelf.kept
    ]
    return Drive(
        segments,
        repair,
        1 / shelf.stride,
        pipeline.findings,
        pipeline.dropped,
        census,
        list(snapshots),
    )


def _corrected(readings: np.ndarray, repair: Repair) -> np.ndarray:
    (offset, scale), corrected = repair.calibration, readings.copy()
    corrected["length"] = (readings["length"] - offset) / scale
    return corrected
