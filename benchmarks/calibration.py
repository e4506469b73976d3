"""The batch solver: smoothing, anchors from a drive alone, and its time and memory."""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from wsn_tracking import Network, Pipeline, read_odometry
from wsn_tracking.calibration.driving.calibrating import calibrate_by_driving
from wsn_tracking.calibration.driving.mapping import map_by_driving
from wsn_tracking.calibration.driving.open_fit import Refinement
from wsn_tracking.core.arrays import Floats
from wsn_tracking.core.seeds import generator
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.evaluation.workers import in_parallel
from wsn_tracking.io.motion import merged

from . import recordings, speed
from .figures import CHANCY, TIME_RATIO, USUAL, Figure, Findings, Published
from .generality.runs import Run
from .generality.sites import random_site
from .generality.variations import recorded_run
from .scaling import command_cost

_SMOOTHED_SEEDS, _REFINED_SEEDS = range(10_000, 10_100), range(30_000, 30_100)
_MOVE, _ROOM = 0.5, 10.0  # a random site's anchors are moved as by 0.5 m in a room of 10 m
_DRAWS, _BRIEFLY = 10, 130.0


def errors_left(found: Floats, true: Floats) -> Floats:
    """Each point's distance from its true place, after the best shift and turn in the plane."""
    ours, theirs = ((points - points.mean(axis=0))[:, :2] @ (1, 1j) for points in (found, true))
    return np.abs(ours * np.exp(1j * np.angle(np.vdot(ours, theirs))) - theirs)


def _rms(values: Floats) -> float:
    return math.sqrt(np.mean(values**2))


class Refined(NamedTuple):
    """The anchors' RMS errors: as given, as refined, and as stated."""

    given: float
    left: float
    stated: float


def refined(run: Run, move: float, seed: int) -> Refined:
    """Move each anchor by `move` in a random direction, and refine them with no truth."""
    true = run.network.positions
    turns = Rotation.from_euler("z", generator(seed, "moves").uniform(0, math.tau, (len(true), 1)))
    given = Network(run.network.ids, true + turns.apply((move, 0, 0)))
    site, refinement = (
        SiteSettings(target_height=run.height),
        Refinement(np.full(len(true), np.nan)),
    )
    fit = calibrate_by_driving(run.scans, run.kind, given, site, refinement)
    assert fit.stds is not None
    before, after = (_rms(errors_left(one.positions, true)) for one in (given, fit.anchors))
    return Refined(before, after, _rms(fit.stds))


def straight(run: Run) -> Run:
    """The run's readings with their errors, as if the tag had gone straight across the site."""
    anchors, corners = run.network.positions, run.network.corners
    shares = np.interp(run.times, run.times[[0, -1]], (0.15, 0.85))[:, None]
    truth = np.column_stack([corners[0] + shares * (corners[1] - corners[0]), run.truth[:, 2]])
    changes = np.linalg.norm(truth[:, None] - anchors, axis=-1)
    changes -= np.linalg.norm(run.truth[:, None] - anchors, axis=-1)
    each = np.arange(len(truth))
    change = changes[each, run.rows] - changes[each, run.references] * (run.references >= 0)
    return replace(run, truth=truth, lengths=run.lengths + change)


def _refined_site(job: tuple[int, bool]) -> Refined:
    site = random_site(job[0])
    return refined(straight(site.run) if job[1] else site.run, site.size * _MOVE / _ROOM, job[0])


def _refined_recording(job: tuple[str, int]) -> Refined:
    return refined(recorded_run(job[0], 0.0), _MOVE, job[1])


def _refined_briefly(seed: int) -> Refined:
    """By a short drive with one or two anchors in view at a time."""
    run = recorded_run("mrclam6_robot3", 0.0)
    return refined(run.take(run.times < run.times[0] + _BRIEFLY), _MOVE, seed)


def refined_sites(seeds: Sequence[int]) -> Findings:
    """The figures of these sites."""
    sites = [random_site(seed) for seed in seeds]
    found = np.array(list(in_parallel(_refined_site, [(seed, False) for seed in seeds])))
    ratios, is_many = found[:, 1] / found[:, 0], [len(site.run.network) >= 6 for site in sites]
    is_parked = np.array(["parked" in site.traits for site in sites])
    row = f"| {sum(is_many)} random sites with six or more | {{}} of"
    yield Published(row, [np.median(ratios[is_many])], 2 * USUAL)
    row = f"| {len(sites)} random sites, {is_parked.sum()} with a parked tag | at most {{}} times"
    yield Published(row, [ratios.max()])
    lines = np.array(list(in_parallel(_refined_site, [(seed, True) for seed in seeds[::4]])))
    row = f"| {len(lines)} random sites with a straight drive | at most {{}} times"
    yield Published(row, [max(lines[:, 1] / lines[:, 0])])
    stated = found[:, 2] / found[:, 1]
    yield Published(
        "is {} times the real error in the median, and within a factor of two on {} %",
        [np.median(stated), 100 * np.mean(abs(np.log2(stated)) < 1)],
        2 * USUAL,
    )


def _refined_recordings() -> Findings:
    found = list(in_parallel(_refined_recording, [("cuhk_mid", seed) for seed in range(_DRAWS)]))
    yield Published("ten draws | {} m", [np.median([one.left for one in found])], 2 * USUAL)
    names = [name for name in (*recordings.RANGES, *recordings.DIFFERENCES) if name != "cuhk_mid"]
    others = list(in_parallel(_refined_recording, [(name, len(name)) for name in names]))
    for name, one in zip(names, others, strict=True):
        yield f"{name}: from {one.given:.2f} to {one.left:.2f} m, stating {one.stated:.2f} m"
    one = others[names.index("tiers_parallel1")]
    yield Published("stay {} m off, and it states {} m", [one.left, one.stated], CHANCY)
    brief = list(in_parallel(_refined_briefly, range(_DRAWS)))
    left = [one.left for one in others if not math.isclose(one.left, one.given)]
    row = f"| {{}} of the {len(names)} other UWB and range recordings | {{}} to {{}} m;"
    yield Published(row, [len(left), min(left), max(left)], CHANCY)
    worst = max(one.left / one.given for one in found + others + brief)
    yield Figure("recordings, worst error against the given one", worst, 1.1)


def mapped(name: str) -> float:
    """The RMS error of the anchors that odometry and ranges alone give, after a rigid fit."""
    source = recordings.load(name)
    log = read_odometry(Path(os.environ["WSN_RECORDINGS"], name, "odometry.csv"))
    ids, scans = list(source.network.ids), list(source.recording.scans(source.network))
    found = map_by_driving(lambda: merged(scans, [log]), ids, SiteSettings()).anchors
    return _rms(errors_left(found.positions[found.rows(ids)], source.network.positions))


def _smoothed_site(seed: int) -> tuple[float, float]:
    run = random_site(seed).run
    pipeline = Pipeline(run.network, settings={"target_height": run.height}, smoothing=True)
    scans = run.scans()
    live = [estimate for scan in scans for estimate in pipeline.push(scan)] + pipeline.finish()
    figures = run.errors(pipeline.take_smoothed()).figures
    return figures["rmse"] / run.errors(live).figures["rmse"], figures["coverage"]


def _smoothed_sites() -> Findings:
    ratios, coverages = np.transpose(list(in_parallel(_smoothed_site, list(_SMOOTHED_SEEDS))))
    yield Published("the smoothed error is {} times the live one as", [geometric_mean(ratios)])
    yield Published("a geometric mean, and {} times at worst. Its", [ratios.max()], CHANCY)
    yield Published("Its ellipse holds the truth in {} %", [100 * coverages.mean()])


def _cost() -> Findings:
    with tempfile.TemporaryDirectory() as folder:
        words = ["track", f"{folder}/measurements.csv", "--anchors", f"{folder}/anchors.csv"]
        words += ["--set", "target_height=1"]
        speed.write_site(Path(folder), 8, 100_000)
        tenth = command_cost(*words, "--smooth")[0]
        speed.write_site(Path(folder), 8, 1_000_000)
        (whole, memory), (live, _) = command_cost(*words, "--smooth"), command_cost(*words)
    yield Published(
        "smoothing a million readings | {} MB; {} times the time of a tenth of them; {} times",
        [memory, whole / tenth, whole / live],
        TIME_RATIO,
    )


def measure() -> Findings:
    yield from _cost()
    yield from _smoothed_sites()
    yield from refined_sites(_REFINED_SEEDS)
    if not recordings.have_recordings():
        yield recordings.ABSENT
        return
    yield from _refined_recordings()
    errors = list(in_parallel(mapped, ("plaza1", "plaza2")))
    yield Published("no anchors file | {} and {} m", errors, CHANCY)
