"""What the echo trackers share: known starts, new targets from spare echoes, and estimates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.estimate import Echoes, Estimate, Status
from ...core.network import Network
from ...core.scan import Scan
from ...core.settings import parameter, require_rows
from ...core.site import SiteSettings
from ...estimation.discs import find_discs
from ...models import motion

_ENOUGH_SENSORS = 6
_MOST_STEPS_BACK = 8
_STRIDE = 0.02  # of the network's span per step, where no `max_speed` is given
_LARGEST_RADIUS = 0.15  # of the network's span


@dataclass(frozen=True)
class EchoSettings(SiteSettings):
    """Known starts, for trackers that take echoes."""

    starts: tuple[float, ...] = parameter(
        (),
        "For echoes: rows of [x, y, vx, vy, radius] one `period` before the first scan.",
        "m, m/s",
    )

    def check(self) -> None:
        super().check()
        require_rows("starts", self.starts, "x", "y", "vx", "vy", "radius")


def by_sensor(scan: Scan, network: Network) -> dict[int, Floats]:
    """The echoes of each sensor that fired, if there were any or `awake` says so."""
    fired = [name for name in scan.awake or () if name in network.row_of]
    rows = network.rows(scan.anchors)
    return {
        row: scan.values[rows == row]
        for row in sorted({*rows.tolist(), *network.rows(fired).tolist()})
    }


def disc_motion(dt: float, density: float, radius_variance: float) -> tuple[Floats, Floats]:
    """F and Q (5, 5) of a disc under white acceleration."""
    F, Q = np.eye(5), np.zeros((5, 5))
    F[:4, :4], Q[:4, :4], Q[4, 4] = (
        motion.transition(dt),
        motion.white_noise(dt, density),
        radius_variance,
    )
    return F, Q


def disc_estimate(
    time: float, name: str, mean: Floats, cov: Floats, height: float, echoes: Echoes = ()
) -> Estimate:
    """The estimate for a state [x, y, vx, vy, radius] that has just taken `echoes`."""
    status = Status.TRACKING if len(echoes) > 2 else Status.DEGRADED if echoes else Status.COASTING
    radius = max(float(mean[4]), 0.0)
    return Estimate(
        time, name, mean[:4].copy(), cov[:4, :4].copy(), status, height, radius, cov[4, 4], echoes
    )


class SpareEchoes:
    """Each sensor's latest echoes that no track took, in which new targets are looked for."""

    def __init__(self, network: Network, height: float, max_speed: float | None) -> None:
        self._network, self._height, self._max_speed = network, height, max_speed
        self._steps: list[tuple[float, dict[int, Floats]]] = []

    def add(self, time: float, spare: dict[int, Floats]) -> None:
        """Record a step, with an entry for each sensor that fired."""
        self._steps = [*self._steps[1 - _MOST_STEPS_BACK :], (time, spare)]

    def speed(self, interval: float) -> float:
        """How fast a new target may be expected to move, with scans `interval` apart."""
        return (self._max_speed or 2 * _STRIDE * self._network.span / max(interval, 0.01)) / 2

    def new_targets(
        self, noise_std: float, interval: float, share: float
    ) -> list[tuple[Floats, Floats]]:
        """Means and covariances (5, 5) of discs that `share` of the latest sensors agree on."""
        latest: dict[int, tuple[float, Floats]] = {}
        enough = min(_ENOUGH_SENSORS, len(self._network))
        for time, spare in reversed(self._steps):
            latest = {**{row: (time, values) for row, values in spare.items()}, **latest}
            if len(latest) >= enough:
                break
        count = len(latest)
        least = max(math.ceil(share * min(count, 8)), min(4, len(self._network)), 3)
        if count < enough and len(self._steps) < _MOST_STEPS_BACK:
            return []
        if sum(len(values) > 0 for _, values in latest.values()) < least:
            return []
        ages = self._steps[-1][0] - np.array([time for time, _ in latest.values()])
        speed = self.speed(interval)
        stds = np.hypot(noise_std, speed * ages / 2)
        sensors, echoes = self._network.positions[list(latest)], [v for _, v in latest.values()]
        largest = _LARGEST_RADIUS * self._network.span
        found: list[tuple[Floats, Floats]] = []
        for disc in find_discs(sensors, echoes, stds, self._height, least, largest):
            mean, cov = np.zeros(5), np.eye(5) * speed**2
            mean[[0, 1, 4]] = *disc.mean[:2], max(disc.mean[2], 0.0)
            cov[np.ix_([0, 1, 4], [0, 1, 4])] = (
                2 * disc.cov + np.eye(3) * (speed * ages.mean()) ** 2
            )
            found.append((mean, cov))
        if found:
            self._steps = []
        return found
