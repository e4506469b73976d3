"""The parameters of the `web` node."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.settings import Settings, parameter
from ..server.access import USUAL_ADDRESS
from .visualiser_settings import GROUPS as _AS_THE_VISUALISER


@dataclass(frozen=True)
class WebSettings(Settings):
    """What `web` has besides the parameters of `visualiser`. It shows the first of `trackers`."""

    http: str = parameter(USUAL_ADDRESS, "[HOST:]PORT. Any address but the loopback needs a token.")
    zones: str = parameter("", "The tracker's zones file.")
    tags_file: str = parameter("", "The tracker's tags file.")


GROUPS = (*_AS_THE_VISUALISER, WebSettings)
