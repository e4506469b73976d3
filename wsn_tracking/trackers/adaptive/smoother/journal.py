"""What the live filter was given and what it believed, kept as plain numbers for the solver."""

from __future__ import annotations

import itertools
import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status
from ....odometry.inputs import Inputs
from ..aiding.constants import BASELINE
from ..filter.belief import SIZE, Belief
from ..filter.constants import ERROR_MODELS, ErrorModel
from ..filter.follower import Follower
from ..filter.readings import Reading

STATUSES = list(Status)
_SCALARS = ("time", "status", "has_rivals", "period", "reach", "yaw", "yaw_variance")
STEP = np.dtype(
    [(name, float) for name in _SCALARS]
    + [("hidden_shift", float, 2), ("mean", float, SIZE), ("covariance", float, (SIZE, SIZE))]
)
READING = np.dtype([(name, float) for name in ("step", "row", "length", "std", "group")])
_STEP_WIDTH, _READING_WIDTH = STEP.itemsize // 8, READING.itemsize // 8
_NO_ROW = (math.nan,) * 4


@dataclass(frozen=True)
class Guesses:
    """What the live filter has learned. `errors` are in metres here, but for scale and angle."""

    noise: float
    density: float
    errors: ErrorModel
    ideal_probability: float
    can_climb: bool

    @classmethod
    def of(cls, follower: Follower) -> Guesses:
        """The mean over its error models."""
        bank = follower.banks[0]
        weights, noises = bank.model_probabilities, bank.model_noises
        table = np.square(ERROR_MODELS)
        stds = ErrorModel(*np.sqrt(weights * noises @ table))
        shares = weights * noises * ErrorModel(*table.T).gauss_markov + 1e-300
        angle = math.exp(np.average([math.log(m.angle) for m in ERROR_MODELS], weights=shares))
        errors = stds._replace(scale=ErrorModel(*np.sqrt(weights @ table)).scale, angle=angle)
        motion_modes = follower.motion_modes
        return cls(
            follower.noise,
            motion_modes.density,
            errors,
            bank.ideal_probability,
            motion_modes.vertical > 0,
        )


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of one track: arrays of `STEP` and of `READING`.

    `odometry` (n, 2, 4) has the odometer's row at each step and `BASELINE` earlier, or NaN.
    """

    target: str
    steps: np.ndarray
    readings: np.ndarray
    odometry: Floats
    guesses: Guesses

    def scans(self, count: int) -> Iterator[list[Reading]]:
        """The readings of each of the first `count` steps."""
        ends = np.searchsorted(self.readings["step"], np.arange(count + 1)).tolist()
        for start, end in itertools.pairwise(ends):
            yield [
                (int(row), length, std, int(group))
                for _, row, length, std, group in self.readings[start:end].tolist()
            ]

    def part(self, steps: range) -> Segment:
        """Only these steps."""
        within, numbers = slice(steps.start, steps.stop), self.readings["step"]
        readings = self.readings[(numbers >= steps.start) & (numbers < steps.stop)]
        readings["step"] -= steps.start
        return Segment(
            self.target, self.steps[within], readings, self.odometry[within], self.guesses
        )

    def without(self, rows: Iterable[int]) -> Segment:
        """Without the readings of these anchors."""
        return replace(self, readings=self.readings[~np.isin(self.readings["row"], list(rows))])

    def belief(self, index: int) -> Belief:
        """The live one."""
        time, status, _, _, _, yaw, yaw_variance, _, mean, covariance = self.steps[index].item()
        return Belief(
            time, mean.copy(), covariance.copy(), STATUSES[int(status)], yaw, yaw_variance
        )


class Journal:
    """One target's latest steps, each with its readings as they came and as they were used."""

    def __init__(self, target: str, inputs: Inputs) -> None:
        self._target, self._inputs = target, inputs
        self._steps, self._odometry = array("d"), array("d")
        self._raw, self._used = array("d"), array("d")
        self.step_count = 0

    def __len__(self) -> int:
        """The readings, or the steps if there are more of those."""
        return max(self.step_count, len(self._raw) // _READING_WIDTH)

    def add(
        self,
        raw: list[Reading],
        used: list[Reading],
        belief: Belief,
        follower: Follower,
        has_rivals: bool = False,
    ) -> None:
        """Take a step."""
        for store, readings in ((self._raw, raw), (self._used, used)):
            for reading in readings:
                store.append(self.step_count)
                store.extend(reading)
        view, status = follower.view, STATUSES.index(belief.status)
        self._steps.extend((belief.time, status, has_rivals, view.period, view.reach))
        self._steps.extend((belief.yaw, belief.yaw_variance, *follower.hidden_shift))
        self._steps.frombytes(belief.mean.tobytes() + belief.covariance.tobytes())
        self.step_count += 1
        if odometer := self._inputs.odometer:
            self._read_odometer(odometer.trail.end)

    def _read_odometer(self, until: float) -> None:
        """A step waits for the sample after it, as the live filter could not."""
        odometer = self._inputs.odometer
        for index in range(len(self._odometry) // 8, self.step_count):
            if (time := self._steps[index * _STEP_WIDTH]) > until:
                return
            row = odometer and odometer.trail.at(time)
            earlier = odometer and odometer.trail.at(time - BASELINE)
            self._odometry.extend((*row, *(earlier or row)) if row else _NO_ROW * 2)

    def segments(self, guesses: Guesses) -> tuple[Segment, Segment]:
        """All that it holds, with the readings as they were used, and as they came."""
        self._read_odometer(math.inf)
        steps, odometry = np.array(self._steps).view(STEP), np.array(self._odometry)
        used = np.array(self._used).view(READING)
        segment = Segment(self._target, steps, used, odometry.reshape(-1, 2, 4), guesses)
        return segment, replace(segment, readings=np.array(self._raw).view(READING))

    def drop(self, count: int) -> None:
        """Forget the oldest steps."""
        del self._steps[: count * _STEP_WIDTH], self._odometry[: count * 8]
        self.step_count -= count
        for store in (self._raw, self._used):
            readings = np.array(store).view(READING)
            readings["step"] -= count
            store[:] = array("d", readings[readings["step"] >= 0].tobytes())
