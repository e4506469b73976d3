"""The selector's parameters."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.errors import InputError
from ..core.settings import TINY, parameter
from ..core.site import SiteSettings


@dataclass(frozen=True)
class SelectorSettings(SiteSettings):
    """How anchors are chosen, and what using them costs."""

    strategy: str = parameter("greedy", "How to choose.", choices=("greedy", "nearest", "random"))
    max_sensors: int = parameter(10, "Most anchors per tracked target and step.", low=1)
    min_sensors: int = parameter(
        3, "Fewest anchors per target and step, if so many are in view.", low=1
    )
    targets: int = parameter(1, "The search goes on until this many targets are found.", low=1)
    threshold: float = parameter(
        0.15, "Greedy selection stops once the bound on x and on y is below this.", "m", low=0
    )
    manoeuvre: float = parameter(
        5.0,
        "Standard deviation of the acceleration that no tracker can foresee.",
        "m/s^2",
        low=TINY,
    )
    lease: float = parameter(
        3.0, "Periods after which, with no new cluster, all anchors wake.", low=TINY
    )
    send_energy: float = parameter(400e-9, "Cost of sending a byte.", "J", low=0)
    compute_energy: float = parameter(40e-9, "Cost of computing on a byte.", "J", low=0)
    wake_bytes: int = parameter(8, "Size of the call that wakes an anchor.", "bytes", low=0)
    reading_bytes: int = parameter(16, "Size of a reading.", "bytes", low=0)

    def check(self) -> None:
        super().check()
        if self.min_sensors > self.max_sensors and self.min_sensors != SelectorSettings.min_sensors:
            raise InputError("min_sensors must not be above max_sensors")
