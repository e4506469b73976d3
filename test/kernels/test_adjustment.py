"""The compiled bundle adjustment against SciPy's least squares."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from wsn_tracking.kernels import layout as at
from wsn_tracking.kernels.adjustment import Adjuster
from wsn_tracking.models.sensing import lengths_of

ANCHORS = np.array([[0.0, 0, 3], [20, 1, 0], [22, 15, 3], [9, 18, 1], [-2, 12, 2], [10, -4, 2]])
SNAPSHOTS, NOISE = 5, 0.02
SLOTS = np.tile(np.arange(6), 2 * SNAPSHOTS)
OWNERS = np.repeat(np.arange(SNAPSHOTS), 12)
DELAYS = np.tile(np.repeat([-1.0, 0.0], 6), SNAPSHOTS)


def modelled(unknowns):
    """They are a scale, anchor 1's bias, anchor 2's shift in x, then each x, y, vx, vy."""
    (scale, bias, shift), states = unknowns[:3], unknowns[3:].reshape(-1, 4)[OWNERS]
    positions = np.column_stack(
        [states[:, :2] + DELAYS[:, None] * states[:, 2:], np.ones(len(SLOTS))]
    )
    anchors = ANCHORS[SLOTS] + np.outer(SLOTS == 2, [shift, 0, 0])
    return (1 + scale) * lengths_of(positions - anchors) + bias * (SLOTS == 1)


@given(st.integers(0, 2**32 - 1), st.booleans())
def test_with_gaussian_errors_it_is_least_squares(seed, has_origins):
    rng = np.random.default_rng(seed)
    truth = np.append(
        [0.05, 0.8, -1.5], rng.uniform([3, 3, -1, -1], [17, 12, 1, 1], (SNAPSHOTS, 4))
    )
    groups = np.repeat(np.arange(2 * SNAPSHOTS), 6)
    lengths = rng.normal(modelled(truth), NOISE) + has_origins * 7.0 * groups

    def residuals(unknowns):
        raw = (lengths - modelled(unknowns)).reshape(-1, 6)
        return (raw - has_origins * raw.mean(axis=1, keepdims=True)).ravel()

    exact = least_squares(residuals, truth)
    readings = np.ones((len(SLOTS), 5))
    columns = [at.SLOT, at.DELAY, at.LENGTH, at.GROUP]
    readings[:, columns] = np.transpose([SLOTS, DELAYS, lengths, np.where(has_origins, groups, -1)])
    parameters = np.array(
        [
            [at.ALL_SCALE, -1, 0, 0, 1e3, 0],
            [at.ANCHOR_BIAS, 1, 0, 0, 1e3, 0],
            [0, 2, 0, 0, 1e3, 0],
            [at.TAG_HEIGHT, -1, 1, 1, 1e-6, 0],
        ]
    )
    states = np.zeros((SNAPSHOTS, 6))
    states[:, :2] = 10.0
    prior = np.array([np.zeros(6), [1e-6, 1e-6, 1e12] * 2])
    adjuster = Adjuster(readings, np.arange(SNAPSHOTS + 1) * 12, 1e6, 30, 1.0, 0.0)
    adjuster.fit(ANCHORS, states, prior, parameters)

    found = np.append(parameters[:3, at.VALUE], states[:, [0, 1, 3, 4]])
    covariance = np.linalg.inv(exact.jac.T @ exact.jac)
    assert (np.abs(found - exact.x) < 0.3 * NOISE * np.sqrt(covariance.diagonal())).all()
    assert adjuster.scatter == pytest.approx(np.sqrt(2 * exact.cost / 30), rel=0.05)
    information = adjuster.results()[1].diagonal()[:3] * adjuster.scatter**2
    assert information == pytest.approx(np.linalg.inv(covariance[:3, :3]).diagonal(), rel=0.05)


@given(st.permutations(range(7)))
def test_snapshots_of_unequal_length_fit_alike_in_any_order(order):
    rng = np.random.default_rng(0)
    tags, tables = rng.uniform(3, 12, (7, 3)) * (1, 1, 0), []
    for tag, count in zip(tags, [4, 9, 5, 12, 6, 4, 7], strict=True):
        table, slots = np.zeros((count, 5)), np.arange(count) % len(ANCHORS)
        lengths = rng.normal(lengths_of(tag - ANCHORS[slots]) + 0.5, NOISE)
        table[:, [at.SLOT, at.LENGTH]] = np.transpose([slots, lengths])
        table[:, at.GROUP], table[:, at.PRECISION] = -1, 1
        tables.append(table)

    def fitted(order):
        bounds = np.cumsum([0, *(len(tables[k]) for k in order)]).astype("l")
        adjuster = Adjuster(np.vstack([tables[k] for k in order]), bounds, 4, 30, 1.0, 0.0)
        states, offset = np.zeros((7, 6)), np.array([[at.ALL_OFFSET, -1, 0, 0, 1e3, 0]])
        states[:, :2] = tags[list(order), :2] + 0.3
        prior = np.array([np.zeros(6), [1e-6, 1e-6, 1e12] * 2])
        cost = adjuster.fit(ANCHORS, states, prior, offset)
        return [cost, offset[0, at.VALUE], *states[np.argsort(order), :2].ravel()]

    assert fitted(order) == pytest.approx(fitted(range(7)))
    assert fitted(order)[1:] == pytest.approx([0.5, *tags[:, :2].ravel()], abs=5 * NOISE)
