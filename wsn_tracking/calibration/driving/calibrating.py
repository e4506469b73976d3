"""The calibration that a drive shows by itself, and the anchors if they are asked for."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...core.calibration import Calibration
from ...core.errors import InputError
from ...core.finding import Fault
from ...core.network import Network
from ...core.scan import Kind
from ...core.site import SiteSettings
from ...core.tags import NO_TAGS, Tags
from ...kernels import layout
from ...models.floor_plan import FloorPlan
from ...models.paths import path_std
from ...models.sensing import lengths_of
from ...site.blocking.errors import Setting
from ...site.blocking.sample import Sample
from ..layout_fit import aligned
from ..site_fit import BLOCKED_NOTE, Residuals, SiteFit, check_scale, swap_note
from .blocked import outfits_blocking, refine_blocked
from .open_fit import OpenFit, Refinement
from .segments import Drive, Stream, track_segments

_ROUNDS = 3  # of tracking and solving, while the anchors still move
_FEWEST_READINGS = 30
_MOST_SOLVED = 64  # anchors that the smoother refines; its memory grows with their number
_PLAIN_OFFSET = 3.0  # noises; among blocked paths a smaller one may be their excess
_PLAIN_GAIN = 0.55  # of the misfit; anchors that give way to blocked paths leave more
_SURE_MOVES = 3.0  # times their own errors
_KEPT_NOTE = "the anchors stay as given, since no moves made the rest of the drive fit better"
_MANY_NOTE = f"with over {_MOST_SOLVED} anchors to refine, their own biases are left as they are"

_Tracking = Callable[[Network], Drive]


def calibrate_by_driving(
    stream: Stream,
    kind: Kind,
    network: Network,
    site: SiteSettings,
    refinement: Refinement | None = None,
    floor_plan: FloorPlan | None = None,
    tags: Tags = NO_TAGS,
) -> SiteFit:
    """`stream` gives scans of `kind` alone, and odometry."""
    track = partial(_tracked, stream, site, floor_plan, tags, refinement is None)
    drive = track(network)
    notes = [f"left out {count} readings: {cause}" for cause, count in drive.dropped.items()]
    if drive.share < 1:
        notes.append(f"the recording is long, so an even {drive.share:.0%} of it is used")
    check_scale(drive.repair.calibration[1])
    if refinement is None and drive.census.verdict.is_likely:
        return _by_census(drive, kind, site, network, refinement, notes)
    if refinement is None:
        return _plain(drive, kind, site, network, notes, track)
    heard = {row for one in drive.snapshots for row in one.rows.tolist()}
    has_census = bool(heard) and not (refinement.is_mapped or refinement.truth)
    if has_census and len(heard) > _MOST_SOLVED:
        return _by_census(drive, kind, site, network, refinement, notes)
    # Among anchors that are all somewhat off, two near ones can look swapped by chance.
    drive, network, rows = _unswapped(drive, network, drive.reach / 2, notes, track)
    refinement = replace(refinement, stds=refinement.stds[rows])
    found, is_plain = _refined(drive, kind, site, network, refinement, notes[:], track)
    if not has_census:
        return found
    setting = _setting(drive, kind, network)
    if is_plain and found.anchors.same_as(found.given):
        return found
    is_sound = is_plain and _is_credible(found, refinement.stds_or_guess(drive.reach))
    is_sound = is_sound and outfits_blocking(drive.snapshots, setting, found.anchors.positions)
    if is_sound:
        return found
    careful = _by_census(drive, kind, site, network, refinement, notes[:])
    if not drive.census.verdict.is_clear:
        return careful
    plain = _plain(track(careful.anchors), kind, site, careful.anchors, notes, track)
    warnings = [*plain.warnings, *careful.anchor_warnings]
    return replace(careful, calibration=plain.calibration, after=plain.after, warnings=warnings)


def _is_credible(found: SiteFit, given_stds: Floats) -> bool:
    """Moves beyond the given errors must be sure. In a tunnel, a little excess goes far."""
    assert found.stds is not None
    moved, given, left = map(
        np.linalg.norm, (found.anchors.xy - found.given.xy, given_stds, found.stds)
    )
    return bool(moved < given or moved > _SURE_MOVES * left)


def _setting(drive: Drive, kind: Kind, network: Network) -> Setting:
    sample, can_climb = Sample.of(drive.snapshots), drive.segments[0].guesses.can_climb
    return Setting.of(
        sample, network.positions, drive.census.area, kind is not Kind.RANGE, can_climb
    )


def _tracked(
    stream: Stream,
    site: SiteSettings,
    floor_plan: FloorPlan | None,
    tags: Tags,
    are_placed: bool,
    network: Network,
) -> Drive:
    drive = track_segments(stream, network, site.plain(), floor_plan, are_placed, tags)
    if not _is_long_enough(drive):
        raise InputError("too few readings to calibrate from; record a longer drive")
    return drive


def _is_long_enough(drive: Drive) -> bool:
    return sum(len(segment.readings) for segment in drive.segments) >= _FEWEST_READINGS


def _unswapped(
    drive: Drive, network: Network, near: float, notes: list[str], track: _Tracking
) -> tuple[Drive, Network, list[int]]:
    """With swapped anchors exchanged, unless they are so `near`; and each one's old row."""
    pairs = drive.repair.renamed.items()
    renamed = {a: b for a, b in pairs if math.dist(network.xy[a], network.xy[b]) > near}
    rows = [renamed.get(row, row) for row in range(len(network))]
    if not renamed:
        return drive, network, rows
    notes += [swap_note(network.names(pair)) for pair in renamed.items() if pair[0] < pair[1]]
    network = Network(network.ids, network.positions[rows])
    return track(network), network, rows


def _plain(
    drive: Drive,
    kind: Kind,
    site: SiteSettings,
    network: Network,
    notes: list[str],
    track: _Tracking,
) -> SiteFit:
    drive, network, _ = _unswapped(drive, network, 0.0, notes, track)
    fit, grave = OpenFit(drive, network, site, network, None), (Fault.MISPLACED, Fault.BIASED)
    notes += [str(one) for one in drive.findings if one.kind in grave and one.until is None]
    return fit.conclude(kind, notes, fit.before)


def _refined(
    drive: Drive,
    kind: Kind,
    site: SiteSettings,
    given: Network,
    refinement: Refinement,
    notes: list[str],
    track: _Tracking,
) -> tuple[SiteFit, bool]:
    """By the smoother; and whether blocked paths can hardly have misled it.

    Anchors that are far off can look like blocked paths, but no longer once they are refined.
    """
    is_told = refinement.is_mapped or refinement.truth
    left = 0.0 if is_told else _misfit_left(drive, site, given, refinement)
    fit = OpenFit(drive, given, site, given, refinement)
    if left >= 1 and not fit.anchors().same_as(given):
        fit = OpenFit(drive, given, site, given, None)
        found = fit.conclude(kind, [*notes, _KEPT_NOTE], fit.before)
        stds = refinement.stds_or_guess(drive.reach)
        found = replace(found, stds=stds, anchor_warnings=(_KEPT_NOTE,))
        return found, drive.census.verdict.is_clear
    before = fit.before
    for _ in range(_ROUNDS - 1):
        if fit.largest_move > math.sqrt(fit.problem.lengths.noise.variance):
            closer = unmirrored(fit.anchors(), given)
            drive = track(closer)
            if drive.census.verdict.is_sure and left > _PLAIN_GAIN:
                break
            fit = OpenFit(drive, closer, site, given, refinement)
    return fit.conclude(kind, notes, before), drive.census.verdict.is_clear or left < _PLAIN_GAIN


def _misfit_left(drive: Drive, site: SiteSettings, given: Network, refinement: Refinement) -> float:
    """The share of it on a part of the drive, after the anchors are refined on the rest."""
    most, part = drive.split()
    if not (_is_long_enough(most) and _is_long_enough(part)):
        return math.inf
    try:
        moved = OpenFit(most, given, site, given, refinement).anchors()
        if moved.same_as(given):
            return 1.0
        new, old = (OpenFit(part, one, site, one, None).misfit for one in (moved, given))
    except np.linalg.LinAlgError:  # the pieces hold too little
        return math.inf
    return new / old


def _by_census(
    drive: Drive,
    kind: Kind,
    site: SiteSettings,
    given: Network,
    refinement: Refinement | None,
    notes: list[str],
) -> SiteFit:
    """The smoother would take blocked paths for biases, and for anchors that stand farther off."""
    census, anchors, stds, advice = drive.census, given, None, []
    fit, taken = census.verdict.fit, drive.census_offset if refinement else 0.0
    if refinement:
        setting = _setting(drive, kind, given)
        positions, stds, is_better, fit = refine_blocked(
            drive.snapshots, setting, refinement.stds_or_guess(setting.reach)
        )
        is_kept = positions == given.positions
        anchors = Network(given.ids, np.where(is_kept, positions, positions.round(4)))
        advice = [] if is_better else [_KEPT_NOTE]
    assert fit is not None
    offset, noise = taken + fit.errors.values.item(layout.PATH_OFFSET), fit.errors.noise
    offset *= abs(offset) > _PLAIN_OFFSET * noise
    noise /= path_std(kind, 1.0, site.signal_speed)
    calibration = Calibration(kind, noise, dict.fromkeys(given.ids, offset))
    sample, tags = fit.sample, fit.positions[fit.sample.owners]
    ours = lengths_of(tags - anchors.positions[sample.rows])
    after = sample.lengths + taken - offset - ours if kind is Kind.RANGE else fit.residuals
    before = after + offset + ours - lengths_of(tags - given.positions[sample.rows])
    notes = notes + [str(one) for one in census.findings if not (refinement and one.anchors)]
    notes += [_MANY_NOTE if len(given) > _MOST_SOLVED and refinement else BLOCKED_NOTE, *advice]
    old, new = (
        Residuals(sample.times[sample.owners], sample.rows, tags, one) for one in (before, after)
    )
    return SiteFit(calibration, given, anchors, stds, notes, old, new, (*advice,))


def unmirrored(found: Network, given: Network) -> Network:
    """A mirrored site and track fit the ranges as well, so the given anchors decide."""
    ours, theirs = ((one.xy - one.xy.mean(axis=0)) @ (1, 1j) for one in (found, given))
    if abs(np.vdot(ours, theirs)) >= abs(np.dot(ours, theirs)):
        return found
    return Network(found.ids, np.column_stack([aligned(found.xy, given.xy), found.positions[:, 2]]))
