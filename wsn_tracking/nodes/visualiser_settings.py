"""The parameters of the `visualiser` node."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.settings import Settings, parameter
from .base_settings import WatcherSettings


@dataclass(frozen=True)
class VisualiserSettings(Settings):
    """The parameters of `visualiser`."""

    anchors: str = parameter("", "An anchors file to use until the `anchors` topic speaks.")
    map: str = parameter("", "Nav2's `map.yaml`; by default the `map` topic.")
    pose_topic: str = parameter("", "The first tracker's pose with a heading, if not `NAME/pose`.")


GROUPS = (WatcherSettings, VisualiserSettings)
