"""One stream out of the topics `scans` and `measurements`, which may both carry a scan."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable

from ..core.scan import Scan

_REMEMBERED = 4096  # scans; more than both topics' queues hold


def _key(scan: Scan) -> Hashable:
    return scan.time, scan.target, scan.kind, scan.modality, scan.anchors, scan.values.tobytes()


def _remember(table: OrderedDict[Hashable, None], key: Hashable) -> None:
    table[key] = None
    if len(table) > _REMEMBERED:
        table.popitem(last=False)


class ScanTopics:
    """Each call returns the scans to use now. Of two copies only one is ever returned.

    A copy on `measurements` has no powers. So where the last reading of that anchor and tag had
    some, it waits for the other copy, at most for `patience` seconds.
    """

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._from_scans: OrderedDict[Hashable, None] = OrderedDict()
        self._from_measurements: OrderedDict[Hashable, None] = OrderedDict()
        self._with_powers: OrderedDict[Hashable, None] = OrderedDict()
        self._held: dict[Hashable, tuple[float, Scan]] = {}

    @property
    def is_waiting(self) -> bool:
        """Whether `overdue` will have something to return."""
        return bool(self._held)

    def from_scans(self, scan: Scan) -> list[Scan]:
        """Take one of `scans`. That topic is in order, so older ones need wait no longer."""
        key = _key(scan)
        if scan.quality is not None and self._patience:
            _remember(self._with_powers, (scan.target, scan.anchors[:1]))
        if key in self._from_measurements:
            del self._from_measurements[key]
            return []
        if self._held.pop(key, None) is None:
            _remember(self._from_scans, key)
        older = [
            key
            for key, (_, one) in self._held.items()
            if one.target == scan.target and one.time < scan.time
        ]
        return [*self._released(older), scan]

    def from_measurements(self, scan: Scan, now: float) -> list[Scan]:
        """Take one of `measurements`."""
        key = _key(scan)
        if key in self._from_scans:
            del self._from_scans[key]
            return []
        if (scan.target, scan.anchors[:1]) in self._with_powers and key not in self._held:
            self._held[key] = (now + self._patience, scan)
            return []
        older = [key for key, (_, one) in self._held.items() if one.target == scan.target]
        _remember(self._from_measurements, key)
        return [*self._released(older), scan]

    def overdue(self, now: float) -> list[Scan]:
        """Those whose other copy has not come in time."""
        return self._released([key for key, (due, _) in self._held.items() if due <= now])

    def _released(self, keys: list[Hashable]) -> list[Scan]:
        scans = [self._held.pop(key)[1] for key in keys]
        for key, scan in zip(keys, scans, strict=True):
            _remember(self._from_measurements, key)
            self._with_powers.pop((scan.target, scan.anchors[:1]), None)
        return scans
