"""What else a survey's ranges could mean: an offset, unequal heights, or a mirrored anchor."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from ..core.arrays import Floats
from ..estimation.descent import descend, soft_l1
from .layout_fit import OUTLIER_SIGMAS, RIVAL_COST, Distances, aligned
from .layout_search import PATIENCE, flips, scaled_start

_USUAL_OFFSET = 0.3  # metres, of antenna delays that were set from a data sheet
FRAGILE = 0.3  # metres by which one pair may be wrong, through a reflection or its antennas
_HEIGHT_STARTS = 4
_MOST_PAIRS = 4  # that are tried for the one which holds a point to its side


def _with_offset(distances: Distances, start: Floats, offset: float) -> tuple[Distances, Floats]:
    """The nearest layout that fits with a free offset, and the distances less that offset."""
    by_offset = csr_array(1 / distances.stds[:, None])

    def residuals(unknowns: Floats) -> Floats:
        return distances.residuals(unknowns[:-1]) + unknowns[-1] / distances.stds

    def jacobian(unknowns: Floats) -> csr_array:
        return hstack([distances.jacobian(unknowns[:-1]), by_offset], "csr")

    found = distances.descend(residuals, jacobian, np.append(start, offset))
    return distances.less(float(found[-1])), found[:-1].reshape(-1, 2)


def _offset_effect(distances: Distances, layout: Floats) -> tuple[Floats, float, float]:
    """The layout's change per metre of offset, and the offset that is left with its variance."""
    residuals = distances.residuals(layout)
    kept = np.abs(residuals) < 2 * OUTLIER_SIGMAS
    J, column = distances.jacobian(layout).toarray()[kept], 1 / distances.stds[kept]
    change = np.linalg.lstsq(J, column, rcond=1e-6)[0]
    shown = column - J @ change
    variance = 1 / (float(shown @ shown) + _USUAL_OFFSET**-2)
    return change.reshape(-1, 2), -variance * float(shown @ residuals[kept]), float(variance)


def common_offset(distances: Distances, layout: Floats) -> float:
    """What all ranges read too long, or 0 unless that explains them clearly better."""
    if distances.spare < 1:
        return 0.0
    # Radios with no antenna delay set read longer than the room is.
    guesses = distances.lengths.min() * np.array([0.5, 0.9, 0.98])
    starts = [(layout, 0.0), *((scaled_start(distances.less(one)), one) for one in guesses)]
    fits = [_with_offset(distances, *start) for start in starts]
    costs = [(one.cost(found), one) for one, found in fits if one.lengths.min() > 0]
    least = min((cost for cost, _ in costs), default=math.inf)
    scatter = max(least / max(distances.spare - 1, 1), 1.0)
    if distances.cost(layout) - least < 3**2 * min(scatter, OUTLIER_SIGMAS):
        return 0.0
    offsets = [one.offset for cost, one in costs if cost < least + RIVAL_COST]
    return min(offsets, key=abs) - distances.offset


def offset_rivals(distances: Distances, layout: Floats) -> list[Floats]:
    """The layout under an offset that is one RMS error from the one taken."""
    change, left, variance = _offset_effect(distances, layout)
    if distances.spare == 1 and distances.offset:  # one wrong pair would have looked the same
        variance += min(abs(distances.offset) / 2, _USUAL_OFFSET) ** 2
    return [layout + change * math.sqrt(left**2 + variance)]


def height_effect(distances: Distances, layout: Floats) -> float:
    """The furthest that a point moves in the plane if one of them is a metre higher."""
    raised = [
        replace(distances, heights=distances.heights + one).residuals(layout)
        for one in np.eye(len(layout))
    ]
    changes = np.transpose(raised) - distances.residuals(layout)[:, None]
    moves = np.linalg.lstsq(distances.jacobian(layout).toarray(), changes, rcond=1e-6)[0]
    return float(np.linalg.norm(moves.reshape(len(layout), 2, -1), axis=1).max())


def uneven_rivals(distances: Distances, layout: Floats, rng: np.random.Generator) -> list[Floats]:
    """Plans of a layout in space, if that fits the ranges as they came and the flat one not."""
    as_read, count = distances.less(-distances.offset), len(layout)
    flat_cost, spare = distances.cost(layout), distances.spare - bool(distances.offset)
    if count < 4 or (not distances.offset and flat_cost < 2 * spare + RIVAL_COST):
        return []

    def residuals(x: Floats) -> Floats:
        return replace(as_read, heights=x[2::3]).residuals(x.reshape(-1, 3)[:, :2])

    def jacobian(x: Floats) -> csr_array:
        return replace(as_read, heights=x[2::3]).jacobian(x.reshape(-1, 3)[:, :2], axes=3)

    heights = rng.normal(0, distances.lengths.mean() / 10, (_HEIGHT_STARTS, count))
    starts = (np.column_stack([layout, one]).ravel() for one in heights)
    fits = [descend(residuals, jacobian, start, soft_l1, 1.0) for start in starts]
    points = min(fits, key=lambda x: soft_l1(residuals(x) ** 2)[0]).reshape(-1, 3)
    cost = replace(as_read, heights=points[:, 2]).cost(points[:, :2])
    if cost > max(
        flat_cost / 3, min(flat_cost, 2 * max(distances.spare - count + 3, 0) + RIVAL_COST)
    ):
        return []
    return [aligned(plan, layout) for plan in _tilted_plans(points)]


def _tilted_plans(points: Floats) -> list[Floats]:
    """Ranges do not show which way is up. Heights this uneven tilt the best plane by chance."""
    directions, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    x, y, z = (directions * sizes).T
    along, across = np.arctan2(sizes[2] / math.sqrt(len(points) - 3), sizes[:2])
    return [
        np.column_stack([x * math.cos(along) + z * math.sin(along), y]),
        np.column_stack([x, y * math.cos(across) + z * math.sin(across)]),
    ]


def fragile_sides(
    distances: Distances, layout: Floats, far: float
) -> list[tuple[list[int], tuple[int, int], Floats]]:
    """Points that would be mirrored if one pair were a little wrong; the pair; that layout."""
    found, cost, misses = [], distances.cost(layout), 0
    for flip in flips(distances, layout):
        moved = np.flatnonzero(np.linalg.norm(flip - layout, axis=1) > far)
        changes = np.abs(distances.residuals(flip) - distances.residuals(layout)) * distances.stds
        if not len(moved) or changes.max() > 4 * FRAGILE + far:
            continue
        if (misses := misses + 1) > PATIENCE:
            break
        touched = np.flatnonzero(np.isin(distances.pairs, moved).any(axis=1))
        for index in touched[np.argsort(-changes[touched])][:_MOST_PAIRS].tolist():
            stds = distances.stds.copy()
            stds[index] = math.inf
            others = replace(distances, stds=stds)
            rival = others.fitted(flip)
            # A pair that is wrong on either side tells them apart only by the difference.
            theirs, ours = (
                abs(distances.residuals(f)[index]) for f in (rival, others.fitted(layout))
            )
            error = (theirs - ours) * distances.stds[index]
            gaps = np.linalg.norm(aligned(rival, layout) - layout, axis=1)
            fits = others.cost(rival) < cost + RIVAL_COST
            if fits and error < FRAGILE + 2 * distances.stds[index] and gaps.max() > far:
                first, second = distances.pairs[index].tolist()
                found.append((moved.tolist(), (first, second), rival))
                misses = 0
                break
    return found
