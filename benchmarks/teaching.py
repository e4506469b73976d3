"""What error maps gain: on real recordings, and in random buildings that may change afterwards."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from wsn_tracking import InputError, Pipeline
from wsn_tracking.calibration.visit import Visit, calibrate_site
from wsn_tracking.core.calibration import Calibration
from wsn_tracking.core.seeds import generator
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.evaluation.workers import in_parallel
from wsn_tracking.io.tracks import read_truth

from . import recordings
from .figures import CHANCY, USUAL, Figure, Findings, Published
from .generality.buildings import Building, random_building
from .generality.floors import FLOORS
from .generality.runs import Run
from .generality.sites import random_site
from .generality.teaching import (
    Score,
    score,
    taught_by,
    taught_by_odometry,
    with_moved_anchor,
    without_rack,
)

# Constants are chosen on seeds below 10,000.
_FIRST = 83_000
_BUILDINGS, _FEWER, _OPEN = 48, 8, 180
_WAY, _LATER_WAY, _MOST_SCANS = 1200.0, 300.0, 1500  # m to teach; and to find a change in
_BLE = tuple(recordings.STRENGTHS)
_TABLE = "| Taught by |"
_MARKS = "waypoints.csv"
# What is scored, its tag's height, the drives that teach it, their waypoints, and the most error.
PAIRS = (
    *((name, 1.4, ("intel_office2",), "", 1.1) for name in ("intel_office1", "intel_office3")),
    *((name, 1.4, ("intel_office2",), _MARKS, 1.25) for name in ("intel_office1", "intel_office3")),
    ("yu_lab2", 0.0, ("yu_lab1",), "", 0.85),
    ("flat_test", 0.5, ("flat_teach",), "", 2.5),
    *((name, 1.8, tuple(one for one in _BLE if one != name), "", np.inf) for name in _BLE),
)


def recorded(pair: tuple[str, float, Sequence[str], str, float]) -> list[dict[str, float]]:
    """The figures with the maps, and with no calibration."""
    name, height, teachers, marks, _ = pair
    site, calibration = SiteSettings(target_height=height), None
    for teacher in teachers:
        source = recordings.load(teacher)
        scans = list(source.recording.scans(source.network))
        visit = Visit(scans.__iter__, scans[0].kind, site, truth=source.truth)
        if marks:
            path = Path(os.environ["WSN_RECORDINGS"], teacher, marks)
            visit = replace(visit, truth={}, marks=read_truth(path))
        calibration = calibrate_site(visit, source.network, None, calibration).calibration
    source = recordings.load(name)
    pipelines = (
        Pipeline(source.network, settings=site.plain(), calibration=one)
        for one in (calibration, None)
    )
    return [
        recordings.score(source, one.track(source.recording.scans(source.network)))
        for one in pipelines
    ]


def _against_untaught(run: Run, calibration: Calibration) -> Score:
    ours = score(run, calibration)
    return ours._replace(rmse=ours.rmse / score(run, None).rmse)


def _later(building: Building, rng: np.random.Generator) -> Run:
    way = min(_LATER_WAY, _MOST_SCANS * building.speed / building.rate)
    return replace(building.drive(way, rng), scored_from=10.0)


def _building(seed: int) -> tuple[Score, Score, bool]:
    """As it was taught; and with a moved anchor, which may have been named."""
    building, rng = random_building(seed), generator(seed, "teaching")
    calibration = taught_by(building.drive(_WAY, rng))
    changed, row = with_moved_anchor(building, rng)
    moved, name = score(_later(changed, rng), calibration), building.run.network.ids[row]
    is_named = any(name in one.anchors for one in moved.changes)
    return _against_untaught(building.run, calibration), moved, is_named


def _rack(seed: int) -> Score | None:
    building, rng = random_building(seed), generator(seed, "teaching")
    if (changed := without_rack(building, rng)) is None:
        return None
    return score(_later(changed, rng), taught_by(building.drive(_WAY, rng)))


def _half(seed: int) -> Score:
    """Taught in one half of the building, and scored from a metre into the other."""
    building, rng = random_building(seed), generator(seed, "teaching")
    run, drive = building.run, building.drive(_WAY, rng)
    middle = np.median(run.truth[:, 0]) - 1.0
    is_left = np.mean(drive.truth[:, 0] < middle) > np.mean(drive.truth[:, 0] > middle + 2.0)
    beyond = (lambda x: x - middle) if is_left else (lambda x: middle + 2.0 - x)
    off = replace(run, truth=np.where(beyond(run.truth[:, :1]) >= 1.0, run.truth, np.nan))
    return _against_untaught(off, taught_by(drive.take(beyond(drive.truth[:, 0]) < 0)))


def _by_odometry(seed: int) -> Score:
    building, rng = random_building(seed), generator(seed, "teaching")
    way = min(_WAY, 3 * _MOST_SCANS * building.speed / building.rate)
    drive = replace(building.drive(way, rng), quality=None)
    return _against_untaught(building.run, taught_by_odometry(drive, rng))


def on_open_site(seed: int) -> tuple[Score, bool] | None:
    """Taught by the first half of its run, if that can be done; and whether that gave maps."""
    run = random_site(seed).run
    is_first = run.times < (middle := float(np.median(run.times)))
    try:
        calibration = taught_by(run.take(is_first))
    except InputError:
        return None
    rest = replace(run.take(~is_first), scored_from=middle + (run.times[-1] - middle) / 5)
    return _against_untaught(rest, calibration), calibration.maps is not None


def _gains(label: str, scores: Sequence[Score]) -> Findings:
    ratios, inside = [one.rmse for one in scores], 100 * np.mean([one.inside for one in scores])
    row = f"| {len(scores)} {label} |"
    yield Published(row + " {} | … | {} % |", [geometric_mean(ratios), inside], 2 * USUAL)
    yield Published(row + " … | {} |", [max(ratios)], CHANCY)
    yield Figure(f"{len(scores)} {label}, called changed", sum(bool(s.changes) for s in scores), 0)


def _changes(label: str, scores: Sequence[Score], are_found: Sequence[bool]) -> Findings:
    row, misleading = f"| {label}, in {len(scores)}… |", np.mean([one.misleading for one in scores])
    yield Published(row + " {} % |", [100 * misleading], CHANCY)
    yield Published(row + " … | {} % |", [100 * np.mean(are_found)], USUAL + 2 / len(scores))


def _recordings() -> Findings:
    ratios = []
    for (name, _, teachers, marks, most), (ours, theirs) in zip(
        PAIRS, in_parallel(recorded, PAIRS), strict=True
    ):
        teacher = (
            "the other three"
            if name in _BLE
            else f"`{teachers[0]}`" + ", by waypoints" * bool(marks)
        )
        row = f"| `{name}`… | {teacher} |"
        yield Published(row + " {} |", [theirs["rmse"]], CHANCY, _TABLE)
        yield Published(
            row + " … | {} | {} % |", [ours["rmse"], 100 * ours["coverage"]], 2 * USUAL, _TABLE
        )
        if name in _BLE:
            ratios.append(ours["rmse"] / theirs["rmse"])
        else:
            yield Figure(f"{name}, taught (m)", ours["rmse"], most)
    yield Published("On the four `ble_*` that is {} times", [geometric_mean(ratios)])


def measure() -> Findings:
    yield from _recordings() if recordings.have_recordings() else [recordings.ABSENT]
    seeds = range(_FIRST, _FIRST + _BUILDINGS)
    plain, moved, are_named = zip(*in_parallel(_building, seeds), strict=True)
    yield from _gains("buildings", plain)
    yield from _changes("an anchor moves by 2 m", moved, are_named)
    racks = range(_FIRST + list(FLOORS).index("racks"), _FIRST + 2 * _BUILDINGS, len(FLOORS))
    gone = [one for one in in_parallel(_rack, racks) if one]
    yield from _changes("a rack goes", gone, [bool(one.changes) for one in gone])
    yield from _gains(
        "of them, in the half that was not taught", list(in_parallel(_half, seeds[:_FEWER]))
    )
    by_odometry = list(in_parallel(_by_odometry, seeds[:_FEWER]))
    yield from _gains("of them, taught by odometry alone", by_odometry)
    found = [one for one in in_parallel(on_open_site, range(_FIRST, _FIRST + _OPEN)) if one]
    yield from _gains("open sites", [one for one, _ in found])
    harmed = np.mean([one.rmse > 1.1 for one, _ in found])
    yield Published("Of open sites, {} % are over a tenth worse", [100 * harmed], CHANCY)
    yield Published("Of the open sites, {} get maps", [sum(has_maps for _, has_maps in found)])
