import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from support import ROOM

from wsn_tracking import Kind, Scan
from wsn_tracking.kernels.particles import range_log_likelihood
from wsn_tracking.models import motion
from wsn_tracking.models.paths import paths_of, without_impossible
from wsn_tracking.models.sensing import SensingModel, distances

points = st.tuples(st.floats(1, 19), st.floats(1, 11)).map(np.array)


@given(st.sampled_from(Kind), points, st.floats(0, 3))
def test_jacobians_match_finite_differences(kind, point, height):
    model = SensingModel(kind, 1.0, signal_speed=340.0)

    def reading(shift):
        return model.expected(distances(point + shift, ROOM.positions, height))

    numeric = np.column_stack(
        [(reading(step) - reading(-step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    )
    assert model.jacobian(point, ROOM.positions, height) == pytest.approx(numeric, abs=1e-6)


@given(st.floats(0, 3), st.floats(-2, 2))
def test_a_turn_is_the_exponential_of_its_equations(dt, rate):
    A = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, -rate], [0, 0, rate, 0]])
    assert motion.transition(dt, rate) == pytest.approx(expm(A * dt), abs=1e-9)


@given(st.floats(0, 3), st.floats(0, 3))
def test_white_noise_adds_up_over_two_steps(first, second):
    F = motion.transition(second)
    both = F @ motion.white_noise(first, 2.0) @ F.T + motion.white_noise(second, 2.0)
    assert both == pytest.approx(motion.white_noise(first + second, 2.0))


@given(points, st.sampled_from([0.0, 5e6]))
def test_the_range_likelihood_keeps_its_digits_in_map_coordinates(point, offset):
    states, anchors = (
        point[:, None] + np.linspace(0, 1, 5) + offset,
        ROOM.positions + (offset, offset, 2),
    )
    plain = -0.5 * (((distances(states.T, anchors, 1.0) - 7) / 0.1) ** 2).sum(axis=1)
    assert range_log_likelihood(
        states, anchors, np.full(6, 7.0), np.full(6, 0.1), 1.0
    ) == pytest.approx(plain)


@given(points)
def test_differences_give_the_same_paths_whatever_their_references(point):
    true = distances(point, ROOM.positions)
    for references in ([0] * 5, [0, 1, 2, 3, 4]):
        scan = Scan(
            0,
            Kind.TDOA,
            ROOM.ids[1:],
            true[1:] - true[references],
            references=ROOM.names(references),
        )
        paths = paths_of(scan, ROOM, 1.0)
        assert paths.constraints == 5
        assert np.ptp(paths.lengths - true[paths.rows]) < 1e-9


def test_an_impossible_arrival_is_singled_out():
    arrivals = distances(np.array([5.0, 5.0]), ROOM.positions) + [0, 0, 1e6, 0, 0, 0]
    paths = without_impossible(
        paths_of(Scan(0, Kind.TOA, ROOM.ids, arrivals), ROOM, 1.0), ROOM, 1.0
    )
    assert paths.rows.tolist() == [0, 1, 3, 4, 5]


@given(st.floats(1e-3, 5), st.floats(0.5, 1e3))
def test_the_damped_step_is_van_loans(dt, persistence):
    drift = np.array([[0, 1], [0, -1 / persistence]])
    both = expm(np.block([[-drift, np.diag([0, 2.0])], [np.zeros((2, 2)), drift.T]]) * dt)
    step, noise = motion.damped_step(dt, persistence, 2.0)
    assert step[::2, ::2] == pytest.approx(both[2:, 2:].T, abs=1e-9)
    assert noise[1::2, 1::2] == pytest.approx(both[2:, 2:].T @ both[:2, 2:], rel=1e-3)
