"""The report of a tracked file, of simulated runs, or of a live graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from .canvas import legend_below, literal, panels
from .page import Page
from .plots import result_figure
from .runs import Result, summarise
from .summary import figure_rows


def write_report(
    path: Path,
    title: str,
    introduction: str,
    results: Sequence[Result],
    runs: Mapping[str, Sequence[Mapping[str, float]]] | None = None,
) -> None:
    """`results` are drawn. `runs` holds, by label, the figures of every run, if there were more."""
    runs = runs or {result.outcome.label: [result.figures] for result in results}
    page = Page(title)
    page.paragraph(introduction)
    rows = figure_rows({label: summarise(figures) for label, figures in runs.items()})
    if len(rows) > 1:
        page.table(rows)
    is_several = any(len(figures) > 1 for figures in runs.values())
    if is_several:
        figure, (axes,) = panels(1, 1, height=3.6, width=8)
        for label, figures in runs.items():
            errors = sorted(run["rmse"] for run in figures)
            axes.plot(range(1, len(errors) + 1), errors, ".-", label=literal(label))
        axes.set(title="Every run's RMSE", xlabel="runs, best first", ylabel="m", yscale="log")
        legend_below(axes)
        page.figure(figure, "The RMSE of every run")
    for result in results:
        outcome = result.outcome
        page.heading(outcome.label + (", first run" if is_several else ""))
        if outcome.findings:
            page.heading("Findings", 3)
            page.items(str(finding) for finding in outcome.findings)
        page.figure(result_figure(result), f"Track and errors of {outcome.label}")
        if outcome.counts:
            page.table([["Count", ""], *outcome.counts.items()])
        if outcome.settings:
            page.table([["Parameter", "Value"], *outcome.settings.items()], "Settings")
        if outcome.usage:
            page.table(
                [["Parameter", "Value"], *outcome.usage.settings.plain().items()],
                "Selector settings",
            )
    page.save(path)
