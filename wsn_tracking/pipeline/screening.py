"""Taking unusable readings out of a scan, and counting them."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from ..core.network import Network
from ..core.scan import LEAST_STD, MOST_STD, QUALITIES, Kind, Scan
from ..kernels.scans import is_plain

_LONGEST_TARGET_ID = 200
_LATEST_TIME = 1e11
_MANY_NEGATIVES = 6
_TDOA = Kind.TDOA  # looking it up in the Enum is slow

# A slightly negative range is noise near an anchor; radios report 0 dBm for "no reading".
_POSSIBLE = {
    Kind.RANGE: (-5.0, 1e7),
    Kind.TOA: (-1e11, 1e11),
    Kind.TDOA: (-1e7, 1e7),
    Kind.RSSI: (-200.0, 30.0),
    Kind.ECHO: (-0.5, 1e5),
}
_ANY = (-1e11, 1e11)  # for a kind that has a sensor model


def screen(
    scan: Scan, network: Network, dropped: Counter[str], negatives: set[float] | None = None
) -> Scan | None:
    """`scan` without its unusable readings, or None if nothing of use is left.

    For a tracker that can find a common offset, `negatives` collects the ranges far below zero.
    A driver's error code is always the same; once many different ones have come, they are kept.
    """
    known, (low, high) = network.usable, _POSSIBLE.get(scan.kind, _ANY)
    if is_plain(scan, known, scan.kind is _TDOA, low, high, _LATEST_TIME, _LONGEST_TARGET_ID):
        return scan  # the usual case, found without the cost of naming causes
    count = len(scan.anchors)
    if not _is_well_formed(scan, count):
        dropped["malformed scan"] += max(count, 1)
        return None
    if negatives and scan.kind is Kind.RANGE and len(negatives) >= _MANY_NEGATIVES:
        low = -high
    stds = [math.nan] * count if scan.stds is None else scan.stds.tolist()
    references = scan.references or scan.anchors
    seen: set[tuple[str, str, float]] = set()
    kept = []
    for index, (anchor, value) in enumerate(zip(scan.anchors, scan.values.tolist(), strict=True)):
        identity = (anchor, references[index], value if scan.kind is Kind.ECHO else 0.0)
        if anchor not in known or references[index] not in known:
            dropped["unknown anchor"] += 1
        elif not math.isfinite(value):
            dropped["not a number"] += 1
        elif (
            not low <= value <= high
            or stds[index] < LEAST_STD
            or stds[index] > MOST_STD
            or (scan.references and anchor == references[index] and (count > 1 or value))
        ):
            dropped["impossible value"] += 1
            if negatives is not None and scan.kind is Kind.RANGE and -high < value < low:
                negatives.add(value)
        elif identity in seen:
            dropped["repeated"] += 1
        else:
            seen.add(identity)
            kept.append(index)
    if len(kept) == count:
        return scan
    return scan.take(np.array(kept)) if kept else None


def _is_well_formed(scan: Scan, count: int) -> bool:
    return (
        abs(scan.time) < _LATEST_TIME
        and len(scan.target) <= _LONGEST_TARGET_ID
        and scan.values.shape == (count,)
        and len(scan.references) == (count if scan.kind is _TDOA else 0)
        and (scan.stds is None or scan.stds.shape == (count,))
        and (scan.quality is None or scan.quality.shape == (count, len(QUALITIES)))
    )
