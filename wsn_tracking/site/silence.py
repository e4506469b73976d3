"""Anchors that should answer and do not."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Set

import numpy as np

from ..core.arrays import Floats
from ..core.network import Network
from ..models.sensing import lengths_of

_NEARER = 0.7  # than the farthest anchor that answers
_MOST_AT_ONCE = 2  # that fail together by chance
_CELL, _MOST_CELLS = 0.1, 2000  # of the farthest anchor's distance: one place


class Silence:
    """On a large site most anchors are out of range, which is no fault.

    So an anchor is silent to a tag only if farther ones answer, or if it fell silent with no other
    taking its place, at a distance from which anchors have been heard. That must hold at two
    checks in a row. Among walls it must also have been heard in this very place, or never.
    `heard_by_any` is shared with the other tags.
    """

    def __init__(self, network: Network, heard_by_any: dict[int, float]) -> None:
        self._network, self._heard_by_any = network, heard_by_any
        self._began = math.inf
        self._heard_at: dict[int, float] = {}
        self._lately: Set[int] = set()  # in view at the last check
        self._company: dict[int, Set[int]] = {}  # with which each was last steadily in view
        self._heard_in: dict[tuple[float, ...], set[int]] = {}  # by cell, those steadily in view
        self._farthest = self._cell_unit = 0.0
        self._missed: set[int] = set()
        self._silent: set[int] = set()

    def check(
        self,
        position: Floats,
        heard: Mapping[int, float],
        in_view: Set[int],
        has_walls: bool,
        faulty: Collection[int] = (),
    ) -> None:
        """`heard` has the time of each anchor that has answered since the last check.

        The `faulty` say nothing of a radio's reach: they may stand elsewhere, or be long unheard.
        """
        self._began = min(self._began, *heard.values())
        self._heard_at.update(heard)
        self._heard_by_any.update(heard)
        steady, self._lately = in_view & self._lately, set(in_view)
        self._company.update(dict.fromkeys(steady, steady))
        distances = lengths_of(self._network.positions - position)
        farthest = float(distances[list(in_view - set(faulty) or in_view)].max())
        self._farthest = max(self._farthest, farthest)
        near = np.flatnonzero(distances < self._farthest / _NEARER).tolist()
        missed = {
            row
            for row in set(near) - heard.keys()
            if distances[row] < _NEARER * farthest or heard.keys() < self._company.get(row, set())
        }
        side = _CELL * (self._cell_unit or farthest)
        self._cell_unit, cell = side / _CELL, tuple((position // side).tolist())
        if has_walls or len(missed) > _MOST_AT_ONCE:  # a wall or a floor may be in the way
            heard_here = self._heard_in.get(cell, set())
            missed = {row for row in missed if row in heard_here or row not in self._heard_by_any}
        if len(self._heard_in) < _MOST_CELLS:
            self._heard_in.setdefault(cell, set()).update(steady)
        self._silent = (self._silent - heard.keys()) | (missed & self._missed)
        self._missed = missed

    def silent(self) -> dict[int, float]:
        """By row, since when. An anchor that another tag has heard since then is not."""
        since = {row: self._heard_at.get(row, self._began) for row in self._silent}
        return {row: at for row, at in since.items() if self._heard_by_any.get(row, at) <= at}
