"""The Cramer-Rao bound, for one moment and recursively, for any sensing model."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Floats, Mask
from ..models.sensing import SensingModel
from .kalman import symmetric


def scaled_gradients(model: SensingModel, points: Floats, anchors: Floats, height: float) -> Floats:
    """Each anchor's Jacobian row (..., m, 2) in units of its noise."""
    return model.jacobian(points, anchors, height) / max(model.anchor_std, 1e-300)


def information(
    gradients: Floats, unknown_origin: bool, used: Mask | Floats | None = None
) -> Floats:
    """The Fisher information (..., 2, 2) about x and y. `used` (..., m) weighs each gradient."""
    weights = np.ones(gradients.shape[:-1]) if used is None else used.astype(float)
    weighted = gradients * weights[..., None]
    total = weighted.swapaxes(-1, -2) @ gradients
    if unknown_origin:
        summed = weighted.sum(axis=-2)
        count = np.maximum(weights.sum(axis=-1), 1e-9)[..., None, None]
        total = total - summed[..., :, None] * summed[..., None, :] / count
    return total


def after_readings(bound: Floats, gained: Floats) -> Floats:
    """(bound^-1 + gained)^-1, where `gained` (..., 2, 2) informs the first two states.

    This is the measurement half of J' = (F J^-1 F' + Q)^-1 + sum of H' R^-1 H, written so
    that neither a singular Q nor a singular `gained` is inverted.
    """
    gain = bound[:, :2] @ np.linalg.solve(np.eye(2) + gained @ bound[:2, :2], gained)
    return symmetric(bound - gain @ bound[:2])


def posterior_bounds(prior: Floats, Fs: Floats, Qs: Floats, gained: Floats) -> Floats:
    """The posterior bound (k, n, n) along a track. Step i applies Fs[i], Qs[i], then gained[i]."""
    bounds = []
    for F, Q, step_gain in zip(Fs, Qs, gained, strict=True):
        prior = after_readings(F @ prior @ F.T + Q, step_gain)
        bounds.append(prior)
    return np.array(bounds)


def position_error(gained: Floats) -> Floats:
    """The least RMS error (...) of a fix from `gained` (..., 2, 2) alone; inf where none exists."""
    trace = gained[..., 0, 0] + gained[..., 1, 1]
    determinant = gained[..., 0, 0] * gained[..., 1, 1] - gained[..., 0, 1] ** 2
    solvable = determinant > 1e-12 * trace**2 + 1e-200
    return np.where(solvable, np.sqrt(np.abs(trace) / np.where(solvable, determinant, 1.0)), np.inf)
