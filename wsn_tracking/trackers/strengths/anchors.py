"""Which anchors have states in a filter that has room for only some."""

from __future__ import annotations


class AnchorSlots:
    """A new anchor takes the slot of the one that was heard longest ago."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._slot_of: dict[int, int] = {}  # the least recently heard comes first

    def assign(self, rows: list[int]) -> tuple[list[int], list[int]]:
        """The slots of as many of `rows` as fit, and those among them that changed hands."""
        rows = rows[: self._count]
        for row in rows:
            if row in self._slot_of:
                self._slot_of[row] = self._slot_of.pop(row)
        reused = []
        for row in rows:
            if row in self._slot_of:
                continue
            if len(self._slot_of) < self._count:
                self._slot_of[row] = len(self._slot_of)
            else:
                self._slot_of[row] = self._slot_of.pop(next(iter(self._slot_of)))
                reused.append(self._slot_of[row])
        return [self._slot_of[row] for row in rows], reused
