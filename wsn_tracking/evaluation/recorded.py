"""Scoring a tracked recording."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

from ..core.scan import Scan
from ..io.sources import Source
from .result import Result
from .trial import Outcome

_SETTLING_SECONDS = 5.0


def usual_period(scans: Iterable[Scan]) -> float:
    """The median time until an anchor reads a target again."""
    last: dict[tuple[str, str], float] = {}
    pauses = []
    for scan in itertools.islice(scans, 2000):
        for anchor in scan.anchors:
            pauses.append(scan.time - last.get((scan.target, anchor), scan.time))
            last[scan.target, anchor] = scan.time
    return max(float(np.median([pause for pause in pauses if pause > 0] or [1.0])), 1e-4)


def score_recording(outcome: Outcome, source: Source) -> Result:
    """The figures of a tracked recording."""
    return Result.recorded(outcome, source.truth, source.times(), _SETTLING_SECONDS)
