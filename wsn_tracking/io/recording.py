"""Many readings, held as columns and handed out as scans in time order."""

from __future__ import annotations

import heapq
import itertools
import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Indices, Mask
from ..core.network import Network
from ..core.scan import LEAST_STD, MOST_STD, QUALITIES, UNLABELLED, Kind, Scan
from ..kernels.records import record
from .clocks import stamps
from .clocks.clock import SECONDS, Clock, Notation, read_clock
from .clocks.series import LEAST_JUMP, Rows
from .ids import matched
from .placeholders import are_placeholders

_KINDS = list(Kind)
_SCANS_AT_ONCE = 2000
_MOST_NOTES = 5
_ROWS_TO_JUDGE = 20_000
Tidy = Callable[[str], str]
_Key = tuple[float, str, int, str]


def _key(scan: Scan) -> _Key:
    """What the readings of one scan share, in the order in which scans are given."""
    target = UNLABELLED if scan.kind is Kind.ECHO else scan.target
    return scan.time, target, _KINDS.index(scan.kind), scan.modality


def _series(codes: Indices) -> Indices:
    """One number for each kind, target, modality, anchor and reference that occur together."""
    series = np.zeros(len(codes), np.int64)
    for column in codes.T:
        if column.min() < column.max():
            series = series % (1 << 31) * (column.max() + 1) + column
    return series


def _ticked(rows: Rows, kinds: Indices, note: Callable[[str], None]) -> Floats:
    """The times, made finer where a coarse clock gave several readings of an anchor one stamp."""
    head = slice(_ROWS_TO_JUDGE)
    count = stamps.readings_per_stamp(rows[head][kinds[head] != _KINDS.index(Kind.ECHO)])
    if count == 1:
        return rows.times
    stand_alone = np.isin(kinds, [_KINDS.index(Kind.RANGE), _KINDS.index(Kind.RSSI)]).all()
    spread = stamps.spread_over_seconds(rows) if stand_alone else None
    outcome = (
        "so only the first of each is used. If they are of several tags, add --column target=HEADER"
        if spread is None
        else "which are whole seconds, so they are spread evenly over their second"
    )
    note(
        f"about {count:.2g} readings of an anchor share each of the stamps, {outcome}. If the rows "
        "came at a steady rate, add --column time= --rate HZ"
    )
    return rows.times if spread is None else spread


class Recording:
    """Readings in any order, at 44 bytes each, or 68 with powers.

    `skipped` counts what a reader could not add."""

    def __init__(self, scans: Iterable[Scan] = ()) -> None:
        self.skipped: Counter[str] = Counter()
        self._clocks: dict[str, Clock] = {}
        self._numbers = array("d")  # time, value, std
        self._codes = array("i")  # kind, target, modality, anchor, reference
        self._quality = array("d")  # up to the last reading that has any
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

    def add_columns(
        self, kind: Kind, numbers: Floats, texts: Sequence[Sequence[str]], tidy: Sequence[Tidy]
    ) -> None:
        """Add readings at once, far quicker than by `add`.

        `numbers` (3, n) has their times, values and stds. `texts` (4, n) has their targets,
        modalities, anchors and references, and `tidy` makes an id of each of those four.
        """
        code_of, codes = self._code_of, np.full((5, numbers.shape[1]), _KINDS.index(kind), np.intc)
        for row, (column, read) in enumerate(zip(texts, tidy, strict=True), 1):
            known = {
                cell: code_of.setdefault(read(cell), len(code_of)) for cell in dict.fromkeys(column)
            }
            codes[row] = list(map(known.__getitem__, column))
        self._numbers.frombytes(numbers.T.tobytes())
        self._codes.frombytes(codes.T.tobytes())

    def describe_last(self, quality: list[float]) -> None:
        """Give the reading that was added last its `QUALITIES`."""
        self._pad_quality(len(self) - 1)
        self._quality.fromlist(quality)

    def _pad_quality(self, count: int) -> None:
        self._quality.fromlist([math.nan] * (len(QUALITIES) * count - len(self._quality)))

    def _qualities(self) -> Floats:
        self._pad_quality(len(self))
        return np.asarray(self._quality).reshape(-1, len(QUALITIES))

    def add_scan(self, scan: Scan) -> None:
        """Add every reading of a scan, and who was listening."""
        if scan.awake is not None:
            known = self._awake.get(_key(scan)) or ()
            self._awake[_key(scan)] = tuple(dict.fromkeys(known + scan.awake))
        elif not scan.anchors:
            self._awake.setdefault(_key(scan), None)
        references = scan.references or ("",) * len(scan)
        for index, (anchor, value, reference, std) in enumerate(
            zip(scan.anchors, scan.values, references, scan.stds_or(math.nan), strict=True)
        ):
            self.add(
                scan.time, scan.kind, anchor, value, scan.target, reference, std, scan.modality
            )
            if scan.quality is not None:
                self.describe_last(scan.quality[index].tolist())

    def drop_placeholders(self, note: Callable[[str], None]) -> None:
        """Drop the values that stand for no reading or for no `std`, and tell `note`."""
        numbers, codes = self._views()
        if (is_no_std := (numbers[:, 2] < LEAST_STD) | (numbers[:, 2] > MOST_STD)).any():
            note(f"{is_no_std.sum()} readings are used without their impossible std")
            numbers[is_no_std, 2] = math.nan
        is_void = np.zeros(len(self), bool)
        for kind in self.kinds:
            rows = codes[:, 0] == _KINDS.index(kind)
            is_void[rows] = are_placeholders(kind, numbers[rows, 1])
        if is_void.any():
            values = " or ".join(f"{value:g}" for value in np.unique(numbers[is_void, 1]))
            note(f"{is_void.sum()} readings of {values} are taken to stand for none")
            self._drop(is_void, "stands for no reading")
        if Kind.RSSI in (kinds := self.kinds) and len(kinds) > 1 and not self.are_strengths_dbm:
            note("the signal strengths are left out, as they are positive; give them in dBm")
            self._drop(self._views()[1][:, 0] == _KINDS.index(Kind.RSSI), "positive strength")

    @property
    def are_strengths_dbm(self) -> bool:
        """Whether they are mostly below 0, or there are none."""
        values = self.values_of(Kind.RSSI)
        return not len(values) or bool(np.median(values) <= 0)

    def mend_clocks(self, note: Callable[[str], None], notation: Notation = SECONDS) -> None:
        """Make each tag's clock run on, and tell `note`. The order of adding is that of events."""
        if self._awake or not len(self):  # only our own recordings have silences
            return
        (numbers, codes), texts = self._views(), list(self._code_of)
        notes: list[str] = []
        is_lost = np.zeros(len(self), bool)
        for which in self._rows_by_clock():
            is_lost[which] = is_unset = stamps.are_unset(numbers[which, 0])
            which = np.arange(len(self))[which][~is_unset] if is_unset.any() else which
            rows = Rows(numbers[which, 0], _series(codes[which]), numbers[which, 1])
            times, clock = read_clock(rows, notes.append, notation)
            numbers[which, 0] = _ticked(rows.at(times), codes[which, 0], notes.append)
            is_lost[which] = np.isnan(times)
            for code in np.flatnonzero(np.bincount(targets := codes[which, 1])):
                self._clocks[texts[code]] = clock.during(times[targets == code])
        for text in list(dict.fromkeys(notes))[:_MOST_NOTES]:
            note(text)
        if is_lost.any():
            self._drop(is_lost, "stamp not set")

    def _rows_by_clock(self) -> list[Indices | slice]:
        """Tags share a clock if time goes back no more often in the file than for one of them."""
        numbers, codes = self._views()
        times, targets = numbers[:, 0], codes[:, 1]

        def steps_back(which: Indices | slice) -> int:
            return int(np.sum(np.diff(times[which]) < -LEAST_JUMP))

        if targets.min() == targets.max():
            return [slice(None)]
        order = np.argsort(targets, kind="stable")
        tags = np.split(order, np.flatnonzero(np.diff(targets[order])) + 1)
        take_turns = np.count_nonzero(np.diff(targets)) > 2 * len(tags)
        is_shared = take_turns and 0 < steps_back(slice(None)) <= max(map(steps_back, tags))
        return [slice(None)] if is_shared else [*tags]

    def clock_of(self, target: str) -> Clock | None:
        """That of a tag. A lone tag's serves any name."""
        clocks = self._clocks
        return next(iter(clocks.values())) if len(clocks) == 1 else clocks.get(target)

    def match_anchors(self, network: Network) -> None:
        """Give the network's spelling to ids that differ from it only in form."""
        self.rename_anchors(matched(self.anchors | self._texts_in(4), network.ids))

    def rename_anchors(self, names: Mapping[str, str]) -> None:
        """Also where they are references."""
        self._rename(names, (3, 4))

    def rename_targets(self, names: Mapping[str, str]) -> None:
        """Call this before `mend_clocks`."""
        self._rename(names, (1,))

    def _rename(self, names: Mapping[str, str], columns: tuple[int, ...]) -> None:
        code_of = self._code_of
        new = [code_of.setdefault(names.get(text, text), len(code_of)) for text in list(code_of)]
        for column in columns if names else ():
            codes = self._views()[1][:, column]
            codes[:] = np.array(new)[codes]

    def counts(self) -> Counter[str]:
        """How many readings each anchor takes part in."""
        codes, texts = self._views()[1], list(self._code_of)
        found = np.bincount(codes[:, 3], minlength=len(texts))
        is_pair = (codes[:, 0] == _KINDS.index(Kind.TDOA)) & (codes[:, 3] != codes[:, 4])
        found += np.bincount(codes[is_pair, 4], minlength=len(texts))
        return +Counter(dict(zip(texts, found.tolist(), strict=True)))

    def _drop(self, which: Mask, cause: str) -> None:
        numbers, codes = self._views()
        if self._quality:
            self._quality = array("d", self._qualities()[~which].tobytes())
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
        return {_KINDS[code] for code in np.flatnonzero(np.bincount(self._views()[1][:, 0]))}

    @property
    def targets(self) -> set[str]:
        """The target ids that occur."""
        return self._texts_in(1)

    @property
    def anchors(self) -> set[str]:
        """The anchor ids that occur, other than as a reference."""
        return self._texts_in(3)

    @property
    def is_of_one_tag(self) -> bool:
        """Whether there is one target id, or no two share an anchor, as where each link has one."""
        codes = self._views()[1]
        links = np.unique(codes[:, 1].astype(np.int64) * len(self._code_of) + codes[:, 3])
        return len(self.targets) == 1 or len(links) == len(self.anchors) == len(self.targets)

    def _texts_in(self, column: int) -> set[str]:
        texts = list(self._code_of)
        return {texts[code] for code in np.flatnonzero(np.bincount(self._views()[1][:, column]))}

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
        numbers = np.hstack([numbers, self._qualities()]) if self._quality else numbers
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
        times, (values, stds) = numbers[:, 0].tolist(), numbers[:, 1:3].T.copy()
        kinds, *columns = codes.T.tolist()
        targets, modalities, anchors, references = (
            tuple(map(texts.__getitem__, column)) for column in columns
        )
        has_std = [] if np.isnan(stds).all() else (~np.isnan(stds)).tolist()
        quality, differences = numbers[:, 3:], _KINDS.index(Kind.TDOA)
        has_quality = (np.isfinite(quality).sum(axis=1) > 0).tolist() if self._quality else []
        for start, end in itertools.pairwise(edges):
            fields = (
                times[start],
                _KINDS[kinds[start]],
                anchors[start:end],
                values[start:end].copy(),
                targets[start],
                references[start:end] if kinds[start] == differences else (),
                stds[start:end].copy() if has_std and True in has_std[start:end] else None,
                modalities[start],
                None,
                quality[start:end].copy()
                if has_quality and True in has_quality[start:end]
                else None,
            )
            yield record(Scan, fields)
