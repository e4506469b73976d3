"""From one recorded visit to a site's calibration: its anchors, its biases, and its error maps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.arrays import Floats
from ..core.calibration import Calibration
from ..core.network import Network
from ..core.scan import Kind, Scan
from ..core.site import SiteSettings
from ..core.tags import NO_TAGS, Tags
from ..core.track import Track
from ..models.floor_plan import FloorPlan
from ..models.sensing import lengths_of
from ..pipeline.pipeline import Pipeline
from .carried import motion_by_tag, tracks_by_tag
from .driving.calibrating import calibrate_by_driving
from .driving.open_fit import Refinement
from .driving.segments import Stream
from .site_fit import SiteFit, swap_note
from .teaching.places import Places, by_own_track, by_truth, by_waypoints, smoothed_tracks
from .teaching.teaching import teach
from .with_truth import calibrate

_NEEDLESS_MARKS = 0.9  # the track's share in the places, from which waypoints add nothing to it
_ROUGH_NOTE = "the tag's own track is surer than the waypoints, so they are not used"


@dataclass(frozen=True)
class Visit:
    """`stream` gives scans of `kind` alone, and odometry. `marks` are waypoints, by target."""

    stream: Stream
    kind: Kind
    site: SiteSettings
    floor_plan: FloorPlan | None = None
    truth: Mapping[str, Track] = field(default_factory=dict)
    marks: Mapping[str, Track] = field(default_factory=dict)
    has_odometry: bool = False
    tags: Tags = NO_TAGS

    def by_tag(self) -> Visit:
        """With each tag as a target of its own, and its body's truth and odometry moved to it."""
        if not self.tags:
            return self
        truth, marks = (
            tracks_by_tag(one, self.tags, self.site) for one in (self.truth, self.marks)
        )
        site, tags = replace(self.site, tag_offset=(0.0, 0.0)), self.tags.heights_alone()
        return replace(
            self, stream=self.stream_by_tag(), site=site, truth=truth, marks=marks, tags=tags
        )

    def stream_by_tag(self, keeps_arms: bool = False) -> Stream:
        """With the odometry of each tag, which is its body's if it `keeps_arms`."""
        return lambda: motion_by_tag(self.stream(), self.tags, None if keeps_arms else self.site)

    def scans(self) -> Iterator[Scan]:
        """Without the odometry."""
        return (one for one in self.stream() if isinstance(one, Scan))

    def own_tracks(self, network: Network, calibration: Calibration | None) -> dict[str, Track]:
        """What the readings alone make of it."""
        pipeline = Pipeline(
            network,
            settings=self.site.plain(),
            smoothing=True,
            calibration=calibration,
            floor_plan=self.floor_plan,
            tags=self.tags,
        )
        return smoothed_tracks(pipeline, self.stream())


def calibrate_site(
    visit: Visit, network: Network, stds: Floats | None = None, earlier: Calibration | None = None
) -> SiteFit:
    """With the `stds` of the anchors' positions, which may be NaN, those are refined too."""
    visit = visit.by_tag()
    kind, site, notes = visit.kind, visit.site, []
    places = by_truth(visit.truth, complex(*site.tag_offset[:2])) if visit.truth else None
    if visit.marks:
        own = {} if kind is Kind.RSSI else visit.own_tracks(network, None)
        places = by_waypoints(visit.marks, own)
        if places.own_share > _NEEDLESS_MARKS:
            places, notes = None, [_ROUGH_NOTE]
    if places is None or stds is not None:
        refinement = None if stds is None else Refinement(stds, truth=visit.truth)
        fit = calibrate_by_driving(
            visit.stream, kind, network, site, refinement, visit.floor_plan, visit.tags
        )
    if places is None:
        places = Places({})
        if visit.has_odometry:
            places = by_own_track(visit.own_tracks(fit.anchors, fit.calibration), network.span)
    elif stds is None:
        fit = calibrate(visit.scans(), kind, network, places.tracks, site)
    else:
        known = calibrate(visit.scans(), kind, fit.anchors, places.tracks, site)
        fit = _with_anchors_of(known, fit, network)
    if stds is not None:
        fit = _as_written(fit, network)
    return teach(
        visit.scans, replace(fit, warnings=fit.warnings + notes), places, site, earlier, visit.tags
    )


def _with_anchors_of(known: SiteFit, driven: SiteFit, given: Network) -> SiteFit:
    """`known` is against the truth, with the refined anchors. `before` is to be with the given."""
    warnings, before = list(dict.fromkeys([*known.warnings, *driven.anchor_warnings])), known.before
    if known.calibration.kind is Kind.RANGE:
        new, old = (
            lengths_of(before.tags - one.positions[before.rows]) for one in (known.given, given)
        )
        before = replace(before, sizes=before.sizes + new - old)
    else:
        before = driven.before
    return replace(
        driven, calibration=known.calibration, before=before, after=known.after, warnings=warnings
    )


def _as_written(fit: SiteFit, given: Network) -> SiteFit:
    """The refined anchors have any swap made already, and have moved from the user's file."""
    rows = np.flatnonzero((fit.given.positions != given.positions).any(axis=1))
    warnings = fit.warnings[:]
    for row in rows.tolist():
        other = int(np.linalg.norm(given.positions - fit.given.positions[row], axis=1).argmin())
        if row < other:
            names = given.names((row, other))
            warnings = [one for one in warnings if one != swap_note(names)]
            warnings.append(
                f"anchors {' and '.join(names)} were swapped; the refined anchors undo that"
            )
    return replace(fit, given=given, warnings=warnings)
