"""The aided predictions against an EKF with Jacobians by finite differences."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wsn_tracking.kernels import layout as at
from wsn_tracking.kernels.propagation import Propagator
from wsn_tracking.trackers.adaptive.filter.bank import packing

FIRST = at.ANCHORS
seeds = st.integers(0, 2**32 - 1)


def check(seed, own, move, predict):
    rng, size = np.random.default_rng(seed), FIRST + own
    x, root = rng.normal(0, 0.3, size), rng.normal(size=(size, size))
    means, packed = x[:, None].copy(), np.zeros((size * (size + 1) // 2, 1))
    packed[packing(size), 0] = root @ root.T
    predict(Propagator(means, packed, np.zeros((1, at.MODE_COLUMNS)), FIRST))
    F = np.transpose([move(x + step) - move(x - step) for step in 1e-6 * np.eye(size)]) / 2e-6
    np.testing.assert_allclose(means[:, 0], move(x), atol=1e-9)
    np.testing.assert_allclose(packed[packing(size), 0], F @ root @ root.T @ F.T, atol=1e-6)


def pair(x, index):
    return complex(*x[index : index + 2])


def put(x, index, value):
    x[index : index + 2] = value.real, value.imag


@given(seeds)
def test_driving(seed):
    step, change, levers = 0.3 - 0.2j, 0.1 + 0.4j, (0.1, -0.2, 0.3)

    def move(x):
        x, c = x.copy(), pair(x, at.ALIGNMENT) * np.exp(1j * x[FIRST : FIRST + 3] @ levers)
        put(x, at.ALIGNMENT, c)
        put(x, at.X, pair(x, at.X) + c * (step + x[FIRST + 3] * change))
        return x

    check(seed, 4, move, lambda propagator: propagator.drive(step, change, *levers, 1.0))


@given(seeds)
def test_flying(seed):
    gain, climb, swing, dt = 0.3 - 0.2j, 0.1, 0.05j, 0.2

    def move(x):
        new, c = x.copy(), pair(x, FIRST)
        new[at.VX : at.AX] += x[FIRST + 2 :] * dt + [(c * gain).real, (c * gain).imag, climb]
        new[:3] += (x[at.VX : at.AX] + new[at.VX : at.AX]) * dt / 2
        put(new, at.X, pair(new, at.X) + c * swing)
        return new

    check(seed, 5, move, lambda propagator: propagator.fly(gain, climb, swing, dt, 0.0))
