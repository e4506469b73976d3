"""The default tracker with odometry or an IMU: on recordings, on random robots, and its speed."""

from __future__ import annotations

import functools
import math
import os
import subprocess
import sys
import tempfile
import time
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

from . import recordings, release, speed
from .figures import Figure, Findings, ratio_figures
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
        heading = f"{one['yaw']:.1f}°, " * (name in WHEELS)
        yield f"{name}: {one['rmse']:.4f} m, {heading}{one['coverage']:.0%} inside"
    ratios = (found[name]["rmse"] / rmse for name, (rmse, _) in WHEELS.items())
    yield from ratio_figures("odometry against the reference", ratios, 1.05, 1.3)
    worst = np.nanmax([found[name]["yaw"] / yaw for name, (_, yaw) in WHEELS.items()])
    yield Figure("heading against the reference, worst", worst, 1.5)
    yield Figure("woods1, estimates that have lost the heading", found["woods1"]["lost"], 0)
    least = min(found[name]["coverage"] for name in WHEELS)
    yield Figure("odometry, inside the 95 % ellipse, least (%)", 100 * least, 100, 88)
    mean = geometric_mean(found[name]["rmse"] / rmse for name, rmse in FLIGHTS.items())
    yield Figure("IMU against the reference, geometric mean", mean, 1.05)
    alone = in_parallel(partial(fused, uses_sensor=False), names)
    worst = max(found[name]["rmse"] / one["rmse"] for name, one in zip(names, alone, strict=True))
    yield Figure("with the odometry or IMU against without, worst", worst, 1.05)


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
    title = f"{len(seeds)} robots"
    yield Figure(f"{title}, lost", lost.sum(), 0)
    yield Figure(f"{title} against no odometry, geometric mean", geometric_mean(ratios), 0.7)
    yield Figure(f"{title}, above 1.1 x (%)", 100 * np.mean(ratios > 1.1), 2)
    yield Figure(f"{title}, heading inside its 95 % interval (%)", 100 * coverages.mean(), 99, 90)
    yield Figure(f"{title}, with a finding about the odometry (%)", 100 * accused.mean(), 2)
    found = np.mean(list(in_parallel(with_two_anchors, list(fault_seeds))))
    yield Figure("two anchors, found (%)", 100 * found, 100, 100)
    misleading = np.mean(list(in_parallel(in_silence, list(fault_seeds))))
    yield Figure("30 s with no anchor, misleading (%)", 100 * misleading, 0)
    for fault in ODOMETRY_FAULTS:
        jobs = [(fault, seed) for seed in fault_seeds]
        misleading, recovered, named = 100 * np.mean(list(in_parallel(after, jobs)), axis=0)
        yield Figure(f"{fault.__name__}, misleading (%)", misleading, 1)
        yield Figure(f"{fault.__name__}, recovered in 10 s (%)", recovered, 100, 100)
        yield Figure(f"{fault.__name__}, named (%)", named)


def _speed() -> Findings:
    """The figure of eight of the speed benchmark, with its poses at 100 Hz."""
    times = np.arange(100_000) / 100
    yaws = np.arctan2(np.cos(times / 6), 10 / 12 * np.cos(times / 12))
    poses = np.column_stack([times, 10 * np.sin(times / 12), 6 * np.sin(times / 6), yaws])
    words = "track measurements.csv --anchors anchors.csv --odometry odometry.csv --output out.csv"
    command = [sys.executable, "-m", "wsn_tracking", *words.split(), "--set", "target_height=1"]
    with tempfile.TemporaryDirectory() as name:
        speed.write_site(Path(name), 4, readings=40_000)
        np.savetxt(
            Path(name, "odometry.csv"), poses, "%.5f", ",", header="time,x,y,yaw", comments=""
        )

        def seconds(source: Path) -> float:
            began, environment = time.perf_counter(), release.environment(source)
            subprocess.run(command, cwd=name, env=environment, check=True, capture_output=True)
            return time.perf_counter() - began

        yield Figure("against real time", times[-1] / seconds(release.ROOT), at_least=100)
        if release.is_available():
            with release.unpacked(release.SECOND, needs_kernels=True) as released:
                ratio = seconds(released) / seconds(release.ROOT)
            yield Figure(f"times as fast as {release.SECOND}", ratio, at_least=2)


def measure() -> Findings:
    yield from _speed()
    yield from _recordings() if recordings.have_recordings() else [recordings.ABSENT]
    yield from random_robots(_SEEDS, _FAULT_SEEDS)
