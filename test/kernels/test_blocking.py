"""The density of ranges that may be blocked: its total, its derivatives and its sampler."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from wsn_tracking.kernels import layout as at
from wsn_tracking.kernels.blocking import RangeDensity

seeds = st.integers(0, 10_000)
# The offset, scale, log of the noise and log-odds of the peak; then four weights, twice.
SCORES = [at.BY_OFFSET, at.BY_SCALE, at.BY_NOISE, at.BY_PEAK, *range(at.BY_ODDS, at.SCORE_COLUMNS)]


def parameters(rng):
    return rng.normal([0, 1, -1.5, *[0] * 9], [0.3, 0.02, *[0.5] * 10])


def model(values, anchors, lengths):
    """The density, and one table for each row of lengths."""
    offset, scale, log_noise, peak, odds, excess = *values[:4], values[4:8], values[8:]
    weights = odds[1:].tolist(), excess[1:].tolist()
    tables = np.empty((*lengths.shape, at.RANGE_COLUMNS))
    tables[..., :3], tables[..., at.RANGE_LENGTH] = anchors, lengths
    tables[..., at.LOG_ODDS :] = odds[0], excess[0], 1
    return RangeDensity(offset, scale, np.exp(log_noise), expit(peak), *weights, 10, 2, 0), tables


@given(seeds, st.integers(0, 3))
def test_the_density_of_a_range_sums_to_one(seed, walls):
    lengths = 7 + np.sinh(np.linspace(-8, 10, 4000))[:, None]
    density, tables = model(parameters(np.random.default_rng(seed)), [7, 0, 0], lengths)
    counts = np.full((4000, 1, 1), walls, np.uint8)
    values = np.exp(density.log_densities(tables, np.zeros((4000, 1, 3)), counts))
    total = (values[1:] + values[:-1]).ravel() @ np.diff(lengths[:, 0]) / 2
    assert total == pytest.approx(1, abs=1e-3)


@given(seeds, st.integers(0, 3))
def test_the_scores_are_the_derivatives_of_its_logarithm(seed, walls):
    rng = np.random.default_rng(seed)
    values, lengths = parameters(rng), rng.uniform(6, 11, (1, 1))
    place = np.zeros((1, 1, 3)), np.full((1, 1, 1), walls, np.uint8)

    def log_density(values):
        density, tables = model(values, [7, 0, 2], lengths)
        return density.log_densities(tables, *place).item()

    slopes = [(log_density(values + h) - log_density(values - h)) / 2e-7 for h in np.eye(12) * 1e-7]
    density, tables = model(values, [7, 0, 2], lengths)
    scores = density.scores(tables, *place, np.ones((1, 1)))[0, 0]
    assert scores[SCORES] == pytest.approx(slopes, abs=1e-4)
    assert scores[at.CLEAR] + scores[at.BLOCKED] == pytest.approx(1)


@pytest.mark.parametrize("near", [0, 10_000, 20_000])
def test_points_are_drawn_with_the_density_that_is_stated(near):
    rng, anchors = np.random.default_rng(near), [[0, 0, 2], [9, 0, 2], [9, 7, 2], [0, 7, 3]]
    density, tables = model(parameters(rng), anchors, np.array([[5.6, 6.4, 8.1, 6.5]]))
    around = np.array([[4.0, 3, 0, 1, 0.3, 0.8]])
    points, densities = density.draw(tables, around, rng.random((1, 20_000, 5)), near, 0.5, 1.0)
    is_in_square = (np.abs(points[0, :, :2] - (4, 3)) < 1).all(axis=1)
    assert np.mean(is_in_square / densities[0]) == pytest.approx(4, rel=0.05)
