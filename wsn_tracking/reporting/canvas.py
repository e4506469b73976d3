"""What all plots share. They are drawn without pyplot, so no display is needed."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ..core.arrays import Floats
from ..core.network import Network
from ..io.files import staged
from ..models.floor_plan import MOST_BOXES, FloorPlan
from . import palette
from .palette import OBSTACLE

_log = logging.getLogger(__name__)
_MOST_NAMED_ANCHORS = 30


def panels(
    rows: int, columns: int, height: float = 4.0, width: float = 5.8
) -> tuple[Figure, list[Any]]:
    """A figure and its axes, row by row."""
    figure = Figure(figsize=(width * columns, height * rows), dpi=100, layout="constrained")
    axes = list(np.ravel(figure.subplots(rows, columns)))
    for one in axes:
        one.set_prop_cycle(color=palette.SERIES)
        one.grid(alpha=0.25)
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: str) -> str:
    """A user's text, such that Matplotlib neither typesets nor hides it."""
    shown = "".join(c if c.isprintable() else "?" for c in text[:40]).replace("$", r"\$")
    return " " + shown if shown.startswith("_") else shown


def label_points(axes: Axes, names: Sequence[str], x: Floats, y: Floats) -> None:
    """Write the names beside the first points."""
    for name, *position in zip(names, x, y, strict=False):
        label = axes.annotate(
            literal(name), tuple(position), (5, 4), textcoords="offset points", fontsize=8, zorder=6
        )
        label.set_path_effects([withStroke(linewidth=2, foreground="white")])


def draw_obstacles(axes: Axes, plan: FloorPlan | None, over: bool) -> None:
    """Those of a floor plan, `over` what is shaded or under all. They do not widen the view."""
    if plan:
        boxes = PolyCollection(
            list(plan.boxes(MOST_BOXES)), color=OBSTACLE, zorder=1.5 * over - 0.1
        )
        axes.add_collection(boxes, autolim=False)


def draw_anchors(axes: Axes, network: Network) -> None:
    """Draw the anchors on a map, with their ids if they are few."""
    if len(network) > _MOST_NAMED_ANCHORS:
        size = 20 if len(network) < 200 else 3
        axes.scatter(
            network.xy[:50_000, 0],
            network.xy[:50_000, 1],
            s=size,
            c=palette.FAINT,
            marker="^",
            label="anchors",
        )
    else:
        axes.plot(
            *network.xy.T,
            "^",
            color=palette.ANCHOR,
            markeredgecolor="white",
            markersize=9,
            label="anchors",
            zorder=5,
        )
        label_points(axes, network.ids, *network.xy.T)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")


def legend_below(axes: Axes) -> None:
    """A legend that covers no data."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.16), ncol=5, frameon=False, fontsize=8
        )


def _drawn(figure: Figure, kind: str) -> tuple[bytes, bool]:
    """The figure as a file's bytes, and whether Matplotlib's font had all its characters."""
    picture = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(picture, format=kind)
    return picture.getvalue(), not any("missing from" in str(one.message) for one in caught)


def _with_live_text(figure: Figure) -> bytes:
    """An SVG whose viewer draws the text, in any script."""
    for axes in figure.axes:
        for artist in (*axes.lines, *axes.collections):
            artist.set_rasterized(True)
        for label in axes.texts:
            label.set_path_effects([])  # an outline would turn the text into shapes
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        return _drawn(figure, "svg")[0]


def picture_of(figure: Figure) -> tuple[bytes, str]:
    """The figure as a file's bytes, and their subtype of `image/`."""
    picture, is_whole = _drawn(figure, "png")
    return (picture, "png") if is_whole else (_with_live_text(figure), "svg+xml")


def save_picture(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the name ends in."""
    kind = path.suffix.lower().lstrip(".")
    picture, is_whole = _drawn(figure, kind)
    if not is_whole and kind == "svg":
        picture = _with_live_text(figure)
    elif not is_whole:
        _log.warning("%s: the font lacks some characters of the ids; an .svg shows them", path)
    with staged(path) as partial:
        partial.write_bytes(picture)
