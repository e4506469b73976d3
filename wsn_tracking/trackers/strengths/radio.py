"""The path-loss model that each particle learns: power, exponent, gains and shadowing."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.network import Network
from ...core.scan import Scan
from ...estimation.kalman import symmetric
from ...estimation.particles import Particles, normalised
from ...models.sensing import distances, path_loss
from .anchors import AnchorSlots

_NEAR = 0.3  # m; closer than this, antenna patterns matter more than distance
_SHADOW_SECONDS = 15.0
_FIRST_NOISE_STD = 6.0
_LEAST_EXPONENT, _POWER_STD = 1.0, 100.0
_MOST_SLOTS = 16
_NOISE_MEMORY = 500.0
_OUTLIER_SIGMAS = 3.0
_FADE_WIDENING = 10.0  # times the excess of a deep fade, so that it hardly counts
_FIRST_NOISE_WEIGHT = 20.0  # readings that the first guess is worth
_NEAR_SHARE = 0.15  # of the anchors' spacing, which bounds _NEAR on a small site


@dataclass(frozen=True)
class Receivers:
    """A model of a site's receivers: the exponent to expect, and spreads in dB.

    Real shadowing is also shared between anchors, so a scan counts only as `evidence` of one.
    """

    exponent: float
    exponent_std: float
    gain_std: float
    shadow_std: float
    evidence: float


UNEQUAL = Receivers(1.8, 0.7, 4.0, 2.5, 0.5)  # as measured indoors
EQUAL = Receivers(3.0, 1.0, 0.3, 0.3, 1.0)  # calibrated, on open ground


class PathLoss:
    """strength = power + gain + shadowing - exponent * loss + noise, which given a path is linear.

    One Kalman filter on [power, gains, shadowing] serves all particles: it is run on the
    strengths, and with the same gain on each particle's losses. Each particle's exponent is
    then a regression of the first innovations on its own, so all of it is integrated out exactly.
    """

    def __init__(
        self, receivers: Receivers, network: Network, particles: int, noise_std: float | None
    ) -> None:
        self._network = network
        self._slots = slots = min(len(network), _MOST_SLOTS)
        self._memory = AnchorSlots(slots)
        self._prior = (
            np.repeat((_POWER_STD, receivers.gain_std, receivers.shadow_std), (1, slots, slots))
            ** 2
        )
        self._cov: Floats = np.diag(self._prior)
        self._of_strengths: Floats = np.zeros(len(self._prior))
        self._of_losses: Floats = np.zeros((len(self._prior), particles))
        self._exponents: Floats = np.full(particles, receivers.exponent)
        self._sureness: Floats = np.full(particles, receivers.exponent_std**-2)
        self._learns_noise = noise_std is None
        self._noise, self._noise_weight = (noise_std or _FIRST_NOISE_STD) ** 2, _FIRST_NOISE_WEIGHT

    def inherit(self, parents: Indices) -> None:
        """Follow a resampling."""
        self._of_losses = self._of_losses.take(parents, axis=1)
        self._exponents, self._sureness = self._exponents[parents], self._sureness[parents]

    def advance(self, dt: float) -> None:
        """Shadowing fades as the target moves on."""
        shadows, kept = slice(1 + self._slots, None), math.exp(-dt / _SHADOW_SECONDS)
        for part in (self._of_strengths, self._of_losses, self._cov, self._cov.T):
            part[shadows] *= kept
        self._cov[shadows, shadows] += np.diag((1 - kept**2) * self._prior[shadows])

    def _observation(self, rows: Indices) -> Floats:
        """H for these anchors. One that takes over another's slot starts with nothing known."""
        slots, reused = self._memory.assign(rows.tolist())
        for index in (1 + slot + part for slot in reused for part in (0, self._slots)):
            for part in (self._of_strengths, self._of_losses, self._cov, self._cov.T):
                part[index] = 0.0
            self._cov[index, index] = self._prior[index]
        own = np.eye(self._slots)[slots]
        return np.hstack([np.ones((len(rows), 1)), own, own])

    def update(self, cloud: Particles, scan: Scan, height: float) -> Floats:
        """Take a scan's strongest readings, and return each particle's log-likelihood."""
        network, weights = self._network, cloud.weights
        scan = scan.take(np.argsort(-scan.values, kind="stable")[:_MOST_SLOTS])
        rows, near = network.rows(scan.anchors), min(_NEAR, _NEAR_SHARE * network.spacing)
        distance = distances(cloud.states[:2].T, network.positions[rows], height).T
        losses = path_loss(np.sqrt(distance * distance + near**2))
        H = self._observation(rows)
        surprises, losses = scan.values - H @ self._of_strengths, losses - H @ self._of_losses
        innovations = surprises[:, None] + self._exponents * losses
        noise = scan.stds_or(math.sqrt(self._noise)) ** 2
        S = H @ self._cov @ H.T + np.diag(noise)
        # A reading that no particle explains is a deep fade, and counts for less.
        excess = np.maximum(innovations**2 @ weights / _OUTLIER_SIGMAS**2 - S.diagonal(), 0.0)
        precision = np.linalg.inv(S + np.diag(_FADE_WIDENING * excess))
        gain = self._cov @ H.T @ precision
        self._of_strengths += gain @ surprises
        self._of_losses += gain @ losses
        self._cov = symmetric(self._cov - gain @ H @ self._cov)

        slopes = precision @ losses
        sureness = self._sureness + (slopes * losses).sum(axis=0)
        step = np.maximum(
            -(slopes * innovations).sum(axis=0) / sureness, _LEAST_EXPONENT - self._exponents
        )
        innovations += step * losses
        pulls = precision @ innovations
        costs = (
            (pulls * innovations).sum(axis=0)
            + self._sureness * step**2
            + np.log(sureness / self._sureness)
        )
        self._exponents, self._sureness = self._exponents + step, sureness
        if self._learns_noise:
            after = normalised(np.log(weights + 1e-300) - costs / 2)
            kept = min(self._noise_weight, _NOISE_MEMORY)
            self._noise_weight = kept + float(noise @ precision.diagonal())
            seen = kept + float(noise @ (pulls**2 @ after))
            self._noise = max(self._noise * seen / self._noise_weight, 1.0)
        return (np.linalg.slogdet(precision)[1] - costs) / 2
