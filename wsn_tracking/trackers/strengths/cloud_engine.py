"""The engine for vague evidence: signal strengths, and anchors that seldom hear the target."""

from __future__ import annotations

import math

import numpy as np

from ...core.arrays import Floats
from ...core.estimate import Estimate, Sketch, Status
from ...core.pieces import Work
from ...core.scan import Kind, Scan
from ...core.site import SiteSettings
from ...estimation.particles import Particles, systematic_sample
from ...models import motion
from ...models.hearing import Hearing
from ...models.paths import Paths, path_std, paths_of, without_impossible
from ..base import Tracker, coast
from ..history import settled_count
from . import particle_motion
from .kernel_update import kernel_update
from .particle_motion import ParticleMotion
from .radio import UNEQUAL, PathLoss

_PARTICLES = 2000
_MARGIN = 0.15  # of the anchors' spacing
_JITTER = 0.1  # of the cloud's spread, added after resampling
_KEPT_FOR_SMOOTHING = 500
_WINDOW, _OVERLAP, _STEPS_AT_ONCE = 2000, 300, 20
_SMOOTHER_INFLATION = 0.15  # the trajectories are few and related, so their spread is too small
_MISS_PROBABILITY = 0.02  # that an anchor does not hear a target in its range
_UNHEARD_OF, _MISFIT = -7.0, -15.0  # log-likelihoods below which the cloud has missed the target
_LONGEST_MOVE = 1.0
_MOST_MOVES = 20
_LATEST_PERIOD = 1.5  # periods, within which a scan is the next one and needs a single move
_MOST_MODALITIES = 8
_EDGE_BLUR, _CLOUD_BLUR = 0.02, 0.03  # of the hearing range and the cloud, to soften silence
_MISFIT_EACH = 1.5  # log-likelihood that each sound reading may cost
_FIRST_PATH_NOISE = 0.5  # metres, until the ranging engine has learned it
_IMPOSSIBLE_SIGMAS = 6.0  # beyond a metre, by which a difference may exceed its baseline
_HEARING_REACH = 4.0  # spacings of the anchors, where no range is given
_STRAIGHT = 0.25  # of PATIENCE, for which a prediction goes straight on


class CloudEngine(Tracker[SiteSettings]):
    """A particle filter that is bounded to the area, with a backward-sampling smoother.

    `log_evidence` is the log-likelihood of the last scan's strengths under its `receivers`.
    """

    def prepare(self) -> None:
        settings, network = self.settings, self.network
        margin = 0.0 if settings.area else _MARGIN * network.spacing
        self._motion = ParticleMotion(
            network.surroundings(settings.area, 0.0),
            margin,
            settings.max_speed or particle_motion.USUAL_SPEED,
        )
        self._hearing = Hearing.of(
            network, self.height, settings.detection_min, settings.detection_max
        )
        self.path_noise_std, self.receivers, self.log_evidence = _FIRST_PATH_NOISE, UNEQUAL, 0.0
        self._cloud: Particles | None = None
        self._radios: dict[str, PathLoss] = {}
        self._last: Estimate | None = None
        self._misfits = 0
        self._steps: list[tuple[float, Status, Floats]] = []
        self._smoother_rng = self.rng.spawn(1)[0]

    def update(self, scan: Scan) -> list[Estimate]:
        if self._cloud is None or self._last is None:
            if not len(scan):
                return []
            cloud = self._cloud = self._fresh(scan)
        else:
            cloud = self._cloud
            self._advance(cloud, scan.time - self._last.time)
        if scan.kind is Kind.RSSI and len(scan):
            self._take_strengths(cloud, scan)
        elif scan.kind is not Kind.RSSI and not self._take_paths(cloud, scan):
            self._misfits += 1
            self.job.troubles["empty feasible set"] += 1
            if self._misfits > 1 or self._last is None or self._last.status is not Status.TRACKING:
                fresh = self._fresh(scan)
                if self._take_paths(fresh, scan):
                    cloud = self._cloud = fresh
        mean, cov = cloud.moments()
        status = self.status_for(self.network.positions[self.network.rows(scan.heard_by())])
        self._last = Estimate(
            scan.time, self.job.target, mean, cov + 1e-9 * np.eye(4), status, self.height
        )
        if self.job.smoothing:
            kept = systematic_sample(cloud.weights, _KEPT_FOR_SMOOTHING, self._smoother_rng)
            self._steps.append((scan.time, status, cloud.states[:, kept]))
        return [self._last]

    def _fresh(self, scan: Scan) -> Particles:
        """Particles everywhere that the anchors in `scan` could have heard."""
        heard = self.network.xy[self.network.rows(scan.heard_by())]
        reach = (
            min(self._hearing.possible, _HEARING_REACH * self.network.spacing)
            if len(heard)
            else math.inf
        )
        if scan.kind is Kind.RSSI:
            heard = heard[[scan.values.argmax()]]
        centre = heard.mean(axis=0) if len(heard) else np.zeros(2)
        return Particles(
            self._motion.anywhere(centre - reach, centre + reach, _PARTICLES, self.rng)
        )

    def _advance(self, cloud: Particles, dt: float) -> None:
        if cloud.is_depleted:
            cov = cloud.moments()[1]
            parents = cloud.resample(self.rng)
            for radio in self._radios.values():
                radio.inherit(parents)
            cloud.states += (
                self.rng.standard_normal(cloud.states.shape)
                * (_JITTER * np.sqrt(cov.diagonal()))[:, None]
            )
        moves = min(
            math.ceil(dt / max(_LONGEST_MOVE, _LATEST_PERIOD * (self.settings.period or 0.0))),
            _MOST_MOVES,
        )
        for _ in range(moves):
            cloud.states = self._motion.move(cloud.states, dt / moves, self.rng)
        for radio in self._radios.values():
            radio.advance(dt)

    def _take_strengths(self, cloud: Particles, scan: Scan) -> None:
        if scan.modality not in self._radios and len(self._radios) >= _MOST_MODALITIES:
            del self._radios[next(iter(self._radios))]
        if scan.modality not in self._radios:
            self._radios[scan.modality] = PathLoss(
                self.receivers, self.network, cloud.count, self.settings.noise_std
            )
        fits = self._radios[scan.modality].update(cloud, scan, self.height)
        best = fits.max()
        self.log_evidence = best + math.log(np.exp(fits - best) @ cloud.weights + 1e-300)
        cloud.weigh(self.receivers.evidence * fits)

    def _paths(self, scan: Scan) -> Paths | None:
        if len(scan.heard_by()) < (1 if scan.kind is Kind.RANGE else 2):
            return None
        if self.settings.noise_std is not None and not self._radios:
            self.path_noise_std = path_std(
                scan.kind, self.settings.noise_std, self.settings.signal_speed
            )
        paths = paths_of(scan, self.network, self.settings.signal_speed)
        paths = without_impossible(
            paths, self.network, 1.0 + _IMPOSSIBLE_SIGMAS * self.path_noise_std
        )
        return paths if paths.constraints else None

    def _take_paths(self, cloud: Particles, scan: Scan) -> bool:
        """Take who heard, and what. If no particle explains it, change nothing and say so."""
        states, paths = cloud.states, self._paths(scan)
        fits: Floats = np.zeros(cloud.count)
        if paths is not None:
            anchors = self.network.positions[paths.rows]
            states, fits = kernel_update(
                cloud, paths, anchors, self.path_noise_std, self.height, self.rng
            )
        if self.settings.period and self.settings.detection_max:
            blur = _EDGE_BLUR * self._hearing.possible + _CLOUD_BLUR * math.sqrt(
                np.trace(cloud.moments()[1][:2, :2])
            )
            fits += self._hearing.log_probability(states[:2].T, scan, blur, _MISS_PROBABILITY)
        evidence = np.logaddexp.reduce(fits + np.log(cloud.weights + 1e-300))
        if len(scan) and evidence < (
            _UNHEARD_OF if paths is None else _MISFIT - _MISFIT_EACH * len(scan)
        ):
            return False
        cloud.states, self._misfits = states, 0
        cloud.weigh(fits)
        return True

    def predict(self, time: float) -> list[Estimate]:
        if self._last is None:
            return []
        dt = time - self._last.time
        density = self._motion.max_speed**2 / (3 * max(dt, _STRAIGHT * particle_motion.PATIENCE))
        return [
            coast(
                self._last,
                time,
                motion.transition(min(dt, _STRAIGHT * particle_motion.PATIENCE)),
                motion.white_noise(dt, density),
            )
        ]

    def smoothed(self, final: bool) -> list[Estimate]:
        return [one for some in self.smoothing(final, self) or () for one in some or ()]

    def smoothing(self, final: bool, by: CloudEngine) -> Work[Estimate] | None:
        """The work on a window that is due. The clouds of `by` stand in, as far as it has any."""
        if not (count := settled_count(len(self._steps), final, _WINDOW, _OVERLAP)):
            return None
        theirs = by._steps[-len(self._steps) :]
        steps = self._steps[: len(self._steps) - len(theirs)] + theirs
        del self._steps[:count]
        return self._traced(steps, count)

    def _traced(self, steps: list[tuple[float, Status, Floats]], count: int) -> Work[Estimate]:
        times, statuses, clouds = (list(part) for part in zip(*steps, strict=True))
        paths, estimates = self._motion.trace_back(times, clouds, self._smoother_rng), []
        for index, states in zip(reversed(range(len(steps))), paths, strict=True):
            if index < count:
                cov = (
                    np.cov(states) + _SMOOTHER_INFLATION * np.cov(clouds[index]) + 1e-9 * np.eye(4)
                )
                time, mean, status = times[index], states.mean(axis=1), statuses[index]
                estimates.append(Estimate(time, self.job.target, mean, cov, status, self.height))
            if index % _STEPS_AT_ONCE == 0:
                yield None
        yield estimates[::-1]

    def forget_steps(self) -> None:
        """Drop the oldest steps that were kept for smoothing, since another engine smooths."""
        del self._steps[:-_OVERLAP]

    def sketches(self) -> list[Sketch]:
        return [Sketch("particles", self.job.target, self._cloud.outline())] if self._cloud else []
