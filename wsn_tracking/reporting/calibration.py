"""The report of a calibration: what was found, and each anchor's residuals before and after."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..calibration.site_fit import Residuals, SiteFit
from ..core.arrays import Floats
from ..core.network import Network
from ..core.scan import Kind
from ..estimation.robust import robust_std
from ..evaluation.result import Result
from . import verdict
from .charts import Chart, Curve
from .page import Page
from .palette import SERIES
from .report import add_errors, add_findings, add_provenance, add_tracks
from .teaching import add_error_maps

_MOST_ANCHORS, _MOST_POINTS = 40, 800


def write_calibration_report(
    path: Path,
    title: str,
    introduction: str,
    fit: SiteFit,
    results: Sequence[Result],
    files: Mapping[str, Path],
) -> None:
    """`results` are the drive as tracked without the calibration, if it could be, and with it."""
    calibration, page = fit.calibration, Page(title, introduction)
    unit = "dB" if calibration.kind is Kind.RSSI else "m"
    findings = results[-1].outcome.findings
    moves = np.linalg.norm(fit.anchors.positions - fit.given.positions, axis=1)
    summary = "" if fit.held_out else _about_residuals(fit, results, unit)
    if moves.any() and len(results) > 1:
        summary += f" Anchor {fit.anchors.ids[moves.argmax()]} moves most, by {moves.max():.2f} m."
    if fit.held_out:
        summary = f"The calibration has error maps. {fit.held_out}{summary}"
    page.verdict(
        [
            summary,
            *(" ".join(verdict.sentences(one, one.figures)) for one in results if one.outcome.live),
        ],
        [*verdict.about_findings(findings), *fit.warnings],
    )
    names = ("power", "exponent") if calibration.kind is Kind.RSSI else ("scale",)
    values = [(name, f"{getattr(calibration, name):.4g}") for name in ("noise_std", "lag", *names)]
    page.table(list(zip(*values, strict=True)))
    if findings:
        page.heading("Findings that remain")
        add_findings(page, findings, results)
    left = {(one.kind, one.anchors) for one in findings}
    if cured := [one for one in results[0].outcome.findings if (one.kind, one.anchors) not in left]:
        page.heading("Cured")
        page.items(f"Without the calibration, {one.symptom}." for one in cured)
    if calibration.maps:
        add_error_maps(page, calibration.maps, results[-1].outcome.floor_plan, unit)
        page.heading("Biases")
    rows = np.unique(fit.after.rows).tolist()
    page.table(_anchor_table(fit, rows, unit))
    earlier = [replace(one, outcome=replace(one.outcome, findings=[])) for one in results[:-1]]
    add_tracks(page, [*earlier, results[-1]], "The drive")
    page.heading("Residuals, before and after")
    page.paragraph(
        "Good residuals scatter evenly about zero. A step in time is a blocked path, a slope over "
        "distance a wrong scale or height, and one wave over the bearing a misplaced anchor. The "
        "furthest outliers lie outside the plots."
    )
    for row in rows[:_MOST_ANCHORS]:
        page.charts(_residual_charts(fit, row, unit))
    if len(rows) > _MOST_ANCHORS:
        page.paragraph(f"The other {len(rows) - _MOST_ANCHORS} anchors are not drawn.")
    add_errors(page, results, {one.outcome.label: [one.figures] for one in results})
    add_provenance(page, results, files)
    page.save(path)


def _about_residuals(fit: SiteFit, results: Sequence[Result], unit: str) -> str:
    """Both are against the truth, or else each is against the track that was made of it."""
    sizes, against = [fit.before.sizes, fit.after.sizes], "the truth"
    if not results[-1].truth:
        logs = [one.outcome.residuals(one.outcome.live.tracks()) for one in results]
        sizes = [np.concatenate([one.residuals for one in log]) for log in logs if log]
        against = "its own track"
    if not sizes:
        return ""
    typical = [f"{robust_std(one):.2g}" for one in sizes]
    change = f"goes from {' to '.join(typical)}" if len(typical) > 1 else f"is {typical[0]}"
    return f"Against {against}, the typical residual {change} {unit}."


def _typical(residuals: Residuals, row: int) -> str:
    sizes = residuals.sizes[residuals.rows == row]
    if not len(sizes):
        return ""
    return f"{np.median(sizes):.3f} ± {robust_std(sizes - np.median(sizes)):.3f}"


def _anchor_table(fit: SiteFit, rows: list[int], unit: str) -> list[list[str]]:
    bias_unit = "s" if fit.calibration.kind is Kind.TOA else unit
    table = [["Anchor", "Readings", f"Bias ({bias_unit})", f"Before ({unit})", f"After ({unit})"]]
    table[0] += [] if fit.stds is None else ["Moved (m)", "std (m)"]
    moves = np.linalg.norm(fit.anchors.positions - fit.given.positions, axis=1)
    for row in rows:
        name, count = fit.anchors.ids[row], (fit.after.rows == row).sum()
        cells = [name, str(count), f"{fit.calibration.biases.get(name, 0.0):.3g}"]
        cells += [_typical(fit.before, row), _typical(fit.after, row)]
        table.append(
            cells + ([] if fit.stds is None else [f"{moves[row]:.3f}", f"{fit.stds[row]:.3f}"])
        )
    return table


def _columns(residuals: Residuals, anchors: Network, row: int) -> list[Floats]:
    """Some of one anchor's readings: their times, distances, bearings and residuals."""
    own = np.flatnonzero(residuals.rows == row)
    own = own[:: 1 + len(own) // _MOST_POINTS]
    offsets = residuals.tags[own] - anchors.positions[row]
    bearings = np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))
    times = residuals.times[own] - residuals.times.min()
    return [times, np.linalg.norm(offsets, axis=1), bearings, residuals.sizes[own]]


def _residual_charts(fit: SiteFit, row: int, unit: str) -> list[Chart]:
    before, after = _columns(fit.before, fit.given, row), _columns(fit.after, fit.anchors, row)
    low, high = np.percentile(np.concatenate([before[3], after[3]]), (5, 95))
    margin = 0.6 * (high - low) + 1e-6
    axes = ("time from the start (s)", "distance (m)", "bearing from the anchor (°)")
    return [
        Chart(
            fit.anchors.ids[row],
            axis,
            f"residual ({unit})",
            [
                Curve("before", before[index], before[3], SERIES[0], "dots"),
                Curve("after", after[index], after[3], SERIES[1], "dots"),
            ],
            y_range=(min(low, 0) - margin, max(high, 0) + margin),
        )
        for index, axis in enumerate(axes)
    ]
