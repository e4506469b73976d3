"""The `rviz_view` node."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from wsn_tracking import msg

from ..core.network import Network
from ..io.anchors import read_anchors
from ..io.files import writing
from ..io.messages import network_of
from ..launch.view import rviz_config
from .base import LATCHED, WsnNode
from .rviz_view_settings import RvizViewSettings


class RvizViewNode(WsnNode):
    """Waits for the anchors, writes an RViz configuration that is fitted to them, and ends.

    RViz reads its view only at the start, and a device or a bag tells the anchors only later.
    """

    def prepare(self) -> None:
        self._settings = RvizViewSettings.pick(self.values)
        self._network: Network | None = None
        if self._settings.anchors:
            self._network, self.is_finished = read_anchors(self._settings.anchors), True
        self.listen(msg.Anchors, "anchors", self._on_anchors, LATCHED)
        self.every(self._settings.wait, self._give_up)

    def _on_anchors(self, message: Any) -> None:
        self._network, self.is_finished = network_of(message), True

    def _give_up(self) -> None:
        self.get_logger().warning("no anchors have come, so the view is that of a 20 m room")
        self.is_finished = True

    def close(self) -> None:
        with writing(Path(self._settings.output)) as file:
            file.write(rviz_config(self._network, self.frame_id))
