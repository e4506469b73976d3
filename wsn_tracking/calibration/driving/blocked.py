"""Refining the anchors where many paths are blocked, by the census's model of those paths."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.seeds import generator
from ...kernels import layout
from ...site.blocking.errors import PathErrors
from ...site.blocking.fitting import Fit, fit, log_ratio
from ...site.blocking.sample import Sample, Snapshot

_ROUNDS, _STEPS = 12, 4  # of moving the anchors, and of fitting the errors before each
_GAIN = 0.7  # of an anchor's Newton step, since its neighbours move too
_SQUARE = 0.5  # of the reach
_LEAST_WEIGHT = 10.0  # of the snapshots on each colour
_BETTER = 6.0  # log-odds by which the colour that was left out must gain
_UNSEEN = 3.0  # times the variance that the colours show, as they share some errors


class Refined(NamedTuple):
    """The `anchors` (a, 3) are the given ones unless `is_better`. `stds` are their RMS errors."""

    anchors: Floats
    stds: Floats
    is_better: bool
    fit: Fit


def refine_blocked(
    snapshots: Sequence[Snapshot], errors: PathErrors, given: Floats, stds: Floats
) -> Refined:
    """`stds` are the RMS errors of the `given` anchors, and 0 pins one.

    Errors are fixed to the place, so the floor is cut into squares like a chessboard. The moves
    are fitted on each colour. They are kept only if each fit makes the other colour fit better, and
    each anchor's only as far as the two agree.
    """
    rng, reach = generator(0, "refinement"), errors.setting.reach
    sample = Sample.of(snapshots, reach)
    plain = _done(fit(_at(errors, given), sample, False, 4 * _STEPS, rng))
    kept = Refined(given, stds, False, plain)
    is_white = (plain.posterior.means[:, :2] // (_SQUARE * reach)).sum(axis=1) % 2 == 0
    halves = (sample.take(is_white), sample.take(~is_white))
    if min(half.weights.sum() for half in halves) < _LEAST_WEIGHT:
        return kept
    moved = [_with_moves(plain.errors, half, given, stds, rng) for half in halves]
    for own, other in zip(moved, halves[::-1], strict=True):
        new, old = (_done(fit(one, other, False, _STEPS, rng)) for one in (own, plain.errors))
        if log_ratio(new, old) - new.log_occam + old.log_occam < _BETTER:
            return kept
    first, second = (one.setting.anchors - given for one in moved)
    shifts, variances = (first + second) / 2, ((first - second) ** 2).sum(axis=1) / 4
    # One difference is a poor estimate of a variance, so each anchor's leans on the usual one.
    variances = _UNSEEN * (variances + variances.mean()) / 2
    squares = (shifts**2).sum(axis=1)
    gains = np.maximum(1 - variances / np.maximum(squares, 1e-300), 0.0)
    anchors = given + gains[:, None] * shifts
    whole = _done(fit(_at(plain.errors, anchors), sample, False, 4 * _STEPS, rng))
    # Nothing shows a shift of all anchors together, which is their mean error.
    variances += np.sum(stds**2) / len(stds) ** 2 * stds.all()
    stds = np.where(gains > 0, np.minimum(np.sqrt(variances), stds), stds)
    return Refined(anchors, stds, bool(gains.any()), whole)


def _at(errors: PathErrors, anchors: Floats) -> PathErrors:
    return replace(errors, setting=replace(errors.setting, anchors=anchors))


def _with_moves(
    errors: PathErrors, sample: Sample, given: Floats, stds: Floats, rng: np.random.Generator
) -> PathErrors:
    """Only clear paths move an anchor, or it would go where its excess is least.

    Each one's step is by its own scores alone, so the time grows only with the readings.
    """
    prior = 2 / np.maximum(stds, 1e-9 * errors.setting.reach)[:, None] ** 2
    for _ in range(_ROUNDS):
        found = _done(fit(errors, sample, False, _STEPS, rng))
        anchors, scores = (
            found.errors.setting.anchors.copy(),
            found.scores[..., layout.BY_X :][..., :2],
        )
        pulls, information = prior * (given - anchors)[:, :2], prior[..., None] * np.eye(2)
        weighted = scores * sample.weights[:, None, None]
        np.add.at(pulls, sample.rows, weighted)
        np.add.at(information, sample.rows, weighted[..., None] * scores[..., None, :])
        covariances = np.linalg.inv(information)
        anchors[:, :2] += _GAIN * (covariances @ pulls[..., None])[..., 0] * (stds[:, None] > 0)
        errors = _at(found.errors, anchors)
    return errors


def _done(work: Generator[None, None, Fit]) -> Fit:
    while True:
        try:
            next(work)
        except StopIteration as end:
            found: Fit = end.value
            return found
