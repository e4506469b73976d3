"""Ranges, arrival times and time differences in one form: path lengths to single anchors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Indices, median_of
from ..core.network import Network
from ..core.scan import Kind, Scan


@dataclass(frozen=True, slots=True, eq=False)
class Paths:
    """Distances to anchors, in metres and with independent errors.

    Lengths with the same number in `groups` share an unknown origin, and None means that they
    are true ranges. Written so, differences against one reference get the right correlation,
    and a bad reference is one outlier and not many. `stds` is NaN where a reading has none.
    """

    rows: Indices
    lengths: Floats
    groups: Indices | None = None
    stds: Floats | None = None

    @property
    def constraints(self) -> int:
        """How many independent things the lengths say about a position."""
        origins = 0 if self.groups is None else len(set(self.groups.tolist()))
        return len(self.rows) - origins


def path_std(kind: Kind, noise_std: float, signal_speed: float) -> float:
    """The noise of one path length, given the noise of a reading."""
    if kind is Kind.TOA:
        return noise_std * signal_speed
    return noise_std / math.sqrt(2) if kind is Kind.TDOA else noise_std


def paths_of(scan: Scan, network: Network, signal_speed: float) -> Paths:
    """The path lengths in a `range`, `toa` or `tdoa_m` scan that has readings."""
    if scan.kind is Kind.RANGE:
        return Paths(network.rows(scan.anchors), scan.values, None, scan.stds)
    stds = None if scan.stds is None else scan.stds * path_std(scan.kind, 1.0, signal_speed)
    if scan.kind is Kind.TOA:
        lengths = (scan.values - median_of(scan.values)) * signal_speed
        return Paths(network.rows(scan.anchors), lengths, np.zeros(len(scan), np.intp), stds)
    return _undo_differences(scan, network, stds)


def _undo_differences(scan: Scan, network: Network, stds: Floats | None) -> Paths:
    names = scan.heard_by()
    if len(set(scan.references)) == 1 and len(names) == len(scan) + 1:
        lengths, groups = np.append(scan.values, 0.0), np.zeros(len(names), np.intp)
        return Paths(
            network.rows(names),
            lengths,
            groups,
            None if stds is None else np.append(stds, stds.min()),
        )
    column = {name: index for index, name in enumerate(names)}
    pairs = np.zeros((len(scan), len(names)))
    groups = np.arange(len(names))
    for reading, (anchor, reference) in enumerate(zip(scan.anchors, scan.references, strict=True)):
        pairs[reading, column[anchor]], pairs[reading, column[reference]] = 1.0, -1.0
        groups[groups == groups[column[anchor]]] = groups[column[reference]]
    lengths = np.linalg.lstsq(pairs, scan.values, rcond=None)[0]
    if stds is not None:
        stds = np.array([stds[involved != 0].min() for involved in pairs.T])
    return Paths(network.rows(names), lengths, groups, stds)


def without_impossible(paths: Paths, network: Network, tolerance: float) -> Paths:
    """Drop lengths that differ from their group's by more than the anchors are apart."""
    if paths.groups is None:
        return paths
    anchors = network.positions[paths.rows]
    apart = np.linalg.norm(anchors[:, None] - anchors, axis=-1)
    clashes = np.abs(paths.lengths[:, None] - paths.lengths) > 1.1 * apart + tolerance
    clashes &= paths.groups[:, None] == paths.groups
    if not clashes.any():
        return paths
    kept = np.ones(len(anchors), bool)
    while clashes.any():
        worst = clashes.sum(axis=0).argmax()
        kept[worst] = clashes[worst] = clashes[:, worst] = False
    stds = None if paths.stds is None else paths.stds[kept]
    return Paths(paths.rows[kept], paths.lengths[kept], paths.groups[kept], stds)
