"""RViz markers, with their sizes in the pixels of the fitted view."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..core.arrays import Floats
from ..launch.view import View

_MOST_POINTS = 2000
_FURTHEST = 1e5  # pixels; a float32 in RViz cannot place what lies much further out
TEXT = 17  # pixels


class Drawing:
    """One MarkerArray, which replaces the one before."""

    def __init__(self, header: Any) -> None:
        self._header = header
        self._ids: Counter[str] = Counter()
        self.message = MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL)])

    def add(
        self,
        layer: str,
        shape: int,
        colour: str,
        alpha: float,
        size: Iterable[float],
        at: Iterable[float],
    ) -> Any:
        """A new marker in the namespace `layer`. `colour` is like `#0072b2`."""
        self._ids[layer] += 1
        marker = Marker(header=self._header, ns=layer, id=self._ids[layer], type=shape)
        red, green, blue = (part / 255 for part in bytes.fromhex(colour[1:]))
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=alpha)
        marker.scale.x, marker.scale.y, marker.scale.z = map(float, size)
        marker.pose.position.x, marker.pose.position.y, marker.pose.position.z = map(float, at)
        self.message.markers.append(marker)
        return marker


@dataclass(frozen=True, eq=False)
class Pane:
    """A part of a drawing that shows `focus` [x, y] of the site at `centre`, `zoom` times enlarged.

    What lies over `half` pixels from the centre is cut off. `lift` is its height in metres.
    """

    drawing: Drawing
    view: View
    centre: Floats
    focus: Floats
    zoom: float = 1.0
    half: float = _FURTHEST
    lift: float = 0.0

    @property
    def site_pixel(self) -> float:
        """The metres of the site that one pixel stands for."""
        return self.view.pixel / self.zoom

    def above(self, steps: float, height: float | None = None) -> Pane:
        """The same pane, so many steps higher. The site itself also shows a thing's own height."""
        base = height if height is not None and self.half == _FURTHEST else self.lift
        return replace(self, lift=base + steps * self.view.step)

    def _pixels(self, points: Floats) -> Floats:
        return (points[..., :2] - self.focus) / self.site_pixel

    def _add(
        self, layer: str, shape: int, colour: str, alpha: float, size: Floats, at: Floats
    ) -> Any:
        position = (*(self.centre + self.view.pixel * at), self.lift)
        return self.drawing.add(layer, shape, colour, alpha, self.view.pixel * size, position)

    def _list(
        self, layer: str, shape: int, colour: str, alpha: float, width: float, pixels: Floats
    ) -> None:
        if len(pixels):
            marker = self._add(layer, shape, colour, alpha, np.full(3, width), np.zeros(2))
            marker.points = [Point(x=x, y=y) for x, y in (self.view.pixel * pixels).tolist()]

    def holds(self, position: Floats) -> bool:
        """Whether a position of the site is in the pane."""
        return bool(np.abs(self._pixels(position)).max() <= self.half)

    def dots(
        self, layer: str, points: Floats, colour: str, width: float, alpha: float = 1.0
    ) -> None:
        """Squares at points (n, 2)."""
        pixels = self._pixels(points)
        pixels = pixels[np.abs(pixels).max(axis=1) <= self.half]
        self._list(
            layer,
            Marker.POINTS,
            colour,
            alpha,
            width,
            pixels[:: 1 + len(pixels) // (5 * _MOST_POINTS)],
        )

    def line(
        self, layer: str, points: Floats, colour: str, width: float, alpha: float = 1.0
    ) -> None:
        """A line through points (n, 2)."""
        for pixels in _inside(self._pixels(points[:: 1 + len(points) // _MOST_POINTS]), self.half):
            self._list(layer, Marker.LINE_STRIP, colour, alpha, width, pixels)

    def boxes(self, layer: str, corners: Floats, colour: str) -> None:
        """Filled rectangles, by their corners (n, 4, 2) anticlockwise."""
        pixels = self._pixels(corners)
        pixels = pixels[np.abs(pixels).max(axis=(1, 2)) <= self.half][:, [0, 1, 2, 0, 2, 3]]
        unscaled = 1 / self.view.pixel  # the scale of this shape stretches its points
        self._list(layer, Marker.TRIANGLE_LIST, colour, 1.0, unscaled, pixels.reshape(-1, 2))

    def disc(
        self, layer: str, position: Floats, diameter: float, colour: str, alpha: float = 1.0
    ) -> None:
        """A disc of a diameter in pixels."""
        if np.abs(at := self._pixels(position)).max() + diameter / 2 <= self.half:
            self._add(
                layer, Marker.CYLINDER, colour, alpha, np.array([diameter, diameter, 0.01]), at
            )

    def label(self, layer: str, text: str, position: Floats, colour: str, up: float = TEXT) -> None:
        """Text, centred so many pixels above a position."""
        if text.strip() and self.holds(position):
            # Without a scale.x, RViz 2 makes a space over a metre wide.
            size = np.array([TEXT / 2, 0, TEXT])
            at = self._pixels(position) + np.array([0.0, up])
            self._add(layer, Marker.TEXT_VIEW_FACING, colour, 1.0, size, at).text = _ascii(text)


def _ascii(text: str) -> str:
    """RViz draws text byte by byte, so accents are dropped and other signs are spelled in hex."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return plain[:60].encode("unicode_escape").decode()


def _inside(points: Floats, half: float) -> list[Floats]:
    """The parts of a line (n, 2) in the square of that half side, after Liang and Barsky."""
    starts, steps = points[:-1], np.diff(points, axis=0)
    with np.errstate(all="ignore"):
        crossings = (np.array([-half, half])[:, None, None] - starts) / steps
    enter = np.maximum(crossings.min(axis=0).max(axis=1), 0.0)
    leave = np.minimum(crossings.max(axis=0).min(axis=1), 1.0)
    rows = np.flatnonzero(enter < leave)
    breaks = np.flatnonzero((np.diff(rows) > 1) | (leave[rows[:-1]] < 1)) + 1
    return [
        np.vstack(
            [
                starts[run[0]] + enter[run[0]] * steps[run[0]],
                starts[run] + leave[run, None] * steps[run],
            ]
        )
        for run in np.split(rows, breaks)
        if len(run)
    ]
