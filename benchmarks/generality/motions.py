"""True paths for the random sites, in a box of side 1 and at a speed of about 1."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from wsn_tracking.core.arrays import Floats

STEP = 0.002  # the time between two rows of a path
Motion = Callable[[int, Floats, np.random.Generator], Floats]


def _point(box: Floats, rng: np.random.Generator) -> Floats:
    return box * rng.uniform(0.1, 0.9, 2)


def parked(count: int, box: Floats, rng: np.random.Generator) -> Floats:
    """Positions (count, 2) of a tag that never moves."""
    return np.tile(_point(box, rng), (count, 1))


def _legs(count: int, box: Floats, rng: np.random.Generator, longest_stop: float) -> Floats:
    times, points = [0.0], [_point(box, rng)]
    while times[-1] < count * STEP:
        goal = _point(box, rng)
        times.append(times[-1] + rng.uniform(0, longest_stop))
        times.append(times[-1] + math.dist(goal, points[-1]) / rng.uniform(0.6, 1.4))
        points += [points[-1], goal]
    return np.column_stack(
        [np.interp(np.arange(count) * STEP, times, axis) for axis in np.transpose(points)]
    )


def stop_and_go(count: int, box: Floats, rng: np.random.Generator) -> Floats:
    """A robot that drives straight, stops, and turns on the spot."""
    path = _legs(count, box, rng, rng.uniform(0.2, 1.5))
    return gaussian_filter1d(path, rng.uniform(0.005, 0.03) / STEP, axis=0, mode="nearest")


def walking(count: int, box: Floats, rng: np.random.Generator) -> Floats:
    """Legs with rounded corners, and a sway about them."""
    path = _legs(count, box, rng, 0.0)
    sway = gaussian_filter1d(rng.standard_normal((count, 2)), 0.04 / STEP, axis=0, mode="wrap")
    path = gaussian_filter1d(path, rng.uniform(0.02, 0.08) / STEP, axis=0, mode="nearest")
    return path + sway / sway.std() * rng.uniform(0.002, 0.012)


def turning(count: int, box: Floats, rng: np.random.Generator) -> Floats:
    """A vehicle at a constant speed that steers to its goals with a limited turn rate."""
    radius = box.min() * rng.uniform(0.05, 0.25)
    position, goal, heading = box / 2, _point(box, rng), rng.uniform(0, math.tau)
    path = np.empty((count, 2))
    for row in range(count):
        while math.dist(position, goal) < 2 * radius:
            goal = _point(box, rng)
        wanted = math.atan2(goal[1] - position[1], goal[0] - position[0])
        turn = math.remainder(wanted - heading, math.tau)
        heading += min(max(turn, -STEP / radius), STEP / radius)
        path[row] = position = position + STEP * np.array([math.cos(heading), math.sin(heading)])
    return path


def flying(count: int, box: Floats, rng: np.random.Generator) -> Floats:
    """A smooth curve through random points. The site gives it a changing height."""
    knots = np.arange(0, count * STEP + 1.2, 0.6)
    return CubicSpline(knots, [_point(box, rng) for _ in knots])(np.arange(count) * STEP)


MOTIONS: dict[str, Motion] = {
    motion.__name__: motion for motion in (parked, stop_and_go, walking, turning, flying)
}
