"""Straight lines across a grid of occupied cells.

Amanatides and Woo, "A fast voxel traversal algorithm for ray tracing". A line visits every cell
that it touches, so it cannot slip through a diagonal wall that is one cell thick.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor

Grid = cython.typedef(cython.uchar[:, ::1])
Points = cython.typedef(cython.double[:, :])


def count_obstacles(occupied: Grid, starts: Points, ends: Points) -> np.ndarray:
    """How many obstacles each line enters. Points (n, 2) are a column and a row, in cells.

    The obstacle in which a line starts does not count, and all outside the grid is free.
    """
    i: cython.Py_ssize_t
    found = np.zeros(starts.shape[0], np.intc)
    counts: cython.int[::1] = found
    for i in range(starts.shape[0]):
        counts[i] = _count(occupied, starts[i, 0], starts[i, 1], ends[i, 0], ends[i, 1])
    return found


@cython.cfunc
@cython.exceptval(check=False)
def _count(
    occupied: Grid, x0: cython.double, y0: cython.double, x1: cython.double, y1: cython.double
) -> cython.int:
    k: cython.int
    start = cython.declare(cython.double[2], [x0, y0])
    way = cython.declare(cython.double[2], [x1 - x0, y1 - y0])
    size = cython.declare(cython.int[2], [occupied.shape[1], occupied.shape[0]])
    cell = cython.declare(cython.int[2])
    edge = cython.declare(cython.double[2])  # the share of the way at which the next cell begins
    first: cython.double = 0.0
    last: cython.double = 1.0
    if not fabs(way[0]) + fabs(way[1]) < INFINITY:
        return 0
    for k in range(2):
        if way[k]:
            first = max(first, min(-start[k] / way[k], (size[k] - start[k]) / way[k]))
            last = min(last, max(-start[k] / way[k], (size[k] - start[k]) / way[k]))
        elif not 0 <= start[k] < size[k]:
            return 0
    if first >= last:
        return 0
    for k in range(2):
        at: cython.double = min(max(floor(start[k] + first * way[k]), 0.0), size[k] - 1.0)
        cell[k] = cython.cast(cython.int, at)
        edge[k] = (at + (way[k] > 0) - start[k]) / way[k] if way[k] else INFINITY
    count: cython.int = 0
    was_inside: cython.bint = first == 0
    while True:
        is_inside: cython.bint = occupied[cell[1], cell[0]]
        count += is_inside and not was_inside
        was_inside, k = is_inside, edge[1] < edge[0]
        cell[k] += 1 if way[k] > 0 else -1
        if edge[k] > last or not 0 <= cell[k] < size[k]:
            return count
        edge[k] += 1 / fabs(way[k])
