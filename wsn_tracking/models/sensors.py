"""Sensor models: what an anchor reads from a tag, for kinds of reading that are no path lengths.

This interface is internal. docs/architecture.md has an example.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import Enum

from ..core.arrays import Floats

SENSORS: dict[Enum, SensorModel] = {}


class SensorModel(ABC):
    """A scan of this `kind` holds such readings. `usual_std` is a first guess at their noise."""

    kind: Enum
    usual_std: float

    @abstractmethod
    def expected(self, offsets: Floats) -> tuple[Floats, Floats]:
        """The readings (n,) of tags at `offsets` (n, 3) from their anchors, and the gradients."""

    def residuals(self, readings: Floats, expected: Floats) -> Floats:
        """Measured less modelled. An angle has to be wrapped here."""
        return readings - expected


def add_sensor(model: SensorModel) -> None:
    """From now on, `adaptive` takes scans of the model's kind."""
    SENSORS[model.kind] = model
