"""What the selector returns."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .scan import Scan


@dataclass(frozen=True)
class Cluster:
    """The anchors that are to be awake at `time`, and those believed dead.

    A cluster is a lease: once `lease` seconds pass with no successor, every anchor wakes.
    """

    time: float
    anchors: tuple[str, ...]
    lease: float
    searching: bool = False
    dead: tuple[str, ...] = ()

    def holds_at(self, time: float) -> bool:
        """Whether anchors still obey this cluster at `time`."""
        return time <= self.time + self.lease

    def applied_to(self, scan: Scan) -> Scan:
        """A recorded scan, as it would have been with only these anchors awake."""
        awake, pairs = (
            set(self.anchors),
            zip(scan.anchors, scan.references or scan.anchors, strict=True),
        )
        kept = np.array([one in awake and other in awake for one, other in pairs], bool)
        return replace(scan.take(kept), awake=self.anchors)
