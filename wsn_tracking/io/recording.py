"""Many readings, held as columns and handed out as scans in time order."""

from __future__ import annotations

import heapq
import itertools
import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.network import Network
from ..core.scan import UNLABELLED, Kind, Scan
from .clocks import are_unset, continued
from .placeholders import are_placeholders

_KINDS = list(Kind)
_SCANS_AT_ONCE = 2000
_MOST_NOTES = 5
_Key = tuple[float, str, int, str]


def _key(scan: Scan) -> _Key:
    """What the readings of one scan share, in the order in which scans are given."""
    target = UNLABELLED if scan.kind is Kind.ECHO else scan.target
    return scan.time, target, _KINDS.index(scan.kind), scan.modality


class Recording:
    """Readings in any order, at 44 bytes each. `skipped` counts what a reader could not add."""

    def __init__(self, scans: Iterable[Scan] = ()) -> None:
        self.skipped: Counter[str] = Counter()
        self._numbers = array("d")  # time, value, std
        self._codes = array("i")  # kind, target, modality, anchor, reference
        self._code_of: dict[str, int] = {}
        self._awake: dict[_Key, tuple[str, ...] | None] = {}  # also has every empty scan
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
        """Add every reading of a scan, and who was listening."""
        if scan.awake is not None:
            known = self._awake.get(_key(scan)) or ()
            self._awake[_key(scan)] = tuple(dict.fromkeys(known + scan.awake))
        elif not scan.anchors:
            self._awake.setdefault(_key(scan), None)
        references = scan.references or ("",) * len(scan)
        for anchor, value, reference, std in zip(
            scan.anchors, scan.values, references, scan.stds_or(math.nan), strict=True
        ):
            self.add(
                scan.time, scan.kind, anchor, value, scan.target, reference, std, scan.modality
            )

    def drop_placeholders(self, note: Callable[[str], None]) -> None:
        """Drop the values that stand for no reading, and tell `note`."""
        numbers, codes = self._views()
        is_void = np.zeros(len(self), bool)
        for kind in self.kinds:
            rows = codes[:, 0] == _KINDS.index(kind)
            is_void[rows] = are_placeholders(kind, numbers[rows, 1])
        if is_void.any():
            values = " or ".join(f"{value:g}" for value in np.unique(numbers[is_void, 1]))
            note(f"{is_void.sum()} readings of {values} are taken to stand for none")
            self._drop(is_void, "stands for no reading")

    def mend_clocks(self, note: Callable[[str], None]) -> None:
        """Make each tag's clock run on, and tell `note`. The order of adding is that of events."""
        if self._awake or not len(self):  # only our own recordings have silences
            return
        (numbers, codes), is_unset = self._views(), np.zeros(len(self), bool)
        notes: list[str] = []
        order = np.argsort(codes[:, 1], kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(codes[order, 1])) + 1):
            is_unset[rows] = are_unset(numbers[rows, 0])
            rows = rows[~is_unset[rows]]
            kinds, modalities, anchors = (codes[rows, i].astype(np.int64) for i in (0, 2, 3))
            series = (modalities * len(self._code_of) + anchors) * len(_KINDS) + kinds
            numbers[rows, 0] = continued(numbers[rows, 0], series, notes.append)
        for text in list(dict.fromkeys(notes))[:_MOST_NOTES]:
            note(text)
        if is_unset.any():
            self._drop(is_unset, "stamp not set")

    def _drop(self, which: Mask, cause: str) -> None:
        numbers, codes = self._views()
        self._numbers = array("d", numbers[~which].tobytes())
        self._codes = array("i", codes[~which].tobytes())
        self.skipped[cause] += int(which.sum())

    def values_of(self, kind: Kind) -> Floats:
        """All readings of one kind."""
        numbers, codes = self._views()
        return numbers[codes[:, 0] == _KINDS.index(kind), 1]

    def _views(self) -> tuple[Floats, Indices]:
        """No reading can be added while these exist."""
        return np.asarray(self._numbers).reshape(-1, 3), np.asarray(self._codes).reshape(-1, 5)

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
        (numbers, codes), texts = self._views(), list(self._code_of)
        by_name = np.argsort(sorted(range(len(texts)), key=texts.__getitem__))
        by_row = np.array([network.row_of.get(text, len(network)) for text in texts], dtype=int)
        keys = (by_row[codes[:, 4]], by_row[codes[:, 3]], by_name[codes[:, 2]], codes[:, 0])
        order = np.lexsort((*keys, by_name[codes[:, 1]], numbers[:, 0]))
        return numbers[order], codes[order]

    def scans(self, network: Network) -> Iterator[Scan]:
        """The scans in time order, with readings in the order of the network's anchors."""
        heard = self._heard(network)
        return self._with_silences(heard) if self._awake else heard

    def _with_silences(self, heard: Iterator[Scan]) -> Iterator[Scan]:
        blanks = (
            Scan(time, _KINDS[kind], (), np.empty(0), target, modality=modality)
            for time, target, kind, modality in sorted(self._awake)
        )
        for key, same in itertools.groupby(heapq.merge(heard, blanks, key=_key), _key):
            yield replace(next(same), awake=self._awake.get(key))

    def _heard(self, network: Network) -> Iterator[Scan]:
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
