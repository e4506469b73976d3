"""`rot_pf` against Stone Soup and `particles`: one bootstrap filter, on the scenario rot_pf_1.

All have the same prior about the true start, resample systematically below half the particles,
and give a mean and a covariance at every step.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import particles
from stonesoup.models.measurement.nonlinear import NonLinearGaussianMeasurement
from stonesoup.models.transition.linear import LinearGaussianTimeInvariantTransitionModel
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.resampler.particle import ESSResampler
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import ParticleState
from stonesoup.updater.particle import ParticleUpdater

from wsn_tracking import Pipeline, Scan
from wsn_tracking.core.arrays import Floats
from wsn_tracking.models import motion
from wsn_tracking.simulation.scenario import load_scenario
from wsn_tracking.simulation.world import World

from ..figures import TIME_RATIO, Figure, Findings, Published

_SCENARIO = load_scenario("rot_pf_1")
_NETWORK = World(_SCENARIO, 0).network
_START, _NOISE_VARIANCE, _PROCESS_VARIANCE = np.array([0.0, 0.0, 2.0, 4.0]), 0.4, 0.3
_F, _G = motion.transition(1.0), motion.acceleration_gain(1.0) * _PROCESS_VARIANCE**0.5
_RUNS = 20
_EQUAL_ERROR = 1.05


def _ours(scans: list[Scan], count: int, seed: int) -> Floats:
    settings = {
        **_SCENARIO.with_trackers("rot_pf").entrants[0].settings,
        "particles": count,
        "prior_mean": _START,
    }
    return np.array(
        [one.position for one in Pipeline(_NETWORK, "rot_pf", settings, seed=seed).track(scans)]
    )


class _Ranges(NonLinearGaussianMeasurement):
    @property
    def ndim_meas(self) -> int:
        return len(_NETWORK)

    def function(self, state: Any, noise: bool = False, **_: Any) -> Any:
        x, y = np.asarray(state.state_vector)[:2]
        return StateVectors(np.hypot(x - _NETWORK.xy[:, :1], y - _NETWORK.xy[:, 1:]))


def _stone_soup(scans: list[Scan], count: int, seed: int) -> Floats:
    moves = LinearGaussianTimeInvariantTransitionModel(
        transition_matrix=_F, covariance_matrix=_G @ _G.T, seed=seed
    )
    ranges = _Ranges(ndim_state=4, mapping=(0, 1), noise_covar=np.eye(4) * _NOISE_VARIANCE)
    predictor, updater = ParticlePredictor(moves), ParticleUpdater(ranges, resampler=ESSResampler())
    began, cloud = datetime(2020, 1, 1), np.random.default_rng(seed).normal(_START, 1.0, (count, 4))
    state = ParticleState(
        StateVectors(cloud.T), log_weight=np.full(count, -np.log(count)), timestamp=began
    )
    moments = []
    for scan in scans:
        now = began + timedelta(seconds=scan.time)
        detection = Detection(scan.values, timestamp=now, measurement_model=ranges)
        state = updater.update(SingleHypothesis(predictor.predict(state, timestamp=now), detection))
        moments.append((state.mean, state.covar))
    return np.array([np.ravel(mean)[:2] for mean, _ in moments], dtype=float)


class _Bootstrap(particles.FeynmanKac):
    """Written as a Feynman-Kac model, the library's way for a singular process noise."""

    def __init__(self, scans: list[Scan], seed: int) -> None:
        super().__init__(len(scans))
        self._scans, self._rng = scans, np.random.default_rng(seed)

    def M0(self, count: int) -> Floats:
        return self.M(0, self._rng.normal(_START, 1.0, (count, 4)))

    def M(self, step: int, states: Floats) -> Floats:
        return states @ _F.T + self._rng.standard_normal((len(states), 2)) @ _G.T

    def logG(self, step: int, before: Floats, states: Floats) -> Floats:
        expected = np.hypot(states[:, :1] - _NETWORK.xy[:, 0], states[:, 1:2] - _NETWORK.xy[:, 1])
        return -0.5 * ((expected - self._scans[step].values) ** 2).sum(axis=1) / _NOISE_VARIANCE


def _particles(scans: list[Scan], count: int, seed: int) -> Floats:
    moments = particles.collectors.Moments(mom_func=particles.resampling.wmean_and_cov)
    run = particles.SMC(
        fk=_Bootstrap(scans, seed), N=count, resampling="systematic", ESSrmin=0.5, collect=[moments]
    )
    run.run()
    return np.array([mean[:2] for mean, _ in run.summaries.moments])


def race() -> Findings:
    filters: dict[str, Callable[[list[Scan], int, int], Floats]] = {
        "ours": _ours,
        "Stone Soup": _stone_soup,
        "particles": _particles,
    }
    for count in (1000, 10_000):
        times: dict[str, list[float]] = {name: [] for name in filters}
        squares = dict.fromkeys(filters, 0.0)
        for seed in range(_RUNS):
            world = World(_SCENARIO, seed)
            scans = [world.step(index)[0][0] for index in range(_SCENARIO.steps)]
            for name, run in filters.items():
                began = time.perf_counter()
                found = run(scans, count, seed)
                times[name].append((time.perf_counter() - began) / len(scans))
                squares[name] += ((found - world.courses["target"].states[:, :2]) ** 2).sum()
        step = {
            name: float(np.median(found)) for name, found in times.items()
        }  # leaves out compiling
        yield f"{count} particles, a step: " + ", ".join(
            f"{name} {1e6 * t:.0f} us" for name, t in step.items()
        )
        peers = ("Stone Soup", "particles")
        slower = [step[peer] / step["ours"] for peer in peers]
        yield Published(f"| {count:,} particles | {{}} | {{}} |", slower, TIME_RATIO)
        for peer in peers:
            # One filter in two libraries has one error, unless either has not converged.
            ratio = (squares["ours"] / squares[peer]) ** 0.5
            yield Figure(f"error against {peer}", ratio, _EQUAL_ERROR, 1 / _EQUAL_ERROR)
