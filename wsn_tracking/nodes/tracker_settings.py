"""The parameters of the tracker nodes, apart from those of the algorithms inside them."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.errors import InputError
from ..core.settings import TINY, Settings, parameter, require_length
from .base_settings import LARGEST_SEED


@dataclass(frozen=True)
class TrackerNodeSettings(Settings):
    """What every tracker node has."""

    seed: int = parameter(0, "Seed of the tracker's random numbers.", low=0, high=LARGEST_SEED)
    anchors: str = parameter("", "An anchors file to use until the `anchors` topic speaks.")
    calibration: str = parameter("", "A file from `wsn-tracking calibrate`.")
    map: str = parameter("", "Nav2's `map.yaml`, for `adaptive`; by default the `map` topic.")
    state: str = parameter("", "For `adaptive`: a file that keeps what it learns of the site.")
    tags_file: str = parameter("", "A table of each tag's height, and of the body that carries it.")
    zones: str = parameter("", "A GeoJSON file of zones, whose events go out on `~/zones`.")
    tags: tuple[str, ...] = parameter((), "Follow only these targets; by default all.")
    share: tuple[float, ...] = parameter(
        (0, 1), "[k, n]: follow the k-th of n shares of the targets, from 0.", low=0
    )
    reliable: bool = parameter(
        True, "Subscribe to the scans reliably; false also hears best-effort publishers."
    )
    smooth: bool = parameter(False, "Also publish smoothed paths, a long window late.")
    coast_after: float = parameter(
        1.0, "Silence after which predictions are published.", "s", low=TINY
    )
    path_length: int = parameter(500, "Most poses in a path.", low=2, high=100_000)
    max_target_topics: int = parameter(100, "Most targets with topics of their own.", low=0)
    publish_tf: bool = parameter(True, "Broadcast a frame for each of those targets.")

    def check(self) -> None:
        require_length("share", self.share, 2)
        if not (self.share[0] < self.share[1] and all(part.is_integer() for part in self.share)):
            raise InputError("share must be whole numbers [k, n] with k below n")


GROUPS = (TrackerNodeSettings,)
