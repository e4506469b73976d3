"""The report of a tracked file, of simulated runs, or of a live graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.finding import Finding
from ..core.times import spoken
from ..evaluation.result import Result
from ..evaluation.runs import summarise
from ..evaluation.scores import Errors
from ..evaluation.summary import figure_rows
from . import verdict
from .charts import Chart, Curve
from .page import Page
from .palette import series_colour
from .plots import result_figure
from .scene import scene_of, time_origin

Runs = Mapping[str, Sequence[Mapping[str, float]]]

_QUANTILES = np.linspace(0, 100, 501)
_HEADLINE = ("rmse", "pcrb", "smoothed_rmse", "coverage")
_ABOUT_THE_BOUND = (
    "The posterior Cramér-Rao bound is the least RMS error over many runs, for a tracker that is "
    "not told the start. The error of one run may lie below it."
)


def write_report(
    path: Path,
    title: str,
    introduction: str,
    results: Sequence[Result],
    runs: Runs | None = None,
    files: Mapping[str, Path] | None = None,
) -> None:
    """`results` are drawn. `runs` holds, by label, the figures of every run, if there were more."""
    runs = runs or {result.outcome.label: [result.figures] for result in results}
    figures = {label: summarise(found) for label, found in runs.items()}
    findings = list(dict.fromkeys(one for result in results for one in result.outcome.findings))
    page = Page(title, introduction)
    page.verdict(
        [
            *(
                " ".join(verdict.sentences(one, figures[one.outcome.label]))
                for one in results
                if one.outcome.live
            ),
            *["No fault of the site was reported."] * (not findings),
        ],
        [*verdict.about_findings(findings), *verdict.about_trackers(results, figures)],
    )
    if len(rows := figure_rows(figures, _HEADLINE)) > 1:
        page.table(rows)
    if findings:
        page.heading("Findings")
        add_findings(page, findings, results)
    is_several = any(len(found) > 1 for found in runs.values())
    add_tracks(page, results, "The first run" if is_several else "The track")
    add_errors(page, results, runs)
    add_provenance(page, results, files or {})
    page.save(path)


def add_findings(page: Page, findings: Sequence[Finding], results: Sequence[Result]) -> None:
    """With their times as the time axis has them."""
    origin = time_origin(results)
    page.items(
        str(replace(one, since=one.since - origin, until=one.until and one.until - origin))
        for one in findings
    )
    if origin:
        page.paragraph(f"Times count from the start, which is {spoken(origin)}.")


def add_tracks(page: Page, results: Sequence[Result], heading: str) -> None:
    """Add the map and the time axis."""
    if page.is_interactive and (scene := scene_of(results)):
        page.heading(heading)
        page.explorer(scene)
    for result in () if page.is_interactive else results:
        page.heading(f"{heading}: {result.outcome.label}")
        page.figure(result_figure(result), f"Track and errors of {result.outcome.label}")
    if any(result.bounds for result in results):
        page.paragraph(_ABOUT_THE_BOUND)


def add_errors(page: Page, results: Sequence[Result], runs: Runs) -> None:
    """Add the error's distribution and all figures, if there is a truth."""
    colours = [series_colour(index, len(results), 0) for index in range(len(results))]
    curves = [
        Curve(result.outcome.label, np.percentile(distances, _QUANTILES), _QUANTILES, colour)
        for result, colour in zip(results, colours, strict=True)
        if len(distances := Errors.joined(list(result.errors.values())).distances)
    ]
    charts = []
    if curves:
        widest = 1.6 * max(float(np.interp(98, one.y, one.x)) for one in curves) + 1e-9
        title = "Distribution of the error"
        charts.append(Chart(title, "error (m)", "steps within it (%)", curves, (0, widest)))
    if any(len(found) > 1 for found in runs.values()):
        curves = [
            Curve(
                label,
                np.arange(1.0, len(found) + 1),
                np.sort([one["rmse"] for one in found]),
                colour,
            )
            for (label, found), colour in zip(runs.items(), colours, strict=True)
        ]
        charts.append(Chart("Every run", "runs, best first", "RMSE (m)", curves, is_log=True))
    rows = figure_rows({label: summarise(found) for label, found in runs.items()})
    if charts or len(rows) > 1:
        page.heading("All figures")
    if charts:
        page.charts(charts)
    if len(rows) > 1:
        page.table(rows)


def add_provenance(page: Page, results: Sequence[Result], files: Mapping[str, Path]) -> None:
    """Add what was read, and the settings."""
    page.heading("What made this")
    page.files(files)
    for outcome in (result.outcome for result in results):
        if outcome.counts:
            page.table([[outcome.label, "Count"], *outcome.counts.items()])
        if outcome.settings:
            rows = [["Parameter", "Value"], *outcome.settings.items()]
            page.table(rows, f"Settings of {outcome.label}")
        if outcome.usage:
            rows = [["Parameter", "Value"], *outcome.usage.settings.plain().items()]
            page.table(rows, f"Settings of the selector of {outcome.label}")
