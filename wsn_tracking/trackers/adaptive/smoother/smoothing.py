"""A segment's smoothed beliefs: the batch solution, widened by what it cannot see."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np
from scipy.ndimage import uniform_filter1d

from ....core.arrays import Floats, Mask
from ....core.estimate import Status
from ....core.network import Network
from ....kernels.records import widen
from ....models.arms import UNKNOWN_YAW_VARIANCE
from ..filter.constants import GAP, LATENCY, PLAUSIBLE
from . import constants
from .journal import STATUSES, Segment
from .problem import Problem

_TRACKING, _DEGRADED, _AMBIGUOUS = (
    STATUSES.index(one) for one in (Status.TRACKING, Status.DEGRADED, Status.AMBIGUOUS)
)


def is_solvable(segment: Segment) -> bool:
    """Whether it has readings, and lasts for a few rounds."""
    times = segment.steps["time"]
    return bool(len(segment.readings) and times[-1] - times[0] > segment.steps["period"][-1])


def smoothed_steps(
    segment: Segment, network: Network, lever: complex
) -> Generator[None, None, np.ndarray]:
    """The segment's steps, with the smoothed beliefs instead of the live ones. It often pauses."""
    problem = Problem([segment], network, lever)
    yield
    problem.begin(constants.LEANING)
    yield
    yield from problem.iterations()
    # Errors that move the track but fit the readings cannot be seen, so the ellipse allows for
    # those that the live models do, on top of those that were found.
    for term in problem.errors.terms:
        term.weights = 1 / (1 / term.weights + term.level.guess * term.learns)
    problem.fixes.weights[:] = constants.HOLDING
    problem.factorise()
    yield
    problem.normal.invert()
    yield
    live, steps = segment.steps, _solution(problem)
    yield
    is_open = _left_open(live)
    steps["covariance"][:, :2, :2] += _clash(live, steps)
    steps["covariance"][is_open] += live["covariance"][is_open]
    steps["yaw_variance"][is_open] = np.fmax(steps["yaw_variance"], live["yaw_variance"])[is_open]
    is_settled = ~is_open & (live["status"] == _AMBIGUOUS)
    steps["status"][is_settled] = _TRACKING
    is_unfit = _is_unfit(problem) | ~np.isfinite(steps["covariance"]).all(axis=(1, 2))
    steps[is_unfit] = live[is_unfit]
    return steps


def _solution(problem: Problem) -> np.ndarray:
    knots, path, x = problem.knots, problem.path, problem.x
    steps = knots.steps.copy()
    means, covariances = steps["mean"], steps["covariance"]
    means[:, :3], means[:, 3:] = path.positions(x) + knots.origin, path.velocities(x)
    states = np.array([*range(knots.axes), 3, 4])
    marginals = problem.normal.covariances(np.hstack([knots.position, knots.velocity[:, :2]]))
    heights = covariances[:, 2, 2].copy()
    covariances[:] = 0.0
    covariances[:, 2, 2] = heights
    covariances[:, states[:, None], states] = knots.between(marginals)
    _widen(steps, knots.guesses.ideal_probability)
    covariances[:, :2, :2] += path.slack()[:, None, None] * np.eye(2)
    if wheels := problem.wheels:
        yaws, swings = wheels.headings(x)
        variances = knots.between(problem.normal.covariances(knots.angle)[:, 0, 0])
        is_known = np.isfinite(yaws) & wheels.has_heading[knots.before]
        steps["yaw"][is_known] = yaws[is_known]
        steps["yaw_variance"][is_known] = np.minimum(variances, UNKNOWN_YAW_VARIANCE)[is_known]
        means[is_known, 3:] -= np.column_stack([swings.real, swings.imag])[is_known]
    return steps


def _widen(steps: np.ndarray, ideal: float) -> None:
    """As when live."""
    lags = np.minimum(LATENCY, steps["period"])
    rows = np.column_stack([steps["hidden_shift"], steps["reach"], lags]).tolist()
    for mean, covariance, (x, y, reach, lag) in zip(
        steps["mean"], steps["covariance"], rows, strict=True
    ):
        widen(mean, covariance, x, y, reach, lag, ideal)


def _clash(live: np.ndarray, steps: np.ndarray) -> Floats:
    """Where the live track rules the solution out, one is wrong, and the ellipse must hold both."""
    gaps = (live["mean"] - steps["mean"])[:, :2, None]
    both = (live["covariance"] + steps["covariance"])[:, :2, :2]
    surprises = gaps.transpose(0, 2, 1) @ np.linalg.solve(both, gaps)
    found: Floats = surprises / (surprises + PLAUSIBLE**2) * gaps * gaps.transpose(0, 2, 1) / 2
    return found


def _left_open(live: np.ndarray) -> Mask:
    """The steps at which the live track had a rival that the solver does not know of.

    It is ruled out if the ambiguity was brief, or ended with no jump of the track.
    """
    is_open = (live["status"] == _AMBIGUOUS) | (live["has_rivals"] > 0)
    times, means = live["time"], live["mean"]
    for start, end in np.flatnonzero(np.diff(is_open, prepend=0, append=0)).reshape(-1, 2).tolist():
        if end == len(live):
            continue
        rounds = (times[end] - times[start]) / live["period"][end]
        ahead = (
            means[start:end, :2] + np.diff(times[start : end + 1])[:, None] * means[start:end, 3:]
        )
        jumps = ((means[start + 1 : end + 1, :2] - ahead) ** 2).sum(axis=1)
        far = np.flatnonzero(jumps > constants.JUMP**2 * live["covariance"][end, :2, :2].trace())
        is_open[start + (far[-1] + 1 if len(far) and rounds > GAP else 0) : end] = False
    return is_open


def _is_unfit(problem: Problem) -> Mask:
    """The steps around which most readings contradict the solution, which has then gone astray."""
    lengths = problem.lengths
    shares = uniform_filter1d(lengths.inliers, constants.UNFIT_SPAN)
    found: Mask = (
        np.interp(np.arange(len(problem.knots.steps)), lengths.steps, shares)
        < constants.UNFIT_SHARE
    )
    return found
