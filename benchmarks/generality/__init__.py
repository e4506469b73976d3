"""The default tracker on what it has not seen: random sites, changed recordings, and faults."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np

from wsn_tracking.evaluation.scores import Errors
from wsn_tracking.evaluation.workers import in_parallel

from .. import recordings
from ..figures import CHANCY, USUAL, Findings, Published
from . import information, integrity
from .baseline import tuned_rmse
from .sites import random_site
from .variations import EQUIVALENT, HARDER, recorded_run

# Constants are chosen on seeds below 10,000. These are for reporting only.
REPORTED_SEEDS = range(10_000, 10_400)
_SETTLING = 30.0


@dataclass(frozen=True)
class SiteScore:
    """The error against the tuned baseline's, and how many of the steps the ellipse held."""

    traits: tuple[str, ...]
    ratio: float
    steps: int
    coverage: float
    is_lost: bool


def is_lost(errors: Errors, baseline: float, size: float) -> bool:
    """Whether most of the last tenth is off by 5 % of the site and by 5 times the baseline."""
    ending = errors.distances[-len(errors.times) // 10 :]
    return bool(np.median(ending) > max(0.05 * size, 5 * baseline))


def score_site(seed: int) -> SiteScore:
    """Track one random site."""
    site = random_site(seed)
    errors, baseline = site.run.tracked(), tuned_rmse(site.run)
    ratio, coverage = errors.figures["rmse"] / baseline, errors.figures["coverage"]
    lost = is_lost(errors, baseline, site.size)
    return SiteScore(site.traits, ratio, len(errors.times), coverage, lost)


def _pooled_coverage(scores: list[SiteScore]) -> float:
    return 100 * np.average([s.coverage for s in scores], weights=[s.steps for s in scores])


def _random_sites() -> Findings:
    scores = list(in_parallel(score_site, list(REPORTED_SEEDS)))
    for trait in sorted({trait for score in scores for trait in score.traits}):
        some = [score for score in scores if trait in score.traits]
        yield (
            f"{trait}: {len(some)} sites, {geometric_mean(s.ratio for s in some):.2f} x the "
            f"baseline, {_pooled_coverage(some):.0f} % inside the ellipse"
        )
    ratios = [score.ratio for score in scores]
    usual = [geometric_mean(ratios), _pooled_coverage(scores), sum(one.is_lost for one in scores)]
    yield Published(
        "{} times the baseline's as a geometric mean, with {} % inside the ellipse. It loses {} of",
        usual,
    )
    worst = [np.percentile(ratios, 95), max(ratios)]
    yield Published("The 95th percentile is {} times, and the worst {}", worst, CHANCY)


def _varied(name: str) -> dict[str, float]:
    """Each variation's error: against the unchanged recording's, or the baseline's if harder."""
    run = recorded_run(name, _SETTLING)
    if not len(run.scored):  # too short for that
        run = recorded_run(name, 5.0)
    unchanged = run.tracked().figures["rmse"]
    ratios = {
        title: change(run).tracked().figures["rmse"] / factor / unchanged
        for title, (change, factor) in EQUIVALENT.items()
    }
    for title, change in HARDER.items():
        changed = change(run)
        ratios[title] = changed.tracked().figures["rmse"] / tuned_rmse(changed)
    return ratios


def _varied_recordings() -> Findings:
    names = [*recordings.RANGES, *recordings.DIFFERENCES]
    found = list(in_parallel(_varied, names))
    for title in EQUIVALENT:
        change = max(abs(ratios[title] - 1) for ratios in found)
        yield Published(f"| {title}… | {{}} % |", [100 * change], 2 * CHANCY)
    for title in HARDER:
        yield Published(
            f"| {title}… | {{}} |", [geometric_mean(one[title] for one in found)], 2 * USUAL
        )


def measure() -> Findings:
    yield from _random_sites()
    if recordings.have_recordings():
        yield from _varied_recordings()
    else:
        yield recordings.ABSENT
    yield from information.measure()
    yield from integrity.measure()
