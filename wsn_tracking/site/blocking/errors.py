"""The errors of a site's paths: their numbers, and the densities that follow from them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Indices
from ...kernels import layout
from ...kernels.blocking import PathDensity
from ...kernels.particles import draw_crossings
from ...models.evidence import Evidence
from . import constants
from .sample import ROUGHNESS, Sample

MOVES = slice(layout.MOVE_X, layout.MOVE_Y + 1)
_ANGLES = np.arange(constants.HULL_SIDES) * math.tau / constants.HULL_SIDES
_NORMALS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True, eq=False)
class Setting:
    """What a fit takes as given. `centres` and `spreads` standardise the readings' clues.

    Lengths that were arrival times have an unknown origin. `can_climb` says that the tracks'
    heights are estimates. `outside` is how far beyond the anchors targets have plainly been.
    """

    anchors: Floats
    evidence: Evidence
    has_origin: bool
    can_climb: bool
    reach: float
    white_noise: float
    centres: Floats
    spreads: Floats
    outside: float = 0.0

    @classmethod
    def of(
        cls, sample: Sample, anchors: Floats, evidence: Evidence, has_origin: bool, can_climb: bool
    ) -> Setting:
        """With the sizes that a sample shows."""
        distances = np.linalg.norm(sample.positions[sample.owners] - anchors[sample.rows], axis=1)
        # A track that is lost is far off, and ranges with an offset are long.
        reach = max(float(min(np.median(distances), np.median(np.abs(sample.lengths)))), 1e-9)
        white_noise = max(sample.white_noise, constants.FINEST * reach)
        clues = _floored(sample.clues, white_noise)
        counts = np.isfinite(clues).sum(axis=0)
        centres = np.nansum(clues, axis=0) / np.maximum(counts, 1)
        spreads = np.sqrt(np.nansum((clues - centres) ** 2, axis=0) / np.maximum(counts, 1))
        spreads = np.where(counts, np.maximum(spreads, constants.LEAST_CLUE_STD), np.inf)
        sizes = (reach, white_noise, centres, spreads)
        setting = cls(anchors, evidence, has_origin, can_climb, *sizes)
        beyond = setting.beyond(sample.fixes)
        is_plain = sample.fix_errors < constants.PLAINLY_OUTSIDE * beyond
        return replace(setting, outside=float(np.mean(beyond * is_plain)))

    @cached_property
    def hull(self) -> Floats:
        """The kernel's table of a convex polygon round the anchors, among which targets mostly are.

        Blocked paths push a fix outwards, and this holds against that. It bounds nothing.
        """
        along = self.anchors[:, :2] @ _NORMALS.T
        corners = self.anchors[along.argmax(axis=0), :2] @ (1, 1j)
        sides = np.roll(corners, 1) - corners
        area = abs(np.vdot(corners - corners[0], sides).imag) / 2
        limits = np.column_stack([_NORMALS, along.max(axis=0)])
        return np.vstack([limits, [area, np.abs(sides).sum(), 0.0]])

    def beyond(self, points: Floats) -> Floats:
        """About how far outside that polygon they are."""
        found: Floats = (points[..., :2] @ _NORMALS.T - self.hull[:-1, 2]).max(axis=-1, initial=0.0)
        return found

    def table(self, rows: Indices, lengths: Floats, clues: Floats) -> Floats:
        """The kernel's, for single readings. A clue that is missing says nothing."""
        scaled = (_floored(clues, self.white_noise) - self.centres) / self.spreads
        table = np.zeros((len(rows), layout.PATH_COLUMNS))
        table[:, layout.PATH_ANCHOR], table[:, layout.PATH_LENGTH] = rows, lengths
        table[:, layout.WHITE], table[:, layout.EXPONENT] = self.white_noise**2, 1.0
        scaled = np.minimum(np.maximum(scaled, -constants.MOST_CLUE), constants.MOST_CLUE)
        table[:, layout.FIRST_CLUE :] = np.where(scaled == scaled, scaled, 0.0)
        return table


def _floored(clues: Floats, white_noise: float) -> Floats:
    clues = clues.copy()
    clues[:, ROUGHNESS] = np.log(np.exp(clues[:, ROUGHNESS]) + white_noise / 2)
    return clues


@dataclass(frozen=True, eq=False)
class PathErrors:
    """`values` are the parameters and `anchors` the anchors' table, as in `kernels.layout`."""

    setting: Setting
    values: Floats
    anchors: Floats

    @cached_property
    def noise(self) -> float:
        """The scale of a clear path's error, white and lasting."""
        return math.hypot(math.exp(self.values[layout.LOG_LASTING]), self.setting.white_noise)

    @cached_property
    def positions(self) -> Floats:
        """Where the anchors (a, 3) seem to stand."""
        return self.anchors[:, :3] + np.pad(self.anchors[:, MOVES], [(0, 0), (0, 1)])

    @cached_property
    def density(self) -> PathDensity:
        """The compiled form."""
        setting, policy = self.setting, (constants.LEAST_EXCESS, constants.STRAYS)
        return PathDensity(
            self.values, self.anchors, setting.hull, setting.reach, *policy, setting.has_origin
        )

    def log_prior(self, points: Floats) -> Floats:
        """The density of a target's place, before any reading."""
        found: Floats = self.density.log_priors(points) + self.setting.evidence.log_prior(points)
        return found

    def log_densities(self, table: Floats, rows: Indices, points: Floats) -> Floats:
        """Those of a table's readings together, at each of the points (m, 3)."""
        walls = self.setting.evidence.walls(points[None], rows[None])[0]
        found: Floats = self.density.log_densities(table, points, walls)
        return found

    def distances(self, rows: Indices, lengths: Floats) -> Floats:
        """What these lengths say, if their paths are clear."""
        offsets = self.values[layout.PATH_OFFSET] + self.anchors[rows, layout.OWN_BIAS]
        found: Floats = (lengths - offsets) / self.values[layout.PATH_SCALE]
        return found

    def draw(
        self, rows: Indices, distances: Floats, height: float, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Points (count, 3) that two of the distances fit, and the density of drawing each."""
        share = min(1 / (1 + math.exp(-self.values[layout.ODDS])), constants.MOST_BLOCKED_DRAWS)
        mean = math.exp(self.values[layout.EXCESS]) + constants.LEAST_EXCESS * self.noise
        circles, draws = np.column_stack([self.positions[rows], distances]), rng.random((count, 5))
        return draw_crossings(circles, height, draws, self.noise, share, mean)
