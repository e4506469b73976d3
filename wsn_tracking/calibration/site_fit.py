"""What a calibration finds, with truth or without."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.arrays import Floats, Indices
from ..core.calibration import Calibration
from ..core.errors import InputError
from ..core.network import Network

_MOST_LISTED = 20
BLOCKED_NOTE = (
    "many paths are blocked, so the anchors' own biases and the scale are left as they are"
)


@dataclass(frozen=True, eq=False)
class Residuals:
    """For each reading: its time, its anchor's row, the tag's position (n, 3), and its residual."""

    times: Floats
    rows: Indices
    tags: Floats
    sizes: Floats


class HeldOut(NamedTuple):
    """On stretches that were left out: the RMSE with the maps and without, and the share of the
    `taught` estimates that have the truth `inside` their 95 % ellipse."""

    taught: float
    untaught: float
    inside: float

    def __str__(self) -> str:
        return (
            f"On stretches that were left out, the error is {self.taught:.2g} m with them and "
            f"{self.untaught:.2g} m without. The 95 % ellipse holds {100 * self.inside:.0f} %."
        )


@dataclass(frozen=True, eq=False)
class SiteFit:
    """`anchors` are the `given` ones unless they were refined, and then have RMS errors `stds`.

    Of the `warnings`, the `anchor_warnings` are about the anchors' positions.
    """

    calibration: Calibration
    given: Network
    anchors: Network
    stds: Floats | None
    warnings: list[str]
    before: Residuals
    after: Residuals
    anchor_warnings: tuple[str, ...] = ()
    held_out: HeldOut | None = None


def listed(names: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


def swap_note(names: Sequence[str]) -> str:
    """The warning about a swapped pair."""
    return (
        f"anchors {' and '.join(names)} look swapped; the calibration assumes that you exchange "
        "their positions in the anchors file"
    )


def check_scale(scale: float) -> None:
    """Raise InputError if no radio has that scale."""
    if not 0.5 < scale < 2:
        raise InputError(
            f"the readings are {scale:.3g} times the true distances; check units and frames"
        )
