"""Weighing equal against unequal receiver gains, with a particle cloud for each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.estimate import Estimate, Sketch
from ...core.pieces import Pieces
from ...core.scan import Kind, Scan
from ...core.site import SiteSettings
from ...estimation.kalman import collapse
from ...estimation.particles import normalised
from ..base import Tracker
from . import radio
from .cloud_engine import CloudEngine

# Until the target has moved, a loud receiver looks like a near one and the simpler model would
# win, so it starts behind.
_FIRST_LOG_ODDS = -2.0
_MOST_LOG_ODDS = 30.0  # either can come back from here


class Clouds(Tracker[SiteSettings]):
    """In a shared cloud the particles would follow the leading model, and the other never win."""

    def prepare(self) -> None:
        self._engines = [CloudEngine(self.job, self.settings)]
        self._pieces: Pieces[Estimate] = Pieces()
        self._log_odds = _FIRST_LOG_ODDS  # of equal gains

    def take_noise(self, path_noise_std: float) -> None:
        """Use the noise of a path length that another engine has learned."""
        for engine in self._engines:
            engine.path_noise_std = path_noise_std

    def update(self, scan: Scan) -> list[Estimate]:
        has_strengths = scan.kind is Kind.RSSI and len(scan) > 0
        if has_strengths and len(self._engines) == 1:
            job = replace(self.job, rng=self.rng.spawn(1)[0], troubles=Counter())
            self._engines.append(CloudEngine(job, self.settings))
            self._engines[1].receivers = radio.EQUAL
        estimates = [engine.update(scan) for engine in self._engines]
        if has_strengths:
            unequal, equal = self._engines
            self._log_odds += equal.log_evidence - unequal.log_evidence
            self._log_odds = min(max(self._log_odds, -_MOST_LOG_ODDS), _MOST_LOG_ODDS)
        return self._mixed(estimates)

    def _mixed(self, estimates: list[list[Estimate]]) -> list[Estimate]:
        if len(estimates) == 1:
            return estimates[0]
        weights = normalised(np.array([0.0, self._log_odds]))
        mixed = []
        for pair in zip(*estimates, strict=True):
            state, covariance = collapse(
                weights,
                np.array([estimate.state for estimate in pair]),
                np.array([estimate.covariance for estimate in pair]),
            )
            mixed.append(replace(pair[0], state=state, covariance=covariance))
        return mixed

    def predict(self, time: float) -> list[Estimate]:
        return self._mixed([engine.predict(time) for engine in self._engines])

    @property
    def _likelier(self) -> CloudEngine:
        return self._engines[1 if self._log_odds > 0 else 0]

    def smoothed(self, final: bool) -> list[Estimate]:
        if final:
            return [one for some in self.last_smoothed() for one in some]
        self._queue(final=False)
        return self._pieces.do_one()

    def last_smoothed(self) -> Iterator[list[Estimate]]:
        self._queue(final=True)
        return self._pieces.rest()

    def _queue(self, final: bool) -> None:
        """By the likelier model, which holds for the whole track."""
        if work := self._engines[0].smoothing(final, self._likelier):
            self._pieces.add(work)
            for engine in self._engines[1:]:
                engine.forget_steps()

    def forget_steps(self) -> None:
        """Drop the oldest steps that were kept for smoothing, since another engine smooths."""
        for engine in self._engines:
            engine.forget_steps()

    def sketches(self) -> list[Sketch]:
        return self._likelier.sketches()
