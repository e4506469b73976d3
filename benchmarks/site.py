"""Planning, surveying and calibrating."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from wsn_tracking import InputError, Kind, Pipeline
from wsn_tracking.calibration.layout_fit import aligned
from wsn_tracking.calibration.survey import survey
from wsn_tracking.calibration.with_truth import calibrate
from wsn_tracking.core.arrays import Floats
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.io.recording import Recording
from wsn_tracking.planning.floor import Floor
from wsn_tracking.planning.layouts import Planner, PlanSettings

from . import recordings
from .figures import Figure, Findings

FLOORS = {
    "rectangle": (0, 0, 30, 20),
    "L-shaped hall": (0, 0, 30, 0, 30, 10, 12, 10, 12, 24, 0, 24),
}
_SURVEYS = 50


def measure() -> Findings:
    yield from _planning()
    yield from _surveying()
    yield from _calibrating() if recordings.have_recordings() else [recordings.ABSENT]


def _grids(floor: Floor) -> list[Floats]:
    """Every regular grid with eight points on the floor, from wall to wall or in cell centres."""
    low, high = floor.corners.min(axis=0), floor.corners.max(axis=0)
    grids = []
    for columns, rows, inset in itertools.product(range(2, 7), range(2, 7), (1e-6, 0.5)):
        shares = [(np.arange(count) + inset) / (count - 1 + 2 * inset) for count in (columns, rows)]
        points = low + np.stack(np.meshgrid(*shares), axis=-1).reshape(-1, 2) * (high - low)
        grids.append(points[floor.contains(points)])
    return [grid for grid in grids if len(grid) == 8]


def _planning() -> Findings:
    for (name, corners), reach in itertools.product(FLOORS.items(), (15.0, 20.0, None)):
        planner = Planner(Floor.of(corners), PlanSettings(detection_max=reach))
        yield from _placing(f"{name}, range {reach or 'unlimited'}: mean bound against", planner)


def _placing(title: str, planner: Planner) -> Findings:
    floor, rng = planner.floor, np.random.default_rng(0)

    def error(layout: Floats) -> float:
        return planner.mean_error(np.column_stack([layout.reshape(8, 2), np.zeros(8)]))

    ours = planner.mean_error(planner.place(8, np.empty((0, 3)), rng))
    yield Figure(f"{title} the best regular grid", ours / min(map(error, _grids(floor))), 1.0)
    perimeter = min(error(floor.perimeter(8, phase / 10)) for phase in range(10))
    yield Figure(f"{title} the best even perimeter", ours / perimeter, 1.0)


def survey_case(seed: int, missing: int) -> tuple[Floats, list[tuple[str, str, float]]]:
    """Eight anchors in 20 m, and ten repeats of each pair with 5 cm of noise and 10 % outliers."""
    rng = np.random.default_rng(seed)
    layout = rng.uniform(0, 20, (8, 2))
    pairs = rng.permutation(list(itertools.combinations(range(8), 2)))[missing:]
    return layout, [
        (
            str(a),
            str(b),
            abs(
                math.dist(layout[a], layout[b])
                + rng.normal(0, 0.05)
                + (rng.random() < 0.1) * rng.uniform(0.3, 10)
            ),
        )
        for a, b in pairs
        for _ in range(10)
    ]


def _surveying() -> Findings:
    for missing, limit in ((0, 0.05), (7, 0.1)):
        errors = []
        for seed in range(_SURVEYS):
            layout, ranges = survey_case(seed, missing)
            try:
                found = survey(ranges, {}, np.random.default_rng(0)).network
            except InputError as refusal:
                yield f"seed {seed}, {missing} pairs missing: {refusal}"
                continue
            truth = layout[[int(name) for name in found.ids]]
            errors.append(math.sqrt(((aligned(found.xy, truth) - truth) ** 2).sum(axis=1).mean()))
        yield Figure(
            f"worst RMS of {len(errors)} surveys with {missing} of 28 pairs missing (m)",
            max(errors),
            limit,
        )


def _calibrating() -> Findings:
    for name in ("plaza2", "cuhk_mid", "hanyang_los_b3"):
        source, told = recordings.load(name), {"target_height": recordings.ALL[name][0]}
        scans = list(source.recording.scans(source.network))
        first, second = scans[: len(scans) // 2], scans[len(scans) // 2 :]
        found = calibrate(
            first, Kind.RANGE, source.network, source.truth, SiteSettings.read(told)
        ).calibration
        biases = ", ".join(f"{bias:.2f}" for bias in found.biases.values())
        yield (
            f"{name}, first half: scale {found.scale:.4f}, lag {found.lag:.3f} s, biases {biases} m"
        )
        rest = replace(source, recording=Recording(second))
        for tracker in ("adaptive", "rot_mmpf")[: 1 + (name == "plaza2")]:
            settings = {**told, **({"process_variance": 10} if tracker == "rot_mmpf" else {})}
            before, after = (
                recordings.score(
                    rest, Pipeline(source.network, tracker, settings, calibration=one).track(second)
                )["rmse"]
                for one in (None, found)
            )
            limit = 0.5 if tracker == "rot_mmpf" else math.inf
            yield Figure(
                f"{name}, second half, {tracker}: from {before:.3f} m to {after:.3f} m",
                after / before,
                limit,
            )
