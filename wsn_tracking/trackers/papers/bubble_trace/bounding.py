"""Where a scan allows the target to be: sections IV and V-B."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Indices, Mask
from ....core.scan import Scan
from ....estimation.multilateration import find_fixes
from ....models.hearing import Hearing
from ....models.paths import Paths
from ....models.sensing import distances
from .patch import Patch

_MOST_CELLS = 400_000
HALF_DIAGONAL = math.sqrt(0.5) + 1e-9
_BAND_SIGMAS = 4.0
_RIVAL_COST = 3.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """A scan, and its usable differences if it has any."""

    scan: Scan
    paths: Paths | None


@dataclass(frozen=True, eq=False)
class Bounder:
    """Tests lattice cells. A cell passes if any point of its square could."""

    hearing: Hearing
    spacing: float
    noise_std: float  # of one path length
    area: Floats  # [[x_min, y_min], [x_max, y_max]]

    def feasible(self, evidence: Evidence, reachable: Patch | None) -> Indices | None:
        """The reachable cells that fit. None if they are too many to list, which says nothing."""
        low, high = self.area
        if reachable is None:
            for anchor in self.hearing.network.xy[
                self.hearing.network.rows(evidence.scan.heard_by())
            ]:
                low = np.maximum(low, anchor - self.hearing.possible)
                high = np.minimum(high, anchor + self.hearing.possible)
        first, last = (
            np.floor(low / self.spacing).astype(int),
            np.ceil(high / self.spacing).astype(int),
        )
        size = (
            np.prod(np.maximum(last - first, 0.0)) if reachable is None else reachable.values.size
        )
        if size > _MOST_CELLS:
            return None
        cells = (reachable or Patch.box(first, last)).cells
        cells = cells[((cells >= first) & (cells <= last)).all(axis=1)]
        if len(cells) and evidence.paths is not None:
            cells = cells[self._on_hyperbolas(cells * self.spacing, evidence.paths)]
        if len(cells):
            slack = HALF_DIAGONAL * self.spacing
            cells = cells[self.hearing.allows(cells * self.spacing, evidence.scan, slack)]
        return cells

    def _on_hyperbolas(self, points: Floats, paths: Paths) -> Mask:
        assert paths.groups is not None
        anchors = self.hearing.network.positions[paths.rows]
        firsts = (paths.groups[:, None] == paths.groups).argmax(axis=1)
        band = _BAND_SIGMAS * math.sqrt(2) * self.noise_std
        fits = np.ones(len(points), bool)
        for one, first in enumerate(firsts.tolist()):
            if one != first:
                pair = distances(points, anchors[[one, first]], self.hearing.height)
                residual = pair[:, 0] - pair[:, 1] - (paths.lengths[one] - paths.lengths[first])
                # Bounds the slope of the difference within the cell (Dunkl and Williams).
                apart, reach = math.dist(anchors[one], anchors[first]), HALF_DIAGONAL * self.spacing
                slope = np.minimum(2 * apart / np.maximum(pair.sum(axis=1) - 2 * reach, 1e-9), 2.0)
                fits &= np.abs(residual) <= band + slope * reach
        return fits

    def fix(self, evidence: Evidence, cells: Indices) -> tuple[Floats, Floats] | None:
        """The position (2,) in m and its covariance, if just one solution is in `cells` (eq. 2)."""
        paths = evidence.paths
        if paths is None or paths.constraints < 2:
            return None
        anchors = self.hearing.network.positions[paths.rows]
        noise_std = max(self.noise_std, 0.01 * self.spacing)
        fixes = find_fixes(anchors, paths.lengths, paths.groups, self.hearing.height, noise_std)
        points = cells * self.spacing
        fixes = [
            f for f in fixes if np.linalg.norm(points - f.position, axis=1).min() <= self.spacing
        ]
        if not fixes or (len(fixes) > 1 and fixes[1].cost < fixes[0].cost + _RIVAL_COST):
            return None
        return fixes[0].position, fixes[0].cofactors * noise_std**2
