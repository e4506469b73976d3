"""What the page's map and time axis show, thinned to a size that a browser opens quickly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.estimate import Status
from ..core.finding import Finding
from ..core.network import Network
from ..core.scan import Kind
from ..core.track import Track
from ..evaluation.readings import Readings
from ..evaluation.result import Result
from ..models.floor_plan import MOST_BOXES, FloorPlan
from . import palette
from .thinning import broken_at_gaps, kept_rows, path_rows, patience, stretches

Data = dict[str, Any]

# The most of each in a page, shared among its tracks or anchors.
_ESTIMATES, _READINGS, _RESIDUALS, _STRETCHES, _SKETCHED = 24_000, 200_000, 48_000, 2000, 6000
_LEAST_SHARE = 12
_MOST_ANCHORS_DRAWN = 5000
_MOST_FINDINGS = 12
_LATE_START = 1e4  # seconds; a later clock is shown as the time since the start
# Graver statuses come later, and win where a run is thinned.
_GRAVITY = (Status.TRACKING, Status.COASTING, Status.DEGRADED, Status.AMBIGUOUS, Status.LOST)
_GRADE_OF = np.array([_GRAVITY.index(status) for status in Status])


@dataclass(frozen=True)
class _Shares:
    estimates: int
    readings: int
    stretches: int


def scene_of(results: Sequence[Result]) -> Data | None:
    """The data of assets/explorer.js, or None if there is no estimate to show."""
    live = [result.outcome.live.tracks() for result in results]
    smoothed = [result.outcome.smoothed.tracks() for result in results]
    tracks = [track for found in (*live, *smoothed) for track in found.values()]
    if not tracks:
        return None
    truth, network = results[0].truth, results[-1].outcome.network
    tags = list(dict.fromkeys(name for found in (*live, *smoothed, truth) for name in found))
    number_of = {name: number for number, name in enumerate(tags)}
    shares = _Shares(
        *(max(most // len(tracks), _LEAST_SHARE) for most in (_ESTIMATES, _READINGS, _STRETCHES))
    )
    start, end = min(t.times[0] for t in tracks), max(t.times[-1] for t in tracks)
    findings = [finding for result in results for finding in result.outcome.findings]
    trackers = [
        _tracker(result, live[index], smoothed[index], number_of, shares, index, len(results))
        for index, result in enumerate(results)
    ]
    given = results[0].outcome.network
    for path in trackers[0]["paths"]:
        path["usesGivenAnchors"] = not given.same_as(network)
    return {
        "start": start,
        "end": end,
        "timeOrigin": time_origin(results),
        "isThinned": any(path["isThinned"] for one in trackers for path in one["paths"]),
        "statuses": [{"name": one.value, "colour": palette.STATUSES[one]} for one in _GRAVITY],
        "tags": tags,
        "trackers": trackers,
        "truth": [
            {"tag": number_of[name], **_positions(track, start, end, shares.estimates)}
            for name, track in truth.items()
        ],
        "obstacles": _obstacles(results[-1].outcome.floor_plan),
        "anchors": _anchors(network, results, findings),
        "givenAnchors": None
        if given.same_as(network)
        else dict(zip("xyz", given.positions.T, strict=True)),
        "findings": [_finding(one, end) for one in list(dict.fromkeys(findings))[:_MOST_FINDINGS]],
    }


def time_origin(results: Sequence[Result]) -> float:
    """What the report counts its times from."""
    logs = (log for one in results for log in (one.outcome.live, one.outcome.smoothed))
    start = min((log.start for log in logs if log), default=0.0)
    return start if abs(start) > _LATE_START else 0.0


def _obstacles(plan: FloorPlan | None) -> Data | None:
    """Four corners for each box."""
    if plan is None:
        return None
    return dict(zip("xy", plan.boxes(MOST_BOXES).reshape(-1, 2).T, strict=True))


def _tracker(
    result: Result,
    live: Mapping[str, Track],
    smoothed: Mapping[str, Track],
    number_of: Mapping[str, int],
    shares: _Shares,
    index: int,
    count: int,
) -> Data:
    outcome = result.outcome
    readings = outcome.residuals(live)
    own: dict[str, list[Readings]] = defaultdict(list)
    for one in readings:
        own[one.target].append(one)

    def styled(name: str, like: str = "") -> Data:
        colour = palette.series_colour(index, count, number_of[like or name])
        return {"tag": number_of[name], "colour": colour}

    paths = [
        {**styled(name), **_path(track, own[name], outcome.network, shares)}
        for name, track in live.items()
    ]
    errors = [
        {
            **styled(name, _follower(name, result, live)),
            **_curve(found.times, found.distances, shares.estimates),
        }
        for name, found in result.errors.items()
        if len(found.times)
    ]
    return {
        "label": outcome.label,
        "colour": palette.series_colour(index, count, 0),
        "paths": paths,
        "smoothed": [
            {**styled(name), **_positions(track, -np.inf, np.inf, shares.estimates)}
            for name, track in smoothed.items()
        ],
        "errors": errors,
        "headingErrors": [
            {**styled(name), **_curve(times, np.abs(sizes), shares.estimates)}
            for name, (times, sizes, _) in result.heading_errors(live).items()
        ],
        "bounds": [
            {"tag": number_of[name], **_curve(*curve, shares.estimates)}
            for name, curve in result.bounds.items()
        ],
        "residuals": list(
            _residuals(readings, outcome.network, outcome.findings, number_of, _RESIDUALS // count)
        ),
        "sketches": _sketches(result, _SKETCHED // count),
    }


def _follower(target: str, result: Result, tracks: Mapping[str, Track]) -> str:
    """The track that is nearest to a true target half-way, if none has its id, as with echoes."""
    if target in tracks or not tracks:
        return target
    times = result.errors[target].times
    when = times[len(times) // 2 :][:1]
    position = result.truth[target].interpolate(when)[0, :2]
    gaps = {
        n: np.hypot(*(t.positions[t.latest(when)[0], :2] - position)) for n, t in tracks.items()
    }
    return min(gaps, key=gaps.__getitem__)


def _curve(times: Floats, values: Floats, most: int) -> Data:
    rows = kept_rows(times, [values, -values], most)
    return dict(zip(("t", "value"), broken_at_gaps(times, rows, values), strict=True))


def _positions(track: Track, start: float, end: float, most: int) -> Data:
    """The positions alone, from the last row before `start` to the first after `end`."""
    first, last = np.searchsorted(track.times, (start, end))
    part = slice(max(first - 1, 0), last + 1)
    times, points, radii = track.times[part], track.positions[part, :2], track.radii[part]
    rows = path_rows(times, points, np.zeros(len(times)), most)
    columns = {"x": points[:, 0], "y": points[:, 1]}
    columns |= {} if np.isnan(radii).all() else {"radius": radii}
    columns |= {} if track.yaws is None else {"yaw": track.yaws[part]}
    return dict(zip(("t", *columns), broken_at_gaps(times, rows, *columns.values()), strict=True))


def _path(track: Track, readings: list[Readings], network: Network, shares: _Shares) -> Data:
    assert track.statuses is not None and track.yaws is not None
    assert track.yaw_variances is not None
    times, (xx, xy, _, yy) = track.times, track.covariances.reshape(-1, 4).T
    most = shares.estimates
    if sum(len(one.times) for one in readings) > shares.readings:
        per_round = sum(
            len(one.times) * one.period / max(float(np.ptp(one.times)), one.period, 1e-9)
            for one in readings
        )
        most = int(np.clip(shares.readings / max(per_round, 1), _LEAST_SHARE, most))
    rows = path_rows(times, track.positions[:, :2], xx + yy, most)
    grades = _GRADE_OF[track.statuses]
    columns = dict(zip("xyz", track.positions.T, strict=True))
    # As deviations and a correlation, the covariance stays positive in float32.
    stds = np.sqrt(np.maximum([xx, yy], 1e-60))
    columns |= {"stdX": stds[0], "stdY": stds[1], "correlation": xy / stds.prod(axis=0)}
    columns["status"] = grades
    others = {"yaw": track.yaws, "yawStd": np.sqrt(track.yaw_variances), "radius": track.radii}
    for name, values in others.items():
        columns |= {} if np.isnan(values).all() else {name: values}
    return {
        **dict(zip(("t", *columns), broken_at_gaps(times, rows, *columns.values()), strict=True)),
        "patience": patience(times),
        "isThinned": len(rows) < len(times),
        "stretches": dict(
            zip(("from", "to", "status"), stretches(times, grades, shares.stretches), strict=True)
        ),
        "readings": [_rounds(one, times[rows]) for one in readings],
    }


def _rounds(readings: Readings, shown: Floats) -> Data:
    """The readings of the last round before each of the `shown` times."""
    hold = 0.9 * readings.period
    following = np.minimum(np.searchsorted(shown, readings.times), len(shown) - 1)
    wait = shown[following] - readings.times
    kept = readings.take((wait >= 0) & (wait <= hold))
    found = {"kind": kept.kind.value, "hold": hold, "t": kept.times, "anchor": kept.rows}
    if kept.kind in (Kind.TOA, Kind.TDOA):
        _, firsts, group = np.unique(kept.groups, return_index=True, return_inverse=True)
        first = firsts[group]
        return {**found, "reference": kept.rows[first], "value": kept.values - kept.values[first]}
    return {**found, "value": kept.values}


def _residuals(
    readings: list[Readings],
    network: Network,
    findings: list[Finding],
    number_of: Mapping[str, int],
    most: int,
) -> Iterator[Data]:
    """A strip for each anchor that was heard. Those with a finding come first."""
    named = [name for one in findings for name in one.anchors if name in network.row_of]
    faulty = network.rows(list(dict.fromkeys(named))).tolist()
    total = sum(len(one.times) for one in readings)
    for unit in dict.fromkeys(one.unit for one in readings if len(one.times)):
        own = [one for one in readings if one.unit == unit]
        times, rows, sizes = (
            np.concatenate([getattr(one, name) for one in own])
            for name in ("times", "rows", "residuals")
        )
        tags = np.concatenate([np.full(len(one.times), number_of[one.target]) for one in own])
        order = np.lexsort((times, rows))
        heard, firsts = np.unique(rows[order], return_index=True)
        parts = dict(zip(heard.tolist(), np.split(order, firsts[1:]), strict=True))
        for row in dict.fromkeys(row for row in (*faulty, *parts) if row in parts):
            part = parts[row]
            share = max(most * len(part) // total, _LEAST_SHARE)
            kept = kept_rows(times[part], [sizes[part], -sizes[part]], share)
            columns = broken_at_gaps(times[part], kept, sizes[part], tags[part])
            strip = {"anchor": row, "unit": unit}
            yield {**strip, **dict(zip(("t", "value", "tag"), columns, strict=True))}


def _sketches(result: Result, most: int) -> list[Data]:
    layers: dict[str, list[Floats]] = defaultdict(list)
    for sketch in result.outcome.sketches:
        layers[sketch.layer].append(sketch.points)
    found = []
    for layer, parts in layers.items():
        points = np.vstack(parts)
        points = points[np.random.default_rng(0).permutation(len(points))[: most // len(layers)]]
        found.append({"layer": layer, "x": points[:, 0], "y": points[:, 1]})
    return found


def _anchors(network: Network, results: Sequence[Result], findings: list[Finding]) -> Data:
    faults: dict[str, str] = {}
    for finding in findings:
        for name in finding.anchors:
            faults.setdefault(name, finding.kind.value)
    usage = results[0].outcome.usage
    woken: Indices = network.rows(sorted(usage.tracking_anchors) if usage else [])
    return {
        "ids": network.ids,
        **dict(zip("xyz", network.positions.T, strict=True)),
        "stride": 1 + len(network) // _MOST_ANCHORS_DRAWN,
        "faults": [[network.row_of[n], kind] for n, kind in faults.items() if n in network.row_of],
        "woken": woken[:: 1 + len(woken) // _MOST_ANCHORS_DRAWN],
    }


def _finding(finding: Finding, end: float) -> Data:
    return {
        "name": " ".join([*finding.anchors, finding.kind.value]),
        "symptom": finding.symptom,
        "from": finding.since,
        "to": end if finding.until is None else finding.until,
    }
