"""Detection sequences and their distance from signatures: section III-C, eqs. 5 and 6."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Indices
from .faces import NOBODY


@dataclass(frozen=True, eq=False)
class Detection:
    """Anchors with a value that grows with distance. `awake` is None if all were listening."""

    rows: Indices
    farness: Floats
    weight: float = 1.0
    awake: Indices | None = None


def extended_kendall_tau(detections: Sequence[Detection], signatures: Indices) -> Floats:
    """The weighted sum, over `detections`, of the pairs that each signature (f, m) has flipped.

    An anchor that is missing from either sequence counts as behind all that are there. A tie is
    no flip, and neither is a pair with an anchor that slept.
    """
    listed = [d.rows for d in detections] + [d.awake for d in detections if d.awake is not None]
    known = np.unique(np.concatenate(listed))
    unheard, padding = len(known), len(known) + 1
    # ahead[u, v] is the weight of the detections that have u before v.
    ahead = np.zeros((padding + 1, padding + 1))
    for detection in detections:
        farness = np.full(padding + 1, np.inf if detection.awake is None else np.nan)
        if detection.awake is not None:
            farness[np.searchsorted(known, detection.awake)] = np.inf
        farness[np.searchsorted(known, detection.rows)] = detection.farness
        farness[padding] = np.nan
        ahead += detection.weight * (farness[:, None] < farness)
    column_of = np.full(max(int(signatures.max()), int(known[-1])) + 2, unheard)
    column_of[known], column_of[NOBODY] = np.arange(len(known)), padding
    columns = column_of[signatures]
    # Whoever was detected before v is a flip, unless the signature also has it before v.
    earlier, later = np.triu_indices(signatures.shape[1], 1)
    agreed = ahead.take(columns[:, earlier] * len(ahead) + columns[:, later]).sum(axis=1)
    return ahead.sum(axis=0)[columns].sum(axis=1) - agreed
