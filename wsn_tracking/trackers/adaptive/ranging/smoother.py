"""Smoothing by two filters, one forwards and one backwards in time.

Fraser and Potter, "The optimum linear smoother as a combination of two optimum linear filters".
Both filters have the same slow errors, so they are joined by covariance intersection.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.estimate import Status
from ....estimation.kalman import symmetric
from .belief import SIZE, Belief
from .opening import Opening
from .readings import Reading

_REVERSAL = np.array([1.0, 1.0, 1.0, -1.0, -1.0])
_BEST_FIRST = list(Status)


def smooth(steps: Sequence[tuple[list[Reading], Belief]], backward: Opening) -> list[Belief]:
    """A belief for each step of readings and live belief. `backward` has seen nothing yet."""
    live = [belief for _, belief in steps]
    later: list[Belief] = []
    for readings, belief in reversed(steps):
        if readings:
            later.append(backward.step(-belief.time, readings))
        elif later and backward.follower:
            later.append(backward.follower.agility.coast(later[-1], -belief.time))
    if not later:
        return live
    later.reverse()
    both = live[: len(later)]  # the rest is silence at the end
    A = np.array([belief.covariance for belief in both])
    B = np.array([belief.covariance for belief in later]) * np.outer(_REVERSAL, _REVERSAL)
    means = np.array([belief.mean for belief in both])
    gaps = np.array([belief.mean for belief in later]) * _REVERSAL - means
    S = A + B
    precision = np.linalg.inv(S + 1e-12 * S * np.eye(SIZE))
    gains = A @ precision
    means += (gains @ gaps[..., None])[..., 0]
    # Where they contradict each other one is wrong, and the ellipse must hold the other.
    surprise = np.einsum("ki,kij,kj->k", gaps, precision, gaps)
    clash = (surprise / (surprise + 10**2))[:, None, None] ** 2
    covariances = 2 * symmetric(gains @ B) + clash * gaps[:, :, None] * gaps[:, None] / 2
    return [
        one._replace(
            mean=mean,
            covariance=covariance,
            status=min(one.status, other.status, key=_BEST_FIRST.index),
        )
        for one, other, mean, covariance in zip(both, later, means, covariances, strict=True)
    ] + live[len(later) :]
