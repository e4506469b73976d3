"""Tracking with size estimation.

Wang, Cheng, Chen, Sun and Shen, "Target Tracking with Size Estimation in Wireless Sensor Networks":
the five-state filter of eqs. 2 to 16, and the identification rule of eq. 17 and Algorithm 1.

Departures: Algorithm 1 picks the assignment with the least product of J, so a linear assignment
on log J extends it to any number of targets. Several sensors of one step are taken in turn. The
paper does not say how an entering target's filter starts; here it is from the spare echoes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Floats, Indices
from ...core.estimate import Estimate
from ...core.scan import Kind, Scan
from ...core.settings import parameter
from ...estimation import kalman
from ...estimation.discs import echo_model
from ..base import Tracker
from ..echoes.discs import EchoSettings, SpareEchoes, by_sensor, disc_estimate, disc_motion
from ..history import History

_USUAL_NOISE_STD = 0.01
_MOST_TARGETS = 100


@dataclass(frozen=True)
class SizeEkfSettings(EchoSettings):
    """The parameters of `size_ekf`."""

    process_density: float = parameter(1e-4, "The paper's q.", "m^2/s^3", low=0)
    irregularity: float = parameter(
        1e-4, "The paper's sigma: a step adds q times this to the radius variance.", "s^3", low=0
    )
    point_targets: bool = parameter(False, "Hold every radius at 0, as an ordinary filter does.")


def identify(J: Floats) -> tuple[Indices, Indices]:
    """The targets and echoes that Algorithm 1 pairs, given J (targets, echoes)."""
    targets, echoes = linear_sum_assignment(np.log(np.maximum(J, 1e-300)))
    return targets, echoes


class SizeEkf(Tracker[SizeEkfSettings]):
    """An extended Kalman filter per disc, each taking the echo that changes it least."""

    settings_type = SizeEkfSettings
    kinds = frozenset({Kind.ECHO})

    def prepare(self) -> None:
        self._noise_std = self.settings.noise_std or _USUAL_NOISE_STD
        self._means: Floats = np.empty((0, 5))
        self._covs: Floats = np.empty((0, 5, 5))
        self._histories: list[History] = []
        self._spare = SpareEchoes(self.network, self.height, self.settings.max_speed)
        self._time: float | None = None
        for start in np.reshape(self.settings.starts, (-1, 5)):
            self._add(start, np.eye(5) * self._noise_std**2)

    def _add(self, mean: Floats, cov: Floats) -> None:
        kept = np.array([1, 1, 1, 1, not self.settings.point_targets])
        self._means = np.vstack([self._means, mean * kept])
        self._covs = np.concatenate([self._covs, [cov * np.outer(kept, kept)]])
        self._histories.append(History(self.job.smoothing))

    def _model(self, dt: float) -> tuple[Floats, Floats]:
        q = self.settings.process_density
        return disc_motion(
            dt, q, 0.0 if self.settings.point_targets else q * self.settings.irregularity
        )

    def update(self, scan: Scan) -> list[Estimate]:
        dt = (self.settings.period or 0.0) if self._time is None else scan.time - self._time
        F, Q = self._model(dt)
        before, self._time = self._means, scan.time
        self._means, self._covs = kalman.predict(self._means, self._covs, F, Q)
        taken: dict[int, list[tuple[str, float]]] = {}
        spare = {}
        for row, echoes in by_sensor(scan, self.network).items():
            targets, chosen = self._correct(row, echoes, before)
            spare[row] = np.delete(echoes, chosen)
            for target, value in zip(targets.tolist(), echoes[chosen].tolist(), strict=True):
                taken.setdefault(target, []).append((self.network.ids[row], value))
        self._spare.add(scan.time, spare)
        if len(self._means) < _MOST_TARGETS:
            for mean, cov in self._spare.new_targets(self._noise_std, dt or 1.0, share=0.8):
                self._add(mean, cov)
        estimates = []
        for index, (mean, cov) in enumerate(zip(self._means, self._covs, strict=True)):
            echoes_taken = tuple(taken.get(index, ()))
            estimates.append(
                disc_estimate(scan.time, str(index + 1), mean, cov, self.height, echoes_taken)
            )
            self._histories[index].add(estimates[-1], F[:4, :4], Q[:4, :4])
        return estimates

    def _correct(self, row: int, echoes: Floats, before: Floats) -> tuple[Indices, Indices]:
        """Try each of one sensor's echoes on each target, and keep the pairs that are chosen."""
        expected, H = echo_model(self._means, self.network.positions[[row]], self.height)
        innovations = (echoes - expected)[..., None]
        means, covs, _ = kalman.update(
            self._means[:, None],
            self._covs[:, None],
            innovations,
            H[:, None],
            np.array([self._noise_std**2]),
        )
        targets, chosen = identify(((means - before[:, None])[..., [0, 1, 4]] ** 2).sum(axis=-1))
        self._means[targets], self._covs[targets] = means[targets, chosen], covs[targets, 0]
        return targets, chosen

    def predict(self, time: float) -> list[Estimate]:
        if self._time is None:
            return []
        ahead = zip(
            *kalman.predict(self._means, self._covs, *self._model(time - self._time)), strict=True
        )
        return [
            disc_estimate(time, str(i + 1), mean, cov, self.height)
            for i, (mean, cov) in enumerate(ahead)
        ]

    def smoothed(self, final: bool) -> list[Estimate]:
        return [estimate for history in self._histories for estimate in history.smoothed(final)]
