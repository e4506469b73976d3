"""Many readings, held as columns and handed out as scans in time order."""

from __future__ import annotations

import itertools
import math
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.network import Network
from ..core.scan import UNLABELLED, Kind, Scan

_KINDS = list(Kind)
_SCANS_AT_ONCE = 2000


class Recording:
    """Readings in any order, at 44 bytes each. `skipped` counts what a reader could not add."""

    def __init__(self, scans: Iterable[Scan] = ()) -> None:
        self.skipped: Counter[str] = Counter()
        self._numbers = array("d")  # time, value, std
        self._codes = array("i")  # kind, target, modality, anchor, reference
        self._code_of: dict[str, int] = {}
        for scan in scans:
            self.add_scan(scan)

    def __len__(self) -> int:
        return len(self._numbers) // 3

    def add(
        self,
        time: float,
        kind: Kind,
        anchor: str,
        value: float,
        target: str,
        reference: str = "",
        std: float = math.nan,
        modality: str = "",
    ) -> None:
        """Add one reading."""
        codes = self._code_of
        target = UNLABELLED if kind is Kind.ECHO else target
        self._numbers.fromlist([time, value, std])
        self._codes.fromlist(
            [
                _KINDS.index(kind),
                codes.setdefault(target, len(codes)),
                codes.setdefault(modality, len(codes)),
                codes.setdefault(anchor, len(codes)),
                codes.setdefault(reference, len(codes)),
            ]
        )

    def add_scan(self, scan: Scan) -> None:
        """Add every reading of a scan."""
        references = scan.references or ("",) * len(scan)
        for anchor, value, reference, std in zip(
            scan.anchors, scan.values, references, scan.stds_or(math.nan), strict=True
        ):
            self.add(
                scan.time, scan.kind, anchor, value, scan.target, reference, std, scan.modality
            )

    @property
    def kinds(self) -> set[Kind]:
        """The kinds of reading that occur."""
        return {_KINDS[code] for code in set(self._codes[::5])}

    @property
    def targets(self) -> set[str]:
        """The target ids that occur."""
        return self._texts_in(1)

    @property
    def anchors(self) -> set[str]:
        """The anchor ids that occur, other than as a reference."""
        return self._texts_in(3)

    def _texts_in(self, column: int) -> set[str]:
        texts = list(self._code_of)
        return {texts[code] for code in set(self._codes[column::5])}

    def times(self) -> dict[str, Floats]:
        """The times of each target's scans."""
        times, codes = np.array(self._numbers[::3]), np.array(self._codes[1::5])
        return {name: np.unique(times[codes == self._code_of[name]]) for name in self.targets}

    def _sorted(self, network: Network) -> tuple[Floats, Indices]:
        """The columns, in an order that does not depend on the order of adding."""
        numbers = np.array(self._numbers).reshape(-1, 3)
        codes = np.array(self._codes).reshape(-1, 5)
        texts = list(self._code_of)
        by_name = np.argsort(sorted(range(len(texts)), key=texts.__getitem__))
        by_row = np.array([network.row_of.get(text, len(network)) for text in texts], dtype=int)
        keys = (by_row[codes[:, 4]], by_row[codes[:, 3]], by_name[codes[:, 2]], codes[:, 0])
        order = np.lexsort((*keys, by_name[codes[:, 1]], numbers[:, 0]))
        return numbers[order], codes[order]

    def scans(self, network: Network) -> Iterator[Scan]:
        """The scans in time order, with readings in the order of the network's anchors."""
        if not len(self):
            return
        numbers, codes = self._sorted(network)
        differs = (np.diff(numbers[:, 0]) != 0) | np.diff(codes[:, :3], axis=0).any(axis=1)
        edges = np.concatenate([[0], np.flatnonzero(differs) + 1, [len(numbers)]])
        for first in range(0, len(edges) - 1, _SCANS_AT_ONCE):
            some = edges[first : first + _SCANS_AT_ONCE + 1]
            rows = slice(some[0], some[-1])
            yield from list(self._cut(numbers[rows], codes[rows], (some - some[0]).tolist()))

    def _cut(self, numbers: Floats, codes: Indices, edges: list[int]) -> Iterator[Scan]:
        """The scans between `edges`. Whole columns become lists at once, which is far quicker."""
        texts = list(self._code_of)
        times, (values, stds) = numbers[:, 0].tolist(), numbers[:, 1:].T.copy()
        kinds, *columns = codes.T.tolist()
        targets, modalities, anchors, references = (
            tuple(map(texts.__getitem__, column)) for column in columns
        )
        has_std, differences = (~np.isnan(stds)).tolist(), _KINDS.index(Kind.TDOA)
        for start, end in itertools.pairwise(edges):
            yield Scan(
                times[start],
                _KINDS[kinds[start]],
                anchors[start:end],
                values[start:end].copy(),
                targets[start],
                references[start:end] if kinds[start] == differences else (),
                stds[start:end].copy() if True in has_std[start:end] else None,
                modalities[start],
            )
