"""What the drivers, the simulator and the replay share: publishing anchors and scans."""

from __future__ import annotations

from typing import Any

from wsn_tracking.msg import Anchors, Measurements, Scans

from ..core.network import Network
from ..core.scan import Scan
from ..io import messages
from ..live.guard import Rate
from .base import LATCHED, STREAM, TAKES_SCANS, WsnNode

CROWD = 8  # scans at once, from which they share a message
_SETTLING = 0.25  # seconds; a node's topics are not all discovered at the same moment


def _nodes(endpoints: list[Any]) -> list[tuple[str, str]]:
    return sorted((one.node_namespace, one.node_name) for one in endpoints)


class SourceNode(WsnNode):
    """A node that publishes anchors and measurements."""

    def prepare(self) -> None:
        self._anchors = self.publisher(Anchors, "anchors", LATCHED)
        self.scans = self.publisher(Scans, "scans", STREAM)
        self.measurements = self.publisher(Measurements, "measurements", STREAM)
        self._rate, self._is_crowded = Rate(), False
        self._takers: list[tuple[str, str]] | None = None  # the listeners, if all take `scans`
        self._is_settled = False
        self.every(_SETTLING, self._find_takers)

    def publish_anchors(self, network: Network) -> None:
        """Publish the anchors, latched."""
        self._anchors.publish(
            Anchors(header=self.header(self.now()), **messages.network_fields(network))
        )

    def publish_scan(self, scan: Scan) -> None:
        """Publish a scan on `measurements`, and before that on `scans` if it has powers."""
        self._rate.count += 1
        message = self._message(scan)
        if scan.quality is not None:
            powers = messages.power_fields([scan])
            self.scans.publish(Scans(header=message.header, scans=[message], **powers))
        self.measurements.publish(message)

    def publish_scans(self, scans: list[Scan], may_change: bool = True) -> None:
        """Once they have crowded, they go in one message, while nobody needs `measurements`.

        Unless it `may_change`, it keeps to one topic if it can, as two may overtake each other.
        """
        self._is_crowded |= may_change and len(scans) >= CROWD
        if scans and self._is_crowded and self._do_all_take_scans():
            self._rate.count += len(scans)
            parts, powers = list(map(self._message, scans)), messages.power_fields(scans)
            self.scans.publish(Scans(header=parts[-1].header, scans=parts, **powers))
        else:
            for scan in scans:
                self.publish_scan(scan)

    def _message(self, scan: Scan) -> Any:
        return Measurements(header=self.header(scan.time), **messages.scan_fields(scan))

    def _find_takers(self) -> None:
        """By name, since a node of ours whose `measurements` are remapped is another source's."""
        takers = _nodes(self.get_publishers_info_by_topic(TAKES_SCANS))
        are_all = takers == _nodes(self.get_subscriptions_info_by_topic("measurements"))
        self._is_settled = are_all and takers == self._takers
        self._takers = takers if are_all else None

    def _do_all_take_scans(self) -> bool:
        count = self.measurements.get_subscription_count()
        return self._is_settled and count == len(self._takers or ())

    def health(self) -> tuple[list[str], dict[str, object]]:
        return [], {"scans per second": self._rate.take()}
