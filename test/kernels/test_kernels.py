"""The compiled kernels against the same equations, written plainly with matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.optimize import minimize
from scipy.special import softmax
from scipy.stats import norm

from wsn_tracking.kernels import layout as at
from wsn_tracking.kernels.fixes import Solver
from wsn_tracking.kernels.mixture import Mixer
from wsn_tracking.kernels.motion import Predictor
from wsn_tracking.kernels.ranging import Corrector
from wsn_tracking.models.sensing import lengths_of
from wsn_tracking.trackers.adaptive.filter.bank import packing

SLOTS = 3
SIZE = at.ANCHORS + 2 * SLOTS
ANCHORS = np.array([[30.0, 2, 3], [-20, 25, 0], [-5, -30, 6]])
seeds = st.integers(0, 2**32 - 1)


class Filters:
    """Random filters, as plain `x` and `P` and in the kernels' arrays."""

    def __init__(self, seed, modes=1, models=2):
        self.rng = rng = np.random.default_rng(seed)
        roots = rng.normal(0, 0.1, (modes * models, SIZE, SIZE))
        self.x, self.P = rng.normal(size=(modes * models, SIZE)), roots @ roots.transpose(0, 2, 1)
        self.x[:, at.SCALE] /= 50
        self.means = self.x.T.copy()
        self.packed = np.zeros((SIZE * (SIZE + 1) // 2, len(self.x)))
        self.packed[packing(SIZE)] = self.P.transpose(1, 2, 0)
        self.probabilities = rng.dirichlet(np.ones(modes), models).T.flatten()
        self.modes = np.zeros((modes, at.MODE_COLUMNS))
        self.models = np.zeros((models, at.MODEL_COLUMNS))
        self.models[:, at.PROBABILITY] = rng.dirichlet(np.ones(models))
        self.models[:, at.NOISE_VARIANCE : at.LOG_WEIGHT] = 1.0
        self.mean, self.covariance = np.zeros(5), np.zeros((5, 5))

    def covariance_of(self, index):
        return self.packed[packing(SIZE), index]

    def holds(self, index, x, P):
        np.testing.assert_allclose(self.means[:, index], x, rtol=1e-6, atol=1e-7)
        np.testing.assert_allclose(self.covariance_of(index), P, rtol=1e-4, atol=1e-6)

    def corrector(self, outlier_probability=0.0):
        rates = np.zeros((len(self.models), SLOTS + 1))
        corrector = Corrector(self.means, self.packed, self.probabilities, self.models, rates)
        corrector.outlier_probability, corrector.outlier_width = outlier_probability, 4.0
        corrector.outlier_memory = corrector.outlier_run = 1e300
        corrector.noise_memory, corrector.fading, corrector.largest_turn = 400.0, 0.5, 0.3
        corrector.most_suspicion, corrector.stray_variances = 0.9, 3.0
        corrector.observability = 1.0
        return corrector

    def mixer(self):
        tables = (self.probabilities, self.models, self.modes, self.mean, self.covariance)
        return Mixer(self.means, self.packed, *tables)


def jacobian(function, x):
    steps = 1e-5 * np.eye(len(x))
    return np.array([function(x + step) - function(x - step) for step in steps]).T / 2e-5


def kalman(x, P, H, innovation, R):
    gain = P @ H.T @ np.linalg.inv(H @ P @ H.T + R)
    return x + gain @ innovation, (np.eye(len(x)) - gain @ H) @ P


def length(x, slot):
    own = x[at.ANCHORS + 2 * slot :][:2].sum()
    distance = lengths_of(x[:3] - ANCHORS[slot])
    return (1 + x[at.SCALE]) * distance + x[at.OFFSET] + x[at.COMMON] + own


def moments(weights, x, P):
    mean = weights @ x
    return mean, np.tensordot(weights, P + (x - mean)[:, :, None] * (x - mean)[:, None], 1)


@given(seeds, st.floats(0.001, 3), st.sampled_from([0.0, 0.01, 0.7]), st.booleans())
def test_linear_prediction_is_van_loans(seed, dt, damping, accelerates):
    filters, A, density = Filters(seed), np.zeros((SIZE, SIZE)), np.zeros(SIZE)
    damping *= not accelerates
    filters.modes[0, [at.MOVES, at.DAMPING, at.DENSITY, at.VERTICAL_DENSITY]] = 1, damping, 2, 0.3
    A[:3, at.VX : at.AX], A[at.VX : at.AX, at.VX : at.AX] = np.eye(3), -damping * np.eye(3)
    density[at.VX : at.AX] = 2, 2, 0.3
    if accelerates:
        filters.modes[0, [at.ENTRY_ACCELERATION_VARIANCE, at.JERK_DENSITY]] = 1, 0.4
        A[at.VX, at.AX] = A[at.VY, at.AY] = 1
        density[[at.AX, at.AY]] = 0.4
    blocks = expm(dt * np.block([[-A, np.diag(density)], [0 * A, A.T]]))
    F = blocks[SIZE:, SIZE:].T
    Predictor(filters.means, filters.packed, filters.modes).predict(dt)
    for index, (x, P) in enumerate(zip(filters.x, filters.P, strict=True)):
        filters.holds(index, F @ x, F @ P @ F.T + F @ blocks[:SIZE, SIZE:])


@given(seeds, st.floats(1e-6, 2))
def test_a_turn_is_predicted_as_by_an_ekf(seed, dt):
    def turn(x):
        A = np.zeros((SIZE, SIZE))
        A[:3, at.VX : at.AX] = np.eye(3)
        A[at.VY, at.VX], A[at.VX, at.VY] = x[at.TURN_RATE], -x[at.TURN_RATE]
        return expm(A * dt) @ x

    filters = Filters(seed, models=1)
    filters.modes[0, [at.MOVES, at.ENTRY_TURN_RATE]] = 1
    Predictor(filters.means, filters.packed, filters.modes).predict(dt)
    F = jacobian(turn, filters.x[0])
    filters.holds(0, turn(filters.x[0]), F @ filters.P[0] @ F.T)


@given(seeds, st.integers(0, SLOTS - 1), st.floats(-3, 3), st.floats(0.05, 2))
def test_with_no_outliers_a_range_updates_as_in_an_ekf(seed, slot, innovation, std):
    filters = Filters(seed, models=1)
    x, P, corrector = filters.x[0], filters.P[0], filters.corrector()
    corrector.linearise_at(*x[:3], 0.0)
    corrector.correct(*ANCHORS[slot], slot, length(x, slot) + innovation, std**2, 1.0, at.RANGE)
    H = jacobian(lambda state: length(state, slot), x)[None]
    filters.holds(0, *kalman(x, P, H, [innovation], std**2))
    expected = norm.logpdf(innovation, scale=np.sqrt((H @ P @ H.T).item() + std**2))
    assert filters.models[0, at.LOG_LIKELIHOOD] == pytest.approx(expected, abs=1e-5)
    assert corrector.log_likelihood == pytest.approx(expected, abs=1e-5)


@given(seeds, st.floats(-3, 3))
def test_another_modality_has_its_own_offset_and_no_scale(seed, innovation):
    def other(state):
        return lengths_of(state[:3] - ANCHORS[0]) + state[at.ANCHORS :][[0, 1, 4, 5]].sum()

    filters = Filters(seed, models=1)
    x, P, corrector = filters.x[0], filters.P[0], filters.corrector()
    corrector.offsets = 2
    corrector.linearise_at(*x[:3], 0.0)
    corrector.correct(*ANCHORS[0], 0, other(x) + innovation, 4.0, 4.0, at.RANGE)
    filters.holds(0, *kalman(x, P, jacobian(other, x)[None], [innovation], 4.0))
    assert corrector.innovation == pytest.approx(innovation)


@given(seeds, st.floats(-3, 3))
def test_a_linearised_reading_updates_as_in_a_kalman_filter(seed, residual):
    filters = Filters(seed, models=1)
    (point, gradient), x, P = filters.rng.normal(size=(2, 3)), filters.x[0], filters.P[0]
    filters.corrector().correct_linear(point, gradient, residual, 0.5)
    H = np.append(gradient, np.zeros(SIZE - 3))[None]
    filters.holds(0, *kalman(x, P, H, [residual - gradient @ (x[:3] - point)], 0.5))


@given(seeds)
def test_two_lengths_with_one_origin_update_as_their_difference_does(seed):
    filters = Filters(seed, models=1)
    x, P, corrector = filters.x[0], filters.P[0], filters.corrector(1e-300)
    corrector.linearise_at(*x[:3], 0.0)
    corrector.correct(*ANCHORS[0], 0, length(x, 0) + 77, 0.3**2, 1.0, at.FIRST_OF_GROUP)
    corrector.correct(*ANCHORS[1], 1, length(x, 1) + 77.5, 0.4**2, 1.0, at.IN_GROUP)
    H = jacobian(lambda state: length(state, 1) - length(state, 0), x)[None]
    mean, covariance = kalman(x, P, H, [0.5], 0.3**2 + 0.4**2)
    kept = np.arange(SIZE) != at.ORIGIN
    np.testing.assert_allclose(filters.means[kept, 0], mean[kept], atol=1e-6)
    np.testing.assert_allclose(
        filters.covariance_of(0)[kept][:, kept], covariance[kept][:, kept], atol=1e-6
    )


@given(seeds, st.lists(st.floats(-1e4, 1e4), min_size=1, max_size=20), st.floats(0, 1))
def test_any_readings_leave_the_covariance_positive(seed, lengths, observability):
    filters = Filters(seed, modes=2)
    corrector = filters.corrector(0.02)
    corrector.observability, corrector.learns_noise = observability, True
    corrector.outlier_memory = corrector.outlier_run = 6.0
    for index, value in enumerate(lengths):
        corrector.correct(*ANCHORS[index % SLOTS], index % SLOTS, value, 1.0, 1.0, at.RANGE)
    assert min(np.linalg.eigvalsh(filters.covariance_of(f))[0] for f in range(4)) > -1e-9
    np.testing.assert_allclose(filters.probabilities.reshape(2, 2).sum(axis=0), 1)


def test_a_gross_outlier_hardly_moves_a_filter():
    filters = Filters(1, models=1)
    reading = length(filters.x[0], 0) + 1000
    assert filters.corrector(0.02).correct(*ANCHORS[0], 0, reading, 0.01, 1.0, at.RANGE) < 1e-9
    np.testing.assert_allclose(filters.means[:, 0], filters.x[0], atol=0.01)


@given(seeds, st.floats(0, 1))
def test_mixing_is_that_of_the_textbook_imm(seed, switching):
    filters = Filters(seed, modes=3)
    entry = filters.modes[:, at.ENTRY_PROBABILITY] = filters.rng.dirichlet(np.ones(3))
    transitions = (1 - switching) * np.eye(3) + switching * entry
    before = filters.probabilities.copy()
    filters.mixer().mix(switching)
    kept = np.r_[: at.AX, at.ORIGIN : SIZE]  # a new mode draws its own acceleration and turn
    for mode, model in np.ndindex(3, 2):
        joint, index = before[model::2] * transitions[:, mode], 2 * mode + model
        x, P = moments(joint / joint.sum(), filters.x[model::2], filters.P[model::2])
        assert filters.probabilities[index] == pytest.approx(joint.sum())
        np.testing.assert_allclose(filters.means[kept, index], x[kept], atol=1e-9)
        found = filters.covariance_of(index)
        np.testing.assert_allclose(found[kept][:, kept], P[kept][:, kept], atol=1e-9)
        assert np.linalg.eigvalsh(found)[0] > -1e-9


@given(seeds)
def test_untempered_models_are_weighed_by_bayes_rule_and_combined_by_moments(seed):
    filters = Filters(seed, modes=2, models=3)
    prior, evidence = filters.models[:, at.PROBABILITY].copy(), filters.rng.normal(0, 3, 3)
    filters.models[:, at.LOG_WEIGHT] = np.log(prior / [1 - prior[0], 1, 1])
    filters.models[:, at.LOG_LIKELIHOOD] = evidence
    mixer, posterior = filters.mixer(), softmax(np.log(prior) + evidence)
    mixer.weigh(1.0, 1.0, 100.0, 100.0, 0.0)
    mixer.combine()
    x, P = moments(filters.probabilities * np.tile(posterior, 2), filters.x, filters.P)
    np.testing.assert_allclose(filters.mean, x[:5], atol=1e-9)
    np.testing.assert_allclose(filters.covariance, P[:5, :5], atol=1e-9)


@given(seeds, st.integers(0, SIZE - 1))
def test_the_mixture_gives_the_moments_of_one_state_and_the_modes_shares(seed, state):
    filters = Filters(seed, modes=3)
    weights = filters.probabilities * np.tile(filters.models[:, at.PROBABILITY], 3)
    x, P = moments(weights, filters.x, filters.P)
    assert filters.mixer().moments_of(state) == pytest.approx((x[state], P[state, state]))
    assert filters.mixer().mode_probabilities() == pytest.approx(weights.reshape(3, 2).sum(axis=1))


@given(seeds, st.integers(0, SIZE - 1))
def test_a_bound_acts_as_an_exact_reading_on_the_filters_beyond_it(seed, state):
    filters = Filters(seed, modes=3)
    filters.mixer().bound(state, 0.0)
    for index, (x, P) in enumerate(zip(filters.x, filters.P, strict=True)):
        filters.holds(index, kalman(x, P, np.eye(SIZE)[[state]], [max(-x[state], 0)], 0)[0], P)


@given(seeds)
def test_the_solver_finds_the_minimum_that_scipy_finds(seed):
    rng = np.random.default_rng(seed)
    anchors, truth = np.vstack([ANCHORS, -ANCHORS]), rng.normal(0, 3, 3)
    lengths = rng.normal(np.linalg.norm(anchors - truth, axis=1), 0.05)

    def cost(point):
        residuals = lengths - lengths_of(point - anchors)
        return 2.5 * np.log1p(residuals**2 / (4 * 0.01)).sum() + point @ point / 200

    table = np.column_stack([anchors, lengths, np.full(6, 0.01), np.full(6, -1)])
    points, costs = np.zeros((1, 3)), np.empty(1)
    Solver(table, np.zeros(3), np.eye(3) / 100, 4).solve(points, 9, costs, np.empty((1, 3, 3)))
    assert costs[0] == pytest.approx(cost(points[0]))
    assert costs[0] < minimize(cost, truth).fun + 0.01
