"""One account of a site's ranges: its numbers, and the densities that follow from them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Indices
from ...kernels import layout
from ...kernels.blocking import RangeDensity
from ...models.evidence import Evidence
from . import constants
from .sample import CLUES, ROUGHNESS

# The parameters. The weights in the log-odds of blocking, and in the logarithm of its excess, are
# each a constant, then those of the clues of the place, then those of the reading's own.
OFFSET, SCALE, LOG_NOISE, PEAK, LOG_MARGIN = range(5)
WEIGHTS = 1 + layout.PLACE_CLUES + CLUES
ODDS, EXCESS = slice(5, 5 + WEIGHTS), slice(5 + WEIGHTS, 5 + 2 * WEIGHTS)
_SIDES = 16
_NORMALS = np.array([f(np.arange(_SIDES) * math.tau / _SIDES) for f in (np.cos, np.sin)])


class Hull:
    """A convex polygon round the anchors, among which targets mostly are.

    Blocked paths push a fix outwards, and this holds against that. It bounds nothing.
    """

    def __init__(self, anchors: Floats) -> None:
        along = anchors[:, :2] @ _NORMALS
        self._limits, corners = along.max(axis=0), anchors[along.argmax(axis=0), :2]
        x, y = (corners - corners[0]).T
        self._area = float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)
        self._perimeter = float(np.hypot(x - np.roll(x, 1), y - np.roll(y, 1)).sum())

    def beyond(self, points: Floats) -> Floats:
        """About how far outside they are."""
        found: Floats = (points[..., :2] @ _NORMALS - self._limits).max(axis=-1, initial=0.0)
        return found

    def room(self, margin: float) -> tuple[float, float]:
        """The integral of (1 + (beyond / margin)²)⁻², and its elasticity to the margin."""
        sides, corners = math.pi / 4 * self._perimeter * margin, math.pi * margin**2
        total = self._area + sides + corners
        return total, (sides + 2 * corners) / total


@dataclass(frozen=True, eq=False)
class Setting:
    """What a fit takes as given. `anchors` (a, 3) may have been moved from where the user has them.

    `centres` and `spreads` standardise the readings' clues.
    """

    anchors: Floats
    hull: Hull
    evidence: Evidence
    reach: float
    white_noise: float
    centres: Floats
    spreads: Floats

    def standardised(self, clues: Floats) -> Floats:
        """One that is missing says nothing."""
        clues = clues.copy()
        clues[..., ROUGHNESS] = np.log(np.exp(clues[..., ROUGHNESS]) + self.white_noise / 2)
        scaled = np.clip(
            (clues - self.centres) / self.spreads, -constants.MOST_CLUE, constants.MOST_CLUE
        )
        return np.where(scaled == scaled, scaled, 0.0)


@dataclass(frozen=True, eq=False)
class PathErrors:
    """`values` are the parameters. A row of `own` (a, 3) is what an anchor adds to the offset, to
    the log-odds of blocking and to the logarithm of its excess.
    """

    setting: Setting
    values: Floats
    own: Floats

    @cached_property
    def noise(self) -> float:
        """The scale of a clear path's error, white and lasting."""
        return math.exp(self.values[LOG_NOISE])

    @cached_property
    def margin(self) -> float:
        """The distance from the anchors' hull at which a place is a quarter as likely."""
        return math.exp(self.values[LOG_MARGIN])

    @cached_property
    def density(self) -> RangeDensity:
        """The compiled form."""
        values, places = self.values, slice(1, 1 + layout.PLACE_CLUES)
        return RangeDensity(
            values.item(OFFSET),
            values.item(SCALE),
            self.noise,
            _probability(values[PEAK]),
            values[ODDS][places].tolist(),
            values[EXCESS][places].tolist(),
            self.setting.reach,
            constants.LEAST_EXCESS,
            constants.STRAYS,
        )

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        both = np.column_stack([self.values[ODDS], self.values[EXCESS]])
        return both[0], both[-CLUES:]

    def tables(self, rows: Indices, lengths: Floats, clues: Floats, exponents: Floats) -> Floats:
        """The kernel's, for readings (k, n) whose `clues` are standardised."""
        tables, (usual, weights) = np.empty((*rows.shape, layout.RANGE_COLUMNS)), self._weights
        tables[..., :3], tables[..., layout.EXPONENT] = self.setting.anchors[rows], exponents
        own = self.own[rows]
        tables[..., layout.RANGE_LENGTH] = lengths - own[..., 0]
        tables[..., layout.LOG_ODDS : layout.EXPONENT] = usual + clues @ weights + own[..., 1:]
        return tables

    def log_prior(self, points: Floats) -> Floats:
        """The density of a target's place, before any reading."""
        hull = self.setting.hull
        among = -2 * np.log1p((hull.beyond(points) / self.margin) ** 2)
        return among - math.log(hull.room(self.margin)[0]) + self.setting.evidence.log_prior(points)

    def draw(
        self, tables: Floats, around: Floats, count: int, near: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Points (k, count, 3), and the logarithm of the prior over the density of drawing them."""
        share = min(_probability(self.values[ODDS][0]), constants.MOST_BLOCKED_DRAWS)
        mean = math.exp(self.values[EXCESS][0]) + constants.LEAST_EXCESS * self.noise
        draws = rng.random((len(tables), count, 5))
        points, densities = self.density.draw(tables, around, draws, near, share, mean)
        return points, self.log_prior(points) - np.log(densities + 1e-300)


def _probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))
