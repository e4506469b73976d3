"""What the live filter was given and what it believed, kept as plain numbers for the solver."""

from __future__ import annotations

import itertools
import math
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ....core.arrays import Floats
from ....core.estimate import Status
from ....odometry.inputs import Inputs
from ..aiding.constants import BASELINE
from ..filter.belief import SIZE, Belief
from ..filter.constants import ERROR_MODELS, MODEL_SPANS, ErrorModel
from ..filter.follower import Follower
from ..filter.noise import NoiseLevels
from ..filter.readings import AnyTimed, Observations, Reading

STATUSES = list(Status)
_SCALARS = ("time", "status", "has_rivals", "is_blocked", "period", "reach", "yaw", "yaw_variance")
STEP = np.dtype(
    [(name, float) for name in _SCALARS]
    + [("hidden_shift", float, 2), ("mean", float, SIZE), ("covariance", float, (SIZE, SIZE))]
)
# The last two are the factors of the reading's source, as in `NoiseLevels`.
_FIELDS = ("step", "row", "length", "source", "group", "white", "lasting")
READING = np.dtype([(name, float) for name in _FIELDS])
_STEP_WIDTH, _READING_WIDTH = STEP.itemsize // 8, len(_FIELDS) - 2
_NO_ROW = (math.nan,) * 4
_ODOMETRY_WIDTH = 2 * len(_NO_ROW)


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
        bank = follower.banks[0].whole()
        weights, noises = bank.model_probabilities, bank.model_noises
        if follower.is_ideal:  # what the others have left says only how lately they were woken
            weights = np.append(weights[0], np.minimum(weights[1:], math.exp(-MODEL_SPANS[0])))
        table = np.square(ERROR_MODELS)
        stds = ErrorModel(*np.sqrt(weights * noises @ table))
        shares = weights * noises * ErrorModel(*table.T).gauss_markov + 1e-300
        angle = math.exp(np.average([math.log(m.angle) for m in ERROR_MODELS], weights=shares))
        errors = stds._replace(scale=ErrorModel(*np.sqrt(weights @ table)).scale, angle=angle)
        motion = follower.motion
        return cls(
            follower.noise,
            motion.density,
            errors,
            bank.ideal_probability,
            follower.can_climb,
        )


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of one track: arrays of `STEP` and of `READING`.

    `odometry` (n, 2, 4) has the odometer's row at each step and `BASELINE` earlier, or NaN.
    `observations` are by step.
    """

    target: str
    steps: np.ndarray
    readings: np.ndarray
    odometry: Floats
    guesses: Guesses
    observations: Mapping[int, Observations] = field(default_factory=dict)

    def scans(self, steps: range) -> Iterator[AnyTimed]:
        """The time and the readings of each of these steps."""
        ends = np.searchsorted(self.readings["step"], [*steps, steps.stop]).tolist()
        for step, (start, end) in zip(steps, itertools.pairwise(ends), strict=False):
            readings = [
                (int(row), length, int(source), int(group))
                for _, row, length, source, group, _, _ in self.readings[start:end].tolist()
            ]
            yield self.steps["time"].item(step), self.observations.get(step, readings)

    def part(self, steps: range) -> Segment:
        """Only these steps."""
        within, numbers = slice(steps.start, steps.stop), self.readings["step"]
        readings = self.readings[(numbers >= steps.start) & (numbers < steps.stop)]
        readings["step"] -= steps.start
        observations = _from(self.observations, steps)
        odometry = self.odometry[within]
        return Segment(
            self.target, self.steps[within], readings, odometry, self.guesses, observations
        )

    def without(self, rows: Iterable[int]) -> Segment:
        """Without the readings of these anchors."""
        return replace(self, readings=self.readings[~np.isin(self.readings["row"], list(rows))])

    def belief(self, index: int) -> Belief:
        """The live one."""
        time, status, _, _, _, _, yaw, yaw_variance, _, mean, covariance = self.steps[index].item()
        return Belief(
            time, mean.copy(), covariance.copy(), STATUSES[int(status)], yaw, yaw_variance
        )


class Journal:
    """One target's latest steps, each with its readings as they came and as they were used."""

    def __init__(self, target: str, inputs: Inputs) -> None:
        self._target, self._inputs = target, inputs
        self._steps, self._odometry = array("d"), array("d")
        self._raw, self._used = array("d"), array("d")
        self._observations: dict[int, Observations] = {}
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
        observations: Observations | None = None,
        is_blocked: bool = False,
    ) -> None:
        """Take a step. It `is_blocked` if its belief is mostly that of the particles."""
        for store, readings in ((self._raw, raw), (self._used, used)):
            for reading in readings:
                store.append(self.step_count)
                store.extend(reading)
        if observations is not None:
            self._observations[self.step_count] = observations
        view, status = follower.view, STATUSES.index(belief.status)
        self._steps.extend((belief.time, status, has_rivals, is_blocked, view.period, view.reach))
        self._steps.extend((belief.yaw, belief.yaw_variance, *follower.hidden_shift))
        self._steps.frombytes(belief.mean.tobytes() + belief.covariance.tobytes())
        self.step_count += 1
        if odometer := self._inputs.odometer:
            self._read_odometer(odometer.trail.end)

    def _read_odometer(self, until: float) -> None:
        """A step waits for the sample after it, as the live filter could not."""
        odometer = self._inputs.odometer
        for index in range(len(self._odometry) // _ODOMETRY_WIDTH, self.step_count):
            if (time := self._steps[index * _STEP_WIDTH]) > until:
                return
            row = odometer and odometer.trail.at(time)
            earlier = odometer and odometer.trail.at(time - BASELINE)
            self._odometry.extend((*row, *(earlier or row)) if row else _NO_ROW * 2)

    def segments(self, guesses: Guesses, levels: NoiseLevels) -> tuple[Segment, Segment]:
        """All that it holds, with the readings as they were used, and as they came."""
        self._read_odometer(math.inf)
        steps, odometry = np.array(self._steps).view(STEP), np.array(self._odometry)
        used, raw = (_with_factors(store, levels) for store in (self._used, self._raw))
        observations = dict(self._observations)
        segment = Segment(
            self._target, steps, used, odometry.reshape(-1, 2, 4), guesses, observations
        )
        return segment, replace(segment, readings=raw)

    def drop(self, count: int) -> None:
        """Forget the oldest steps."""
        del self._steps[: count * _STEP_WIDTH], self._odometry[: count * _ODOMETRY_WIDTH]
        self._observations = _from(self._observations, range(count, self.step_count))
        self.step_count -= count
        for store in (self._raw, self._used):
            readings = np.array(store).reshape(-1, _READING_WIDTH)
            readings[:, 0] -= count
            store[:] = array("d", readings[readings[:, 0] >= 0].tobytes())


def _from(by_step: Mapping[int, Observations], steps: range) -> dict[int, Observations]:
    return {step - steps.start: one for step, one in by_step.items() if step in steps}


def _with_factors(store: array[float], levels: NoiseLevels) -> np.ndarray:
    table = np.array(store).reshape(-1, _READING_WIDTH)
    sources, index = np.unique(table[:, _FIELDS.index("source")].astype(int), return_inverse=True)
    factors = [
        (levels.white.get(one, 1.0), levels.lasting.get(one, 1.0)) for one in sources.tolist()
    ]
    return np.hstack([table, np.reshape(factors, (-1, 2))[index]]).view(READING)[:, 0]
