"""A site's measured errors, and how to take them out of readings."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .errors import InputError
from .network import Network
from .scan import Kind, Scan

USUAL_POWER = -40.0
USUAL_EXPONENT = 2.0


@dataclass(frozen=True)
class Calibration:
    """reading = scale * ideal + bias of the anchor, stamped `lag` seconds late.

    For `rssi` the biases are the receivers' gains, and `power` (dBm at 1 m) and `exponent` are
    the path-loss model.
    """

    kind: Kind
    noise_std: float
    biases: dict[str, float] = field(default_factory=dict)
    scale: float = 1.0
    lag: float = 0.0
    power: float = USUAL_POWER
    exponent: float = USUAL_EXPONENT

    def check_against(self, network: Network) -> None:
        """Raise InputError if it is that of other anchors."""
        if self.biases and not self.biases.keys() & network.row_of.keys():
            ours, theirs = (
                ", ".join(map(repr, list(ids)[:4])) for ids in (self.biases, network.ids)
            )
            raise InputError(
                f"the calibration's anchors ({ours}) are not among {theirs}; calibrate this site, "
                "or make the ids agree"
            )

    def apply(self, scan: Scan) -> Scan:
        """`scan` as ideal anchors would have reported it."""
        if scan.kind is not self.kind:
            return scan
        values = scan.values - np.array([self.biases.get(name, 0.0) for name in scan.anchors])
        if scan.references:
            values += np.array([self.biases.get(name, 0.0) for name in scan.references])
        return replace(scan, time=scan.time - self.lag, values=values / self.scale)
