"""Error maps as they stand in a calibration file; docs/files.md has the format."""

from __future__ import annotations

import base64
import binascii
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.error_maps import ErrorMaps, Smoothing, Tallies
from ..core.errors import InputError, blaming
from ..core.network import Network
from ..core.settings import TINY, Settings, parameter, require_length
from .documents import as_mapping

_STEPS = 16  # of a place, in a cell
_COLUMNS = ("<u4", "<i4", "<i4", "<f2", "<f4", "<f2")  # row, x, y, weight, mean, standard deviation
_BYTES = sum(np.dtype(one).itemsize for one in _COLUMNS)
_MOST_TALLIES, _MOST_CELLS = 20_000_000, 100_000
_LARGEST_HALF = 6e4
_DAMAGED = "its tallies are damaged or cut short; copy the file again, or calibrate anew"


@dataclass(frozen=True)
class MapKeys(Settings):
    """The keys under `maps` in a calibration file, besides `anchors`."""

    origin: tuple[float, ...] = parameter((0, 0), "The x and y that places count from.", "m")
    cell: float = parameter(
        0.2, "The side of the squares that readings are pooled in.", "m", low=1e-6
    )
    width: float = parameter(1.0, "The radius of the narrowest smoothing kernel.", "m", low=1e-6)
    shrinkages: tuple[float, ...] = parameter(
        (0.5, 0.5, 0.5), "The passes at which each kernel counts half, widest first.", low=TINY
    )
    caution: float = parameter(1.0, "The factor on those for the spread.", low=TINY)
    widening: float = parameter(1.0, "The factor on the variance that was seen.", low=TINY)
    noise: float = parameter(0.1, "The white part of an error.", "m or dB", low=TINY)
    speed: float = parameter(1.0, "How fast the teaching tag went.", "m/s", low=TINY)
    reach: float = parameter(10.0, "Its usual distance to an anchor.", "m", low=1e-6)
    height: float | None = parameter(None, "Its height, if that was steady.", "m")
    blur: float = parameter(0.0, "How far its places were off, along each axis.", "m", low=0)

    def check(self) -> None:
        require_length("origin", self.origin, 2)
        require_length("shrinkages", self.shrinkages, 3)
        if not self.cell <= self.width <= 100 * self.cell:
            raise InputError("width must be from 1 to 100 times cell")


@dataclass(frozen=True)
class _Place(Settings):
    position: tuple[float, ...] = parameter((0, 0, 0), "Where an anchor stood.")

    def check(self) -> None:
        require_length("its position", self.position, 3)


def maps_of(section: dict[str, Any], text: str) -> ErrorMaps:
    """From what `as_section` and `as_text` gave."""
    positions = {}
    for name, value in as_mapping(section.pop("anchors", None), "anchors").items():
        with blaming(f"anchor {name}"):
            positions[name] = _Place(value).position
    keys, anchors = MapKeys.read(section), Network(positions, list(positions.values()))
    rows, x, y, weights, means, stds = (one.astype(float) for one in _columns(text))
    is_sound = (rows < len(anchors)) & (weights > 0) & np.isfinite(weights + means + stds)
    if not is_sound.all() or np.abs([x, y]).max() > _STEPS * _MOST_CELLS:
        raise InputError(_DAMAGED)
    places = np.column_stack([x, y]) * (keys.cell / _STEPS)
    tallies = Tallies(rows.astype(np.intp), places, weights, means, means**2 + stds**2)
    return ErrorMaps(
        anchors,
        keys.origin,
        keys.cell,
        tallies.take(np.argsort(rows, kind="stable")),
        Smoothing(keys.width, keys.shrinkages, keys.caution, keys.widening),
        keys.noise,
        keys.speed,
        keys.reach,
        math.nan if keys.height is None else keys.height,
        keys.blur,
    )


def _columns(text: str) -> list[np.ndarray]:
    unpacker = zlib.decompressobj()
    try:
        data = unpacker.decompress(base64.b64decode(text), _MOST_TALLIES * _BYTES)
    except (binascii.Error, ValueError, zlib.error):
        raise InputError(_DAMAGED) from None
    if not (data and unpacker.eof) or len(data) % _BYTES:
        raise InputError(_DAMAGED)
    count, found, start = len(data) // _BYTES, [], 0
    for kind in _COLUMNS:
        found.append(np.frombuffer(data, kind, count, start))
        start += found[-1].nbytes
    return found


def as_section(maps: ErrorMaps) -> dict[str, object]:
    """All but the tallies."""
    values = {**vars(maps), **maps.smoothing._asdict()}
    values["height"] = None if math.isnan(maps.height) else maps.height
    positions = dict(zip(maps.anchors.ids, maps.anchors.positions.tolist(), strict=True))
    return {**MapKeys.pick(values).plain(), "anchors": positions}


def as_text(maps: ErrorMaps) -> str:
    """The tallies, column by column, compressed, and in lines of Base64."""
    rows, places, weights, means, squares = maps.tallies
    stds = np.sqrt((squares - means**2).clip(0, _LARGEST_HALF**2))
    steps = np.round(places.T * (_STEPS / maps.cell))
    columns = (rows, *steps, weights.clip(1e-6, _LARGEST_HALF), means, stds)
    data = b"".join(one.astype(kind).tobytes() for one, kind in zip(columns, _COLUMNS, strict=True))
    return base64.encodebytes(zlib.compress(data)).decode()
