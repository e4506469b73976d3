"""A recording from a table or a bag, with the anchors and the truth that go with it."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, blaming
from ..core.network import Network
from ..core.scan import DEFAULT_TARGET, Kind
from ..core.site import SPEED_OF_LIGHT
from ..core.tags import NO_TAGS, Tags
from ..core.times import spoken
from ..core.track import Track
from .agreement import check_ids, wrong_size
from .anchors import read_anchors
from .bags.reader import absolute_topics, read_bag, read_bag_motion
from .bags.storage import is_bag
from .measurements import measurement_table, read_table
from .motion import MotionLog, read_imu, read_odometry
from .recording import Recording
from .tables.columns import parse_columns
from .tables.containers import TableText
from .tracks import read_truth

_log = logging.getLogger(__name__)


class Loaded(NamedTuple):
    """What has been read already, since a pipe can be read only once."""

    network: Network | None = None
    text: TableText | None = None  # of a table
    data: bytes | None = None  # of a capture


NOTHING_LOADED = Loaded()


@dataclass(frozen=True)
class Source:
    """Everything that was recorded. `truth` may be empty.

    Unless it `has_anchors`, the network has their ids but not their positions.
    """

    network: Network
    recording: Recording
    truth: dict[str, Track]
    has_anchors: bool = True
    tags: Tags = NO_TAGS

    def times(self) -> dict[str, Floats]:
        """The times of each target's scans, where a target is a body with all its tags."""
        found: dict[str, Floats] = {}
        for tag, times in self.recording.times().items():
            target = self.tags.target_of(tag)
            found[target] = np.union1d(found[target], times) if target in found else times
        return found

    def with_tags(self, tags: Tags) -> Source:
        """The truth is taken to be of the bodies."""
        truth = {tags.target_of(name): track for name, track in self.truth.items()}
        return replace(
            self, truth=_named(truth, {*map(tags.target_of, self.recording.targets)}), tags=tags
        )

    @classmethod
    def of(
        cls,
        path: Path,
        recording: Recording,
        network: Network | None,
        truth: dict[str, Track],
        may_lack_anchors: bool = False,
    ) -> Source:
        """Check that the parts fit together. A lone unnamed truth belongs to a lone target."""
        if not recording.are_strengths_dbm:
            raise InputError(
                f"{path}: its signal strengths are positive; give them in dBm, as in -70"
            )
        if network is None and may_lack_anchors:
            ids = sorted(recording.anchors)
            return cls(Network(ids, [[0, 0]] * len(ids)), recording, {}, has_anchors=False)
        if network is None:
            raise InputError(f"{path}: it does not say where the anchors are; give an anchors file")
        note = partial(_log.warning, "%s: %s", path)
        recording.match_anchors(network)
        with blaming(path):
            check_ids(recording, network, note)
        if problem := wrong_size(recording, network):
            note(problem)
        return cls(network, recording, _named(truth, recording.targets))


def _named(truth: dict[str, Track], targets: set[str]) -> dict[str, Track]:
    is_lone = len(targets) == len(truth) == 1 and DEFAULT_TARGET in targets | truth.keys()
    return dict(zip(targets, truth.values(), strict=True)) if is_lone and all(targets) else truth


def read_motion(given: str, is_imu: bool, path: Path, source: Source) -> MotionLog:
    """Odometry or an IMU for the recording at `path`, from a table, a bag, or that bag's topic."""
    recording = source.recording
    if is_bag(path) and not Path(given).is_file() and not Path(given, "metadata.yaml").exists():
        log = read_bag_motion(path, given, is_imu, recording)
    elif is_bag(Path(given)):
        log = read_bag_motion(Path(given), "", is_imu, recording)
    else:
        log = (read_imu if is_imu else read_odometry)(given, recording)
    times = source.times()
    log = replace(log, rows={source.tags.target_of(name): rows for name, rows in log.rows.items()})
    if len(times) == len(log.rows) == 1 and DEFAULT_TARGET in {*times, *log.rows}:
        log = log.given_to(*times)
    if not times.keys() & log.rows.keys():
        names = ", ".join(map(repr, list(times)[:4]))
        raise InputError(f"{given}: it is for none of the tags {names}; add a target column")
    start, end = min(t[0] for t in times.values()), max(t[-1] for t in times.values())
    if log.span[0] > end or log.span[1] < start:
        raise InputError(
            f"{given}: its times, {spoken(*log.span)}, miss those of the readings, "
            f"{spoken(start, end)}; put both on one clock"
        )
    return log


def read_source(
    path: Path,
    anchors: Path | None,
    truth: Path | None = None,
    range_topics: Sequence[str] = (),
    truth_topic: str = "",
    range_kind: Kind = Kind.RANGE,
    may_lack_anchors: bool = False,
    columns: Sequence[str] = (),
    rate: float | None = None,
    signal_speed: float = SPEED_OF_LIGHT,
    loaded: Loaded = NOTHING_LOADED,
) -> Source:
    """Read measurements. Files given for anchors and truth overrule what a bag holds."""
    network = loaded.network or (read_anchors(anchors) if anchors else None)
    if is_bag(path):
        if rate:
            raise InputError(f"{path}: a bag has times of its own; leave out the rate")
        anchor_of = absolute_topics(range_topics)
        bag = read_bag(
            path, anchor_of, truth_topic, range_kind, parse_columns(columns), signal_speed
        )
        tracks = read_truth(truth, bag.recording) if truth else bag.truth
        return Source.of(path, bag.recording, network or bag.network, tracks, may_lack_anchors)
    if network is None and not may_lack_anchors:
        raise InputError(
            f"{path}: a table does not say where the anchors are; give an anchors file"
        )
    table = measurement_table(path, network, columns, loaded.text)
    recording = read_table(table, network, rate, signal_speed)
    tracks = read_truth(truth, recording) if truth else {}
    return Source.of(path, recording, network, tracks, may_lack_anchors)
