"""Smoothing a track of any length, one window at a time and a little with each scan."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from ....core.pieces import Pieces, Work
from ....core.site import SiteSettings
from ....models.arms import UNKNOWN_YAW_VARIANCE
from ...base import Assignment
from ..filter.belief import Belief
from ..filter.initiation import replay
from ..filter.readings import Observations, Reading
from ..integrity.mended import MendedRun
from ..integrity.monitor import Monitor
from . import constants
from .journal import Guesses, Journal, Segment
from .smoothing import is_solvable, smoothed_steps


class Windows:
    """Windows overlap, and each step is released from the one in which it is not near an end.

    The work on a window is a generator, which pauses so often that no scan waits for long.
    """

    def __init__(self, job: Assignment, settings: SiteSettings, monitor: Monitor) -> None:
        self._job, self._settings, self._monitor = job, settings, monitor
        self._journal = Journal(job.target, job.inputs)
        self._released = 0  # of the steps in the journal
        self._pieces: Pieces[Belief] = Pieces()

    def add(
        self,
        raw: list[Reading],
        used: list[Reading],
        belief: Belief,
        observations: Observations | None,
        is_blocked: bool,
    ) -> None:
        """Take a step of the live track."""
        if follower := self._monitor.follower:
            has_rivals = self._monitor.has_rivals
            self._journal.add(raw, used, belief, follower, has_rivals, observations, is_blocked)

    def smoothed(self) -> list[Belief]:
        """Work on a little, and return the beliefs that have settled."""
        if len(self._journal) >= constants.WINDOW:
            self._pieces.add(self._worked(*self._take(final=False)))
        return self._pieces.do_one()

    def rest(self) -> Iterator[list[Belief]]:
        """All that is left at the end of the track, piece by piece."""
        if self._journal.step_count:
            self._pieces.add(self._worked(*self._take(final=True)))
        return self._pieces.rest()

    def forget(self) -> None:
        """Drop a full window unsmoothed."""
        if len(self._journal) >= constants.WINDOW:
            self._take(final=False)

    def _take(self, final: bool) -> tuple[Segment, Segment, range, MendedRun]:
        """The window as used and as it came, its steps that are due, and a run to mend it."""
        journal, follower = self._journal, self._monitor.follower
        assert follower is not None
        segment, raw = journal.segments(Guesses.of(follower), self._monitor.levels)
        overlap = 0 if final else int(constants.OVERLAP * journal.step_count)
        due = range(self._released, max(journal.step_count - overlap, self._released))
        journal.drop(dropped := max(due.stop - overlap, 0))
        self._released = due.stop - dropped
        return segment, raw, due, self._monitor.unaided_run()

    def _worked(self, segment: Segment, raw: Segment, due: range, run: MendedRun) -> Work[Belief]:
        if not due:
            return
        # The solver takes errors for symmetric, and would spoil what the particles have found.
        live, is_blocked = segment.steps, segment.steps["is_blocked"] > 0
        if not is_blocked[due.start : due.stop].all():
            segment = yield from self._mended(segment, raw, run)
        if shelve := self._job.shelve:
            shelve(replace(segment, readings=raw.readings).part(due), run.repair)
            return
        lever = complex(*self._settings.tag_offset[:2])
        try:
            if is_solvable(segment) and not is_blocked[due.start : due.stop].all():
                steps = yield from smoothed_steps(segment, self._job.network, lever)
                segment = replace(segment, steps=np.where(is_blocked, live, steps))
        except (ArithmeticError, np.linalg.LinAlgError):
            self._job.troubles["steps left unsmoothed"] += len(due)
        for start in due[:: constants.STEPS_AT_ONCE]:
            last = min(start + constants.STEPS_AT_ONCE, due.stop)
            yield [segment.belief(index) for index in range(start, last)]

    def _mended(
        self, segment: Segment, raw: Segment, run: MendedRun
    ) -> Generator[None, None, Segment]:
        """The steps from before a fault was found are tracked anew, with its repair."""
        times, (since, until) = segment.steps["time"], self._monitor.mended
        start, end = int(np.searchsorted(times, since)), int(np.searchsorted(times, until, "right"))
        journal, has_rivals = Journal(segment.target, self._job.inputs), self._monitor.has_rivals
        for index, now in enumerate(replay(run, raw.scans(range(start, end))), start):
            if run.follower is None or run.belief is None:
                start += 1
                continue
            now = now or run.follower.coast(run.belief, times.item(index))
            if not math.isnan(segment.steps["yaw"][index]):
                now = now._replace(yaw=0.0, yaw_variance=UNKNOWN_YAW_VARIANCE)
            journal.add([], run.used, now, run.follower, has_rivals)
            if journal.step_count % constants.SCANS_AT_ONCE == 0:
                yield
        if start >= end or run.follower is None:
            return segment
        anew = journal.segments(segment.guesses, run.follower.levels)[0]
        anew.readings["step"] += start
        first, last = np.searchsorted(segment.readings["step"], (start, end))
        readings = [segment.readings[:first], anew.readings, segment.readings[last:]]
        steps = np.concatenate([segment.steps[:start], anew.steps, segment.steps[end:]])
        return replace(segment, steps=steps, readings=np.concatenate(readings))
