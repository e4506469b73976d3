"""Anchors that should answer and do not, and layouts that cannot give a good fix."""

from __future__ import annotations

import math
from collections.abc import Collection

from ....core.arrays import Floats
from ....core.finding import Fault, Finding
from ....core.network import Network
from ....models.evidence import Area
from ....site.silence import Silence
from ....site.site import Site
from ..filter.view import View
from . import constants
from .geometry import gdop_of


class Coverage:
    """Looks at one tag's anchors now and then."""

    def __init__(self, network: Network, site: Site) -> None:
        self._network, self._silence = network, Silence(network, site.heard_at)
        self._checked_at, self._area = -math.inf, site.area
        self._checks, self._poor, self._gdop = 0, 0, constants.WORST_GDOP
        self._poor_since = self._began = math.inf
        self._is_one_line, self._census = False, site.census

    def check(
        self, time: float, position: Floats, view: View, are_ranges: bool, spared: Collection[int]
    ) -> None:
        """Look at what was heard since the last check. The `spared` answer, but are not used."""
        gdop = gdop_of(position - self._network.positions[sorted(view.rows)], are_ranges)
        heard = {row: at for row, at in view.heard_at.items() if at > self._checked_at}
        self._began = min(self._began, *heard.values(), time)
        # An area on one side of the line settles which side it is.
        self._is_one_line = view.is_one_line and not isinstance(self._area, Area)
        if gdop > constants.POOR_GDOP:
            self._poor, self._gdop = self._poor + 1, min(gdop, self._gdop)
            self._poor_since = min(self._poor_since, time if self._checks else min(heard.values()))
        self._checks, self._checked_at = self._checks + 1, time
        self._silence.check(
            position,
            heard | dict.fromkeys(spared, time),
            view.rows.union(spared),
            self._census.verdict.is_likely,
            spared,
        )

    def findings(self, can_sleep: bool) -> list[Finding]:
        """An anchor that a selector may rest is not silent."""
        found = [
            Finding(Fault.SILENT, self._network.names([row]), since, math.nan)
            for row, since in self._silence.silent().items()
            if not can_sleep
        ]
        if self._is_one_line:
            found.append(Finding(Fault.GEOMETRY, (), self._began, math.nan))
        elif self._poor > max(self._checks / 2, 1):
            found.append(Finding(Fault.GEOMETRY, (), self._poor_since, self._gdop))
        return found
