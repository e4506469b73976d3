"""Whether the default tracker stays honest under faults, and names them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_tracking import Estimate, Finding, Pipeline, Status
from wsn_tracking.core.arrays import Floats, Mask
from wsn_tracking.core.seeds import generator
from wsn_tracking.evaluation.workers import in_parallel

from .. import recordings
from ..figures import CHANCY, USUAL, Findings, Published
from . import faults
from .runs import Run
from .sites import random_site
from .variations import recorded_run

_GRACE = 10.0  # seconds after the onset; in a shorter run, half of what is left
_RUNS, _SOUND_RUNS, _FIRST_SEED = 60, 400, 20_000
_MANY_ANCHORS = 5
_LABELS = {
    "wrong_unit": "wrong unit",
    "no_heights": "anchors' heights left out",
    "above": "a tag above the anchors",
}


def are_misleading(estimates: Sequence[Estimate], truth: Floats) -> Mask:
    """Not `lost`, over 0.25 m off, and with the truth (n, 2) outside twice the 95 % ellipse."""
    errors = np.array([estimate.position for estimate in estimates]) - truth
    precisions = np.linalg.inv([estimate.covariance[:2, :2] for estimate in estimates])
    is_outside = np.einsum("ki,kij,kj->k", errors, precisions, errors) > 2**2 * 5.99
    is_claimed = np.array([estimate.status is not Status.LOST for estimate in estimates])
    return is_outside & is_claimed & (np.linalg.norm(errors, axis=1) > 0.25)


@dataclass(frozen=True)
class Score:
    """`ratio` is the error against that without the anchor, and NaN among too few anchors."""

    estimates: int
    misleading: int
    ratio: float
    is_named: bool
    findings: list[Finding]


def _tracked(run: Run) -> tuple[list[Estimate], list[Finding]]:
    pipeline = Pipeline(run.network, settings={"target_height": run.height})
    return list(pipeline.track(run.scans())), pipeline.findings


def score(clean: Run, inject: faults.Injection, seed: int) -> Score:
    """Track `clean` with one fault in it."""
    faulty = inject(clean, generator(seed, "fault"))
    since = faulty.onset + min(_GRACE, (clean.times[-1] - faulty.onset) / 2)
    run = replace(faulty.run, scored_from=since)
    estimates, findings = _tracked(run)
    truth = dict(zip(run.times[run.scored].tolist(), run.truth[run.scored, :2], strict=True))
    scored = [estimate for estimate in estimates if estimate.time in truth]
    misleading = (
        sum(are_misleading(scored, np.array([truth[e.time] for e in scored]))) if scored else 0
    )
    ratio = math.nan
    if faulty.rows and len(set(clean.rows) | set(clean.references) - {-1}) >= _MANY_ANCHORS:
        fewer = faults.without(replace(clean, scored_from=since), faulty.rows, faulty.onset)
        ratio = run.errors(estimates).figures["rmse"] / fewer.tracked().figures["rmse"]
    names = run.network.names(faulty.rows)
    is_named = any(one.kind in faulty.kinds and one.anchors == names for one in findings)
    return Score(len(scored), int(misleading), ratio, is_named, findings)


def _on_site(job: tuple[faults.Injection, int]) -> Score:
    return score(random_site(job[1]).run, *job)


def _on_recording(job: tuple[faults.Injection, str]) -> Score | None:
    inject, name = job
    run = recorded_run(name, 0.0)
    is_real = inject not in (faults.no_heights, faults.above)
    return score(run, inject, len(name)) if is_real and faults.suits(inject, run) else None


def site_jobs(
    inject: faults.Injection, first: int, count: int
) -> list[tuple[faults.Injection, int]]:
    """The first seeds whose sites can have this fault."""
    seeds = (seed for seed in itertools.count(first) if faults.suits(inject, random_site(seed).run))
    return [(inject, seed) for seed in itertools.islice(seeds, count)]


def _row(inject: faults.Injection, scores: list[Score], table: str) -> Findings:
    label = f"| {_LABELS.get(inject.__name__, inject.__name__)} |"
    share = sum(one.misleading for one in scores) / sum(one.estimates for one in scores)
    yield Published(f"{label} {{}} % |", [100 * share], CHANCY, table)
    if many := [one for one in scores if not math.isnan(one.ratio)]:
        shares = np.mean([(one.ratio < 1.5, one.is_named) for one in many], axis=0)
        yield Published(
            f"{label} … | {{}} % | {{}} % |", 100 * shares, USUAL + 1 / len(many), table
        )
    elif named := sum(one.is_named for one in scores):
        yield Published(
            f"{label} … | | {{}} % |", [100 * named / len(scores)], USUAL + 1 / len(scores), table
        )


def _is_falsely_accused(seed: int) -> bool | None:
    """Whether an anchor is named; None for a site with blocked paths, which are faults."""
    site = random_site(seed)
    if "blocked paths" in site.traits:
        return None
    return any(finding.anchors for finding in _tracked(site.run)[1])


def measure() -> Findings:
    seeds = list(range(_FIRST_SEED - _SOUND_RUNS, _FIRST_SEED))
    accused = [one for one in in_parallel(_is_falsely_accused, seeds) if one is not None]
    yield Published(f"Of {len(accused)} sound sites, {{}} % get", [100 * np.mean(accused)], CHANCY)
    for index, inject in enumerate(faults.INJECTIONS):
        jobs = site_jobs(inject, _FIRST_SEED + 1000 * index, _RUNS)
        yield from _row(inject, list(in_parallel(_on_site, jobs)), "| On random sites |")
    names = [*recordings.RANGES, *recordings.DIFFERENCES]
    for inject in faults.INJECTIONS if recordings.have_recordings() else ():
        found = in_parallel(_on_recording, [(inject, name) for name in names])
        if scores := [one for one in found if one]:
            yield from _row(inject, scores, "| In recordings |")
