"""The yardstick: a plain EKF that is given the true start and is tuned against the truth.

It has constant velocity, and the state [x, y, z, vx, vy, vz, offset, scale, emission]. All
settings of a grid run as one batch, and the one with the least error on the run counts.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from wsn_tracking import Kind
from wsn_tracking.core.arrays import Floats

from .runs import Run

_OFFSET, _SCALE, _EMISSION, _SIZE = 6, 7, 8, 9
_NOISE_FACTORS = (0.7, 1.4, 3.0)  # times the spread of the readings about the truth
_GATES = (3.0, 6.0, math.inf)
_TRACKING_INDICES = (0.0, *np.logspace(-4, 2, 19))  # squared, the process noise in noise per round


def tuned_rmse(run: Run) -> float:
    """The RMSE of the best setting."""
    spread, period = _spread(run), _round_period(run)
    grid = itertools.product(_TRACKING_INDICES, _NOISE_FACTORS, _GATES, (0.0, 1.0))
    indices, factors, gates, calibrates = np.array(list(grid)).T
    densities = (indices * spread) ** 2 / period**3
    with np.errstate(all="ignore"):  # some settings diverge
        return float(np.nanmin(rmse(run, densities, factors * spread, gates, calibrates)))


def _spread(run: Run) -> float:
    def distances(rows: Floats) -> Floats:
        return np.linalg.norm(run.truth - run.network.positions[rows], axis=1)

    errors = run.lengths - distances(run.rows) + distances(run.references) * (run.references >= 0)
    if run.kind is Kind.TOA:
        errors = np.diff(errors)[np.diff(run.times) == 0] / math.sqrt(2)
    return 1.4826 * float(np.nanmedian(np.abs(errors - np.nanmedian(errors))))


def _round_period(run: Run) -> float:
    pauses = [np.diff(run.times[run.rows == row]) for row in set(run.rows.tolist())]
    return float(np.median(np.concatenate(pauses)))


def rmse(run: Run, densities: Floats, stds: Floats, gates: Floats, calibrates: Floats) -> Floats:
    """The RMSE (k,) of k filters, by process noise, reading noise, gate and use of calibration."""
    run = run.take(np.arange(np.flatnonzero(~np.isnan(run.truth[:, 0]))[0], len(run.times)))
    free = np.array([1.0, 1.0, run.height is None])
    x, P = _start(run, free, stds, calibrates)
    squares, scored, time = np.zeros(len(x)), set(run.scored.tolist()), run.times[0]
    for index, now in enumerate(run.times.tolist()):
        is_new = now > time or not index
        if now > time:
            x, P = _predict(x, P, now - time, densities, free)
        time = now
        expected, H = _path_length(x, run.network.positions[run.rows[index]])
        if run.kind is Kind.TDOA:
            other, other_H = _path_length(x, run.network.positions[run.references[index]])
            expected, H = expected - other, H - other_H
        if run.kind is Kind.TOA:
            if is_new:
                _new_emission(run, index, x, P)
            expected, H[:, _EMISSION] = expected + x[:, _EMISSION], 1.0
        PH = (P @ H[..., None])[..., 0]
        S, innovation = (PH * H).sum(axis=1) + stds**2, run.lengths[index] - expected
        gain = PH * ((innovation**2 < gates**2 * S) / S)[:, None]
        x += gain * innovation[:, None]
        P -= gain[:, :, None] * PH[:, None]
        if index in scored:
            squares += ((x[:, :2] - run.truth[index, :2]) ** 2).sum(axis=1)
    return np.sqrt(squares / len(scored))


def _start(run: Run, free: Floats, stds: Floats, calibrates: Floats) -> tuple[Floats, Floats]:
    """The true position and velocity, taken to be as good as one reading and one round."""
    x, variances = np.zeros((2, len(stds), _SIZE))
    period = _round_period(run)
    later = np.searchsorted(run.times, run.times[0] + period)
    velocity = (run.truth[later] - run.truth[0]) / (run.times[later] - run.times[0])
    x[:, :3], x[:, 3:6] = run.truth[0], np.nan_to_num(velocity) * free
    variances[:, :3] = np.outer(stds**2, free)
    variances[:, 3:6] = variances[:, :3] / period**2
    variances[:, _OFFSET], variances[:, _SCALE] = calibrates * (5 * stds) ** 2, calibrates * 0.05**2
    return x, variances[..., None] * np.eye(_SIZE)


def _predict(
    x: Floats, P: Floats, dt: float, densities: Floats, free: Floats
) -> tuple[Floats, Floats]:
    F, Q = np.eye(_SIZE), np.zeros((_SIZE, _SIZE))
    F[:3, 3:6] = dt * np.eye(3)
    Q[:6, :6] = np.kron([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]], np.diag(free * (1, 1, 0.1)))
    return x @ F.T, F @ P @ F.T + densities[:, None, None] * Q


def _path_length(x: Floats, anchor: Floats) -> tuple[Floats, Floats]:
    offsets = x[:, :3] - anchor
    distance, stretch = np.sqrt((offsets**2).sum(axis=1)), 1 + x[:, _SCALE]
    H = np.zeros_like(x)
    H[:, :3], H[:, _OFFSET], H[:, _SCALE] = offsets * (stretch / distance)[:, None], 1.0, distance
    return stretch * distance + x[:, _OFFSET], H


def _new_emission(run: Run, first: int, x: Floats, P: Floats) -> None:
    """Start the unknown time of emission at the scan's median, so that the gate still works."""
    readings = np.flatnonzero(run.times[first : first + len(run.network)] == run.times[first])
    residuals = [
        run.lengths[index] - _path_length(x, run.network.positions[run.rows[index]])[0]
        for index in first + readings
    ]
    x[:, _EMISSION] = centre = np.median(residuals, axis=0)
    P[:, _EMISSION] = P[:, :, _EMISSION] = 0.0
    P[:, _EMISSION, _EMISSION] = (5 * np.median(np.abs(residuals - centre), axis=0)) ** 2
