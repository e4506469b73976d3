"""The density of lengths that may be blocked: its total, and the two ways of drawing from it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsn_tracking.kernels import layout as at
from wsn_tracking.kernels.blocking import PathDensity, Sampler
from wsn_tracking.models.evidence import Evidence
from wsn_tracking.site.blocking.errors import PathErrors, Setting
from wsn_tracking.site.blocking.fitting import priors_of

ANCHORS = np.array([[0.0, 0, 2], [9, 0, 2], [9, 7, 2], [0, 7, 3]])
ROWS, LENGTHS = np.arange(4), np.array([5.6, 6.4, 8.1, 6.5])
SETTING = Setting(ANCHORS, Evidence(), False, False, 6.0, 0.1, np.zeros(4), np.full(4, np.inf))


def errors_of(seed, setting=SETTING):
    """Drawn from their priors, with weights for the walls too."""
    rng, priors = np.random.default_rng(seed), priors_of(setting)
    values = rng.normal(priors[:, 0], priors[:, 1] / 2)
    values[[at.ODDS + at.WALL, at.EXCESS + at.MORE_WALLS]] = rng.normal(0, 0.5, 2)
    return PathErrors(setting, values, np.pad(ANCHORS, [(0, 0), (0, at.ANCHOR_COLUMNS - 3)]))


def table_of(lengths=LENGTHS):
    table = SETTING.table(ROWS[: len(lengths)], lengths, np.full((len(lengths), 4), np.nan))
    table[:, at.EARLIER] = -1
    return table


@given(st.integers(0, 10_000), st.integers(0, 3))
def test_the_density_of_a_range_sums_to_one(seed, walls):
    errors, lengths = errors_of(seed), 5 + np.sinh(np.linspace(-8, 10, 600)) / 5
    density = PathDensity(errors.values, errors.anchors, SETTING.hull, 6.0, 2.0, 0.0, False)
    place = np.array([[3.0, 4, 2]]), np.full((1, 1), walls, np.uint8)
    values = np.exp([density.log_densities(table_of([one]), *place)[0] for one in lengths])
    assert (values[1:] + values[:-1]) @ np.diff(lengths) / 2 == pytest.approx(1, abs=2e-3)


@given(st.integers(0, 10_000), st.floats(-100, 100))
def test_arrival_times_say_the_same_whatever_their_origin(seed, origin):
    errors = errors_of(seed, replace(SETTING, has_origin=True))
    points = np.random.default_rng(seed).uniform(0, 7, (5, 3))
    early, late = (errors.log_densities(table_of(LENGTHS + o), ROWS, points) for o in (0, origin))
    assert late == pytest.approx(early, abs=1e-6) and np.ptp(early) > 0


@pytest.mark.parametrize("seed", range(3))
def test_points_are_drawn_with_the_density_that_is_stated(seed):
    points, densities = errors_of(seed).draw(ROWS, LENGTHS, 0.0, 60_000, np.random.default_rng(0))
    is_in_square = (np.abs(points[:, :2] - (4, 3)) < 1).all(axis=1)
    assert np.mean(is_in_square / densities) == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("seed", range(2))
def test_the_chain_has_the_posterior_of_a_place_that_a_grid_has(seed):
    errors, rng = errors_of(seed), np.random.default_rng(seed)
    errors.values[at.BIAS_SPREAD : at.ODDS] = -20.0
    priors = np.column_stack([errors.values, 0 * errors.values, 1 + 0 * errors.values])
    priors[at.MEMORY, 1] = 1.0  # a lone snapshot does not depend on it
    grid = np.mgrid[-6:15:0.04, -6:13:0.04, 0:1].reshape(3, -1).T.copy()
    weights = np.exp(errors.log_densities(table_of(), ROWS, grid) + errors.log_prior(grid))
    mean = np.average(grid, 0, weights)
    std = np.sqrt(np.average((grid - mean) ** 2, 0, weights))

    state, draws = np.array([[1.0, 1, 0, 0]]), []
    sampler = Sampler(errors.density, table_of(), state, priors, 2.0, 8.0, 0.0)
    for _ in range(8000):
        sampler.sweep(8, 0.0, rng)
        draws.append(state[0, :3].copy())
    assert np.mean(draws, axis=0) == pytest.approx(mean, abs=0.15 * std.max())
    assert np.std(draws, axis=0) == pytest.approx(std, rel=0.15)
