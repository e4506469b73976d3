"""Every reading of a run, held compactly, and its residual against a track."""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.calibration import USUAL_EXPONENT, Calibration
from ..core.network import Network
from ..core.scan import Kind, Scan
from ..core.site import SiteSettings
from ..core.tags import Tags
from ..core.track import Track
from ..estimation.robust import about_medians
from ..models.paths import paths_of
from ..models.sensing import path_loss
from ..pipeline.screening import screen

_PRIOR_WEIGHT = 10.0  # of the usual path-loss exponent, in dB² per reading


@dataclass(frozen=True, eq=False)
class Readings:
    """One target's readings of one kind, by time. All arrays have the shape (n,).

    `values` are path lengths in metres, or strengths in dBm. Lengths with the same number in
    `groups` share an unknown origin. `residuals` are the values less what the track predicts.
    """

    target: str
    kind: Kind
    times: Floats
    rows: Indices
    values: Floats
    groups: Indices
    residuals: Floats

    @property
    def unit(self) -> str:
        """That of the residuals."""
        return "dB" if self.kind is Kind.RSSI else "m"

    @property
    def period(self) -> float:
        """The median time until an anchor is read again, in seconds; 0 if none ever is."""
        order = np.argsort(self.rows, kind="stable")
        pauses = np.diff(self.times[order])[np.diff(self.rows[order]) == 0]
        return float(np.median(pauses[pauses > 0])) if (pauses > 0).any() else 0.0

    def take(self, which: Mask | Indices) -> Readings:
        """Only the chosen readings."""
        arrays = (self.times, self.rows, self.values, self.groups, self.residuals)
        return Readings(self.target, self.kind, *(one[which] for one in arrays))  # type: ignore[arg-type]


def _no_rows() -> array[float]:
    return array("d")


class ReadingLog:
    """Collects scans at 32 bytes a reading."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, Kind, str], array[float]] = defaultdict(_no_rows)
        self._number_of: dict[str, int] = {}
        self._groups = 0

    def add(self, scan: Scan, network: Network, calibration: Calibration | None = None) -> None:
        """Take a scan. Echoes are left out, since the tracks say which were theirs."""
        if scan.kind is Kind.ECHO or not (usable := screen(scan, network, Counter())):
            return
        usable = calibration.apply(usable) if calibration else usable
        names, values, groups = usable.anchors, usable.values, [0] * len(usable)
        if scan.kind in (Kind.TOA, Kind.TDOA):
            paths = paths_of(usable, network, signal_speed=1.0)
            assert paths.groups is not None
            names, values = network.names(paths.rows), paths.lengths
            groups = (paths.groups + self._groups).tolist()
            self._groups += len(names)
        rows, numbers = self._rows[scan.target, scan.kind, scan.modality], self._number_of
        for name, value, group in zip(names, values.tolist(), groups, strict=True):
            rows.fromlist([usable.time, numbers.setdefault(name, len(numbers)), value, group])

    def against(
        self, tracks: Mapping[str, Track], network: Network, site: SiteSettings, tags: Tags
    ) -> Iterator[Readings]:
        """The readings of these tracks' targets, with residuals against the nearest estimates."""
        row_of = network.rows(list(self._number_of))
        for (tag, kind, _), rows in self._rows.items():
            if (target := tags.target_of(tag)) in tracks:
                table = np.array(rows).reshape(-1, 4)
                times, numbers, values, groups = table[np.argsort(table[:, 0], kind="stable")].T
                values = values * (site.signal_speed if kind is Kind.TOA else 1.0)
                anchors = row_of[numbers.astype(int)]
                found = Readings(target, kind, times, anchors, values, groups.astype(int), values)
                yield _with_residuals(found, tracks[target], network, tags.settings_for(tag, site))
        for target, track in tracks.items():
            echoes = [(time, *echo) for time, own in sorted(track.echoes.items()) for echo in own]
            if echoes := [echo for echo in echoes if echo[1] in network.row_of]:
                when, names, lengths = zip(*echoes, strict=True)
                times, values, anchors = np.array(when), np.array(lengths), network.rows(names)
                found = Readings(target, Kind.ECHO, times, anchors, values, 0 * anchors, values)
                yield _with_residuals(found, track, network, site)


def _with_residuals(
    readings: Readings, track: Track, network: Network, site: SiteSettings
) -> Readings:
    steps = np.searchsorted((track.times[1:] + track.times[:-1]) / 2, readings.times, side="right")
    tags = track.positions[steps]
    if site.target_height is not None:
        tags[:, 2] = site.target_height
    if track.yaws is not None:  # with a heading, the track is the body's
        lever = np.nan_to_num(complex(*site.tag_offset[:2]) * np.exp(1j * track.yaws[steps]))
        tags[:, :2] += np.column_stack([lever.real, lever.imag])
    distances = np.linalg.norm(tags - network.positions[readings.rows], axis=1)
    if readings.kind is Kind.RSSI:
        return replace(readings, residuals=_about_path_loss(readings.values, distances))
    residuals = readings.values - distances + np.nan_to_num(track.radii[steps])
    if readings.kind in (Kind.TOA, Kind.TDOA):
        residuals = about_medians(residuals, readings.groups)
    return replace(readings, residuals=residuals).take(~np.isnan(residuals))


def _about_path_loss(strengths: Floats, distances: Floats) -> Floats:
    """The strengths less the log-distance model that fits the whole run."""
    losses = path_loss(distances)
    spread, weight = losses - losses.mean(), _PRIOR_WEIGHT
    exponent = (weight * USUAL_EXPONENT - spread @ strengths) / (weight + spread @ spread)
    powers = strengths + exponent * losses
    return powers - np.median(powers)
