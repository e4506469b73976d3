"""Anchors from nothing but odometry and ranges, in the frame of the odometry's first pose.

Dead reckoning is good for a short way, on which the anchors can be multilaterated. The batch
solver then corrects both, and the way is lengthened.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.network import Network
from ...core.scan import Kind, Scan
from ...core.site import SiteSettings
from ...estimation.robust import robust_std
from ...models.sensing import distances
from ...odometry.inputs import Inputs
from ...pipeline.screening import screen
from ...trackers.adaptive.aiding.constants import BASELINE
from ...trackers.adaptive.filter import constants as engine
from ...trackers.adaptive.filter.readings import NO_GROUP
from ...trackers.adaptive.smoother.journal import READING, STEP, Guesses, Segment
from ...trackers.adaptive.smoother.problem import Aim, Problem
from ...trackers.adaptive.smoother.terms import Level, Linear
from ..site_fit import SiteFit, listed
from .calibrating import calibrate_by_driving
from .open_fit import Refinement
from .segments import Stream

_GROWTH = 1.5
_MOST_READINGS, _FEWEST_READINGS = 6000, 12
_CLEARLY = 1.5  # times the scatter of an anchor's position, at least, has its mirror image
_ITERATIONS = 6


def map_by_driving(stream: Stream, ids: list[str], site: SiteSettings) -> SiteFit:
    """The anchors `ids` and their calibration. Wheels show no heights, so they get the tag's."""
    found = _find_anchors(stream, ids, complex(*site.tag_offset[:2]))
    height = site.target_height or 0.0
    site = replace(site, target_height=height)
    network = Network(found.ids, found.positions + (0, 0, height))
    refinement = Refinement(np.full(len(network), np.nan), is_mapped=True)
    fit = calibrate_by_driving(stream, Kind.RANGE, network, site, refinement)
    if missing := [name for name in ids if name not in network.row_of]:
        fit.warnings.append(
            f"the drive does not show the position of {listed(missing)}; drive around it in a curve"
        )
    return replace(fit, given=fit.anchors)


def _find_anchors(stream: Stream, ids: list[str], lever: complex) -> Network:
    """Those of the anchors `ids` that the ranges place, at height 0."""
    segment = _dead_reckoning(stream, Network(ids, np.zeros((len(ids), 2))), lever)
    tags = segment.steps["mean"][:, 0] + 1j * segment.steps["mean"][:, 1]
    counted, angles = tags.copy(), np.zeros(len(tags))
    way, reach = np.append(0.0, np.abs(np.diff(tags)).cumsum()), segment.steps["reach"][0]
    positions: dict[int, complex] = {}
    horizon, end = reach / 2, 0
    while end < len(tags):
        end, horizon = max(int(np.searchsorted(way, horizon)), end + 1), _GROWTH * horizon
        readings = segment.readings[segment.readings["step"] < end]
        for row in range(len(ids)):
            own = readings[readings["row"] == row]
            if (
                position := _multilaterate(tags[own["step"].astype(int)], own["length"])
            ) is not None:
                is_new = abs(position - positions.get(row, math.inf)) > engine.COMPACT * reach
                positions[row] = position if is_new else positions[row]
        if positions:
            readings = readings[np.isin(readings["row"], list(positions))]
            _adjust(
                replace(segment.part(range(end)), readings=readings), tags, angles, positions, lever
            )
            angles[end:] = angles[end - 1]
            tags[end:] = tags[end - 1] + (counted[end:] - counted[end - 1]) * np.exp(
                1j * angles[-1]
            )
    if not positions:
        raise InputError(
            "the drive does not show where any anchor is; drive a wide loop with turns among them"
        )
    turn = np.exp(-1j * (angles[0] + segment.odometry[0, 0, 2]))
    found = np.array([(positions[row] - tags[0]) * turn + lever for row in sorted(positions)])
    return Network(
        (ids[row] for row in sorted(positions)), np.column_stack([found.real, found.imag])
    )


def _dead_reckoning(stream: Stream, network: Network, lever: complex) -> Segment:
    """The first robot's longest stretch of unbroken odometry, thinned."""
    inputs, target, dropped = Inputs(), None, Counter[str]()
    stretches: list[list[tuple[Scan, Floats]]] = [[]]
    for item in stream():
        if not isinstance(item, Scan):
            target = item.target if target is None else target
            if item.target == target:
                inputs.add(item)
        elif item.target == target and inputs.odometer and (scan := screen(item, network, dropped)):
            if item.kind is not Kind.RANGE:
                raise InputError("finding anchors from nothing needs ranges; give an anchors file")
            row, earlier = (inputs.odometer.trail.at(scan.time - ago) for ago in (0.0, BASELINE))
            if row:
                stretches[-1].append((scan, np.array([row, earlier or row])))
            elif stretches[-1]:
                stretches.append([])
    stretch = max(stretches, key=len)
    if len(stretch) < _FEWEST_READINGS:
        raise InputError("too few readings fall within the odometry; check the times")
    share = _MOST_READINGS / sum(len(scan) for scan, _ in stretch)
    stretch = [one for index, one in enumerate(stretch) if index * 0.618034 % 1 < share]
    readings = np.array(
        [
            (step, network.row_of[name], length, 0, NO_GROUP, 1.0, 1.0)
            for step, (scan, _) in enumerate(stretch)
            for name, length in zip(scan.anchors, scan.values.tolist(), strict=True)
        ],
        READING,
    )
    odometry, steps = np.array([rows for _, rows in stretch]), np.zeros(len(stretch), STEP)
    steps["time"], reach = [scan.time for scan, _ in stretch], np.median(np.abs(readings["length"]))
    period = np.ptp(steps["time"]) * len(np.unique(readings["row"])) / len(readings)
    tags = odometry[..., 0] + 1j * odometry[..., 1] + lever * np.exp(1j * odometry[..., 2])
    velocities = (tags[:, 0] - tags[:, 1]) / BASELINE
    steps["mean"][:, [0, 3]] = np.column_stack([tags[:, 0].real, velocities.real])
    steps["mean"][:, [1, 4]] = np.column_stack([tags[:, 0].imag, velocities.imag])
    noise = (engine.START_NOISE * reach) ** 2
    steps["period"], steps["reach"], steps["covariance"] = period, reach, np.eye(5)
    usual = engine.ERROR_MODELS[1]
    errors = engine.ErrorModel(*np.multiply(usual, noise**0.5))
    errors = errors._replace(scale=engine.ERROR_MODELS[4].scale, angle=usual.angle)
    density = np.mean(np.abs(velocities) ** 2) / period + noise / period**3
    return Segment(
        target or "", steps, readings, odometry, Guesses(noise, density, errors, 0.0, False)
    )


def _multilaterate(tags: np.ndarray, lengths: Floats) -> complex | None:
    """The position that fits the `lengths` from `tags`, unless another fits nearly as well."""
    if len(lengths) < _FEWEST_READINGS:
        return None
    tags, lengths = tags[:: 1 + len(tags) // 300], lengths[:: 1 + len(tags) // 300]
    reach, middle = float(np.median(np.abs(lengths))), tags.mean()

    points = np.column_stack([tags.real, tags.imag, np.zeros(len(tags))])

    def residuals(position: Floats) -> Floats:
        return distances(position, points) - lengths

    starts = middle + reach * np.exp(1j * math.tau * np.arange(6) / 6)
    width = engine.START_NOISE * reach
    fits = [
        least_squares(residuals, [s.real, s.imag], loss="soft_l1", f_scale=width, max_nfev=30)
        for s in starts
    ]
    best = min(fits, key=lambda fit: fit.cost)
    scatter, far = robust_std(best.fun) + 1e-3 * width, engine.COMPACT * reach
    rivals = [fit for fit in fits if math.dist(fit.x, best.x) > far]
    directions = (tags - complex(*best.x)) / (np.abs(tags - complex(*best.x)) + 1e-3 * width)
    across = math.sqrt(max(1 - abs(np.mean(directions**2)), 0.0) / 2)  # the weaker axis's share
    is_sure = scatter < across * far and all(one.cost > _CLEARLY**2 * best.cost for one in rivals)
    return complex(*best.x) if is_sure else None


def _adjust(
    segment: Segment,
    tags: np.ndarray,
    angles: Floats,
    positions: dict[int, complex],
    lever: complex,
) -> None:
    """Correct the `positions`, and the first of the `tags` and of the odometry's `angles`."""
    steps, end = segment.steps.copy(), len(segment.steps)
    steps["mean"][:, 0], steps["mean"][:, 1] = tags[:end].real, tags[:end].imag
    steps["yaw"] = angles[:end] + segment.odometry[:, 0, 2]
    steps["covariance"] *= segment.guesses.noise / engine.LONG_MEMORY
    table = np.array([positions.get(row, 0j) for row in range(max(positions) + 1)])
    network = Network(map(str, range(len(table))), np.column_stack([table.real, table.imag]))
    problem = Problem([replace(segment, steps=steps)], network, lever, Aim.MAP)
    assert problem.moves is not None
    variances = np.tile([1.0, 1.0, 1e-12], len(problem.moves)) * steps["reach"][0] ** 2
    problem.terms.append(Linear(problem.moves.reshape(-1, 1), 1.0, Level(variances, math.inf)))
    problem.begin(live_share=1e-9)
    problem.iterate(_ITERATIONS)
    x, knots = problem.x, problem.knots
    tags[:end] = (problem.path.positions(x) + knots.origin)[:, :2] @ (1, 1j)
    angles[:end] = knots.between(x[knots.angle[:, 0]])
    for row, move in zip(problem.errors.rows.tolist(), x[problem.moves[:, :2]], strict=True):
        positions[row] += complex(*move)
