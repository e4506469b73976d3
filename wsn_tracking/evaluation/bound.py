"""The posterior Cramer-Rao bound along a true track."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.network import Network
from ..core.scan import UNLABELLED, Scan
from ..core.track import Track
from ..estimation.bounds import information, posterior_bounds, scaled_gradients
from ..models import motion
from ..models.sensing import SensingModel

_ACCELERATION_SECONDS = 1.0


def bound_along(
    target: str,
    truth: Track,
    scans: Sequence[Scan],
    network: Network,
    sensing: dict[tuple[str, str], SensingModel],
    motions: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """Times, and the least RMS position error at each, given the anchors that were heard.

    The prior is flat. `sensing` is keyed by kind and modality. `motions` holds F and Q for each
    row of `truth`; without it, the motion is white acceleration as strong as the truth shows.
    """
    own = [scan for scan in scans if scan.target in (target, UNLABELLED)]
    times = truth.times if motions else np.unique([scan.time for scan in own])
    places = truth.interpolate(times)
    times, places = times[~np.isnan(places[:, 0])], np.nan_to_num(places[~np.isnan(places[:, 0])])
    if not len(times):
        return times, times
    gained = np.zeros((len(times), 2, 2))
    for scan in own:
        step, model = (
            np.searchsorted(times, scan.time),
            sensing.get((scan.kind.value, scan.modality)),
        )
        rows = network.rows([name for name in scan.heard_by() if name in network.row_of])
        if model and model.noise_std and step < len(times) and times[step] == scan.time:
            gradients = scaled_gradients(
                model, places[step], network.positions[rows], places[step, 2]
            )
            gained[step] += information(gradients, model.has_unknown_origin)
    if motions is None:
        steps, density = np.diff(times, prepend=times[0]), _acceleration_density(truth)
        motions = (
            np.array([motion.transition(dt) for dt in steps]),
            np.array([motion.white_noise(dt, density) for dt in steps]),
        )
    bounds = posterior_bounds(np.eye(4) * (10 * network.span) ** 2, *motions, gained)
    return times, np.sqrt(np.abs(bounds[:, 0, 0] + bounds[:, 1, 1]))


def _acceleration_density(truth: Track) -> float:
    step = max(_ACCELERATION_SECONDS, float(np.median(np.diff(truth.times, prepend=0.0))))
    grid = np.arange(truth.times[0], min(truth.times[-1], truth.times[0] + 100_000 * step), step)
    bends = np.diff(truth.interpolate(grid, max_gap=np.inf)[:, :2], 2, axis=0)
    return 1.5 * float(np.mean(bends**2)) / step**3 if len(bends) else 1.0
