"""Simulate, track and score."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.estimate import Estimate
from ..core.progress import Progress, unwatched
from ..core.track import Track, TrackLog
from ..pipeline.pipeline import Pipeline
from ..selection.selector import Selector
from ..simulation.scenario import Entrant, Scenario
from ..simulation.world import World
from .bound import bound_along, is_bounded, rms_bound
from .result import Result
from .scores import mean, rms
from .trial import Outcome, Trial


@dataclass
class Run:
    """A simulated result, with the estimates in the order in which they came."""

    result: Result
    estimates: list[Estimate]


def simulate(
    scenario: Scenario,
    entrant: Entrant,
    seed: int,
    smoothing: bool = False,
    detail: bool = False,
    with_bound: bool = True,
    progress: Progress = unwatched,
) -> Run:
    """One run of one tracker. With a selector, each tracker wakes its own anchors."""
    world = World(scenario, seed)
    pipeline = Pipeline(
        world.network,
        entrant.tracker,
        entrant.settings,
        seed=seed,
        smoothing=smoothing,
        floor_plan=scenario.floor_plan if scenario.map_for(entrant) else None,
    )
    selector = None
    if scenario.selector:
        selector = Selector(world.network, scenario.selector, seed, scenario.floor_plan)
    trial, truth = Trial(entrant.label, pipeline, selector, detail), TrackLog()
    scans, estimates = [], []
    for index, time in enumerate(progress(world.times.tolist(), len(world.times), "steps")):
        found, states = world.step(index, trial.cluster(time))
        truth.extend(states)
        scans += found
        for scan in found:
            estimates += trial.push(scan)[0]
    estimates += trial.finish()[0]
    trial.outcome.scans = scans
    return Run(score_against(world, trial.outcome, truth.tracks(), with_bound), estimates)


def score_against(
    world: World, outcome: Outcome, truth: Mapping[str, Track], with_bound: bool = True
) -> Result:
    """Score an outcome in a simulated world."""
    start, outcome.floor_plan = world.scenario.outline.settle + 1e-6, world.scenario.floor_plan
    result = Result.of(outcome, truth, {name: track.times for name, track in truth.items()}, start)
    sensing = {(one.kind, one.modality): one.model for one in world.scenario.sensing}
    curves = {}
    for name, track in truth.items() if with_bound else ():
        models = world.courses[name].models if len(track.times) == len(world.times) else None
        curves[name] = bound_along(name, track, outcome.scans, world.network, sensing, models)
        if is_bounded(world, name, track):
            result.bounds[name] = curves[name]
    # figures.json has always had `bound`. Tables and reports show it only as `pcrb`.
    result.figures["bound"] = rms_bound(curves.values(), start)
    if len(result.bounds) == len(truth):
        result.figures["pcrb"] = result.figures["bound"]
    return result


def summarise(runs: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The figures of several runs as one. Root mean squares stay so; most others are means."""
    summary = {}
    for name in dict.fromkeys(name for figures in runs for name in figures):
        values = [figures.get(name, np.nan) for figures in runs]
        if name.endswith(("rmse", "bound", "pcrb")):
            summary[name] = rms(values)
        else:
            summary[name] = (
                _largest(values) if name in ("largest", "last", "most_awake") else mean(values)
            )
    errors = [figures["rmse"] for figures in runs if not np.isnan(figures["rmse"])]
    if len(runs) > 1 and errors:
        summary.update(median_rmse=float(np.median(errors)), worst_rmse=max(errors))
    return summary


def _largest(values: Iterable[float]) -> float:
    return max((value for value in values if not np.isnan(value)), default=np.nan)
