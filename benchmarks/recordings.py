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

from .figures import Figure, Findings, ratio_figures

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


def _line(name: str) -> tuple[dict[str, float], str]:
    live, smoothed = live_and_smoothed(name)
    line = f"{name}: {live['rmse']:.3f} m against {ALL[name][1]}, smoothed {smoothed['rmse']:.3f} m"
    line += f", {100 * live['coverage']:.0f} % inside the ellipse"
    if name in STRENGTHS:
        sequence = [
            tracked(name, "node_sequence", smoothing=mode)["rmse"] for mode in (False, True)
        ]
        line += "; node_sequence {:.2f} m, smoothed {:.2f} m".format(*sequence)
    return {**live, **{f"smoothed {key}": value for key, value in smoothed.items()}}, line


def measure() -> Findings:
    if not have_recordings():
        yield ABSENT
        return
    found = dict(zip(ALL, in_parallel(_line, list(ALL)), strict=True))
    groups = (
        ("ranges", RANGES, 0.92, 1.15),
        ("differences", DIFFERENCES, 1.0, 1.3),
        ("strengths", STRENGTHS, 0.9, 1.25),
    )
    for title, names, mean, worst in groups:
        yield from (found[name][1] for name in names)
        ratios = (found[name][0]["rmse"] / ALL[name][1] for name in names)
        yield from ratio_figures(f"{title} against the reference", ratios, mean, worst)
    lives = [live for live, _ in found.values()]
    least = 100 * min(live["coverage"] for live in lives)
    yield Figure("inside the 95 % ellipse, least (%)", least, 100, 88)
    stated = max(live["stated"] / live["rmse"] for live in lives)
    yield Figure("median stated error against the RMSE, most", stated, 2)
    gains = {name: one["smoothed rmse"] / one["rmse"] for name, (one, _) in found.items()}
    mean = geometric_mean(gains[name] for name in RANGES)
    yield Figure("ranges, smoothed against live, geometric mean", mean, 0.8)
    yield Figure("smoothed against live, worst", max(gains.values()), 1.05)
    least = 100 * min(live["smoothed coverage"] for live in lives)
    yield Figure("smoothed, inside the 95 % ellipse, least (%)", least, 100, 88)
