"""`wsn-tracking track`."""

from __future__ import annotations

import logging
import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, TextIO

from ..core.errors import InputError, blaming
from ..core.estimate import Estimate
from ..core.scan import Kind, Scan
from ..core.settings import parameters_of, refuse_unknown, split_assignments
from ..evaluation.recorded import score_recording, usual_period
from ..evaluation.summary import as_text, figure_rows
from ..evaluation.trial import Trial
from ..io.bags.writer import BagWriter, writing_bag
from ..io.calibrations import read_calibration
from ..io.maps import read_map
from ..io.motion import MotionLog, merged
from ..io.sources import Source, read_motion
from ..io.state import StateFile
from ..io.tracks import tum_row, write_estimates
from ..io.zones import read_zones, stray_zones
from ..pipeline.pipeline import Pipeline
from ..pipeline.settings import PipelineSettings
from ..selection.selector import Selector
from ..selection.settings import SelectorSettings
from ..trackers import DEFAULT_TRACKER, TRACKERS, tracker_type
from ..zones.watch import ZoneWatch
from .arguments import add_map, add_odometry, add_source, add_state, add_tags, add_zones, at_least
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
_MOST_FINDINGS = 20


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add_source(parser)
    parser.add_argument(
        "--tracker",
        default=DEFAULT_TRACKER,
        metavar="NAME",
        help=f"{', '.join(TRACKERS)}; default %(default)s",
    )
    add_map(parser)
    add_tags(parser)
    add_zones(parser)
    add_odometry(parser)
    parser.add_argument("--imu", metavar="FILE", help="time,ax,ay,az,gx,gy,gz; or the bag's topic")
    parser.add_argument(
        "--full", action="store_true", help="also write z,cov_zz,yaw,cov_yaw, as those two do"
    )
    parser.add_argument(
        "--smooth", action="store_true", help="write the smoothed track, which looks ahead"
    )
    parser.add_argument(
        "--select", action="store_true", help="use only the anchors that the selector would wake"
    )
    parser.add_argument("--calibration", type=Path, metavar="FILE", help="a file from `calibrate`")
    add_state(parser)
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="the estimates; default standard output"
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html")
    parser.add_argument("--bag", type=Path, metavar="FOLDER", help="also write an MCAP bag")
    parser.add_argument(
        "--tum", type=Path, metavar="FILE", help="also write one tag's TUM trajectory, for evo"
    )


def main(arguments: Namespace) -> None:
    """Track a recording, and score it if there is truth."""
    refuse_overwriting(
        input_files(arguments).values(),
        (arguments.output, arguments.report, arguments.bag, arguments.tum, arguments.state),
    )
    values, tracker = split_assignments(arguments.set), tracker_type(arguments.tracker)
    groups = (tracker.settings_type, PipelineSettings)
    refuse_unknown(values, *groups, *([SelectorSettings] if arguments.select else []))
    if arguments.state and not tracker.takes_state:
        raise InputError(f"{arguments.tracker} has no state to keep; use adaptive")
    source = with_tags(source_of(arguments), arguments.tags)
    if not source.recording.kinds & tracker.kinds:
        kinds = " or ".join(sorted(kind.value for kind in source.recording.kinds))
        raise InputError(
            f"{arguments.measurements}: {arguments.tracker} takes no {kinds} readings; use adaptive"
        )
    bodies = {source.tags.target_of(tag) for tag in source.recording.targets}
    if arguments.tum and (len(bodies) > 1 or Kind.ECHO in source.recording.kinds):
        raise InputError(f"{arguments.tum}: a TUM trajectory is one tag's, and there are several")
    own = {k: v for k, v in values.items() if any(k in parameters_of(group) for group in groups)}
    calibration = read_calibration(arguments.calibration) if arguments.calibration else None
    if calibration and calibration.kind not in source.recording.kinds:
        raise InputError(
            f"{arguments.calibration}: it is for {calibration.kind.value} readings, and "
            "there are none"
        )
    if calibration:
        with blaming(arguments.calibration):
            calibration.check_against(source.network)
    if arguments.full and source.recording.kinds == {Kind.RSSI}:
        _log.warning("signal strengths give no height, so z stays empty")
    if arguments.map and source.recording.kinds <= {Kind.RSSI, Kind.ECHO}:
        _log.warning("the map is only drawn; tracks from strengths or echoes do not use it")
    motion = _motion(arguments, source)
    has_heading = bool(motion) or len(bodies) < len(source.recording.targets)
    pipeline = Pipeline(
        source.network,
        arguments.tracker,
        own,
        seed=arguments.seed,
        smoothing=arguments.smooth,
        calibration=calibration,
        floor_plan=read_map(arguments.map) if arguments.map else None,
        tags=source.tags,
    )
    zones = _zones(arguments, pipeline)
    selector = _selector(source, values, arguments.seed, pipeline) if arguments.select else None
    trial = Trial(arguments.tracker, pipeline, selector, bool(arguments.report), bool(source.truth))
    with ExitStack() as stack:
        bag = stack.enter_context(writing_bag(arguments.bag)) if arguments.bag else None
        estimates = _estimates(trial, source, motion, arguments.smooth, bag)
        if arguments.state:
            state = stack.enter_context(closing(StateFile(arguments.state)))
            state.load(pipeline)
            stack.callback(state.save, pipeline)
            estimates = _saving(state, pipeline, estimates)
        if zones:
            estimates = _in_zones(zones, estimates)
        if arguments.tum:
            estimates = _also_to(stack.enter_context(output(arguments.tum)), estimates)
        file = stack.enter_context(output(arguments.output))
        write_estimates(file, estimates, arguments.full or has_heading, zones is not None)
    _conclude(arguments, trial, source)


def _saving(state: StateFile, pipeline: Pipeline, found: Iterator[Estimate]) -> Iterator[Estimate]:
    for estimate in found:
        if state.is_due:
            state.save(pipeline)
        yield estimate


def _zones(arguments: Namespace, pipeline: Pipeline) -> ZoneWatch | None:
    if not arguments.zones:
        return None
    zones = read_zones(arguments.zones)
    if warning := stray_zones(zones, pipeline.network):
        _log.warning("%s: %s", arguments.zones, warning)
    if arguments.smooth and any(one.around for one in zones):
        raise InputError("zones that move need all tracks in step; leave out --smooth")
    return ZoneWatch(zones, pipeline.settings.timeout)


def _in_zones(zones: ZoneWatch, estimates: Iterator[Estimate]) -> Iterator[Estimate]:
    for estimate in estimates:
        yield from zones.note([estimate])
        zones.take_crossings()


def _also_to(trajectory: TextIO, estimates: Iterator[Estimate]) -> Iterator[Estimate]:
    for estimate in estimates:
        trajectory.write(tum_row(estimate))
        yield estimate


def _also_into(bag: BagWriter, scans: Iterable[Scan]) -> Iterator[Scan]:
    for scan in scans:
        bag.scan(scan)
        yield scan


def _motion(arguments: Namespace, source: Source) -> list[MotionLog]:
    """The IMU comes first, so that its turn is there for an odometry sample of the same time."""
    given = [
        (name, is_imu)
        for name, is_imu in ((arguments.imu, True), (arguments.odometry, False))
        if name
    ]
    if given and not tracker_type(arguments.tracker).takes_motion:
        raise InputError(f"{arguments.tracker} takes no odometry or IMU; use adaptive")
    if given and source.recording.kinds & {Kind.RSSI, Kind.ECHO}:
        raise InputError("odometry and an IMU go only with ranges, arrival times or differences")
    return [read_motion(*one, arguments.measurements, source) for one in given]


def _selector(source: Source, values: dict[str, str], seed: int, pipeline: Pipeline) -> Selector:
    facts: dict[str, Any] = {
        "period": usual_period(source.recording.scans(source.network)),
        "targets": len(source.recording.targets),
    }
    settings = SelectorSettings.pick({**facts, **values})
    return Selector(source.network, settings, seed, pipeline.floor_plan)


def _estimates(
    trial: Trial, source: Source, motion: list[MotionLog], smooth: bool, bag: BagWriter | None
) -> Iterator[Estimate]:
    times = source.recording.times().values()
    scans = progress(source.recording.scans(source.network), scan_count(source), "scans")
    if bag:
        scans = _also_into(bag, scans)
        bag.anchors(min(one[0] for one in times), source.network)
        bag.truth(source.truth)
    for live, smoothed in trial.replay(merged(scans, motion) if motion else scans):
        estimates = sorted(smoothed, key=lambda estimate: estimate.time) if smooth else live
        if bag:
            bag.estimates(trial.outcome.label, estimates)
        yield from estimates


def _conclude(arguments: Namespace, trial: Trial, source: Source) -> None:
    outcome = trial.outcome
    outcome.counts.update(
        {f"skipped: {cause}": n for cause, n in (+source.recording.skipped).items()}
    )
    say(", ".join(f"{count} {cause}" for cause, count in (+outcome.counts).items()))
    if not outcome.live:
        _log.warning("no estimate came of the readings; too few anchors hear the target at once")
    result = score_recording(outcome, source)
    if source.truth and math.isnan(result.figures["rmse"]):
        _log.warning(
            "nothing could be scored; check that the truth has the same times and target ids"
        )
    if len(rows := figure_rows({outcome.label: result.figures})) > 1:
        say(as_text(rows))
    for finding in outcome.findings[:_MOST_FINDINGS]:
        say(f"finding: {finding}")
    if (more := len(outcome.findings) - _MOST_FINDINGS) > 0:
        say(f"and {more} more findings, which --report lists")
    if arguments.report:
        from ..reporting.report import write_report  # Matplotlib takes a second to load

        about = f"Tracked with {arguments.tracker}, seed {arguments.seed}."
        title, files = arguments.measurements.name, input_files(arguments)
        write_report(arguments.report, title, about, [result], files=files)
