"""Hypotheses about the target's position, each with its own bank of filters."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status
from ....models.evidence import Evidence
from . import constants
from .bank import Bank
from .belief import SIZE, largest_variance, mahalanobis_squared


class Hypotheses:
    """`banks` has the likeliest first. The others are its mirror image, or what a search found."""

    def __init__(self, first: Bank, area: Evidence) -> None:
        self.banks, self._area = [first], area
        self._was_on_line = False

    def restart(self, log_weights: list[float]) -> None:
        """Go on with copies of the likeliest, which are yet to be given positions."""
        self.banks[1:] = [self.banks[0].copy() for _ in log_weights[1:]]
        for bank, log_weight in zip(self.banks, log_weights, strict=True):
            bank.log_weight = log_weight
        self._was_on_line = False

    def watch_line(self, line: tuple[Floats, Floats] | None, is_all: bool, jitter: float) -> None:
        """Add the mirror image when the target leaves the line of the anchors, to either side.

        If that line `is_all` that there is of them, no reading can ever rule the image out.
        """
        if line is None:
            self._was_on_line = False
        elif is_all and len(self.banks) == 2:  # only rounding can have told them apart
            (centre, normal), (one, other) = line, self.banks
            if (one.mean[:2] - centre) @ normal * ((other.mean[:2] - centre) @ normal) < 0:
                other.log_weight = one.log_weight
        elif len(self.banks) == 1:
            (centre, normal), (bank,) = line, self.banks
            across = np.zeros((2, SIZE))
            across[0, :2] = across[1, 3:] = normal
            offset = across @ bank.mean - np.array([normal @ centre, 0.0])
            covariance = across @ bank.covariance @ across.T + jitter * np.eye(2)
            is_on_line = mahalanobis_squared(offset, covariance) < constants.PLAUSIBLE**2
            if (self._was_on_line or is_all or self._is_outside(bank)) and not is_on_line:
                self.banks.append(bank.copy())
                self.banks[-1].reflect(centre, normal)
            self._was_on_line = is_on_line

    def keep_in_area(self) -> None:
        """Drop those that have plainly left it, unless all have."""
        if len(self.banks) > 1 and (inside := [b for b in self.banks if not self._is_outside(b)]):
            self.banks[:] = inside

    def _is_outside(self, bank: Bank) -> bool:
        outside = self._area.distance_outside(bank.mean)
        return bool(outside) and outside**2 > constants.PLAUSIBLE**2 * largest_variance(
            bank.covariance
        )

    def covers(self, position: Floats, covariance: Floats) -> bool:
        """Whether a position (3,) is within the gate of a hypothesis."""
        return any(
            mahalanobis_squared(bank.mean[:3] - position, bank.covariance[:3, :3] + covariance)
            < constants.GATE**2
            for bank in self.banks
        )

    def prune(self, jitter: float) -> bool:
        """Prune improbable hypotheses and duplicates, and return whether another now leads.

        It has to be clearly likelier for that, or mirror images would take turns.
        """
        leader = self.banks[0]
        best = max(bank.log_weight for bank in self.banks)
        kept: list[Bank] = []
        for bank in sorted(self.banks, key=lambda one: -one.log_weight - (one is leader)):
            bank.log_weight -= best
            if not bank.log_weight >= -constants.PRUNING_LOG_ODDS:
                continue
            if any(_are_one(bank, other, jitter) for other in kept):
                self._was_on_line = True
            else:
                kept.append(bank)
        if not kept:
            raise FloatingPointError("no hypothesis has a weight")
        self.banks[:] = kept
        return kept[0] is not leader

    def spread(self, status: Status) -> tuple[Floats, Status]:
        """The second moment of all hypotheses about the likeliest, and the status with it."""
        leader = self.banks[0]
        weights = [math.exp(bank.log_weight) for bank in self.banks]
        covariance = np.zeros((SIZE, SIZE))
        for weight, bank in zip(weights, self.banks, strict=True):
            offset = bank.mean - leader.mean
            covariance += weight / sum(weights) * (bank.covariance + np.outer(offset, offset))
        is_wider = (
            covariance[:2, :2].trace()
            > constants.AMBIGUOUS_WIDENING * leader.covariance[:2, :2].trace()
        )
        is_open = weights[0] < constants.SURE_HYPOTHESIS * sum(weights)
        return covariance, Status.AMBIGUOUS if is_wider and is_open else status


def _are_one(first: Bank, second: Bank, jitter: float) -> bool:
    """Whether they overlap, or differ in height alone, as images in the anchors' plane do."""
    offset, covariance = first.mean - second.mean, first.covariance + second.covariance
    (x, y, *_), entry = offset.tolist(), covariance.item
    xx, xy, yy = entry(0) + jitter, entry(1), entry(1, 1) + jitter
    planar = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)
    if planar < constants.SAME_PLACE**2 or planar >= 1:  # the whole distance is no less
        return planar < constants.SAME_PLACE**2
    return mahalanobis_squared(offset, covariance + jitter * np.eye(SIZE)) < 1
