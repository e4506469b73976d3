"""The parameters of `node_sequence`."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ....core.errors import InputError
from ....core.settings import TINY, parameter
from ....core.site import SiteSettings


@dataclass(frozen=True)
class NodeSequenceSettings(SiteSettings):
    """The defaults are the paper's."""

    method: str = parameter(
        "path_matching",
        "`direct_mle` is the paper's baseline.",
        choices=("path_matching", "direct_mle"),
    )
    cell: float | None = parameter(
        None, "Raster of the faces; `auto` is a 32nd of the anchors' spacing.", "m", low=TINY
    )
    starting_faces: int = parameter(5, "How many faces the first column holds.", low=1)
    time_window: float = parameter(
        2.9, "Smoothing of sequence distances; 0 is none.", "s", low=0, high=600
    )
    space_window: float = parameter(9.9, "Smoothing of positions; 0 is none.", "s", low=0, high=600)
    window_length: int = parameter(600, "Steps after which the path is decided.", low=2)
    window_height: int = parameter(600, "Most candidate faces in a step.", low=1)
    modality_weights: tuple[str, ...] = parameter((), "Entries like `radio=0.5`; others weigh 1.")

    def check(self) -> None:
        super().check()
        self.weights()

    def weights(self) -> dict[str, float]:
        """The weight of each listed modality."""
        found = {}
        for entry in self.modality_weights:
            name, _, number = entry.rpartition("=")
            try:
                found[name] = float(number)
            except ValueError:
                found[name] = math.nan
            if not name or not 0 < found[name] < math.inf:
                raise InputError(f"modality_weights needs entries like radio=0.5, not {entry!r}")
        return found
