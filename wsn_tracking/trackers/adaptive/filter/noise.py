"""How noisy each source of one tag's readings is, against those of its main modality."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from ....estimation.robust import robust_std, student_weight
from ....site.sources import Sources
from . import constants
from .readings import NO_GROUP, Reading


@dataclass(slots=True)
class _Level:
    """A variance, the readings that it is worth, and those that came lately."""

    variance: float
    weight: float
    recent: float = 0.0

    def learn(self, innovation: float, variance: float) -> None:
        """Variance component estimation under Student's t. `variance` is the prediction's."""
        total = variance + self.variance
        redundancy, nis = self.variance / total, innovation * innovation / total
        forgetting = max(constants.FADING / (self.weight + 1), 1 / constants.LONG_MEMORY)
        kept = self.weight * math.exp(-redundancy * forgetting)
        seen = nis * student_weight(nis, constants.FREEDOM)
        self.weight, self.recent = kept + redundancy, self.recent + 1
        self.variance *= (kept + redundancy * max(seen, constants.LEAST_NIS)) / self.weight
        self.variance = max(self.variance, constants.LEAST_VARIANCE)


class NoiseLevels:
    """The filters learn the noise of the `main` modality. By source, `white` holds the factor on
    that variance, and `lasting` the one on the variances of an anchor's biases.

    With one source there is nothing to learn. The factors of a source of observations are unused,
    since its variance is in a unit of its own.
    """

    def __init__(self, sources: Sources, known: Mapping[int, float] | None = None) -> None:
        self.white: dict[int, float] = {}
        self.lasting: dict[int, float] = {}
        self.modality: dict[int, int] = {}
        self.are_several = False
        self.main, self._unit = -1, math.nan
        self.anchors = NoisyAnchors()
        self._sources, self._known = sources, known or {}
        self._levels: dict[int, _Level] = {}

    def meet(self, readings: list[Reading], noise: float, is_late: bool) -> None:
        """Take note of new sources. `noise` is the variance that the filters hold to.

        A modality that `is_late` is taken for a coarse one, until it has shown otherwise.
        """
        if len(self.white) == len(self._sources.all):
            return
        for _, _, number, _ in readings:
            if number not in self.white:
                if len(self.white) == 1 and (first := next(iter(self.white))) not in self._known:
                    self._levels[first].variance = noise
                self._levels[number] = self._first_guess(number, noise, is_late)
                self.modality[number] = self._sources.all[number].modality
                self.main = self.main if self.white else self.modality[number]
                self.white[number] = 1.0
                self.are_several = len(self.white) > 1
                self.review()

    def _first_guess(self, number: int, noise: float, is_late: bool) -> _Level:
        if number in self._known:
            return _Level(self._known[number], constants.SITE_WEIGHT)
        _, modality, std = self._sources.all[number]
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
        """Take a reading's innovation, and the variance of its prediction."""
        self._levels[number].learn(innovation, variance)

    def review(self) -> None:
        """Set the factors anew. A modality's level is the harmonic mean of its readings'."""
        groups = defaultdict(list)
        for number, modality in self.modality.items():
            self._levels[number].recent *= 1 - 1 / constants.MEMORY
            groups[modality].append(number)
        variances: dict[int, float] = {}
        usual = {}
        for modality, numbers in groups.items():
            variances |= self._by_their_stds(numbers)
            counts = {one: self._levels[one].recent + constants.GUESS_WEIGHT for one in numbers}
            usual[modality] = sum(counts.values()) / sum(
                n / variances[i] for i, n in counts.items()
            )
        self._unit = unit = usual[self.main]
        for number, modality in self.modality.items():
            self.white[number], self.lasting[number] = (
                variances[number] / unit,
                usual[modality] / unit,
            )

    def _by_their_stds(self, numbers: list[int]) -> dict[int, float]:
        """The variances of one modality's sources, as a power from 0 to 2 of what they state.

        Were each free, the filters could follow one so closely that it seemed better and better.
        A stated std is of the white noise alone, so no reading counts as better than usual.
        """
        found = {one: self._levels[one].variance for one in numbers}
        stating = [one for one in numbers if self._sources.all[one].std > 0]
        if len(stating) > 1:
            weights = np.array([self._levels[one].weight for one in stating])
            stated = 2 * np.log([self._sources.all[one].std for one in stating])
            seen = np.log([found[one] for one in stating])
            stated -= stated @ weights / weights.sum()
            worth = min(max((weights * stated) @ seen / ((weights * stated) @ stated), 0.0), 1.0)
            factors = np.exp(worth * np.maximum(stated, 0.0))
            fitted = factors * np.exp(seen @ weights / weights.sum())
            found.update(zip(stating, fitted.tolist(), strict=True))
        return found

    def start_over(self, scans: list[list[Reading]], noise: float | None) -> float | None:
        """These readings will come again, and the finest modality is then the main one.

        `noise` is the variance that the filters have, if any. If it will not do, return another.
        """
        for level in self._levels.values():  # a poor first pass must not weigh on the next
            level.weight = min(level.weight * constants.KEPT_WEIGHT, constants.STD_WEIGHT)
        if len(set(self.modality.values())) < 2:
            return None
        self.review()
        noise = noise or self._unit
        variances = {self.modality[one]: noise * factor for one, factor in self.lasting.items()}
        # A track that has not settled may be far off, and blame the wrong modality for that. The
        # roughness needs no track. It is the noise, plus a part from the motion that all share.
        roughness = _roughness(scans, self.modality)
        for modality, rough in roughness.items():
            own = rough - min(roughness.values())
            variances[modality] = min(max(variances[modality], own), rough)
        for number, modality in self.modality.items():
            self._levels[number].variance *= variances[modality] / self.lasting[number] / self._unit
        main, self.main = self.main, min(variances, key=variances.__getitem__)
        self.review()
        is_sound = main == self.main and variances[main] * constants.ALIKE_NOISES > noise
        return None if is_sound else variances[self.main]

    def coarse_sources(self) -> set[int]:
        """Those of the modalities that are clearly worse than the main one."""
        return {number for number, factor in self.lasting.items() if factor > constants.NOISY}

    def variances(self) -> dict[int, float]:
        """By source, those that have been learned."""
        return {number: one.variance for number, one in self._levels.items() if one.recent}


def _roughness(scans: list[list[Reading]], modality: Mapping[int, int]) -> dict[int, float]:
    """By modality, the variance that the second differences of its ranges show."""
    series: dict[tuple[int, int], list[float]] = defaultdict(list)
    for row, length, source, group in itertools.chain(*scans):
        if group == NO_GROUP and source in modality:
            series[modality[source], row].append(length)
    bends: dict[int, list[float]] = defaultdict(list)
    for (own, _), lengths in series.items():
        bends[own] += np.diff(lengths, 2).tolist()
    enough = {own: some for own, some in bends.items() if len(some) >= constants.FEWEST_BENDS}
    found = {own: robust_std(np.array(some)) ** 2 / 6 for own, some in enough.items()}
    return {own: one for own, one in found.items() if one > constants.LEAST_VARIANCE}  # or rounded


class NoisyAnchors:
    """`factors` has, by row, how much noisier than the usual one an anchor is, where it clearly is.

    It goes by the change from one innovation to the next, which a bias or a blocked path leaves be.
    """

    def __init__(self) -> None:
        self.factors: dict[int, float] = {}
        self._last: dict[int, float] = {}
        self._levels: dict[int, _Level] = {}

    def learn(self, row: int, innovation: float, variance: float, noise: float) -> None:
        """`variance` is the prediction's, and `noise` that of an anchor like all others."""
        change = (innovation - self._last.get(row, math.nan)) / math.sqrt(2 * noise)
        self._last[row] = innovation
        if not math.isnan(change):
            level = self._levels.get(row) or self._levels.setdefault(
                row, _Level(1.0, constants.STD_WEIGHT)
            )
            level.learn(change, variance / noise)

    def review(self, rows: Iterable[int]) -> None:
        """Compare these anchors, and wait for new pairs of readings."""
        self._last.clear()
        levels = {row: self._levels[row] for row in rows if row in self._levels}
        sure = {
            row: one.variance for row, one in levels.items() if one.weight >= constants.SURE_WEIGHT
        }
        if len(sure) > constants.FIX_READINGS:
            usual = median_low(sure.values())
            for row, variance in sure.items():
                self.factors[row] = variance / usual
                if variance < constants.NOISY * usual:
                    del self.factors[row]
