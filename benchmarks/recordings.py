"""Accuracy on the public recordings in the folder WSN_RECORDINGS; docs/results.md credits them."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from wsn_tracking import Estimate, Pipeline
from wsn_tracking.core.track import TrackLog
from wsn_tracking.evaluation.recorded import score_recording
from wsn_tracking.evaluation.trial import Outcome
from wsn_tracking.evaluation.workers import in_parallel
from wsn_tracking.io.sources import Source, read_source

from .figures import USUAL, Findings, Published

# Each recording's target_height, and the best RMSE of the three reference methods.
RANGES = {
    "plaza1": ("0", 1.54),
    "mrclam6_robot3": ("0", 0.28),
    "plaza2": ("0", 0.79),
    "hanyang_los_b3": ("1", 0.40),
    "hanyang_nlos_a1": ("1.1", 0.76),
    "hanyang_los_a2": ("1.1", 0.69),
    "cuhk_mid": ("1", 0.09),
    "tiers_parallel1": ("1.2", 0.36),
    "tiers_perpendicular": ("1.1", 0.40),
}
DIFFERENCES = {
    "util_tdoa2_0425_los": ("auto", 0.22),
    "util_tdoa3_0426_los": ("auto", 0.20),
    "util_tdoa2_0426_metal": ("auto", 0.18),
}
STRENGTHS = {
    "ble_rectangular_without_rotation": ("1.8", 2.77),
    "ble_straight_01": ("1.8", 2.72),
    "ble_straight_02": ("1.8", 2.24),
    "ble_zigzagging_with_rotation": ("1.8", 2.12),
}
ALL = {**RANGES, **DIFFERENCES, **STRENGTHS}
# From their ranges alone. The reference is the better of two methods that were given the start.
IN_BUILDINGS = {
    "intel_office1": ("1.4", 3.46),
    "intel_office3": ("1.4", 4.22),
    "yu_lab2": ("0", 1.26),
    "yu_carpark": ("0", 0.92),
    "hymn_ble": ("3.3", 5.33),
    "ghent_racks": ("1.5", 0.191),
    "inrol2": ("auto", 0.118),
}
ABSENT = "left out: set WSN_RECORDINGS to the folder of the recordings"


def have_recordings() -> bool:
    return bool(os.environ.get("WSN_RECORDINGS"))


def load(name: str) -> Source:
    folder = Path(os.environ["WSN_RECORDINGS"], name)
    return read_source(folder / "measurements.csv", folder / "anchors.csv", folder / "truth.csv")


def score(source: Source, estimates: Iterable[Estimate]) -> dict[str, float]:
    """The figures that `wsn-tracking track --truth` prints, and the median `stated` error."""
    log = TrackLog(estimates)
    variances = [track.covariances.trace(axis1=1, axis2=2) for track in log.tracks().values()]
    figures = score_recording(Outcome("", source.network, live=log), source).figures
    return {**figures, "stated": float(np.median(np.concatenate(variances)) ** 0.5)}


def tracked(name: str, tracker: str = "adaptive", **options: Any) -> dict[str, float]:
    source = load(name)
    pipeline = Pipeline(source.network, tracker, {"target_height": ALL[name][0]}, **options)
    return score(source, pipeline.track(source.recording.scans(source.network)))


def live_and_smoothed(name: str) -> tuple[dict[str, float], dict[str, float]]:
    """The default tracker's figures, both from one pass."""
    source = load(name)
    pipeline = Pipeline(source.network, settings={"target_height": ALL[name][0]}, smoothing=True)
    live, smoothed = [], []
    for scan in source.recording.scans(source.network):
        live += pipeline.push(scan)
        smoothed += pipeline.take_smoothed()
    live += pipeline.finish()
    return score(source, live), score(source, smoothed + pipeline.take_smoothed())


def _scores(name: str) -> tuple[dict[str, float], dict[str, float], list[float]]:
    sequence = [tracked(name, "node_sequence")["rmse"]] if name in STRENGTHS else []
    return *live_and_smoothed(name), sequence


def measure() -> Findings:
    if not have_recordings():
        yield ABSENT
        return
    live, smoothed = {}, {}
    for name, (one, other, sequence) in zip(ALL, in_parallel(_scores, list(ALL)), strict=True):
        live[name], smoothed[name] = one, other
        yield Published(
            f"| `{name}` | {ALL[name][1]:.2f} | {{}} | {{}} | {{}} % | {{}} % |"
            + " {} |" * len(sequence),
            [one["rmse"], other["rmse"], 100 * one["coverage"], 100 * other["coverage"], *sequence],
            2 * USUAL,
        )
    yield Published(
        "the reference is {} for ranges, {} for time differences (`util_*`) and {} for",
        [
            geometric_mean(live[name]["rmse"] / ALL[name][1] for name in names)
            for names in (RANGES, DIFFERENCES, STRENGTHS)
        ],
    )
    stated = max(one["stated"] / one["rmse"] for one in live.values())
    yield Published("stated error is at most {} times", [stated])
    gain = geometric_mean(smoothed[name]["rmse"] / live[name]["rmse"] for name in RANGES)
    yield Published("smoothed error is {} times the live one on the range recordings", [gain])
