"""One target's path through the faces: live, and later smoothed (section IV)."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats, Indices
from ....core.estimate import Estimate, Status
from ....core.network import Network
from ...base import position_only
from .faces import WIDEST_REACH, Faces
from .matching import Column, trace_back
from .sequences import Detection, extended_kendall_tau
from .settings import NodeSequenceSettings

USUAL_SPEED = 3.0
_MOST_HOPS = 5
_SPREAD_STEPS = 10
_SPREAD_SHARE = 0.06


@dataclass(frozen=True, eq=False)
class Step:
    """The detections of one time, one for each modality."""

    time: float
    detections: tuple[Detection, ...]


class Follower:
    """Runs the matching twice: at once on each step, and later on centred averages of steps."""

    def __init__(
        self,
        name: str,
        network: Network,
        faces: Faces,
        settings: NodeSequenceSettings,
        smoothing: bool,
    ) -> None:
        self.name = name
        self.last: Estimate | None = None
        self.speed = settings.max_speed or USUAL_SPEED
        self._network, self._faces, self._settings = network, faces, settings
        self._smoothing = smoothing
        self._recent: deque[Step] = deque(maxlen=_SPREAD_STEPS)
        self._live: Column | None = None
        self._before: tuple[Column | None, Estimate | None] = (None, None)
        self._steps: list[Step] = []
        self._columns: list[Column] = []
        self._covs: list[Floats] = []
        self._matched = 0  # how many of `_steps` have a column
        self._decided: list[tuple[float, Floats, Floats]] = []
        self._released_until = -math.inf

    def update(self, time: float, detection: Detection) -> Estimate:
        """Take a detection. Another of the same time is another modality, and is fused (eq. 5)."""
        if self._recent and self._recent[-1].time == time:
            step = Step(time, (*self._recent.pop().detections[-15:], detection))
            del self._steps[-1:]
        else:
            step, self._before = Step(time, (detection,)), (self._live, self.last)
        self._recent.append(step)
        if self._smoothing:
            self._steps.append(step)
        column, before = self._before
        self._live = self._extend(column, time - before.time if before else 0.0, [step])
        position = self._faces.centres[self._live.faces[0]]
        cov = self._spread(position, self._live.faces, list(self._recent))
        self.last = position_only(time, self.name, position, cov, self.speed, before)
        return replace(
            self.last, status=Status.TRACKING if len(detection.rows) > 2 else Status.DEGRADED
        )

    def _distances(self, steps: list[Step], faces: Indices) -> Floats:
        detections = [detection for step in steps for detection in step.detections]
        return extended_kendall_tau(detections, self._faces.signatures[faces]) / len(steps)

    def _extend(self, column: Column | None, elapsed: float, steps: list[Step]) -> Column:
        settings, stride = self._settings, self.speed * elapsed
        hops = max(math.ceil(stride / (WIDEST_REACH * self._faces.cell)), 1)
        if column is not None and settings.method == "path_matching" and hops <= _MOST_HOPS:
            column = column.reached(
                self._faces.neighbours(stride / hops), hops, settings.window_height
            )
            return column.plus(self._distances(steps, column.faces))
        detection = steps[len(steps) // 2].detections[0]
        nearest = self._network.xy[detection.rows[detection.farness.argmin()]]
        faces = self._faces.around(nearest, settings.detection_max or math.inf)
        count = (
            settings.starting_faces
            if settings.method == "path_matching"
            else settings.window_height
        )
        return Column.first(faces, self._distances(steps, faces), count)

    def _spread(self, position: Floats, faces: Indices, steps: list[Step]) -> Floats:
        """The second moment about `position` of the faces that match `steps` nearly best."""
        distances = self._distances(steps, faces)
        least = distances.min()
        weights = self._faces.sizes[faces] * np.exp(
            (least - distances) / (_SPREAD_SHARE * least + 0.1)
        )
        weights /= weights.sum()
        offsets = self._faces.centres[faces] - position
        extent = weights @ self._faces.sizes[faces] * self._faces.cell**2 / 6
        # The matching faces err about as much as `position` does, so half of the spread is theirs.
        return (offsets.T * weights) @ offsets / 2 + extent * np.eye(2)

    def smoothed(self, final: bool) -> list[Estimate]:
        """As `Tracker.smoothed`."""
        half = self._settings.time_window / 2
        while self._matched < len(self._steps):
            time = self._steps[self._matched].time
            if not final and self._steps[-1].time <= time + half:
                break
            window = [
                step
                for step in self._steps[max(self._matched - 500, 0) :]
                if abs(step.time - time) <= half
            ]
            elapsed = time - self._steps[self._matched - 1].time if self._matched else 0.0
            column = self._extend(self._columns[-1] if self._columns else None, elapsed, window)
            self._columns.append(column)
            self._covs.append(
                self._spread(self._faces.centres[column.faces[0]], column.faces, window)
            )
            self._matched += 1
        if not final and len(self._columns) < 2 * self._settings.window_length:
            return []
        self._decide(len(self._columns) if final else self._settings.window_length)
        return self._release(final)

    def _decide(self, count: int) -> None:
        """Fix the path through the oldest `count` columns."""
        first = self._matched - len(self._columns)
        centres = self._faces.centres[trace_back(self._columns)[:count]]
        times = [step.time for step in self._steps[first : first + count]]
        self._decided += zip(times, centres, self._covs, strict=False)
        del self._columns[:count], self._covs[:count], self._steps[: first + count]
        self._matched -= first + count

    def _release(self, final: bool) -> list[Estimate]:
        """Space smoothing (eq. 7): the mean position, in metres, over each complete window."""
        if not self._decided:
            return []
        half = self._settings.space_window / 2
        times, centres, covs = (np.array(part) for part in zip(*self._decided, strict=True))
        until = times[-1] if final else times[-1] - half
        estimates: list[Estimate] = []
        for time in times[(times > self._released_until) & (times <= until)].tolist():
            window = slice(
                np.searchsorted(times, time - half), np.searchsorted(times, time + half, "right")
            )
            before = estimates[-1] if estimates else None
            position, cov = centres[window].mean(axis=0), covs[window].mean(axis=0)
            estimates.append(position_only(time, self.name, position, cov, self.speed, before))
        self._released_until = max(until, self._released_until)
        del self._decided[: np.searchsorted(times, until - half)]
        return estimates
