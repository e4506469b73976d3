"""`wsn-tracking calibrate`."""

from __future__ import annotations

import logging
from argparse import ArgumentParser, Namespace
from collections import deque
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..calibration.driving.mapping import map_by_driving
from ..calibration.driving.segments import Stream
from ..calibration.site_fit import SiteFit
from ..calibration.teaching.places import check_waypoints
from ..calibration.visit import Visit, calibrate_site
from ..core.calibration import Calibration
from ..core.errors import InputError, blaming
from ..core.motion import Motion
from ..core.network import Network
from ..core.scan import DEFAULT_TARGET, Kind, Scan
from ..core.settings import split_assignments
from ..core.site import SiteSettings
from ..core.track import Track
from ..evaluation.recorded import score_recording
from ..evaluation.result import Result
from ..evaluation.trial import Trial
from ..io.anchors import read_anchor_stds, write_anchors
from ..io.calibrations import read_calibration, write_calibration
from ..io.maps import read_map
from ..io.motion import merged
from ..io.sources import Source, read_motion
from ..io.tracks import read_truth
from ..models.floor_plan import FloorPlan
from ..pipeline.pipeline import Pipeline
from .arguments import add_map, add_odometry, add_source, add_tags
from .console import (
    input_files,
    output,
    progress,
    refuse_overwriting,
    say,
    scan_count,
    source_of,
    with_tags,
)

_log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add_source(parser)
    parser.add_argument("--kind", metavar="KIND", help="which readings, if there are several kinds")
    add_map(parser)
    add_tags(parser)
    add_odometry(parser)
    parser.add_argument(
        "--waypoints",
        type=Path,
        metavar="FILE",
        help="time,x,y[,target]: marks that the tag passed",
    )
    parser.add_argument(
        "--calibration", type=Path, metavar="FILE", help="an earlier one, to extend with this drive"
    )
    parser.add_argument(
        "--refine-anchors",
        type=Path,
        metavar="FILE",
        help="also write corrected anchors there; with --odometry, none need be given",
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="the calibration; default standard output"
    )


def main(arguments: Namespace) -> None:
    """Write the calibration that a recording shows, and the anchors if they are asked for."""
    odometry = Path(arguments.odometry) if arguments.odometry else None
    inputs = [arguments.measurements, arguments.anchors, arguments.truth, arguments.waypoints]
    refuse_overwriting(
        [*inputs, arguments.map, arguments.tags, odometry],
        [arguments.output, arguments.refine_anchors, arguments.report],
    )
    refuse_overwriting([arguments.calibration], [arguments.refine_anchors, arguments.report])
    site = SiteSettings.read(split_assignments(arguments.set))
    source = with_tags(source_of(arguments, may_lack_anchors=bool(odometry)), arguments.tags)
    if not source.has_anchors and not arguments.refine_anchors:
        raise InputError("give --anchors, or --refine-anchors FILE for those that the drive finds")
    kind, marks = _kind(arguments, source), _marks(arguments, source)
    path, recording = arguments.measurements, source.recording
    logs = [read_motion(arguments.odometry, False, path, source)] if odometry else []

    def stream() -> Iterable[Scan | Motion]:
        scans = progress(recording.scans(source.network), scan_count(source), "scans")
        return merged((scan for scan in scans if scan.kind is kind), logs)

    floor_plan = read_map(arguments.map) if arguments.map else None
    stds = np.full(len(source.network), np.nan) if arguments.refine_anchors else None
    if arguments.anchors and arguments.refine_anchors:
        stds = read_anchor_stds(arguments.anchors)
    visit = Visit(stream, kind, site, floor_plan, source.truth, marks, bool(logs), source.tags)
    earlier = _earlier(arguments, source, kind)
    with blaming(path):
        if source.has_anchors:
            fit = calibrate_site(visit, source.network, stds, earlier)
        else:
            if source.tags and len(recording.targets) > 1:
                raise InputError("finding the anchors takes one tag's drive; give --anchors")
            own = source.tags.settings_for(min(recording.targets), site)
            fit = map_by_driving(
                visit.stream_by_tag(keeps_arms=True), list(source.network.ids), own
            )
    _write(arguments, fit, source)
    if arguments.report:
        _report(arguments, fit, source, site, stream, floor_plan)


def _marks(arguments: Namespace, source: Source) -> dict[str, Track]:
    if not arguments.waypoints:
        return {}
    if source.truth or not source.has_anchors:
        raise InputError("--waypoints goes with --anchors, and in place of a truth")
    marks, times = read_truth(arguments.waypoints, source.recording), source.times()
    marks = {source.tags.target_of(name): one for name, one in marks.items()}
    if len(marks) == len(times) == 1 and DEFAULT_TARGET in {*marks, *times}:
        marks = dict(zip(times, marks.values(), strict=True))
    with blaming(arguments.waypoints):
        check_waypoints(marks, times)
    return marks


def _earlier(arguments: Namespace, source: Source, kind: Kind) -> Calibration | None:
    if not arguments.calibration:
        return None
    if not source.has_anchors:
        raise InputError("--calibration goes with --anchors, in whose frame it was made")
    earlier = read_calibration(arguments.calibration)
    with blaming(arguments.calibration):
        if earlier.kind is not kind:
            raise InputError(f"it is for {earlier.kind.value} readings, and these are {kind.value}")
        earlier.check_against(source.network)
    return earlier


def _kind(arguments: Namespace, source: Source) -> Kind:
    kinds = sorted(kind.value for kind in source.recording.kinds)
    with blaming(arguments.measurements):
        if (arguments.kind or ",".join(kinds)) not in kinds:
            raise InputError(f"it holds {' and '.join(kinds)} readings; choose with --kind")
        kind = Kind(arguments.kind or kinds[0])
        if kind is Kind.RSSI and arguments.refine_anchors:
            raise InputError("signal strengths are too vague to refine anchors by")
        if kind is Kind.RSSI and not (source.truth or arguments.waypoints):
            raise InputError(
                "calibrating strengths needs the tag's true track; give --truth, --truth-topic "
                "or --waypoints"
            )
        if kind is Kind.ECHO:
            raise InputError("echoes carry no target id, so they cannot be calibrated")
    return kind


def _write(arguments: Namespace, fit: SiteFit, source: Source) -> None:
    with output(arguments.output) as file:
        write_calibration(file, fit.calibration)
    if arguments.refine_anchors:
        with output(arguments.refine_anchors) as file:
            write_anchors(file, fit.anchors, fit.stds)
        moves = np.linalg.norm(fit.anchors.positions - fit.given.positions, axis=1)
        say(
            f"{(moves > 0).sum()} of {len(moves)} anchors moved, by up to {moves.max():.2f} m."
            if source.has_anchors
            else f"{len(moves)} anchors found. The origin is where the robot began, facing +x."
        )
    if fit.held_out:
        say(f"The calibration has error maps. {fit.held_out}")
    for warning in fit.warnings:
        _log.warning("%s", warning)


def _report(
    arguments: Namespace,
    fit: SiteFit,
    source: Source,
    site: SiteSettings,
    stream: Stream,
    floor_plan: FloorPlan | None,
) -> None:
    from ..reporting.calibration import write_calibration_report  # loads Matplotlib

    def tracked(label: str, network: Network, calibration: Calibration | None) -> Result:
        pipeline = Pipeline(
            network,
            settings=site.plain(),
            calibration=calibration,
            floor_plan=floor_plan,
            tags=source.tags,
        )
        trial = Trial(label, pipeline, None, detail=True)
        deque(trial.replay(stream()), maxlen=0)
        return score_recording(trial.outcome, source)

    results = [tracked("uncalibrated", source.network, None)] if source.has_anchors else []
    results.append(tracked("calibrated", fit.anchors, fit.calibration))
    about = "against the truth" if source.truth else "with no truth, against its own track"
    about = f"Calibrated {about}. The tracks are of the same drive; another will gain less."
    title = f"Calibration from {arguments.measurements.name}"
    write_calibration_report(arguments.report, title, about, fit, results, input_files(arguments))
