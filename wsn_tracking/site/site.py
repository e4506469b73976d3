"""The one model of the site, which the pipeline hands to every tracker."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..core.arrays import Floats
from ..core.finding import Fault, Finding
from ..models.evidence import Evidence
from .blocking.census import Census
from .faults import FaultLog, Rows
from .sources import Sources
from .taught import Taught

_OF_PLACES, _OF_LENGTHS = (
    (Fault.MISPLACED, Fault.SWAPPED),
    (Fault.BIASED, Fault.OFFSET, Fault.UNEVEN, Fault.HEIGHT),
)
_MOST_STRETCH = 1.7  # a larger scale is a wrong unit
_CROWD = 10
_MOST_TRACKS = 9  # a few of the latest are enough to outvote a faulty tag


class Biases(NamedTuple):
    """Under each error model, the offset, the scale, and the constant bias of each of the `links`.

    A link is an anchor's row with a modality.
    """

    links: list[tuple[int, int]]
    means: Floats  # (2 + links, models)
    covariances: Floats  # (2 + links, 2 + links, models)


@dataclass(frozen=True, eq=False)
class SiteErrors:
    """What one track has learned of the site.

    `models` is the table of its error models, and `noise` the white variance over all of them.
    `variances` is that of each source. `faults` has the size of each fault that it mends, and
    `offsets` what it takes from each anchor's lengths.
    `motion` is its usual speed, process noise and turn rate, if it has moved.
    """

    period: float
    noise: float
    models: Floats
    biases: Biases
    motion: tuple[float, float, float] | None
    variances: Mapping[int, float]
    faults: Mapping[tuple[Fault, Rows], float]
    offsets: Mapping[int, float]


class Site:
    """`heard_at` holds, by row, when some target last heard an anchor. It may be a little old.

    Until a track has settled and the site has `learned` from it, `impression` is what a young one
    has seen, if that was sound.
    """

    def __init__(self, area: Evidence | None = None, taught: Taught | None = None) -> None:
        self.area = area or Evidence()
        self.census = Census(self.area)
        self.sources = Sources()
        self.faults = FaultLog()
        self.taught = taught
        self.heard_at: dict[int, float] = {}
        self.learned: dict[str, SiteErrors] = {}
        self.impression: SiteErrors | None = None
        self._recalled: set[str] = set()
        self._beginners = 0  # tracks that had nothing to start from

    def findings(self, current: Mapping[str, list[Finding]], with_past: bool) -> list[Finding]:
        """Those of the targets and of the census, the gravest kinds first."""
        found = self.faults.pooled(current, with_past)
        if self.census.verdict.is_likely:
            found = [
                one for one in found if not _may_be_blocking(one, self.census.errors is not None)
            ]
        named = {one.anchors for one in found if one.anchors and one.kind in _OF_PLACES}
        found += [one for one in self.census.findings if one.anchors not in named]
        if taught := self.taught:
            found = [one for one in found if not taught.explains(one)] + taught.findings()
        return sorted(found, key=lambda one: list(Fault).index(one.kind))

    def recall(self, learned: Mapping[str, SiteErrors]) -> None:
        """Take what the tracks of an earlier process have said."""
        self.learned, self._recalled = dict(learned), set(learned)

    @property
    def is_recalled(self) -> bool:
        """Whether no track of this process has yet confirmed what is known."""
        return bool(self._recalled)

    def learn(self, target: str, errors: SiteErrors) -> None:
        """Replace what `target` has said before. Faults may have been cured since a recall."""
        for name in self._recalled.intersection(self.learned):
            if set(self.learned[name].faults) != set(errors.faults):
                del self.learned[name]
        self._recalled.clear()
        self.impression = None
        self.learned.pop(target, None)
        self.learned[target] = errors
        if len(self.learned) > _MOST_TRACKS:
            del self.learned[next(iter(self.learned))]

    @property
    def is_crowded(self) -> bool:
        """Whether so many tracks began cold that their full initiations would stall the process."""
        return self._beginners > _CROWD and not self.learned

    def start_for(self, target: str) -> SiteErrors | None:
        """What a new track starts from. Its own initiation is surer than an `impression`."""
        self._beginners += not self.learned
        return self.errors_for(target) or (self.impression if self.is_crowded else None)

    def errors_for(self, target: str) -> SiteErrors | None:
        """Those of the most ordinary track, so that one tag's bad antenna counts for nothing."""
        tracks = list(self.learned.values())
        faults = [set(one.faults) for one in tracks]
        usual = max(sorted(faults, key=len), key=faults.count, default=None)
        tracks = sorted((one for one in tracks if set(one.faults) == usual), key=_noise)
        may_be_the_tags = len(tracks) == 1 and (Fault.OFFSET, ()) in tracks[0].faults
        may_be_the_tags = may_be_the_tags and tracks[0] is not self.learned.get(target)
        return tracks[(len(tracks) - 1) // 2] if tracks and not may_be_the_tags else None


def _may_be_blocking(finding: Finding, are_many: bool) -> bool:
    """Whether the audits, which assume an open site, may have taken blocked paths for this."""
    if finding.kind is Fault.SCALE:
        return are_many and 1 / _MOST_STRETCH < finding.size < _MOST_STRETCH
    return finding.kind in _OF_PLACES or (are_many and finding.kind in _OF_LENGTHS)


def _noise(errors: SiteErrors) -> float:
    return errors.noise
