"""An outcome beside the truth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.track import Track
from .scores import Errors
from .trial import Outcome

SMOOTHED = "smoothed_"
KNOWN_YAW_VARIANCE = 0.6**2  # rad²; a heading that is less sure is neither drawn nor scored


@dataclass
class Result:
    """An outcome beside the truth. The smoothed track's figures are prefixed with SMOOTHED."""

    outcome: Outcome
    truth: Mapping[str, Track]
    errors: dict[str, Errors]
    figures: dict[str, float]
    bounds: dict[str, tuple[Floats, Floats]]

    def heading_errors(self, tracks: Mapping[str, Track]) -> dict[str, tuple[Floats, ...]]:
        """By target: the times at which both have a heading, the errors, and the stated ones."""
        found: dict[str, tuple[Floats, ...]] = {}
        for name, track in tracks.items():
            truth = self.truth.get(name)
            if truth and not (
                truth.yaws is None or track.yaws is None or track.yaw_variances is None
            ):
                true = np.interp(track.times, truth.times, np.exp(1j * truth.yaws))
                errors = np.angle(np.exp(1j * track.yaws) * true.conj())
                rows = ~np.isnan(errors + truth.interpolate(track.times)[:, 0])
                rows &= track.yaw_variances < KNOWN_YAW_VARIANCE
                if rows.any():
                    found[name] = (
                        track.times[rows],
                        errors[rows],
                        track.yaw_variances[rows] ** 0.5,
                    )
        return found

    @classmethod
    def of(
        cls, outcome: Outcome, truth: Mapping[str, Track], times: Mapping[str, Floats], start: float
    ) -> Result:
        """Score `outcome` at each target's `times`, from `start` on."""
        errors, figures = outcome.score(truth, times, start)
        if outcome.smoothed:
            smoothed = outcome.score(truth, times, start, smoothed=True)[1]
            figures.update(
                {SMOOTHED + name: smoothed[name] for name in ("rmse", "mean", "coverage")}
            )
        return cls(outcome, truth, errors, figures, {})

    @classmethod
    def recorded(
        cls,
        outcome: Outcome,
        truth: Mapping[str, Track],
        times: Mapping[str, Floats],
        settle: float,
    ) -> Result:
        """Score at the readings' `times`, from `settle` after the first (or from half-way)."""
        if not truth or not times:
            return cls(
                outcome,
                {},
                {},
                {"rmse": np.nan, **(outcome.usage.figures if outcome.usage else {})},
                {},
            )
        every = np.unique(np.concatenate(list(times.values())))
        start = every[0] + min(settle, (every[-1] - every[0]) / 2)
        return cls.of(outcome, truth, {**dict.fromkeys(truth, every), **times}, start)
