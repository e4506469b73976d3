"""The part of a calibration's report that shows its error maps."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from ..core.arrays import Floats
from ..core.error_maps import ErrorMaps
from ..models.error_field import ErrorField
from ..models.floor_plan import FloorPlan
from . import palette
from .canvas import draw_anchors, draw_obstacles, label_points, literal, panels
from .page import Page

_PIXELS, _MARGIN = 20_000, 0.04  # of a map; and round it, in its longer side
_MOST_ANCHORS, _MOST_GOALS = 40, 6
_NEAR = 2.0  # widths of the maps, within which a place counts as taught
_GOALS_APART = 0.5  # reaches
_SHOWN = 0.05  # of a place that must be known for its map to be drawn


def add_error_maps(page: Page, maps: ErrorMaps, plan: FloorPlan | None, unit: str) -> None:
    """Where the site is taught, where to walk next, and each anchor's map."""
    field, places = ErrorField(maps), _raster(maps)
    gaps = cKDTree(maps.tallies.places + maps.origin).query(places)[0]
    low, high = maps.anchors.corners
    is_floor = ((places >= low) & (places <= high)).all(axis=-1) | (gaps < maps.smoothing.width)
    if plan:
        is_floor &= ~plan.is_occupied(places)
    near = _NEAR * maps.smoothing.width
    goals = _goals(places[is_floor], gaps[is_floor], near, _GOALS_APART * maps.reach)
    page.heading("Where the site is taught")
    share = np.mean(gaps[is_floor] < near) if is_floor.any() else 1.0
    page.paragraph(
        f"{100 * share:.0f} % of the floor between the anchors is within {near:.2g} m of a taught "
        "route. Farther off, a track is about as good as an untaught one."
    )
    if len(goals):
        listed = ", ".join(f"{i} ({x:.1f}, {y:.1f})" for i, (x, y) in enumerate(goals.tolist(), 1))
        page.paragraph(f"If tags go there, walk next to the stars: {listed}.")
    figure = _coverage(maps, places, np.where(is_floor, gaps, np.nan), goals, plan)
    page.figure(figure, "The distance to the nearest taught place")
    page.heading("Each anchor's error map")
    page.paragraph(
        "Left is the error that the tracker expects, and right how far a reading strays from that. "
        "Where a map is white, the anchor was not heard or no tag has been."
    )
    rows = [row for row in range(len(maps.anchors)) if len(field.places_of(row))]
    for row in rows[:_MOST_ANCHORS]:
        figure = _anchor_maps(field, row, places, plan, unit)
        page.figure(figure, f"The error map of anchor {maps.anchors.ids[row]}")
    if len(rows) > _MOST_ANCHORS:
        page.paragraph(f"The other {len(rows) - _MOST_ANCHORS} anchors are not drawn.")


def _raster(maps: ErrorMaps) -> Floats:
    """The centres (rows, columns, 2) of pixels over the anchors and the routes."""
    points = np.vstack([maps.anchors.xy, maps.tallies.places + maps.origin])
    margin = _MARGIN * np.ptp(points, axis=0).max() + maps.smoothing.width
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    side = math.sqrt(np.prod(high - low) / _PIXELS)
    return np.stack(np.meshgrid(*map(np.arange, low, high, (side, side))), axis=-1)


def _goals(places: Floats, gaps: Floats, near: float, apart: float) -> Floats:
    """The middles of the largest untaught patches."""
    found: list[Floats] = []
    while len(found) < _MOST_GOALS and len(gaps) and gaps.max() > 2 * near:
        found.append(places[gaps.argmax()])
        ways = np.linalg.norm(places - found[-1], axis=1)
        gaps = np.minimum(gaps, ways) * (ways > apart)
    return np.reshape(found, (-1, 2))


def _height(places: Floats, width: float) -> float:
    return min(max(width * places.shape[0] / places.shape[1], 1.5), width) + 0.8


def _coverage(
    maps: ErrorMaps, places: Floats, gaps: Floats, goals: Floats, plan: FloorPlan | None
) -> Figure:
    figure, (axes,) = panels(1, 1, _height(places, 7), 9)
    top = 4 * _NEAR * maps.smoothing.width
    shown = axes.pcolormesh(*places.transpose(2, 0, 1), gaps, cmap="YlGn_r", vmin=0, vmax=top)
    figure.colorbar(shown, label="to the nearest taught place (m)", extend="max")
    if len(goals):
        axes.plot(*goals.T, "*", color=palette.FAULT, markersize=12)
        label_points(axes, [str(one + 1) for one in range(len(goals))], *goals.T)
    draw_obstacles(axes, plan, over=True)
    draw_anchors(axes, maps.anchors)
    axes.grid(False)
    return figure


def _anchor_maps(
    field: ErrorField, row: int, places: Floats, plan: FloorPlan | None, unit: str
) -> Figure:
    x, y = places.transpose(2, 0, 1)
    expected = field.expected(np.array([row]), x.flatten(), y.flatten())
    means, variances, known, _ = (one.reshape(x.shape) for one in expected)
    is_hidden, anchors = known < min(_SHOWN, known.max()), field.maps.anchors
    top = float(np.percentile(np.abs(field.maps.tallies.means), 97))
    usual = math.sqrt(np.median(field.priors[:, 1]))
    figure, both = panels(1, 2, _height(places, 4), 5.4)
    layers = (
        (means, "mean", "RdYlBu_r", -top, top),
        (variances**0.5, "spread", "viridis", 0, usual),
    )
    for axes, (values, name, colours, low, high) in zip(both, layers, strict=True):
        shown = axes.pcolormesh(
            x, y, np.ma.array(values, mask=is_hidden), cmap=colours, vmin=low, vmax=high
        )
        figure.colorbar(shown, label=unit, extend="both" if low else "max")
        draw_obstacles(axes, plan, over=True)
        axes.plot(
            *anchors.xy[row], "^", color=palette.ANCHOR, markeredgecolor="white", markersize=11
        )
        axes.set(title=f"{literal(anchors.ids[row])}: {name}", aspect="equal")
        axes.grid(False)
    return figure
