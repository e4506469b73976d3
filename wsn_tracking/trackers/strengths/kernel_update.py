"""Updating a particle cloud with path lengths whose likelihood is narrower than its spacing."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...estimation.particles import Particles
from ...models.paths import Paths
from ...models.sensing import directions

_BANDWIDTH = 0.15
_LEAST_KERNEL = 0.1  # of the noise, so that a collapsed cloud can still move
_STRAY_SIGMAS = 4.0  # from which a particle that the linear step has misplaced is marked down


def kernel_update(
    cloud: Particles,
    paths: Paths,
    anchors: Floats,
    noise_std: float,
    height: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Treat each particle as a small Gaussian, and give it a Kalman update.

    Returns the moved states, and log-likelihoods that are 0 for a perfect fit.
    """
    centring = np.eye(len(anchors))
    if paths.groups is not None:
        together = paths.groups[:, None] == paths.groups
        centring -= together / together.sum(axis=0)

    def linearised(states: Floats) -> tuple[Floats, Floats]:
        expected, H = directions(states[:2].T, anchors, height)
        return (paths.lengths - expected) @ centring / noise_std, H

    cov = cloud.moments()[1] * _BANDWIDTH**2
    kernel = cov[:2, :2] + np.eye(2) * (_LEAST_KERNEL * noise_std) ** 2
    prior, (innovations, H) = np.linalg.inv(kernel), linearised(cloud.states)
    hx, hy = H.transpose(2, 0, 1) @ centring / noise_std
    # The 2 x 2 information matrices [[a, b], [b, c]], written out because there are thousands.
    a = (hx * hx).sum(axis=1) + prior[0, 0]
    b = (hx * hy).sum(axis=1) + prior[0, 1]
    c = (hy * hy).sum(axis=1) + prior[1, 1]
    determinant = np.maximum(a * c - b * b, 1e-300)
    gx, gy = (hx * innovations).sum(axis=1), (hy * innovations).sum(axis=1)
    shift = np.array([c * gx - b * gy, a * gy - b * gx]) / determinant
    costs = (innovations * innovations).sum(axis=1) - gx * shift[0] - gy * shift[1]
    costs += np.log(determinant * np.linalg.det(kernel))
    first, second = rng.standard_normal((2, cloud.count))
    across = second * np.sqrt(a / determinant)
    shift += np.array([first / np.sqrt(a) - across * b / a, across])
    states = cloud.states + np.vstack([shift, cov[2:, :2] @ prior @ shift])
    # The step was linear, so see how well each particle fits where it has landed.
    return states, -0.5 * costs - np.log1p(
        (linearised(states)[0] ** 2).mean(axis=1) / _STRAY_SIGMAS**2
    )
