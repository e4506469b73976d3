"""Which anchors have error states in the filters, and how far their bearings have turned."""

from __future__ import annotations

import math

from ....kernels import layout
from . import constants
from .bank import Bank
from .readings import Reading
from .view import View

NO_SLOT = -1


class Slots:
    """An anchor's Gauss-Markov bias stands for multipath, so it decorrelates as the target
    travels, and a little with every round.

    `odometer` is the distance travelled. An anchor that is out of view gives up its slot when
    another needs it.
    """

    def __init__(self, view: View) -> None:
        self.count = min(len(view.anchors), constants.MOST_SLOTS)
        self.odometer = 0.0
        self._view = view
        self.slot_of: dict[int, int] = {}
        self._read_at = [0.0] * self.count  # by the odometer
        self._common_at = 0.0

    def prepare(self, readings: list[Reading], banks: list[Bank], noise: float) -> list[int]:
        """The slot of each reading, with its Gauss-Markov bias stepped to now in all `banks`."""
        x, y, z, _, _ = banks[0].mean.tolist()
        slots = []
        for reading in readings:
            row = reading[0]
            slot = self.slot_of.get(row)
            if slot is None:
                slot = self._assign(row, banks)
            slots.append(slot)
            if slot != NO_SLOT:
                ax, ay, az = self._view.anchors[row]
                distance = math.sqrt((x - ax) ** 2 + (y - ay) ** 2 + (z - az) ** 2 + noise)
                angle = (self.odometer - self._read_at[slot]) / distance + 1 / constants.LONG_MEMORY
                self._read_at[slot] = self.odometer
                for bank in banks:
                    bank.corrector.decay(layout.ANCHORS + 2 * slot + 1, angle)
        return slots

    def step_common(self, banks: list[Bank]) -> None:
        """Step the error that all anchors share, once a round. It lasts twice as long."""
        angle = (self.odometer - self._common_at) / self._view.reach + 1 / constants.LONG_MEMORY
        self._common_at = self.odometer
        for bank in banks:
            bank.corrector.decay(layout.COMMON, angle / 2)

    def _assign(self, row: int, banks: list[Bank]) -> int:
        slot = len(self.slot_of)
        if slot == self.count:
            stalest = min(self.slot_of, key=self._view.heard_at.__getitem__)
            if stalest in self._view.rows:
                return NO_SLOT
            slot = self.slot_of.pop(stalest)
            for bank in banks:
                bank.forget_slot(slot)
        self.slot_of[row], self._read_at[slot] = slot, self.odometer
        return slot
