"""Giving one scan to banks of filters, a reading at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....kernels.fixes import Solver, information_of
from . import constants
from .bank import Bank
from .noise import NoiseLevels
from .readings import NO_GROUP, Observations, Reading
from .search import table_of
from .slots import NO_SLOT, Slots
from .view import View

_SPAN, _FIRST_SPAN = constants.MODEL_SPANS
_MISFIT_MEMORY, _IDEAL_TEMPERING = constants.MISFIT_MEMORY, constants.IDEAL_TEMPERING


class Weighing(NamedTuple):
    """How far offset and scale may be learned from ranges, and how the models are weighed."""

    observability: float
    tempering: float
    model_floor: float = constants.MODEL_FLOOR


class Updater:
    """Corrects the banks of one follower or navigator. Only a teacher changes the `levels`.

    `misfit` is the recent share of readings that the likeliest bank takes for outliers.
    """

    def __init__(
        self, view: View, levels: NoiseLevels, slots: Slots, learns_noise: bool, is_teacher: bool
    ) -> None:
        self.misfit, self.samples_anchors = 0.0, False
        self._view, self._levels, self._slots = view, levels, slots
        self._learns_noise, self._is_teacher = learns_noise, is_teacher

    def correct(
        self, banks: list[Bank], readings: list[Reading], noise: float, weighing: Weighing
    ) -> list[float]:
        """Update and weigh all hypotheses, and return how far the first believed each reading."""
        observability, tempering, model_floor = weighing
        slots, is_ranges = self._slots.prepare(readings, banks, noise), readings[0][3] == NO_GROUP
        offsets, memory, learns_noise = NO_SLOT, _MISFIT_MEMORY, self._learns_noise
        if self._levels.are_several:
            offsets = self._slots.offsets_of(readings[0][2], banks)
            learns_noise, rows = offsets == NO_SLOT, self._view.rows
            if not learns_noise and self._slots.witnesses(rows) != rows:
                memory *= max(self._levels.lasting[readings[0][2]], 1.0)
        trust = tempering if tempering > _IDEAL_TEMPERING else _IDEAL_TEMPERING
        for bank in banks[::-1]:
            corrector = bank.corrector
            corrector.begin(observability * is_ranges, self.misfit, learns_noise, offsets)
            inliers = self._correct(bank, banks, readings, slots, noise, is_ranges)
            bank.mixer.weigh(tempering, trust, _SPAN, _FIRST_SPAN, model_floor)
            bank.mixer.combine()
            if len(banks) > 1:
                bank.log_weight += tempering * corrector.log_likelihood
        self.misfit = corrector.misfit_after(inliers, memory)
        return inliers

    def observe(self, banks: list[Bank], observations: Observations) -> None:
        """The same for the readings of a sensor model, whose errors are taken as independent."""
        variance = self._levels.variance_of(observations.source, observations.sensor.usual_std)
        for bank in reversed(banks):
            corrector = bank.corrector
            bank.mixer.combine()
            corrector.begin(0.0, self.misfit, False, NO_SLOT)
            point = bank.mean[:3].copy()
            for residual, gradient in zip(
                *observations.at(point, self._view.positions), strict=True
            ):
                corrector.correct_linear(point, np.ascontiguousarray(gradient), residual, variance)
                if self._is_teacher and bank is banks[0]:
                    self._levels.learn(
                        observations.source, corrector.innovation, corrector.variance
                    )
            bank.mixer.combine()
            if len(banks) > 1:
                bank.log_weight += constants.IDEAL_TEMPERING * corrector.log_likelihood

    def _correct(
        self,
        bank: Bank,
        banks: list[Bank],
        readings: list[Reading],
        slots: list[int],
        noise: float,
        is_ranges: bool,
    ) -> list[float]:
        """Update one bank, and return the probability of each constraint that it is an inlier."""
        levels, corrector = self._levels, bank.corrector
        if len(readings) > 2 - is_ranges:
            bank.mixer.combine()
            spread = bank.covariance.item(0, 0) + bank.covariance.item(1, 1)
            if not is_ranges or spread > constants.VAGUE_PREDICTION * noise:
                order = _iterate(bank, readings, self._view, levels, spread, noise)
                readings, slots = [readings[i] for i in order], [slots[i] for i in order]
        anchors, noisy = self._view.anchors, levels.anchors.factors
        if not (levels.are_several or noisy or self.samples_anchors):
            return corrector.correct_scan(readings, slots, anchors, None, None)
        is_main = corrector.offsets < 0
        factors = [
            (levels.white[source] * noisy.get(row, 1.0) ** is_main, levels.lasting[source])
            for row, _, source, _ in readings
        ]
        seen: list[tuple[int, float, float]] = []
        inliers = corrector.correct_scan(readings, slots, anchors, factors, seen)
        # The innovations of a hypothesis that may be the wrong one say nothing of the noise.
        teaches = levels.are_several and self._is_teacher and len(banks) == 1
        samples = self.samples_anchors and bank is banks[0] and is_main and is_ranges
        for index, innovation, variance in seen:
            row, _, source, _ = readings[index]
            if teaches:
                levels.learn(source, innovation, variance)
            if samples:
                levels.anchors.learn(row, innovation, variance, noise * levels.white[source])
        return inliers


def _iterate(
    bank: Bank,
    readings: list[Reading],
    view: View,
    levels: NoiseLevels,
    spread: float,
    noise: float,
) -> list[int]:
    """Fit the whole scan, and return the order of its readings: by group, best fitting first.

    An outlier that came first would be believed, and would set its group's origin. Where the
    scan is far more precise than the prediction, the filters linearise at the fit (iterated EKF).
    """
    table = table_of([(0.0, readings)], view, levels, bank.calibration())
    prior = information_of(bank.covariance, constants.PRIOR_WIDENING, constants.JITTER * noise)
    solver, point = Solver(table, bank.mean, prior, constants.FREEDOM), bank.mean[:3].copy()
    remaining = solver.refine(point, constants.PRIOR_WIDENING * spread)
    if remaining < spread / constants.VAGUE_PREDICTION:
        x, y, z = point.tolist()
        bank.corrector.linearise_at(x, y, z, remaining / 2)
    keys = [(one[3], abs(size)) for one, size in zip(readings, solver.residuals, strict=True)]
    return sorted(range(len(keys)), key=keys.__getitem__)
