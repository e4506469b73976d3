"""A site's calibration from a recording with truth."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from ..core.arrays import Floats, Indices
from ..core.calibration import USUAL_EXPONENT, Calibration
from ..core.errors import InputError
from ..core.network import Network
from ..core.scan import Kind, Scan
from ..core.site import SiteSettings
from ..core.track import Track
from ..estimation.robust import robust_std
from ..pipeline.screening import screen
from .reading_fit import Fit, Readings, fit, shape
from .site_fit import BLOCKED_NOTE, Residuals, SiteFit, check_scale, listed, swap_note

_LONGEST_LAG = 1.0
_FEWEST_READINGS = 10
_MOST_SEARCHED = 3000
_READINGS_PER_ANCHOR = 150
_MOST_SUSPECTS = 10
_LEAST_MOVE, _MOVE_GAIN = 0.5, 0.5  # m; and the share of the spread that a move may leave
_ONE_SIDED = 0.97  # the mean bearing's length; from one side, some far move fits any blocked path
_USUAL_BIAS = 0.2
# Blocked paths: the percentile of a tail, the long one's ratio to the short, and to a usual range.
_TAIL, _SKEWED, _LEAST_EXCESS = 12, 1.5, 0.03
_BEHIND, _STRIDE = 0.6, 0.2  # the cosine within which a body is in the way; s for the direction
_LAG_GAIN, _LAG_SURE = 0.97, 5.0  # of the roughness; and the standard errors, over the anchors
_LAG_OUTLIER, _LAG_SPREAD = 3.0, 20.0  # noises; by which an anchor may tell less than the best one
_INDEPENDENT_READINGS = 300  # real errors are correlated, so more readings than this say no more


def calibrate(
    scans: Iterable[Scan],
    kind: Kind,
    network: Network,
    truth: Mapping[str, Track],
    site: SiteSettings,
) -> SiteFit:
    """The calibration of the readings of `kind`, and warnings about the anchors."""
    dropped: Counter[str] = Counter()
    usable = (
        one for scan in scans if scan.kind is kind and (one := screen(scan, network, dropped))
    )
    readings = Readings.of(usable, network, list(truth), site.signal_speed)
    height = network.height_or_guess(site.target_height)
    known = readings.take(~np.isnan(readings.positions(truth, 0.0, height)[:, 0]))
    if len(known.times) < _FEWEST_READINGS:
        raise InputError(
            "too few readings fall within the truth; check the times and the target ids"
        )
    warnings = [f"left out {count} readings: {cause}" for cause, count in dropped.items()]
    sample = _sample(known, _READINGS_PER_ANCHOR * min(len(network), 30))
    anchors, swaps = _undo_swaps(
        sample, sample.positions(truth, 0.0, height), network.positions, kind
    )
    warnings += [swap_note(network.names(pair)) for pair in swaps]
    has_heights = not np.isnan(sample.positions(truth, 0.0, math.nan)).any()
    is_shown = True
    if site.target_height is None and not has_heights and kind is not Kind.RSSI:
        height, is_shown = _height(sample, truth, anchors, kind, height)
        if not is_shown:
            warnings.append(
                "the readings do not show the tag's height, which may have gone into the biases; "
                "give it with --set target_height=METRES"
            )
        elif abs(height - network.height_or_guess(None)) > _USUAL_BIAS:
            warnings.append(
                f"the readings put the tag at z = {height:.2f}; set target_height to be sure"
            )
    sample = _sample(known, _MOST_SEARCHED)
    if (lag := _lag(sample, truth, height, anchors, kind)) < 0 and kind is Kind.RANGE:
        lag = _lag(_not_behind(sample, truth, anchors), truth, height, anchors, kind)
    positions = known.positions(truth, lag, height)
    known, positions = known.take(~np.isnan(positions[:, 0])), positions[~np.isnan(positions[:, 0])]
    found = fit(known, positions, anchors, kind)
    if not is_shown and not network.is_flat and np.abs(found.biases).max() > _USUAL_BIAS / 2:
        raise InputError(
            "the readings cannot tell the tag's height from the anchors' biases; give it with "
            "--set target_height=METRES, or as z in the truth"
        )
    heard = [row for row in range(len(network)) if known.involving(row).sum() >= _FEWEST_READINGS]
    if unheard := network.names(sorted(set(range(len(network))) - set(heard))):
        warnings.append(f"too few readings to calibrate {listed(unheard)}")
    is_blocked = kind is Kind.RANGE and _are_skewed(found.residuals, known.values)
    if is_blocked:
        found = _of_clear_paths(known.values - shape(known, positions, anchors, kind), len(network))
        warnings.append(BLOCKED_NOTE)
    if kind is not Kind.RSSI and not is_blocked:
        moves = {row: _best_move(known, positions, anchors, kind, found, row) for row in heard}
        warnings += [
            f"anchor {network.ids[row]} looks misplaced; its readings fit x = {x:.2f}, y = {y:.2f}"
            for row, (x, y) in _misplaced(moves, kind).items()
        ]
    noise_std = max(robust_std(found.residuals), 1e-4)
    biases = {network.ids[row]: float(found.biases[row]) for row in heard}
    if kind is Kind.RANGE and biases:  # an anchor that was not heard shares the others' offset
        biases |= dict.fromkeys(unheard, float(np.median(list(biases.values()))))
    if kind is Kind.RSSI:
        power = float(np.mean(list(biases.values()) or [0.0]))
        gains = {name: bias - power for name, bias in biases.items()}
        calibration = Calibration(kind, noise_std, gains, 1.0, lag, power, found.slope)
        ideal = power + USUAL_EXPONENT * shape(known, positions, network.positions, kind)
    else:
        if kind is Kind.TOA:
            biases = {name: bias / site.signal_speed for name, bias in biases.items()}
            noise_std /= math.sqrt(2) * site.signal_speed
        check_scale(found.slope)
        calibration = Calibration(kind, noise_std, biases, found.slope, lag)
        ideal = shape(known, positions, network.positions, kind)
    before, after = (
        Residuals(known.times, known.anchors, positions, sizes)
        for sizes in (known.values - ideal, found.residuals)
    )
    return SiteFit(
        calibration, network, Network(network.ids, anchors), None, warnings, before, after
    )


def _are_skewed(residuals: Floats, ranges: Floats) -> bool:
    """Whether so many read long that a fit of the middle ones would take that for a bias."""
    low, middle, high = np.percentile(residuals, [_TAIL, 50, 100 - _TAIL])
    return bool(high - middle > max(_SKEWED * (middle - low), _LEAST_EXCESS * np.median(ranges)))


def _of_clear_paths(errors: Floats, anchors: int) -> Fit:
    """One offset for all: that of the densest stretch among the shorter half of the errors."""
    ordered, width = np.sort(errors), max(len(errors) // 10, 1)
    start = int((ordered[width:] - ordered[:-width])[: len(errors) // 2].argmin())
    offset = float(ordered[start + width // 2])
    return Fit(1.0, np.full(anchors, offset), errors - offset)


def _height(
    readings: Readings, truth: Mapping[str, Track], anchors: Floats, kind: Kind, guess: float
) -> tuple[float, bool]:
    """The tag's likeliest height, and whether the biases then hardly depend on what is left open.

    It is looked for on the side of the anchors where the `guess` is, and they fit equally on both.
    """
    count, planar = (
        min(len(readings.times), _INDEPENDENT_READINGS),
        readings.positions(truth, 0.0, 0.0),
    )
    top = anchors[:, 2].max()
    depth = max(np.median(np.linalg.norm(planar - anchors[readings.anchors], axis=1)), top - guess)

    def judged(height: float) -> tuple[float, Floats]:
        found = fit(readings, readings.positions(truth, 0.0, height), anchors, kind)
        cost = count * math.log(found.roughness + 1e-6) + abs(height - guess) / depth
        return cost + np.log1p((found.biases / _USUAL_BIAS) ** 2).mean(), found.biases

    heights = np.linspace(
        top - 1.5 * depth, max(top, guess) + depth * (np.ptp(anchors[:, 2]) > 0), 61
    )
    costs, biases = map(np.array, zip(*map(judged, heights), strict=True))
    step, coarse = heights[1] - heights[0], heights[costs.argmin()]
    bounds = (coarse - step, min(coarse + step, heights[-1]))
    best = minimize_scalar(lambda one: judged(one)[0], bounds=bounds, method="bounded")
    possible = biases[costs < max(best.fun + 2, costs.min() + 1e-9)]
    return float(best.x), bool(np.ptp(possible, axis=0).max() < _USUAL_BIAS)


def _sample(readings: Readings, count: int) -> Readings:
    """About `count` readings, picked so as not to fall in step with the anchors' turns."""
    golden = (np.arange(len(readings.times)) * (math.sqrt(5) - 1) / 2) % 1
    return readings.take(golden < count / len(golden))


def _undo_swaps(
    readings: Readings, positions: Floats, anchors: Floats, kind: Kind
) -> tuple[Floats, list[tuple[int, int]]]:
    """Exchange pairs of positions while that makes both anchors' readings fit far better."""
    swaps: list[tuple[int, int]] = []
    heard = [row for row in range(len(anchors)) if readings.involving(row).sum() >= 3]
    while len(swaps) < len(anchors):
        now = fit(readings, positions, anchors, kind)
        sizes = np.abs(now.residuals)
        suspects = sorted(heard, key=lambda row: -np.median(sizes[readings.involving(row)]))
        trials = []
        for pair in itertools.combinations(sorted(suspects[:_MOST_SUSPECTS]), 2):
            exchanged = anchors.copy()
            exchanged[list(pair)] = anchors[list(pair[::-1])]
            trials.append((fit(readings, positions, exchanged, kind), pair, exchanged))
        if not trials:
            break
        best, pair, exchanged = min(trials, key=lambda trial: trial[0].roughness)
        own = readings.involving(*pair)
        needed = 0.85 if kind is Kind.RSSI else 0.7
        if (
            np.median(np.abs(best.residuals[own])) >= needed * np.median(sizes[own])
            or best.roughness >= now.roughness
        ):
            break
        anchors = exchanged
        swaps.append(pair)
    return anchors, swaps


def _lag(
    readings: Readings, truth: Mapping[str, Track], height: float, anchors: Floats, kind: Kind
) -> float:
    """The delay at which the readings fit best, or 0 unless that is clearly better."""
    lags = np.linspace(-_LONGEST_LAG, _LONGEST_LAG, 21)
    readings = readings.take(
        ~np.any([np.isnan(readings.positions(truth, lag, height)[:, 0]) for lag in lags], axis=0)
    )
    if len(readings.times) < _FEWEST_READINGS:
        return 0.0

    def fitted(lag: float) -> Fit:
        return fit(readings, np.nan_to_num(readings.positions(truth, lag, height)), anchors, kind)

    def roughness(lag: float) -> float:
        return fitted(lag).roughness

    coarse = min(lags, key=roughness)
    best = minimize_scalar(
        roughness, bounds=(coarse - 0.1, coarse + 0.1), method="bounded", options={"xatol": 1e-3}
    )
    if best.fun >= _LAG_GAIN * roughness(0.0) or abs(coarse) >= _LONGEST_LAG:
        return 0.0
    before, after = fitted(0.0).residuals, fitted(best.x).residuals
    return float(best.x) if _do_anchors_agree(readings.anchors, before, after) else 0.0


def _not_behind(readings: Readings, truth: Mapping[str, Track], anchors: Floats) -> Readings:
    """A bearer's body makes the paths behind read long, as early stamps would."""
    before, after = (readings.positions(truth, sign * _STRIDE, 0.0)[:, :2] for sign in (1, -1))
    steps, paths = after - before, before - anchors[readings.anchors, :2]
    away = (steps * paths).sum(axis=1)
    return readings.take(away <= _BEHIND * np.hypot(*steps.T) * np.hypot(*paths.T))


def _do_anchors_agree(rows: Indices, before: Floats, after: Floats) -> bool:
    """A lag is in all anchors' readings alike. Errors of the place favour it only by chance."""
    cured, most = before - after, _LAG_OUTLIER * robust_std(after)
    sizes = np.bincount(rows, cured**2)
    is_telling = sizes > sizes.max() / _LAG_SPREAD
    misses = np.bincount(rows, cured * after.clip(-most, most))[is_telling] / sizes[is_telling]
    return len(misses) < 2 or bool(_LAG_SURE * misses.std(ddof=1) < math.sqrt(len(misses)))


class _Move(NamedTuple):
    """The position that an anchor's readings fit best, and their spread without and with it."""

    position: Floats
    before: float
    after: float
    is_telling: bool


def _misplaced(moves: Mapping[int, _Move], kind: Kind) -> dict[int, Floats]:
    """Where all anchors have errors of the place, a move fits some of those by chance.

    Only ranges can show that, since each difference also holds another anchor's fault.
    """
    usual = median(one.after for one in moves.values()) if moves and kind is Kind.RANGE else 0.0
    return {
        row: one.position
        for row, one in moves.items()
        if one.is_telling and max(one.after, usual) < _MOVE_GAIN * one.before
    }


def _best_move(
    readings: Readings, positions: Floats, anchors: Floats, kind: Kind, common: Fit, row: int
) -> _Move:
    own = readings.involving(row)
    readings, positions = readings.take(own), positions[own]
    signs = np.where(readings.anchors == row, 1.0, -1.0)
    explained = common.residuals[own] + common.slope * shape(readings, positions, anchors, kind)

    def residuals(change: Floats) -> Floats:
        moved = anchors.copy()
        moved[row, :2] += change[:2]
        return (
            explained - common.slope * shape(readings, positions, moved, kind) - signs * change[2]
        )

    before = robust_std(common.residuals[own]) + 1e-6
    best = least_squares(residuals, np.zeros(3), loss="soft_l1", f_scale=before / 2, max_nfev=30)
    is_telling = math.hypot(*best.x[:2]) > _LEAST_MOVE
    paths = (positions - anchors[row])[:, :2] @ (1, 1j)
    if abs(np.mean(paths / (np.abs(paths) + 1e-9))) > _ONE_SIDED:
        is_telling &= math.hypot(*best.x[:2]) < np.abs(paths).mean() / 2
    return _Move(anchors[row, :2] + best.x[:2], before, robust_std(best.fun), is_telling)
