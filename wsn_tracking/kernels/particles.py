"""The inner loop of the papers' particle filters."""

import cython
import numpy as np
from cython.cimports.libc.math import sqrt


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
