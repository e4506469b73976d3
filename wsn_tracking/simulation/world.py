"""One run of a scenario: the truth, and what the anchors make of it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.cluster import Cluster
from ..core.estimate import Estimate
from ..core.scan import Scan
from ..core.seeds import generator
from .scenario import Scenario
from .sensors import Sensors

_EXACT = np.zeros((4, 4))


class World:
    """Everything follows from the scenario and the seed. Take the steps in order."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self.network = scenario.anchors or scenario.field.generate(generator(seed, "field"))
        # Whole nanoseconds survive the trip through a ROS stamp unchanged.
        self.times: Floats = (
            np.rint(np.arange(1, scenario.steps + 1) * scenario.outline.period * 1e9) / 1e9
        )
        self.courses = {
            target.id: target.course(self.times, generator(seed, "motion", target.id))
            for target in scenario.targets
        }
        fate, count = generator(seed, "failures"), len(self.network)
        self._dies_at = np.full(count, math.inf)
        failing = fate.choice(count, round(scenario.field.failing_share * count), replace=False)
        self._dies_at[failing] = fate.uniform(0.0, scenario.outline.duration, len(failing))
        self._sensors = [
            Sensors(self.network, sensing, seed, str(index), scenario.floor_plan)
            for index, sensing in enumerate(scenario.sensing)
        ]

    def step(self, index: int, cluster: Cluster | None = None) -> tuple[list[Scan], list[Estimate]]:
        """The scans and the true states of a step. Under a `cluster`, only its anchors measure."""
        time = float(self.times[index])
        truth = [
            Estimate(
                time,
                t.id,
                self.courses[t.id].states[index],
                _EXACT,
                height=t.height,
                radius=t.radius or math.nan,
            )
            for t in self.scenario.targets
            if t.enters <= time <= t.leaves
        ]
        return self.measure(time, truth, cluster)

    def measure(
        self, time: float, truth: Sequence[Estimate], cluster: Cluster | None = None
    ) -> tuple[list[Scan], list[Estimate]]:
        """As `step`, for targets that something else moves."""
        awake = None
        if cluster is not None and cluster.holds_at(time):
            awake = tuple(
                name for name in dict.fromkeys(cluster.anchors) if name in self.network.row_of
            )
        scans: list[Scan] = []
        for sensors in self._sensors:
            found, truth = sensors.measure(time, truth, awake, self._dies_at <= time)
            scans += found
        return scans, list(truth)
