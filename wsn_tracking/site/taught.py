"""A site's error maps as its tags use them, and where they have gone stale."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from ..core.calibration import Calibration
from ..core.finding import Fault, Finding
from ..core.network import Network
from ..models.error_field import ErrorField

REGION = 0.25  # reaches: the side of the squares in which changes are counted
SAME_PLACE = 0.05  # reaches, by which an anchor may be corrected and keep its map
# A square's errors are averaged, in standard deviations. A map's own error is the same on each
# pass, so the evidence of a change stops growing once a tag could have crossed the square.
MEMORY, CROSSING = 8, 4  # patches
LARGEST, USUAL = 3.5, 0.7  # the mean that counts at most, and that which does not count
PASSING = 0.4  # the worth of readings that are long or weak, since a body may be in the way
HALF_DOUBT = 6.0  # the evidence at which a square's map is believed by half
LEAST_EVIDENCE = 1.0  # of a square that is counted
CHANGED, LEAST_PART = 8.0, 0.25  # in a square with its neighbours; an anchor's part to be named
# An anchor has changed as a whole if so many squares, and such a share, are so far off.
FEWEST_SQUARES, FEWEST_LONG, STALE_SHARE, FAR_OFF = 6, 2, 0.5, 1.0
DOUBTED_SQUARES = 3  # from which it is distrusted everywhere, before any finding

Square = tuple[int, int]


@dataclass
class Drift:
    """The recent `mean` of so many patches' errors, against a map. Blocked paths make it positive.

    It was last `seen_at` that time, and has been unusual `since` the other.
    """

    mean: float
    count: int
    seen_at: float
    since: float

    @property
    def evidence(self) -> float:
        """That the map is stale."""
        size = max(abs(self.mean) - USUAL, 0.0) * min(self.count - 1, CROSSING)
        return size * PASSING if self.mean > 0 else size


class Taught:
    """Anchors go by their rows in the maps. All tags add to the `drifts`, by anchor and square."""

    def __init__(self, calibration: Calibration, network: Network) -> None:
        assert calibration.maps is not None
        self.calibration, self.maps = calibration, calibration.maps
        self.field = ErrorField(self.maps)
        self.drifts: dict[int, dict[Square, Drift]] = defaultdict(dict)
        self._doubted: set[int] = set()
        self._stale_since: dict[int, float] = {}
        self._findings: list[Finding] | None = None
        self._network, self._side = network, REGION * self.maps.reach
        self._rows: dict[int, int | None] = {}
        self._moved_since: dict[int, float] = {}

    def row_of(self, row: int, time: float) -> int | None:
        """The maps' row for the network's. A new anchor has none, nor has one that has moved."""
        if row not in self._rows:
            anchors, own = self.maps.anchors, self.maps.anchors.row_of.get(self._network.ids[row])
            if own is not None:
                gap = math.dist(anchors.positions[own], self._network.positions[row])
                if gap > SAME_PLACE * self.maps.reach:
                    self._moved_since[own], own = time, None
                else:
                    self._moved_since.pop(own, None)
            self._findings = None
            self._rows[row] = own if own is not None and len(self.field.places_of(own)) else None
        return self._rows[row]

    def square_of(self, x: float, y: float) -> Square:
        """The one that holds a place."""
        return math.floor(x / self._side), math.floor(y / self._side)

    def doubt(self, row: int, square: Square) -> float:
        """The probability that an anchor's map is stale there."""
        if row in self._doubted:
            return 1.0
        drift = self.drifts[row].get(square)
        return 1 - 1 / (1 + (drift.evidence / HALF_DOUBT) ** 2) if drift else 0.0

    def note(self, row: int, square: Square, error: float, time: float) -> None:
        """Take a tag's mean error over one patch."""
        drift = self.drifts[row].setdefault(square, Drift(0.0, 0, time, time))
        if not (was_unusual := drift.evidence > 0):
            drift.since = time
        drift.count, drift.seen_at = min(drift.count + 1, MEMORY), time
        drift.mean += (min(max(error, -LARGEST), LARGEST) - drift.mean) / drift.count
        if was_unusual or drift.evidence > 0 or row in self._doubted:
            self.review(row)

    def review(self, row: int) -> None:
        """Decide whether an anchor has changed as a whole, by the squares that were last visited.

        What is taken away only makes paths shorter, so then the finding is of regions instead.
        """
        drifts = [one for one in self.drifts[row].values() if one.count > 1]
        since, self._findings = self._stale_since.pop(row, math.inf), None
        self._doubted.discard(row)
        far = long = 0
        for count, one in enumerate(sorted(drifts, key=lambda one: -one.seen_at), 1):
            if abs(one.mean) > FAR_OFF:
                far, long, since = far + 1, long + (one.mean > 0), min(since, one.since)
                if far >= DOUBTED_SQUARES and far > STALE_SHARE * count:
                    self._doubted.add(row)
                    if far >= FEWEST_SQUARES and long >= FEWEST_LONG:
                        self._stale_since[row] = since
                        return

    def findings(self) -> list[Finding]:
        """The anchors that have changed as a whole, and then the regions."""
        if self._findings is None:
            whole, names = self._stale_since | self._moved_since, self.maps.anchors.names
            self._findings = [
                *(Finding(Fault.CHANGED, names([row]), at, math.nan) for row, at in whole.items()),
                *self._regions(self.drifts.keys() - whole.keys()),
            ]
        return self._findings

    def explains(self, finding: Finding) -> bool:
        """Whether it is of errors that the maps hold: blocked paths, or what looks like a move."""
        if finding.kind is not Fault.MISPLACED:
            return finding.kind is Fault.BLOCKED
        (name,), rows = finding.anchors, self.maps.anchors.row_of
        is_seen = name in rows and len(self.drifts[rows[name]]) >= FEWEST_SQUARES
        return is_seen and not any(name in one.anchors for one in self.findings())

    def _regions(self, rows: set[int]) -> Iterator[Finding]:
        squares: dict[Square, dict[int, Drift]] = defaultdict(dict)
        for row in sorted(rows):
            for square, drift in self.drifts[row].items():
                if drift.evidence > LEAST_EVIDENCE:
                    squares[square][row] = drift
        totals = {one: sum(d.evidence for _, _, d in _around(squares, one, 1)) for one in squares}
        for worst in sorted(totals, key=totals.__getitem__, reverse=True):
            parts = _around(squares, worst, 1)
            if (total := sum(one.evidence for _, _, one in parts)) >= CHANGED:
                yield self._region(parts, total)
                for square, _, _ in _around(squares, worst, 3):
                    squares.pop(square, None)

    def _region(self, parts: list[tuple[Square, int, Drift]], total: float) -> Finding:
        by_row: dict[int, float] = defaultdict(float)
        for _, row, drift in parts:
            by_row[row] += drift.evidence
        rows = [row for row, one in by_row.items() if one >= LEAST_PART * max(by_row.values())]
        place = tuple(
            (sum(square[axis] * one.evidence for square, _, one in parts) / total + 0.5)
            * self._side
            for axis in (0, 1)
        )
        since, names = min(one.since for _, _, one in parts), self.maps.anchors.names(sorted(rows))
        return Finding(Fault.CHANGED, names, since, math.nan, place=place)


def _around(
    squares: dict[Square, dict[int, Drift]], centre: Square, steps: int
) -> list[tuple[Square, int, Drift]]:
    span = range(-steps, steps + 1)
    near = [(centre[0] + dx, centre[1] + dy) for dx in span for dy in span]
    return [(one, row, drift) for one in near for row, drift in squares.get(one, {}).items()]
