"""Fitting a truth, odometry or an IMU to the readings that it goes with."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..core.arrays import Floats
from .clocks.clock import read_clock
from .clocks.jumps import Note
from .clocks.series import Rows
from .clocks.stamps import are_unset
from .ids import matched
from .recording import Recording


def spellings(targets: Collection[str], recording: Recording | None) -> dict[str, str]:
    """For each of the `targets`, its id as the recording spells it."""
    found = matched(targets, recording.targets) if recording else {}
    is_unique = len(set(found.values())) == len(found)
    return {name: found.get(name, name) if is_unique else name for name in targets}


def on_clock(table: Floats, target: str, recording: Recording | None, note: Note) -> Floats:
    """Rows that begin with a time and a value, put on the target's clock and into its order."""
    if (is_unset := are_unset(table[:, 0])).any():
        note(f"skipped {is_unset.sum()} rows whose stamp is not set")
    table = table[~is_unset]
    rows = Rows(table[:, 0], np.zeros(len(table), np.intp), table[:, 1])
    clock = recording.clock_of(target) if recording else None
    table[:, 0] = clock.follow(rows, note) if clock else read_clock(rows, note)[0]
    if beyond := int(np.isnan(table[:, 0]).sum()):
        note(f"skipped {beyond} rows that go on for long after their drive")
    return table[np.argsort(table[:, 0], kind="stable")[: len(table) - beyond]]
