"""Anchors that should answer and do not, and layouts that cannot give a good fix."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from ....core.arrays import Floats
from ....core.finding import Fault, Finding
from ....core.network import Network
from ...site_evidence import SiteEvidence
from ..filter.view import View
from . import constants
from .geometry import WORST_GDOP, gdop_of

_NEARER = 0.7  # than the farthest anchor that answers


class Coverage:
    """On a large site most anchors are out of range, which is no fault.

    So an anchor is silent only if farther ones answer, or if it fell silent with no other taking
    its place, at a distance from which anchors have been heard.
    """

    def __init__(self, network: Network, site_evidence: SiteEvidence) -> None:
        self._network, self._site_evidence = network, site_evidence
        self._began = self._checked_at = -math.inf
        self._heard: set[int] = set()
        self._heard_at: dict[int, float] = {}
        self._lately: set[int] = set()  # in view at the last check
        self._company: dict[int, set[int]] = {}  # with which each was last steadily in view
        self._farthest = 0.0
        self._missed: set[int] = set()
        self._silent: set[int] = set()
        self._checks, self._poor, self._gdop = 0, 0, WORST_GDOP
        self._poor_since = math.inf

    def check(
        self, time: float, position: Floats, view: View, are_ranges: bool, spared: Collection[int]
    ) -> None:
        """Look at what was heard since the last check. The `spared` answer, but are not used."""
        offsets = position - self._network.positions[sorted(view.rows)]
        gdop = gdop_of(offsets, are_ranges)
        self._checks += 1
        heard = {row: at for row, at in view.heard_at.items() if at > self._checked_at}
        if self._checks == 1:
            self._began = min(heard.values())
        if gdop > constants.POOR_GDOP:
            self._poor, self._gdop = self._poor + 1, min(gdop, self._gdop)
            self._poor_since = min(self._poor_since, time if self._checks > 1 else self._began)
        heard.update(dict.fromkeys(spared, time))
        self._heard, self._checked_at = set(heard), time
        self._heard_at.update(heard)
        steady, self._lately = view.rows & self._lately, set(view.rows)
        self._company.update(dict.fromkeys(steady, steady.union(spared)))
        self._site_evidence.heard_at.update(heard)
        farthest = float(np.linalg.norm(offsets, axis=1).max())
        self._farthest = max(self._farthest, farthest)
        missed = set()
        if len(heard) < len(self._network):
            distances = np.linalg.norm(self._network.positions - position, axis=1)
            missed = {
                row
                for row in np.flatnonzero(distances < self._farthest / _NEARER).tolist()
                if distances[row] < _NEARER * farthest
                or self._heard < self._company.get(row, set())
            } - self._heard
        self._silent = (self._silent - self._heard) | (missed & self._missed)
        self._missed = missed

    def findings(self, can_sleep: bool) -> list[Finding]:
        """An anchor that another target hears is not silent, nor one that a selector may rest."""
        found = []
        for row in () if can_sleep else self._silent:
            since = self._heard_at.get(row, self._began)
            if self._site_evidence.heard_at.get(row, -math.inf) <= since:
                found.append(Finding(Fault.SILENT, self._network.names([row]), since, math.nan))
        if self._poor > max(self._checks / 2, 1):
            found.append(Finding(Fault.GEOMETRY, (), self._poor_since, self._gdop))
        return found
