"""Choosing the smoothing by cross-validation over stretches of a drive."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ...core.arrays import Floats, Indices
from ...core.error_maps import ErrorMaps, Smoothing, Tallies
from ...kernels.maps import refine
from ...models.error_field import WIDTHS, ErrorField, level_of, priors_of, trusts_of

FOLDS = 5
FREEDOM = 4.0  # of Student's t
_STRETCHES = (4, 8, 16, 32)  # cells; in turn, so that both near and far predictions are judged
_STEP, _STEPS = 3**0.5, 5  # between the widths that are tried, and their number
_NARROWEST = 2.0  # cells
_MOST_JUDGED = 6000  # readings
_USUAL = np.log([0.5, 0.5, 0.5, 1.0, 1.0])  # the shrinkages, the caution and the widening
_LAPS = 4  # parts of a drive, of which every second one is compared with the others
_PASSED, _PASSED_AGAIN = 0.2, 0.25  # the share of a place that is known; of the readings so placed
_LEAST_SLOPE = 0.3  # of their errors against the maps
_PULL = 0.002  # towards those, where the drive does not tell


class Validated(NamedTuple):
    """`gain` is in log-likelihood for each reading that was left out, against having no maps."""

    smoothing: Smoothing
    gain: float


def folds_of(ways: Floats, cell: float) -> Indices:
    """The fold of each reading."""
    turns, rest = np.divmod(ways / cell, sum(_STRETCHES))
    stretches = turns * len(_STRETCHES) + np.searchsorted(np.cumsum(_STRETCHES), rest)
    return stretches.astype(np.intp) % FOLDS


def validated(
    new: Tallies, folds: Indices, old: list[Tallies], count: int, cell: float, noise: float
) -> Validated:
    """Predict each fold of the `new` tallies from the other folds and the `old` ones."""
    chosen = np.flatnonzero(np.diff(np.cumsum(new.weights) * _MOST_JUDGED // new.weights.sum()))
    judged, own = new.take(chosen), folds[chosen]
    radii = _NARROWEST * cell * _STEP ** np.arange(_STEPS + 2 * (len(WIDTHS) - 1))
    sums, priors = np.empty((len(radii), len(chosen), 3)), np.zeros((len(chosen), 3))
    for fold in np.unique(own):
        rest, left_out = Tallies.joined([*old, new.take(folds != fold)]), judged.take(own == fold)
        if not len(rest.rows):
            return Validated(Smoothing(radii[0], (1.0,) * len(WIDTHS), 1.0, 1.0), 0.0)
        priors[own == fold, :2] = priors_of(rest, count)[left_out.rows]
        rest = rest.binned(cell / 2)
        for index, radius in enumerate(radii):
            level = level_of(rest, radius)
            sums[index, own == fold] = level.sums(
                left_out.rows.astype(np.longlong), left_out.places
            )

    def smoothing_of(step: int, logs: Floats) -> Smoothing:
        *shrinkages, caution, widening = np.exp(logs).tolist()
        return Smoothing(float(radii[step]), tuple(shrinkages), caution, widening)

    def cost(logs: Floats, step: int) -> float:
        nodes = priors.copy()
        trusts = trusts_of(smoothing_of(step, logs), cell, noise)
        for level, trust in zip(sums[step::2][: len(WIDTHS)][::-1], trusts, strict=True):
            refine(nodes, level, trust)
        return _cost(judged.means - nodes[:, 0], nodes[:, 1]) + _PULL * ((logs - _USUAL) ** 2).sum()

    fits = [minimize(cost, _USUAL, (step,), "L-BFGS-B", tol=1e-5) for step in range(_STEPS)]
    step = min(range(_STEPS), key=lambda one: fits[one].fun)
    plain = min(
        _cost(judged.means - priors[:, 0], priors[:, 1] * factor)
        for factor in np.geomspace(1 / 64, 2, 15)
    )
    return Validated(smoothing_of(step, fits[step].x), plain - fits[step].fun)


def is_refuted(maps: ErrorMaps, new: Tallies) -> bool:
    """Whether places that were passed again show other errors. Those then go by the time instead.

    The `new` tallies are one for each reading, in order.
    """
    is_odd = np.arange(len(new.rows)) * _LAPS // len(new.rows) % 2 == 1
    field = ErrorField(replace(maps, tallies=new.take(is_odd).binned(maps.cell / 2)))
    judged = new.take(np.flatnonzero(~is_odd)[:: 1 + len(new.rows) // _MOST_JUDGED])
    expected, seen = [], []
    for row in np.unique(judged.rows):
        own = judged.take(judged.rows == row)
        means, _, known, _ = field.expected(row[None], *(own.places + maps.origin).T.copy())[:, 0]
        expected += (means - field.priors[row, 0])[known > _PASSED].tolist()
        seen += (own.means - field.priors[row, 0])[known > _PASSED].tolist()
    is_told = len(seen) > _PASSED_AGAIN * len(judged.rows)
    return is_told and bool(np.dot(expected, seen) < _LEAST_SLOPE * np.dot(expected, expected))


def _cost(errors: Floats, variances: Floats) -> float:
    """The mean negative log-density, under Student's t with that variance."""
    squares = errors**2 / ((FREEDOM - 2) * variances)
    return float(np.mean(np.log(variances) + (FREEDOM + 1) * np.log1p(squares))) / 2
