"""The best error that a layout of anchors allows, and layouts that make it small."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Indices
from ..core.errors import InputError
from ..core.network import Network
from ..core.progress import Progress, unwatched
from ..core.scan import KIND_NAMES, Kind
from ..core.settings import TINY, Settings, parameter
from ..core.site import SPEED_OF_LIGHT
from ..estimation.bounds import information, position_error, scaled_gradients
from ..estimation.multilateration import principal_line
from ..models.floor_plan import FloorPlan
from ..models.sensing import SensingModel, distances, usual_noise_std
from .floor import Floor

_ANCHORS_FOR_A_FIX = 3
_WORST_GDOP, _WORST_BLOCKED = 10.0, 3.0  # errors of a clear and of a blocked path
_SAMPLES, _INNER_CANDIDATES, _WALL_CANDIDATES = 600, 250, 120
_STARTS = 6


@dataclass(frozen=True)
class PlanSettings(Settings):
    """The parameters of `wsn-tracking plan`."""

    kind: str = parameter("range", "The kind of reading.", choices=KIND_NAMES)
    noise_std: float | None = parameter(
        None,
        "Standard deviation of a reading; `auto` is typical of the kind.",
        "as the reading",
        low=1e-15,
    )
    detection_max: float | None = parameter(
        None, "How far an anchor hears; `auto` is no limit.", "m", low=TINY
    )
    target_height: float = parameter(0.0, "Height of the tag.", "m")
    anchor_height: float = parameter(0.0, "Height of new anchors.", "m")
    signal_speed: float = parameter(SPEED_OF_LIGHT, "For `toa`.", "m/s", low=TINY)
    exponent: float = parameter(2.0, "Path-loss exponent, for `rssi`.", low=TINY)
    walls_block: bool = parameter(False, "Whether the area's own walls block the signal.")
    wall_excess: float = parameter(
        1.0, "With `--map`: the error that a blocked path adds.", "m", low=0
    )


class Planner:
    """Judges layouts by the Cramer-Rao bound of a single fix."""

    def __init__(self, floor: Floor, settings: PlanSettings, plan: FloorPlan | None = None) -> None:
        self.floor, self.settings, self.plan = floor, settings, plan
        kind = Kind(settings.kind)
        noise_std = settings.noise_std or usual_noise_std(kind, settings.signal_speed)
        self._model = SensingModel(
            kind, noise_std, settings.signal_speed, exponent=settings.exponent
        )
        self._samples = self._free(floor.samples(_SAMPLES))
        if not len(self._samples):
            raise InputError("the area lies wholly in the map's obstacles; check their frames")
        # An echo's unknown radius is to a fix what an unknown time of emission is.
        self._has_origin = self._model.has_unknown_origin or kind is Kind.ECHO
        reach = min(settings.detection_max or math.inf, math.sqrt(floor.size))
        gradient = scaled_gradients(self._model, np.zeros(2), np.array([[reach, 0.0, 0.0]]), 0.0)
        error = 1 / float(np.linalg.norm(gradient))
        self.ceiling = max(_WORST_GDOP * error, _WORST_BLOCKED * settings.wall_excess * bool(plan))

    def _free(self, points: Floats) -> Floats:
        return points[~self.plan.is_occupied(points)] if self.plan else points

    def _view(self, points: Floats, anchors: Floats) -> tuple[Floats, Floats]:
        """The gradients, and what each path counts: 0 if it is not heard, and less if blocked."""
        height = self.settings.target_height
        heard = distances(points, anchors, height) <= (self.settings.detection_max or math.inf)
        if self.settings.walls_block:
            heard &= ~self.floor.walled_off(points, anchors)
        gradients, weights = scaled_gradients(self._model, points, anchors, height), heard * 1.0
        if self.plan:
            walls = self.plan.obstacles_between(anchors[None], points[:, None])
            weights /= 1 + walls * self.settings.wall_excess**2 * (gradients**2).sum(axis=-1)
        return gradients, weights

    def errors(self, points: Floats, anchors: Floats) -> tuple[Floats, Indices]:
        """The bound at each point, inf where there is no fix, and how many anchors hear it."""
        gradients, weights = self._view(points, anchors)
        bounds, counts = (
            position_error(information(gradients, self._has_origin, weights)),
            (weights > 0).sum(axis=1),
        )
        return np.where(counts >= _ANCHORS_FOR_A_FIX, bounds, np.inf), counts

    def mean_error(self, anchors: Floats) -> float:
        """The bound averaged over the floor. A point counts as `ceiling` at worst."""
        return float(np.minimum(self.errors(self._samples, anchors)[0], self.ceiling).mean())

    def place(
        self, count: int, existing: Floats, rng: np.random.Generator, progress: Progress = unwatched
    ) -> Floats:
        """Positions (count, 3) for more anchors. Each in turn moves to the best of many spots."""
        spots = np.vstack(
            [
                self.floor.corners,
                self.floor.perimeter(_WALL_CANDIDATES),
                self.floor.samples(_INNER_CANDIDATES),
            ]
        )
        spots = self._free(np.unique(spots.round(3), axis=0))
        if count > len(spots) // 2:
            raise InputError(
                f"at most {len(spots) // 2} anchors can be placed at once; split the area"
            )
        spots = np.column_stack([spots, np.full(len(spots), self.settings.anchor_height)])
        sums, fixed = self._sums(spots), self._sums(existing).sum(axis=1)
        even = np.linalg.norm(self.floor.perimeter(count)[:, None] - spots[:, :2], axis=2).argmin(
            axis=1
        )
        starts = [
            even,
            *(
                rng.choice(len(spots), count, replace=False)
                for _ in range(_STARTS if count <= 16 else 1)
            ),
        ]
        layouts = [
            spots[self._exchange(list(start), sums, fixed)]
            for start in progress(starts, len(starts), "layouts")
        ]
        best = min(layouts, key=lambda layout: self.mean_error(np.vstack([existing, layout])))
        return best[np.lexsort(best.T[:2])]

    def _sums(self, anchors: Floats) -> Floats:
        """(7, anchors, samples): what each anchor adds to the sums that make up the information."""
        gradients, weights = self._view(self._samples, anchors)
        x, y = gradients.T
        sums = np.array([x * x, x * y, y * y, x, y, np.ones_like(x)]) * weights.T
        return np.array([*sums, weights.T > 0], np.float32)

    def _exchange(self, chosen: list[int], sums: Floats, fixed: Floats) -> list[int]:
        for _ in range(8):
            before = list(chosen)
            for index in range(len(chosen)):
                others = chosen[:index] + chosen[index + 1 :]
                xx, xy, yy, x, y, weight, heard = (
                    sums + (fixed + sums[:, others].sum(axis=1))[:, None]
                )
                if self._has_origin:
                    share = 1 / np.maximum(weight, 1e-9)
                    xx, xy, yy = xx - x * x * share, xy - x * y * share, yy - y * y * share
                bounds = np.sqrt(
                    np.abs(xx + yy) / np.maximum(xx * yy - xy * xy, 1e-6 * (xx + yy) ** 2 + 1e-30)
                )
                # Points short of a fix count for more the shorter they are, which leads the search.
                short = self.ceiling * (1 + 0.02 * (_ANCHORS_FOR_A_FIX - heard))
                costs = np.where(
                    heard >= _ANCHORS_FOR_A_FIX, np.minimum(bounds, self.ceiling), short
                ).mean(axis=1)
                costs[others] = np.inf
                chosen[index] = int(costs.argmin())
            if chosen == before:
                break
        return chosen

    def warnings(self, network: Network) -> list[str]:
        """What is wrong with a layout, in words."""
        found, side = [], math.sqrt(self.floor.size)
        if principal_line(network.xy)[2] < 0.03 * network.span:
            found.append(
                "the anchors are collinear, so a tag and its mirror image look alike; move one "
                "off the line"
            )
        if network.span < 0.25 * side:
            found.append("the anchors are clustered in a small part of the area; spread them out")
        elif close := sorted(network.tree.query_pairs(0.02 * side)):
            pairs = ", ".join(" and ".join(network.names(pair)) for pair in close[:5])
            found.append(f"anchors {pairs} are clustered, and add little to each other")
        uncovered = np.isinf(self.errors(self._samples, network.positions)[0]).mean()
        if uncovered:
            found.append(
                f"{100 * uncovered:.0f} % of the area has no fix; it needs {_ANCHORS_FOR_A_FIX} "
                "anchors in range"
            )
        return found
