"""The interface of a motion model: free, by wheels, or by an IMU."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from ....core.arrays import Floats
from ....core.estimate import Status
from .bank import Bank
from .belief import Belief
from .view import View


class MotionModel(ABC):
    """Moves banks of filters, with a filter for each row of `modes`.

    A bank serves one model for life. Its first three states are the tag's position, and the model
    says what those up to `layout.ORIGIN` and the last `own_states` mean. `travelled` is the length
    of the way so far.
    """

    own_states: ClassVar[int] = 0
    modes: Floats
    time: float
    travelled: float

    @abstractmethod
    def advance(self, banks: list[Bank], time: float, view: View) -> bool:
        """Mix the modes and predict. Return False if the banks could not be carried so far."""

    @abstractmethod
    def belief(self, bank: Bank, time: float, status: Status) -> Belief | None:
        """What a bank says of `time`, which is its own or a little later, in new arrays."""
