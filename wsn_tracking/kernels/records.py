"""The small arrays and frozen records that every scan makes, without NumPy's cost for each call."""

import math
from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.buffer import (
    PyBUF_C_CONTIGUOUS,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from cython.cimports.cpython.object import PyObject_GenericSetAttr
from cython.cimports.libc.math import isfinite

_empty = cython.declare(object, np.empty)
_contiguous = cython.declare(object, np.ascontiguousarray)
_DOUBLE = cython.declare(object, np.dtype(float))
_NAN = cython.declare(object, math.nan)
_new_tuple = cython.declare(object, tuple.__new__)
_new = cython.declare(object, object.__new__)


@cython.cfunc
def _numbers(array: object, count: cython.int) -> cython.p_double:
    """Those of a contiguous array of `count` doubles, for as long as the caller holds it."""
    view = cython.declare(cython.Py_buffer)
    PyObject_GetBuffer(array, cython.address(view), PyBUF_C_CONTIGUOUS)
    found: cython.p_double = cython.cast(cython.p_double, view.buf)
    is_sound: cython.bint = view.itemsize == 8 and view.len == 8 * count
    PyBuffer_Release(cython.address(view))
    if not is_sound:
        raise ValueError(f"an array of {count} doubles is needed")
    return found


@cython.ccall
def record(kind: type, values: tuple) -> object:
    """An instance of a frozen dataclass with slots, from all its fields in their order."""
    i: cython.int
    names: tuple = kind.__slots__
    if len(names) != len(values):
        raise TypeError(f"{kind.__name__} has {len(names)} fields")
    made = _new(kind)
    for i in range(len(names)):
        PyObject_GenericSetAttr(made, names[i], values[i])
    return made


def is_finite(time: cython.double, state: object, covariance: object) -> cython.bint:
    """Whether a time, a state (4,) and its covariance are all numbers."""
    i: cython.int
    state, covariance = _contiguous(state, _DOUBLE), _contiguous(covariance, _DOUBLE)
    x: cython.p_double = _numbers(state, 4)
    P: cython.p_double = _numbers(covariance, 16)
    for i in range(16):
        time += P[i] + x[i // 4]
    return isfinite(time)


@cython.ccall
def planar(mean: object, covariance: object) -> tuple:
    """From the moments of x, y, z, vx, vy: z, and in new arrays the moments of the other four."""
    i: cython.int
    j: cython.int
    state, spread = _empty(4), _empty((4, 4))
    x: cython.p_double = _numbers(mean, 5)
    P: cython.p_double = _numbers(covariance, 25)
    new_x: cython.p_double = _numbers(state, 4)
    new_P: cython.p_double = _numbers(spread, 16)
    for i in range(4):
        new_x[i] = x[i + i // 2]
        for j in range(4):
            new_P[4 * i + j] = P[5 * (i + i // 2) + j + j // 2]
    return x[2], state, spread


def copied(kind: type, time: object, mean: object, covariance: object, status: object) -> Any:
    """A `Belief`, which is `kind`, with no heading. It has copies of the arrays."""
    return _new_tuple(kind, (time, mean.copy(), covariance.copy(), status, _NAN, _NAN))


def estimate_of(
    kind: type, belief: Any, target: object, height_variance: object, climb: tuple
) -> Any:
    """The `Estimate`, which is `kind`, of a tag's `Belief`. It has new arrays."""
    time, mean, covariance, status, yaw, yaw_variance = belief
    (z, state, P), (vz, vz_variance) = planar(mean, covariance), climb
    # fmt: off
    return record(kind, (
        time, target, state, P, status, z, _NAN, _NAN, (), height_variance, yaw, yaw_variance, (),
        vz, vz_variance,
    ))
    # fmt: on


def widen(
    mean: object,
    covariance: object,
    x: cython.double,
    y: cython.double,
    reach: cython.double,
    lag: cython.double,
    ideal: cython.double,
) -> None:
    """Add to the `covariance` (5, 5) of a `mean` the errors that no filter or smoother can see.

    The ellipse stands for an arc of radius `reach`, which bends away from it. With the probability
    `ideal` the first model holds, and an offset may still have moved the track by `x` and `y`.
    Otherwise stamps are late by about `lag`, which moves the track along itself.
    """
    v: cython.p_double = _numbers(mean, 5) + 3
    P: cython.p_double = _numbers(covariance, 25)
    bend: cython.double = ((P[0] + P[6]) / reach) ** 2 / 2
    late: cython.double = (1 - ideal) * lag * lag
    P[0] += bend + late * v[0] * v[0] + ideal * x * x
    P[6] += bend + late * v[1] * v[1] + ideal * y * y
    P[1] += late * v[0] * v[1] + ideal * x * y
    P[5] = P[1]


def driven(
    mean: object,
    covariance: object,
    step: cython.doublecomplex,
    velocity: cython.doublecomplex,
    spread: cython.double,
) -> tuple:
    """From the moments of x, y, z and an alignment c, those of x, y, z, vx, vy.

    The position gains c `step`. The velocity is c `velocity`, with the further variance `spread`.
    """
    i: cython.int
    moved, widened = mean.copy(), covariance.copy()
    P: cython.p_double = _numbers(widened, 25)
    _drive(_numbers(moved, 5), 1, step, velocity)
    for i in range(5):
        _drive(P + 5 * i, 1, step, velocity)
    for i in range(5):
        _drive(P + i, 5, step, velocity)
    P[18] += spread
    P[24] += spread
    return moved, widened


@cython.cfunc
@cython.exceptval(check=False)
def _drive(
    x: cython.p_double, apart: cython.int, step: cython.doublecomplex, rate: cython.doublecomplex
) -> cython.void:
    re: cython.double = x[3 * apart]
    im: cython.double = x[4 * apart]
    x[0] += step.real * re - step.imag * im
    x[apart] += step.imag * re + step.real * im
    x[3 * apart], x[4 * apart] = rate.real * re - rate.imag * im, rate.imag * re + rate.real * im
