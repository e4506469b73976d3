"""Anchors that stand elsewhere than given, on a site where any path may also be blocked."""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Mask
from ...kernels import layout
from ...models.sensing import lengths_of
from . import constants
from .fitting import Fit, locate
from .sample import Sample


class Move(NamedTuple):
    """The `shift` (2,) from an anchor's given place, and the log-odds that something is wrong.

    `bias` is NaN, unless a constant error of that size would fit nearly as well.
    """

    shift: Floats
    log_odds: float
    bias: float


class _Witnessed:
    """One anchor's readings, at the places where the other anchors put the tags."""

    def __init__(self, fit: Fit, row: int, given: Floats, rng: np.random.Generator) -> None:
        sample, errors = fit.sample, fit.errors
        is_own = sample.used & (sample.rows == row)
        kept = is_own.any(axis=1) & (sample.used.sum(axis=1) > constants.FEWEST_WITNESSES)
        self.weights, self._density = sample.weights[kept], errors.density
        self.is_enough = bool(self.weights.sum() >= constants.LEAST_WEIGHT)
        if not self.is_enough:
            return
        sample, is_own = sample.take(kept), is_own[kept]
        around = fit.posterior.around(errors.noise)[kept]
        around[:, 3:] *= constants.WITNESS_WIDENING
        for _ in range(2):
            posterior = locate(errors, sample.only(~is_own), around, rng)[0]
            around = posterior.around(errors.noise)
        self._points = posterior.resampled(constants.WITNESS_POINTS)
        own: Sample = sample.only(is_own)
        clues = errors.setting.standardised(own.clues[:, :1])
        self._tables = errors.tables(
            own.rows[:, :1], own.lengths[:, :1], clues, own.used[:, :1] * 1.0
        )
        self._tables[..., :3] = given
        self._tables[..., layout.LOG_ODDS : layout.EXPONENT] -= errors.own[row, 1:]

    def log_likelihoods(self, changes: Mapping[int, float]) -> Floats:
        """Of each reading, with these columns of the kernel's table changed by so much."""
        tables = self._tables.copy()
        tables[..., list(changes)] += list(changes.values())
        return self._of(tables, self._points[:, None])[:, 0]

    def shifted(self, shifts: Floats) -> Floats:
        """The same (k, s), for each of the anchor's `shifts` (s, 2)."""
        moves = np.column_stack([shifts, np.zeros(len(shifts))])
        return self._of(self._tables, self._points[:, None] - moves[:, None])

    def _of(self, tables: Floats, points: Floats) -> Floats:
        flat = points.reshape(len(points), -1, 3)
        found = self._density.log_densities(tables, flat, np.zeros((*flat.shape[:2], 1), np.uint8))
        means: Floats = np.log(np.exp(found.reshape(points.shape[:3])).mean(axis=2))
        return means

    def is_nearer(self, shift: Floats) -> Mask:
        """The readings whose way this shift makes shorter, which no blocked path does."""
        offsets = self._points.mean(axis=1) - self._tables[:, 0, :3]
        found: Mask = lengths_of(offsets - np.append(shift, 0.0)) < lengths_of(offsets)
        return found

    def clear_share(self, shift: Floats) -> float:
        """Of the readings, after this shift."""
        points, walls = (
            self._points - np.append(shift, 0.0),
            np.zeros((*self._points.shape[:2], 1), np.uint8),
        )
        weights = np.exp(self._density.log_densities(self._tables, points, walls))
        scores = self._density.scores(
            self._tables, points, walls, weights / weights.sum(axis=1)[:, None]
        )
        return float(np.average(scores[:, 0, layout.CLEAR], weights=self.weights))


def _best_move(fit: Fit, row: int, given: Floats, rng: np.random.Generator) -> Move | None:
    """Only readings that are too short speak for it, as blocking can explain any long one.

    The exception is a move after which most of the readings are those of a clear path.
    """
    witnessed, reach = _Witnessed(fit, row, given[row], rng), fit.errors.setting.reach
    if not witnessed.is_enough:
        return None
    radii = reach * np.geomspace(*constants.SHIFTS, constants.RINGS)
    angles = np.arange(constants.SPOKES) * math.tau / constants.SPOKES
    others = np.delete(given[:, :2] - given[row, :2], row, axis=0)
    others = others[np.argsort(np.hypot(*others.T))[: constants.MOST_READINGS]]
    rings = (radii[:, None] * np.exp(1j * angles)).reshape(-1, 1).view(float)
    shifts = np.vstack([rings, others, fit.errors.setting.anchors[row, :2] - given[row, :2]])
    for halving in range(constants.SHIFT_HALVINGS):
        found = witnessed.shifted(shifts)
        best = (witnessed.weights @ found).argmax()
        shift = shifts[best]
        spread = math.hypot(*shift) * math.tau / constants.SPOKES / 2 ** (halving + 1)
        shifts = np.vstack([shift, rng.normal(shift, spread, (constants.SPOKES, 2))])
    size = math.hypot(*shift)
    if size < max(constants.LEAST_SHIFT * fit.errors.noise, constants.SHIFTS[0] * reach):
        return None

    def gains_over(changes: Mapping[int, float]) -> Floats:
        return witnessed.weights * (found[:, best] - witnessed.log_likelihoods(changes))

    over_blocking = min(
        gains_over({layout.LOG_ODDS: odds, layout.LOG_EXCESS: excess}).sum()
        for odds in constants.OWN_ODDS
        for excess in constants.OWN_EXCESSES
    )
    over_bias, bias = min(
        (gains_over({layout.RANGE_LENGTH: -bias}).sum(), bias)
        for bias in (size * np.linspace(-1, 1, constants.SPOKES)).tolist()
    )
    gain = min(gains_over({}) @ witnessed.is_nearer(shift), over_blocking)
    if witnessed.clear_share(shift) > constants.MOSTLY_CLEAR:
        gain = max(gain, min(over_blocking, over_bias) + constants.MOVE_LOG_ODDS)
    is_sure = over_bias > constants.SEVERAL_SIDES or bias >= 0
    return Move(shift, float(gain) + constants.MOVE_LOG_ODDS, math.nan if is_sure else bias)


def find_moves(
    fit: Fit, given: Floats, known: Mapping[int, Move], rng: np.random.Generator
) -> Generator[None, None, dict[int, Move]]:
    """The `known` moves that still hold, and the one new move that is best, if it is sure.

    A misplaced anchor bends the fixes, and so makes others look misplaced.
    """
    seen, clear = fit.by_anchor(fit.sample.used), fit.by_anchor(fit.scores[..., layout.CLEAR])
    order = [
        row for row in np.argsort(clear - seen).tolist() if seen[row] >= constants.LEAST_WEIGHT
    ]
    found = {}
    for row in dict.fromkeys([*known, *order[: constants.MOST_SUSPECTS]]):
        move = _best_move(fit, row, given, rng)
        if move and move.log_odds > (constants.MOVE_LOG_ODDS / 2 if row in known else 0.0):
            found[row] = move
        yield
    moves = {row: move for row, move in found.items() if row in known}
    if new := found.keys() - known.keys():
        worst = max(new, key=lambda row: found[row].log_odds)
        moves[worst] = found[worst]
    return moves


def shifted(given: Floats, moves: Mapping[int, Move]) -> Floats:
    """The anchors' positions after the `moves`."""
    anchors = given.copy()
    for row, move in moves.items():
        anchors[row, :2] += move.shift
    return anchors
