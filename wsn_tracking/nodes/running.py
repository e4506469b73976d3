"""Starting nodes, alone or several in one process, and ending them cleanly."""

from __future__ import annotations

import logging
import os
import signal
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.collector import PacedCollector, calm_collector
from ..core.deadline import exit_after
from ..core.errors import InputError
from ..core.registry import registered
from ..core.signals import stop_signals
from ..launch import EXECUTABLES
from ..trackers import TRACKERS

if TYPE_CHECKING:
    from ..launch.spec import NodeSpec

# Seconds. When several nodes end at once, one now and then hangs for good in `destroy_node`.
_LONGEST_TEARDOWN = 20.0


class _Stop:
    """Notes the signals, however often they come: under `ros2 launch`, Ctrl-C arrives twice."""

    def __init__(self) -> None:
        self.is_asked = False
        for number in stop_signals():
            signal.signal(number, lambda *_: setattr(self, "is_asked", True))


def main(executable: str) -> int:
    """The entry point of every node executable."""
    stop = _Stop()  # before the slow imports, so that an early Ctrl-C is clean too
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.basicConfig(format=f"{executable}: warning: %(message)s")
    from ..launch.ros_arguments import rewritten
    from ..launch.spec import NodeSpec

    try:
        with tempfile.TemporaryDirectory() as folder:
            arguments = rewritten(sys.argv, executable, Path(folder))
            _spin([NodeSpec(executable, executable, {})], arguments, stop)
    except InputError as error:
        print(f"{executable}: error: {error}", file=sys.stderr)
        return 2
    finally:
        for number in stop_signals():
            signal.signal(number, signal.SIG_IGN)
    return 0


def run_together(specs: Sequence[NodeSpec]) -> None:
    """Run nodes on one executor, until one of them has finished or Ctrl-C is pressed."""
    _spin(specs, [], _Stop())


def make_executor(is_busy: bool) -> Any:
    """For a busy node the events executor, as a turn of the usual one costs as much as a scan."""
    from rclpy.executors import SingleThreadedExecutor

    if is_busy:
        with suppress(ImportError):  # it came with rclpy 7.1.4, in Jazzy
            from rclpy.experimental import EventsExecutor

            return EventsExecutor()
    return SingleThreadedExecutor()


def defer_event_thread() -> None:
    """Keep Fast DDS's timer thread from interrupting us after each message, on a shared core.

    Every reliable message wakes it to restart a heartbeat. As a batch thread it waits its turn.
    """
    for name in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):
            thread = int(name.parent.name)
            if name.read_text().startswith("dds.ev") and not os.sched_getscheduler(thread):
                os.sched_setscheduler(thread, os.SCHED_BATCH, os.sched_param(0))


def _spin(specs: Sequence[NodeSpec], arguments: list[str], stop: _Stop) -> None:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    # With ROS's own handlers the context would be gone before a node could say its last words.
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {' '.join(str(error).split())}") from None
    is_busy = all(spec.executable in (*TRACKERS, "localization") for spec in specs)
    executor, nodes, collector = make_executor(is_busy), [], PacedCollector()
    try:
        for spec in specs:
            node_type = registered("node", spec.executable, EXECUTABLES, __package__)
            nodes.append(node_type(spec.executable, spec.name, spec.parameters))
            executor.add_node(nodes[-1])
        calm_collector()
        if is_busy:
            defer_event_thread()
        while not stop.is_asked and not any(node.is_finished for node in nodes):
            executor.spin_once(timeout_sec=0.1)
            collector.pace(sum(node.target_count for node in nodes))
    finally:
        collector.collect(targets=0)
        try:
            for node in nodes:
                node.close()
        finally:
            with exit_after(_LONGEST_TEARDOWN):
                executor.shutdown()
                for node in nodes:
                    node.destroy_node()
                rclpy.shutdown()
