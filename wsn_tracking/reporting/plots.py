"""The plots of one result as a picture, for a report without Plotly."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse

from ..core.arrays import Floats
from ..core.track import Track
from ..evaluation.result import Result
from ..evaluation.scores import ELLIPSE_95
from .canvas import draw_anchors, draw_obstacles, legend_below, literal, panels
from .palette import series_colour

_MOST_TRACKS = 20
_MOST_BOXES = 24
_MARKS_PER_TRACK = 12
_SKETCH_COLOURS = {"bubble": "#bfe3f2", "faces": "0.8", "particles": "#f3c98b"}


def result_figure(result: Result) -> Figure:
    """The map, the error over time, the residuals and, if any, the radii."""
    tracks = (result.outcome.live or result.outcome.smoothed).tracks()
    has_radii = any(not np.isnan(track.radii).all() for track in tracks.values())
    drawings = [_draw_map, _draw_errors, _draw_residuals] + [_draw_radii] * has_radii
    figure, axes = panels((len(drawings) + 1) // 2, 2)
    for draw, one in zip(drawings, axes, strict=False):
        draw(one, result)
    for one in axes[len(drawings) :]:
        one.remove()
    return figure


def _few(tracks: dict[str, Track]) -> list[tuple[str, Track]]:
    return list(tracks.items())[:_MOST_TRACKS]


def _once(label: str, index: int) -> str | None:
    return None if index else label


def _draw_map(axes: Axes, result: Result) -> None:
    """The tracks over the anchors."""
    outcome, layers = result.outcome, set()
    draw_obstacles(axes, outcome.floor_plan, over=False)
    for sketch in outcome.sketches:
        label = _once(sketch.layer, sketch.layer in layers)
        axes.plot(
            *sketch.points.T,
            ".",
            color=_SKETCH_COLOURS.get(sketch.layer, "0.8"),
            markersize=2.5,
            label=label,
            zorder=0,
        )
        layers.add(sketch.layer)
    draw_anchors(axes, outcome.network)
    if outcome.usage and outcome.usage.tracking_anchors:
        woken = outcome.network.xy[outcome.network.rows(sorted(outcome.usage.tracking_anchors))]
        axes.plot(*woken.T, "^", color="C2", markersize=3, label="woken")
    for index, (_, track) in enumerate(_few(dict(result.truth))):
        axes.plot(
            *track.positions[:, :2].T,
            color="black",
            linewidth=1,
            label=_once("truth", index),
            zorder=4,
        )
    for index, (name, track) in enumerate(_few(outcome.live.tracks())):
        colour = series_colour(0, 1, index)
        axes.plot(*_settled(track).T, color=colour, linewidth=1, alpha=0.85, label=literal(name))
        for row in np.unique(
            np.linspace(0, len(track.times) - 1, _MARKS_PER_TRACK + 1).astype(int)[1:]
        ):
            centre = (track.positions[row, 0], track.positions[row, 1])
            variances, directions = np.linalg.eigh(track.covariances[row])
            height, width = 2 * np.sqrt(ELLIPSE_95 * np.abs(variances))
            angle = np.degrees(np.arctan2(directions[1, 1], directions[0, 1]))
            axes.add_artist(
                Ellipse(
                    centre,
                    width,
                    height,
                    angle=angle,
                    fill=False,
                    color=colour,
                    alpha=0.5,
                    linewidth=0.7,
                )
            )
            if track.radii[row] > 0:
                axes.add_patch(Circle(centre, float(track.radii[row]), color=colour, alpha=0.15))
    for index, (_, track) in enumerate(_few(outcome.smoothed.tracks())):
        axes.plot(
            *track.positions[:, :2].T,
            color="crimson",
            linewidth=1,
            linestyle="--",
            label=_once("smoothed", index),
            zorder=3,
        )
    axes.set_title("Track, with 95 % ellipses")
    legend_below(axes)


def _settled(track: Track) -> Floats:
    """The positions without the first guesses, made before there was a fix."""
    spreads = np.trace(track.covariances, axis1=1, axis2=2)
    return track.positions[(spreads <= 25 * np.median(spreads)).argmax() :, :2]


def _draw_errors(axes: Axes, result: Result) -> None:
    """The error against time, beside what the tracker stated and what is possible."""
    tracks = result.outcome.live.tracks()
    origin = min((track.times[0] for track in tracks.values()), default=0.0)
    origin = origin if abs(origin) > 1e4 else 0.0
    for index, (name, errors) in enumerate(list(result.errors.items())[:_MOST_TRACKS]):
        axes.plot(
            errors.times - origin,
            errors.distances,
            series_colour(0, 1, index),
            linewidth=0.7,
            alpha=0.7,
            label=f"error of {literal(name)}",
        )
        axes.plot(
            errors.times - origin,
            errors.stated,
            "black",
            linewidth=0.8,
            label=_once("stated", index),
            zorder=3,
        )
        times, bounds = result.bounds.get(name, (errors.times[:0], errors.times[:0]))
        shown = times >= errors.times.min(initial=np.inf)
        if shown.any():
            axes.plot(
                times[shown] - origin,
                bounds[shown],
                "crimson",
                linewidth=0.9,
                linestyle="--",
                label=_once("posterior Cramér-Rao bound", index),
                zorder=4,
            )
    if not result.errors:
        for name, track in _few(tracks):
            stated = np.sqrt(np.trace(track.covariances, axis1=1, axis2=2))
            axes.plot(
                track.times - origin, stated, linewidth=0.8, label=f"stated for {literal(name)}"
            )
    title = "Error against time" if result.errors else "Stated error against time"
    axes.set(
        title=title,
        xlabel="time since the start (s)" if origin else "time (s)",
        ylabel="m",
        yscale="log",
    )
    legend_below(axes)


def _draw_residuals(axes: Axes, result: Result) -> None:
    """Of the readings in the unit of the first."""
    outcome = result.outcome
    readings = outcome.residuals(outcome.live.tracks())
    unit = readings[0].unit if readings else "m"
    found: dict[str, list[float]] = defaultdict(list)
    for one in (one for one in readings if one.unit == unit):
        for name, size in zip(outcome.network.names(one.rows), one.residuals.tolist(), strict=True):
            found[name].append(size)
    names = sorted(
        sorted(found, key=lambda name: -len(found[name]))[:_MOST_BOXES],
        key=outcome.network.row_of.__getitem__,
    )
    if names:
        axes.boxplot([found[name] for name in names], whis=(5, 95), showfliers=False)
        is_crowded = sum(map(len, names)) > 40
        axes.set_xticks(
            range(1, len(names) + 1),
            [literal(n) for n in names],
            rotation=90 * is_crowded,
            fontsize=8,
        )
    axes.axhline(0, color="0.5", linewidth=0.8)
    axes.set(
        title="Residuals per anchor, 5th to 95th percentile",
        ylabel=f"reading minus estimate ({unit})",
    )


def _draw_radii(axes: Axes, result: Result) -> None:
    for index, (name, track) in enumerate(_few(result.outcome.live.tracks())):
        margin = 2 * np.sqrt(track.radius_variances)
        axes.plot(track.times, track.radii, series_colour(0, 1, index), label=literal(name))
        axes.fill_between(
            track.times,
            track.radii - margin,
            track.radii + margin,
            color=series_colour(0, 1, index),
            alpha=0.2,
        )
    for index, (_, track) in enumerate(_few(dict(result.truth))):
        axes.plot(track.times, track.radii, "black", linewidth=0.7, label=_once("truth", index))
    axes.set(title="Radius, with two standard deviations", xlabel="time (s)", ylabel="m")
    legend_below(axes)
