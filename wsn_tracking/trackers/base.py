"""The streaming interface that every tracker has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from ..core.arrays import Floats
from ..core.estimate import Estimate, Sketch, Status
from ..core.finding import Finding
from ..core.network import Network
from ..core.scan import DEFAULT_TARGET, Kind, Scan
from ..core.settings import parameter
from ..core.site import SiteSettings
from ..estimation import kalman
from ..estimation.multilateration import can_fix
from ..odometry.inputs import Inputs
from ..site.site import Site

Shelve = Callable[[Any, Any], None]
OwnSettings = TypeVar("OwnSettings", bound=SiteSettings)


def particle_count(default: int) -> int:
    """Declare the `particles` parameter."""
    declared: int = parameter(default, "Number of particles.", low=10, high=10_000_000)
    return declared


@dataclass(frozen=True)
class Assignment:
    """What the pipeline hands a tracker. `troubles` counts, by cause, what it had to survive.

    With `shelve`, a smoother hands over its segments and their repair, instead of solving them.
    Where the tag `is_on_a_body`, the estimates stay the tag's, and the pipeline finds the body.
    """

    network: Network
    rng: np.random.Generator
    target: str = DEFAULT_TARGET
    smoothing: bool = False
    troubles: Counter[str] = field(default_factory=Counter)
    site: Site = field(default_factory=Site)
    inputs: Inputs = field(default_factory=Inputs)
    shelve: Shelve | None = None
    is_on_a_body: bool = False

    def lever(self, settings: SiteSettings) -> complex:
        """From what an estimate with a heading describes, to the tag."""
        return 0j if self.is_on_a_body else complex(*settings.tag_offset[:2])


class Tracker(ABC, Generic[OwnSettings]):
    """Follows one labelled target, or all unlabelled ones. Scans come screened and in order."""

    settings_type: ClassVar[type[SiteSettings]] = SiteSettings
    kinds: ClassVar[frozenset[Kind]] = frozenset({Kind.RANGE})
    needs_bursts: ClassVar[bool] = False  # whether a scan must hold all anchors of one packet
    takes_motion: ClassVar[bool] = False  # whether it uses odometry and an IMU
    takes_map: ClassVar[bool] = False  # whether it uses a floor plan
    takes_new_anchors: ClassVar[bool] = False  # whether its network may change while it runs
    takes_state: ClassVar[bool] = False  # whether it learns anything of the site
    always_smooths: ClassVar[bool] = False  # whether correcting the past is part of the method

    def __init__(self, job: Assignment, settings: OwnSettings) -> None:
        self.job = job
        self.network = job.network
        self.rng = job.rng
        self.settings = settings
        self.height = job.network.height_or_guess(settings.target_height)
        self.prepare()

    @classmethod
    def takes(cls, kind: Enum) -> bool:
        """Whether it uses readings of this kind."""
        return kind in cls.kinds

    @classmethod
    def load_smoother(cls) -> None:
        """Import now what smoothing needs, so that the first scan does not wait for it."""

    @abstractmethod
    def prepare(self) -> None:
        """Set up the tracker's own state."""

    @abstractmethod
    def update(self, scan: Scan) -> list[Estimate]:
        """Take a scan, and return the estimates for its time."""

    @abstractmethod
    def predict(self, time: float) -> list[Estimate]:
        """The estimates for a later time. This changes nothing and draws no random numbers."""

    @abstractmethod
    def smoothed(self, final: bool) -> list[Estimate]:
        """The smoothed estimates that have settled since the last call; if `final`, all the rest.

        Where smoothing costs extra, a tracker does it only if `job.smoothing` is set.
        """

    def last_smoothed(self) -> Iterator[list[Estimate]]:
        """As `smoothed(final=True)`. Where that takes long, a tracker gives it in pieces."""
        yield self.smoothed(final=True)

    def carry(self, time: float) -> list[Estimate]:
        """Move on by the motion sensors in a silence, and return the estimates for `time`."""
        return []

    def sketches(self) -> list[Sketch]:
        """Points that show how the tracker sees things now."""
        return []

    def findings(self) -> list[Finding]:
        """What this tracker holds to be wrong with the site now."""
        return []

    def status_for(self, anchors: Floats) -> Status:
        """The status of an estimate that used readings from the anchors at these positions."""
        if not len(anchors):
            return Status.COASTING
        return Status.TRACKING if can_fix(anchors) else Status.DEGRADED


def coast(estimate: Estimate, time: float, F: Floats, Q: Floats) -> Estimate:
    """`estimate` carried forward to `time` by a linear model."""
    state, cov = kalman.predict(estimate.state, estimate.covariance, F, Q)
    return replace(
        estimate, time=time, state=state, covariance=cov, status=Status.COASTING, echoes=()
    )


def position_only(
    time: float,
    target: str,
    position: Floats,
    cov: Floats,
    max_speed: float,
    before: Estimate | None,
) -> Estimate:
    """The estimate of a tracker with no motion model. Its velocity is that of its own trace."""
    velocity = np.zeros(2)
    if before is not None and time > before.time:
        velocity = (position - before.position) / (time - before.time)
        velocity *= max_speed / max(float(np.hypot(*velocity)), max_speed)
    covariance = np.eye(4) * max_speed**2 / 2
    covariance[:2, :2] = cov
    return Estimate(time, target, np.append(position, velocity), covariance)


def random_walk(estimate: Estimate, time: float, max_speed: float) -> Estimate:
    """`estimate` at a later time, if the target may have gone anywhere within its reach."""
    growth = (max_speed * (time - estimate.time)) ** 2 / 4
    return coast(estimate, time, np.eye(4), np.diag([growth, growth, 0.0, 0.0]))
