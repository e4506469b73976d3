"""The style and the map code that the reports and the live page share."""

from __future__ import annotations

import json
from pathlib import Path

from . import palette

_ASSETS = Path(__file__).with_name("assets")
_COLOURS = ("series", "truth", "anchor", "fault", "faint", "woken", "obstacle", "zone")


def asset(name: str) -> str:
    """The text of a file in `assets`."""
    return (_ASSETS / name).read_text(encoding="utf-8")


def style() -> str:
    """The CSS."""
    return asset("look.css")


def scripts() -> list[str]:
    """In their order."""
    colours = {name: getattr(palette, name.upper()) for name in _COLOURS}
    shared = map(asset, ("common.js", "gestures.js", "loci.js", "pen.js", "sitemap.js"))
    return [f'"use strict";\nconst COLOURS = {json.dumps(colours)};', *shared]
