"""Teaching made-up sites, and changing them afterwards."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label

from wsn_tracking import Fault, Finding, OdometryPose, Pipeline, Scan
from wsn_tracking.calibration.visit import Visit, calibrate_site
from wsn_tracking.core.calibration import Calibration
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.core.track import Track

from .buildings import Building
from .floors import walkable
from .integrity import are_misleading
from .runs import Run

MOVE = 2.0  # m
_WHEEL_NOISE = 0.01  # for a metre
_BLOCKING = 0.02  # of the paths, for a rack to be one that blocks the route


def taught_by(run: Run) -> Calibration:
    """What `calibrate --truth` makes of a run."""
    ends = run.scan_ends
    truth = {"target": Track.through(run.times[ends], run.truth[ends])}
    site = SiteSettings(target_height=run.height)
    return calibrate_site(Visit(run.scans, run.kind, site, truth=truth), run.network).calibration


def taught_by_odometry(run: Run, rng: np.random.Generator) -> Calibration:
    """What `calibrate --odometry` makes of it, from an omnidirectional robot whose wheels drift."""
    ends = run.scan_ends
    steps = np.diff(run.truth[ends, :2] @ (1, 1j), prepend=complex(*run.truth[0, :2]))
    wear = _WHEEL_NOISE * np.sqrt(np.abs(steps))
    yaws = np.cumsum(rng.normal(0, wear))
    counted = steps * rng.normal(1, _WHEEL_NOISE) + rng.normal(0, wear) + 1j * rng.normal(0, wear)
    places = np.cumsum(counted * np.exp(1j * yaws))

    def stream() -> Iterator[Scan | OdometryPose]:
        for scan, place, yaw in zip(run.scans(), places.tolist(), yaws.tolist(), strict=True):
            yield OdometryPose(scan.time, place.real, place.imag, yaw)
            yield scan

    visit = Visit(stream, run.kind, SiteSettings(target_height=run.height), has_odometry=True)
    return calibrate_site(visit, run.network).calibration


class Score(NamedTuple):
    """`inside` and `misleading` are shares of the estimates. `changes` are findings."""

    rmse: float
    inside: float
    misleading: float
    changes: list[Finding]


def score(run: Run, calibration: Calibration | None) -> Score:
    """From the lengths alone."""
    settings = {"target_height": run.height}
    pipeline = Pipeline(run.network, settings=settings, calibration=calibration)
    estimates = list(pipeline.track(replace(run, quality=None).scans()))
    rows = np.searchsorted([one.time for one in estimates], run.times[run.scored], side="right") - 1
    misleading = are_misleading([estimates[max(row, 0)] for row in rows], run.truth[run.scored, :2])
    figures = run.errors(estimates).figures
    changes = [one for one in pipeline.findings if one.kind is Fault.CHANGED]
    return Score(figures["rmse"], figures["coverage"], float(misleading.mean()), changes)


def with_moved_anchor(building: Building, rng: np.random.Generator) -> tuple[Building, int]:
    """One that is often heard stands elsewhere, and the anchors file does not say so."""
    radio, counts = building.radio, np.bincount(building.run.rows)
    row, anchors = int(rng.choice(np.flatnonzero(4 * counts >= counts.max()))), radio.anchors.copy()
    places = walkable(building.ground)[0] @ (1, 1j)
    here = complex(*anchors[row, :2])
    goals = [here + cmath.rect(MOVE, angle) for angle in rng.uniform(0, math.tau, 50)]
    goal = min(goals, key=lambda one: round(np.abs(places - one).min() / MOVE * 10))
    anchors[row, :2] = goal.real, goal.imag
    return replace(building, radio=replace(radio, anchors=anchors)), row


def without_rack(building: Building, rng: np.random.Generator) -> Building | None:
    """One that blocks some of the paths on the route is gone, if there is any."""
    plan, run = building.plan, building.run
    parts, count = label(plan.occupied)
    ends = run.network.positions[run.rows], run.truth
    for part in rng.permutation(np.arange(2, count + 1)):  # the first is the outer wall
        left = replace(plan, occupied=plan.occupied & (parts != part))
        if np.mean(plan.obstacles_between(*ends) > left.obstacles_between(*ends)) > _BLOCKING:
            return replace(building, radio=replace(building.radio, plan=left))
    return None
