"""What trackers return."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

from .arrays import Floats

Echoes = tuple[tuple[str, float], ...]


class Status(str, Enum):
    """How far an estimate rests on readings."""

    TRACKING = "tracking"
    DEGRADED = "degraded"  # too few anchors for a fix, or all in a line
    AMBIGUOUS = "ambiguous"  # several positions fit; the covariance covers them
    COASTING = "coasting"  # no reading was used
    LOST = "lost"  # readings contradict the track, or there were none for long

    __hash__ = str.__hash__  # an Enum's own is written in Python


@dataclass(frozen=True, slots=True, eq=False)
class Estimate:
    """One target at one time: the state [x, y, vx, vy] with its 4 x 4 covariance.

    `radius`, `yaw`, `vz` and the variances are NaN where they are not estimated. `echoes` holds the
    (anchor, value) pairs of this time that were given to this target. With a `yaw`, the state is
    the body's; `height` is always the tag's.
    """

    time: float
    target: str
    state: Floats
    covariance: Floats
    status: Status = Status.TRACKING
    height: float = 0.0
    radius: float = math.nan
    radius_variance: float = math.nan
    echoes: Echoes = ()
    height_variance: float = math.nan
    yaw: float = math.nan
    yaw_variance: float = math.nan
    zones: tuple[str, ...] = ()
    vz: float = math.nan
    vz_variance: float = math.nan

    @property
    def position(self) -> Floats:
        """[x, y]"""
        return self.state[:2]

    @property
    def is_finite(self) -> bool:
        """Whether time, state and covariance are all numbers."""
        return math.isfinite(sum(self.state.tolist() + self.covariance.ravel().tolist(), self.time))

    @property
    def spread(self) -> float:
        """The root mean square position error that the covariance states."""
        return math.sqrt(max(self.covariance[0, 0] + self.covariance[1, 1], 0.0))


@dataclass(frozen=True, eq=False)
class Sketch:
    """Points (n, 2) that show a tracker's workings: `particles`, a `bubble`, or `faces`."""

    layer: str
    target: str
    points: Floats
