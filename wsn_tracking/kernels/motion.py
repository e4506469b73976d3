"""The prediction step of a bank of filters.

Bar-Shalom, Li and Kirubarajan, "Estimation with Applications to Tracking and Navigation",
chapter 6 and section 11.7.
"""

import cython
from cython.cimports.libc.math import cos, expm1, fabs, sin
from cython.cimports.libc.string import memcpy

from . import layout
from .scratch import shared

Matrix = cython.typedef(cython.double[:, ::1])

VX = cython.declare(cython.int, layout.VX)
VY = cython.declare(cython.int, layout.VY)
AX = cython.declare(cython.int, layout.AX)
AY = cython.declare(cython.int, layout.AY)
TURN_RATE = cython.declare(cython.int, layout.TURN_RATE)
MOVES = cython.declare(cython.int, layout.MOVES)
DAMPING = cython.declare(cython.int, layout.DAMPING)
DENSITY = cython.declare(cython.int, layout.DENSITY)
VERTICAL_DENSITY = cython.declare(cython.int, layout.VERTICAL_DENSITY)
JERK_DENSITY = cython.declare(cython.int, layout.JERK_DENSITY)
TURN_DENSITY = cython.declare(cython.int, layout.TURN_DENSITY)
ENTRY_ACCELERATION_VARIANCE = cython.declare(cython.int, layout.ENTRY_ACCELERATION_VARIANCE)
ENTRY_TURN_RATE = cython.declare(cython.int, layout.ENTRY_TURN_RATE)

ORIGIN = cython.declare(cython.int, layout.ORIGIN)

# The entries of F that are neither 0 nor 1: of the plane's velocity, of the vertical one, and of
# the acceleration. The last four are derivatives by the turn rate.
_ALONG = cython.declare(cython.int, 0)
_KEPT = cython.declare(cython.int, 1)
_ACROSS = cython.declare(cython.int, 2)
_TURNED = cython.declare(cython.int, 3)
_RISEN = cython.declare(cython.int, 4)
_CLIMB_KEPT = cython.declare(cython.int, 5)
_GAINED = cython.declare(cython.int, 6)
_SLOPES = cython.declare(cython.int, 7)
_ZERO = cython.declare(cython.int, 11)


@cython.final
@cython.cclass
class Predictor:
    """Moves a bank's filters on, in place. The table `modes` is read at every step."""

    means: Matrix
    covariances: Matrix
    modes: Matrix
    count: cython.int  # of filters
    models: cython.int
    straight: cython.int  # the first filters, which neither accelerate nor turn
    entries: Matrix
    block: Matrix

    def __init__(self, means: Matrix, covariances: Matrix, modes: Matrix) -> None:
        self.means, self.covariances, self.modes = means, covariances, modes
        self.count = means.shape[1]
        self.models = self.count // modes.shape[0]
        self.entries = shared("transition", _ZERO + 1, self.count)
        self.block = shared("motion", ORIGIN * ORIGIN, self.count)

    def predict(self, dt: cython.double) -> None:
        """x = f(x) and P = F P F' + Q. A mode either damps, or accelerates, or turns."""
        mode: cython.int
        self._find_entries(dt)
        if self.count == 7 and self.straight == 4:
            self._move(7, 4, dt)
        else:
            self._move(self.count, self.straight, dt)
        for mode in range(self.modes.shape[0]):
            self._add_noise(mode, dt)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _move(self, count: cython.int, straight: cython.int, dt: cython.double) -> cython.void:
        i: cython.int
        j: cython.int
        size: cython.size_t = count * cython.sizeof(cython.double)
        block: cython.p_double = cython.address(self.block[0, 0])
        P: cython.p_double = cython.address(self.covariances[0, 0])
        self._apply(count, straight, cython.address(self.means[0, 0]), count, dt, False)
        for j in range(ORIGIN, self.means.shape[0]):
            self._apply(count, straight, P + _at(0, j) * count, count, dt, True)
        for j in range(ORIGIN):
            for i in range(ORIGIN):
                memcpy(block + (j * ORIGIN + i) * count, P + _at(i, j) * count, size)
            self._apply(count, straight, block + j * ORIGIN * count, count, dt, True)
        for i in range(AX):
            self._apply(count, straight, block + i * count, ORIGIN * count, dt, True)
            for j in range(i, ORIGIN):
                memcpy(P + _at(i, j) * count, block + (j * ORIGIN + i) * count, size)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _find_entries(self, dt: cython.double) -> cython.void:
        mode: cython.int
        row: cython.int
        f: cython.int
        self.straight = self.count
        for mode in range(self.modes.shape[0]):
            moves: cython.double = self.modes[mode, MOVES]
            damping: cython.double = self.modes[mode, DAMPING]
            lost: cython.double = -expm1(-damping * dt)
            along: cython.double = moves * (lost / damping if lost > 0 else dt)
            accelerates: cython.bint = self.modes[mode, ENTRY_ACCELERATION_VARIANCE] != 0
            if accelerates or self.modes[mode, ENTRY_TURN_RATE] != 0:
                self.straight = min(self.straight, mode * self.models)
            for f in range(mode * self.models, (mode + 1) * self.models):
                for row in range(_ZERO):
                    self.entries[row, f] = 0.0
                self.entries[_ALONG, f] = self.entries[_RISEN, f] = along
                self.entries[_KEPT, f] = self.entries[_CLIMB_KEPT, f] = moves * (1 - lost)
                self.entries[_GAINED, f] = dt * accelerates
                if self.modes[mode, ENTRY_TURN_RATE] != 0:
                    self._find_turn(f, dt)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _find_turn(self, f: cython.int, dt: cython.double) -> cython.void:
        """The entries of a coordinated turn at the filter's own rate."""
        rate: cython.double = self.means[TURN_RATE, f]
        vx: cython.double = self.means[VX, f]
        vy: cython.double = self.means[VY, f]
        angle: cython.double = rate * dt
        kept: cython.double = cos(angle)
        turned: cython.double = sin(angle)
        along: cython.double = dt
        across: cython.double = dt * angle / 2
        along_slope: cython.double = -dt * dt * angle / 3
        across_slope: cython.double = dt * dt / 2
        if fabs(angle) > 1e-4:
            along, across = turned / rate, (1 - kept) / rate
            along_slope, across_slope = (dt * kept - along) / rate, (dt * turned - across) / rate
        self.entries[_ALONG, f], self.entries[_KEPT, f] = along, kept
        self.entries[_ACROSS, f], self.entries[_TURNED, f] = across, turned
        self.entries[_SLOPES, f] = along_slope * vx - across_slope * vy
        self.entries[_SLOPES + 1, f] = across_slope * vx + along_slope * vy
        self.entries[_SLOPES + 2, f] = -dt * (turned * vx + kept * vy)
        self.entries[_SLOPES + 3, f] = dt * (kept * vx - turned * vy)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _apply(
        self,
        n: cython.int,
        straight: cython.int,
        x: cython.p_double,
        step: cython.int,
        dt: cython.double,
        is_error: cython.bint,
    ) -> cython.void:
        """x = F x for all filters, with states `step` apart. Only errors depend on the slopes."""
        f: cython.int
        F: cython.p_double = cython.address(self.entries[0, 0])
        v: cython.p_double = x + VX * step
        a: cython.p_double = x + AX * step
        rate: cython.p_double = x + TURN_RATE * step if is_error else F + _ZERO * n
        slope: cython.p_double = F + _SLOPES * n
        for f in range(straight):
            x[f] += F[_ALONG * n + f] * v[f]
            x[step + f] += F[_ALONG * n + f] * v[step + f]
            v[f] *= F[_KEPT * n + f]
            v[step + f] *= F[_KEPT * n + f]
        for f in range(straight, n):
            vx, vy, ax, ay, turn = v[f], v[step + f], a[f], a[step + f], rate[f]
            along, across, gained = F[_ALONG * n + f], F[_ACROSS * n + f], F[_GAINED * n + f]
            kept, turned, pushed = F[_KEPT * n + f], F[_TURNED * n + f], dt / 2 * gained
            x[f] += along * vx - across * vy + slope[f] * turn + pushed * ax
            x[step + f] += along * vy + across * vx + slope[n + f] * turn + pushed * ay
            v[f] = kept * vx - turned * vy + slope[2 * n + f] * turn + gained * ax
            v[step + f] = kept * vy + turned * vx + slope[3 * n + f] * turn + gained * ay
        for f in range(n):
            x[2 * step + f] += F[_RISEN * n + f] * v[2 * step + f]
            v[2 * step + f] *= F[_CLIMB_KEPT * n + f]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add_noise(self, mode: cython.int, dt: cython.double) -> cython.void:
        p: cython.int
        row: cython.p_double = cython.address(self.modes[mode, 0])
        Q = cython.declare(cython.double[3])
        _velocity_noise(dt, row[DAMPING], Q)
        for p in range(3):
            density: cython.double = row[DENSITY] if p < 2 else row[VERTICAL_DENSITY]
            jerk: cython.double = row[JERK_DENSITY] * dt if p < 2 else 0.0
            self._add(mode, p, p, density * Q[0] + jerk * dt * dt * dt * dt / 20)
            self._add(mode, p, VX + p, density * Q[1] + jerk * dt * dt * dt / 8)
            self._add(mode, VX + p, VX + p, density * Q[2] + jerk * dt * dt / 3)
            if jerk > 0:
                self._add(mode, p, AX + p, jerk * dt * dt / 6)
                self._add(mode, VX + p, AX + p, jerk * dt / 2)
                self._add(mode, AX + p, AX + p, jerk)
        self._add(mode, TURN_RATE, TURN_RATE, row[TURN_DENSITY] * dt)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add(
        self, mode: cython.int, i: cython.int, j: cython.int, amount: cython.double
    ) -> cython.void:
        f: cython.int
        for f in range(mode * self.models, (mode + 1) * self.models):
            self.covariances[_at(i, j), f] += amount


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
def _at(i: cython.int, j: cython.int) -> cython.int:
    return j * (j + 1) // 2 + i if i <= j else i * (i + 1) // 2 + j


@cython.cfunc
@cython.exceptval(check=False)
def _velocity_noise(dt: cython.double, damping: cython.double, Q: cython.p_double) -> cython.void:
    """Q's position, cross and velocity terms for an Ornstein-Uhlenbeck velocity of density 1."""
    lost: cython.double = -expm1(-damping * dt)
    Q[0], Q[1], Q[2] = dt * dt * dt / 3, dt * dt / 2, dt
    if lost > 1e-4:
        Q[0] = (damping * dt - lost - lost * lost / 2) / (damping * damping * damping)
        Q[1] = lost * lost / (2 * damping * damping)
        Q[2] = lost * (2 - lost) / (2 * damping)
