"""The picture and the report of a planned layout."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ..calibration.site_fit import listed
from ..core.network import Network
from ..planning.layouts import Planner
from .canvas import draw_anchors, draw_obstacles, panels
from .page import Page
from .palette import FAULT


def write_plan_report(
    path: Path, planner: Planner, network: Network, given: int, files: Mapping[str, Path]
) -> None:
    """The first anchors are `given`, and the rest are new."""
    page = Page(
        f"A plan with {len(network)} anchors",
        "The best possible error is the Cramér-Rao bound of one fix, with Gaussian noise.",
    )
    warnings = planner.warnings(network)
    mean = planner.mean_error(network.positions)
    page.verdict(
        [
            f"The best possible error is {mean:.3g} m, as a mean over the area. A position with no "
            f"fix counts as {planner.ceiling:.3g} m.",
            *[f"The new anchors are {listed(network.ids[given:])}."] * (0 < given < len(network)),
        ],
        warnings,
    )
    page.figure(
        plan_figure(planner, network, given), "Maps of the best possible error and the coverage"
    )
    page.heading("Anchors")
    positions = zip(network.ids, network.positions.round(3).tolist(), strict=True)
    page.table(
        [
            ["Anchor", "x (m)", "y (m)", "z (m)", "Status"],
            *(
                [name, *position, "given" if row < given else "new"]
                for row, (name, position) in enumerate(positions)
            ),
        ]
    )
    page.table([["Parameter", "Value"], *planner.settings.plain().items()], "Settings")
    page.files(files)
    page.save(path)


def plan_figure(planner: Planner, network: Network, given: int) -> Figure:
    """Maps of the best possible error and of the coverage. Those not `given` are ringed."""
    centres, inside = planner.floor.raster(8000)
    errors, counts = np.full((2, *inside.shape), np.nan)
    if planner.plan:
        inside &= ~planner.plan.is_occupied(centres)
    errors[inside], counts[inside] = planner.errors(centres[inside], network.positions)
    figure, (left, right) = panels(1, 2, height=4.8)
    x, y = centres[0, :, 0], centres[:, 0, 1]
    finite = errors[np.isfinite(errors)]
    top = min(float(np.percentile(finite, 99)), planner.ceiling) if len(finite) else planner.ceiling
    left.pcolormesh(x, y, np.where(inside, 1.0, np.nan), cmap="Greys", vmin=0, vmax=4)
    shown = left.pcolormesh(
        x,
        y,
        np.ma.masked_invalid(errors),
        cmap="viridis_r",
        vmax=top,
        vmin=finite.min(initial=0.99 * top),
    )
    figure.colorbar(shown, label="m", extend="max")
    most = int(np.nanmax(counts))
    shown = right.pcolormesh(
        x, y, counts, cmap=colormaps["Blues"].resampled(most + 1), vmin=-0.5, vmax=most + 0.5
    )
    figure.colorbar(shown, label="anchors", ticks=range(0, most + 1, 1 + most // 10))
    for axes, title in (
        (left, "Best possible error of one fix (grey: no fix)"),
        (right, "Anchors in range"),
    ):
        axes.fill(*planner.floor.corners.T, fill=False, linewidth=1)
        draw_obstacles(axes, planner.plan, over=True)
        draw_anchors(axes, network)
        if 0 < given < len(network):
            ring = {"markersize": 17, "fillstyle": "none", "markeredgewidth": 2, "zorder": 5}
            new = axes.plot(*network.xy[given:].T, "o", color=FAULT, **ring)
            axes.legend(new, ["new anchor"], markerscale=0.6, loc="upper right")
        axes.use_sticky_edges = False
        axes.margins(0.08)
        axes.set_title(title)
        axes.grid(False)
    return figure
