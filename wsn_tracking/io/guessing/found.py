"""One way to take a table's columns for readings, and how well it fits the anchors."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.network import Network
from ..clocks.series import Rows
from ..fit import Rounds, fits, locate
from ..tables.headings import PER_METRE
from .sample import Sample

_UNITS = {"m": 1.0, "cm": 100.0, "mm": 1e3}
_SIZES = (0.03, 15.0)  # a usual range, in diagonals of the site
_RESOLUTION = 0.003  # of the diagonal; fits that differ by less are as good
CLEARLY = 2.0  # times


@dataclass
class Found:
    """`entries` are for `--column`. They name the `columns` of values, and the `keys` of ids.

    Ranges that were tested have an `error`, with the tag's `points` at some `rows` of the sample.
    `change` is their usual one from scan to scan. All are in metres.
    """

    entries: list[str]
    columns: list[int]
    keys: list[int]
    error: float = math.inf
    points: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    rows: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    change: float = 0.0
    doubts: list[str] = field(default_factory=list)

    def is_as_good_as(self, other: Found, network: Network, times: float = CLEARLY) -> bool:
        """Whether the `other` is not that many `times` better."""
        floor = _RESOLUTION * network.span
        return self.error + floor < times * (other.error + floor)


def fitting_unit(sample: Sample, index: int, rounds: Rounds) -> tuple[str, float] | None:
    """The unit in which the ranges fit, and its counts per metre. A heading's own stands."""
    network, table = sample.network, sample.table
    assert network is not None
    own = table.units[index]
    units = {own: PER_METRE[own]} if own in PER_METRE else {} if own else _UNITS
    size = np.nanmedian(rounds.ranges) / network.span if len(rounds.ranges) else 0.0
    for unit, per_metre in units.items():
        if _SIZES[0] < size / per_metre < _SIZES[1] and fits(rounds.per(per_metre), network):
            return unit, per_metre
    return None


def tested(found: Found, sample: Sample, rounds: Rounds, per_metre: float) -> Found:
    """With all that the `rounds` show."""
    assert sample.network is not None
    found.error, found.points = locate(rounds.per(per_metre), sample.network)
    values = sample.numbers[found.columns[0]]
    rows = Rows(values, sample.table.codes(found.keys), values)[np.isfinite(values)]
    found.change = float(np.median(np.abs(rows.pauses))) / per_metre if len(rows.pauses) else 0.0
    found.rows = rounds.rows
    return found
