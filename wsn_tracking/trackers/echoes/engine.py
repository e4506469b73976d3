"""The engine for echoes: tracks that are born, confirmed and ended by their own evidence."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.estimate import Estimate, Status
from ...core.scan import Scan
from ...estimation import imm, kalman
from ...estimation.discs import echo_model
from ...models import motion
from ..base import Tracker
from ..history import History
from .association import DETECTION_PROBABILITY, associate
from .discs import EchoSettings, SpareEchoes, by_sensor, disc_estimate, disc_motion

# How far a step's acceleration moves a disc, as a share of the network's span.
_AGILITIES = np.array([0.0007, 0.003, 0.012])
_SWITCHING = motion.switching_matrix(len(_AGILITIES), 0.98)
_FIRST_NOISE = 0.004  # of the network's span
_NOISE_MEMORY = 300.0
_CONFIRMED, _SUREST, _REFUTED = 15.0, 50.0, -4.0  # log-odds that a track is real
_SAME_DISC = 12.0
_MOST_TRACKS = 100
_FIRST_NOISE_WEIGHT = 10.0  # echoes that the first guess is worth
_FIRST_CLUTTER, _LEAST_CLUTTER = 0.3, 0.1  # stray echoes per firing
_GAIN = 0.05  # of the running means of the clutter and the interval
_LONGEST_INTERVAL = 3  # usual ones; a longer one is a gap
_AGREEING_SHARE = 0.7  # of the sensors in view, for a new disc
_BEYOND_LONGEST = 1.05  # times the longest echo so far, as far as a sensor is taken to reach
_IN_VIEW_SIGMAS = 3.0
_LEAST_IN_VIEW = 0.1  # sensors, so that a track that none can see still fades


@dataclass(eq=False)
class _Track:
    """An IMM over the agilities. It has no name until it is confirmed."""

    probabilities: Floats
    means: Floats
    covs: Floats
    history: History
    log_odds: float = 0.0
    name: str = ""
    echoes: tuple[tuple[str, float], ...] = ()

    @property
    def belief(self) -> tuple[Floats, Floats]:
        return kalman.collapse(self.probabilities, self.means, self.covs)


class EchoEngine(Tracker[EchoSettings]):
    """Confirmed tracks choose their echoes first; what nobody takes may start a track."""

    def prepare(self) -> None:
        self._noise = (self.settings.noise_std or _FIRST_NOISE * self.network.span) ** 2
        self._noise_weight = _FIRST_NOISE_WEIGHT
        self._spare_per_firing = _FIRST_CLUTTER
        self._longest = 0.0
        self._spare = SpareEchoes(self.network, self.height, self.settings.max_speed)
        self._tracks: list[_Track] = []
        self._named = 0
        self._time: float | None = None
        self._interval = self.settings.period or 0.0
        self._settled: list[Estimate] = []
        for start in np.reshape(self.settings.starts, (-1, 5)):
            self._open(start, np.eye(5) * self._noise).log_odds = _SUREST
        self._review()

    def _open(self, mean: Floats, cov: Floats) -> _Track:
        count = len(_AGILITIES)
        means, covs = np.tile(mean, (count, 1)), np.tile(cov, (count, 1, 1))
        self._tracks.append(
            _Track(np.full(count, 1 / count), means, covs, History(self.job.smoothing))
        )
        return self._tracks[-1]

    def _models(self, dt: float) -> tuple[Floats, Floats]:
        densities = (_AGILITIES * self.network.span) ** 2 / (self._interval or 1.0) ** 3
        F, Q = disc_motion(dt, 1.0, 0.0)
        return F, densities[:, None, None] * Q + np.diag([0, 0, 0, 0, 1e-4 * self._noise])

    def update(self, scan: Scan) -> list[Estimate]:
        dt = self._interval if self._time is None else scan.time - self._time
        self._interval += (
            _GAIN * (min(dt, _LONGEST_INTERVAL * self._interval) - self._interval)
            if self._interval
            else dt
        )
        if (
            self._time is not None
            and not self.settings.period
            and len(self._tracks)
            and self._named == 0
        ):
            self._widen_first_velocities(dt)
        self._time = scan.time
        F, Qs = self._models(dt)
        for track in self._tracks:
            track.probabilities, means, covs = imm.mix(
                track.probabilities, track.means, track.covs, _SWITCHING
            )
            track.means, track.covs = kalman.predict(means, covs, F, Qs)
            track.echoes = ()
        spare = by_sensor(scan, self.network)
        self._longest = max([self._longest, *scan.values.tolist()])
        confirmed, tentative = (
            [t for t in self._tracks if bool(t.name) is wanted] for wanted in (True, False)
        )
        for tracks in (confirmed, tentative):
            if tracks and spare:
                spare = self._correct(tracks, spare)
        if spare and confirmed:
            self._spare_per_firing += _GAIN * (
                sum(map(len, spare.values())) / len(spare) - self._spare_per_firing
            )
        self._spare.add(scan.time, spare)
        for mean, cov in self._spare.new_targets(
            math.sqrt(self._noise), self._interval or 1.0, share=_AGREEING_SHARE
        ):
            if len(self._tracks) < _MOST_TRACKS:
                self._open(mean, cov)
        self._review()
        estimates = []
        for track in (track for track in self._tracks if track.name):
            estimates.append(
                disc_estimate(scan.time, track.name, *track.belief, self.height, track.echoes)
            )
            track.history.add(
                estimates[-1], F[:4, :4], np.tensordot(track.probabilities, Qs, 1)[:4, :4]
            )
        return estimates

    def _widen_first_velocities(self, dt: float) -> None:
        """Tracks of the first scan were born before the time between scans was known."""
        for track in self._tracks:
            if dt and not track.means[:, 2:4].any():
                track.covs[:, 2, 2] = track.covs[:, 3, 3] = self._spare.speed(dt) ** 2

    def _correct(self, tracks: list[_Track], echoes: dict[int, Floats]) -> dict[int, Floats]:
        """Let `tracks` take their echoes, and return the rest."""
        rows, found = list(echoes), list(echoes.values())
        sensors, reach = (
            self.network.positions[rows],
            self.settings.detection_max or _BEYOND_LONGEST * self._longest,
        )
        means, covs = (
            np.array(part) for part in zip(*(track.belief for track in tracks), strict=True)
        )
        expected, H = echo_model(means, sensors, self.height)
        clutter = max(self._spare_per_firing, _LEAST_CLUTTER) / max(reach, 1e-3)
        in_view = expected < reach + _IN_VIEW_SIGMAS * math.sqrt(self._noise)
        pairing = associate(expected, H, covs, found, self._noise, clutter, in_view)
        for track, chosen, is_seen in zip(tracks, pairing.chosen, in_view, strict=True):
            used = np.flatnonzero(chosen >= 0)
            values = np.array([found[sensor][chosen[sensor]] for sensor in used])
            track.echoes = tuple(
                zip(self.network.names(rows[s] for s in used), values.tolist(), strict=True)
            )
            evidence = (max(is_seen.sum(), _LEAST_IN_VIEW) - len(used)) * math.log(
                1 - DETECTION_PROBABILITY
            )
            if len(used):
                evidence += self._take(track, sensors[used], values)
                evidence += len(used) * math.log(DETECTION_PROBABILITY / clutter)
            track.log_odds = min(track.log_odds + evidence, _SUREST)
        if tracks[0].name and self.settings.noise_std is None:
            shares = (pairing.chosen >= 0) * self._noise / pairing.variances
            kept = min(self._noise_weight, _NOISE_MEMORY)
            self._noise_weight = kept + shares.sum()
            seen = (shares * pairing.innovations**2 / pairing.variances).sum()
            self._noise = max(
                self._noise * (kept + seen) / self._noise_weight, (1e-4 * self.network.span) ** 2
            )
        columns = zip(rows, found, pairing.chosen.T, strict=True)
        return {row: np.delete(values, taken[taken >= 0]) for row, values, taken in columns}

    def _take(self, track: _Track, sensors: Floats, values: Floats) -> float:
        """Update a track, and return the log-likelihood of its echoes."""
        expected, H = echo_model(track.means, sensors, self.height)
        noise = np.full(len(values), self._noise)
        track.means, track.covs, fits = kalman.update(
            track.means, track.covs, values - expected, H, noise
        )
        track.means[:, 4] = np.maximum(track.means[:, 4], 0.0)
        track.probabilities, log_likelihood = imm.reweigh(track.probabilities, fits)
        return float(log_likelihood)

    def _review(self) -> None:
        """End refuted tracks and the younger of two on one disc, and name those that are proven."""
        kept: list[tuple[_Track, Floats, Floats]] = []
        for track in sorted(self._tracks, key=lambda one: not one.name):
            mean, cov = track.belief
            is_double = any(
                math.dist(mean[:2], other[:2]) < mean[4] + other[4] + 5 * math.sqrt(self._noise)
                and (mean - other)
                @ np.linalg.solve(cov + spread + self._noise * np.eye(5), mean - other)
                < _SAME_DISC
                for _, other, spread in kept
            )
            if (
                is_double
                or track.log_odds < _REFUTED
                or cov[0, 0] + cov[1, 1] > self.network.span**2
            ):
                self._settled += track.history.smoothed(final=True)
                continue
            if not track.name and track.log_odds > _CONFIRMED:
                self._named += 1
                track.name = str(self._named)
            kept.append((track, mean, cov))
        self._tracks = [track for track, _, _ in kept]

    def predict(self, time: float) -> list[Estimate]:
        F, Qs = self._models(time - (time if self._time is None else self._time))
        estimates = []
        for track in (track for track in self._tracks if track.name):
            ahead = kalman.collapse(
                track.probabilities, *kalman.predict(track.means, track.covs, F, Qs)
            )
            estimates.append(
                replace(
                    disc_estimate(time, track.name, *ahead, self.height), status=Status.COASTING
                )
            )
        return estimates

    def smoothed(self, final: bool) -> list[Estimate]:
        settled, self._settled = self._settled, []
        return settled + [
            estimate for track in self._tracks for estimate in track.history.smoothed(final)
        ]
