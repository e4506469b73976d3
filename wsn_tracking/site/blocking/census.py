"""Weighing a site with many blocked paths against an open one, on the snapshots of all its tags."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Floats
from ...core.finding import Fault, Finding
from ...core.network import Network
from ...core.seeds import generator
from ...models.evidence import Evidence, Walls
from . import constants
from .errors import Hull, PathErrors, Setting
from .findings import blocking_finding, move_findings
from .fitting import Fit, first_guess, fit, log_ratio, with_walls
from .map_check import MapVerdict, check_map
from .sample import ROUGHNESS, Sample, Snapshot, crowds_of, usual_misfit, white_noise_of
from .suspects import Move, find_moves, shifted
from .verdict import Verdict


@dataclass(frozen=True)
class Rival:
    """The open site that a track believes in: its line, and what the audits found, by row."""

    offset: float = 0.0
    scale: float = 1.0
    renamed: Mapping[int, int] = field(default_factory=dict)
    shifts: Mapping[int, Floats] = field(default_factory=dict)
    biases: Mapping[int, float] = field(default_factory=dict)

    @property
    def faults(self) -> float:
        """How many it takes."""
        return len(self.renamed) / 2 + len({*self.shifts, *self.biases})

    def mended(self, sample: Sample, setting: Setting) -> tuple[Sample, Setting]:
        """Without those faults."""
        anchors, biases = setting.anchors.copy(), np.zeros(len(setting.anchors))
        anchors[list(self.renamed)] = setting.anchors[list(self.renamed.values())]
        for row, shift in self.shifts.items():
            anchors[row] += shift
        biases[list(self.biases)] = list(self.biases.values())
        lengths = sample.lengths - biases[sample.rows]
        positions = np.column_stack([sample.positions[:, :2], sample.open_heights])
        mended = replace(sample, lengths=lengths, positions=positions)
        return mended, replace(setting, anchors=anchors)


class Census:
    """`errors` are those of a site with blocked paths while tracks are to follow them, or None.

    `evidence` is what may be relied on of the places. A fit is a `job`, which `work` does in steps.
    """

    def __init__(self, area: Evidence, walls: Walls | None) -> None:
        self.on_snapshot: Callable[[Snapshot], None] | None = None
        self._area, self._walls, self._rng = area, walls, generator(0, "census")
        self.start_over()

    def start_over(self) -> None:
        """Forget all snapshots, and what they have shown."""
        self.verdict = Verdict()
        self.errors: PathErrors | None = None
        self.evidence = self._walls or self._area
        self.findings: list[Finding] = []
        self.job: Iterator[None] | None = None
        self._snapshots: list[Snapshot] = []
        self._last: dict[str, PathErrors] = {}  # by account
        self._moves: dict[int, Move] = {}
        self._map = MapVerdict(None)
        self._taken, self._since = 0, math.inf
        self._reach, self._due, self._fresh_due = 1.0, 1.0, 0.0

    def add(self, snapshot: Snapshot, network: Network, rival: Rival) -> None:
        """Take a snapshot, and begin a fit if one is due. A crowded place gives up its oldest."""
        if self.on_snapshot:
            self.on_snapshot(snapshot)
        snapshots = self._snapshots
        snapshots.append(snapshot)
        if len(snapshots) > constants.SNAPSHOTS:
            crowds = crowds_of(snapshots, self._reach)
            del snapshots[crowds.index(max(crowds))]
        self._taken += 1
        if self._taken >= self._due and self.job is None:
            is_calm = self.verdict.fit is not None and self.verdict.is_open
            due = self._taken * (constants.FRESH_GROWTH if is_calm else constants.GROWTH)
            self._due = min(due, self._taken + constants.LONGEST_PAUSE)
            self.job = self._survey(list(snapshots), network, rival)

    def work(self) -> None:
        """Do some steps of the `job`: the fewer the snapshots, the more.

        If its arithmetic fails, the last verdict stands until the next is due.
        """
        assert self.job is not None
        try:
            for _ in range(constants.SNAPSHOTS // len(self._snapshots)):
                next(self.job)
        except (StopIteration, ArithmeticError, np.linalg.LinAlgError):
            self.job = None

    def _survey(self, snapshots: list[Snapshot], network: Network, rival: Rival) -> Iterator[None]:
        lengths = np.concatenate([one.lengths for one in snapshots])
        self._reach = reach = max(float(np.median(np.abs(lengths - rival.offset))), 1e-9)
        white_noise = white_noise_of(np.vstack([one.clues for one in snapshots]), reach)
        if not self.errors and usual_misfit(snapshots) < constants.ROUGH * white_noise:
            self.verdict, self.findings = Verdict(), []
            return
        sample, far = Sample.of(snapshots, reach), constants.FAR_OFF * reach
        setting = _setting(sample, network, self._area, reach, white_noise)
        is_early = sample.weights.sum() < constants.FIRST_WEIGHT and not self.errors
        if is_early and setting.hull.beyond(sample.positions[-1]) < far:
            return
        self._since = min(self._since, snapshots[0].time)
        blocked, log_odds = yield from self._weigh(sample, setting, rival)
        gap = math.dist(blocked.posterior.means[-1], sample.positions[-1])
        self.verdict = verdict = self.verdict.after(blocked, log_odds, gap > far)
        self.errors = blocked.errors if verdict.is_followed else None
        self.findings = move_findings(self._moves, network, self._since) * verdict.is_likely
        if verdict.is_sure:
            self.findings.append(blocking_finding(blocked, self._since))
        if self._map.fits is False:
            self.findings.append(Finding(Fault.MAP, (), self._since, self._map.shift))

    def _weigh(
        self, sample: Sample, setting: Setting, rival: Rival
    ) -> Generator[None, None, tuple[Fit, float]]:
        """The account with blocked paths, and its log-odds against the `rival`."""
        if is_fresh := self._taken >= self._fresh_due:
            self._fresh_due = self._taken * constants.FRESH_GROWTH
        mended, repaired = rival.mended(sample, setting)
        guess = first_guess(repaired, True, rival.offset, rival.scale)
        clear = yield from self._fit("open", guess, mended, is_fresh)
        blocked = yield from self._fit("blocked", self._guess(setting), sample, is_fresh)

        def odds_of(fit: Fit) -> float:
            return log_ratio(fit, clear) + constants.MOVE_LOG_ODDS * (
                len(self._moves) - rival.faults
            )

        known, is_possible = self._moves, odds_of(blocked) > constants.POSSIBLE
        if known or (
            (is_possible or rival.faults) and blocked.share_of_most > constants.LIKELY_SHARE
        ):
            self._moves = yield from find_moves(blocked, setting.anchors, known, self._rng)
        if self._moves.keys() != known.keys():
            blocked = yield from self._fit("blocked", self._guess(setting), sample, True)
        log_odds = odds_of(blocked)
        if self._walls:
            better = blocked if log_odds > constants.POSSIBLE else clear
            self._map = check_map(self._walls, better, bool(self._map.fits))
            self.evidence = self._area if self._map.fits is False else self._walls
            yield
        if self._walls and self._map.fits:
            guess, plain = with_walls(blocked.errors, self._walls), blocked
            blocked = yield from self._fit("walled", guess, sample, is_fresh)
            log_odds += max(log_ratio(blocked, plain), 0.0)
        return blocked, log_odds

    def _guess(self, setting: Setting) -> PathErrors:
        moved = replace(setting, anchors=shifted(setting.anchors, self._moves))
        return first_guess(moved, False, 0.0, 1.0)

    def _fit(
        self, account: str, guess: PathErrors, sample: Sample, is_fresh: bool
    ) -> Generator[None, None, Fit]:
        """From the account's last fit. As that may be a poor minimum, at times also anew."""
        last, is_open, fits = self._last.get(account), account == "open", []
        if last and len(last.own) == len(guess.own):
            start = replace(last, setting=guess.setting)
            fits.append((yield from fit(start, sample, is_open, constants.LATER_STEPS, self._rng)))
        if is_fresh or not fits:
            fits.append((yield from fit(guess, sample, is_open, constants.FIRST_STEPS, self._rng)))
        best = fits[-1] if log_ratio(fits[-1], fits[0]) > 0 else fits[0]
        self._last[account] = best.errors
        return best


def _setting(
    sample: Sample, network: Network, evidence: Evidence, reach: float, white_noise: float
) -> Setting:
    clues = sample.clues[sample.used]
    clues[:, ROUGHNESS] = np.log(np.exp(clues[:, ROUGHNESS]) + white_noise / 2)
    is_known = np.isfinite(clues)
    counts = np.maximum(is_known.sum(axis=0), 1)
    centres = np.where(is_known, clues, 0.0).sum(axis=0) / counts
    spreads = np.sqrt(np.where(is_known, (clues - centres) ** 2, 0.0).sum(axis=0) / counts)
    spreads = np.where(is_known.any(axis=0), np.maximum(spreads, constants.LEAST_CLUE_STD), np.inf)
    anchors = network.positions
    return Setting(anchors, Hull(anchors), evidence, reach, white_noise, centres, spreads)
