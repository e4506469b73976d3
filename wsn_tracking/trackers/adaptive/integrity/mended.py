"""One run of the filters, on readings from which the known faults are taken out."""

from __future__ import annotations

from collections.abc import Callable, Container

from ..filter.belief import Belief
from ..filter.follower import Follower
from ..filter.initiation import Initiation
from ..filter.readings import Observations, Reading, without
from .repairs import Repair


class MendedRun:
    """The live track is one such run, and so is each replay after a fault was found.

    `whole` is the latest scan as the `repair` corrects it, and `used` what is left of that without
    the `excluded` anchors. `belief` is the follower's last. `std_of` gives a source's noise, or
    NaN if it is to be learned.
    """

    def __init__(
        self,
        initiation: Initiation,
        repair: Repair,
        excluded: Container[int],
        std_of: Callable[[int], float],
    ) -> None:
        self.repair, self._excluded, self._std_of = repair, excluded, std_of
        self.can_climb = initiation.can_climb
        self.is_informed = initiation.is_informed
        self.follower: Follower | None = None
        self.belief: Belief | None = None
        self.whole: list[Reading] = []
        self.used: list[Reading] = []
        self._initiation: Initiation | None = initiation

    @property
    def is_initiated(self) -> bool:
        """Whether the follower is the last that there will be."""
        return self._initiation is None

    def step(self, time: float, readings: list[Reading]) -> Belief | None:
        """Take a raw scan. There is no new belief if all its readings are left out."""
        self.whole = self.repair.corrected(readings) if self.repair.sizes else readings
        self.used = without(self.whole, self._excluded) if self._excluded else self.whole
        if not self.used:
            return None
        if initiation := self._initiation:
            std = self._std_of(self.used[0][2]) / self.repair.calibration[1]
            self.follower = initiation.follower_for(time, self.used, std)
            self.is_informed = initiation.is_informed
            self._initiation = None if initiation.is_over else initiation
        assert self.follower is not None
        self.belief = self.follower.step(time, self.used)
        return self.belief

    def observe(self, time: float, observations: Observations) -> Belief | None:
        """There is no belief before the first path length."""
        self.whole = self.used = []
        if self.follower is None:
            return None
        observations = self.repair.renaming(observations)
        if self._initiation:
            self._initiation.keep(time, observations)
        self.belief = self.follower.observe(time, observations)
        return self.belief
