"""Anchors that should answer and do not."""

from __future__ import annotations

import math
from collections.abc import Mapping, Set

import numpy as np

from ..core.arrays import Floats
from ..core.network import Network
from ..models.sensing import lengths_of

_NEARER = 0.7  # than the farthest anchor that answers


class Silence:
    """On a large site most anchors are out of range, which is no fault.

    So an anchor is silent to a tag only if farther ones answer, or if it fell silent with no other
    taking its place, at a distance from which anchors have been heard. That must hold at two
    checks in a row. `heard_by_any` is shared with the other tags.
    """

    def __init__(self, network: Network, heard_by_any: dict[int, float]) -> None:
        self._network, self._heard_by_any = network, heard_by_any
        self._began = math.inf
        self._heard_at: dict[int, float] = {}
        self._lately: Set[int] = set()  # in view at the last check
        self._company: dict[int, Set[int]] = {}  # with which each was last steadily in view
        self._farthest = 0.0
        self._missed: set[int] = set()
        self._silent: set[int] = set()

    def check(self, position: Floats, heard: Mapping[int, float], in_view: Set[int]) -> None:
        """`heard` has the time of each anchor that has answered since the last check."""
        self._began = min(self._began, *heard.values())
        self._heard_at.update(heard)
        self._heard_by_any.update(heard)
        steady, self._lately = in_view & self._lately, set(in_view)
        self._company.update(dict.fromkeys(steady, steady))
        distances = lengths_of(self._network.positions - position)
        farthest = float(distances[list(in_view)].max())
        self._farthest = max(self._farthest, farthest)
        near = np.flatnonzero(distances < self._farthest / _NEARER).tolist()
        missed = {
            row
            for row in set(near) - heard.keys()
            if distances[row] < _NEARER * farthest or heard.keys() < self._company.get(row, set())
        }
        self._silent = (self._silent - heard.keys()) | (missed & self._missed)
        self._missed = missed

    def silent(self) -> dict[int, float]:
        """By row, since when. An anchor that another tag has heard since then is not."""
        since = {row: self._heard_at.get(row, self._began) for row in self._silent}
        return {row: at for row, at in since.items() if self._heard_by_any.get(row, at) <= at}
