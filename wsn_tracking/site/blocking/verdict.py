"""What the census holds of the site, and how far each conclusion may be acted on."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from . import constants
from .fitting import Fit


@dataclass(frozen=True, eq=False)
class Verdict:
    """`share` is that of the paths which are plainly blocked, in `places` snapshots.

    It leaves out the worst anchor, as one may be faulty, and `doubt` is its standard error.
    `is_followed` says whether tracks are to use the errors of the `fit`.
    """

    share: float = 0.0
    doubt: float = 0.0
    places: int = 0
    is_followed: bool = False
    fit: Fit | None = None

    def after(self, fit: Fit, is_track_refuted: bool) -> Verdict:
        """The next one. Successive samples overlap, and each chain has its chance error."""
        share = fit.share_of_most(fit.plainly)
        share += constants.VERDICT_MEMORY * (self.share - share) * (self.fit is not None)
        doubt = math.sqrt(constants.ALIKE_READINGS * share * (1 - share) / len(fit.plainly))
        places, is_possible = len(fit.sample), share > constants.POSSIBLE_SHARE
        is_shown = share - constants.SHOWN_DOUBTS * doubt > constants.SHOWN_SHARE
        is_shown &= places >= constants.FIRST_PLACES[fit.errors.setting.has_origin]
        is_followed = is_possible and (is_shown or is_track_refuted or self.is_followed)
        return Verdict(share, doubt, places, is_followed, fit)

    @property
    def is_open(self) -> bool:
        """Whether the site has clearly shown few blocked paths, or nothing yet."""
        return self.share + self.doubt < constants.POSSIBLE_SHARE

    @property
    def is_clear(self) -> bool:
        """Whether it has shown hardly any."""
        return self.share < constants.CLEAR_SHARE

    @property
    def is_likely(self) -> bool:
        """Whether what looks like an anchor's fault is more likely a blocked path."""
        is_shown = self.share - self.doubt > constants.LIKELY_SHARE
        return is_shown and self.places >= constants.LEAST_PLACES

    @property
    def is_sure(self) -> bool:
        """Whether the user is told."""
        return self.is_likely and self.share - self.doubt > constants.SURE_SHARE

    @property
    def caution(self) -> float:
        """The factor, from 1 up, by which a track that rests on the fit counts for less."""
        return 1 + math.exp((constants.TELLING_SHARE - self.share) / constants.SHARE_WIDTH)

    @property
    def widening(self) -> float:
        """The factor on such a track's covariance, for what is not known of the errors."""
        return 1 + constants.PARAMETER_DOUBT / max(self.places, constants.LEAST_PLACES)

    @cached_property
    def scatter(self) -> float:
        """The error of a path that the fit takes for clear, beyond its noise."""
        return constants.SCATTERED * self.share * self.fit.excess if self.fit else 0.0

    @property
    def crowding(self) -> float:
        """The factor on an estimate's covariance: with no clear path, the model is all there is."""
        return 1 + constants.CROWDED[0] * self.share ** constants.CROWDED[1]
