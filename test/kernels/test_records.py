"""The small helpers of each scan, against NumPy and the dataclass."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsn_tracking import Kind, Scan
from wsn_tracking.kernels.records import driven, planar, record

seeds = st.integers(0, 2**32 - 1)


def moments(seed):
    numbers = np.random.default_rng(seed).normal(size=(6, 5))
    return numbers[0], numbers[1:] @ numbers[1:].T


def test_a_record_is_what_the_constructor_makes_and_is_frozen():
    values = (1.0, Kind.RANGE, ("A",), 2.0, "tag", (), None, "uwb", None, None)
    made = record(Scan, values)
    assert dataclasses.astuple(made) == dataclasses.astuple(Scan(*values))
    with pytest.raises(dataclasses.FrozenInstanceError):
        made.time = 2.0
    with pytest.raises(TypeError, match="10 fields"):
        record(Scan, values[:-1])


@given(seeds)
def test_the_planar_moments_leave_out_the_height(seed):
    (mean, covariance), kept = moments(seed), [0, 1, 3, 4]
    z, state, spread = planar(mean, covariance)
    assert z == mean[2] and (state == mean[kept]).all()
    assert (spread == covariance[kept][:, kept]).all()


@pytest.mark.parametrize("covariance", [np.eye(4), np.eye(10)[::2, ::2], np.eye(5, dtype="f")])
def test_an_array_of_another_layout_is_refused(covariance):
    with pytest.raises(ValueError):
        planar(np.zeros(5), covariance)


@given(seeds, st.complex_numbers(max_magnitude=10), st.complex_numbers(max_magnitude=10))
def test_driving_is_a_linear_map_of_the_alignment(seed, step, velocity):
    (mean, covariance), F = moments(seed), np.eye(5)
    F[:2, 3:] = (step.real, -step.imag), (step.imag, step.real)
    F[3:, 3:] = (velocity.real, -velocity.imag), (velocity.imag, velocity.real)
    moved, widened = driven(mean, covariance, step, velocity, 0.5)
    expected = F @ covariance @ F.T + np.diag([0, 0, 0, 0.5, 0.5])
    np.testing.assert_allclose(moved, F @ mean, atol=1e-9)
    np.testing.assert_allclose(widened, expected, atol=1e-9)
