"""Estimates, findings and zone events as the objects that all sinks get."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..core.estimate import Estimate
from ..core.finding import Fault, Finding
from ..io.objects import crossing_object, estimate_object, finding_object
from ..zones.watch import Crossing
from .sinks import Message

_Key = tuple[Fault, tuple[str, ...]]


def estimate_messages(estimates: list[Estimate]) -> list[Message]:
    """One for each."""
    return [Message("tracks", estimate_object(one), one.target) for one in estimates]


def crossing_messages(crossings: list[Crossing]) -> list[Message]:
    """One for each."""
    return [Message("zones", crossing_object(one)) for one in crossings]


class FindingNews:
    """A finding is sent when it begins and when it ends, and not each time that its size moves."""

    def __init__(self) -> None:
        self._sent: dict[_Key, Finding] = {}

    def of(self, findings: Sequence[Finding], now: float) -> list[Message]:
        """Take all that there are, the past ones too."""
        by_end = sorted(findings, key=lambda one: (one.until is None, one.until or 0))
        before, self._sent = self._sent, {(one.kind, one.anchors): one for one in by_end}
        news = [
            replace(one, until=now)
            for key, one in before.items()
            if key not in self._sent and one.until is None
        ]
        for key, one in self._sent.items():
            old = before.get(key)
            is_again = old and old.until is not None and one.since > old.until
            if old is None or is_again or (old.until is None) != (one.until is None):
                news.append(one)
        return [Message("findings", finding_object(one)) for one in news]
