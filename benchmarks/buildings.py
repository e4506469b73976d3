"""The default tracker among walls: real recordings, and random buildings that it has not seen."""

from __future__ import annotations

import cmath
import math
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from wsn_tracking import Fault, Finding, Kind, Network, Pipeline, read_map
from wsn_tracking.calibration.driving.calibrating import calibrate_by_driving
from wsn_tracking.calibration.driving.open_fit import Refinement
from wsn_tracking.calibration.layout_fit import aligned
from wsn_tracking.core.arrays import Floats
from wsn_tracking.core.seeds import generator
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.evaluation.workers import in_parallel
from wsn_tracking.models.floor_plan import FloorPlan
from wsn_tracking.planning.floor import Floor
from wsn_tracking.planning.layouts import Planner, PlanSettings

from . import recordings, release
from .figures import Figure, Findings, ratio_figures
from .generality.buildings import Building, random_building
from .generality.floors import FLOORS
from .generality.integrity import are_misleading
from .generality.runs import Run

# Constants are chosen on seeds below 10,000.
_SEEDS, _FEWER = range(71_000, 71_050), 20
_REFINED_SEEDS = range(72_000, 72_050)
_MISPLACED, _BY_EYE, _SHIFT = 3.0, 0.35, 2.0  # m
_RELEASED = """
import pickle, sys
from wsn_tracking import Kind, Network, Pipeline, Scan
found = []
for ids, positions, height, scans in pickle.load(sys.stdin.buffer):
    pipeline = Pipeline(Network(ids, positions), settings={"target_height": height})
    found.append(list(pipeline.track(Scan(t, Kind.RANGE, *rest) for t, *rest in scans)))
pickle.dump(found, sys.stdout.buffer)
"""


@dataclass(frozen=True)
class Score:
    """The last three are shares of the estimates."""

    rmse: float
    findings: list[Finding]
    coverage: float
    misleading: float
    in_obstacles: float

    def has(self, *kinds: Fault) -> bool:
        return any(one.kind in kinds for one in self.findings)


def score(run: Run, plan: FloorPlan | None = None) -> Score:
    pipeline = Pipeline(run.network, settings={"target_height": run.height}, floor_plan=plan)
    estimates = list(pipeline.track(run.scans()))
    truth = dict(zip(run.times[run.scored].tolist(), run.truth[run.scored, :2], strict=True))
    scored, figures = [e for e in estimates if e.time in truth], run.errors(estimates).figures
    misleading = are_misleading(scored, np.array([truth[e.time] for e in scored])).mean()
    inside = plan.is_occupied(np.array([e.position for e in scored])).mean() if plan else 0.0
    return Score(figures["rmse"], pipeline.findings, figures["coverage"], misleading, inside)


def _ranges(seed: int) -> Run:
    return replace(random_building(seed).run, quality=None)


def _from_ranges(seed: int) -> Score:
    return score(_ranges(seed))


def _with_all(seed: int) -> Score:
    building = random_building(seed)
    return score(building.run, building.shown)


def _with_shifted_map(seed: int) -> Score:
    shift = cmath.rect(_SHIFT, generator(seed, "shift").uniform(0, math.tau))
    plan = replace(random_building(seed).shown, origin=(shift.real, shift.imag, 0.0))
    return score(_ranges(seed), plan)


def _with_another_map(seed: int) -> Score:
    return score(_ranges(seed), random_building(seed + len(FLOORS) + seed % 2).shown)


def _with_random_powers(seed: int) -> Score:
    run = random_building(seed).run
    return score(replace(run, quality=generator(seed, "powers").permutation(run.quality)))


def _is_misplaced_named(seed: int) -> bool:
    """The anchor is one of those that are heard at least a quarter as often as the most."""
    run, rng = _ranges(seed), generator(seed, "misplaced")
    counts, positions = np.bincount(run.rows), run.network.positions.copy()
    row = rng.choice(np.flatnonzero(4 * counts >= counts.max()))
    shift = cmath.rect(_MISPLACED, rng.uniform(0, math.tau))
    positions[row, :2] += shift.real, shift.imag
    findings = score(replace(run, network=Network(run.network.ids, positions))).findings
    return bool(findings) and findings[0].anchors == run.network.names([row])


def refined_by_eye(seed: int) -> float:
    """The anchors' error after a rigid fit, over that of those by eye."""
    run = _ranges(seed)
    true, positions = run.network, run.network.positions.copy()
    positions[:, :2] += generator(seed, "eye").normal(0, _BY_EYE, (len(true), 2))
    given, site = Network(true.ids, positions), SiteSettings(target_height=run.height)
    unknown = Refinement(np.full(len(true), np.nan))
    found = calibrate_by_driving(run.scans, Kind.RANGE, given, site, unknown).anchors
    after, before = (np.linalg.norm(aligned(one.xy, true.xy) - true.xy) for one in (found, given))
    return float(after / before)


def _planned(seed: int) -> float:
    """The error among anchors that were planned with the map, over that without."""
    errors = []
    for sees_map in (True, False):

        def layout(building: Building, sees_map: bool = sees_map) -> Floats:
            plan, network = building.shown, building.run.network
            settings = PlanSettings(noise_std=building.noise_std, anchor_height=1.5)
            planner = Planner(Floor(plan.corners), settings, plan if sees_map else None)
            spots = planner.place(len(network), np.empty((0, 3)), generator(seed, "plan"))[:, :2]
            free = plan.points_of(np.argwhere(~plan.occupied)[:, ::-1] + 0.5)
            return np.array([free[((free - one) ** 2).sum(axis=1).argmin()] for one in spots])

        errors.append(score(replace(random_building(seed, layout).run, quality=None)).rmse)
    return errors[0] / errors[1]


def _released(runs: Sequence[Run]) -> list[float]:
    """The errors of the second release, which takes neither a map nor powers."""
    jobs = [
        (
            run.network.ids,
            run.network.positions,
            run.height,
            [(scan.time, scan.anchors, scan.values) for scan in run.scans()],
        )
        for run in runs
    ]
    with release.unpacked(release.SECOND, needs_kernels=True) as folder:
        command, environment = [sys.executable, "-c", _RELEASED], release.environment(folder)
        said = subprocess.check_output(
            command, input=pickle.dumps(jobs), cwd=folder, env=environment
        )
    tracks = zip(runs, pickle.loads(said), strict=True)
    return [run.errors(estimates).figures["rmse"] for run, estimates in tracks]


def on_recording(job: tuple[str, bool]) -> Score:
    """From its ranges alone, or with its map or its powers. `nlos` is a label, and never used."""
    (name, is_aided), plan = job, None
    source = recordings.load(name)
    if is_aided and name.startswith("intel"):
        plan = read_map(Path(os.environ["WSN_RECORDINGS"], "intel_office2", "map.yaml"))
    scans = (
        replace(one, stds=None, quality=one.quality_or_nan() * (1, 1, np.nan) if is_aided else None)
        for one in source.recording.scans(source.network)
    )
    settings = {"target_height": recordings.IN_BUILDINGS[name][0]}
    pipeline = Pipeline(source.network, settings=settings, floor_plan=plan)
    figures = recordings.score(source, pipeline.track(scans))
    return Score(figures["rmse"], pipeline.findings, figures["coverage"], math.nan, math.nan)


def _recordings() -> Findings:
    references = {name: error for name, (_, error) in recordings.IN_BUILDINGS.items()}
    jobs = [(name, False) for name in references]
    jobs += [(name, True) for name in ("intel_office1", "intel_office3", "ghent_racks")]
    found = dict(zip(jobs, in_parallel(on_recording, jobs), strict=True))
    for (name, is_aided), one in found.items():
        yield (
            f"{name}{' with its map or powers' * is_aided}: {one.rmse:.3f} m against "
            f"{references[name]}, {100 * one.coverage:.0f} % inside the ellipse, findings "
            f"{[finding.kind.value for finding in one.findings]}"
        )
    plain = {name: found[name, False] for name in references}
    ratios = (one.rmse / references[name] for name, one in plain.items())
    yield from ratio_figures("recordings against the reference", ratios, 1.0, 1.4)
    least = 100 * min(one.coverage for one in plain.values())
    yield Figure("recordings, inside the 95 % ellipse, least (%)", least, 100, 80)


def _random_buildings() -> Findings:
    seeds, title = list(_SEEDS), f"{len(_SEEDS)} buildings"
    plain, aided = (list(in_parallel(job, seeds)) for job in (_from_ranges, _with_all))

    def percent(values: Sequence[float]) -> float:
        return 100 * float(np.mean(values))

    def ratio(scores: Sequence[Score], others: Sequence[float]) -> float:
        return geometric_mean(one.rmse / other for one, other in zip(scores, others, strict=False))

    yield Figure(f"{title}, inside the ellipse (%)", percent([s.coverage for s in plain]), 98, 88)
    yield Figure(f"{title}, misleading (%)", percent([s.misleading for s in plain]), 1)
    accused = [s.has(Fault.MISPLACED, Fault.SWAPPED) for s in plain]
    yield Figure(f"{title}, a sound anchor called misplaced or swapped (%)", percent(accused), 3)
    yield Figure(f"{title}, called blocked (%)", percent([s.has(Fault.BLOCKED) for s in plain]))
    with_all = f"{title} with the map and the powers"
    yield Figure(f"{with_all}, in an obstacle (%)", percent([s.in_obstacles for s in aided]), 0.5)
    yield Figure(f"{with_all}, inside the ellipse (%)", percent([s.coverage for s in aided]))
    yield Figure(f"{with_all}, map refused (%)", percent([s.has(Fault.MAP) for s in aided]))
    if release.is_available():
        old = _released([_ranges(seed) for seed in seeds])
        yield Figure(f"{title} against {release.SECOND}", ratio(plain, old))
        yield Figure(f"{with_all} against {release.SECOND}", ratio(aided, old), 0.75)
    some, errors = seeds[:_FEWER], [one.rmse for one in plain]
    yield Figure(f"{with_all} against neither", ratio(aided, errors))
    for job in (_with_shifted_map, _with_another_map, _with_random_powers):
        scores, name = list(in_parallel(job, some)), job.__name__.replace("_", " ")
        yield Figure(f"{_FEWER} buildings{name} against neither", ratio(scores, errors), 1.1)
        yield Figure(
            f"{_FEWER} buildings{name}, map refused (%)",
            percent([s.has(Fault.MAP) for s in scores]),
        )
    planned = geometric_mean(in_parallel(_planned, some))
    yield Figure(f"{_FEWER} buildings, anchors planned with the map against without", planned, 0.85)
    named = list(in_parallel(_is_misplaced_named, seeds))
    yield Figure(
        f"{title}, an anchor {_MISPLACED:g} m off named first (%)", percent(named), 100, 85
    )
    refined = list(in_parallel(refined_by_eye, list(_REFINED_SEEDS)))
    yield from ratio_figures(f"{title}, refined anchors against given", refined, 1.0, 1.1)
    yield Figure(
        f"{title}, refined anchors over a tenth worse", sum(one > 1.1 for one in refined), 0
    )


def measure() -> Findings:
    yield from _recordings() if recordings.have_recordings() else [recordings.ABSENT]
    yield from _random_buildings()
