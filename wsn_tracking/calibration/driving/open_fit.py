"""The calibration of a site whose paths are clear, by the smoother."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.calibration import Calibration
from ...core.network import Network
from ...core.scan import Kind
from ...core.site import SiteSettings
from ...core.track import Track
from ...estimation.robust import robust_std
from ...models.paths import path_std
from ...models.sensing import lengths_of
from ...trackers.adaptive.smoother import constants
from ...trackers.adaptive.smoother.journal import Segment
from ...trackers.adaptive.smoother.problem import Aim, Problem
from ..site_fit import Residuals, SiteFit, listed
from .moves import BY_EYE, AnchorPrior, Moves
from .segments import Drive
from .shown import solve

_TRUTH_SHARE = 0.1  # of the noise: the error of a truth


@dataclass(frozen=True, eq=False)
class Refinement:
    """Asks for the anchors. `stds` are those of the given ones: NaN if unknown, and 0 to pin.

    With `is_mapped`, they have come from the odometry, whose scale they keep. With a `truth`,
    they come in its frame.
    """

    stds: Floats
    is_mapped: bool = False
    truth: Mapping[str, Track] | None = None

    def stds_or_guess(self, reach: float) -> Floats:
        """Those that are not known are as by eye."""
        return np.nan_to_num(self.stds, nan=math.sqrt(2) * BY_EYE * reach)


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


class OpenFit:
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
        scale, rows = drive.repair.calibration[1], problem.knots.readings["row"].astype(int)
        self.before = self._residuals(lambda lengths: lengths * scale + drive.offsets[rows])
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

    @property
    def misfit(self) -> float:
        """The residuals' mean size about each anchor's median, with the largest clipped."""
        _, rows, _, sizes = astuple(self._residuals(lambda one: one / (self._scale or 1.0)))
        for row in np.unique(rows):
            sizes[rows == row] -= np.median(sizes[rows == row])
        return float(np.minimum(np.abs(sizes), np.percentile(np.abs(sizes), 90)).mean())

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
        gross_scale = self._drive.repair.calibration[1]
        biases = (biases * gross_scale + self._drive.offsets) / (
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
            stds = self._refinement.stds_or_guess(self._drive.reach)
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
