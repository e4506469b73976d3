"""A scan as a plain list of path lengths, which at this size is quicker than arrays."""

from __future__ import annotations

import math
from collections.abc import Container

from ....core.network import Network
from ....core.scan import Kind, Scan
from ....models.paths import paths_of

NO_GROUP = -1

# The anchor's row, the length in metres, its standard deviation or NaN, and its group. The
# readings of one group are adjacent and share an unknown origin; ranges have NO_GROUP.
Reading = tuple[int, float, float, int]


def readings_of(scan: Scan, network: Network, signal_speed: float, std: float) -> list[Reading]:
    """The path lengths that say something of a position. `std` is for those that have none."""
    row_of = network.row_of
    if scan.stds is None and scan.kind is Kind.RANGE:
        pairs = zip(scan.anchors, scan.values.tolist(), strict=True)
        return [(row_of[name], length, std, NO_GROUP) for name, length in pairs]
    if scan.stds is None and len(scan.references) == 1 and scan.anchors != scan.references:
        anchor, reference = row_of[scan.anchors[0]], row_of[scan.references[0]]
        return [(anchor, scan.values.item(), std, 0), (reference, 0.0, std, 0)]
    if not len(scan):
        return []
    paths = paths_of(scan, network, signal_speed)
    count = len(paths.rows)
    groups = [NO_GROUP] * count if paths.groups is None else paths.groups.tolist()
    stds = [std] * count
    if paths.stds is not None:
        stds = [std if math.isnan(own) else own for own in paths.stds.tolist()]
    readings = zip(paths.rows.tolist(), paths.lengths.tolist(), stds, groups, strict=True)
    useful = [one for one in readings if one[3] == NO_GROUP or groups.count(one[3]) > 1]
    return sorted(useful, key=lambda reading: reading[3])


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
