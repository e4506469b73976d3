"""How well one set of faults explains a sample."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, median_of
from ....core.finding import Fault
from ....core.network import Network
from ....estimation.robust import robust_std
from ....kernels import layout
from ....kernels.adjustment import Adjuster
from ....kernels.fixes import add_linear_fixes
from ....site.faults import Rows
from ..filter.constants import FREEDOM, START_NOISE
from . import constants
from .geometry import cofactors_of, is_enough
from .repairs import Cause, Repair, is_unit, nearest_unit
from .sample import Table

_ANY_SIZE = 1e9  # the RELATIVE_STD that marks the parameter of a fault
_OFFSET, _SCALE, _HEIGHT, _OWN = range(4)  # rows of the parameters; the anchors' own come last


@dataclass(frozen=True, eq=False)
class Fit:
    """`cost` is per degree of freedom, and `strengths` are the anchors' own faults in scatters.

    They count only the part of a fault that no move of the tag, and no offset, could make up for.
    """

    repair: Repair
    cost: float
    scatter: float
    residuals: Floats
    states: Floats
    parameters: Floats
    information: Floats
    strengths: dict[Cause, float]

    @cached_property
    def strains(self) -> dict[Fault, float]:
        """How far the usual offset and scale are stretched, in their standard deviations."""
        return {
            fault: abs(value) / (std + relative * self.scatter)
            for fault, (_, _, value, _, std, relative) in zip(
                (Fault.OFFSET, Fault.SCALE), self.parameters.tolist(), strict=False
            )
        }

    @property
    def strain(self) -> float:
        """The larger of the two."""
        return max(self.strains.values())

    @property
    def height(self) -> float:
        """The tag's, in the last snapshot."""
        return self.parameters.item(_HEIGHT, layout.VALUE) + self.states.item(-1, layout.Z)

    def shift_of(self, row: int) -> Floats | None:
        """How far an anchor stands from its given position (3,), if it is misplaced."""
        owners, cause = _owners(self.repair), Cause(Fault.MISPLACED, (row,))
        if cause not in owners:
            return None
        return np.append(self.parameters[_OWN + owners.index(cause) :][:2, layout.VALUE], 0.0)

    def _covariance(self, credit: float) -> Floats:
        _, _, _, _, stds, relative = self.parameters.T
        prior = np.diag(1 / (stds**2 + (relative * self.scatter) ** 2))
        return np.linalg.pinv(credit * self.information + prior, hermitian=True)

    def offset_std(self, credit: float) -> float:
        """How well it knows the anchors' own offsets, beside each other; 0 if they have none."""
        if not (count := len(self.repair.offsets)):
            return 0.0
        covariance = self._covariance(credit)[-count:, -count:]
        return math.sqrt(max(covariance.trace() / count - covariance.mean(), 0.0))

    def at_limits(self, credit: float, radius: float) -> list[Fit]:
        """Copies with the offset or the scale at the edge of its interval, where that is wide."""
        if self.repair.effect.isdisjoint((Fault.OFFSET, Fault.SCALE)):
            return []
        covariance, found = self._covariance(credit), []
        for row, fault, lever in ((_OFFSET, Fault.OFFSET, 1.0), (_SCALE, Fault.SCALE, radius)):
            size, std = self.repair.sizes.get(Cause(fault)), math.sqrt(max(covariance[row, row], 0))
            is_open = size is not None and not (fault is Fault.SCALE and is_unit(size))
            if is_open and 2 * std * lever > constants.USUAL_OFFSET * self.scatter:
                parameters = self.parameters.copy()
                parameters[:, layout.VALUE] += 2 * covariance[row] / std
                found.append(replace(self, parameters=parameters, states=self.states.copy()))
        return found

    def log_evidence(self, credit: float, redundancy: int) -> float:
        """By Laplace's approximation, if only the share `credit` of the readings counts.

        A fault may be of any size, so its prior is as wide as it has turned out to be.
        """
        _, _, values, means, stds, relative = self.parameters.T
        variances = stds**2 + (relative * self.scatter) ** 2
        is_fault, squares = relative == _ANY_SIZE, (values - means) ** 2
        least = (constants.LEAST_FAULT * self.scatter) ** 2
        variances[is_fault] = np.maximum(squares, np.where(stds, stds**2, least))[is_fault]
        spread = np.sqrt(np.outer(variances, variances))
        _, shrinking = np.linalg.slogdet(np.eye(len(values)) + credit * self.information * spread)
        return float(
            -credit * redundancy * self.cost - (shrinking + (squares / variances).sum()) / 2
        )


class _Solution(NamedTuple):
    cost: float
    scatter: float
    states: Floats
    parameters: Floats
    residuals: Floats
    information: Floats


class Fitter:
    """`level` is the height at which the track has the tag, and `climb` how far it may vary.

    No fit gets a scatter below `least_scatter`, nor a far smaller one from a few readings than
    the filters would start with.
    """

    def __init__(
        self, table: Table, network: Network, level: float, climb: float, least_scatter: float
    ) -> None:
        self.can_climb = climb > 0
        self.table, self._network, self._level, self._climb = table, network, level, climb
        self.positions = network.positions[table.rows]
        self._slots = {row: slot for slot, row in enumerate(table.rows.tolist())}
        self._counts = dict(zip(self._slots, np.bincount(table.slots).tolist(), strict=True))
        self._guesses: dict[tuple[object, ...], Floats] = {}
        self._centres = np.add.reduceat(self.positions[table.slots], table.bounds[:-1])
        self._centres /= np.diff(table.bounds)[:, None]
        offsets = self.positions[table.slots] - self._centres[table.owners]
        self._distances = np.linalg.norm(offsets, axis=1)
        self.radius = max(float(self._distances.mean()), 1e-6 * network.spacing)
        lengths = table.readings[:, layout.LENGTH]
        self._typical = median_of(lengths) if table.are_ranges else float(np.abs(lengths).mean())
        redundancy = max(table.redundancy, 1)
        guess = START_NOISE * min(self.radius, abs(self._typical) or math.inf)
        least = max(guess * 2 / redundancy, least_scatter)
        self._adjuster = Adjuster(
            table.readings, table.bounds, FREEDOM, redundancy, constants.USUAL_CREDIT, least
        )

    def fit(self, causes: Iterable[Cause], known: Repair, height: float | None = None) -> Fit:
        """The better fit from two starts: the track, if `known` mends alike, and a guess."""
        trial = Repair({cause: known.sizes.get(cause, math.nan) for cause in causes}, known.offsets)
        key = (*trial.renamed.items(), repr(trial.calibration))
        if key not in self._guesses:
            self._guesses[key] = self._guess(trial)
        starts = [self._guesses[key], *[self.table.states] * (trial.renamed == known.renamed)]
        anchors, parameters = self._anchors(trial), self._parameters(trial, height)
        best, *others = (self._from(start.copy(), parameters.copy(), anchors) for start in starts)
        for other in others:
            if math.isfinite(other.cost) and not -math.inf < best.cost <= other.cost:
                best = other
        return self._explained(best, trial)

    def separation(self, rows: Rows) -> float:
        """The distance between two anchors."""
        positions = self._network.positions
        return math.dist(positions[rows[0]].tolist(), positions[rows[1]].tolist())

    def leaves_enough(self, fit: Fit, is_sure: bool) -> bool:
        """Whether the anchors that `fit` does not leave out can be relied on alone.

        If it is not sure that they are the sound ones, they must be able to check each other.
        """
        kept = [row not in fit.repair.excluded for row in self.table.rows.tolist()]
        offsets = fit.states[-1, :3] + (0, 0, self._level) - self._anchors(fit.repair)[kept]
        return all(kept) or is_enough(offsets, self.table.are_ranges, self.can_climb, int(is_sure))

    def cofactors(self) -> Floats:
        """The covariance (2, 2) of a fix at the track, per unit variance of a length."""
        return cofactors_of(self.table.states[-1, :3] - self.positions, self.table.are_ranges)

    def white_noise(self, fit: Fit) -> float:
        """The part of the residuals that changes from one reading to the next."""
        first, second = fit.residuals[self.table.pairs]
        if len(first) < constants.FEWEST_SAMPLES:
            return fit.scatter
        return robust_std(first - second) / math.sqrt(2)

    def unexplained(self, fit: Fit) -> float:
        """The lasting errors that `fit` leaves, beyond those of any sound site."""
        table = self.table
        if table.pairs.shape[1] < constants.FEWEST_SAMPLES:
            return 0.0
        lasting = robust_std(fit.residuals[table.pairs].mean(axis=0))
        excess = max(lasting**2 - (constants.LEAST_FAULT * self.white_noise(fit)) ** 2, 0.0)
        # A fix takes up part of the errors, and more of the few that fit nothing.
        share = table.redundancy / len(table.slots)
        return math.sqrt(excess) / share / fit.repair.calibration[1]

    def locate(self, fit: Fit) -> tuple[Floats, Floats]:
        """The last position and its change over the snapshot, if the faults are as in `fit`."""
        parameters = fit.parameters.copy()
        rows = [*(cause.rows[0] for cause in _owners(fit.repair)), *fit.repair.offsets]
        parameters[_OWN:, layout.OWNER] = [self._slot(row) for row in rows]
        parameters[:, layout.PRIOR_MEAN] = parameters[:, layout.VALUE]
        parameters[:, layout.STD], parameters[:, layout.RELATIVE_STD] = 1e-9 * self.radius, 0.0
        anchors, found = self._anchors(fit.repair), []
        for states in (self._guess(fit.repair), fit.states[-1:].copy()):
            found.append((self._adjuster.fit(anchors, states, self._prior, parameters), states))
        fit.states[-1:] = min(found, key=lambda one: one[0])[1]
        return fit.states[-1, :2], fit.states[-1, 3:5]

    def _guess(self, repair: Repair) -> Floats:
        """States (k, 6) near the anchors' centre, or for ranges near their linear solution."""
        table, states = self.table, np.zeros((len(self._centres), 6))
        states[:, :2] = self.radius * np.array(constants.OFF_CENTRE)
        offset, scale = repair.calibration
        if not table.are_ranges or math.isnan(offset + scale):
            states[:, :2] += self._centres[:, :2]
            return states
        damping, least = self.radius**2 * constants.GUESS_DAMPING, 1e-9 * self.radius
        anchors = self._anchors(repair)
        add_linear_fixes(
            states, table.readings, table.bounds, anchors, offset, scale, damping, least
        )
        return states

    def _slot(self, row: int) -> int:
        return self._slots.get(row, -1)

    def _anchors(self, repair: Repair) -> Floats:
        if not repair.renamed:
            return self.positions
        return self._network.positions[[repair.renamed.get(r, r) for r in self.table.rows.tolist()]]

    @cached_property
    def _prior(self) -> Floats:
        reach = self.radius + abs(self._typical) * self.table.are_ranges
        climb = self._climb * self.radius or 1e-9 * self.radius
        stds = np.array([*[constants.FIT_REACH * reach] * 2, climb, reach, reach, climb / 2])
        return np.array([[*self._centres[-1, :2], 0, 0, 0, 0], stds**-2])

    def _parameters(self, trial: Repair, height: float | None) -> Floats:
        wide, level = _ANY_SIZE, self._level if height is None else height
        rows = [
            [layout.ALL_OFFSET, -1, 0.0, 0.0, 0.0, constants.USUAL_OFFSET],
            [layout.ALL_SCALE, -1, 0.0, 0.0, constants.USUAL_SCALE, 0.0],
            [layout.TAG_HEIGHT, -1, level, level, (self._climb or 1e-9) * self.radius, 0.0],
        ]
        offset, scale = trial.calibration
        if Cause(Fault.OFFSET) in trial.sizes:
            guess = self._typical - self.radius * (1.0 if math.isnan(scale) else scale)
            rows[_OFFSET][layout.VALUE] = guess if math.isnan(offset) else offset
            rows[_OFFSET][layout.RELATIVE_STD] = wide
        if Cause(Fault.SCALE) in trial.sizes:
            typical = self._typical - rows[_OFFSET][layout.VALUE]
            guess = (
                abs(typical)
                / self.radius
                * (1 if self.table.are_ranges else constants.DIFFERENCE_SIZE)
            )
            rows[_SCALE][layout.VALUE] = max(guess if math.isnan(scale) else scale, 1e-9) - 1
            rows[_SCALE][layout.RELATIVE_STD] = wide
        if height is not None:
            rows[_HEIGHT][layout.STD] = constants.OTHER_HEIGHT * self.radius
        roles = {Fault.BIASED: [layout.ANCHOR_BIAS], Fault.MISPLACED: [0, 1]}
        for cause in trial.sizes:
            rows += [
                [role, self._slot(cause.rows[0]), 0, 0, 0, wide]
                for role in roles.get(cause.fault, ())
            ]
        if Cause(Fault.UNEVEN) in trial.sizes:
            std = constants.UNEVEN_STD * self.radius * (1.0 if math.isnan(scale) else scale)
            rows += [
                [layout.ANCHOR_BIAS, slot, trial.offsets.get(row, 0.0), 0, std, 0]
                for slot, row in enumerate(self.table.rows.tolist())
            ]
        return np.array(rows, dtype=float)

    def _from(self, states: Floats, parameters: Floats, anchors: Floats) -> _Solution:
        adjuster = self._adjuster
        states[:, layout.Z] = 0.0
        cost = adjuster.fit(anchors, states, self._prior, parameters)
        return _Solution(cost, adjuster.scatter, states, parameters, *adjuster.results())

    def _explained(self, solution: _Solution, trial: Repair) -> Fit:
        cost, scatter, states, parameters, residuals, information = solution
        values, owners = parameters[:, layout.VALUE].tolist(), _owners(trial)
        sizes, strengths, uneven = {}, {}, slice(_OWN + len(owners), None)
        for cause in trial.sizes:
            own = [_OWN + index for index, one in enumerate(owners) if one == cause]
            if own:
                strengths[cause] = self._strength(cause, own, values, information)
                size = (
                    values[own[0]] if len(own) == 1 else math.hypot(values[own[0]], values[own[1]])
                )
            elif cause.fault is Fault.UNEVEN:
                size = np.std(values[uneven])
            elif cause.fault is Fault.SWAPPED:
                size = self.separation(cause.rows)
            else:
                size = {
                    Fault.OFFSET: values[_OFFSET],
                    Fault.SCALE: nearest_unit(1 + values[_SCALE]),
                    Fault.HEIGHT: values[_HEIGHT] + states[-1, layout.Z],
                }[cause.fault]
            sizes[cause] = float(size)
        offsets = dict(zip(self.table.rows.tolist(), values[uneven], strict=False))
        repair = Repair(sizes, offsets)
        return Fit(repair, cost, scatter, residuals, states, parameters, information, strengths)

    def _strength(
        self, cause: Cause, own: list[int], values: list[float], information: Floats
    ) -> float:
        """What an anchor's fault does to one of its readings, beyond what an offset takes up."""
        entry = information.item
        squares = sum(values[i] * entry(i, j) * values[j] for i in own for j in own)
        if self.table.are_ranges:
            shared = sum(entry(_OFFSET, i) * values[i] for i in own)
            squares -= shared * shared / max(entry(_OFFSET, _OFFSET), 1e-300)
        return math.sqrt(max(squares, 0.0) / self._counts.get(cause.rows[0], 1))


def _owners(repair: Repair) -> list[Cause]:
    """The cause of each of the anchors' own parameters."""
    counts = {Fault.BIASED: 1, Fault.MISPLACED: 2}
    return [cause for cause in repair.sizes for _ in range(counts.get(cause.fault, 0))]
