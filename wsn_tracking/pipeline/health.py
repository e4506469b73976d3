"""Which anchors have gone silent or disagree with the tracks."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from ..core.estimate import Estimate, Status
from ..core.network import Network
from ..core.scan import Kind, Scan
from ..models.residuals import residuals
from ..site.silence import Silence

_CHECK_SECONDS = 5.0
_MOST_TAGS = 20  # whose silences are followed
_SAMPLES = 15
_SAMPLE_SECONDS = 0.2
_LEAST_RESIDUAL = {Kind.RSSI: 12.0}  # dB; otherwise half a metre


@dataclass
class _Tag:
    silence: Silence
    checked_at: float
    heard: dict[int, float] = field(default_factory=dict)


class AnchorWatch:
    """Residuals are only sampled, so watching costs next to nothing.

    Keep `faulty` up to date with the anchors that the tracker's findings name.
    """

    def __init__(self, network: Network, signal_speed: float) -> None:
        self._network, self._signal_speed = network, signal_speed
        self._heard_by_any: dict[int, float] = {}
        self._tags: dict[str, _Tag] = {}  # in the order of their last checks
        self._sampled_at: dict[str, float] = {}
        self._residuals: dict[str, deque[float]] = {}
        self._least_residual = 0.5
        self._some_sleep = False
        self.faulty: list[str] = []

    def note(self, scan: Scan, estimate: Estimate | None) -> None:
        """Take a scan, and the estimate that came of it."""
        time, usable, sampled_at = scan.time, self._network.usable, self._sampled_at
        heard, is_due, are_known = {}, False, True
        for name in scan.anchors + scan.references:
            if name in usable:
                heard[usable[name]] = time
                is_due = is_due or abs(time - sampled_at.get(name, -math.inf)) >= _SAMPLE_SECONDS
            else:
                are_known = False
        self._some_sleep = scan.awake is not None
        self._listen(scan, heard, estimate)
        if (
            is_due
            and are_known
            and scan.kind is not Kind.ECHO
            and estimate
            and estimate.status is not Status.LOST
            and np.isfinite(scan.values).all()
        ):
            self._least_residual = _LEAST_RESIDUAL.get(scan.kind, 0.5)
            rows, sizes = residuals(
                scan,
                self._network,
                np.append(estimate.position, estimate.height),
                self._signal_speed,
            )
            for name, size in zip(self._network.names(rows), sizes.tolist(), strict=True):
                sampled_at[name] = time
                self._residuals.setdefault(name, deque(maxlen=_SAMPLES)).append(abs(size))

    def _listen(self, scan: Scan, heard: dict[int, float], estimate: Estimate | None) -> None:
        self._heard_by_any.update(heard)
        tag = self._tags.get(scan.target)
        if tag is None or scan.time < tag.checked_at - _CHECK_SECONDS:
            if len(self._tags) >= _MOST_TAGS:
                stalest = next(iter(self._tags))
                if scan.time - self._tags[stalest].checked_at < 2 * _CHECK_SECONDS:
                    return
                del self._tags[stalest]
            silence = Silence(self._network, self._heard_by_any)
            tag = self._tags[scan.target] = _Tag(silence, scan.time)
        tag.heard.update(heard)
        if scan.time - tag.checked_at >= _CHECK_SECONDS and estimate and tag.heard:
            position = np.append(estimate.position, np.nan_to_num(estimate.height))
            usable = self._network.usable
            faulty = [usable[name] for name in self.faulty if name in usable]
            tag.silence.check(position, tag.heard, tag.heard.keys(), has_walls=False, faulty=faulty)
            tag.checked_at, tag.heard = scan.time, {}
            self._tags[scan.target] = self._tags.pop(scan.target)

    def silent(self) -> list[str]:
        """Anchors that should answer and do not. Under a selector, silence is the rule."""
        rows = {row for tag in self._tags.values() for row in tag.silence.silent()}
        rows.intersection_update(self._network.usable.values())
        return [] if self._some_sleep else list(self._network.names(sorted(rows)))

    def inconsistent(self) -> list[str]:
        """Anchors whose residuals are far larger than the others'."""
        usual = {
            name: float(np.median(found))
            for name, found in self._residuals.items()
            if len(found) == _SAMPLES
        }
        limit = max(4 * float(np.median(list(usual.values()) or [0.0])), self._least_residual)
        return [name for name, size in usual.items() if size > limit]
