"""The calibration that a drive shows by itself, and the anchors if they are asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.calibration import Calibration
from ...core.errors import InputError
from ...core.finding import Fault
from ...core.network import Network
from ...core.scan import Kind
from ...core.site import SiteSettings
from ...core.track import Track
from ...estimation.robust import robust_std
from ...models.floor_plan import FloorPlan
from ...models.paths import path_std
from ...models.sensing import lengths_of
from ...site.blocking.errors import OFFSET
from ...trackers.adaptive.smoother import constants
from ...trackers.adaptive.smoother.journal import Segment
from ...trackers.adaptive.smoother.problem import Aim, Problem
from ..layout_fit import aligned
from ..site_fit import BLOCKED_NOTE, Residuals, SiteFit, check_scale, listed, swap_note
from .blocked import refine_blocked
from .moves import BY_EYE, AnchorPrior, Moves
from .segments import Drive, Stream, track_segments
from .shown import solve

_ROUNDS = 3  # of tracking and solving, while the anchors still move
_FEWEST_READINGS = 10
_PLAIN_OFFSET = 3.0  # noises; among blocked paths a smaller one may be their excess
_TRUTH_SHARE = 0.1  # of the noise: the error of a truth
_DOUBT_NOTE = (
    "many paths may be blocked, which can look like anchors that stand elsewhere; "
    "check the largest moves with a tape"
)


@dataclass(frozen=True, eq=False)
class Refinement:
    """Asks for the anchors. `stds` are those of the given ones: NaN if unknown, and 0 to pin.

    With `is_mapped`, they have come from the odometry, whose scale they keep. With a `truth`,
    they come in its frame.
    """

    stds: Floats
    is_mapped: bool = False
    truth: Mapping[str, Track] | None = None


def calibrate_by_driving(
    stream: Stream,
    kind: Kind,
    network: Network,
    site: SiteSettings,
    refinement: Refinement | None = None,
    floor_plan: FloorPlan | None = None,
) -> SiteFit:
    """`stream` gives scans of `kind` alone, and odometry."""
    drive = _tracked(stream, network, site, floor_plan)
    notes = [f"left out {count} readings: {cause}" for cause, count in drive.dropped.items()]
    if drive.share < 1:
        notes.append(f"the recording is long, so an even {drive.share:.0%} of it is used")
    check_scale(drive.repair.calibration[1])
    is_mapped = refinement is not None and refinement.is_mapped
    if (drive.census.verdict.is_likely or (refinement and drive.census.errors)) and not is_mapped:
        found = _in_building(drive, network, refinement, notes)
        # Anchors that are far off can look like blocked paths, but no longer once they are refined.
        if not found.anchors.same_as(network):
            drive = _tracked(stream, found.anchors, site, floor_plan)
        if drive.census.verdict.is_likely or (
            drive.census.errors and drive.census.verdict.log_odds > 0
        ):
            return found
        drive = _tracked(stream, network, site)
    if renamed := _plain_swaps(drive, network, bool(refinement)):
        notes += [swap_note(network.names(pair)) for pair in renamed.items() if pair[0] < pair[1]]
        rows = [renamed.get(row, row) for row in range(len(network))]
        network = Network(network.ids, network.positions[rows])
        refinement = refinement and replace(refinement, stds=refinement.stds[rows])
        drive = _tracked(stream, network, site)
    fit = _Fit(drive, network, site, network, refinement)
    before, again = fit.before, drive
    for _ in range(_ROUNDS - 1 if refinement else 0):
        if fit.largest_move > math.sqrt(fit.problem.lengths.noise.variance):
            closer = unmirrored(fit.anchors(), network)
            again = _tracked(stream, closer, site)
            if again.census.verdict.is_likely and not is_mapped:
                return _in_building(again, network, refinement, notes)
            fit = _Fit(again, closer, site, network, refinement)
    if refinement and again.census.verdict.is_in_doubt:
        notes.append(_DOUBT_NOTE)
    if refinement is None:
        grave = (Fault.MISPLACED, Fault.BIASED)
        notes += [str(one) for one in drive.findings if one.kind in grave and one.until is None]
    return fit.conclude(kind, notes, before)


def _tracked(
    stream: Stream, network: Network, site: SiteSettings, floor_plan: FloorPlan | None = None
) -> Drive:
    drive = track_segments(stream, network, site.plain(), floor_plan)
    if sum(len(segment.readings) for segment in drive.segments) < _FEWEST_READINGS * 3:
        raise InputError("too few readings to calibrate from; record a longer drive")
    return drive


def _in_building(
    drive: Drive, given: Network, refinement: Refinement | None, notes: list[str]
) -> SiteFit:
    """The smoother would take blocked paths for biases, and for anchors that stand farther off."""
    assert drive.census.verdict.fit is not None
    fit, anchors, stds = drive.census.verdict.fit, given, None
    advice = [BLOCKED_NOTE]
    if refinement:
        unknown = math.sqrt(2) * BY_EYE * fit.errors.setting.reach
        stds = np.nan_to_num(refinement.stds, nan=unknown)
        positions, stds, is_better, fit = refine_blocked(
            drive.snapshots, fit.errors, given.positions, stds
        )
        anchors = Network(
            given.ids, np.where(positions == given.positions, positions, positions.round(4))
        )
        if not is_better:
            advice.append(
                "the anchors stay as given, since no moves made the rest of the drive fit better"
            )
    offset, noise = fit.errors.values.item(OFFSET), fit.errors.noise
    offset *= abs(offset) > _PLAIN_OFFSET * noise
    calibration = Calibration(Kind.RANGE, noise, dict.fromkeys(given.ids, offset))
    sample, tags = fit.sample, fit.posterior.means.repeat(fit.sample.used.sum(axis=1), axis=0)
    rows, times = sample.rows[sample.used], sample.times.repeat(sample.used.sum(axis=1))
    before, after = (
        Residuals(
            times,
            rows,
            tags,
            sample.lengths[sample.used] - less - lengths_of(tags - one.positions[rows]),
        )
        for one, less in ((given, 0.0), (anchors, offset))
    )
    notes = notes + [str(one) for one in drive.census.findings if not (refinement and one.anchors)]
    return SiteFit(calibration, given, anchors, stds, notes + advice, before, after, (*advice[1:],))


def _plain_swaps(drive: Drive, network: Network, is_by_eye: bool) -> dict[int, int]:
    """Among anchors that are all somewhat off, two near ones can look swapped by chance."""
    near = is_by_eye * float(np.median(drive.segments[0].steps["reach"])) / 2
    pairs = drive.repair.renamed.items()
    return {a: b for a, b in pairs if math.dist(network.xy[a], network.xy[b]) > near}


def unmirrored(found: Network, given: Network) -> Network:
    """A mirrored site and track fit the ranges as well, so the given anchors decide."""
    ours, theirs = ((one.xy - one.xy.mean(axis=0)) @ (1, 1j) for one in (found, given))
    if abs(np.vdot(ours, theirs)) >= abs(np.dot(ours, theirs)):
        return found
    return Network(found.ids, np.column_stack([aligned(found.xy, given.xy), found.positions[:, 2]]))


def _on_truth(segment: Segment, truth: Mapping[str, Track]) -> Segment:
    """The segment with the true positions as its live ones, where they are known."""
    steps = segment.steps.copy()
    if track := truth.get(segment.target):
        positions = track.interpolate(steps["time"])[:, :2]
        is_known = ~np.isnan(positions[:, 0])
        steps["mean"][is_known, :2] = positions[is_known]
        variance = _TRUTH_SHARE**2 * segment.guesses.noise * constants.HOLDING
        steps["covariance"][is_known, :2] = steps["covariance"][is_known, :, :2] = 0.0
        steps["covariance"][is_known, :2, :2] = variance * np.eye(2)
    return replace(segment, steps=steps)


class _Fit:
    """One solution, from the drive as it was tracked among the anchors of `network`."""

    def __init__(
        self,
        drive: Drive,
        network: Network,
        site: SiteSettings,
        given: Network,
        refinement: Refinement | None,
    ) -> None:
        self._drive, self._given, self._site, self._refinement = drive, given, site, refinement
        segments = drive.segments
        if refinement is None:
            segments = [segment.without(drive.repair.excluded) for segment in segments]
        elif refinement.truth:
            segments = [_on_truth(segment, refinement.truth) for segment in segments]
        aim = (Aim.MAP if refinement.is_mapped else Aim.ANCHORS) if refinement else Aim.CALIBRATION
        self.problem = problem = Problem(segments, network, complex(*site.tag_offset[:2]), aim)
        prior = AnchorPrior(problem, given.positions, refinement.stds) if refinement else None
        problem.begin(constants.HOLDING)
        offset, scale = drive.repair.calibration
        self.before = self._residuals(lambda lengths: lengths * scale + offset)
        self._scale, self._biases, self._is_shown = solve(problem)
        self._moves: Moves | None = prior.moves() if prior else None
        self.largest_move = float(np.abs(self.anchors().xy - network.xy).max())

    def anchors(self) -> Network:
        """As given, with the moves that the drive has shown."""
        positions = self._given.positions.copy()
        if self._moves:
            positions[self.problem.errors.rows] += self._moves.shifts
            is_moved = positions != self._given.positions
            positions[is_moved] = positions[is_moved].round(4)
        return Network(self._given.ids, positions)

    def _residuals(
        self, correct: Callable[[Floats], Floats], anchors: Network | None = None
    ) -> Residuals:
        problem, knots = self.problem, self.problem.knots
        rows, steps = knots.readings["row"].astype(int), problem.lengths.steps
        tags = problem.path.positions(problem.x)[steps] + knots.origin
        offsets = tags - (anchors or self._given).positions[rows]
        sizes = correct(knots.readings["length"]) - lengths_of(offsets)
        return Residuals(knots.steps["time"][steps], rows, tags, problem.lengths.centred(sizes))

    def conclude(self, kind: Kind, notes: list[str], before: Residuals) -> SiteFit:
        """Put the results in the user's terms, and say what the drive could not show."""
        problem, anchors, ids = self.problem, self.anchors(), self._given.ids
        rows, scale = problem.errors.rows, self._scale or 1.0
        biases = np.zeros(len(ids))
        biases[rows[: len(self._biases)]] = self._biases
        heard = problem.knots.readings["row"].astype(int)
        after = self._residuals(lambda lengths: (lengths - biases[heard]) / scale, anchors)
        noise = max(robust_std(after.sizes), math.sqrt(problem.lengths.noise.variance), 1e-4)
        # The tracker had taken a gross offset and scale out already.
        gross_offset, gross_scale = self._drive.repair.calibration
        biases = (biases * gross_scale + gross_offset) / (
            self._site.signal_speed if kind is Kind.TOA else 1
        )
        calibration = Calibration(
            kind,
            noise / path_std(kind, 1.0, self._site.signal_speed),
            dict(zip(ids, biases.tolist(), strict=True)),
            scale * gross_scale,
        )
        if unheard := sorted(set(range(len(ids))) - set(rows[: len(self._biases)].tolist())):
            notes.append(f"too few usable readings to calibrate {listed(anchors.names(unheard))}")
        if self._scale is None:
            notes.append(
                f"the drive does not show the scale, so it stays {gross_scale:.4g}; "
                + self._scale_advice()
            )
        if unshown := anchors.names(sorted(rows[: len(self._biases)][~self._is_shown])):
            notes.append(
                f"the drive does not show the bias of {listed(unshown)}, so none is taken out; "
                "drive a wide loop that passes between the anchors"
            )
        stds, advice = None, []
        if self._moves and self._refinement:
            unknown = math.sqrt(2) * BY_EYE * float(np.median(problem.knots.steps["reach"]))
            stds = np.nan_to_num(self._refinement.stds, nan=unknown)
            stds[rows] = self._moves.stds
            if hidden := sorted(rows[self._moves.is_hidden].tolist()):
                advice.append(_advice(anchors, hidden, after.tags))
        return SiteFit(
            calibration, self._given, anchors, stds, notes + advice, before, after, (*advice,)
        )

    def _scale_advice(self) -> str:
        if self._refinement and (self._refinement.stds == 0).sum() < 2:
            return "tape the distance between two far anchors, and give both a std of 0"
        return "drive both near the anchors and far from them"


def _advice(anchors: Network, rows: list[int], tags: Floats) -> str:
    """Names the spots beside the first few of these anchors that the drive has left out."""
    tags, spots = tags[:: 1 + len(tags) // 1000, :2], []
    middle = anchors.xy.mean(axis=0)
    for position in anchors.xy[rows[:3]]:
        inward = (middle - position) / 2
        choices = position + inward @ np.array([[[1, 1], [-1, 1]], [[1, -1], [1, 1]]]) / 2
        gaps = np.linalg.norm(choices[:, None] - tags, axis=-1).min(axis=1)
        spots.append("({:.1f}, {:.1f})".format(*choices[gaps.argmax()]))
    return (
        f"the drive does not show the position of {listed(anchors.names(rows))}, which stays as "
        f"given; drive a wide loop that sees each from several sides, as by {', '.join(spots)}"
    )
