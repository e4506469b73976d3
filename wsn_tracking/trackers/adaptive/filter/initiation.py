"""Track initiation, when little is known yet of the noise, the rate or the motion."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

import numpy as np

from ....core.network import Network
from ....core.site import SiteSettings
from ....kernels import layout
from ....models.evidence import Evidence
from ....site.site import SiteErrors
from . import constants
from .bank import first_models
from .belief import Belief
from .follower import Follower, Scales
from .free_motion import FreeMotion
from .noise import NoiseLevels
from .readings import AnyTimed, Observations, Reading, are_ranges, own_readings

Height = tuple[float, float]  # a mean and a standard deviation


class Stepper(Protocol):
    """Whatever takes scans of both sorts."""

    def step(self, time: float, readings: list[Reading]) -> Belief | None: ...

    def observe(self, time: float, observations: Observations) -> Belief | None: ...


def replay(stepper: Stepper, scans: Iterable[AnyTimed]) -> Iterator[Belief | None]:
    """Go over stored scans again."""
    for time, scan in scans:
        yield stepper.step(time, scan) if isinstance(scan, list) else stepper.observe(time, scan)


class Initiation:
    """Makes the follower anew, on all scans so far, whenever the rounds have doubled.

    Each one has the scales that the one before has learned, so a poor first guess leaves no
    trace. After so many `rounds` it `is_over`. Where other tracks have shown the site's errors, it
    `is_informed` and makes just one, unless the readings contradict them. `height`
    is the tag's, if the readings have shown it to be other than one would guess. Each anchor's
    lengths may be off by `bias_std`, beyond what the error models allow.
    """

    def __init__(
        self,
        network: Network,
        settings: SiteSettings,
        levels: NoiseLevels,
        area: Evidence,
        make_follower: Callable[[Network, Scales], Follower] = Follower,
        height: Height | None = None,
        known: SiteErrors | None = None,
        bias_std: float = 0.0,
        rounds: float = constants.MEMORY,
    ) -> None:
        self._network, self._settings, self._levels = network, settings, levels
        self._area, self._bias_std, self._rounds = area, bias_std, rounds
        self._make_follower, self._height, self._known = make_follower, height, known
        self.can_climb = bool(height) or (
            settings.target_height is None and bool(settings.height_limits or not network.is_flat)
        )
        self.is_over = self._knew_period = False
        self._follower: Follower | None = None
        self._scans: list[AnyTimed] = []
        self._lengths: list[list[Reading]] = []
        self._heard_at: dict[int, float] = {}
        self._pauses: list[float] = []
        self._due_round = self._due_view_round = 2

    @property
    def is_informed(self) -> bool:
        """Whether the track began with the site's errors, and has not contradicted them."""
        return self._known is not None

    def keep(self, time: float, observations: Observations) -> None:
        """For the next follower."""
        self._scans.append((time, observations))

    def follower_for(self, time: float, readings: list[Reading], std: float) -> Follower:
        """The one that is to take this scan. `std` is that of a length, or NaN if none is given."""
        for row, *_ in own_readings(readings):
            if time > self._heard_at.get(row, time):
                self._pauses.append(time - self._heard_at[row])
            self._heard_at[row] = time
        self._scans.append((time, readings))
        self._lengths.append(readings)
        if self._follower is None or self._is_due(self._follower):
            teacher = self._teacher()
            self._due_round = 2 * max(teacher.rounds if teacher else 0, 1)
            self._knew_period = bool(self._pauses)
            noise = self._follower.current_noise if self._follower else None
            if (variance := self._levels.start_over(self._lengths, noise)) and not self._known:
                teacher = self._replayed(self._scales(None, std, variance))
            self._follower = self._replayed(self._scales(teacher, std))
            self._due_view_round = 2 * self._follower.view.rounds + 2
        is_long = len(self._lengths) > constants.LONGEST_INITIATION
        rounds = self._follower.rounds if self._known else self._due_round - 1
        self.is_over = rounds >= self._rounds or is_long
        return self._follower

    def _replayed(self, scales: Scales) -> Follower:
        follower = self._make_follower(self._network, scales)
        for _ in replay(follower, self._scans[:-1]):
            pass
        return follower

    def _teacher(self) -> Follower | None:
        old = self._follower
        return old if old and old.rounds and self._knew_period else None

    def _is_due(self, follower: Follower) -> bool:
        if self._known:
            if not self._contradicts(follower, self._known):
                return False
            self._known, self._knew_period = None, False
            return True
        if teacher := self._teacher():
            # A noise that is thought too great may keep it from ever finding the target.
            is_stuck = self._levels.are_several and teacher.view.rounds >= self._due_view_round
            return teacher.rounds >= self._due_round or is_stuck
        # Nothing has been learned, but the guesses improve.
        return len(self._lengths).bit_count() == 1 or bool(self._pauses) != self._knew_period

    def _contradicts(self, follower: Follower, known: SiteErrors) -> bool:
        is_usual = _are_alike(follower.current_noise, known.noise, constants.ALIKE_NOISES)
        if follower.rounds <= constants.GAP or not follower.is_acquired:
            is_usual &= _are_alike(self._period(), known.period, constants.ALIKE_PERIODS)
        if known.faults and follower.view.is_pinned and follower.view.rounds > 1:
            is_usual &= follower.is_acquired  # a repair that is out of date leaves no clear fix
        return follower.misfit > constants.SUSPECT_MISFIT or not is_usual

    def _scales(self, teacher: Follower | None, std: float, variance: float = 0.0) -> Scales:
        """With no teacher, a `variance` is a better guess than `std`."""
        period, reach, known = self._period(), self._reach(), self._known
        if known:
            models, motion = known.models.copy(), self._guessed_motion(known.noise, period, reach)
            motion = FreeMotion(*known.motion, self.can_climb) if known.motion else motion
            models[:, layout.NOISE_WEIGHT], most = constants.SITE_WEIGHT, constants.SITE_LOG_ODDS
            models[:, layout.LOG_WEIGHT] = models[:, layout.LOG_WEIGHT].clip(-most, most)
        elif teacher:
            models, motion = first_models(0.0), self._learned_motion(teacher, period)
            noise = slice(layout.NOISE_VARIANCE, layout.LOG_WEIGHT)
            models[:, noise] = teacher.error_models()[:, noise] * (1.0, constants.KEPT_WEIGHT)
        else:
            variance = variance or (constants.START_NOISE * reach if math.isnan(std) else std) ** 2
            models, motion = first_models(variance), self._guessed_motion(variance, period, reach)
        height, biases = self._height or self._guess_height(reach), known.biases if known else None
        site = (self._area, biases, self._bias_std)
        return Scales(
            period,
            reach,
            models,
            self._levels,
            math.isnan(std),
            height,
            motion,
            *site,
            self._settings.height_limits,
        )

    def _guessed_motion(self, variance: float, period: float, reach: float) -> FreeMotion:
        speed = min(constants.START_SPEED * reach / period, self._settings.max_speed or math.inf)
        density = constants.START_INDEX**2 * variance / period**3
        return FreeMotion(speed, density, constants.START_INDEX / period, self.can_climb)

    def _learned_motion(self, teacher: Follower, period: float) -> FreeMotion:
        old = teacher.motion
        modes = FreeMotion(*old.scales, self.can_climb)
        if not old.has_moved:
            calm = constants.START_INDEX**2 * teacher.noise / period**3 / constants.MODE_NOISE_RATIO
            modes.density, modes.turn_rate = min(old.density, calm), constants.START_INDEX / period
        else:
            modes.shares = old.shares
        return modes

    def _period(self) -> float:
        """The mean time until an anchor is heard again; before that, any time will do."""
        if not self._pauses:
            so_far = constants.GAP * (self._scans[-1][0] - self._scans[0][0])
            return self._known.period if self._known else so_far or 1.0
        usual = sorted(self._pauses)[int(len(self._pauses) * constants.USUAL_PAUSE)]
        longest = constants.LONGEST_PAUSE * usual
        return sum(min(pause, longest) for pause in self._pauses) / len(self._pauses)

    def _reach(self) -> float:
        readings = [reading for scan in self._lengths for reading in scan]
        if are_ranges(self._lengths[-1]):
            reach = sorted(abs(reading[1]) for reading in readings)[len(readings) // 2]
        else:
            positions = self._network.positions[[reading[0] for reading in readings]]
            reach = float(np.linalg.norm(np.ptp(positions, axis=0))) / 2
        return max(reach, constants.START_NOISE * self._network.spacing)

    def _guess_height(self, reach: float) -> Height:
        """A height that is not given may be any among or below the anchors."""
        height = self._network.height_or_guess(self._settings.target_height)
        levels = self._network.positions[:, 2]
        if not self.can_climb:
            return height, constants.EXACT_HEIGHT * reach
        if limits := self._settings.height_limits:
            return sum(limits) / 2, (limits[1] - limits[0]) / 12**0.5
        spread = max(float(np.ptp(levels)), abs(levels.mean() - height)) / 2
        return height, max(spread, constants.LEAST_HEIGHT_STD * reach)


def _are_alike(one: float, other: float, factor: float) -> bool:
    return other / factor <= one <= other * factor
