"""Readings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from .arrays import Floats, Indices, Mask

DEFAULT_TARGET = "target"
UNLABELLED = ""
QUALITIES = ("rx_power", "fp_power", "nlos")  # in dBm, and the probability of a blocked path
LEAST_STD, MOST_STD = 1e-15, 1e7  # that a reading can have


class Kind(str, Enum):
    """What a reading measures. The values are the column names in measurement files."""

    RANGE = "range"
    TOA = "toa"
    TDOA = "tdoa_m"
    RSSI = "rssi"
    ECHO = "echo"

    __hash__ = str.__hash__  # an Enum's own is written in Python, and each scan needs several


KIND_NAMES = tuple(kind.value for kind in Kind)


@dataclass(frozen=True, slots=True, eq=False)
class Scan:
    """The readings of one kind, one target and one time. With none, it says that nobody heard.

    `references` belongs to `tdoa_m` readings. `stds` may hold NaN for a reading without one.
    `awake` names the anchors that were listening, and None means all of them.
    `quality` (n, 3) has each reading's `rx_power`, `fp_power` and `nlos`, or NaN.
    """

    time: float
    kind: Kind
    anchors: tuple[str, ...]
    values: Floats
    target: str = DEFAULT_TARGET
    references: tuple[str, ...] = ()
    stds: Floats | None = None
    modality: str = ""
    awake: tuple[str, ...] | None = None
    quality: Floats | None = None

    def __len__(self) -> int:
        return len(self.anchors)

    def take(self, which: Mask | Indices) -> Scan:
        """The same scan with only the chosen readings."""
        rows = np.arange(len(self))[which]
        return replace(
            self,
            anchors=tuple(self.anchors[row] for row in rows),
            values=self.values[rows],
            references=tuple(self.references[row] for row in rows) if self.references else (),
            stds=None if self.stds is None else self.stds[rows],
            quality=None if self.quality is None else self.quality[rows],
        )

    def joined(self, other: Scan) -> Scan:
        """Both scans' readings, at the later of the two times."""
        stds = None
        if self.stds is not None or other.stds is not None:
            stds = np.concatenate([self.stds_or(np.nan), other.stds_or(np.nan)])
        quality = None
        if self.quality is not None or other.quality is not None:
            quality = np.vstack([self.quality_or_nan(), other.quality_or_nan()])
        return replace(
            self,
            time=max(self.time, other.time),
            anchors=self.anchors + other.anchors,
            values=np.concatenate([self.values, other.values]),
            references=self.references + other.references,
            stds=stds,
            quality=quality,
        )

    def stds_or(self, default: float) -> Floats:
        """Each reading's standard deviation, with `default` where it has none."""
        if self.stds is None:
            return np.full(len(self), default)
        return np.where(np.isnan(self.stds), default, self.stds)

    def quality_or_nan(self) -> Floats:
        """`quality`, also where the scan has none."""
        return (
            np.full((len(self), len(QUALITIES)), np.nan) if self.quality is None else self.quality
        )

    def heard_by(self) -> tuple[str, ...]:
        """Every anchor that took part, once each."""
        return tuple(dict.fromkeys(self.anchors + self.references))
