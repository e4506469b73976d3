"""Where `serve` gets its readings."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter

from ..core.cluster import Cluster
from ..core.network import Network
from ..core.scan import Scan


class LiveSource(ABC):
    """Gives scans as a table of them would be read back, so that a record replays alike.

    `network` is the anchors, once they are known. `speed` is that of `now` against real time.
    """

    name: str
    network: Network | None
    troubles: Counter[str]
    speed = 1.0
    is_over = False

    @abstractmethod
    def now(self) -> float:
        """The present, on the clock of the stamps."""

    @property
    def upcoming(self) -> float:
        """The earliest time that the next scans can have."""
        return self.now()

    @abstractmethod
    def take(self, patience: float) -> list[Scan]:
        """The scans that are due. With none, it waits for up to so many seconds."""

    @abstractmethod
    def wake(self, cluster: Cluster) -> None:
        """Let only these anchors measure."""

    @property
    def problem(self) -> str:
        """Why no readings come, if that is known."""
        return ""

    def close(self) -> list[Scan]:
        """Stop, and return what has come but was not taken."""
        return []
