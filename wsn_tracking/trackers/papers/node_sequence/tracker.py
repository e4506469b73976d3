"""Tracking with unreliable node sequences.

Zhong, Zhu, Wang and He, "Tracking with Unreliable Node Sequences" (IEEE INFOCOM 2009):
Algorithm 1, the smoothing of eqs. 5 to 7, and section V-A for large networks.

Departures: faces come from a raster. The smoothing windows are centred, so the live estimate
does without them. The covariance is ours: the spread of the faces that match nearly as well.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from ....core.estimate import Estimate, Sketch
from ....core.scan import DEFAULT_TARGET, Kind, Scan
from ....models.paths import paths_of
from ...base import Tracker, random_walk
from .faces import shared_faces
from .follower import Follower
from .sequences import Detection
from .settings import NodeSequenceSettings

_CELLS_PER_SPACING = 32
_SKETCHED_CELLS = 80
_FORGOTTEN_AFTER = 5.0


class NodeSequence(Tracker[NodeSequenceSettings]):
    """Matches the order in which anchors sense the target against a map of such orders."""

    settings_type = NodeSequenceSettings
    kinds = frozenset({Kind.RSSI, Kind.RANGE, Kind.TOA, Kind.TDOA})
    needs_bursts = True

    def prepare(self) -> None:
        settings, network = self.settings, self.network
        area = tuple(network.surroundings(settings.area, network.spacing / 3).ravel().tolist())
        cell = settings.cell or network.spacing / _CELLS_PER_SPACING
        self._range = settings.detection_max or math.inf
        self._faces = shared_faces(network, area, cell, self._range, self.height)
        self._weights = settings.weights()
        self._followers: list[Follower] = []
        self._born = 0
        self._settled: list[Estimate] = []

    def update(self, scan: Scan) -> list[Estimate]:
        if not len(scan):
            return self.predict(scan.time)
        estimates, free = [], list(self._followers)
        for detection in self._separate(self._detection(scan)):
            follower = self._follower_of(detection, free)
            estimates.append(replace(follower.update(scan.time, detection), height=self.height))
        for follower in free:
            if follower.last and scan.time - follower.last.time > _FORGOTTEN_AFTER:
                self._followers.remove(follower)
                self._settled += follower.smoothed(final=True)
        return estimates

    def _detection(self, scan: Scan) -> Detection:
        awake = None
        if scan.awake is not None:
            awake = self.network.rows([name for name in scan.awake if name in self.network.row_of])
        weight = self._weights.get(scan.modality, 1.0)
        if scan.kind is Kind.RSSI:
            return Detection(self.network.rows(scan.anchors), -scan.values, weight, awake)
        paths = paths_of(scan, self.network, self.settings.signal_speed)
        return Detection(paths.rows, paths.lengths, weight, awake)

    @property
    def _may_be_several(self) -> bool:
        return self.job.target == DEFAULT_TARGET and 2 * self._range < self.network.span

    def _separate(self, detection: Detection) -> list[Detection]:
        """Anchors that are too far apart to have sensed one target have sensed several."""
        points = self.network.xy[detection.rows]
        if not self._may_be_several or math.hypot(*np.ptp(points, axis=0)) <= 2 * self._range:
            return [detection]
        count, groups = connected_components(cdist(points, points) <= 2 * self._range)
        return [
            replace(
                detection, rows=detection.rows[groups == g], farness=detection.farness[groups == g]
            )
            for g in range(count)
        ]

    def _follower_of(self, detection: Detection, free: list[Follower]) -> Follower:
        """Take the nearest follower out of `free`, or make a new one."""
        centre = self.network.xy[detection.rows].mean(axis=0)
        gaps = [math.dist(centre, one.last.position) if one.last else 0.0 for one in free]
        if gaps and (min(gaps) <= 3 * self._range or not self._may_be_several):
            return free.pop(int(np.argmin(gaps)))
        self._born += 1
        name = self.job.target if self._born == 1 else f"{self.job.target}_{self._born}"
        self._followers.append(
            Follower(name, self.network, self._faces, self.settings, self.job.smoothing)
        )
        return self._followers[-1]

    def predict(self, time: float) -> list[Estimate]:
        followers = self._followers
        return [
            replace(random_walk(f.last, time, f.speed), height=self.height)
            for f in followers
            if f.last
        ]

    def smoothed(self, final: bool) -> list[Estimate]:
        settled, self._settled = self._settled, []
        settled += [
            estimate for follower in self._followers for estimate in follower.smoothed(final)
        ]
        return [replace(estimate, height=self.height) for estimate in settled]

    def sketches(self) -> list[Sketch]:
        radius = _SKETCHED_CELLS * self._faces.cell
        return [
            Sketch("faces", follower.name, self._faces.borders(follower.last.position, radius))
            for follower in self._followers
            if follower.last
        ]
