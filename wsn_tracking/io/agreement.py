"""Whether a recording and its anchors belong together: their ids, and their sizes."""

from __future__ import annotations

import itertools
import math
import re

import numpy as np

from ..core.errors import InputError
from ..core.network import Network
from ..core.scan import Kind
from .clocks.jumps import Note
from .fit import Rounds, fits, misfit
from .ids import listed, warn_of_twins
from .recording import Recording

_SCANS = 500
_MOSTLY = 0.4
_FAR_BETTER = 2.0  # times


def check_ids(recording: Recording, network: Network, note: Note) -> None:
    """Name the ids that only one of the two has. Refuse ids that are numbered otherwise."""
    counts = recording.counts()
    unknown = sorted(counts.keys() - network.row_of.keys(), key=natural_order)
    unused = [name for name in network.ids if name not in counts]
    if len(unknown) == len(counts):
        raise InputError(
            f"its anchors ({listed(unknown)}) are not among {listed(network.ids)}; "
            "make the ids agree"
        )
    if unknown and len(unknown) == len(unused) and _are_renumbered(recording, network):
        raise InputError(
            f"{listed(unknown)} is unknown and {listed(unused)} is unused, and the ranges fit only "
            "if the ids are taken in their order; number the anchors alike in both files"
        )
    if unknown:
        dropped = sum(counts[name] for name in unknown)
        note(f"{dropped} readings are of unknown anchors, and are dropped: {listed(unknown)}")
    if unused and Kind.ECHO not in recording.kinds:  # most sonars never see a target
        note(f"anchors that are never used: {listed(unused)}")
    warn_of_twins(counts.keys(), "anchors", note)
    warn_of_twins(recording.targets, "tags", note)


def natural_order(name: str) -> list[str]:
    """A key by which A2 comes before A10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _are_renumbered(recording: Recording, network: Network) -> bool:
    scans = [s for s in itertools.islice(recording.scans(network), _SCANS) if s.kind is Kind.RANGE]

    def rounds(row_of: dict[str, int]) -> Rounds:
        return Rounds.of_readings(
            (0, scan.target, row_of[name], value)
            for scan in scans
            for name, value in zip(scan.anchors, scan.values.tolist(), strict=True)
            if name in row_of
        )

    rows = network.rows(sorted(network.ids, key=natural_order)).tolist()
    in_order = rounds(dict(zip(sorted(recording.anchors, key=natural_order), rows, strict=False)))
    plain = misfit(rounds(network.row_of), network)
    return fits(in_order, network) and _FAR_BETTER * misfit(in_order, network) < plain < math.inf


def wrong_size(recording: Recording, network: Network) -> str:
    """Why the readings, taken together, cannot form triangles with the anchors; or nothing."""
    differences = np.abs(recording.values_of(Kind.TDOA))
    if np.sum(differences > 2 * network.span) > _MOSTLY * len(differences):
        return (
            "the differences are far larger than the site; check their unit, and for relay "
            "stamps also signal_speed"
        )
    last: dict[str, tuple[float, int, float]] = {}
    verdicts = []
    for scan in itertools.islice(recording.scans(network), _SCANS):
        for name, value in zip(scan.anchors, scan.values, strict=True):
            if scan.kind is not Kind.RANGE or name not in network.row_of:
                continue
            row = network.row_of[name]
            time, other, other_value = last.get(scan.target, (-math.inf, row, 0.0))
            if other != row and scan.time - time < 1.0:
                apart = math.dist(network.positions[row], network.positions[other])
                too_long = abs(value - other_value) > 1.2 * apart + 1.0
                verdicts.append((too_long, value + other_value < 0.7 * apart))
            last[scan.target] = (scan.time, row, value)
    long, short = np.mean(verdicts, axis=0) if verdicts else (0, 0)
    if max(long, short) <= _MOSTLY:
        return ""
    return (
        f"the ranges are far too {'long' if long > short else 'short'} for these anchors; if "
        "either is not in metres, put the unit in the header, as in range_mm or x_cm, or give it "
        "with --column"
    )
