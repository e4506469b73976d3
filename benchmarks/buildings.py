"""The default tracker among walls: real recordings, and random buildings that it has not seen."""

from __future__ import annotations

import cmath
import math
import os
import time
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

from . import recordings
from .figures import CHANCY, TIME_RATIO, USUAL, Findings, Published
from .generality.buildings import Building, random_building
from .generality.floors import FLOORS
from .generality.integrity import are_misleading
from .generality.runs import Run

# Constants are chosen on seeds below 10,000.
_SEEDS, _FEWER = range(71_000, 71_050), 20
_REFINED_SEEDS = range(72_000, 72_050)
_MISPLACED, _BY_EYE, _SHIFT = 3.0, 0.35, 2.0  # m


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


def _seconds(seed: int) -> list[float]:
    """Processor time with the walls taken away, among them, and with the map and the powers."""
    building, taken = random_building(seed), []
    run, bare = building.run, replace(building.run, quality=None)
    lengths = np.linalg.norm(run.truth - run.network.positions[run.rows], axis=1)
    lengths += building.radio.biases[run.rows]
    clear = replace(bare, lengths=generator(seed, "clear").normal(lengths, building.noise_std))
    for one, plan in ((clear, None), (bare, None), (run, building.shown)):
        began = time.process_time()
        score(one, plan)
        taken.append(time.process_time() - began)
    return taken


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
        row = f"| `{name}` | … | {references[name]} |"
        if is_aided:
            yield Published(row + " … % | {} with", [one.rmse], CHANCY)
        else:
            yield Published(row + " {} |", [one.rmse], CHANCY)
            yield Published(row + " … | {} % |", [100 * one.coverage], 2 * USUAL)
    mean = geometric_mean(found[name, False].rmse / error for name, error in references.items())
    yield Published("ratio to the reference is {}. The census", [mean], 2 * USUAL)


def _random_buildings() -> Findings:
    seeds = list(_SEEDS)
    plain, aided = (list(in_parallel(job, seeds)) for job in (_from_ranges, _with_all))

    def row(label: str, *columns: Sequence[float], leeway: float = USUAL) -> Published:
        cells = "".join(" {} % |" if len(one) else " |" for one in columns)
        return Published(
            f"| {label} |{cells}", [100 * np.mean(c) for c in columns if len(c)], leeway
        )

    def ratio(scores: Sequence[Score]) -> float:
        return geometric_mean(a.rmse / b.rmse for a, b in zip(scores, plain, strict=False))

    yield Published("| error, against that from ranges alone | 1 | {} |", [ratio(aided)])
    yield row("inside the ellipse", *([s.coverage for s in some] for some in (plain, aided)))
    yield row("misleading", [s.misleading for s in plain], leeway=CHANCY)
    yield row("in an obstacle", [], [s.in_obstacles for s in aided])
    yield row(
        "runs with the finding `blocked`", [s.has(Fault.BLOCKED) for s in plain], leeway=2 * USUAL
    )
    yield row(
        "runs in which the right map is refused",
        [],
        [s.has(Fault.MAP) for s in aided],
        leeway=CHANCY,
    )
    accused = [s.has(Fault.MISPLACED, Fault.SWAPPED) for s in plain]
    yield row("runs with a sound anchor called misplaced or swapped", accused, leeway=CHANCY)
    named = list(in_parallel(_is_misplaced_named, seeds))
    yield row(
        f"runs in which an anchor that is {_MISPLACED:g} m off is named first",
        named,
        leeway=2 * USUAL,
    )
    for label, job in (
        (f"a map that is shifted by {_SHIFT:g} m", _with_shifted_map),
        ("the map of another building", _with_another_map),
        ("random powers", _with_random_powers),
    ):
        scores = list(in_parallel(job, seeds[:_FEWER]))
        yield Published(f"| {label} | {{}} |", [ratio(scores)])
        if job is not _with_random_powers:
            refused = 100 * np.mean([s.has(Fault.MAP) for s in scores])
            yield Published(f"| {label} | … | {{}} % |", [refused], CHANCY)
    planned = geometric_mean(in_parallel(_planned, seeds[:_FEWER]))
    yield Published("`plan --map` give {} times", [planned], 2 * USUAL)
    clear, *walled = np.sum(list(in_parallel(_seconds, seeds[:_FEWER])), axis=0)
    passage = "takes {} times the processor time that it takes with no walls, and {} times"
    yield Published(passage, [one / clear for one in walled], TIME_RATIO)
    refined = list(in_parallel(refined_by_eye, list(_REFINED_SEEDS)))
    yield Published(
        "leaves {} times that error as a geometric mean, and {} times at worst",
        [geometric_mean(refined), max(refined)],
    )


def measure() -> Findings:
    yield from _recordings() if recordings.have_recordings() else [recordings.ABSENT]
    yield from _random_buildings()
