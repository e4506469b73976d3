"""What waking anchors costs."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..core.cluster import Cluster
from .settings import SelectorSettings


@dataclass
class Usage:
    """Counts the calls that wake anchors, and their readings. A search is counted like the rest."""

    settings: SelectorSettings
    steps: int = 0
    woken: int = 0
    woken_to_search: int = 0
    most_while_tracking: int = 0
    readings: int = 0
    tracking_anchors: set[str] = field(default_factory=set)

    def wake(self, cluster: Cluster) -> None:
        """Count a step."""
        self.steps += 1
        self.woken += len(cluster.anchors)
        if cluster.searching:
            self.woken_to_search += len(cluster.anchors)
        else:
            self.tracking_anchors.update(cluster.anchors)
            self.most_while_tracking = max(self.most_while_tracking, len(cluster.anchors))

    @property
    def figures(self) -> dict[str, float]:
        """Energy in millijoules, and anchors awake."""
        cost = self.settings
        call = cost.wake_bytes * (cost.send_energy + cost.compute_energy)
        reading = cost.reading_bytes * (cost.send_energy + cost.compute_energy)
        return {
            "energy": 1e3 * (self.woken * call + self.readings * reading),
            "search_energy": 1e3 * self.woken_to_search * call,
            "awake": self.woken / max(self.steps, 1),
            "most_awake": self.most_while_tracking,
        }
