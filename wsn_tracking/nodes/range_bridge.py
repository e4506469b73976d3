"""The `range_bridge` node."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from sensor_msgs.msg import Range

from ..core.errors import InputError
from ..core.scan import UNLABELLED, Kind, Scan
from ..io.anchors import read_anchors
from ..io.bags.reader import topic_map
from ..io.messages import range_of, time_of
from .base import SENSOR
from .range_bridge_settings import BridgeSettings
from .source import SourceNode


class RangeBridgeNode(SourceNode):
    """Turns one `sensor_msgs/Range` topic per anchor into measurements."""

    def prepare(self) -> None:
        super().prepare()
        self._settings = BridgeSettings.pick(self.values)
        if not self._settings.topics:
            raise InputError("there is nothing to bridge; set topics to a list of ANCHOR=TOPIC")
        if self._settings.anchors:
            self.publish_anchors(read_anchors(self._settings.anchors))
        for topic, anchor in topic_map(self._settings.topics).items():
            self.listen(Range, topic, functools.partial(self._on_range, anchor), SENSOR)

    def _on_range(self, anchor: str, message: Any) -> None:
        seconds, found = time_of(message.header.stamp) or self.now(), range_of(message)
        anchors, values = ((anchor,), np.array(found[:1])) if found else ((), np.empty(0))
        stds = np.array(found[1:]) if found and not math.isnan(found[1]) else None
        # That a sensor heard nothing is news. By REP 117, -Inf and NaN do not say so.
        if self._settings.kind == Kind.ECHO.value and (found or message.range == math.inf):
            self.publish_scan(
                Scan(seconds, Kind.ECHO, anchors, values, UNLABELLED, stds=stds, awake=(anchor,))
            )
        elif found:
            self.publish_scan(
                Scan(seconds, Kind.RANGE, anchors, values, self._settings.target, stds=stds)
            )
        else:
            self.troubles["out of the sensor's range"] += 1
