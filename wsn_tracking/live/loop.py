"""The loop of `serve`: from a source, through a session, to the sinks."""

from __future__ import annotations

import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence

from ..core.collector import PacedCollector
from ..core.estimate import Estimate
from ..core.scan import Scan
from ..io.objects import cluster_object
from ..zones.watch import Crossing
from .board import Board, Condition
from .feed import FindingNews, crossing_messages, estimate_messages
from .guard import Guard
from .session import TICK, Output, Session, Setup
from .sinks import Message, Sink
from .source import LiveSource
from .waking import Waking

_log = logging.getLogger(__name__)
_REVIEW = 1.0  # seconds between two looks at the findings and the health
_REPEAT = 60.0  # seconds before a problem is said again
_SELECTING = 0.01  # seconds by which a cluster may be late


class Loop(Output):
    """`board` is one of the `sinks`."""

    def __init__(
        self,
        source: LiveSource,
        setup: Setup,
        board: Board,
        sinks: Sequence[Sink],
        waking: Waking | None,
    ) -> None:
        self._source, self._board, self._sinks, self._waking = source, board, sinks, waking
        self._guard, self._news = Guard(_log.warning), FindingNews()
        self._session = Session(setup, self, self._guard, source.now)
        self._said_at: dict[str, float] = {}
        self._follow_anchors()

    def run(self, is_stopped: Callable[[], bool]) -> None:
        """Until the source is over, or it is stopped. Then all that has come is tracked."""
        source, ticked_at, reviewed_at = self._source, time.monotonic(), -_REVIEW
        collector = PacedCollector()
        while not (source.is_over or is_stopped()):
            self._guard(self._select)
            self._take(self._guard(source.take, _SELECTING if self._waking else TICK / 4) or [])
            collector.pace(len(self._session.latest))
            if (now := time.monotonic()) - ticked_at >= TICK:
                ticked_at = now
                self._guard(self._session.tick, bool(source.speed))
            if now - reviewed_at >= _REVIEW:
                reviewed_at = now
                self._guard(self._review)
        collector.collect(targets=0)
        self._take(source.close())
        self._session.close()
        self._guard(self._review)

    def _follow_anchors(self) -> None:
        if (network := self._source.network) and network is not self._session.anchors:
            self._session.use_anchors(network)
            for sink in self._sinks:
                sink.use_anchors(network)

    def _select(self) -> None:
        source, waking = self._source, self._waking
        if (
            waking
            and source.network
            and (cluster := waking.cluster(source.upcoming, source.network))
        ):
            source.wake(cluster)
            self._send([Message("cluster", cluster_object(cluster))])

    def _take(self, scans: list[Scan]) -> None:
        self._guard(self._follow_anchors)
        if not scans:
            return
        for sink in self._sinks:
            self._guard(sink.hear, scans)
        if self._waking:
            self._guard(self._waking.note_scans, scans)
        for scan in scans:
            self._session.add(scan)
        self._guard(self._session.work)

    def _send(self, messages: list[Message]) -> None:
        for sink in self._sinks if messages else ():
            self._guard(sink.send, messages)

    def tracked(self, estimates: list[Estimate], times: list[float]) -> None:
        self._board.note_estimates(estimates)
        self._send(estimate_messages(estimates))
        if self._waking:
            self._waking.note_estimates(estimates)

    def crossed(self, crossings: list[Crossing]) -> None:
        self._send(crossing_messages(crossings))

    def ended(self, target: str) -> None:
        self._board.forget(target)

    @property
    def troubles(self) -> Counter[str]:
        """All that was dropped or went wrong, by cause."""
        counts = (
            self._source.troubles,
            self._guard.troubles,
            *(one.dropped for one in self._sinks),
        )
        return sum((Counter(dict.copy(one)) for one in counts), Counter())  # threads add to them

    def _review(self) -> None:
        session, source = self._session, self._source
        problems, values = session.health()
        symptoms = {one.symptom for one in session.present_findings()}
        cause = source.problem and f"{source.name}: {source.problem}"
        own = [cause, *(sink.problem for sink in self._sinks)]
        # The page shows findings, and the state of each anchor and track, in their own places.
        problems = [one for one in problems if one not in symptoms and not one[0].isdigit()]
        problems = [*filter(None, own), *problems]
        problems = [] if source.is_over else problems
        if session.pipeline and session.pipeline.readings:
            findings = session.pipeline.findings
            self._board.findings = findings
            self._send(self._news.of(findings, session.pipeline.time))
            for one in findings:
                self._say(f"{one.kind} {one.anchors}", f"finding: {one}", is_once=True)
        counts = {name: values.get(name, 0) for name in ("readings", "scans per second")}
        self._board.condition = Condition(problems, {**counts, **self.troubles}, source.is_over)
        for problem in problems:
            if session.silence > _REVIEW or problem not in (cause, "waiting for the anchors"):
                self._say(problem, problem)

    def _say(self, key: str, text: str, is_once: bool = False) -> None:
        now = time.monotonic()
        if key not in self._said_at or (not is_once and now - self._said_at[key] > _REPEAT):
            self._said_at = {**dict(list(self._said_at.items())[-1000:]), key: now}
            _log.warning("%s", text)
