"""Tracking a recording for the sake of what the batch solver needs of it."""

from __future__ import annotations

import itertools
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.finding import Finding
from ...core.motion import Motion
from ...core.network import Network
from ...core.scan import Scan
from ...core.tags import NO_TAGS, Tags
from ...kernels.layout import PATH_OFFSET
from ...models.floor_plan import FloorPlan
from ...pipeline.pipeline import Pipeline
from ...site.blocking.census import Census
from ...site.blocking.sample import Snapshot
from ...trackers.adaptive.integrity.repairs import Repair
from ...trackers.adaptive.smoother.journal import Segment
from ...trackers.adaptive.smoother.smoothing import is_solvable

Stream = Callable[[], Iterable[Scan | Motion]]  # gives the recording anew at each call
MOST_READINGS, _MOST_SNAPSHOTS = 80_000, 20_000  # these bound the memory
_CUTS = (0, 1 / 4, 3 / 8, 7 / 8, 1)  # of a segment; every second piece is left out


@dataclass(frozen=True)
class Drive:
    """Segments with all anchors' readings, less the `offsets` and scale of the longest's `repair`.

    Of a long recording they are an even `share`. The `snapshots` are less `census_offset`.
    """

    segments: list[Segment]
    repair: Repair
    offsets: Floats
    share: float
    findings: list[Finding]
    dropped: Counter[str]
    census: Census
    snapshots: list[Snapshot]
    census_offset: float

    @property
    def reach(self) -> float:
        """The usual range."""
        return float(np.median(np.concatenate([one.steps["reach"] for one in self.segments])))

    def split(self) -> tuple[Drive, Drive]:
        """Three quarters to fit, and one to check the fit on."""
        parts: tuple[list[Segment], ...] = ([], [])
        for segment in self.segments:
            ends = [round(share * len(segment.steps)) for share in _CUTS]
            for index, (start, end) in enumerate(itertools.pairwise(ends)):
                if end > start and is_solvable(part := segment.part(range(start, end))):
                    parts[index % 2].append(part)
        return replace(self, segments=parts[0]), replace(self, segments=parts[1])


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
    are_placed: bool = False,
    tags: Tags = NO_TAGS,
) -> Drive:
    """Run the default tracker, and keep its segments instead of smoothing them.

    Unless the anchors `are_placed` rightly, the offset of each may really be a move.
    """
    shelf = _Shelf()

    pipeline = Pipeline(
        network,
        settings={**settings, "detection_max": None, "detection_min": None},
        smoothing=True,
        shelve=shelf.offer,
        floor_plan=floor_plan,
        tags=tags,
    )
    census, snapshots = pipeline.site.census, deque[Snapshot](maxlen=_MOST_SNAPSHOTS)
    census.on_snapshot = snapshots.append
    for item in stream():
        pipeline.push(item)
    pipeline.finish()
    repair = max(shelf.kept, key=lambda one: len(one[0].readings))[1] if shelf.kept else Repair()
    offset, scale = repair.calibration
    own = [repair.offsets.get(row, 0.0) * are_placed for row in range(len(network))]
    offsets = offset + np.array(own)
    segments = [_corrected(one, offsets, scale, float(np.std(own))) for one, _ in shelf.kept]
    fit = census.verdict.fit
    offset = fit.errors.values.item(PATH_OFFSET) if fit else offset
    return Drive(
        segments,
        repair,
        offsets,
        1 / shelf.stride,
        pipeline.findings,
        pipeline.dropped,
        census,
        [one._replace(lengths=one.lengths - offset) for one in snapshots],
        offset,
    )


def _corrected(segment: Segment, offsets: Floats, scale: float, spread: float) -> Segment:
    """Offsets that differ by so much are only a start, and the solver is free to change them."""
    readings, errors = segment.readings.copy(), segment.guesses.errors
    readings["length"] = (readings["length"] - offsets[readings["row"].astype(int)]) / scale
    guesses = replace(segment.guesses, errors=errors._replace(bias=max(errors.bias, spread)))
    return replace(segment, readings=readings, guesses=guesses)
