"""The motion of a target that has no motion sensor, learned from its own track."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status
from ....kernels import layout
from ....kernels.records import copied
from ....models.motion import damped_step
from . import constants
from .bank import Bank
from .belief import SIZE, Belief
from .motion import MotionModel
from .view import View

STILL, STEADY, USUAL, AGILE, ACCELERATING, LEFT, RIGHT, MODE_COUNT = range(8)
_CHI_SQUARE_95 = 5.99  # of two degrees of freedom
_PLANAR = np.ix_(*[[layout.X, layout.Y, layout.VX, layout.VY]] * 2)


class FreeMotion(MotionModel):
    """`modes` is the table of motion modes that follows from what has been learned.

    `density` is that of a white acceleration, in m²/s³. `response` is the time in which a filter
    with that process noise follows a change; it is the unit of time for all that concerns motion.
    `quickest` is the response that the most agile mode calls for. The follower keeps `speed` up.
    """

    def __init__(self, speed: float, density: float, turn_rate: float, can_climb: bool) -> None:
        self.speed_squared, self.density, self.turn_rate = speed**2, density, turn_rate
        self.vertical = constants.VERTICAL * can_climb
        self.modes: Floats = np.zeros((MODE_COUNT, layout.MODE_COLUMNS))
        self.modes[STEADY:, layout.MOVES] = 1.0
        self._rows: list[Any] = [row.data for row in self.modes]  # far quicker for single entries
        self.shares = [1 / MODE_COUNT] * MODE_COUNT
        self.response = self.quickest = math.inf
        self._unseen = density  # for a time with no readings
        self._mark: tuple[float, ...] = ()  # the time and the state when it last moved
        self._weight = self._turning = self._turning_weight = 0.0
        self._observations = 0
        self.time = self._mixed_at = -math.inf
        self.travelled = self.speed = self._parked_for = 0.0

    def advance(self, banks: list[Bank], time: float, view: View) -> bool:
        """After a gap the banks stay as they were."""
        dt, self.time = time - self.time, time
        self.travelled += self.speed * dt
        if dt > constants.GAP * view.period and dt > self.response:
            return False
        if view.round_at == time and time - self._mixed_at > constants.SWITCHING * self.quickest:
            self._mix(banks)
        for bank in banks:
            bank.predictor.predict(dt)
        return True

    def _mix(self, banks: list[Bank]) -> None:
        """The longer a target has stood, the less likely it is to set off just now."""
        elapsed, self._mixed_at = (self.time - self._mixed_at) / self.response, self.time
        if banks[0].mixer.mode_probabilities()[STILL] > constants.PARKED:
            self._parked_for += min(elapsed, 1.0)
        else:
            self._parked_for *= constants.PARKED_KEPT
        switching = -math.expm1(-constants.SWITCHING * elapsed)
        for bank in banks:
            bank.mixer.mix(switching / (1 + constants.SWITCHING * self._parked_for))

    def belief(self, bank: Bank, time: float, status: Status) -> Belief:
        now: Belief = copied(Belief, self.time, bank.mean, bank.covariance, status)
        return now if time == self.time else self.coast(now, time)._replace(status=status)

    @property
    def scales(self) -> tuple[float, float, float]:
        """The speed, the density and the turn rate."""
        return self.speed_squared**0.5, self.density, self.turn_rate

    @property
    def has_moved(self) -> bool:
        """Whether the target has shown how it moves."""
        return self.shares[STILL] <= constants.MOSTLY_STILL / MODE_COUNT

    def _persistence(self, density: float) -> float:
        """The time for which the target keeps its velocity."""
        return max(self.speed_squared / density, self.response)

    def tabulate(self, noise_variance: float, period: float, room: float) -> None:
        """Fill `modes`, for readings of this variance once in every `period`.

        However long a target has gone straight, it has to turn before it runs out of `room`.
        """
        cornering = self.speed_squared**1.5 / (constants.CORNER * room)
        self.density = q = max(self.density, constants.CORNER**2 * cornering)
        self._unseen = max(q, cornering)
        modes, turn, ratio = self._rows, self.turn_rate, constants.MODE_NOISE_RATIO
        low, high = q / ratio, max(q * ratio, cornering)
        self.response = response = max((noise_variance * period / q) ** 0.25, period)
        self.quickest = (noise_variance * period * ratio / high) ** 0.25
        densities = (0.0, low, q, high, low, low, low)
        # A mode that has not been seen yet stays possible, less so the longer the track.
        rare = constants.RARE_MODE / math.sqrt(
            constants.MEMORY * max(constants.MEMORY, self._observations)
        )
        total = sum(self.shares) + MODE_COUNT * rare
        for row, density, share in zip(modes, densities, self.shares, strict=True):
            row[layout.DENSITY], row[layout.VERTICAL_DENSITY] = density, density * self.vertical
            row[layout.ENTRY_PROBABILITY] = (share + rare) / total
        damping = min(1 / self._persistence(q), constants.DRIFT / response)
        modes[USUAL][layout.DAMPING] = modes[AGILE][layout.DAMPING] = damping
        modes[ACCELERATING][layout.ENTRY_ACCELERATION_VARIANCE] = 2 * q / response
        modes[ACCELERATING][layout.JERK_DENSITY] = low / response**2
        for mode, rate in ((LEFT, turn), (RIGHT, -turn)):
            modes[mode][layout.ENTRY_TURN_RATE] = rate
            modes[mode][layout.ENTRY_TURN_VARIANCE] = (constants.TURN_SPREAD * turn) ** 2
            modes[mode][layout.TURN_DENSITY] = (constants.DRIFT * turn) ** 2 / response

    def unseen_modes(self) -> Floats:
        """The table for a time with no readings, in which every mode moves as `coast` does."""
        modes = np.zeros_like(self.modes)
        modes[:, layout.MOVES] = 1.0
        modes[:, layout.DAMPING] = 1 / self._persistence(self._unseen)
        modes[:, layout.DENSITY] = self._unseen
        modes[:, layout.VERTICAL_DENSITY] = self._unseen * self.vertical
        modes[:, layout.ENTRY_PROBABILITY] = self.modes[:, layout.ENTRY_PROBABILITY]
        return modes

    def coast(self, belief: Belief, time: float) -> Belief:
        """`belief` at a later time, by an Ornstein-Uhlenbeck velocity."""
        step, noise = damped_step(time - belief.time, self._persistence(self._unseen), self._unseen)
        F, Q = np.eye(SIZE), np.zeros((SIZE, SIZE))
        F[_PLANAR], Q[_PLANAR] = step, noise
        Q[layout.Z, layout.Z] = noise.item(0, 0) * self.vertical
        return Belief(time, F @ belief.mean, F @ belief.covariance @ F.T + Q, Status.COASTING)

    def forget_track(self) -> None:
        """The track has jumped, which is no motion."""
        self._mark = ()

    def observe(
        self, time: float, state: list[float], probabilities: list[float], noise_variance: float
    ) -> None:
        """Take the track's state and the modes' probabilities, about once per response time.

        A target that has not moved teaches nothing, so a long stop does not make it look calm.
        """
        self._observations += 1
        gain = 1 / min(self._observations + constants.MODE_PRIOR_WEIGHT, constants.MEMORY)
        pairs = zip(self.shares, probabilities, strict=True)
        self.shares = [share + gain * (now - share) for share, now in pairs]
        x, y, _, vx, vy = state
        self._mark = self._mark or (time, x, y, vx, vy)
        then, x0, y0, vx0, vy0 = self._mark
        if (x - x0) ** 2 + (y - y0) ** 2 > _CHI_SQUARE_95 * noise_variance and time > then:
            self._learn(complex(vx0, vy0), complex(vx, vy), time - then)
            # A track that lags hides its manoeuvres, so the winning modes also move the density.
            self.density *= math.exp(
                constants.DRIFT
                * (constants.AGILE_PULL * probabilities[AGILE] - probabilities[STEADY])
            )
            self._mark = (time, x, y, vx, vy)

    def _learn(self, before: complex, after: complex, elapsed: float) -> None:
        """The gain shrinks only when the density is overshot, as by Kesten's rule."""
        memory = constants.SLOW_MEMORY
        density = abs(after - before) ** 2 / (2 * elapsed)
        density = min(
            max(density, self.density / constants.MODE_NOISE_RATIO**2),
            self.density * constants.MODE_NOISE_RATIO,
        )
        self._weight += 1.0 if density > self.density else -self._weight / (2 * memory)
        self._weight = min(self._weight, memory)
        gain = 1 / (2 + self._weight)
        self.density = max(
            self.density + gain * (density - self.density), 1e-12 * self.speed_squared / elapsed
        )
        self.speed_squared += gain * (abs(after) ** 2 - self.speed_squared)
        turn = after * before.conjugate()
        angle = abs(math.atan2(turn.imag, turn.real))
        weight = angle * abs(turn)  # so that the rate is that of the turns, not of the straights
        self._turning += gain * (weight * angle / elapsed - self._turning)
        self._turning_weight += gain * (weight - self._turning_weight)
        if self._turning > 0:
            self.turn_rate = self._turning / self._turning_weight
