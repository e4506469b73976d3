"""The report of a calibration: what was found, and each anchor's residuals before and after."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Floats
from ..core.network import Network
from ..core.scan import Kind
from ..deployment.site_fit import Residuals, SiteFit
from ..estimation.robust import robust_std
from .canvas import draw_anchors, legend_below, panels
from .page import Page

_MOST_ANCHORS, _MOST_POINTS = 40, 1500
_BEFORE, _AFTER = "#e08a3c", "#1f5fa8"


def write_calibration_report(path: Path, title: str, introduction: str, fit: SiteFit) -> None:
    """Write the page."""
    calibration, page = fit.calibration, Page(title)
    unit = "dB" if calibration.kind is Kind.RSSI else "m"
    page.paragraph(introduction)
    if fit.warnings:
        page.heading("Warnings")
        page.items(warning[0].upper() + warning[1:] for warning in fit.warnings)
    page.heading("Result")
    names = ("power", "exponent") if calibration.kind is Kind.RSSI else ("scale",)
    values = [(name, f"{getattr(calibration, name):.4g}") for name in ("noise_std", "lag", *names)]
    page.table(list(zip(*values, strict=True)))
    rows = np.unique(fit.after.rows).tolist()
    page.table(_anchor_table(fit, rows, unit))
    page.figure(_map(fit), "The drive, and how the anchors moved")
    page.heading("Residuals")
    page.paragraph(
        "A residual is a reading less what the tag's place predicts. Good ones scatter evenly "
        "about zero. A step in time is a blocked path, a slope over distance a wrong scale or "
        "height, and one wave over the bearing a misplaced anchor. The furthest outliers are "
        "not drawn."
    )
    for row in rows[:_MOST_ANCHORS]:
        name = fit.anchors.ids[row]
        page.heading(name, 3)
        page.figure(_residual_figure(fit, row, unit), f"The residuals of {name}")
    if len(rows) > _MOST_ANCHORS:
        page.paragraph(f"The other {len(rows) - _MOST_ANCHORS} anchors are not drawn.")
    page.save(path)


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


def _map(fit: SiteFit) -> Figure:
    figure, (axes,) = panels(1, 1, height=6.0, width=8.0)
    tags = fit.after.tags[:: 1 + len(fit.after.tags) // (4 * _MOST_POINTS)]
    axes.plot(tags[:, 0], tags[:, 1], ".", color=_AFTER, markersize=2, label="the tag")
    if fit.stds is not None:
        ways = np.stack([fit.given.xy, fit.anchors.xy])
        axes.plot(ways[..., 0], ways[..., 1], color=_BEFORE)
        axes.plot(*fit.given.xy.T, "o", color=_BEFORE, fillstyle="none", label="as given", zorder=7)
    draw_anchors(axes, fit.anchors)
    axes.set_title("The drive" + ", and how the anchors moved" * (fit.stds is not None))
    legend_below(axes)
    return figure


def _columns(residuals: Residuals, anchors: Network, row: int) -> list[Floats]:
    """Some of one anchor's readings: their times, distances, bearings and residuals."""
    own = np.flatnonzero(residuals.rows == row)
    own = own[:: 1 + len(own) // _MOST_POINTS]
    offsets = residuals.tags[own] - anchors.positions[row]
    bearings = np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))
    times = residuals.times[own] - residuals.times.min()
    return [times, np.linalg.norm(offsets, axis=1), bearings, residuals.sizes[own]]


def _residual_figure(fit: SiteFit, row: int, unit: str) -> Figure:
    figure, all_axes = panels(1, 3, height=2.6, width=3.8)
    before, after = _columns(fit.before, fit.given, row), _columns(fit.after, fit.anchors, row)
    low, high = np.percentile(np.concatenate([before[3], after[3]]), (5, 95))
    margin = 0.6 * (high - low) + 1e-6
    titles = ("time from the start (s)", "distance (m)", "bearing from the anchor (°)")
    for index, axes in enumerate(all_axes):
        for columns, colour, label in ((before, _BEFORE, "before"), (after, _AFTER, "after")):
            axes.plot(columns[index], columns[3], ".", color=colour, markersize=2, label=label)
        axes.axhline(0, color="0.2", linewidth=0.8)
        axes.set(xlabel=titles[index], ylim=(min(low, 0) - margin, max(high, 0) + margin))
    all_axes[0].set_ylabel(f"residual ({unit})")
    figure.legend(
        *all_axes[0].get_legend_handles_labels(),
        loc="outside right center",
        frameon=False,
        markerscale=4,
    )
    return figure
