"""Solving for a calibration, and keeping only what the drive has shown."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Mask
from ...models.sensing import lengths_of
from ...trackers.adaptive.filter.constants import ERROR_MODELS
from ...trackers.adaptive.smoother.algebra import sparse_rows
from ...trackers.adaptive.smoother.problem import Problem

SHOWN = 0.5  # of its variance, at most, is left of what a drive has shown
_HELD_SCALE, _WRONG_SCALE = 1e-5, 0.05  # standard deviations
_SIGNIFICANT = 3.0


class Errors(NamedTuple):
    """The scale, or None; and the biases of the problem's anchors, which are 0 unless shown."""

    scale: float | None
    biases: Floats
    is_shown: Mask


def solve(problem: Problem) -> Errors:
    """What a drive shows best is an anchor's whole error at its usual distance."""
    has_scale, errors = _iterate(problem), problem.errors
    x, count = problem.x, len(errors.biases)
    distances = lengths_of(problem.lengths.offsets(x))
    usual = (np.bincount(errors.anchors, distances) / np.bincount(errors.anchors))[:count]
    sums = np.column_stack([np.ones(count), usual, np.eye(count)])
    if problem.lengths.is_grouped.all():  # differences do not see what all anchors share
        sums -= sums.mean(axis=0)
    sums = np.vstack([np.eye(1, count + 2, 1), sums])
    columns = np.tile([errors.offset, errors.scale, *errors.biases], (count + 1, 1))
    J = sparse_rows(columns, sums, len(x))

    # What was learned to be small would have shown if it were as large as in good radios.
    good, noise = ERROR_MODELS[1], problem.lengths.noise.variance
    least = np.array([good.offset**2 * noise, good.scale**2, *[good.bias**2 * noise] * count])
    priors = np.maximum(np.concatenate([1 / term.weights for term in errors.terms[:3]]), least)
    is_shown = problem.normal.variances(J) < SHOWN * sums**2 @ priors
    scale, *wholes = J @ x
    biases = (np.array(wholes) - has_scale * scale * sums[1:, 1]) * is_shown[1:]
    return Errors(1 + scale if has_scale else 1.0 if is_shown[0] else None, biases, is_shown[1:])


def _iterate(problem: Problem) -> bool:
    """Solve with a scale only if the drive clearly shows one, and return whether it does.

    Radios are nearly always to scale, while anchors placed by eye are a few per cent too wide or
    narrow by chance. The covariance allows for a usual scale in either case.
    """
    weights, column = problem.errors.scale_prior.weights, problem.errors.scale
    can_show = problem.knots.axes == 2 or not problem.lengths.is_grouped.all()
    weights[:] = (_WRONG_SCALE if can_show else _HELD_SCALE) ** -2
    problem.iterate()
    std = math.sqrt(problem.normal.covariances(np.array([[column]])).item())
    has_scale = can_show and abs(problem.x[column]) > _SIGNIFICANT * std
    weights[:] = (_WRONG_SCALE if has_scale else _HELD_SCALE) ** -2
    problem.iterate()
    weights[:] = (_WRONG_SCALE if has_scale else ERROR_MODELS[1].scale) ** -2
    problem.factorise()
    return bool(has_scale)
