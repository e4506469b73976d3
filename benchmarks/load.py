"""One tracker node on one core, under many tags at 10 Hz.

Each tag hears four anchors. The tags take turns within the period, as they do on the air. Latency
runs from the moment that a scan is due to be sent until its estimate is back here, so it includes
both trips through DDS.
"""

from __future__ import annotations

import importlib.util
import math
import os
import signal
import struct
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wsn_tracking import Kind, Network, Scan
from wsn_tracking.drivers.device import POLL_SECONDS
from wsn_tracking.io import messages

from . import release
from .figures import UNJUDGED, Figure, Findings, Published
from .scaling import resident_megabytes

NETWORK = Network("ABCD", [[0, 0, 2.5], [30, 0, 3], [30, 20, 2.5], [0, 20, 3]])
_PROBE_SECONDS, _LONG_SECONDS = 30, 300
_FEWEST_TAGS, _MOST_TAGS, _RESOLUTION = 20, 960, 1.1
_NODE = "import sys; from wsn_tracking.nodes.running import main; sys.exit(main('adaptive'))"
# What rclpy alone allows: it takes each scan, and sends one ready-made track with its stamp.
_ECHO = """
import signal, rclpy
from wsn_tracking import msg
from wsn_tracking.nodes.base import STREAM
from wsn_tracking.nodes.running import make_executor
rclpy.init()
node, answer = rclpy.create_node("adaptive"), msg.Tracks(tracks=[msg.Track()])
publisher = node.create_publisher(msg.Tracks, "adaptive/tracks", STREAM)
def on_scan(scan):
    answer.header = scan.header
    publisher.publish(answer)
node.create_subscription(msg.Measurements, "measurements", on_scan, STREAM)
executor = make_executor(is_busy=True)
executor.add_node(node)
signal.signal(signal.SIGINT, signal.SIG_DFL)
while True:
    executor.spin_once(timeout_sec=0.1)
"""
JOINING_SECONDS = 5.0
LEFT_OUT = "left out: it needs ROS, the built package and two cores"
_STAMP, _TRACK_BYTES = struct.Struct("<4xiI"), 16 * 8  # a track has at least its covariance
_LATENCY = 0.05  # seconds


@dataclass(frozen=True)
class Load:
    dropped: int
    latency: float  # the 99th percentile
    growth: float  # of memory, after the first quarter

    @property
    def holds(self) -> bool:
        return not self.dropped and self.latency <= _LATENCY


def prepare_ros() -> bool:
    """Keep DDS on this machine, and return whether it has what `run_node` needs."""
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID="88")
    return bool(importlib.util.find_spec("wsn_tracking.msg")) and len(os.sched_getaffinity(0)) > 1


def measure() -> Findings:
    if not prepare_ros():
        yield LEFT_OUT
        return
    stolen, began = _stolen_seconds(), time.monotonic()
    most = most_tags(partial(run_node, release.ROOT))
    yield Published("| a tracker node | {} |", [most], UNJUDGED)
    crowded = most_tags(partial(run_node, release.ROOT, in_crowds=True))
    yield Published("in one `Scans`, as from our driver | {} |", [crowded], UNJUDGED)
    idle = most_tags(partial(run_node, release.ROOT, program=_ECHO))
    yield Published("the limit of rclpy | {} |", [idle], UNJUDGED)
    found = run_node(release.ROOT, most, _LONG_SECONDS, gives_up=False)
    yield Figure(f"{most} tags for {_LONG_SECONDS} s, scans with no estimate", found.dropped, 0)
    yield Figure("99th percentile of the latency (ms)", 1e3 * found.latency)
    yield Figure("growth in memory after the first quarter (MB)", found.growth, 5)
    share = (_stolen_seconds() - stolen) / (time.monotonic() - began) / (os.cpu_count() or 1)
    yield f"the host of this machine, if it is virtual, took {100 * share:.0f} % of its time"


def compare() -> Findings:
    if not prepare_ros():
        yield LEFT_OUT
        return
    most = most_tags(partial(run_node, release.ROOT))
    before = most_tags(partial(run_node, release.built()))
    crowded = most_tags(partial(run_node, release.ROOT, in_crowds=True))
    yield f"a node holds {most} tags, {crowded} with Scans, and {before} at {release.COMMIT}"
    yield Figure(f"times as many tags as at {release.COMMIT}", most / before, at_least=1.5)
    yield Figure("the same with Scans", crowded / before, at_least=4)


def most_tags(run: Callable[[int, float], Load]) -> int:
    """By bisection, to within a tenth. A count has two tries, as the host may stall in one."""
    holds, fails = _FEWEST_TAGS, _MOST_TAGS
    while fails > _RESOLUTION * holds + 1:
        tags = round(math.sqrt(holds * fails))
        is_held = any(run(tags, _PROBE_SECONDS).holds for _ in range(2))
        holds, fails = (tags, fails) if is_held else (holds, tags)
    return holds


def scans_from(began: float, tags: int, seconds: float) -> Iterator[Scan]:
    """Each is stamped with when it is due. The tags are switched on one after another."""
    rng, anchors = np.random.default_rng(0), NETWORK.positions.tolist()
    for index in range(round(10 * tags * (seconds + JOINING_SECONDS))):
        elapsed, tag = index / (10 * tags), index % tags
        if elapsed >= JOINING_SECONDS * tag / tags:
            angle = elapsed / (4 + tag % 5) + tag
            place = (15 + (3 + tag % 7) * math.cos(angle), 10 + (3 + tag % 5) * math.sin(angle), 1)
            ranges = rng.normal(0, 0.1, 4) + [math.dist(one, place) for one in anchors]
            yield Scan(began + elapsed, Kind.RANGE, NETWORK.ids, ranges, f"tag{tag}")


def _stolen_seconds() -> float:
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def run_node(
    source: Path,
    tags: int,
    seconds: float,
    in_crowds: bool = False,
    program: str = _NODE,
    gives_up: bool = True,
) -> Load:
    """If it `gives_up`, the run ends once too many answers have been late."""
    import rclpy

    cores = sorted(os.sched_getaffinity(0))
    words = ["-c", program, "--ros-args", "-p", "target_height:=1.0"]
    tracker = subprocess.Popen(
        ["taskset", "-c", str(cores[0]), sys.executable, *words],
        cwd=source,
        env=release.environment(source),
    )
    os.sched_setaffinity(0, cores[1:])
    rclpy.init()
    try:
        return _feed(rclpy.create_node("load"), tracker.pid, tags, seconds, in_crowds, gives_up)
    finally:
        rclpy.shutdown()
        os.sched_setaffinity(0, cores)
        tracker.send_signal(signal.SIGINT)
        tracker.wait()


def _feed(
    node: Any, process: int, tags: int, seconds: float, in_crowds: bool, gives_up: bool
) -> Load:
    from builtin_interfaces.msg import Time
    from std_msgs.msg import Header

    from wsn_tracking import msg
    from wsn_tracking.nodes.base import LATCHED, STREAM
    from wsn_tracking.nodes.running import make_executor

    def on_tracks(message: bytes) -> None:
        """Only the stamp is decoded, or this process would be the limit."""
        nonlocal late
        if len(message) > _TRACK_BYTES and (stamp := _STAMP.unpack_from(message)) in pending:
            pending.remove(stamp)
            latencies.append(time.time() - stamp[0] - stamp[1] / messages.BILLION)
            late += latencies[-1] > _LATENCY

    def collect(until: float) -> None:
        while (wait := until - time.time()) > 0:
            executor.spin_once(timeout_sec=wait)

    latencies: list[float] = []
    pending: set[tuple[int, ...]] = set()
    memory = []
    late, most_late = 0, 0.01 * 10 * tags * (seconds + JOINING_SECONDS)  # beyond that it has failed
    node.create_subscription(msg.Tracks, "adaptive/tracks", on_tracks, STREAM, raw=True)
    executor = make_executor(is_busy=True)
    executor.add_node(node)
    node.create_publisher(msg.Anchors, "anchors", LATCHED).publish(
        msg.Anchors(**messages.network_fields(NETWORK))
    )
    topic = (msg.Scans, "scans") if in_crowds else (msg.Measurements, "measurements")
    publisher, crowd = node.create_publisher(*topic, STREAM), []
    while not publisher.get_subscription_count():
        time.sleep(0.1)
    send_at = began = time.time() + 2
    for index, scan in enumerate(scans_from(began, tags, seconds)):
        if crowd and scan.time > send_at:
            publisher.publish(msg.Scans(scans=crowd))
            crowd = []
        collect(scan.time)
        header = Header(stamp=Time(**messages.stamp_fields(scan.time)))
        pending.add((header.stamp.sec, header.stamp.nanosec))
        message = msg.Measurements(header=header, **messages.scan_fields(scan))
        if in_crowds:
            send_at = send_at if crowd else scan.time + POLL_SECONDS
            crowd.append(message)
        else:
            publisher.publish(message)
        if index % 500 == 0 and scan.time - began > seconds / 4:
            memory.append(resident_megabytes(process))
        if gives_up and late > most_late:
            break
    if crowd:
        publisher.publish(msg.Scans(scans=crowd))
    collect(scan.time + 2)
    executor.shutdown()
    latency = float(np.percentile(latencies, 99)) if latencies else math.inf
    return Load(len(pending), latency, max(memory) - memory[0] if memory else 0.0)
