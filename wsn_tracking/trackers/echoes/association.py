"""Giving one step's echoes to tracks by likelihood."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy  # which loads its parts on first use; they take a second

from ...core.arrays import Floats, Indices, Mask

DETECTION_PROBABILITY = 0.9
_GATE = 4.5
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Pairing:
    """For each track and sensor: the echo (or -1), and its innovation, given the other sensors."""

    chosen: Indices
    innovations: Floats
    variances: Floats


def associate(
    expected: Floats,
    H: Floats,
    covs: Floats,
    echoes: list[Floats],
    noise: float,
    clutter: float,
    in_view: Mask,
) -> Pairing:
    """Pair them: expected (t, s), H (t, s, 5), covs (t, 5, 5); `clutter` is per metre.

    The first round goes by the predictions alone. Later rounds judge each sensor's echoes by
    what the other sensors say, which undoes most mistakes.
    """
    prior = H @ covs @ H.swapaxes(1, 2)
    identity = np.eye(len(echoes))
    foretold, variances = expected, prior.diagonal(axis1=1, axis2=2) + noise
    chosen = np.full(expected.shape, -2)
    values = expected.copy()
    odds = math.log(DETECTION_PROBABILITY / (1 - DETECTION_PROBABILITY) / clutter)
    for _ in range(_ROUNDS):
        earlier, chosen = chosen, np.full(expected.shape, -1)
        for sensor, found in enumerate(echoes):
            variance = variances[:, sensor, None]
            nis = (found - foretold[:, sensor, None]) ** 2 / variance
            gains = odds - 0.5 * (nis + np.log(math.tau * variance))
            gains = np.where(
                (nis < _GATE**2) & in_view[:, sensor, None], np.maximum(gains, 1e-6), 0.0
            )
            tracks, taken = scipy.optimize.linear_sum_assignment(gains, maximize=True)
            is_paired = gains[tracks, taken] > 0
            chosen[tracks[is_paired], sensor] = taken[is_paired]
            values[tracks, sensor] = found[taken]
        if np.array_equal(chosen, earlier):
            break
        # A sensor without an echo is one with enormous noise; leave-one-out then serves all alike.
        own = np.where(chosen >= 0, noise, 1e6 * noise)
        innovations = np.where(chosen >= 0, values - expected, 0.0)
        precision = np.linalg.inv(prior + own[..., None] * identity)
        total = 1 / precision.diagonal(axis1=1, axis2=2)
        foretold = expected + innovations - (precision @ innovations[..., None])[..., 0] * total
        variances = np.maximum(total - own, 0.0) + noise
    return Pairing(chosen, np.where(chosen >= 0, values - foretold, 0.0), variances)
