"""Giving one scan to banks of filters, a reading at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....kernels import layout
from ....kernels.fixes import Solver
from . import constants
from .bank import Bank
from .readings import NO_GROUP, Reading, are_ranges
from .search import table_of
from .view import View


class Weighing(NamedTuple):
    """How far offset and scale may be learned from ranges, and how the models are weighed."""

    observability: float
    tempering: float
    model_floor: float = constants.MODEL_FLOOR


def correct_all(
    banks: list[Bank],
    readings: list[Reading],
    slots: list[int],
    view: View,
    noise: float,
    weighing: Weighing,
    misfit: float,
) -> list[float]:
    """Update and weigh all hypotheses, and return how far the first believed each constraint."""
    observability, tempering, model_floor = weighing
    trust = max(tempering, constants.IDEAL_TEMPERING)
    for bank in reversed(banks):
        corrector = bank.corrector
        corrector.observability = observability if are_ranges(readings) else 0.0
        corrector.misfit, corrector.log_likelihood = misfit, 0.0
        inliers = _correct(bank, readings, slots, view, noise)
        bank.mixer.weigh(tempering, trust, constants.PRUNING_LOG_ODDS, model_floor)
        bank.mixer.combine()
        if len(banks) > 1:
            bank.log_weight += tempering * corrector.log_likelihood
    return inliers


def _correct(
    bank: Bank, readings: list[Reading], slots: list[int], view: View, noise: float
) -> list[float]:
    """Update the filters, and return the probability of each constraint that it is an inlier."""
    order: range | list[int] = range(len(readings))
    is_ranges = are_ranges(readings)
    if len(readings) > (1 if is_ranges else 2):
        bank.mixer.combine()
        spread = bank.covariance.item(0, 0) + bank.covariance.item(1, 1)
        if not is_ranges or spread > 4 * noise:
            order = _iterate(bank, readings, view, spread, noise)
    corrector, previous, inliers = bank.corrector, NO_GROUP, []
    for index in order:
        row, length, std, group = readings[index]
        x, y, z = view.anchors[row]
        if group == previous:
            role = layout.RANGE if is_ranges else layout.IN_GROUP
            inliers.append(corrector.correct(x, y, z, slots[index], length, std, role))
        else:
            corrector.correct(x, y, z, slots[index], length, std, layout.FIRST_OF_GROUP)
        previous = group
    corrector.linearise_at_means()
    return inliers


def _iterate(
    bank: Bank, readings: list[Reading], view: View, spread: float, noise: float
) -> list[int]:
    """Fit the whole scan, and return the order of its readings: by group, best fitting first.

    An outlier that came first would be believed, and would set its group's origin. Where the
    scan is far more precise than the prediction, the filters linearise at the fit (iterated EKF).
    """
    table = table_of([(0.0, readings)], view, bank.calibration())
    prior = 2 * bank.covariance[:3, :3] + np.eye(3) * 1e-6 * noise
    solver = Solver(table, bank.mean, np.linalg.inv(prior), constants.FREEDOM)
    point, cost, information = bank.mean[None, :3].copy(), np.empty(1), np.empty((1, 3, 3))
    solver.solve(point, 2 * spread, cost, information)
    remaining = np.linalg.inv(information[0]).trace()
    if remaining < spread / 4:
        x, y, z = point[0].tolist()
        bank.corrector.linearise_at(x, y, z, remaining / 2)
    order: list[int] = np.lexsort((np.abs(solver.residuals), table[:, -1])).tolist()
    return order
