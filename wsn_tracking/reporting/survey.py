"""The report of a survey."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..calibration.survey import Survey
from . import palette
from .charts import Chart, Curve
from .page import Page


def write_survey_report(
    path: Path,
    title: str,
    introduction: str,
    found: Survey,
    warnings: Sequence[str],
    files: Mapping[str, Path],
) -> None:
    """Write the page."""
    page, network = Page(title, introduction), found.network
    page.verdict(
        [
            f"{len(network)} anchors are placed. The least sure has a stated error of "
            f"{found.stds.max():.2g} m (RMS).",
        ],
        warnings,
    )
    curves = [
        Curve("anchors", network.xy[:, 0], network.xy[:, 1], palette.ANCHOR, "anchors", network.ids)
    ]
    if found.doubtful_pairs:
        ends = [
            (*network.xy[network.rows(pair)], (np.nan, np.nan)) for pair in found.doubtful_pairs
        ]
        x, y = np.reshape(ends, (-1, 2)).T
        curves.insert(0, Curve("a range that does not fit", x, y, palette.FAULT))
    page.charts([Chart("The anchors", "x (m)", "y (m)", curves, is_map=True)])
    rows = np.column_stack([network.positions, found.stds]).round(3).tolist()
    header = ["Anchor", "x (m)", "y (m)", "z (m)", "std (m)"]
    page.table([header, *([name, *row] for name, row in zip(network.ids, rows, strict=True))])
    page.files(files)
    page.save(path)
