"""Kalman filter steps. Leading axes are a batch of filters that are stepped together."""

from __future__ import annotations

import math

import numpy as np

from ..core.arrays import Floats

_LOG_TWO_PI = math.log(2 * math.pi)


def predict(mean: Floats, cov: Floats, F: Floats, Q: Floats) -> tuple[Floats, Floats]:
    """mean (..., n) and cov (..., n, n) one step on."""
    return (F @ mean[..., None])[..., 0], F @ cov @ F.swapaxes(-1, -2) + Q


def update(
    mean: Floats, cov: Floats, innovation: Floats, H: Floats, variances: Floats
) -> tuple[Floats, Floats, Floats]:
    """Take independent readings: innovation (..., m), H (..., m, n) and their noise variances.

    Returns the new mean and covariance, and the log-likelihood of the readings.
    """
    HP = H @ cov
    S = HP @ H.swapaxes(-1, -2) + np.diag(variances)
    S_inverse = np.linalg.inv(S)
    K = HP.swapaxes(-1, -2) @ S_inverse
    distance = np.einsum("...i,...ij,...j", innovation, S_inverse, innovation)
    log_likelihood = -0.5 * (distance + np.linalg.slogdet(S)[1] + len(variances) * _LOG_TWO_PI)
    return mean + (K @ innovation[..., None])[..., 0], symmetric(cov - K @ HP), log_likelihood


def symmetric(cov: Floats) -> Floats:
    """`cov` without the asymmetry that rounding leaves."""
    return 0.5 * (cov + cov.swapaxes(-1, -2))


def collapse(weights: Floats, means: Floats, covs: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of a mixture: weights (k,), means (k, n), covs (k, n, n)."""
    mean = weights @ means
    offsets = means - mean
    within = (weights @ covs.reshape(len(weights), -1)).reshape(covs.shape[1:])
    return mean, within + (offsets.T * weights) @ offsets


def smooth(means: Floats, covs: Floats, Fs: Floats, Qs: Floats) -> tuple[Floats, Floats]:
    """The Rauch-Tung-Striebel pass over filtered means (k, n) and covs (k, n, n).

    `Fs` and `Qs` (k - 1, n, n) lead from each step to the next.
    """
    ahead_means, ahead_covs = predict(means[:-1], covs[:-1], Fs, Qs)
    gains = covs[:-1] @ Fs.swapaxes(-1, -2) @ np.linalg.pinv(ahead_covs, 1e-14, hermitian=True)
    # As a sum of squares, a covariance stays positive also where rounding has spoilt the gain.
    kept = np.eye(means.shape[1]) - gains @ Fs
    own = kept @ covs[:-1] @ kept.swapaxes(-1, -2) + gains @ Qs @ gains.swapaxes(-1, -2)
    means, covs = means.copy(), covs.copy()
    for step in reversed(range(len(gains))):
        gain = gains[step]
        means[step] += gain @ (means[step + 1] - ahead_means[step])
        covs[step] = own[step] + gain @ covs[step + 1] @ gain.T
    return means, symmetric(covs)
