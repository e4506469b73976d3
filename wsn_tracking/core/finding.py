"""What is wrong with an installation, and what to do about it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

from .times import spoken


class Fault(str, Enum):
    """The kinds of finding. docs/troubleshooting.md has a section for each."""

    SWAPPED = "swapped"
    SCALE = "scale"
    OFFSET = "offset"
    UNEVEN = "uneven"
    MISPLACED = "misplaced"
    BIASED = "biased"
    BLOCKED = "blocked"
    CHANGED = "changed"
    MAP = "map"
    FROZEN = "frozen"
    SILENT = "silent"
    HEIGHT = "height"
    GEOMETRY = "geometry"
    STOPPED = "stopped"
    LATE = "late"
    RESET = "reset"
    SLIP = "slip"
    CARRIED = "carried"
    VIBRATION = "vibration"
    CLOCK = "clock"
    GRAVITY = "gravity"
    GYRO = "gyro"


@dataclass(frozen=True)
class Finding:
    """A fault that began at the time `since` and, unless it lasts, ended at `until`.

    `size` is in metres; but a factor for `scale`, `geometry` and `gyro`, in s for `late` and
    `clock`, in m/s² for `vibration` and `gravity`, and NaN where there is none.
    `alternatives` are other anchors, or pairs of them, whose fault would fit the readings too.
    `place` is the x and y where it is worst, if that is known.
    """

    kind: Fault
    anchors: tuple[str, ...]
    since: float
    size: float
    until: float | None = None
    targets: tuple[str, ...] = ()
    alternatives: tuple[tuple[str, ...], ...] = ()
    place: tuple[float, ...] = ()

    @property
    def symptom(self) -> str:
        """What was seen, as a clause."""
        names, size = " and ".join(self.anchors), _metres(abs(self.size))
        length = f"{size} {'long' if self.size > 0 else 'short'}"
        near = ", worst near ({:.1f}, {:.1f}),".format(*self.place) if self.place else ""
        return {
            Fault.SWAPPED: f"{names} read as if each stood in the other's place",
            Fault.SCALE: f"readings are {self.size:.4g} times what the anchors' positions allow",
            Fault.OFFSET: f"all ranges have an offset and read {length}",
            Fault.UNEVEN: f"each anchor has an offset of its own, and they differ by about {size}",
            Fault.MISPLACED: f"{names} reads as if it stood "
            + ("away" if math.isnan(self.size) else size)
            + " from its given position",
            Fault.BLOCKED: f"many paths are blocked{near} and read about {size} long",
            Fault.CHANGED: f"{names} no longer read{'s' * (len(self.anchors) == 1)} as taught"
            + (" near ({:.1f}, {:.1f})".format(*self.place) if self.place else ""),
            Fault.MAP: "the map does not fit the anchors and the tracks"
            + ("" if math.isnan(self.size) else f", and would fit better about {size} away"),
            Fault.BIASED: f"{names} reads {length}",
            Fault.FROZEN: f"{names} repeats one value",
            Fault.SILENT: f"{names} does not answer",
            Fault.HEIGHT: f"the anchors have no heights, but the tag is {size} from their level",
            Fault.GEOMETRY: "the anchors are too few or in one line, so the mirror image fits too"
            if math.isnan(self.size)
            else f"the anchors' layout multiplies errors by {self.size:.0f} or more",
            Fault.STOPPED: "the odometry or IMU has stopped",
            Fault.LATE: f"the odometry or IMU is {self.size:.2g} s late",
            Fault.RESET: "the odometry was reset to zero",
            Fault.SLIP: f"the wheels slipped by {size}",
            Fault.CARRIED: f"the robot was carried or pushed for {size}",
            Fault.VIBRATION: f"the IMU vibrates with {self.size:.2g} m/s²",
            Fault.CLOCK: f"the odometry's stamps are {abs(self.size):.3g} s "
            f"{'ahead of' if self.size > 0 else 'behind'} the readings'",
            Fault.GRAVITY: f"the IMU feels {self.size:.2g} m/s², where gravity alone is 9.81",
            Fault.GYRO: "the IMU has no gyro"
            if math.isnan(self.size)
            else f"the gyro does not follow the wheels, and turns {self.size:.2g} times as far",
        }[self.kind]

    @property
    def advice(self) -> str:
        """What to do, as a sentence."""
        if self.kind is Fault.BIASED and self.size > 0:
            return "Is its path blocked? If not, check its position and its antenna delay."
        if self.kind is Fault.CHANGED and self.place:
            return (
                "Has something been put there or taken away, or was it walked only one way? Teach "
                "that part again."
            )
        return _ADVICE[self.kind]

    def __str__(self) -> str:
        if self.until is None or self.until == self.since:
            when = f"{'since' if self.until is None else 'at'} {spoken(self.since)}"
        else:
            when = f"from {spoken(self.since, self.until)}"
        others = ", or ".join(" and ".join(names) for names in self.alternatives)
        doubt = f" A fault of {others} would fit the readings too." if others else ""
        return f"{self.symptom} {when}.{doubt} {self.advice}"


_ADVICE = {
    Fault.SWAPPED: "Check their ids in the anchors file.",
    Fault.SCALE: "Give both in metres, and check `signal_speed` for arrival times.",
    Fault.OFFSET: "Set the modules' antenna delay, or calibrate.",
    Fault.UNEVEN: "Calibrate by one drive. The cause is in the antenna delays or, for arrival "
    "times, in the anchors' clocks and cables.",
    Fault.MISPLACED: "Measure its position again.",
    Fault.BLOCKED: "Add anchors that can see that place, or mount them higher. A map helps too.",
    Fault.CHANGED: "Has it been moved? Check its position, and teach again where it is heard.",
    Fault.MAP: "It is not used. Check its origin and resolution against the anchors' frame.",
    Fault.BIASED: "Check its position and its antenna delay.",
    Fault.FROZEN: "Check its power; the driver may repeat the last value of a dead anchor.",
    Fault.SILENT: "Check its power and its id.",
    Fault.HEIGHT: "Give the anchors' z, and `target_height` if you know it.",
    Fault.GEOMETRY: "Place at least four anchors around the tag, and not in a line.",
    Fault.STOPPED: "Check its driver and its topic.",
    Fault.LATE: "Check that it is stamped when it is measured, and by the same clock.",
    Fault.RESET: "Check whether its driver has restarted.",
    Fault.SLIP: "Check the floor there, and whether the robot was stuck.",
    Fault.CARRIED: "Drive a few metres, so that the heading is found again.",
    Fault.VIBRATION: "Mount it on dampers, or lower its filter's cut-off.",
    Fault.CLOCK: "Stamp both by one clock, as with chrony or `use_sim_time`.",
    Fault.GRAVITY: "It is not used. Give its raw accelerations in m/s², with gravity.",
    Fault.GYRO: "It is not used. Check that it gives rad/s, and about which axes.",
}


def _metres(length: float) -> str:
    return f"{length:.2g} m" if length < 10 else f"{length:.1f} m"
