"""Refining the anchors by the census's model of the paths, in a time that grows with the drive."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.seeds import generator
from ...kernels import layout
from ...site.blocking.errors import Setting
from ...site.blocking.fitting import Chain, Fit, priors_of
from ...site.blocking.sample import Places, Sample, Snapshot

_COOLING, _DRAWS, _POINTS = 120, 60, 400
# Of an anchor's stated error, as the prior of its move. With the whole of it, anchors go where the
# model's own flaws pull them.
_TRUST = 0.15
_SQUARE = 0.5  # of the reach
_FEWEST_PLACES = 5  # on each colour
_BETTER = 10.0  # log-odds by which each colour must gain when it is left out
_BY_CHANCE = 1.0  # log-odds that a fitted coordinate gains, as in Akaike's criterion
_UNSEEN = 3.0  # times the variance that the colours show, as they share some errors

_Result = TypeVar("_Result")


class Refined(NamedTuple):
    """The `anchors` (a, 3) are the given ones unless `is_better`. `stds` are their RMS errors."""

    anchors: Floats
    stds: Floats
    is_better: bool
    fit: Fit


def refine_blocked(snapshots: Sequence[Snapshot], setting: Setting, stds: Floats) -> Refined:
    """`stds` are the RMS errors of the setting's anchors, and 0 pins one.

    Errors are fixed to the place, so the floor is cut into squares like a chessboard. The moves
    are fitted on each colour. They are kept only if each fit makes the other colour fit better, and
    each anchor's only as far as the two are sure and agree.
    """
    rng, given, spread = generator(0, "refinement"), setting.anchors, _spread(snapshots, setting)
    at = partial(_fit_among, setting=setting, rng=rng)
    halves: tuple[list[Snapshot], ...] = ([], [])
    for one in spread:
        halves[int((one.position[:2] // (_SQUARE * setting.reach)).sum() % 2)].append(one)
    if min(map(len, halves)) >= _FEWEST_PLACES:
        fits = [_fit(half, setting, _TRUST * stds, rng) for half in halves]
        gains = (
            _log_likelihood(at(fit.errors.positions, other), rng)
            - _log_likelihood(at(given, other), rng)
            for fit, other in zip(fits, halves[::-1], strict=True)
        )
        if all(gain > _BETTER for gain in gains):
            moves, stds = _agreed(fits, stds)
            anchors = given + np.pad(moves, [(0, 0), (0, 1)])
            return Refined(anchors, stds, True, at(anchors, spread))
    return Refined(given, stds, False, at(given, spread))


def outfits_blocking(snapshots: Sequence[Snapshot], setting: Setting, anchors: Floats) -> bool:
    """Whether these anchors explain what the setting's cannot, not even with blocked paths."""
    rng, spread = generator(0, "refinement"), _spread(snapshots, setting)
    new, old = (
        _log_likelihood(_fit_among(one, spread, setting, rng), rng)
        for one in (anchors, setting.anchors)
    )
    return bool(new - old > _BY_CHANCE * np.count_nonzero(anchors != setting.anchors))


def _spread(snapshots: Sequence[Snapshot], setting: Setting) -> list[Snapshot]:
    places = Places(len(snapshots) + 1)
    for snapshot in snapshots:
        places.add(snapshot, setting.reach)
    return places.snapshots


def _fit_among(
    anchors: Floats, snapshots: Sequence[Snapshot], setting: Setting, rng: np.random.Generator
) -> Fit:
    return _fit(snapshots, replace(setting, anchors=anchors), np.zeros(len(anchors)), rng)


def _fit(
    snapshots: Sequence[Snapshot], setting: Setting, stds: Floats, rng: np.random.Generator
) -> Fit:
    priors = priors_of(setting)
    priors[layout.MOVE_SPREAD, :2] = 0.0
    chain = Chain(Sample.of(snapshots), setting, priors, rng)
    chain.state.anchors[:, layout.LEEWAY] = stds
    _done(chain.cool(_COOLING))
    return _done(chain.draw(_DRAWS))


def _log_likelihood(fit: Fit, rng: np.random.Generator) -> float:
    """Of its snapshots but for a constant, with each one's place integrated out by sampling."""
    sample, errors, total = fit.sample, fit.errors, 0.0
    table = errors.setting.table(sample.rows, sample.lengths, sample.clues)
    table[:, layout.WHITE] /= sample.counts
    bounds = sample.owners.searchsorted(np.arange(len(sample) + 1))
    for index, draws in enumerate(fit.places.transpose(1, 0, 2)):
        own, steps = slice(*bounds[index : index + 2]), rng.standard_normal((_POINTS, 2))
        root = np.linalg.cholesky(2 * np.cov(draws[:, :2].T) + errors.noise**2 * np.eye(2))
        points = fit.positions[index] + np.pad(steps @ root.T, [(0, 0), (0, 1)])
        logs = errors.log_densities(table[own], sample.rows[own], points) + errors.log_prior(points)
        total += np.logaddexp.reduce(logs + (steps**2).sum(axis=1) / 2)
        total += np.log(root.diagonal()).sum()
    return total


def _agreed(fits: Sequence[Fit], stds: Floats) -> tuple[Floats, Floats]:
    """The moves (a, 2) that two fits show, and the RMS errors that are left."""
    first, second = (fit.moves.mean(axis=0) for fit in fits)
    is_free = (stds > 0) & (sum(fit.by_anchor() for fit in fits) > 0)
    moves = _unstretched((first + second) / 2, fits[0].errors.setting.anchors, is_free)
    variances = sum(fit.moves.var(axis=0).sum(axis=1) for fit in fits) / 2
    variances += ((first - second) ** 2).sum(axis=1) / 4
    squares = (moves**2).sum(axis=1)
    gains = squares / (squares + variances + 1e-300)
    left = np.maximum(stds**2 * (1 - gains), _UNSEEN * variances) + np.mean(stds**2) * _TRUST
    return gains[:, None] * moves, np.minimum(np.sqrt(left), stds)


def _unstretched(moves: Floats, anchors: Floats, is_free: Mask) -> Floats:
    """Less what they do to the layout's size, as a wider site would pass for shorter excesses."""
    spokes = (anchors[:, :2] - anchors[is_free, :2].mean(axis=0)) * is_free[:, None]
    stretch = np.vdot(spokes, moves) / (np.vdot(spokes, spokes) or math.inf)
    return (moves - stretch * spokes) * is_free[:, None]


def _done(work: Generator[None, None, _Result]) -> _Result:
    while True:
        try:
            next(work)
        except StopIteration as end:
            found: _Result = end.value
            return found
