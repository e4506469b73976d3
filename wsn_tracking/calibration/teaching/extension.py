"""What a further drive keeps of an earlier calibration."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.calibration import Calibration
from ...core.error_maps import ErrorMaps, Tallies
from ...core.network import Network
from ...models.error_field import ErrorField
from ...site.taught import REGION, SAME_PLACE
from ..site_fit import listed

_KNOWN = 0.3  # of a place, for its map to be contradicted
_FAR, _FAR_SHARE = 3.0, 0.4  # standard deviations; and the share of a square's readings beyond them
_LEAST_WEIGHT = 2.0  # of those readings
_MOVED_SHARE, _FEWEST_SQUARES = 0.5, 3  # contradicted, from which all of an anchor's map goes


def merged_biases(earlier: Calibration, new: Calibration) -> Calibration:
    """Error maps are what the earlier biases left, so those stay. With none, both count alike."""
    if earlier.maps:
        return replace(earlier, biases=new.biases | earlier.biases, maps=None)
    biases = earlier.biases | new.biases
    for name in earlier.biases.keys() & new.biases.keys():
        biases[name] = (earlier.biases[name] + new.biases[name]) / 2
    names = ("noise_std", "scale", "lag", "power", "exponent")
    means = {name: (getattr(earlier, name) + getattr(new, name)) / 2 for name in names}
    return Calibration(new.kind, biases=biases, **means)


def with_anchors(network: Network, old: ErrorMaps | None) -> Network:
    """`network` and then the other anchors of the maps. One that was only corrected stays put."""
    if old is None:
        return network
    ids, positions = list(network.ids), list(network.positions)
    for name, position in zip(old.anchors.ids, old.anchors.positions, strict=True):
        if (row := network.row_of.get(name)) is None:
            ids.append(name)
            positions.append(position)
        elif np.linalg.norm(position - positions[row]) <= SAME_PLACE * old.reach:
            positions[row] = position
    return Network(ids, positions)


def still_valid(old: ErrorMaps, anchors: Network, new: Tallies) -> tuple[list[Tallies], list[str]]:
    """The old tallies by the rows of `anchors`, less the outdated ones, and notes on those."""
    rows, field, side = anchors.rows(old.anchors.ids), ErrorField(old), REGION * old.reach
    kept, whole, partly = np.ones(len(old.tallies.rows), bool), [], []
    for own, row in enumerate(rows.tolist()):
        is_own, now = old.tallies.rows == own, new.take(new.rows == row)
        x, y = (now.places + old.origin).T.copy()
        means, variances, known, _ = (one[0] for one in field.expected(np.array([own]), x, y))
        squares, into = np.unique(np.floor(now.places / side) @ (1, 1j), return_inverse=True)
        weights = now.weights * (known > _KNOWN)
        seen = np.bincount(into, weights)
        far = np.bincount(into, weights * ((now.means - means) ** 2 > _FAR**2 * variances))
        is_stale = (far > _FAR_SHARE * seen) & (seen > _LEAST_WEIGHT)
        has_moved = is_stale.sum() > max(
            _MOVED_SHARE * (seen > _LEAST_WEIGHT).sum(), _FEWEST_SQUARES
        )
        if has_moved or (anchors.positions[row] != old.anchors.positions[own]).any():
            kept[is_own] = False
            whole.append(anchors.ids[row])
        elif is_stale.any():
            places = np.floor(old.tallies.places[is_own] / side) @ (1, 1j)
            kept[is_own] = ~np.isin(places, squares[is_stale])
            partly.append(anchors.ids[row])
    notes = [f"{listed(whole)} moved or changed, so only this drive teaches it"] * bool(whole)
    notes += [f"in some places this drive replaces what was taught of {listed(partly)}"] * bool(
        partly
    )
    return [old.tallies._replace(rows=rows[old.tallies.rows]).take(kept)], notes
