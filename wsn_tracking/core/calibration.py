"""A site's measured errors, and how to take them out of readings."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .error_maps import ErrorMaps
from .errors import InputError
from .network import Network
from .scan import Kind, Scan

USUAL_POWER = -40.0
USUAL_EXPONENT = 2.0


@dataclass(frozen=True)
class Calibration:
    """reading = scale * ideal + bias of the anchor, stamped `lag` seconds late.

    For `rssi` the biases are the receivers' gains, and `power` (dBm at 1 m) and `exponent` are
    the path-loss model. `maps` stand in for biases and scale, if the errors go with the place.
    """

    kind: Kind
    noise_std: float
    biases: dict[str, float] = field(default_factory=dict)
    scale: float = 1.0
    lag: float = 0.0
    power: float = USUAL_POWER
    exponent: float = USUAL_EXPONENT
    maps: ErrorMaps | None = None

    def check_against(self, network: Network) -> None:
        """Raise InputError if it is that of other anchors."""
        own = self.maps.anchors.ids if self.maps else tuple(self.biases)
        if own and not network.row_of.keys() & own:
            ours, theirs = (", ".join(map(repr, ids[:4])) for ids in (own, network.ids))
            raise InputError(
                f"the calibration's anchors ({ours}) are not among {theirs}; calibrate this site, "
                "or make the ids agree"
            )

    def without_biases(self) -> Calibration:
        """For a tracker that uses the maps, which hold the biases and the scale already."""
        return replace(self, biases={}, scale=1.0)

    def apply(self, scan: Scan) -> Scan:
        """`scan` as ideal anchors would have reported it."""
        if scan.kind is not self.kind or not (self.biases or self.lag or self.scale != 1):
            return scan
        values = scan.values - np.array([self.biases.get(name, 0.0) for name in scan.anchors])
        if scan.references:
            values += np.array([self.biases.get(name, 0.0) for name in scan.references])
        return replace(scan, time=scan.time - self.lag, values=values / self.scale)
