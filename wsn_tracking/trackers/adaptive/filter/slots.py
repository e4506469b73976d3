"""Which anchors have error states in the filters, and how far their bearings have turned."""

from __future__ import annotations

import math

from ....kernels import layout
from . import constants
from .bank import Bank
from .noise import NoiseLevels
from .readings import Reading
from .view import View

NO_SLOT = -1
Link = tuple[int, int]  # an anchor's row, and a modality


class Slots:
    """An anchor's Gauss-Markov bias stands for multipath, so it decorrelates as the target
    travels, and a little with every round.

    `odometer` is the distance travelled. The banks grow for an anchor that joins, or has a second
    modality. When they are full, an anchor that is out of view gives up its slot.
    """

    def __init__(self, view: View, levels: NoiseLevels, count: int) -> None:
        self.count, self.odometer = count, 0.0
        self._view, self._levels = view, levels
        self.slot_of: dict[Link, int] = {}
        self._read_at = [0.0] * constants.MOST_SLOTS  # by the odometer
        self._common_at = 0.0

    def prepare(self, readings: list[Reading], banks: list[Bank], noise: float) -> list[int]:
        """The slot of each reading, with its Gauss-Markov bias stepped to now in all `banks`."""
        position, levels, slots = banks[0].mean[:3].tolist(), self._levels, []
        for row, _, source, _ in readings:
            slot = self.slot_of.get(link := (row, levels.modality[source]))
            if slot is None:
                slot = self._assign(link, banks, levels.lasting[source])
            slots.append(slot)
            if slot != NO_SLOT:
                distance = math.sqrt(math.dist(position, self._view.anchors[row]) ** 2 + noise)
                angle = (self.odometer - self._read_at[slot]) / distance + constants.AGEING
                self._read_at[slot], state = self.odometer, layout.ANCHORS + 2 * slot + 1
                for bank in banks:
                    bank.corrector.decay(state, angle, levels.lasting[source])
        return slots

    def step_common(self, banks: list[Bank]) -> None:
        """Step the error that all anchors share, once a round."""
        angle = (self.odometer - self._common_at) / self._view.reach + constants.AGEING
        self._common_at = self.odometer
        for bank in banks:
            bank.corrector.decay(layout.COMMON, angle / constants.COMMON_LASTS, 1.0)

    def _assign(self, link: Link, banks: list[Bank], factor: float) -> int:
        slot, is_fresh = len(self.slot_of), len(self.slot_of) < self.count
        if slot == constants.MOST_SLOTS:
            stalest = min(self.slot_of, key=lambda one: self._view.heard_at[one[0]])
            if stalest[0] in self._view.rows:
                return NO_SLOT
            slot = self.slot_of.pop(stalest)
        elif slot == self.count:
            self.count += 1
            banks[:] = [bank.copy(more_slots=1) for bank in banks]
        for bank in () if is_fresh and factor == 1 else banks:
            bank.forget_slot(slot, factor)
        self.slot_of[link], self._read_at[slot] = slot, self.odometer
        return slot
