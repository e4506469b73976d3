"""Finding out how many of a site's paths are blocked, from the snapshots of all its tags."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.finding import Fault, Finding
from ...core.network import Network
from ...core.seeds import generator
from ...kernels import layout
from ...models.evidence import Evidence, Walls
from . import constants
from .errors import MOVES, PathErrors, Setting
from .fitting import Chain, Fit, priors_of
from .map_check import MapVerdict, check_map
from .sample import Places, Sample, Snapshot
from .suspects import Suspect, convicted, likeliest_move, move_findings, suspects_of
from .verdict import Verdict


class Outlook(NamedTuple):
    """What a track's filters and audits hold of the site, and what kind of track it is."""

    reach: float
    offset: float
    scale: float
    moves: Mapping[int, Floats]
    biases: Mapping[int, float]
    has_origin: bool
    can_climb: bool


class Recollection(NamedTuple):
    """What a census needs to go on in another process."""

    snapshots: list[Snapshot]
    outlook: Outlook
    suspects: dict[int, Suspect]
    share: float
    is_followed: bool


class Census:
    """`errors` are those of a site with blocked paths while tracks are to follow them, or None.

    `evidence` is what may be relied on of the places. A fit is a `job`, which `work` does in steps.
    It is of ranges or of arrival times, whichever come first.
    """

    def __init__(self, area: Evidence) -> None:
        self.on_snapshot: Callable[[Snapshot], None] | None = None
        self.area, self._rng = area, generator(0, "census")
        self._map_rng = generator(0, "map check")
        self._walls: Walls | None = None
        self.start_over()

    def start_over(self) -> None:
        """Forget all snapshots, and what they have shown."""
        self.verdict = Verdict()
        self.errors: PathErrors | None = None
        self.evidence = self._walls or self.area
        self.findings: list[Finding] = []
        self.job: Iterator[None] | None = None
        self._places, self._has_origin = Places(constants.SNAPSHOTS), False
        self._suspects: dict[int, Suspect] = {}
        self._map = MapVerdict(None)
        self._outlook: Outlook | None = None
        self._taken, self._due, self._since, self._reach = 0, 1.0, math.inf, math.inf

    def use_walls(self, walls: Walls) -> None:
        """A mapper sends much the same map again and again, so the last verdict on it stands."""
        self._walls, self._due = walls, min(self._due, self._taken + constants.LEAST_PLACES)
        self.evidence = self.area if self._map.fits is False else walls

    @property
    def can_rest(self) -> bool:
        """Whether a snapshot now and then will do."""
        return self.verdict.is_open and self.on_snapshot is None

    @property
    def _is_calm(self) -> bool:
        return self.verdict.fit is not None and self.verdict.is_open

    def takes(self, has_origin: bool) -> bool:
        """Whether it is of such lengths."""
        return has_origin == self._has_origin or not self._taken

    def add(self, snapshot: Snapshot, network: Network, outlook: Outlook) -> None:
        """Take a snapshot, and begin a fit if one is due."""
        if self.on_snapshot:
            self.on_snapshot(snapshot)
        self._places.add(snapshot, min(self._reach, outlook.reach))
        self._taken, self._has_origin, self._outlook = self._taken + 1, outlook.has_origin, outlook
        if self._taken >= self._due and self.job is None:
            due = self._taken * constants.GROWTH[self._is_calm]
            self._due = min(due, self._taken + constants.LONGEST_PAUSE)
            self.job = self._survey(Sample.of(self._places.snapshots), network, outlook)

    def recollection(self) -> Recollection | None:
        """There is none before the first snapshot."""
        verdict = self.verdict.share, self.verdict.is_followed
        if self._outlook is None:
            return None
        return Recollection(self._places.snapshots, self._outlook, self._suspects, *verdict)

    def resume(self, recollection: Recollection, network: Network) -> None:
        """Fit at once, so that the first scan has the verdict."""
        snapshots, outlook, self._suspects, share, is_followed = recollection
        if not snapshots:
            return
        for one in snapshots:  # they are not of the tracks that now begin
            self._places.add(one._replace(target=one.target.rstrip("\n") + "\n"), 0.0)
        self._taken, self._has_origin, self._outlook = len(snapshots), outlook.has_origin, outlook
        self._due = self._taken + constants.LEAST_PLACES
        self.verdict = Verdict(share, is_followed=is_followed)
        self.job = self._survey(Sample.of(self._places.snapshots), network, outlook)
        while self.job:
            self.work()

    def work(self) -> None:
        """Do a step of the `job`. If its arithmetic fails, the last verdict stands."""
        assert self.job is not None
        try:
            next(self.job)
        except (StopIteration, ArithmeticError, np.linalg.LinAlgError):
            self.job = None

    def _survey(self, sample: Sample, network: Network, outlook: Outlook) -> Iterator[None]:
        setting = Setting.of(sample, network.positions, self.area, *outlook[-2:])
        self._reach, far = setting.reach, constants.FAR_OFF * setting.reach
        # From one side, a blocked path cannot be told from a step away.
        is_one_sided = setting.outside > constants.ONE_SIDED * setting.reach
        if is_one_sided or (not self.errors and sample.is_white(setting.white_noise)):
            self.verdict, self.findings, self.errors = Verdict(), [], None
            return
        last = sample.times.argmax()
        is_early = len(sample) < constants.FIRST_PLACES[setting.has_origin] and not self.errors
        if is_early and setting.beyond(sample.positions[last]) < far:
            return
        self._since = min(self._since, float(sample.times.min()))
        chain = yield from self._cooled(sample, setting, outlook)
        fit = yield from chain.draw(constants.FIRST_DRAWS)
        if fit.share_of_most(fit.plainly) > constants.OPEN_SHARE:
            fit = yield from chain.draw(constants.DRAWS)
        self._suspects = suspects_of(fit, self._suspects)
        if self._walls:
            self._map = check_map(self._walls, fit, bool(self._map.fits), self._map_rng)
            self.evidence = self.area if self._map.fits is False else self._walls
            yield
        is_refuted = math.dist(fit.positions[last], sample.positions[last]) > far
        self.verdict = verdict = self.verdict.after(fit, is_refuted)
        moved = convicted(self._suspects, verdict.is_open)
        if verdict.is_followed:
            walls = self._walls if self._map.fits else None
            moves = {row: one.move for row, one in moved.items()}
            single = chain.for_single_readings(moves, walls)
            yield from single.draw(constants.FIRST_DRAWS)
            errors = (yield from single.draw(constants.SINGLE_DRAWS)).errors
        self.errors = errors if verdict.is_followed else None
        self.findings = move_findings(moved, network, self._since)
        if verdict.is_sure:
            self.findings.append(_blocking_finding(fit, self._since))
        if self._map.fits is False:
            self.findings.append(Finding(Fault.MAP, (), self._since, self._map.shift))

    def _cooled(
        self, sample: Sample, setting: Setting, outlook: Outlook
    ) -> Generator[None, None, Chain]:
        """The better of two: from the site as it was given, and as it is suspected to be."""
        chains = [Chain(sample, setting, priors_of(setting), self._rng) for _ in range(2)]
        values, anchors = chains[1].state.values, chains[1].state.anchors
        values[layout.PATH_OFFSET] = outlook.offset * (not setting.has_origin)
        values[layout.PATH_SCALE] = outlook.scale
        moves = {**outlook.moves, **likeliest_move(self._suspects)}
        stretch = abs(outlook.offset) / setting.reach + abs(outlook.scale - 1)
        if sample.misfit < constants.OPEN_MISFIT * setting.reach:
            values[layout.ODDS] = constants.OPEN_ODDS
            values[layout.LOG_LASTING] = math.log(sample.misfit + setting.white_noise / 2)
        elif not (moves or outlook.biases or stretch > constants.OTHER_START):
            del chains[1]
        for row, move in moves.items():
            anchors[row, MOVES] = move
        if biases := list(outlook.biases.values()):
            anchors[list(outlook.biases), layout.OWN_BIAS] = biases
            values[layout.BIAS_SPREAD] = math.log(np.std(biases) + setting.white_noise)
        levels = []
        for chain in chains:
            levels.append((yield from chain.cool(constants.COOLING[self._is_calm])))
        return chains[int(np.argmax(levels))]


def _blocking_finding(fit: Fit, since: float) -> Finding:
    """With the place round which the fewest paths are clear."""
    places, width = fit.positions[:, :2], constants.NEIGHBOURS * fit.errors.setting.reach
    nearness = np.exp(-((places[:, None] - places) ** 2).sum(axis=2) / (2 * width**2))
    clear = np.bincount(fit.sample.owners, 1 - fit.blocked)
    worst = ((nearness @ clear + clear.mean()) / (nearness.sum(axis=1) + 1)).argmin()
    return Finding(Fault.BLOCKED, (), since, fit.excess, place=tuple(places[worst].tolist()))
