"""Floor plans in the format of Nav2's map server: a YAML file and an image."""

from __future__ import annotations

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.errors import InputError, blaming
from ..core.settings import TINY, Settings, parameter, require_length
from ..models.floor_plan import MOST_CELLS, OCCUPIED, FloorPlan
from .documents import read_document
from .files import read_bytes

_LARGEST_IMAGE = 1 << 28
_NEEDED = ("image", "resolution", "origin")
_NUMBERED_MODES = {"I": 1 << 8, "I;16": 1 << 8, "I;16B": 1 << 8, "I;16L": 1 << 8}  # to 8 bits


@dataclass(frozen=True)
class _Keys(Settings):
    image: str = parameter("", "The picture, relative to this file.")
    resolution: float = parameter(0.05, "The side of a pixel.", "m", low=TINY)
    origin: tuple[float, ...] = parameter((0.0, 0.0, 0.0), "[x, y, yaw] of the lower left corner.")
    negate: str = parameter("0", "Whether white is occupied.", choices=("0", "1", "false", "true"))
    occupied_thresh: float = parameter(OCCUPIED, "The darkness of an obstacle.", low=0, high=1)
    mode: str = parameter("trinary", "How grey is read.", choices=("trinary", "scale", "raw"))


def read_map(path: str | Path) -> FloorPlan:
    """The obstacles of a `map.yaml`. What it leaves unknown counts as free."""
    path = Path(path)
    document = read_document(path, 1)
    with blaming(path):
        if missing := [key for key in _NEEDED if not document.get(key)]:
            raise InputError(f"it has no {missing[0]!r}; give the map.yaml of Nav2's map saver")
        for key in document.keys() & {"negate", "mode"}:
            document[key] = str(document[key]).lower()
        keys = _Keys.pick(document)
        require_length("origin", keys.origin, 3)
        grey, is_opaque = _pixels(path.parent / keys.image)
    if keys.mode == "raw":
        occupancy = np.where(grey <= 100, grey / 100, 0)
    else:
        occupancy = grey / 255 if keys.negate in ("1", "true") else 1 - grey / 255
    x, y, yaw = keys.origin
    occupied = (occupancy >= keys.occupied_thresh) & is_opaque
    return FloorPlan(np.ascontiguousarray(occupied[::-1]), keys.resolution, (x, y, yaw))


def _pixels(path: Path) -> tuple[Floats, Mask | bool]:
    """The grey values from 0 to 255, top row first, and where they are not transparent."""
    from PIL import Image

    data = read_bytes(path, _LARGEST_IMAGE)
    too_large = InputError(
        f"{path.name} has more than the limit of {MOST_CELLS:,} pixels; crop it, or save it at a "
        "coarser resolution"
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(
                io.BytesIO(data), formats=("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
            )
            if image.width * image.height > MOST_CELLS:
                raise too_large
            if image.mode in _NUMBERED_MODES:
                return np.asarray(image, np.float32) // _NUMBERED_MODES[image.mode], True
            colours = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        if error is too_large:
            raise
        raise InputError(f"{path.name} is no whole PGM or PNG image; save the map again") from None
    return colours[..., :3].mean(axis=2, dtype=np.float32), colours[..., 3] == 255
