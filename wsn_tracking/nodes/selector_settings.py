"""The parameters of the `selector` node."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.settings import Settings, parameter
from ..selection.settings import SelectorSettings
from ..trackers import DEFAULT_TRACKER
from .base_settings import LARGEST_SEED


@dataclass(frozen=True)
class SelectorNodeSettings(Settings):
    """What `selector` has besides the selection's own parameters."""

    tracker: str = parameter(DEFAULT_TRACKER, "The tracker node whose estimates it follows.")
    seed: int = parameter(0, "Seed of the search order.", low=0, high=LARGEST_SEED)
    map: str = parameter("", "Nav2's `map.yaml`; by default the `map` topic.")


GROUPS = (SelectorNodeSettings, SelectorSettings)
