"""The default tracker with odometry or an IMU: on recordings, and on random robots."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from wsn_tracking import Estimate, Fault, Pipeline, Status, read_imu, read_odometry
from wsn_tracking.core.arrays import Floats
from wsn_tracking.core.track import TrackLog
from wsn_tracking.evaluation.scores import compare, rms
from wsn_tracking.evaluation.workers import in_parallel
from wsn_tracking.io.motion import merged

from . import recordings
from .figures import CHANCY, USUAL, Figure, Findings, Published
from .generality import robots
from .generality.integrity import are_misleading
from .generality.robots import ODOMETRY_FAULTS, ONSET, Robot, random_robot

# The RMSE in metres and degrees of an EKF that is given the true start and tuned to the truth.
WHEELS = {
    "plaza1": (0.237, math.nan),
    "plaza2": (0.294, 1.5),
    "mrclam6_robot3": (0.119, 8.5),
    "mrclam7_robot4": (0.162, math.nan),
    "woods1": (0.0256, 2.9),
}
_TAG_OFFSETS = {"woods1": (0.219, 0.0)}
FLIGHTS = {
    "inrol2": 0.117,
    "util_tdoa2_0425_los": 0.235,
    "util_tdoa3_0426_los": 0.167,
    "util_tdoa2_0426_metal": 0.144,
}
_SEEDS, _FAULT_SEEDS = range(10_000, 10_200), range(10_200, 10_250)
_FAULT_LABELS = ("slips", "is lifted and carried", "resets to zero", "stops", "arrives late")
_RECOVERY, _GRACE, _SILENCE = 10.0, 2.0, 30.0


def _wrapped(angles: Floats) -> Floats:
    return (angles + math.pi) % math.tau - math.pi


def fused(name: str, uses_sensor: bool = True) -> dict[str, float]:
    """A recording's figures from when it has driven 5 m, or with an IMU from 5 s on.

    `yaw` is the RMSE in degrees, and `lost` counts the estimates with no heading after the first.
    """
    source, folder = recordings.load(name), Path(os.environ["WSN_RECORDINGS"], name)
    (truth,), (times,) = source.truth.values(), source.times().values()
    if name in FLIGHTS:
        log, settings, start = read_imu(folder / "imu.csv"), {}, times[0] + 5
    else:
        log = read_odometry(folder / "odometry.csv")
        settings = {"target_height": 0, "tag_offset": _TAG_OFFSETS.get(name, (0, 0))}
        driven = np.hypot(*np.diff(truth.positions[:, :2], axis=0).T).cumsum()
        start = truth.times[np.searchsorted(driven, 5.0)]
    stream = merged(source.recording.scans(source.network), [log] * uses_sensor)
    (track,) = TrackLog(Pipeline(source.network, settings=settings).track(stream)).tracks().values()
    rows, is_known = track.latest(times[times >= start]), track.yaw_variances < 1
    true = np.interp(track.times[rows], truth.times, np.unwrap(truth.yaws)) if name in WHEELS else 0
    return {
        **compare(track, truth, times).between(start).figures,
        "yaw": math.degrees(rms(_wrapped(track.yaws[rows] - true))),
        "lost": np.sum(~is_known[is_known.argmax() :]),
    }


def _recordings() -> Findings:
    names = [*WHEELS, *FLIGHTS]
    found = dict(zip(names, in_parallel(fused, names), strict=True))
    for name, one in found.items():
        row = f"| `{name}` | {'odometry' if name in WHEELS else 'IMU'} | … |"
        yield Published(row + " {} m | … {} % |", [one["rmse"], 100 * one["coverage"]], 2 * USUAL)
        if name in WHEELS:
            yield Published(row + " … m | {}° |", [one["yaw"]], 2 * USUAL)
    means = [
        geometric_mean(found[name]["rmse"] / rmse for name, (rmse, _) in WHEELS.items()),
        geometric_mean(found[name]["rmse"] / rmse for name, rmse in FLIGHTS.items()),
    ]
    yield Published("that is {} times the reference with odometry, and {} times with", means)
    yield Figure("woods1, estimates that have lost the heading", found["woods1"]["lost"], 0)
    alone = in_parallel(partial(fused, uses_sensor=False), names)
    worst = max(found[name]["rmse"] / one["rmse"] for name, one in zip(names, alone, strict=True))
    yield Published("has more than {} times the error that it has without", [worst])


class Errors(NamedTuple):
    """The body's, for each estimate."""

    distances: Floats
    yaws: Floats
    yaw_stds: Floats
    misleading: Floats

    @classmethod
    def of(
        cls, robot: Robot, estimates: Sequence[Estimate], start: float, end: float = math.inf
    ) -> Errors:
        """Of the estimates between these times."""
        some = [estimate for estimate in estimates if start <= estimate.time <= end]
        truth = robot.drive.at(np.array([estimate.time for estimate in some]))
        distances = np.linalg.norm([e.position for e in some] - truth[:, :2], axis=1)
        yaws = np.abs(_wrapped([e.yaw for e in some] - truth[:, 2]))
        stds = np.sqrt([e.yaw_variance for e in some])
        return cls(distances, yaws, stds, are_misleading(some, truth[:, :2]))

    @property
    def rmse(self) -> float:
        """Of the position."""
        return float(np.mean(self.distances**2) ** 0.5)


def sound(seed: int) -> tuple[float, float, bool, bool]:
    """The error against that without odometry; the heading's coverage; lost; any finding of it."""
    robot = random_robot(seed)
    (estimates, findings), free = robot.tracked(), robot.run.tracked().figures["rmse"]
    errors = Errors.of(robot, estimates, robot.run.scored_from)
    is_lost = np.median(errors.distances[-len(errors.yaws) // 10 :]) > max(
        0.05 * robot.size, 5 * free
    )
    kinds = [Fault.CLOCK, *(kind for _, kind in ODOMETRY_FAULTS.values())]
    is_accused = any(finding.kind in kinds for finding in findings)
    return errors.rmse / free, np.mean(errors.yaws < 1.96 * errors.yaw_stds), is_lost, is_accused


def with_two_anchors(seed: int) -> bool:
    """Whether it ends on the right side, and knows it."""
    robot = random_robot(seed, anchor_count=2)
    estimates = robot.tracked()[0]
    errors = Errors.of(robot, estimates, 0.9 * robots.DURATION)
    return errors.rmse < 0.1 * robot.size and estimates[-1].spread < 0.1 * robot.size


def in_silence(seed: int) -> float:
    """The share of misleading estimates in 30 s with no anchor, whatever their status."""
    robot = random_robot(seed)
    times = robot.run.times
    robot = replace(robot, run=robot.run.take((times < ONSET) | (times > ONSET + _SILENCE)))
    estimates = [replace(e, status=Status.COASTING) for e in robot.tracked()[0]]
    return Errors.of(robot, estimates, ONSET, ONSET + _SILENCE).misleading.mean()


@functools.cache
def _without_fault(seed: int) -> dict[robots.OdometryFault, Errors]:
    """The errors in the 5 s in which the robot is to have recovered from each fault."""
    robot = random_robot(seed)
    estimates = robot.tracked()[0]
    starts = {fault: ONSET + lasting + _RECOVERY for fault, (lasting, _) in ODOMETRY_FAULTS.items()}
    return {fault: Errors.of(robot, estimates, at, at + 5) for fault, at in starts.items()}


def after(job: tuple[robots.OdometryFault, int]) -> tuple[float, bool, bool]:
    """The share of misleading estimates; whether it has recovered; whether there is a finding.

    It has recovered if position and heading are again within twice their errors without the
    fault, or within 0.25 m and 10 degrees, for the 5 s after the time allowed.
    """
    (fault, seed), (lasting, kind) = job, ODOMETRY_FAULTS[job[0]]
    robot = random_robot(seed, fault)
    (estimates, findings), start = robot.tracked(), ONSET + lasting + _RECOVERY
    ours = Errors.of(robot, estimates, start, start + 5)
    theirs = _without_fault(seed)[fault]
    has_recovered = ours.rmse < max(2 * theirs.rmse, 0.25)
    has_recovered &= ours.yaws.mean() < max(2 * theirs.yaws.mean(), math.radians(10))
    misleading = Errors.of(robot, estimates, ONSET + _GRACE).misleading.mean()
    return misleading, has_recovered, any(finding.kind is kind for finding in findings)


def random_robots(seeds: Sequence[int], fault_seeds: Sequence[int]) -> Findings:
    """The figures of these robots."""
    ratios, coverages, lost, accused = np.transpose(list(in_parallel(sound, list(seeds))))
    yield Published("Of those, {} are lost, and {} get a finding", [lost.sum(), accused.sum()])
    yield Published(
        "is {} times that without odometry, and the heading's 95 % interval holds in {} %",
        [geometric_mean(ratios), 100 * coverages.mean()],
    )
    yield Published("For {} of them it is over a tenth worse", [np.sum(ratios > 1.1)], CHANCY)
    found = np.mean(list(in_parallel(with_two_anchors, list(fault_seeds))))
    yield Published("with two anchors, {} % are found", [100 * found])
    misleading = np.mean(list(in_parallel(in_silence, list(fault_seeds))))
    yield Published("for 30 s, {} % of the estimates", [100 * misleading])
    for fault, label in zip(ODOMETRY_FAULTS, _FAULT_LABELS, strict=True):
        jobs = [(fault, seed) for seed in fault_seeds]
        misleading, *shares = 100 * np.mean(list(in_parallel(after, jobs)), axis=0)
        yield Published(f"| {label} | {{}} % |", [misleading], CHANCY)
        yield Published(f"| {label} | … | {{}} % | {{}} % |", shares)


def measure() -> Findings:
    yield from _recordings() if recordings.have_recordings() else [recordings.ABSENT]
    yield from random_robots(_SEEDS, _FAULT_SEEDS)
