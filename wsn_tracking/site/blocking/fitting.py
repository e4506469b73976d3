"""The posterior of a site's errors, its anchors' moves and its snapshots' positions.

It is sampled by a Markov chain, which starts with a blur on all readings and then cools. Robert and
Casella, "Monte Carlo Statistical Methods".
"""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Mask
from ...kernels import layout
from ...kernels.blocking import Sampler
from ...models.evidence import Walls
from . import constants
from .errors import MOVES, PathErrors, Setting
from .sample import Sample


@dataclass(frozen=True, eq=False)
class Fit:
    """`errors` are the posterior's mean, and `places` (d, k, 3) and `moves` (d, a, 2) its draws.

    For each reading it has the mean `residuals`, the probability that its path is `blocked`, and
    that it is so `plainly` long that no noise explains it.
    """

    sample: Sample
    errors: PathErrors
    places: Floats
    moves: Floats
    residuals: Floats
    blocked: Floats
    plainly: Floats

    @cached_property
    def positions(self) -> Floats:
        """The snapshots' (k, 3)."""
        return self.places.mean(axis=0)

    def by_anchor(self, values: Floats | Mask | None = None) -> Floats:
        """The sums of a value for each reading; by default their number."""
        return np.bincount(self.sample.rows, values, len(self.errors.anchors)).astype(float)

    def share_of_most(self, values: Floats) -> float:
        """The mean of a probability, without the anchor that has the most, which may be faulty."""
        sums, counts = self.by_anchor(values), self.by_anchor()
        worst = sums.argmax()
        return float((sums.sum() - sums[worst]) / max(counts.sum() - counts[worst], 1.0))

    @property
    def excess(self) -> float:
        """The mean of the paths that are plainly blocked."""
        return float(self.plainly @ self.residuals / max(self.plainly.sum(), 1e-9))


def priors_of(setting: Setting) -> Floats:
    """The sampler's table of them. Radios differ by far more in their errors than sites do."""
    table, white, reach = np.zeros((layout.PATH_PARAMETERS, 3)), setting.white_noise, setting.reach
    of_radios = [layout.PATH_SCALE, layout.LOG_LASTING, layout.BIAS_SPREAD]
    priors, table[:, 2], table[of_radios, 2] = table[:, :2], constants.NORMAL, constants.FREEDOM
    table[layout.PATH_OFFSET, 2] = constants.OFFSET_FREEDOM
    for first, spread in zip((layout.ODDS, layout.EXCESS), constants.CLUE_SPREADS, strict=True):
        priors[first + layout.FAR, 1] = spread
        priors[first + layout.WALL :][:2, 1] = spread * isinstance(setting.evidence, Walls)
        clues = priors[first + layout.CLUE_WEIGHTS :][: layout.READING_CLUES]
        clues[:, 1] = spread * np.isfinite(setting.spreads)
    if isinstance(setting.evidence, Walls):
        priors[layout.ODDS + layout.WALL] = constants.WALL_WEIGHT
    priors[layout.PATH_OFFSET, 1] = constants.OFFSET_SPREAD * reach * (not setting.has_origin)
    priors[layout.PATH_SCALE] = 1.0, constants.SCALE_SPREAD
    priors[layout.PEAK, 1], priors[layout.ODDS] = constants.PEAK_SPREAD, constants.LOG_ODDS
    priors[layout.PERSISTENCE], priors[layout.MEMORY] = constants.PERSISTENCE, constants.MEMORY
    for index, unit, (centre, spread) in (
        (layout.LOG_LASTING, white, constants.LASTING),
        (layout.LOG_DRIFT, 1.0, constants.DRIFT),
        (layout.LOG_MARGIN, reach + setting.outside / constants.MARGIN[0], constants.MARGIN),
        (layout.MOVE_SPREAD, reach, constants.MOVE),
        (layout.BIAS_SPREAD, white, constants.OWN_BIAS),
        (layout.ODDS_SPREAD, 1.0, constants.OWN_ODDS),
        (layout.EXCESS_SPREAD, 1.0, constants.OWN_EXCESS),
        (layout.EXCESS, reach, constants.EXCESS),
    ):
        priors[index] = math.log(centre * unit), spread
    return table


class Chain:
    """`state` is one draw, which each sweep changes. It may be set before the first."""

    def __init__(
        self, sample: Sample, setting: Setting, priors: Floats, rng: np.random.Generator
    ) -> None:
        self._sample, self._rng = sample, rng
        anchors = np.zeros((len(setting.anchors), layout.ANCHOR_COLUMNS))
        anchors[:, :3], anchors[:, layout.LEEWAY] = setting.anchors, 1.0
        self.state = PathErrors(setting, priors[:, 0].copy(), anchors)
        self.places = np.column_stack([sample.positions, np.zeros(len(sample))])
        self._table = setting.table(sample.rows, sample.lengths, sample.clues)
        self._table[:, layout.PATH_SNAPSHOT] = sample.owners
        self._table[:, layout.WHITE] /= sample.counts
        self._table[:, layout.EARLIER] = sample.earlier(constants.NEIGHBOURS * setting.reach)
        tails = (constants.FREEDOM, constants.MOVE_FREEDOM)
        climb = constants.CLIMB * setting.reach * setting.can_climb
        self._sampler = Sampler(self.state.density, self._table, self.places, priors, *tails, climb)
        self._work = 0

    def for_single_readings(self, moves: Mapping[int, Floats], walls: Walls | None) -> Chain:
        """One that goes on from here for a particle filter, which sees no earlier errors.

        Its anchors stand where they were given, but for these `moves`.
        """
        old = self.state
        setting = replace(old.setting, evidence=walls) if walls else old.setting
        chain = Chain(self._sample, setting, priors_of(setting), self._rng)
        values, anchors = chain.state.values, chain.state.anchors
        values[:], anchors[:], chain.places[:] = old.values, old.anchors, self.places
        chain._table[:, layout.EARLIER] = -1
        anchors[:, layout.LEEWAY] = anchors[:, MOVES] = 0.0
        for row, move in moves.items():
            anchors[row, MOVES] = move
        if walls:  # about half of the paths cross an obstacle
            values[layout.ODDS + layout.WALL] = constants.WALL_WEIGHT[0]
            values[layout.ODDS] -= constants.WALL_WEIGHT[0] / 2
        return chain

    def _sweep(self, blur: float) -> Generator[None, None, None]:
        """Between two draws. A path keeps its obstacles meanwhile."""
        evidence, sample = self.state.setting.evidence, self._sample
        if isinstance(evidence, Walls):
            points = self.places[sample.owners, None, :3]
            self._table[:, layout.WALLS] = evidence.walls(points, sample.rows[:, None]).ravel()
        self._sampler.sweep(constants.SWEEPS, blur**2, self._rng)
        self._work += len(self._table)
        if self._work >= constants.WORK_AT_ONCE:
            self._work = 0
            yield

    def cool(self, steps: int) -> Generator[None, None, float]:
        """Forget the start. Return the log-posterior that the chain has come to.

        The places are integrated out of it as Gaussians, or the sharpest account would always win.
        """
        first, levels, places = constants.BLUR * self.state.setting.reach, [], []
        for step in range(steps):
            left = max(1 - step / (constants.BLURRED_SHARE * steps), 0.0)
            yield from self._sweep(first * left**2)
            if not left:
                levels.append(self._sampler.log_posterior())
                places.append(self.places[:, 0] + 1j * self.places[:, 1])
        gaps = np.diff(places, axis=0)
        areas = (np.abs(gaps) ** 2).mean(axis=0) ** 2 - np.abs((gaps**2).mean(axis=0)) ** 2
        least = (self.state.setting.white_noise / 4) ** 4
        return float(np.mean(levels) + np.log(areas + least).sum() / 2)

    def draw(self, count: int) -> Generator[None, None, Fit]:
        """Go on, for so many draws."""
        state, places, moves = self.state, [], []
        sums: list[Floats] = []
        for _ in range(count):
            yield from self._sweep(0.0)
            errors, noises, blocked = self._sampler.explain().T
            places.append(self.places[:, :3].copy())
            moves.append(state.anchors[:, MOVES].copy())
            plainly = blocked * (errors > constants.PLAIN * noises)
            new = [state.values, state.anchors, errors, blocked, plainly]
            sums = list(map(np.add, new, sums)) if sums else list(map(np.copy, new))
        values, anchors, *readings = (one / count for one in sums)
        anchors[:, : layout.MOVE_X] = state.anchors[:, : layout.MOVE_X]
        means = PathErrors(state.setting, values, anchors)
        return Fit(self._sample, means, np.array(places), np.array(moves), *readings)
