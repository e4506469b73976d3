"""The inner loops of the particle filters."""

import cython
import numpy as np
from cython.cimports.libc.math import cbrt, fabs, sqrt

Matrix = cython.typedef(cython.double[:, ::1])


def range_log_likelihood(
    states: np.ndarray, anchors: np.ndarray, ranges: np.ndarray, stds: np.ndarray, height: float
) -> np.ndarray:
    """The Gaussian log-likelihood (count,) of `ranges` for states (n, count), less a constant."""
    i: cython.Py_ssize_t
    found = np.zeros(states.shape[1])
    sums: cython.double[::1] = found
    xy: cython.double[:, ::1] = np.ascontiguousarray(states[:2])
    for (ax, ay, az), measured, std in zip(
        anchors.tolist(), ranges.tolist(), stds.tolist(), strict=True
    ):
        x: cython.double = ax
        y: cython.double = ay
        above: cython.double = (height - az) ** 2
        length: cython.double = measured
        weight: cython.double = 0.5 / std**2
        for i in range(sums.shape[0]):
            residual: cython.double = (
                sqrt((xy[0, i] - x) ** 2 + (xy[1, i] - y) ** 2 + above) - length
            )
            sums[i] -= weight * residual * residual
    return found


def draw_crossings(
    circles: Matrix, height: float, draws: Matrix, noise: float, share: float, mean: float
) -> tuple[np.ndarray, np.ndarray]:
    """Points (m, 3) where two of the `circles` cross, and the density with which each was drawn.

    A circle is an anchor's x, y and z, and a range. That has an error: of a clear path with this
    `noise`, or with this `share` of a blocked one, whose excess has this `mean`. `draws` (m, 5) are
    uniform. Where the two do not cross, the density is infinite.
    """
    m: cython.int
    j: cython.int
    count: cython.int = circles.shape[0]
    drawn, found = np.zeros((len(draws), 3)), np.full(len(draws), np.inf)
    points: Matrix = drawn
    densities: cython.double[::1] = found
    slopes: Matrix = np.empty((count, 2))
    rows, squares = cython.declare(cython.int[2]), cython.declare(cython.double[2])
    for m in range(draws.shape[0]):
        rows[0] = cython.cast(cython.int, draws[m, 0] * count)
        rows[1] = (rows[0] + 1 + cython.cast(cython.int, draws[m, 1] * (count - 1))) % count
        for j in range(2):
            distance: cython.double = circles[rows[j], 3]
            distance -= _error(draws[m, 2 + j], noise, share, mean)
            squares[j] = distance * fabs(distance) - (circles[rows[j], 2] - height) ** 2
        dx: cython.double = circles[rows[1], 0] - circles[rows[0], 0]
        dy: cython.double = circles[rows[1], 1] - circles[rows[0], 1]
        apart: cython.double = dx * dx + dy * dy
        along: cython.double = (squares[0] - squares[1] + apart) / (2 * apart)
        across: cython.double = squares[0] / apart - along * along
        points[m, 0], points[m, 1], points[m, 2] = circles[0, 0], circles[0, 1], height
        if min(squares[0], squares[1], apart) > 0 and across > 0:
            across = sqrt(across) * (1 if draws[m, 4] < 0.5 else -1)
            points[m, 0] = circles[rows[0], 0] + along * dx - across * dy
            points[m, 1] = circles[rows[0], 1] + along * dy + across * dx
            point: cython.p_double = cython.address(points[m, 0])
            densities[m] = _crossings(circles, point, noise, share, mean, slopes)
    return drawn, found


@cython.cfunc
@cython.exceptval(check=False)
def _error(
    luck: cython.double, noise: cython.double, share: cython.double, mean: cython.double
) -> cython.double:
    """The quantile of a Lomax density, or of Student's t with two degrees of freedom."""
    if luck < share:
        return 2 * mean * (1 / cbrt(1 - luck / share) - 1)
    luck = (luck - share) / (1 - share)
    return noise * (2 * luck - 1) / sqrt(2 * luck * (1 - luck) + 1e-300)


@cython.cfunc
@cython.exceptval(check=False)
def _crossings(
    circles: Matrix,
    point: cython.p_double,
    noise: cython.double,
    share: cython.double,
    mean: cython.double,
    slopes: Matrix,
) -> cython.double:
    """The density of a point, over all pairs of circles that could have given it."""
    i: cython.int
    j: cython.int
    count: cython.int = circles.shape[0]
    total: cython.double = 0.0
    for i in range(count):
        distance: cython.double = 1e-30
        for j in range(3):
            distance += (point[j] - circles[i, j]) ** 2
        distance = sqrt(distance)
        error: cython.double = circles[i, 3] - distance
        base: cython.double = 2 + (error / noise) ** 2
        density: cython.double = (1 - share) / (noise * base * sqrt(base))
        if error > 0:
            density += share * 1.5 / mean * ((2 * mean / (2 * mean + error)) ** 2) ** 2
        for j in range(2):
            slopes[i, j] = density * (point[j] - circles[i, j]) / distance
        for j in range(i):
            total += fabs(slopes[i, 0] * slopes[j, 1] - slopes[i, 1] * slopes[j, 0])
    return total / (count * (count - 1))
