"""A self-contained HTML page. Everything that goes in as text stays text."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from .. import __version__
from ..io.files import writing

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 72rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d5dae1; }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #e4e8ed; text-align: right;
  vertical-align: top; white-space: pre-line; }
th:first-child, td:first-child { text-align: left; }
thead th { background: #f1f4f8; }
img { max-width: 100%; }
summary { cursor: pointer; }
footer { margin-top: 2rem; color: #667080; }
"""


class Page:
    """Add parts in order, then save."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts: list[str] = []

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
        folded = f"<details><summary>{escape(folded_as)}</summary>{table}</details>"
        self._parts.append(folded if folded_as else table)

    def figure(self, figure: Figure, description: str) -> None:
        """Embed a plot."""
        picture, kind = io.BytesIO(), "png"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figure.savefig(picture, format="png")
            if any("missing from" in str(one.message) for one in caught):
                # Matplotlib's font lacks many scripts, so the browser gets to draw the text.
                picture, kind = io.BytesIO(), "svg+xml"
                for axes in figure.axes:
                    for artist in (*axes.lines, *axes.collections):
                        artist.set_rasterized(True)
                    for label in axes.texts:
                        label.set_path_effects([])  # an outline would turn the text into shapes
                with matplotlib.rc_context({"svg.fonttype": "none"}):
                    figure.savefig(picture, format="svg")
        data = base64.b64encode(picture.getvalue()).decode()
        self._parts.append(
            f'<img alt="{escape(description)}" src="data:image/{kind};base64,{data}">'
        )

    def save(self, path: Path) -> None:
        """Write the page."""
        with writing(path) as file:
            file.write(
                f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
                f'<meta name="viewport" content="width=device-width"><title>{self._title}</title>'
                f"<style>{_STYLE}</style></head>\n<body><h1>{self._title}</h1>\n"
                + "\n".join(self._parts)
                + f"\n<footer>wsn_tracking {__version__}</footer></body></html>\n"
            )
