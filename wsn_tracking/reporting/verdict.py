"""A result in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..calibration.site_fit import listed
from ..core.estimate import Status
from ..core.finding import Finding
from ..evaluation.runs import Result

_LEAST_COVERAGE = 0.85  # below this, a 95 % ellipse is plainly too small
_NOTABLE_SHARE = 0.02


def sentences(result: Result, figures: Mapping[str, float]) -> Iterator[str]:
    """How far off the track is, and whether its ellipse can be trusted."""
    label, tracks = result.outcome.label, list(result.outcome.live.tracks().values())
    if math.isnan(figures["rmse"]):
        stated = np.sqrt(np.concatenate([t.covariances.trace(axis1=1, axis2=2) for t in tracks]))
        cause = "The truth has no time in common with it" if result.truth else "There is no truth"
        yield f"The {label} track states an error of {np.median(stated):.2g} m in the median."
        yield f"{cause}, so the real error is not known."
    else:
        yield f"The {label} track is {figures['rmse']:.3g} m from the truth (RMS)."
        yield f"Its 95 % ellipse holds the truth {100 * figures['coverage']:.0f} % of the time."
    statuses = np.concatenate([t.statuses for t in tracks if t.statuses is not None])
    shares = np.bincount(statuses, minlength=len(Status)) / len(statuses)
    doubts = [
        f"{100 * share:.0f} % are {status.value}"
        for status, share in zip(Status, shares, strict=True)
        if status is not Status.TRACKING and share >= _NOTABLE_SHARE
    ]
    if doubts:
        parts = filter(None, (", ".join(doubts[:-1]), doubts[-1]))
        yield f"Of its estimates, {' and '.join(parts)}."


def about_trackers(
    results: Sequence[Result], figures: Mapping[str, Mapping[str, float]]
) -> Iterator[str]:
    """A warning for each tracker that gave nothing, or is too sure of itself."""
    for outcome in (result.outcome for result in results):
        if not outcome.live:
            yield f"No estimate came of {outcome.label}: too few anchors hear a target at once."
        elif figures[outcome.label].get("coverage", math.nan) < _LEAST_COVERAGE:
            yield f"The ellipse of {outcome.label} is too small here; do not rely on it."


def about_findings(findings: Sequence[Finding]) -> Iterator[str]:
    """A warning that names the anchors to look at, if there is a finding."""
    count = f"{len(findings)} findings" if len(findings) > 1 else "finding"
    if names := list(dict.fromkeys(name for finding in findings for name in finding.anchors)):
        yield f"Check anchor{'s' * (len(names) > 1)} {listed(names)}: see the {count} below."
    elif findings:
        yield f"See the {count} below: {findings[0].symptom}."
