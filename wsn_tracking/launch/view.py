"""An RViz window fitted to a site: the site on the left, and two insets on the right.

RViz gives lines and text their size in metres, so everything that is drawn is sized by `pixel`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml

from ..core.arrays import Floats
from ..core.network import Network
from ..core.resources import bundled

# In pixels: what the window of config/tracking.rviz leaves for the scene, beside its panels.
WIDTH, HEIGHT = 1060, 780
INSET = 330
_GAP = 20
_SITE = np.array([WIDTH - INSET - 2 * _GAP, HEIGHT])
_FILL = 0.84  # of the site's part, which leaves room for the labels
_LEAST_SIZE = 0.5  # metres, for a single anchor
_PIXELS_A_CELL = 40
_LEAST_STEP = 0.02  # metres; RViz spreads its depth buffer over 100 km
_HIGHEST_EYE = 60_000.0  # metres, well within those


def eye_frame(frame_id: str) -> str:
    """The frame that holds RViz's camera high above the site.

    RViz turns lines and points to face its camera, which is only 500 m above its target frame.
    On a site of kilometres they would be seen edge-on.
    """
    return f"{frame_id}_overhead"


def round_length(least: float, steps: tuple[float, ...] = (1, 2, 5)) -> float:
    """The first of the `steps` times a power of ten that is at least this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (*steps, 10) if step * power >= least * (1 - 1e-9))


@dataclass(frozen=True, eq=False)
class View:
    """`centre` [x, y] is in the middle of the window, and a `pixel` is so many metres.

    `floor` is not above any anchor, and `ceiling` is above all.
    """

    centre: Floats
    pixel: float
    floor: float
    ceiling: float

    @classmethod
    def of(cls, network: Network) -> View:
        """The view in which the anchors fill the part beside the insets."""
        low, high = network.corners
        pixel = float(np.max((high - low) / (_FILL * _SITE))) or _LEAST_SIZE / HEIGHT
        centre = (low + high) / 2 + pixel * np.array([INSET / 2 + _GAP, 0.0])
        heights = network.positions[:, 2]
        floor = min(float(heights.min()), 0.0)
        return cls(centre, pixel, floor, float(heights.max()) + 10 * pixel + 10)

    @property
    def step(self) -> float:
        """By how many metres one marker must lie above another to hide it."""
        return max(self.pixel / 2, _LEAST_STEP)

    @property
    def eye_height(self) -> float:
        """That of `eye_frame`, in metres."""
        return self.ceiling + min(3 * WIDTH * self.pixel, _HIGHEST_EYE)

    @property
    def site_centre(self) -> Floats:
        """The middle [x, y] of the part beside the insets."""
        return self.at(-INSET / 2 - _GAP, 0.0)

    @property
    def site_size(self) -> Floats:
        """That part's width and height in metres."""
        return self.pixel * _SITE

    def at(self, right: float, up: float) -> Floats:
        """The position [x, y] that is so many pixels from the middle of the window."""
        return self.centre + self.pixel * np.array([right, up])

    def inset(self, is_upper: bool) -> Floats:
        """The middle [x, y] of an inset."""
        return self.at((WIDTH - INSET) / 2 - _GAP, HEIGHT / 4 * (1 if is_upper else -1) - _GAP / 2)

    @property
    def cell(self) -> float:
        """The side of a cell of the grid, in metres."""
        return round_length(_PIXELS_A_CELL * self.pixel)


def rviz_config(network: Network | None, frame_id: str) -> str:
    """config/tracking.rviz, with its frame, and with its view and grid fitted to `network`."""
    config: Any = yaml.safe_load(bundled("config", "tracking.rviz").read_text(encoding="utf-8"))
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame_id
    if network is not None:
        view = View.of(network)
        x, y = view.centre.tolist()
        manager["Views"]["Current"].update(
            {"X": x, "Y": y, "Scale": 1 / view.pixel, "Target Frame": eye_frame(frame_id)}
        )
        manager["Views"]["Saved"] = [{**manager["Views"]["Current"], "Name": "The whole site"}]
        (grid,) = (one for one in manager["Displays"] if one["Name"] == "Grid")
        # An even count about a multiple of the cell puts the lines at round coordinates.
        x, y = (view.cell * np.round(view.centre / view.cell)).tolist()
        count = 2 * math.ceil(WIDTH * view.pixel / view.cell)
        offset = {"X": x, "Y": y, "Z": view.floor - 2 * view.step}
        grid.update({"Cell Size": view.cell, "Plane Cell Count": count, "Offset": offset})
    return yaml.safe_dump(config, sort_keys=False)
