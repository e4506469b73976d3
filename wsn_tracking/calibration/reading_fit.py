"""The linear model of readings taken at known positions, fitted robustly."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.sparse import csr_matrix, hstack

from ..core.arrays import Floats, Indices, Mask
from ..core.network import Network
from ..core.scan import Kind, Scan
from ..core.track import Track
from ..estimation.robust import robust_std
from ..models.sensing import lengths_of, path_loss

_NO_REFERENCE = -1
_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Readings:
    """Readings as columns. Arrival times are held as differences, in metres."""

    times: Floats
    targets: Indices
    anchors: Indices
    references: Indices
    values: Floats

    @classmethod
    def of(
        cls, scans: Iterable[Scan], network: Network, targets: list[str], signal_speed: float
    ) -> Readings:
        """The readings of screened scans of one kind."""
        rows = array("d")
        for scan in (scan for scan in scans if scan.target in targets):
            anchors, values = network.rows(scan.anchors), scan.values
            references = (
                network.rows(scan.references)
                if scan.references
                else np.full(len(scan), _NO_REFERENCE)
            )
            if scan.kind is Kind.TOA:
                references, values = (
                    np.roll(anchors, 1),
                    (values - np.roll(values, 1)) * signal_speed,
                )
            target = targets.index(scan.target)
            for row in zip(anchors.tolist(), references.tolist(), values.tolist(), strict=True):
                if row[0] != row[1]:
                    rows.fromlist([scan.time, target, *row])
        times, *indices, values = np.frombuffer(rows).reshape(-1, 5).T
        return cls(
            times, indices[0].astype(int), indices[1].astype(int), indices[2].astype(int), values
        )

    def take(self, rows: Mask | slice) -> Readings:
        """Only some of the readings."""
        return replace(
            self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)}
        )

    def involving(self, *anchors: int) -> Mask:
        """Which readings these anchors took part in."""
        return np.isin(self.anchors, anchors) | np.isin(self.references, anchors)

    def positions(self, truth: Mapping[str, Track], lag: float, height: float) -> Floats:
        """Where each reading's target was `lag` earlier; NaN where that is not known."""
        return positions_on(truth, self.targets, self.times - lag, height)


def positions_on(
    truth: Mapping[str, Track], targets: Indices, times: Floats, height: float
) -> Floats:
    """The positions (n, 3) of targets, by their order in the truth; NaN where it does not tell.

    Between two truth rows at the same position, however far apart in time, the tag stood still.
    """
    found = np.empty((len(times), 3))
    for index, track in enumerate(truth.values()):
        own = times[targets == index]
        before = np.clip(track.latest(own), 0, max(len(track.times) - 2, 0))
        after = np.minimum(before + 1, len(track.times) - 1)
        stood = (track.positions[before, :2] == track.positions[after, :2]).all(axis=1)
        found[targets == index] = np.where(
            stood[:, None], track.interpolate(own, np.inf), track.interpolate(own)
        )
    found[:, 2] = np.where(np.isnan(found[:, 2]), height, found[:, 2])
    return found


@dataclass(frozen=True, eq=False)
class Fit:
    """value = slope * shape of the distance + the anchor's bias - the reference's."""

    slope: float
    biases: Floats
    residuals: Floats

    @property
    def roughness(self) -> float:
        """The mean size of the residuals, without the worst twentieth."""
        sizes = np.sort(np.abs(self.residuals))
        return float(sizes[: len(sizes) - len(sizes) // 20].mean())


def shape(readings: Readings, positions: Floats, anchors: Floats, kind: Kind) -> Floats:
    """What each reading is proportional to."""
    distance = lengths_of(positions - anchors[readings.anchors])
    if kind is Kind.RSSI:
        return -path_loss(distance)
    other = lengths_of(positions - anchors[readings.references])
    return distance - np.where(readings.references == _NO_REFERENCE, 0.0, other)


def fit(readings: Readings, positions: Floats, anchors: Floats, kind: Kind) -> Fit:
    """Reweighted least squares. Where the tag hardly moved, the slope stays at its usual value."""
    count, rows = len(readings.values), np.arange(len(readings.values))
    usual, looseness = (2.0, 1.0) if kind is Kind.RSSI else (1.0, 0.02)
    shapes, signs = (
        shape(readings, positions, anchors, kind),
        (readings.references != _NO_REFERENCE) * -1.0,
    )
    size = (count, len(anchors))
    biases = csr_matrix((np.ones(count), (rows, readings.anchors)), size)
    biases += csr_matrix((signs, (rows, np.maximum(readings.references, 0))), size)
    design = hstack([csr_matrix(shapes[:, None]), biases]).tocsr()
    left = readings.values - usual * shapes
    residuals = left - np.median(left)
    for _ in range(_ROUNDS):
        width = 2.5 * robust_std(residuals) + 1e-9
        weighted = design.T.multiply(1 / (1 + (residuals / width) ** 2)).tocsr()
        stiffness = np.diag([(width / looseness) ** 2, *[1e-6] * len(anchors)])
        solution = np.linalg.solve((weighted @ design).toarray() + stiffness, weighted @ left)
        residuals = left - design @ solution
    return Fit(usual + float(solution[0]), solution[1:], residuals)
