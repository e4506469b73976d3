"""A result in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..calibration.site_fit import listed
from ..core.estimate import Status
from ..core.finding import Finding
from ..core.track import Track
from ..evaluation.readings import Readings
from ..evaluation.result import KNOWN_YAW_VARIANCE, Result
from ..evaluation.scores import rms

_LEAST_COVERAGE = 0.85  # below this, a 95 % ellipse is plainly too small
_NOTABLE_SHARE = 0.02


def sentences(result: Result, figures: Mapping[str, float]) -> Iterator[str]:
    """How far off the track is, and whether its ellipse can be trusted."""
    label, by_name = result.outcome.label, result.outcome.live.tracks()
    tracks = list(by_name.values())
    if math.isnan(figures["rmse"]):
        stated = np.sqrt(np.concatenate([t.covariances.trace(axis1=1, axis2=2) for t in tracks]))
        cause = "The truth has no time in common with it" if result.truth else "There is no truth"
        yield (
            f"The {label} track states an error of {np.median(stated):.2g} m in the median, at "
            f"most {np.percentile(stated, 95):.2g} m for 95 % of its estimates, and "
            f"{stated.max():.2g} m at worst."
        )
        yield from _about_residuals(result.outcome.residuals(by_name))
        yield f"{cause}, so the real error is not known."
    else:
        yield f"The {label} track is {figures['rmse']:.3g} m from the truth (RMS)."
        yield f"Its 95 % ellipse holds the truth {100 * figures['coverage']:.0f} % of the time."
    yield from _about_headings(result, by_name)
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


def _about_residuals(readings: Sequence[Readings]) -> Iterator[str]:
    for unit in dict.fromkeys(one.unit for one in readings if len(one.times)):
        sizes = np.abs(np.concatenate([one.residuals for one in readings if one.unit == unit]))
        half, most = np.percentile(sizes, (50, 95))
        yield f"Half of the readings fit it to {half:.2g} {unit}, and 95 % to {most:.2g} {unit}."


def _about_headings(result: Result, tracks: Mapping[str, Track]) -> Iterator[str]:
    variances = np.concatenate([np.asarray(one.yaw_variances) for one in tracks.values()])
    if (is_known := variances < KNOWN_YAW_VARIANCE).any():
        stated = math.degrees(math.sqrt(np.median(variances[is_known])))
        text = (
            f"It has a heading {100 * is_known.mean():.0f} % of the time, stated to {stated:.2g}°"
        )
        errors = [sizes for _, sizes, _ in result.heading_errors(tracks).values()]
        real = math.degrees(rms(np.concatenate(errors))) if errors else None
        yield f"{text}." if real is None else f"{text}, and {real:.2g}° from the truth (RMS)."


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
