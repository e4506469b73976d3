"""Teaching made-up sites, and changing them afterwards."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import label

from wsn_tracking import Pipeline
from wsn_tracking.calibration.visit import Visit, calibrate_site
from wsn_tracking.core.calibration import Calibration
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.core.track import Track
from wsn_tracking.evaluation.scores import Errors

from .buildings import Building
from .floors import walkable
from .runs import Run

MOVE = 2.0  # m
_BLOCKING = 0.02  # of the paths, for a rack to be one that blocks the route


def taught_by(run: Run, earlier: Calibration | None = None) -> Calibration:
    """What `calibrate --truth` makes of a run."""
    ends = run.scan_ends
    truth = {"target": Track.through(run.times[ends], run.truth[ends])}
    site = SiteSettings(target_height=run.height)
    return calibrate_site(
        Visit(run.scans, run.kind, site, truth=truth), run.network, None, earlier
    ).calibration


def tracked(run: Run, calibration: Calibration | None) -> tuple[Errors, Pipeline]:
    """From the lengths alone."""
    pipeline = Pipeline(
        run.network, settings={"target_height": run.height}, calibration=calibration
    )
    return run.errors(pipeline.track(replace(run, quality=None).scans())), pipeline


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
