"""What one tag has lately read of each anchor, and how well that followed the maps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.scan import Kind
from ....site.taught import Square, Taught
from . import constants
from .likelihood import Fit, Heard


@dataclass(slots=True)
class Link:
    """The last reading, `pause` after the one before. `lasting` is that part of its `variance`.

    `misfit` is the recent mean square of its `error`, in variances. The last three sum up the
    readings since the site was last told.
    """

    time: float = -math.inf
    value: float = 0.0
    pause: float = math.inf
    variance: float = 1.0
    lasting: float = 1.0
    doubt: float = 0.0
    misfit: float = 0.0
    error: float = 0.0
    known: float = 0.0
    way: float = 0.0
    errors: float = 0.0
    count: int = 0


class Links:
    """`known` is the recent share of the errors that the nearest taught places tell."""

    def __init__(self, taught: Taught) -> None:
        self._taught, self._links = taught, dict[int, Link]()
        self.period, self.known = math.inf, 0.0
        self._blocked_sign = -1 if taught.calibration.kind is Kind.RSSI else 1

    def hear(self, time: float, row: int, value: float) -> None:
        """Take a reading."""
        link = self._links.get(row) or self._links.setdefault(row, Link())
        link.time, link.value, link.pause = time, value, time - link.time
        if math.isinf(self.period) and link.pause > 0:
            self.period = link.pause
        elif link.pause > 0:
            self.period *= constants.PERIOD_STEP ** (1 if link.pause > self.period else -1)

    def latest(self, time: float) -> list[int]:
        """The anchors that are being heard."""
        since = time - constants.LATEST * self.period
        return [row for row, link in self._links.items() if link.time >= since]

    def heard(self, rows: list[int], square: Square) -> Heard:
        """The last readings of these anchors."""
        links, doubt = [self._links[row] for row in rows], self._taught.doubt
        doubts = [
            max(link.doubt, doubt(row, square)) for row, link in zip(rows, links, strict=True)
        ]
        bounded = [min(max(one, constants.LEAST_DOUBT), constants.MOST_DOUBT) for one in doubts]
        return Heard(np.array(rows), np.array([link.value for link in links]), bounded)

    def exponents(self, rows: list[int], pace: float) -> list[float]:
        """How much of each one's last reading is new evidence, at so many patches a second."""
        found = []
        for row in rows:
            link = self._links[row]
            news = min(pace * link.pause + constants.AGEING, 1.0)
            found.append(1 / (1 + link.lasting / link.variance * (1 / news - 1)))
        return found

    def errors(self, rows: list[int]) -> tuple[Floats, Floats]:
        """Their last errors, and the precisions of the lasting parts, less a map's doubt."""
        links = [self._links[row] for row in rows]
        precisions = [(1 - one.doubt + 1e-9) / one.lasting for one in links]
        return np.array([one.error for one in links]), np.array(precisions)

    def learn(self, heard: Heard, fit: Fit, weights: Floats) -> None:
        """Take how readings fitted the weighed particles."""
        white, memory = self._taught.maps.noise**2, max(constants.KNOWN_MEMORY, len(heard.rows))
        means = (fit.parts @ weights).tolist()
        for row, error, variance, known, stale in zip(heard.rows.tolist(), *means, strict=True):
            link = self._links[row]
            link.variance = variance
            link.lasting = max(variance - white, constants.LEAST_LASTING * variance)
            link.doubt += constants.DOUBT_GAIN * (stale - link.doubt)
            misfit = min(error * error / variance, constants.MOST_MISFIT)
            link.misfit += constants.MISFIT_GAIN * (misfit - link.misfit)
            self.known += (known - self.known) / memory
            most = constants.SPIKE * math.sqrt(variance)
            link.error, link.known = min(max(error, -most), most), known

    def misfit(self, rows: list[int]) -> float:
        """The recent mean square of these anchors' errors, in the maps' variances."""
        return sum(self._links[row].misfit for row in rows) / len(rows)

    def tell(self, row: int, square: Square, error: float, speed: float) -> None:
        """Pass an error on to the site, where the floor is known."""
        link, patch = self._links[row], constants.TELLING_PATCH * self._taught.maps.reach
        if min(link.known, self.known) < constants.TELLING_KNOWN:
            return
        link.way += speed * link.pause
        link.errors += error
        link.count += 1
        if link.way >= patch:
            std = math.sqrt(link.lasting + (link.variance - link.lasting) / link.count)
            self._taught.note(
                row, square, self._blocked_sign * link.errors / link.count / std, link.time
            )
            link.way, link.errors, link.count = 0.0, 0.0, 0
