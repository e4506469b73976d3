"""The file of `--zones`: GeoJSON in the anchors' metres."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

from ..core.errors import InputError, blaming
from ..core.network import Network
from ..core.optional import require
from ..core.settings import HUGE
from ..zones.zone import Zone
from .files import as_utf8, read_bytes
from .tables.cells import number

_LARGEST = 1 << 24
_LONGEST_NAME = 200
_CIRCLE_STEPS = 32  # in a quarter


def read_zones(path: str | Path) -> list[Zone]:
    """Every feature must be usable."""
    require("shapely", "shapely", "a zones file")
    text = as_utf8(read_bytes(path := Path(path), _LARGEST), path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        line = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"{path}{line}: this is not whole JSON; save the zones as GeoJSON"
        ) from None
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list) or not features:
        raise InputError(f"{path}: it has no features; give a GeoJSON FeatureCollection")
    zones = []
    for index, feature in enumerate(features, 1):
        with blaming(f"{path}, feature {index}"):
            zones.append(_zone(feature))
    return zones


def stray_zones(zones: list[Zone], network: Network) -> str:
    """A warning if they seem to be in another unit or frame than the anchors."""
    (left, bottom), (right, top) = network.surroundings((), network.span).tolist()
    boxes = [one.shape.bounds for one in zones if one.shape is not None]
    is_near = any(a <= right and c >= left and b <= top and d >= bottom for a, b, c, d in boxes)
    is_tiny = all(math.hypot(c - a, d - b) < 1e-3 * network.span for a, b, c, d in boxes)
    if boxes and (is_tiny or not is_near):
        return "the zones are tiny or far from the anchors; give both in metres, in one frame"
    return ""


def _zone(feature: Any) -> Zone:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    if not isinstance(properties, dict) or not (name := _text(properties, "name")):
        raise InputError('it has no name; add "properties": {"name": "..."}')
    around, radius = _text(properties, "around"), _number(properties, "radius", 0.0)
    heights = _number(properties, "z_min", -math.inf), _number(properties, "z_max", math.inf)
    if heights[0] > heights[1]:
        raise InputError("z_min is above z_max; swap them")
    geometry = feature.get("geometry")
    if bool(around) == bool(geometry):
        raise InputError("give it either a geometry, or `around` and `radius`")
    if around and radius <= 0:
        raise InputError("a zone `around` a target needs a `radius` above 0")
    return Zone(name, _shape(geometry, radius) if geometry else None, around, radius, *heights)


def _text(properties: dict[str, Any], key: str) -> str:
    value = properties.get(key)
    text = "" if value is None else str(value).strip()
    if isinstance(value, (dict, list)) or len(text) > _LONGEST_NAME or not _is_unicode(text):
        raise InputError(f"{key} must be text of at most {_LONGEST_NAME} characters")
    return text


def _is_unicode(text: str) -> bool:
    return text.encode(errors="replace").decode() == text and "\0" not in text


def _number(properties: dict[str, Any], key: str, absent: float) -> float:
    if (value := properties.get(key)) in (None, ""):
        return absent
    if not abs(found := number(str(value))) < HUGE:
        raise InputError(f"{key} is {str(value)[:40]!r}; give a number in metres")
    return found


def _shape(geometry: Any, radius: float) -> Any:
    import numpy as np
    import shapely

    try:
        with np.errstate(invalid="ignore"):
            shape = shapely.force_2d(shapely.geometry.shape(geometry))
    except Exception:  # Shapely raises nearly every kind for what is no geometry
        raise InputError("its geometry is no GeoJSON; check its type and coordinates") from None
    if shape.is_empty or not (np.abs(shapely.get_coordinates(shape)) < HUGE).all():
        raise InputError("its coordinates are missing, or are not usable numbers")
    if radius > 0 and shape.geom_type in ("Point", "LineString"):
        shape = shape.buffer(radius, quad_segs=_CIRCLE_STEPS)
    if shape.geom_type not in ("Polygon", "MultiPolygon"):
        raise InputError(f"a {shape.geom_type} has no area; draw a Polygon, or add a `radius`")
    if not shape.is_valid or not shape.area > 0:
        raise InputError(f"its outline is faulty ({shapely.is_valid_reason(shape)}); redraw it")
    shapely.prepare(shape)
    return shape
