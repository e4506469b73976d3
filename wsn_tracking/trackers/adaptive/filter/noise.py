"""How noisy each source of one tag's readings is, against the finest of them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from ....site.sources import Sources
from . import constants
from .readings import Reading


@dataclass(slots=True)
class _Level:
    """A variance, the readings that it is worth, and those that came lately."""

    variance: float
    weight: float
    recent: float = 0.0


class NoiseLevels:
    """The filters learn the noise of the finest modality. By source, `white` holds the factor on
    that variance, and `lasting` the one on the variances of an anchor's biases.

    With one source there is nothing to learn. The factors of a source of observations are unused,
    since its variance is in a unit of its own.
    """

    def __init__(self, sources: Sources, known: Mapping[int, float] | None = None) -> None:
        self.white: dict[int, float] = {}
        self.lasting: dict[int, float] = {}
        self.modality: dict[int, int] = {}
        self.are_several = False
        self._sources, self._known = sources, known or {}
        self._levels: dict[int, _Level] = {}

    def meet(self, readings: list[Reading], noise: float, is_late: bool) -> None:
        """Take note of new sources. `noise` is the variance that the filters hold to.

        A modality that `is_late` is taken for a coarse one, until it has shown otherwise.
        """
        for _, _, number, _ in readings:
            if number not in self.white:
                if len(self.white) == 1 and (first := next(iter(self.white))) not in self._known:
                    self._levels[first].variance = noise
                self._levels[number] = self._first_guess(number, noise, is_late)
                self.modality[number] = self._sources.all[number].modality
                self.white[number] = 1.0
                self.are_several = len(self.white) > 1
                self.review()

    def _first_guess(self, number: int, noise: float, is_late: bool) -> _Level:
        if number in self._known:
            return _Level(self._known[number], constants.SITE_WEIGHT)
        modality, std = self._sources.all[number]
        kin = [other for other, own in self.modality.items() if own == modality]
        if not kin:
            return _Level(noise * constants.STRANGER**is_late, constants.GUESS_WEIGHT)
        other = max(kin, key=lambda one: self._levels[one].weight)
        ratio = (std / self._sources.all[other].std) ** 2
        # To think a reading better than it is does more harm than the reverse.
        ratio = 1.0 if math.isnan(ratio) else max(ratio, math.sqrt(ratio))
        return _Level(self._levels[other].variance * ratio, constants.STD_WEIGHT)

    def variance_of(self, number: int, first_std: float) -> float:
        """That of a source of observations."""
        guess = _Level(self._known.get(number, first_std**2), constants.STD_WEIGHT)
        return self._levels.setdefault(number, guess).variance

    def learn(self, number: int, innovation: float, variance: float) -> None:
        """Variance component estimation under Student's t. `variance` is the prediction's."""
        level = self._levels[number]
        total = variance + level.variance
        redundancy, nis = level.variance / total, innovation * innovation / total
        forgetting = max(constants.FADING / (level.weight + 1), 1 / constants.LONG_MEMORY)
        kept = level.weight * math.exp(-redundancy * forgetting)
        seen = nis * (constants.FREEDOM + 1) / (constants.FREEDOM + nis)
        level.weight, level.recent = kept + redundancy, level.recent + 1
        level.variance *= (kept + redundancy * max(seen, constants.LEAST_NIS)) / level.weight
        level.variance = max(level.variance, constants.LEAST_VARIANCE)

    def review(self) -> None:
        """Set the factors anew. A modality's level is the harmonic mean of its readings'."""
        counts: dict[int, float] = defaultdict(float)
        information: dict[int, float] = defaultdict(float)
        for number, modality in self.modality.items():
            level = self._levels[number]
            level.recent *= 1 - 1 / constants.MEMORY
            counts[modality] += level.recent + constants.GUESS_WEIGHT
            information[modality] += (level.recent + constants.GUESS_WEIGHT) / level.variance
        usual = {modality: count / information[modality] for modality, count in counts.items()}
        finest = min(usual.values())
        for number, modality in self.modality.items():
            self.white[number] = self._levels[number].variance / finest
            self.lasting[number] = usual[modality] / finest

    def loosen(self) -> None:
        """The readings that these were learned from will come again."""
        for level in self._levels.values():
            level.weight *= constants.KEPT_WEIGHT

    def variances(self) -> dict[int, float]:
        """By source, those that have been learned."""
        return {number: one.variance for number, one in self._levels.items() if one.recent}
