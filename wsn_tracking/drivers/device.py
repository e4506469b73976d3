"""A device on a port, which is tried again and again while it is away."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from ..core.cluster import Cluster
from ..core.network import Network
from ..core.optional import require
from ..core.scan import Scan
from ..core.site import SPEED_OF_LIGHT
from ..io.objects import cluster_object
from . import DEVICES, make_parser, mqtt, udp
from .base import Frame, Parser
from .capture import ReportedAnchors
from .ports import PORT_ERRORS, Port, SerialPort, StreamPort, cause_of

POLL_SECONDS = 0.005
_RETRY_SECONDS = 0.5
_ADVICE_SECONDS, _SILENT_SECONDS = 2.0, 15.0


@dataclass(frozen=True)
class Wiring:
    """`port` is a serial port or a URL, or with `is_stream` a pipe. A `baud` of 0 is the usual."""

    device: str
    port: str
    baud: int = 0
    receiver: str = ""
    columns: tuple[str, ...] = ()
    signal_speed: float = SPEED_OF_LIGHT
    is_stream: bool = False

    def check(self) -> None:
        """Raise InputError for what waiting would not cure."""
        self.parser()
        if self.port.startswith(udp.SCHEME):
            udp.address_of(self.port)
        elif self.port.startswith(mqtt.SCHEMES):
            require("paho", "paho-mqtt", "MQTT")
            mqtt.address_of(self.port, is_filter=True)

    def parser(self) -> Parser:
        """A new one."""
        return make_parser(self.device, self.receiver, self.columns, self.signal_speed)

    @property
    def takes_clusters(self) -> bool:
        """Whether the firmware can be told on the same port which anchors to wake."""
        return self.device == "lines" and not (self.is_stream or self.port.startswith(mqtt.SCHEMES))


class Device:
    """Call `poll` often. `troubles` counts what it had to skip."""

    def __init__(
        self,
        wiring: Wiring,
        troubles: Counter[str],
        inform: Callable[[str], object],
        warn: Callable[[str], object],
    ) -> None:
        self._wiring, self._troubles, self._inform, self._warn = wiring, troubles, inform, warn
        wiring.check()
        self._parser, self.name = wiring.parser(), wiring.port
        if wiring.port.startswith(mqtt.SCHEMES):
            self.name = str(mqtt.address_of(wiring.port, is_filter=True))
        self.network: Network | None = None  # as the device reports it
        self._reported = ReportedAnchors()
        self._port: Port | None = None
        self._failure = ""
        self._retry_at = self._heard_at = self._woken_at = 0.0
        self._cluster: Cluster | None = None
        self._sent: Cluster | None = None

    def _open(self) -> Port:
        wiring = self._wiring
        port: Port
        if wiring.is_stream:
            port = StreamPort(wiring.port)
        elif wiring.port.startswith(udp.SCHEME):
            port = udp.UdpPort(wiring.port)
        elif wiring.port.startswith(mqtt.SCHEMES):
            port = mqtt.MqttPort(mqtt.address_of(wiring.port, is_filter=True))
        else:
            port = SerialPort(wiring.port, wiring.baud or self._parser.baud)
        self._parser = wiring.parser()
        self._failure, self._heard_at = "", time.monotonic()
        self._inform(f"opened {self.name}")
        return port

    def poll(self) -> list[Frame]:
        """The frames that have come. Raises EOFError at the end of a stream."""
        now, frames = time.monotonic(), []
        if self._port is None and now < self._retry_at:
            return []
        try:
            self._port = self._port or self._open()
            frames = self._port.frames(self._parser)
            self._answer(self._port, now)
        except PORT_ERRORS as error:
            if not self._failure:
                self._warn(f"{self.name}: {cause_of(error)}; trying again until it is there")
            self._failure, self._retry_at = cause_of(error), now + _RETRY_SECONDS
            self.close()
        for frame in frames:
            self._heard_at = now
            if frame.positions and self._reported.note(frame.positions):
                self.network = self._reported.network or self.network
        if self._parser.rejected:
            self._troubles.update(self._parser.rejected)
            self._parser.rejected.clear()
        return frames

    def _answer(self, port: Port, now: float) -> None:
        if port.is_serial and (request := self._parser.request(now)):
            port.write(request)
        if (cluster := self._cluster) is not self._sent and cluster and self._wiring.takes_clusters:
            self._sent = cluster
            if not port.write(cluster_object(cluster).encode() + b"\n"):
                self._troubles["a cluster was not sent"] += 1

    def wake(self, cluster: Cluster) -> None:
        """The next `poll` tells the firmware, if that `takes_clusters`."""
        self._cluster, self._woken_at = cluster, time.monotonic()

    def scan(self, frame: Frame, seconds: float, target: str) -> Scan:
        """An anchor that answers is awake, whatever it was told."""
        scan, cluster = frame.scan(seconds, target), self._cluster
        if cluster is None or time.monotonic() - self._woken_at > cluster.lease:
            return scan
        return replace(scan, awake=tuple(dict.fromkeys(cluster.anchors + scan.heard_by())))

    @property
    def advice(self) -> str:
        """What the bytes have shown to be wrong, once they have given no readings for a while."""
        if time.monotonic() - self._heard_at < _ADVICE_SECONDS:
            return ""
        others = (name for name in DEVICES if name not in ("lines", self._wiring.device))
        recent = self._parser.recent
        if other := next((name for name in others if len(make_parser(name).feed(recent)) > 1), ""):
            return f"this is the output of the device {other}; choose that"
        return self._parser.advice

    @property
    def problem(self) -> str:
        """Why no readings come, as far as that is known."""
        port = self._port
        if port is None or port.problem:
            return f"not connected: {port.problem if port else self._failure}"
        if self.advice or time.monotonic() - self._heard_at < _SILENT_SECONDS:
            return self.advice
        wrong = "the kind of device and the baud rate" if port.is_serial else "the address"
        return f"no readings; check {wrong}, and that the device is ranging"

    def close(self) -> None:
        """Let go of the port."""
        port, self._port = self._port, None
        if port is not None:
            with suppress(*PORT_ERRORS):
                port.close()
