"""The `serial_driver` node."""

from __future__ import annotations

from wsn_tracking import msg

from ..core.network import Network
from ..drivers.device import POLL_SECONDS, Device, Wiring
from ..io.anchors import read_anchors
from ..io.messages import cluster_of
from .base import LATCHED
from .serial_driver_settings import SerialSettings
from .source import SourceNode


class SerialDriverNode(SourceNode):
    """Reads a device, and keeps trying its port while it is away. Stamps are arrival times."""

    def prepare(self) -> None:
        super().prepare()
        self._settings = told = SerialSettings.pick(self.values)
        wiring = Wiring(
            told.device, told.port, told.baud, told.receiver, told.columns, told.signal_speed
        )
        log = self.get_logger()
        self._device = Device(wiring, self.troubles, log.info, log.warning)
        self._reported: Network | None = None
        if told.anchors:
            self.publish_anchors(read_anchors(told.anchors))
        if wiring.takes_clusters:
            self.listen(msg.Cluster, "cluster", lambda m: self._device.wake(cluster_of(m)), LATCHED)
        self.every(POLL_SECONDS, self._poll)

    def _poll(self) -> None:
        frames, network = self._device.poll(), self._device.network
        if network and network is not self._reported and not self._settings.anchors:
            self._reported = network
            self.publish_anchors(network)
        target = self._settings.target
        self.publish_scans([self._device.scan(frame, self.now(), target) for frame in frames])

    def health(self) -> tuple[list[str], dict[str, object]]:
        (problems, values), problem = super().health(), self._device.problem
        if problem and problem == self._device.advice:
            self.get_logger().warning(problem, throttle_duration_sec=30.0)
        return problems + [problem] * bool(problem), {**values, "port": self._device.name}

    def close(self) -> None:
        self._device.close()
