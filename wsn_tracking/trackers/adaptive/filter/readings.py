"""A scan as a plain list of path lengths, which at this size is quicker than arrays."""

from __future__ import annotations

from collections.abc import Container
from typing import NamedTuple

from ....core.arrays import Floats, Indices
from ....core.network import Network
from ....core.scan import Kind, Scan
from ....kernels.scans import ranges_of
from ....models.paths import paths_of
from ....models.sensors import SensorModel
from ....site.sources import Sources

NO_GROUP = -1
_RANGE = Kind.RANGE  # looking it up in the Enum is slow

# The anchor's row, the length in metres, the number of its source, and its group. The readings of
# one group are adjacent and share an unknown origin; ranges have NO_GROUP.
Reading = tuple[int, float, int, int]


class Observations(NamedTuple):
    """A scan of a kind that has a sensor model. They add to a track that path lengths began."""

    sensor: SensorModel
    source: int
    rows: Indices
    values: Floats

    def at(self, position: Floats, anchors: Floats) -> tuple[Floats, Floats]:
        """The residuals (n,) and gradients (n, 3), for a tag at `position` (3,) or (n, 3)."""
        expected, gradients = self.sensor.expected(position - anchors[self.rows])
        return self.sensor.residuals(self.values, expected), gradients


Timed = tuple[float, list[Reading]]
AnyTimed = tuple[float, list[Reading] | Observations]


def readings_of(
    scan: Scan, network: Network, signal_speed: float, sources: Sources
) -> list[Reading]:
    """The path lengths that say something of a position."""
    if not scan.anchors:
        return []
    row_of, kind = network.row_of, scan.kind
    source = sources.number(kind, scan.modality) if scan.stds is None else 0
    if scan.stds is None and kind is _RANGE:
        return ranges_of(scan, row_of, source, NO_GROUP)
    if scan.stds is None and len(scan.references) == 1 and scan.anchors != scan.references:
        anchor, reference = row_of[scan.anchors[0]], row_of[scan.references[0]]
        return [(anchor, scan.values.item(), source, 0), (reference, 0.0, source, 0)]
    paths = paths_of(scan, network, signal_speed)
    count = len(paths.rows)
    groups = [NO_GROUP] * count if paths.groups is None else paths.groups.tolist()
    numbers = [source] * count
    if paths.stds is not None:
        numbers = [sources.number(kind, scan.modality, std) for std in paths.stds.tolist()]
    readings = zip(paths.rows.tolist(), paths.lengths.tolist(), numbers, groups, strict=True)
    return sorted(without(list(readings), ()), key=lambda reading: reading[3])


def are_ranges(readings: list[Reading]) -> bool:
    """Whether a scan's readings are true distances."""
    return readings[0][3] == NO_GROUP


def own_readings(readings: list[Reading]) -> list[Reading]:
    """A scan's readings without the reference of differences, which is heard again and again."""
    return readings if readings[0][3] == NO_GROUP else readings[:-1]


def without(readings: list[Reading], rows: Container[int]) -> list[Reading]:
    """A scan without these anchors, nor the lengths that are then alone in their group."""
    kept = [reading for reading in readings if reading[0] not in rows]
    groups = [reading[3] for reading in kept]
    return [one for one in kept if one[3] == NO_GROUP or groups.count(one[3]) > 1]
