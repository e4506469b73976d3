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
from .figures import USUAL, Findings, Published

FLOORS = {
    "30 x 20 m": (0, 0, 30, 20),
    "L-shaped, 30 x 24 m": (0, 0, 30, 0, 30, 10, 12, 10, 12, 24, 0, 24),
}
_SURVEYS, _TABLE = 50, "| Largest bias |"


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
        label = f"| {name} | {f'{reach:g} m' if reach else 'unlimited'} |"
        yield Published(label + " {} | {} |", _placing(planner))


def _placing(planner: Planner) -> list[float]:
    """The mean bound against that of the best regular grid, and of the best even perimeter."""
    floor, rng = planner.floor, np.random.default_rng(0)

    def error(layout: Floats) -> float:
        return planner.mean_error(np.column_stack([layout.reshape(8, 2), np.zeros(8)]))

    ours = planner.mean_error(planner.place(8, np.empty((0, 3)), rng))
    perimeter = min(error(floor.perimeter(8, phase / 10)) for phase in range(10))
    return [ours / min(map(error, _grids(floor))), ours / perimeter]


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
    for missing, passage in ((0, "are surveyed to {} cm"), (7, "and to {} cm with a quarter")):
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
        yield Published(passage, [100 * max(errors)])


def _calibrating() -> Findings:
    for name in ("plaza2", "cuhk_mid", "hanyang_los_b3"):
        source, told = recordings.load(name), {"target_height": recordings.ALL[name][0]}
        scans = list(source.recording.scans(source.network))
        first, second = scans[: len(scans) // 2], scans[len(scans) // 2 :]
        found = calibrate(
            first, Kind.RANGE, source.network, source.truth, SiteSettings.read(told)
        ).calibration
        row, biases = f"| `{name}` |", found.biases.values()
        fitted = [found.scale, abs(found.lag), max(map(abs, biases))]
        yield Published(row + " {} | {} s | {} m |", fitted, after=_TABLE)
        rest = replace(source, recording=Recording(second))
        for tracker in ("adaptive", "rot_mmpf")[: 1 + (name == "plaza2")]:
            settings = {**told, **({"process_variance": 10} if tracker == "rot_mmpf" else {})}
            before, after = (
                recordings.score(
                    rest, Pipeline(source.network, tracker, settings, calibration=one).track(second)
                )["rmse"]
                for one in (None, found)
            )
            yield Published(
                f"{row} …`{tracker}` from {{}} to {{}} m", [before, after], 2 * USUAL, _TABLE
            )
