"""Which anchors have error states in the filters, and how far their bearings have turned."""

from __future__ import annotations

import math

import numpy as np

from ....kernels import layout
from ....kernels.rounds import Bearings
from . import constants
from .bank import Bank
from .noise import NoiseLevels
from .view import View

NO_SLOT = _ALL = -1
_OFFSETS, _, _, _BIASES, _GAUSS_MARKOVS, _, _ = np.square(constants.ERROR_MODELS).T
Link = tuple[int, int]  # an anchor's row or _ALL, and a modality


class Slots(Bearings):
    """An anchor's Gauss-Markov bias stands for multipath, so it decorrelates as the target
    travels, and a little with every round.

    `odometer` is the distance travelled. The banks grow for an anchor that joins, or has a second
    modality. When they are full, an anchor that is out of view gives up its slot.

    The offset, the scale and the common bias are those of the main modality. Each other one has a
    slot for its own offset, and is never taken for ideal, since it says little of the models.
    """

    def __init__(self, view: View, levels: NoiseLevels, count: int) -> None:
        tables = (levels.modality, levels.lasting)
        super().__init__(view, *tables, constants.MOST_SLOTS_IN_ALL, constants.AGEING)
        self.count, self._view, self._levels = count, view, levels
        self._common_at = 0.0

    def offsets_of(self, source: int, banks: list[Bank]) -> int:
        """The slot of the source's own offset, or NO_SLOT if it is of the main modality."""
        if (link := (_ALL, self._levels.modality[source]))[1] == self._levels.main:
            return NO_SLOT
        if link not in self.slot_of:
            return self._assign(link, banks, self._levels.lasting[source])
        return self.slot_of[link]

    def of_main_modality(self, rows: set[int]) -> set[int]:
        """Only these anchors can show its offset."""
        return {row for row in rows if (row, self._levels.main) in self.slot_of}

    def witnesses(self, rows: set[int]) -> set[int]:
        """Those that can check a track. A coarse anchor agrees with almost any."""
        fine = self.of_main_modality(rows) if self._levels.are_several else rows
        return fine if len(fine) >= constants.FIX_READINGS else rows

    def step_common(self, banks: list[Bank]) -> None:
        """Step the error that all anchors share, once a round."""
        angle = (self.odometer - self._common_at) / self._view.reach + constants.AGEING
        self._common_at = self.odometer
        for bank in banks:
            bank.corrector.decay(layout.COMMON, angle / constants.COMMON_LASTS, 1.0)

    def _assign(self, link: Link, banks: list[Bank], factor: float) -> int:
        slot, (row, modality) = len(self.slot_of), link
        is_fresh, banks[:] = slot < self.count, [bank.whole() for bank in banks]
        if not is_fresh and row != _ALL and self._is_full(modality):
            rivals = [one for one in self.slot_of if one[0] != _ALL and one[1] == modality]
            stalest = min(rivals, key=lambda one: self._view.heard_at.get(one[0], -math.inf))
            if stalest[0] in self._view.rows:
                return NO_SLOT
            slot = self.slot_of.pop(stalest)
        elif not is_fresh:
            if slot == constants.MOST_SLOTS_IN_ALL:
                return NO_SLOT
            self.count += 1
            banks[:] = [bank.copy(more_slots=1) for bank in banks]
        biases = _OFFSETS if row == _ALL else _BIASES
        if modality != self._levels.main:
            biases = np.maximum(biases, biases[constants.USUAL_MODEL])
        for bank in () if is_fresh and modality == self._levels.main else banks:
            bank.forget_slot(slot, factor * biases, factor * _GAUSS_MARKOVS * (row != _ALL))
        self.slot_of[link], self.read_at[slot] = slot, self.odometer
        return slot

    def _is_full(self, modality: int) -> bool:
        own = sum(row != _ALL and other == modality for row, other in self.slot_of)
        return own >= constants.MOST_SLOTS
