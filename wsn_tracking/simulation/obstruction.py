"""What walls, racks and a bearer's body do to a radio path."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.settings import TINY, Settings, parameter
from ..models.floor_plan import FloorPlan
from ..models.sensing import lengths_of, path_loss

_WAVES = 12  # whose sum is a nearly Gaussian field
_EXCESS_SPREAD, _EXCESS_GROWTH = 0.7, 0.7  # its logarithm's std, and its power of the obstacles
_SHADOW = math.cos(math.radians(40))  # to either side of straight behind
_POWER, _EXPONENT, _POWER_STD = -62.0, 2.0, 2.5  # of a UWB radio: dBm at 1 m, and dB
_CLEAR_GAP, _BLOCKED_GAP = 4.0, 8.0  # dB between the received and the first-path power


@dataclass(frozen=True)
class Obstacles(Settings):
    """What the obstacles on a scenario's `map` do. These keys belong to `sensing`."""

    wall_excess: float = parameter(0.6, "Mean length that one obstacle adds to a path.", "m", low=0)
    wall_patch: float = parameter(1.5, "Way over which that excess stays alike.", "m", low=TINY)
    wall_jitter: float = parameter(0.15, "Share of it that differs between readings.", low=0)
    wall_loss: float = parameter(4.0, "Strength that each obstacle takes away.", "dB", low=0)
    wall_miss_rate: float = parameter(
        0.1, "Share of readings that each obstacle stops.", low=0, high=1
    )
    body_excess: float = parameter(
        0.0, "Mean length that a bearer adds to the paths behind a moving tag.", "m", low=0
    )
    powers: bool = parameter(False, "Whether readings come with `rx_power` and `fp_power`.")


@dataclass(frozen=True, eq=False)
class Passage:
    """For each path: whether it gets through, its excess in m, its loss in dB, and its quality."""

    is_heard: Mask
    excess: Floats
    loss: Floats
    quality: Floats

    @classmethod
    def clear(cls, count: int) -> Passage:
        """Of paths in the open."""
        return cls(np.ones(count, bool), np.zeros(count), np.zeros(count), np.empty((count, 0)))


class Obstruction:
    """Each anchor's excess is fixed to the place. `site` draws that, and `rng` all the rest."""

    def __init__(
        self,
        plan: FloorPlan,
        anchors: Floats,
        settings: Obstacles,
        site: np.random.Generator,
        rng: np.random.Generator,
    ) -> None:
        self._plan, self._anchors, self._settings, self._rng = plan, anchors, settings, rng
        self._waves = site.normal(0, 1 / settings.wall_patch, (len(anchors), _WAVES, 2))
        self._phases = site.uniform(0, math.tau, (len(anchors), _WAVES))

    def passage(self, rows: Indices, positions: Floats, velocities: Floats) -> Passage:
        """From tags at `positions` (n, 3) with `velocities` (n, 2) to these anchors."""
        settings, rng, count = self._settings, self._rng, len(rows)
        walls = self._plan.obstacles_between(self._anchors[rows], positions)
        angles = np.einsum("nwk,nk->nw", self._waves[rows], positions[:, :2]) + self._phases[rows]
        field = np.cos(angles).sum(axis=1) * math.sqrt(2 / _WAVES)
        offsets = positions - self._anchors[rows]
        ahead = (offsets[:, :2] * velocities).sum(axis=1)
        is_behind = ahead > _SHADOW * np.hypot(*offsets[:, :2].T) * np.hypot(*velocities.T)
        excess = settings.wall_excess * walls**_EXCESS_GROWTH + settings.body_excess * is_behind
        excess *= np.exp(_EXCESS_SPREAD * field - _EXCESS_SPREAD**2 / 2)
        excess *= np.abs(rng.normal(1, settings.wall_jitter, count))
        loss = settings.wall_loss * (walls + is_behind * (settings.body_excess > 0))
        received = rng.normal(
            _POWER - _EXPONENT * path_loss(lengths_of(offsets)) - loss, _POWER_STD
        )
        gap = np.abs(rng.normal(np.where(excess > 0, _BLOCKED_GAP, _CLEAR_GAP), _POWER_STD))
        quality = np.column_stack([received, received - gap, np.full(count, math.nan)])
        is_heard = rng.random(count) < (1 - settings.wall_miss_rate) ** walls
        return Passage(is_heard, excess, loss, quality)
