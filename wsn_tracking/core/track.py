"""Whole tracks as arrays, for scoring and plotting."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats, Indices
from .estimate import Echoes, Estimate, Status

_MAX_TRUTH_GAP = 1.0
_NUMBER_OF = {status: float(number) for number, status in enumerate(Status)}


@dataclass(frozen=True, eq=False)
class Track:
    """One target over time, true or estimated. What is not known is NaN."""

    times: Floats  # (n,), rising
    positions: Floats  # (n, 3)
    velocities: Floats  # (n, 2)
    covariances: Floats  # (n, 2, 2), of x and y
    radii: Floats  # (n,)
    radius_variances: Floats  # (n,)
    echoes: dict[float, Echoes] = field(default_factory=dict)
    yaws: Floats | None = None  # (n,)
    statuses: Indices | None = None  # (n,), by their order in `Status`; only if it is estimated
    yaw_variances: Floats | None = None  # (n,), likewise

    @classmethod
    def through(cls, times: Floats, positions: Floats) -> Track:
        """A track of which only the positions are known."""
        order, count = np.argsort(times, kind="stable"), len(times)
        unknown = [np.full(shape, np.nan) for shape in ((count, 2), (count, 2, 2), count, count)]
        return cls(times[order], positions[order], unknown[0], unknown[1], unknown[2], unknown[3])

    def states(self, target: str) -> Iterator[Estimate]:
        """Each row as an exact estimate. Where a velocity is not known, it is that of the path."""
        elapsed = np.maximum(np.diff(self.times, prepend=-np.inf), 1e-9)[:, None]
        along = np.diff(self.positions[:, :2], axis=0, prepend=self.positions[:1, :2]) / elapsed
        states = np.hstack(
            [self.positions[:, :2], np.where(np.isnan(self.velocities), along, self.velocities)]
        )
        heights, exact = np.nan_to_num(self.positions[:, 2]), np.zeros((4, 4))
        for row, time in enumerate(self.times.tolist()):
            size, echoes = float(self.radii[row]), self.echoes.get(time, ())
            yield Estimate(
                time, target, states[row], exact, height=heights[row], radius=size, echoes=echoes
            )

    def latest(self, times: Floats) -> Indices:
        """The last row at or before each time; -1 where there is none."""
        return np.searchsorted(self.times, times, side="right") - 1

    def interpolate(self, times: Floats, max_gap: float = _MAX_TRUTH_GAP) -> Floats:
        """Positions (n, 3) at `times`; NaN outside the track and inside gaps above `max_gap`."""
        before = self.latest(times)
        after = np.minimum(before + 1, len(self.times) - 1)
        inside = (times < self.times[-1]) & (self.times[after] - self.times[before] <= max_gap)
        known = (before >= 0) & (inside | (self.times[before] == times))
        columns = [np.interp(times, self.times, column) for column in self.positions.T]
        return np.where(known[:, None], np.column_stack(columns), np.nan)


def _no_rows() -> array[float]:
    return array("d")


class TrackLog:
    """Collects estimates compactly, at 120 bytes each, and turns them into tracks."""

    def __init__(self, estimates: Iterable[Estimate] = ()) -> None:
        self._rows: dict[str, array[float]] = defaultdict(_no_rows)
        self._echoes: dict[str, dict[float, Echoes]] = {}
        self.extend(estimates)

    def __bool__(self) -> bool:
        return bool(self._rows)

    @property
    def start(self) -> float:
        """The earliest time."""
        return min(min(rows[::15]) for rows in self._rows.values())

    def extend(self, estimates: Iterable[Estimate]) -> None:
        """Add estimates of any targets."""
        for estimate in estimates:
            x, y, vx, vy = estimate.state.tolist()
            entry, rows = estimate.covariance.item, self._rows[estimate.target]
            rows.fromlist([estimate.time, x, y, estimate.height, vx, vy, estimate.radius])
            rows.fromlist([entry(0), entry(1), entry(4), entry(5), estimate.radius_variance])
            rows.fromlist([estimate.yaw, _NUMBER_OF[estimate.status], estimate.yaw_variance])
            if estimate.echoes:
                self._echoes.setdefault(estimate.target, {})[estimate.time] = estimate.echoes

    def tracks(self) -> dict[str, Track]:
        """Every target's track so far."""
        tracks = {}
        for target, rows in self._rows.items():
            table = np.array(rows).reshape(-1, 15)
            table = table[np.argsort(table[:, 0], kind="stable")]
            tracks[target] = Track(
                times=table[:, 0],
                positions=table[:, 1:4],
                velocities=table[:, 4:6],
                covariances=table[:, 7:11].reshape(-1, 2, 2),
                radii=table[:, 6],
                radius_variances=table[:, 11],
                echoes=self._echoes.get(target, {}),
                yaws=table[:, 12],
                statuses=table[:, 13].astype(np.intp),
                yaw_variances=table[:, 14],
            )
        return tracks
