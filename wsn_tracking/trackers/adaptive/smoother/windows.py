"""Smoothing a track of any length, one window at a time."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....core.site import SiteSettings
from ...base import Assignment
from ..aiding.models import UNKNOWN_YAW_VARIANCE
from ..filter.belief import Belief
from ..filter.initiation import Initiation
from ..filter.readings import without
from ..integrity.monitor import Monitor
from ..integrity.repairs import Repair
from . import constants
from .journal import Guesses, Journal, Segment
from .smoothing import is_solvable, smoothed_steps


class Window(NamedTuple):
    """A segment, the steps of it that are `due`, its readings as they came, and what mends them."""

    segment: Segment
    due: range
    raw_readings: np.ndarray
    repair: Repair


class Windows:
    """Windows overlap, and each step is released from the one in which it is not near an end."""

    def __init__(self, job: Assignment, settings: SiteSettings, monitor: Monitor) -> None:
        self._job, self._settings, self._monitor = job, settings, monitor
        self.journal = Journal(job.target, job.inputs)
        self._released = 0  # of the steps in the journal

    def take(self, final: bool) -> Window | None:
        """A full window or the last one."""
        journal, follower = self.journal, self._monitor.initiation.follower
        is_due = journal.step_count > self._released if final else len(journal) >= constants.WINDOW
        if not is_due or follower is None:
            return None
        segment, raw = journal.segments(Guesses.of(follower))
        overlap = 0 if final else int(constants.OVERLAP * journal.step_count)
        due = range(self._released, max(journal.step_count - overlap, self._released))
        journal.drop(dropped := max(due.stop - overlap, 0))
        self._released = due.stop - dropped
        return Window(self._mended(segment, raw), due, raw.readings, self._monitor.repair)

    def smoothed(self, final: bool) -> list[Belief]:
        """The beliefs that have settled."""
        if (window := self.take(final)) is None:
            return []
        segment, due, lever = window.segment, window.due, complex(*self._settings.tag_offset[:2])
        try:
            if is_solvable(segment):
                segment = replace(segment, steps=smoothed_steps(segment, self._job.network, lever))
        except np.linalg.LinAlgError:
            self._job.troubles["steps left unsmoothed"] += len(due)
        return [segment.belief(index) for index in due]

    def _mended(self, segment: Segment, raw: Segment) -> Segment:
        """The steps from before a fault was found are tracked anew, with its repair."""
        monitor, times = self._monitor, segment.steps["time"]
        since, until = monitor.mended
        start, end = np.searchsorted(times, since), np.searchsorted(times, until, side="right")
        if start >= end:
            return segment
        initiation = Initiation(self._job.network, self._settings, monitor.initiation.height)
        journal, repair, belief = Journal(segment.target, self._job.inputs), monitor.repair, None
        for index, scan in enumerate(raw.scans(int(end))):
            if index < start:
                continue
            time, used = times.item(index), without(repair.corrected(scan), repair.excluded)
            if used:
                belief = initiation.step(time, used)
            if initiation.follower is None or belief is None:
                start += 1
                continue
            now = belief if used else initiation.follower.coast(belief, time)
            if not math.isnan(segment.steps["yaw"][index]):
                now = now._replace(yaw=0.0, yaw_variance=UNKNOWN_YAW_VARIANCE)
            journal.add([], used, now, initiation.follower, monitor.has_rivals)
        anew = journal.segments(segment.guesses)[0]
        anew.readings["step"] += start
        first, last = np.searchsorted(segment.readings["step"], (start, end))
        return replace(
            segment,
            steps=np.concatenate([segment.steps[:start], anew.steps, segment.steps[end:]]),
            readings=np.concatenate(
                [segment.readings[:first], anew.readings, segment.readings[last:]]
            ),
        )
