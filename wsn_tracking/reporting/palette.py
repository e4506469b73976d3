"""Colours for the reports and RViz. The first five are Okabe and Ito's, for the colour-blind."""

from __future__ import annotations

from ..core.estimate import Status

SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8a6d00", "#5b3c88", "#777777")
TRUTH = "#111111"
ANCHOR = "#4a5260"
FAINT = "#aab1bc"
OBSTACLE = "#c9ccd1"
FAULT = "#d55e00"
WOKEN = "#009e73"
ZONE = "#5b3c88"
STATUSES = {
    Status.TRACKING: "#cfd8e3",
    Status.DEGRADED: "#e69f00",
    Status.AMBIGUOUS: "#cc79a7",
    Status.COASTING: "#0072b2",
    Status.LOST: "#111111",
}


def series_colour(tracker: int, trackers: int, tag: int) -> str:
    """Trackers differ in colour, in the order of their list. With just one, its tags do."""
    return SERIES[(tracker if trackers > 1 else tag) % len(SERIES)]
