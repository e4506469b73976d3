"""Flags that would make a table readable. They are guesses, so only `inspect` offers them.

Headings and known ids outrank positions, and each guess is tested against the anchors.
"""

from __future__ import annotations

from typing import NamedTuple

from ...core.network import Network
from ..tables.table import Table
from .readings import guess_readings
from .sample import Sample
from .times import guess_time, put_in_time_order


class Proposal(NamedTuple):
    """`columns` are entries for `--column`, and `doubts` what the user should check."""

    columns: list[str]
    lacks_time: bool
    doubts: list[str]


def propose(table: Table, network: Network | None, needs_time: bool = True) -> Proposal:
    """For what the table's own headings leave open. Raises InputError for what it cannot tell."""
    sample = Sample(table, network)
    if needs_time:
        sample = put_in_time_order(sample)
    found = guess_readings(sample)
    time = guess_time(sample, found) if needs_time else []
    return Proposal([*(time or []), *found.entries], time is None, found.doubts)
