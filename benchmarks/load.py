"""One tracker node on one core, under many tags at 10 Hz, beside the first release.

Each tag hears four anchors. The tags take turns within the period, as they do on the air. Latency
runs from the moment that a scan is due to be sent until its estimate is back here, so it includes
both trips through DDS.
"""

from __future__ import annotations

import importlib.util
import math
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wsn_tracking import Kind, Network, Scan
from wsn_tracking.io import messages

from . import release
from .figures import Figure, Findings
from .scaling import resident_megabytes

_NETWORK = Network("ABCD", [[0, 0, 2.5], [30, 0, 3], [30, 20, 2.5], [0, 20, 3]])
_PROBE_SECONDS, _LONG_SECONDS = 30, 300
_FEWEST_TAGS, _MOST_TAGS, _RESOLUTION = 20, 480, 1.1
_NODE = "import sys; from wsn_tracking.nodes.running import main; sys.exit(main('adaptive'))"
_JOINING_SECONDS = 5.0
_LATENCY = 0.05


@dataclass(frozen=True)
class _Load:
    dropped: int
    latency: float  # the 99th percentile
    growth: float  # of memory, after the first quarter

    @property
    def holds(self) -> bool:
        return not self.dropped and self.latency <= _LATENCY


def measure() -> Findings:
    if not importlib.util.find_spec("wsn_tracking.msg") or len(os.sched_getaffinity(0)) < 2:
        yield "left out: it needs ROS, the built package and two cores"
        return
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID="88")
    stolen, began = _stolen_seconds(), time.monotonic()
    most = _most_tags(release.ROOT)
    yield Figure(f"most tags that hold for {_PROBE_SECONDS} s", most)
    if release.is_available():
        with release.unpacked(release.FIRST) as released:
            before = _most_tags(released)
        yield Figure(f"the same at {release.FIRST}", before)
        yield Figure("times as many tags", most / before, at_least=4)
    else:
        yield release.ABSENT
    found = _run(release.ROOT, most, _LONG_SECONDS)
    yield Figure(f"{most} tags for {_LONG_SECONDS} s, scans with no estimate", found.dropped, 0)
    yield Figure("99th percentile of the latency (ms)", 1e3 * found.latency, 1e3 * _LATENCY)
    yield Figure("growth in memory after the first quarter (MB)", found.growth, 5)
    share = (_stolen_seconds() - stolen) / (time.monotonic() - began) / (os.cpu_count() or 1)
    yield f"the host of this machine, if it is virtual, took {100 * share:.0f} % of its time"


def _most_tags(source: Path) -> int:
    """By bisection, to within a tenth."""
    holds, fails = _FEWEST_TAGS, _MOST_TAGS
    while fails > _RESOLUTION * holds + 1:
        tags = round(math.sqrt(holds * fails))
        holds, fails = (tags, fails) if _run(source, tags, _PROBE_SECONDS).holds else (holds, tags)
    return holds


def _stolen_seconds() -> float:
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def _run(source: Path, tags: int, seconds: float) -> _Load:
    import rclpy

    cores = sorted(os.sched_getaffinity(0))
    words = ["-c", _NODE, "--ros-args", "-p", "target_height:=1.0"]
    tracker = subprocess.Popen(
        ["taskset", "-c", str(cores[0]), sys.executable, *words],
        cwd=source,
        env=release.environment(source),
    )
    os.sched_setaffinity(0, cores[1:])
    rclpy.init()
    try:
        return _feed(rclpy.create_node("load"), tracker.pid, tags, seconds)
    finally:
        rclpy.shutdown()
        os.sched_setaffinity(0, cores)
        tracker.send_signal(signal.SIGINT)
        tracker.wait()


def _feed(node: Any, process: int, tags: int, seconds: float) -> _Load:
    from builtin_interfaces.msg import Time
    from std_msgs.msg import Header

    from wsn_tracking import msg
    from wsn_tracking.nodes.base import LATCHED, STREAM
    from wsn_tracking.nodes.running import make_executor

    def on_tracks(message: Any) -> None:
        if message.tracks and (stamp := messages.time_of(message.header.stamp)) in pending:
            pending.remove(stamp)
            latencies.append(time.time() - stamp)

    def collect(until: float) -> None:
        while (wait := until - time.time()) > 0:
            executor.spin_once(timeout_sec=wait)

    latencies: list[float] = []
    pending: set[float] = set()
    rng, memory = np.random.default_rng(0), []
    node.create_subscription(msg.Tracks, "adaptive/tracks", on_tracks, STREAM)
    executor = make_executor(is_busy=True)
    executor.add_node(node)
    node.create_publisher(msg.Anchors, "anchors", LATCHED).publish(
        msg.Anchors(**messages.network_fields(_NETWORK))
    )
    publisher = node.create_publisher(msg.Measurements, "measurements", STREAM)
    while not publisher.get_subscription_count():
        time.sleep(0.1)
    began, count = time.time() + 2, round(10 * tags * (seconds + _JOINING_SECONDS))
    for index in range(count):
        due, tag = began + index / (10 * tags), index % tags
        if due - began < _JOINING_SECONDS * tag / tags:  # tags are switched on one after another
            continue
        collect(due)
        angle = (due - began) / (4 + tag % 5) + tag
        position = (15 + (3 + tag % 7) * math.cos(angle), 10 + (3 + tag % 5) * math.sin(angle), 1.0)
        ranges = np.linalg.norm(_NETWORK.positions - position, axis=1) + rng.normal(0, 0.1, 4)
        header = Header(stamp=Time(**messages.stamp_fields(due)))
        pending.add(messages.time_of(header.stamp))
        publisher.publish(
            msg.Measurements(
                header=header,
                **messages.scan_fields(Scan(due, Kind.RANGE, _NETWORK.ids, ranges, f"tag{tag}")),
            )
        )
        memory += [resident_megabytes(process)] if index % 500 == 0 and index > count / 4 else []
    collect(due + 2)
    executor.shutdown()
    return _Load(
        len(pending), float(np.percentile(latencies or [math.inf], 99)), max(memory) - memory[0]
    )
