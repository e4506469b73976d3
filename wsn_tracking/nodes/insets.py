"""The two enlarged panes beside the site: all recent tracks, and one tag's ellipse."""

from __future__ import annotations

import numpy as np
from visualization_msgs.msg import Marker

from ..core.arrays import Floats
from ..core.network import Network
from ..launch.view import INSET, View, round_length
from ..reporting import palette
from .markers import TEXT, Drawing, Pane
from .scenery import TRUTH, Scenery

_WIDTHS = (1, 1.5, 2, 3, 5, 7)
_CLOSE_UP = 8  # stated RMS errors across
_UNSETTLED = 5.0  # times the latest stated error; such first guesses do not widen the view
_SQUARE = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])


class Insets:
    """Each keeps its scale until the scene has outgrown it, or has become much smaller."""

    def __init__(self) -> None:
        self._widths = [0.0, 0.0]

    def draw(self, drawing: Drawing, view: View, scenery: Scenery, network: Network) -> None:
        """Add the close-up, and the tracks unless the site itself shows them well."""
        paths = {key: path for key, path in scenery.paths().items() if key[0] != TRUTH}
        if not paths:
            return
        first = next(iter(paths.values()))[-1]
        close = _CLOSE_UP * first.spread + 3 * np.nan_to_num(first.radius)
        settled = np.array(
            [
                one.position
                for path in paths.values()
                for one in list(path)[::-5]
                if one.spread <= _UNSETTLED * path[-1].spread
            ]
        )
        low, high = settled.min(axis=0), settled.max(axis=0)
        wide = max(1.2 * float((high - low).max()), 2 * close)
        is_in_view = (np.abs(settled - view.site_centre) < view.site_size / 2).all()
        if not is_in_view or wide < INSET * view.pixel / 2:
            pane = self._pane(drawing, view, True, "recent tracks", (low + high) / 2, wide)
            _fill(pane, scenery, network, reach=0.0)
        pane = self._pane(drawing, view, False, "close-up", first.position, close)
        _fill(pane, scenery, network, reach=INSET * pane.site_pixel)

    def _pane(
        self, drawing: Drawing, view: View, is_upper: bool, title: str, focus: Floats, least: float
    ) -> Pane:
        if not least <= self._widths[is_upper] <= 2.5 * least:
            self._widths[is_upper] = round_length(max(least, 1e-3), _WIDTHS)
        centre, side, width = view.inset(is_upper), INSET * view.pixel, self._widths[is_upper]
        size = (side, side, view.step)
        drawing.add("frames", Marker.CUBE, "#ffffff", 1.0, size, (*centre, view.ceiling))
        frame = Pane(drawing, view, centre, centre, lift=view.ceiling).above(2)
        for edge in range(4):
            frame.line("frames", centre + side / 2 * _SQUARE[edge : edge + 2], palette.ANCHOR, 1.5)
        frame.label(
            "frames", f"{title}, {width:g} m wide", centre, palette.ANCHOR, INSET / 2 + TEXT
        )
        return Pane(drawing, view, centre, focus, side / width, INSET / 2, frame.lift)


def _fill(pane: Pane, scenery: Scenery, network: Network, reach: float) -> None:
    is_few = len(network) < 200
    pane.dots(
        "anchors", network.xy, palette.ANCHOR if is_few else palette.FAINT, 7 if is_few else 4
    )
    scenery.draw(pane, network, reach)
