"""A self-contained HTML page. Everything that goes in as text stays text."""

from __future__ import annotations

import base64
import importlib.util
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .. import __version__
from ..core.optional import how_to_get
from ..io.files import writing
from . import look
from .canvas import picture_of
from .charts import Chart, chart_figure
from .packing import script_data

_log = logging.getLogger(__name__)
_SCRIPTS = ("plots.js", "charts.js", "map.js", "timeline.js", "explorer.js")
# The page may load nothing, whatever a user's text holds.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
WITHOUT_PLOTLY = (
    "Plotly is missing, so the plots are pictures. To make them play and zoom, "
    + how_to_get("plotly")
)


def _plotly_script() -> Path | None:
    """The file that the Python package carries. Importing the package would take a second."""
    spec = importlib.util.find_spec("plotly")
    path = Path(spec.origin).parent / "package_data/plotly.min.js" if spec and spec.origin else None
    return path if path and path.is_file() else None


class Page:
    """Add parts in order, then save. Without Plotly it is not interactive, and says so."""

    def __init__(self, title: str, introduction: str) -> None:
        self._title, self._introduction = escape(title), escape(introduction)
        self._parts: list[str] = []
        self._plotly = _plotly_script()
        self._wants_plotly = False

    @property
    def is_interactive(self) -> bool:
        """Whether `explorer` may be called. Asking marks the page as one that wants Plotly."""
        self._wants_plotly = True
        return self._plotly is not None

    def verdict(self, texts: Iterable[str], warnings: Sequence[str]) -> None:
        """Add the box that a reader sees first."""
        body = "".join(f"<p>{escape(text)}</p>" for text in texts)
        body += "".join(f"<p><b>{escape(text[0].upper() + text[1:])}</b></p>" for text in warnings)
        kind = "verdict warning" if warnings else "verdict"
        self._parts.append(f'<section class="{kind}">{body}</section>')

    def heading(self, text: str, level: int = 2) -> None:
        """Start a section."""
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def paragraph(self, text: str) -> None:
        """Add running text."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def items(self, texts: Iterable[str]) -> None:
        """Add a bulleted list."""
        self._parts.append("<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>")

    def table(self, rows: Sequence[Sequence[object]], folded_as: str = "") -> None:
        """Add a table whose first row is the header; with `folded_as`, closed under that name."""

        def line(cells: Iterable[object], tag: str) -> str:
            return (
                "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"
            )

        body = "\n".join(line(row, "td") for row in rows[1:])
        table = f"<table><thead>{line(rows[0], 'th')}</thead>\n{body}</table>"
        table = f'<div class="wide">{table}</div>'
        folded = f"<details><summary>{escape(folded_as)}</summary>{table}</details>"
        self._parts.append(folded if folded_as else table)

    def files(self, files: Mapping[str, Path]) -> None:
        """Add the input files, by the names of their flags."""
        if files:
            self.table([["Input", "File"], *files.items()])

    def figure(self, figure: Figure, description: str) -> None:
        """Embed a picture."""
        picture, kind = picture_of(figure)
        data = base64.b64encode(picture).decode()
        image = f'<img alt="{escape(description)}" src="data:image/{kind};base64,{data}">'
        self._parts.append(f'<div class="wide">{image}</div>')

    def charts(self, charts: Sequence[Chart]) -> None:
        """Add charts side by side."""
        if self.is_interactive:
            boxes = (
                _box("chart map-chart" if one.is_map else "chart", asdict(one)) for one in charts
            )
            self._parts.append(f'<div class="charts">{"".join(boxes)}</div>')
        else:
            self.figure(chart_figure(charts), ", ".join(chart.title for chart in charts))

    def explorer(self, scene: Any) -> None:
        """Add the map and the time axis of `scene.scene_of`. A page has at most one."""
        self._parts += [look.asset("explorer.html"), _box("scene", scene)]

    def save(self, path: Path) -> None:
        """Write the page."""
        scripts, note = [], ""
        if self._wants_plotly and self._plotly:
            scripts = [self._plotly.read_text(encoding="utf-8"), *look.scripts()]
            scripts += map(look.asset, _SCRIPTS)
            note = "<noscript><p>The plots need JavaScript.</p></noscript>"
        elif self._wants_plotly:
            _log.warning("%s", WITHOUT_PLOTLY)
            note = f'<p class="aside">{escape(WITHOUT_PLOTLY)}</p>'
        with writing(path) as file:
            file.write(
                '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
                '<meta name="viewport" content="width=device-width, initial-scale=1">'
                f'<link rel="icon" href="data:,"><title>{self._title}</title>'
                f"<style>{look.style()}{look.asset('page.css')}</style></head>\n<body><h1>{self._title}</h1>\n"
                f'<p class="aside">{self._introduction}</p>{note}\n'
                + "\n".join(self._parts)
                + f'\n<footer class="aside">wsn_tracking {__version__}</footer>\n'
                + "".join(f"<script>{script}</script>\n" for script in scripts)
                + "</body></html>\n"
            )


def _box(classes: str, data: Any) -> str:
    return (
        f'<div class="{classes}"><script type="application/json">{script_data(data)}</script></div>'
    )
