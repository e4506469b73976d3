"""An explanation of the readings by some faults, and how it mends them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....core.finding import Fault
from ....site.faults import Rows
from ....site.site import SiteErrors
from ..filter.readings import Observations, Reading
from .constants import NEAR_A_UNIT, UNITS

_FACTORS = [factor for unit in UNITS for factor in (unit, 1 / unit)]


def nearest_unit(scale: float) -> float:
    """The factor between two units if `scale` is near one, and else `scale`."""
    return next(
        (factor for factor in _FACTORS if 1 / NEAR_A_UNIT < scale / factor < NEAR_A_UNIT), scale
    )


def is_unit(scale: float) -> bool:
    """Whether `scale` is the factor between two units."""
    return scale in _FACTORS


class Cause(NamedTuple):
    """A fault, and the rows of the anchors that have it."""

    fault: Fault
    rows: Rows = ()

    @property
    def key(self) -> Rows | Fault:
        """This is equal for causes that are mended alike."""
        return self.rows or self.fault


@dataclass(frozen=True, eq=False)
class Repair:
    """Each cause with its size, as in a `Finding`. A bad anchor is left out, and not corrected.

    Where all anchors have their own `offsets`, those are by row, and known to `offset_std`.
    """

    sizes: Mapping[Cause, float] = field(default_factory=dict)
    offsets: Mapping[int, float] = field(default_factory=dict)
    offset_std: float = 0.0

    @classmethod
    def of(cls, known: SiteErrors | None) -> Repair:
        """From the faults as the site keeps them."""
        if known is None:
            return cls()
        return cls({Cause(*cause): size for cause, size in known.faults.items()}, known.offsets)

    @cached_property
    def excluded(self) -> frozenset[int]:
        """The rows of the anchors that are left out."""
        return frozenset(cause.rows[0] for cause in self.sizes if len(cause.rows) == 1)

    @cached_property
    def renamed(self) -> dict[int, int]:
        """For each anchor of a swapped pair, the row of the position where it stands."""
        pairs = [cause.rows for cause in self.sizes if cause.fault is Fault.SWAPPED]
        return {one: other for pair in pairs for one, other in (pair, pair[::-1])}

    @cached_property
    def effect(self) -> frozenset[Rows | Fault]:
        """This is equal for explanations that are mended alike."""
        return frozenset(cause.key for cause in self.sizes)

    @cached_property
    def calibration(self) -> tuple[float, float]:
        """The offset and the scale of the ranges."""
        return self.sizes.get(Cause(Fault.OFFSET), 0.0), self.sizes.get(Cause(Fault.SCALE), 1.0)

    def corrected(self, readings: list[Reading]) -> list[Reading]:
        """A scan with the right anchors, offset and scale."""
        (offset, scale), renamed, own = self.calibration, self.renamed, self.offsets
        return [
            (renamed.get(row, row), (length - offset - own.get(row, 0.0)) / scale, source, group)
            for row, length, source, group in readings
        ]

    def renaming(self, observations: Observations) -> Observations:
        """With the right anchors."""
        rows = [self.renamed.get(row, row) for row in observations.rows.tolist()]
        return observations._replace(rows=np.array(rows))
