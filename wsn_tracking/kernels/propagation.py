"""The prediction step of a bank of filters that wheels or an IMU drive.

The sensor's frame is turned against the anchors' by an unknown angle, and its lengths are off by
an unknown factor. Both are one complex state c, the *alignment*. A step d that the sensor reports
moves the target by c d. That is linear in c, so the heading needs no first guess.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sin, tan

from . import layout

Matrix = cython.typedef(cython.double[:, ::1])

VX = cython.declare(cython.int, layout.VX)
ALIGNMENT = cython.declare(cython.int, layout.ALIGNMENT)
DENSITY = cython.declare(cython.int, layout.DENSITY)
VERTICAL_DENSITY = cython.declare(cython.int, layout.VERTICAL_DENSITY)
JERK_DENSITY = cython.declare(cython.int, layout.JERK_DENSITY)
TURN_DENSITY = cython.declare(cython.int, layout.TURN_DENSITY)

_RADIAL = cython.declare(cython.double, 0.04)  # of c's noise, that of its size against its angle's


@cython.final
@cython.cclass
class Propagator:
    """Moves a bank's filters on, in place. The sensor's own errors are the states from `first`."""

    means: Matrix
    covariances: Matrix
    modes: Matrix
    first: cython.int
    count: cython.int  # of filters
    models: cython.int
    scratch: Matrix

    def __init__(self, means: Matrix, covariances: Matrix, modes: Matrix, first: int) -> None:
        self.means, self.covariances, self.modes, self.first = means, covariances, modes, first
        self.count = means.shape[1]
        self.models = self.count // modes.shape[0]
        self.scratch = np.zeros((2, self.count))

    def drive(
        self,
        step: cython.doublecomplex,
        change: cython.doublecomplex,
        dt: cython.double,
        turn: cython.double,
        forward: cython.double,
        movement: cython.double,
    ) -> None:
        """Take the tag's `step` and the `change` in its velocity, by the odometry.

        The own states are the heading's drift per second, per
        radian of `turn` and per metre `forward`, and the odometry's lag. The noise is the modes'
        densities times `movement`.
        """
        f: cython.int
        i: cython.int
        x: cython.p_double = cython.address(self.means[0, 0])
        n: cython.int = self.count
        own: cython.p_double = x + self.first * n
        a: cython.p_double = cython.address(self.scratch[0, 0])
        levers = cython.declare(cython.double[3], [dt, turn, forward])
        for f in range(n):
            a[n + f] = own[f] * dt + own[n + f] * turn + own[2 * n + f] * forward
        self._rotate(ALIGNMENT, a + n)
        for i in range(3):
            self._add_turned(ALIGNMENT, self.first + i, ALIGNMENT, 0.0, levers[i])
        self._add_turned(0, self.first + 3, ALIGNMENT, change.real, change.imag)
        for i in range(2):
            for f in range(n):
                a[f] = step.real + own[3 * n + f] * change.real
            self._shear(i, ALIGNMENT + i, a, True)
            for f in range(n):
                a[f] = (2 * i - 1) * (step.imag + own[3 * n + f] * change.imag)
            self._shear(i, ALIGNMENT + 1 - i, a, True)
        for f in range(n):
            row: cython.p_double = cython.address(self.modes[f // self.models, 0])
            self._entry(0, 0)[f] += row[DENSITY] * movement
            self._entry(1, 1)[f] += row[DENSITY] * movement
            self._entry(2, 2)[f] += row[VERTICAL_DENSITY] * movement
            self._disturb(ALIGNMENT, f, row[TURN_DENSITY] * movement)

    def fly(
        self,
        gain: cython.doublecomplex,
        climb: cython.double,
        swing: cython.doublecomplex,
        dt: cython.double,
        shaken: cython.double,
    ) -> None:
        """Take the `gain` in level velocity, the `climb` in vertical, and the tag's `swing`.

        The own states are c, then an acceleration (3) for the errors of tilt and bias. `shaken` is
        the variance that vibration has added to the velocity.
        """
        f: cython.int
        i: cython.int
        c: cython.int = self.first
        for i in range(3):
            self._add(i, VX + i, dt / 2)
            self._add(VX + i, c + 2 + i, dt)
        self._add_product(VX, c, gain)
        self._add_product(0, c, swing)
        for f in range(self.count):
            self.means[VX + 2, f] += climb
        for i in range(3):
            self._add(i, VX + i, dt / 2)
        dt = fabs(dt)
        for f in range(self.count):
            row: cython.p_double = cython.address(self.modes[f // self.models, 0])
            self._disturb(c, f, row[TURN_DENSITY] * dt)
            for i in range(3 if row[VERTICAL_DENSITY] else 2):
                variance: cython.double = row[DENSITY] * dt + shaken
                self._entry(i, i)[f] += variance * dt * dt / 3
                self._entry(i, VX + i)[f] += variance * dt / 2
                self._entry(VX + i, VX + i)[f] += variance
                self._entry(c + 2 + i, c + 2 + i)[f] += row[JERK_DENSITY] * dt

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.inline
    def _entry(self, i: cython.int, j: cython.int) -> cython.p_double:
        at: cython.int = j * (j + 1) // 2 + i if i <= j else i * (i + 1) // 2 + j
        return cython.address(self.covariances[at, 0])

    @cython.cfunc
    @cython.exceptval(check=False)
    def _shear(
        self, i: cython.int, j: cython.int, a: cython.p_double, with_mean: cython.bint
    ) -> cython.void:
        """State i gains a times state j, in each filter's error and perhaps also in its mean."""
        f: cython.int
        k: cython.int
        target: cython.p_double = self._entry(i, i)
        source: cython.p_double = self._entry(i, j)
        other: cython.p_double = self._entry(j, j)
        for f in range(self.count):
            target[f] += a[f] * (2 * source[f] + a[f] * other[f])
        for k in range(self.means.shape[0]):
            target, source = self._entry(i, k), self._entry(j, k)
            for f in range(self.count if k != i else 0):
                target[f] += a[f] * source[f]
        for f in range(self.count if with_mean else 0):
            self.means[i, f] += a[f] * self.means[j, f]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add(self, i: cython.int, j: cython.int, factor: cython.double) -> cython.void:
        if factor:
            self.scratch[0, :] = factor
            self._shear(i, j, cython.address(self.scratch[0, 0]), True)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_product(
        self, i: cython.int, c: cython.int, factor: cython.doublecomplex
    ) -> cython.void:
        """The pair of states from i gains `factor` times the pair from c."""
        self._add(i, c, factor.real)
        self._add(i, c + 1, -factor.imag)
        self._add(i + 1, c, factor.imag)
        self._add(i + 1, c + 1, factor.real)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_turned(
        self, i: cython.int, j: cython.int, c: cython.int, re: cython.double, im: cython.double
    ) -> cython.void:
        """The error of the pair from i gains that of state j, times re + i im times the mean c."""
        f: cython.int
        a: cython.p_double = cython.address(self.scratch[0, 0])
        if re or im:
            for f in range(self.count):
                a[f] = re * self.means[c, f] - im * self.means[c + 1, f]
            self._shear(i, j, a, False)
            for f in range(self.count):
                a[f] = im * self.means[c, f] + re * self.means[c + 1, f]
            self._shear(i + 1, j, a, False)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _rotate(self, c: cython.int, angles: cython.p_double) -> cython.void:
        """Turn the pair from c, by three shears."""
        f: cython.int
        i: cython.int
        a: cython.p_double = cython.address(self.scratch[0, 0])
        for i in range(3):
            for f in range(self.count):
                angle: cython.double = min(max(angles[f], -1.0), 1.0)
                a[f] = sin(angle) if i == 1 else -tan(angle / 2)
            self._shear(c + i % 2, c + 1 - i % 2, a, True)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _disturb(self, c: cython.int, f: cython.int, variance: cython.double) -> cython.void:
        """Add noise to the angle of the pair from c, and a little to its size."""
        xx: cython.double = self._entry(c, c)[f] + self.means[c, f] ** 2
        yy: cython.double = self._entry(c + 1, c + 1)[f] + self.means[c + 1, f] ** 2
        xy: cython.double = self._entry(c, c + 1)[f] + self.means[c, f] * self.means[c + 1, f]
        variance /= max(1.0, xx + yy)  # or an unknown c would grow without bound
        self._entry(c, c)[f] += variance * (yy + _RADIAL * xx)
        self._entry(c + 1, c + 1)[f] += variance * (xx + _RADIAL * yy)
        self._entry(c, c + 1)[f] -= variance * (1 - _RADIAL) * xy
