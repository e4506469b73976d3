"""Anchor positions from the ranges between anchors."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..core.arrays import Floats
from ..core.errors import InputError, unknown_name
from ..core.network import Network
from ..estimation.robust import robust_std
from . import survey_ambiguities as ambiguities
from .layout_fit import OUTLIER_SIGMAS, RIVAL_COST, Distances, aligned
from .layout_search import layouts_of

_MOST_ANCHORS = 200
_USUAL_NOISE_STD = 0.05
_LEAST_PAIR_STD = 0.005
_NOTABLE = 0.1  # metres
_LOOSE_SIGMAS = 15.0
_LOCAL = 3.0  # usual ranges
_STIFF_ANCHORS = (
    10  # a longer chain of them bends by the square of its length, which `stds` then say
)


@dataclass(frozen=True)
class Survey:
    """The anchors, each one's RMS error, the three that set the frame, and what was left out.

    `offset` is what all ranges read too long.
    """

    network: Network
    stds: Floats
    frame: tuple[str, ...]
    outliers: int
    doubtful_pairs: list[tuple[str, str]]
    offset: float
    warnings: list[str]


def survey(
    ranges: Sequence[tuple[str, str, float]],
    heights: Mapping[str, float],
    rng: np.random.Generator,
    frame: Sequence[str] = (),
    clockwise: bool = False,
) -> Survey:
    """The frame's first anchor is the origin, its second lies on +x, and its third has y > 0.

    With `clockwise`, the third has y < 0. By default they are the first two anchors in `ranges`
    and the next one that is clearly off their line. Raises InputError if anchors are loose.
    """
    names = list(dict.fromkeys(name for first, second, _ in ranges for name in (first, second)))
    if not 3 <= len(names) <= _MOST_ANCHORS:
        raise InputError(f"a survey takes 3 to {_MOST_ANCHORS} anchors, and this has {len(names)}")
    if heights and (unknown := [name for name in names if name not in heights]):
        raise InputError(f"no height is given for {', '.join(unknown)}; give all heights or none")
    distances, outliers = _pool(ranges, names, np.array([heights.get(name, 0.0) for name in names]))
    count, parts = connected_components(distances.graph())
    if count > 1:
        raise _loose(names, np.flatnonzero(parts != np.bincount(parts).argmax()).tolist())
    layouts = layouts_of(distances, rng)
    uneven: list[Floats] = []
    if offset := ambiguities.common_offset(distances, layouts[0]):
        shortened = layouts_of(distances.less(offset), rng)
        uneven = (
            [] if heights else ambiguities.uneven_rivals(distances.less(offset), shortened[0], rng)
        )
        if not uneven:
            distances, layouts = distances.less(offset), shortened
    elif not heights:
        uneven = ambiguities.uneven_rivals(distances, layouts[0], rng)
    # Repeats share their antenna delays, so pairs often disagree by more than the repeats suggest.
    if (spare := distances.spare - bool(distances.offset)) > 0:
        residuals = distances.residuals(layouts[0])
        usual = residuals[np.abs(residuals) < 2 * OUTLIER_SIGMAS * max(robust_std(residuals), 1.0)]
        excess = math.sqrt(usual @ usual / spare)
        distances = replace(distances, stds=distances.stds * max(excess, 1.0))
    best = distances.fitted(layouts[0])
    if loose := _loose_points(distances, best, layouts):
        raise _loose(names, loose, "; or give the heights, which seem to differ" * bool(uneven))
    rivals, warnings = _rivals(distances, best, names, uneven, bool(heights))
    corners = _frame_rows(names, best, frame, float(np.median(distances.lengths)))
    layout = _in_frame(best, corners, clockwise)
    is_doubtful = np.abs(distances.residuals(layout)) > 2 * OUTLIER_SIGMAS
    doubtful = [(names[first], names[second]) for first, second in distances.pairs[is_doubtful]]
    free = np.delete(
        np.arange(layout.size), [2 * corners[0], 2 * corners[0] + 1, 2 * corners[1] + 1]
    )
    J, variances = (
        distances.jacobian(layout).toarray()[~is_doubtful][:, free],
        np.zeros(layout.size),
    )
    variances[free] = np.linalg.inv(J.T @ J + 1e-9 * np.eye(len(free))).diagonal()
    for rival in rivals:
        gaps = [_in_frame(rival, corners, turn) - layout for turn in (False, True)]
        variances += min(gaps, key=np.linalg.norm).ravel() ** 2
    network = Network(names, np.column_stack([layout.round(4) + 0.0, distances.heights]))
    stds = np.sqrt(variances.reshape(-1, 2).sum(axis=1))
    return Survey(
        network, stds, network.names(corners), outliers, doubtful, distances.offset, warnings
    )


def _rivals(
    distances: Distances, best: Floats, names: list[str], uneven: list[Floats], has_heights: bool
) -> tuple[list[Floats], list[str]]:
    """The other layouts that the stated errors have to cover, and the warnings about them."""
    rivals, warnings = ambiguities.offset_rivals(distances, best), []
    if uneven:
        rivals += uneven
        warnings.append(
            "the ranges fit anchors at different heights, so heights are needed; measure them, "
            "and give them with --heights. If they are at one height, some pair reads wrong"
        )
    elif not has_heights and (effect := ambiguities.height_effect(distances, best)) > _NOTABLE:
        warnings.append(
            f"the anchors are taken to be at one height, and a metre of difference would move them "
            f"by up to {effect:.2f} m; if they are not, give --heights"
        )
    far = _LOOSE_SIGMAS * float(np.median(distances.stds))
    sides = {tuple(side[0]): side for side in ambiguities.fragile_sides(distances, best, far)}
    for rows, (first, second), rival in sides.values():
        rivals.append(rival)
        warnings.append(
            f"{', '.join(names[row] for row in rows)} is ambiguous: its mirror image fits as well "
            f"if the range from {names[first]} to {names[second]} is {ambiguities.FRAGILE} m "
            "wrong; check its side by eye, or range it to an anchor off that line"
        )
    return rivals, warnings


def _pool(
    ranges: Sequence[tuple[str, str, float]], names: list[str], heights: Floats
) -> tuple[Distances, int]:
    """One length per pair: the mean of the largest group of its repeats that agree."""
    repeats: dict[tuple[int, ...], list[float]] = defaultdict(list)
    row_of = {name: row for row, name in enumerate(names)}
    for first, second, length in ranges:
        repeats[tuple(sorted((row_of[first], row_of[second])))].append(length)
    groups = [np.sort(values) for values in repeats.values()]
    scatter = [(g - np.median(g)) * math.sqrt(len(g) / (len(g) - 1)) for g in groups if len(g) > 3]
    noise_std = (
        max(robust_std(np.concatenate(scatter)), _LEAST_PAIR_STD) if scatter else _USUAL_NOISE_STD
    )
    kept = []
    for values in groups:
        ends = np.searchsorted(values, values + 2 * OUTLIER_SIGMAS * noise_std, side="right")
        start = int((ends - np.arange(len(values))).argmax())
        kept.append(values[start : ends[start]])
    counts = np.array([len(values) for values in kept])
    stds = np.maximum(noise_std / np.sqrt(counts), _LEAST_PAIR_STD)
    lengths = np.array([values.mean() for values in kept])
    return Distances(heights, np.array(list(repeats)), lengths, stds), len(ranges) - int(
        counts.sum()
    )


def _loose_points(distances: Distances, best: Floats, layouts: list[Floats]) -> list[int]:
    """The points that can move far, or sit elsewhere in a layout that fits about as well."""
    tolerance = _LOOSE_SIGMAS * float(np.median(distances.stds))
    rivals = [
        layout for layout in layouts if distances.cost(layout) < distances.cost(best) + RIVAL_COST
    ]
    J = distances.jacobian(best).toarray()[np.abs(distances.residuals(best)) < 2 * OUTLIER_SIGMAS]
    stiffness, motions = np.linalg.eigh(J.T @ J)
    # The three softest motions move the whole layout. Any other that is this soft bends it.
    bend = tolerance * max(len(best) / _STIFF_ANCHORS, 1.0) ** 2
    if stiffness[3] < bend**-2:
        rivals += [best + 4 * bend * one.reshape(-1, 2) for one in motions.T[stiffness < bend**-2]]
    rivals = [
        one for one in rivals if np.linalg.norm(aligned(one, best) - best, axis=1).max() > tolerance
    ]
    if not rivals:
        return []
    # Hold still the part that all rivals agree on best; whatever moves against it is loose.
    linked = distances.graph() > 0
    bases = [
        [a, b, int(c)]
        for a, b in distances.pairs.tolist()
        for c in np.flatnonzero(linked[a] & linked[b])
        if c > b
    ]
    moved = [
        np.max(
            [np.linalg.norm(aligned(one, best, base) - best, axis=1) for one in rivals[:30]], axis=0
        )
        > tolerance
        for base in bases[:: 1 + len(bases) // 100] or [[0, 1]]
    ]
    return np.flatnonzero(
        min((one for one in moved if one.any()), key=np.sum, default=np.ones(len(best)))
    ).tolist()


def _loose(names: list[str], rows: list[int], other_cure: str = "") -> InputError:
    listed = ", ".join(names[row] for row in rows)
    return InputError(
        f"the ranges do not pin down {listed}; range each to three more anchors that "
        f"are not in a line{other_cure}"
    )


def _frame_rows(names: list[str], layout: Floats, frame: Sequence[str], usual: float) -> list[int]:
    """On a long site, near and far are judged by the `usual` range."""
    for name in frame:
        if name not in names:
            raise unknown_name("anchor in the frame", name, names)
    if len(set(frame)) != len(frame) or len(frame) not in (0, 3):
        raise InputError("the frame needs three different anchors")
    rows = [names.index(name) for name in frame] or [0, 1]
    base = layout[rows[1]] - layout[rows[0]]
    length, size = math.hypot(*base), min(np.ptp(layout, axis=0).max(), _LOCAL * usual)
    off_line = np.abs((layout - layout[rows[0]]) @ (-base[1], base[0]))
    is_clear = off_line > 0.1 * min(off_line.max(), length * size)
    if length < 0.02 * size or (frame and not is_clear[rows[2]]):
        raise InputError(
            "the frame's anchors are too close or in a line; name three that form a wide triangle"
        )
    return rows if frame else [*rows, int(is_clear.argmax())]


def _in_frame(layout: Floats, rows: list[int], clockwise: bool) -> Floats:
    offsets = layout - layout[rows[0]]
    x_axis = offsets[rows[1]] / np.linalg.norm(offsets[rows[1]])
    y_axis = np.array([-x_axis[1], x_axis[0]])
    y_axis *= np.sign(offsets[rows[2]] @ y_axis) * (-1 if clockwise else 1)
    return offsets @ np.column_stack([x_axis, y_axis])
