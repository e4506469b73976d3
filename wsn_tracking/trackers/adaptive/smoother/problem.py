"""One robust least-squares problem over some segments, by Gauss-Newton from the live track."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import Enum

import numpy as np
from scipy.sparse import csr_array

from ....core.arrays import Floats, Indices
from ....core.network import Network
from . import constants
from .algebra import NormalEquations
from .journal import Segment
from .knots import Knots
from .lengths import Lengths
from .observed import Observed
from .path import Path
from .site_errors import SiteErrors
from .terms import Term
from .wheels import WheelRows


class Aim(Enum):
    """What is wanted. A `MAP` is anchors that take their scale from the odometry."""

    TRACK, CALIBRATION, ANCHORS, MAP = range(4)


class Problem:
    """`x` holds the unknowns, and `normal` their covariance as of the last iteration.

    Where anchors are wanted, the caller has to add the prior of their `moves` to the `terms`.
    """

    def __init__(
        self, segments: Sequence[Segment], network: Network, lever: complex, aim: Aim = Aim.TRACK
    ) -> None:
        self.knots = knots = Knots(segments)
        self.positions = network.positions - knots.origin
        self.path, self.errors = (
            Path(knots),
            SiteErrors(knots, self.positions, aim is not Aim.TRACK),
        )
        self.moves: Indices | None = None
        if aim in (Aim.ANCHORS, Aim.MAP):
            self.moves = knots.constants(len(self.errors.rows), 3)
        self.lengths = Lengths(knots, self.path, self.errors, self.positions, self.moves)
        self.wheels = WheelRows(knots, lever, aim is Aim.MAP) if knots.has_wheels else None
        self.terms: list[Term] = [*self.path.terms, *self.errors.terms]
        self.terms += self.wheels.priors if self.wheels else []
        self.x: Floats = np.zeros(knots.total)

    def begin(self, live_share: float) -> None:
        """Put the track through the live positions, and from then on let the readings speak."""
        for _ in self._step([*self.terms, self.path.fixes(1.0)], learns=False):
            pass
        self.lengths.begin(self.x)
        self.fixes = self.path.fixes(live_share)
        self.terms += [self.lengths, self.fixes]
        for source in sorted({one.source for _, one in self.knots.observations}):
            scans = [scan for scan in self.knots.observations if scan[1].source == source]
            self.terms.append(Observed(self.knots, self.path, self.positions, scans))
        if self.wheels:
            self.wheels.begin(self.x)
            self.terms.append(self.wheels)

    def iterate(self, count: int = constants.ITERATIONS) -> None:
        """Each step but the last is followed by new weights and levels."""
        for _ in self.iterations(count):
            pass

    def iterations(self, count: int = constants.ITERATIONS) -> Iterator[None]:
        """The same, with a pause after each piece of work."""
        for left in reversed(range(count)):
            yield from self._step(self.terms, learns=bool(left))

    def factorise(self, terms: list[Term] | None = None) -> list[tuple[csr_array, Floats]]:
        """Set `normal` by the present weights, and return each term's Jacobian with them."""
        weighted, knots = [(t.jacobian(self.x), t.weights) for t in terms or self.terms], self.knots
        self.normal = NormalEquations(weighted, knots.size, 2 * knots.block, knots.total)
        return weighted

    def _step(self, terms: list[Term], learns: bool) -> Iterator[None]:
        x, weighted = self.x, self.factorise(terms)
        yield
        residuals = [term.residuals(x) for term in terms]
        pull = np.sum([(w * r) @ J for (J, w), r in zip(weighted, residuals, strict=True)], axis=0)
        volume: Floats = np.zeros(len(x))
        if self.lengths in terms:
            yield
            self.normal.invert()
            yield
            J = weighted[terms.index(self.lengths)][0]
            volume = self.lengths.volume_gradient(x, J, self.normal)
        step, before = self.normal.solve(pull - volume), _cost(terms, residuals)
        for halving in range(constants.HALVINGS):
            yield
            trial = x + step / 2**halving
            found = [term.residuals(trial) for term in terms]
            if _cost(terms, found) + 2 * volume @ (trial - x) <= before:
                self.x, residuals = trial, found
                break
        for term, (J, weights), left in zip(terms, weighted, residuals, strict=True):
            if learns and term.learns:
                term.learn(left, np.clip(1 - weights * self.normal.variances(J), 0.0, 1.0))
                yield


def _cost(terms: list[Term], residuals: list[Floats]) -> float:
    return float(sum(term.weights @ one**2 for term, one in zip(terms, residuals, strict=True)))
