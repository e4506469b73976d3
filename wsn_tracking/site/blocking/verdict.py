"""What the census holds of the site, and how far each conclusion may be acted on."""

from __future__ import annotations

import math
from dataclasses import dataclass

from . import constants
from .fitting import Fit


@dataclass(frozen=True, eq=False)
class Verdict:
    """`log_odds` are for many blocked paths, whose account is `fit`, on snapshots of this `weight`.

    `share` is that of the blocked paths without the worst anchor's, as one anchor may be faulty.
    `is_followed` says whether tracks are to use that account.
    """

    log_odds: float = -math.inf
    share: float = 0.0
    weight: float = 0.0
    is_followed: bool = False
    fit: Fit | None = None

    def after(self, fit: Fit, log_odds: float, is_track_refuted: bool) -> Verdict:
        """The next one. Successive samples overlap, and each has its chance error."""
        if math.isfinite(self.log_odds):
            log_odds += constants.VERDICT_MEMORY * (
                min(self.log_odds, constants.MOST_KEPT) - log_odds
            )
        share, weight = fit.share_of_most, float(fit.sample.weights.sum())
        is_possible = log_odds > constants.POSSIBLE and share > constants.POSSIBLE_SHARE
        is_shown = log_odds > constants.LIKELY and weight >= constants.FIRST_WEIGHT
        is_followed = is_possible and (is_shown or is_track_refuted or self.is_followed)
        return Verdict(log_odds, share, weight, is_followed, fit)

    @property
    def is_open(self) -> bool:
        """Whether the site has clearly shown few blocked paths, or nothing yet."""
        return self.log_odds < constants.UNLIKELY or self.share < constants.LIKELY_SHARE

    @property
    def is_likely(self) -> bool:
        """Whether what looks like an anchor's fault is more likely a blocked path."""
        is_shown = self.log_odds > constants.LIKELY and self.weight >= constants.LEAST_WEIGHT
        return is_shown and self.share > constants.LIKELY_SHARE

    @property
    def is_sure(self) -> bool:
        """Whether the user is told."""
        return (
            self.is_likely and self.log_odds > constants.SURE and self.share > constants.SURE_SHARE
        )

    @property
    def is_in_doubt(self) -> bool:
        """Whether many blocked paths have been neither shown nor ruled out."""
        return not self.is_open and not self.is_likely and self.share > constants.SURE_SHARE

    @property
    def caution(self) -> float:
        """The factor, from 1 up, by which a track that rests on the account counts for less."""
        few = (constants.TELLING_SHARE - self.share) / constants.SHARE_WIDTH
        return 1 + math.exp(constants.TELLING - self.log_odds) + math.exp(few)

    @property
    def widening(self) -> float:
        """The factor on such a track's covariance, for what is not known of the account itself."""
        return 1 + constants.PARAMETER_DOUBT / max(self.weight, constants.LEAST_WEIGHT)
