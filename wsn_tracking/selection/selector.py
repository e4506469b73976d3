"""Dynamic clustering: which anchors to wake next, from a tracker's estimates alone."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy  # which loads its parts on first use; they take a second

from ..core.arrays import Floats, Indices
from ..core.cluster import Cluster
from ..core.estimate import Estimate, Status
from ..core.network import Network
from ..core.scan import UNLABELLED, Kind, Scan
from ..core.seeds import generator
from ..estimation import kalman
from ..estimation.bounds import after_readings, information, scaled_gradients
from ..models import motion
from ..models.floor_plan import FloorPlan
from ..models.sensing import SensingModel, distances, usual_noise_std
from .greedy import Choice
from .settings import SelectorSettings

_MOST_CANDIDATES = 40
_UNANSWERED_UNTIL_DEAD = 2
_STEPS_UNTIL_RETRY = 100
_SILENCES_UNTIL_SEARCH = 2
_STEPS_UNTIL_FORGOTTEN = 12
_FIRST_SEARCH_SHARE = 0.25
_OBSTACLE_NOISE = 3.0  # noises that each obstacle on the way is taken to add to a reading's


@dataclass
class _Target:
    """A target's latest estimate, its recursive bound, and who should have heard it."""

    estimate: Estimate
    bound: Floats
    bound_time: float
    unsure_steps: int = 0
    silences: int = 0
    expected: tuple[str, ...] = ()


class Selector:
    """Feed it scans and estimates, and ask it for each step's cluster in turn."""

    def __init__(
        self,
        network: Network,
        settings: SelectorSettings,
        seed: int = 0,
        floor_plan: FloorPlan | None = None,
    ) -> None:
        self.network, self.settings, self.floor_plan = network, settings, floor_plan
        self._rng = generator(seed, "selector")
        self._search_order = self._rng.permutation(len(network))
        self._range = settings.detection_max or math.inf
        self._model = self._model_of(Kind.RANGE)
        self._targets: dict[str, _Target] = {}
        self._heard: dict[str, set[str]] = {}
        self._unanswered: dict[str, tuple[int, int]] = {}  # in a row, and the step of the last
        self._step = 0
        self._searches = 0

    def _model_of(self, kind: Kind) -> SensingModel:
        usual = usual_noise_std(kind, self.settings.signal_speed)
        return SensingModel(kind, self.settings.noise_std or usual, self.settings.signal_speed)

    def note_scan(self, scan: Scan) -> None:
        """Learn who answered. The values are not looked at."""
        if scan.kind is not self._model.kind:
            self._model = self._model_of(scan.kind)
        heard = [name for name in scan.heard_by() if name in self.network.row_of]
        if heard:
            self._heard.setdefault(scan.target, set()).update(heard)
        for name in heard:
            self._unanswered.pop(name, None)

    def note_estimates(self, estimates: Iterable[Estimate]) -> None:
        """Learn where the tracker believes its targets to be."""
        for estimate in estimates:
            if not estimate.is_finite:
                continue
            if estimate.target in self._targets:
                self._targets[estimate.target].estimate = estimate
            elif estimate.status not in (Status.LOST, Status.COASTING):
                self._targets[estimate.target] = _Target(
                    estimate, estimate.covariance, estimate.time
                )

    def is_up_to_date(self, time: float) -> bool:
        """Whether every target that is being followed has an estimate for `time`."""
        return all(one.estimate.time >= time or one.silences for one in self._targets.values())

    def choose(self, time: float) -> Cluster:
        """The anchors to wake for the step at `time`."""
        self._step += 1
        self._unanswered = {
            k: v for k, v in self._unanswered.items() if self._step - v[1] < _STEPS_UNTIL_RETRY
        }
        unlabelled = self._heard.get(UNLABELLED, set())
        chosen: list[Indices] = [np.empty(0, np.intp)]
        is_searching = False
        for name, target in list(self._targets.items()):
            self._review(target, self._heard.pop(name, unlabelled))
            if target.silences > _STEPS_UNTIL_FORGOTTEN:
                del self._targets[name]
                continue
            mean, cov = self._ahead(target, time)
            trouble = max(target.silences - _SILENCES_UNTIL_SEARCH + 1, target.unsure_steps)
            is_searching |= trouble > 0
            chosen.append(
                self._around(target, mean, cov, trouble)
                if trouble > 0
                else self._select(target, mean, cov)
            )
        clues = [name for tag, names in self._heard.items() if tag != UNLABELLED for name in names]
        self._heard = {}
        if clues or len(self._targets) < self.settings.targets:
            is_searching = True
            chosen.append(self._search(clues))
        else:
            self._searches = 0
        dead = tuple(
            name for name, (count, _) in self._unanswered.items() if count >= _UNANSWERED_UNTIL_DEAD
        )
        anchors = self.network.names(np.unique(np.concatenate(chosen)))
        return Cluster(
            time, anchors, self.settings.lease * (self.settings.period or 1.0), is_searching, dead
        )

    def _review(self, target: _Target, heard: set[str]) -> None:
        """Book the last step: who failed to answer, and what the answers did to the bound."""
        estimate = target.estimate
        target.silences = 0 if heard else target.silences + 1
        is_vague = estimate.spread > min(self._range, self.network.span) / 2
        is_unsure = estimate.status is Status.LOST or (
            is_vague and estimate.status is Status.AMBIGUOUS
        )
        target.unsure_steps = target.unsure_steps + 1 if is_unsure else 0
        for name in target.expected:
            if name not in heard:
                self._unanswered[name] = (self._unanswered.get(name, (0, 0))[0] + 1, self._step)
        target.expected = ()
        if heard and estimate.time >= target.bound_time:
            rows, has_origin = self.network.rows(sorted(heard)), self._model.has_unknown_origin
            gradients = self._gradients(estimate, estimate.position, rows)
            worths = _worths(self._obstacles(estimate.position, rows))
            target.bound = after_readings(target.bound, information(gradients, has_origin, worths))

    def _gradients(self, estimate: Estimate, point: Floats, rows: Indices) -> Floats:
        return scaled_gradients(self._model, point, self.network.positions[rows], estimate.height)

    def _obstacles(self, point: Floats, rows: Indices) -> Indices:
        if self.floor_plan is None:
            return np.zeros(len(rows), np.intp)
        return self.floor_plan.obstacles_between(self.network.xy[rows], point)

    def _ahead(self, target: _Target, time: float) -> tuple[Floats, Floats]:
        """Move the bound on to `time`, and return the estimate's prediction."""

        def model(dt: float) -> tuple[Floats, Floats]:
            return motion.transition(dt), motion.held_noise(dt, self.settings.manoeuvre**2)

        F, Q = model(max(time - target.bound_time, 0.0))
        target.bound, target.bound_time = self._limited(F @ target.bound @ F.T + Q), time
        estimate = target.estimate
        mean, cov = kalman.predict(
            estimate.state, estimate.covariance, *model(max(time - estimate.time, 0.0))
        )
        return mean, self._limited(cov)

    def _limited(self, cov: Floats) -> Floats:
        """After a long pause the target may be anywhere, and larger numbers only lose digits."""
        limit = (10 * self.network.span) ** 2
        return cov if cov[0, 0] <= limit else np.diag(np.minimum(cov.diagonal(), limit))

    def _select(self, target: _Target, mean: Floats, cov: Floats) -> Indices:
        settings, point = self.settings, mean[:2]
        rows = self.network.nearest(point, max(_MOST_CANDIDATES, settings.max_sensors))
        distance = distances(point, self.network.positions[rows], target.estimate.height)
        spread = math.sqrt(max(cov[0, 0], cov[1, 1], 1e-12))
        in_view = scipy.special.ndtr((self._range - distance) / spread)
        unanswered = np.array(
            [self._unanswered.get(name, (0, 0))[0] for name in self.network.names(rows)]
        )
        is_usable = (in_view > 1e-3) & (unanswered < _UNANSWERED_UNTIL_DEAD)
        if is_usable.sum() < settings.min_sensors:  # then even the dead are worth a call
            is_usable = in_view > 1e-3
        rows, probabilities = rows[is_usable], (in_view * 0.5**unanswered)[is_usable]
        obstacles = self._obstacles(point, rows)
        if settings.strategy == "greedy":
            gradients = self._gradients(target.estimate, point, rows)
            has_origin, worths = self._model.has_unknown_origin, _worths(obstacles)
            choice = Choice(target.bound[:2, :2], gradients, probabilities, has_origin, worths)
            fewest = settings.min_sensors + self._model.has_unknown_origin
            picked = np.array(choice.greedy(fewest, settings.max_sensors, settings.threshold), int)
        else:
            rank = (
                np.arange(len(rows))
                if settings.strategy == "nearest"
                else self._rng.permutation(len(rows))
            )
            picked = np.lexsort((rank, obstacles, probabilities < 0.5))[: settings.max_sensors]
        sure = self._range if settings.detection_min is None else settings.detection_min
        is_sure = (distance[is_usable][picked] < sure - 3 * spread) & (obstacles[picked] == 0)
        target.expected = self.network.names(rows[picked][is_sure])
        return rows[picked]

    def _around(self, target: _Target, mean: Floats, cov: Floats, trouble: int) -> Indices:
        """A search that begins at the prediction, and doubles in area with each step."""
        reach = min(self._range, self.network.span) + 3 * math.sqrt(abs(cov[0, 0] + cov[1, 1]))
        return self.network.within(mean[:2], reach * 2 ** (min(trouble - 1, 60) / 2))

    def _search(self, clues: list[str]) -> Indices:
        """Wake the surroundings of whoever heard something; else ever more of the whole field."""
        if clues and math.isfinite(self._range):
            positions = self.network.xy[self.network.rows(sorted(set(clues)))]
            return np.concatenate(
                [self.network.within(position, 2 * self._range) for position in positions]
            )
        share = _FIRST_SEARCH_SHARE * 2 ** min(self._searches, 10)
        self._searches += 1
        return self._search_order[
            : max(math.ceil(share * len(self.network)), self.settings.max_sensors)
        ]


def _worths(obstacles: Indices) -> Floats:
    """The information in each reading, against that of a clear path."""
    found: Floats = (1 + _OBSTACLE_NOISE * obstacles) ** -2.0
    return found
