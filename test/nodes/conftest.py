"""Real nodes in processes of their own, over DDS on this machine."""

import importlib.util
import itertools
import os
import platform
import signal
import subprocess
import time

import pytest
import yaml

_DOMAINS = itertools.cycle(range(40 + os.getpid() % 20, 80))


@pytest.fixture
def graph(tmp_path):
    if not all(map(importlib.util.find_spec, ("rclpy", "wsn_tracking.msg"))):
        if os.environ.get("AMENT_PREFIX_PATH") and platform.machine() == "x86_64":
            pytest.fail("ROS is here but the package is not built; use `make test`")
        pytest.skip("ROS 2 is not set up; `make test` does that on x86-64 Linux")
    running = Graph(tmp_path, next(_DOMAINS))
    yield running
    running.close()


class Graph:
    """Starts nodes, and has a node of its own to talk to them."""

    def __init__(self, folder, domain):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.folder, self.processes = folder, {}
        self.environment = {
            **os.environ,
            "ROS_DOMAIN_ID": str(domain),
            "ROS_LOG_DIR": str(folder / "log"),
        }
        self._context = rclpy.Context()
        rclpy.init(context=self._context, domain_id=domain)
        self.node = rclpy.create_node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def start(self, executable, name=None, /, *, prefix=(), namespace="/", **parameters):
        from ament_index_python import get_package_prefix

        name = name or executable
        listing = self.folder / f"{name}.yaml"
        listing.write_text(
            yaml.safe_dump({"/**": {"ros__parameters": {"frame_id": "map", **parameters}}})
        )
        program = f"{get_package_prefix('wsn_tracking')}/lib/wsn_tracking/{executable}"
        remaps = ["-r", f"__node:={name}", "-r", f"__ns:={namespace}"]
        return self.spawn(name, [*prefix, program, "--ros-args", *remaps, "--params-file", listing])

    def spawn(self, name, words):
        with open(self.folder / f"{name}.log", "a") as log:
            self.processes[name] = subprocess.Popen(
                words, env=self.environment, stdout=log, stderr=log, start_new_session=True
            )
        return self.processes[name]

    def start_all(self, specs, **options):
        for spec in specs:
            self.start(spec.executable, spec.name, **options, **spec.parameters)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def collect(self, message_type, topic, qos=1000):
        received = []
        self.node.create_subscription(message_type, topic, received.append, qos)
        return received

    def publisher(self, message_type, topic, qos=1000):
        """A publisher that someone is listening to."""
        publisher = self.node.create_publisher(message_type, topic, qos)
        self.until(publisher.get_subscription_count)
        self.spin(0.5)
        return publisher

    def health(self):
        """A function that gives a node's latest diagnostics."""
        from diagnostic_msgs.msg import DiagnosticArray

        received = self.collect(DiagnosticArray, "/diagnostics")

        def latest(name):
            own = [
                status for message in received for status in message.status if status.name == name
            ]
            return (
                {"message": own[-1].message, **{pair.key: pair.value for pair in own[-1].values}}
                if own
                else {}
            )

        return latest

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end, seconds + 10)

    def until(self, condition, seconds=90):
        end = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < end, "\n".join(["timed out", *map(self.log, self.processes)])
            self._executor.spin_once(timeout_sec=0.02)

    def wait(self, name, seconds=90):
        self.until(lambda: self.processes[name].poll() is not None, seconds)
        return self.processes[name].returncode

    def interrupt(self, *names):
        """Ctrl-C as `ros2 launch` delivers it, twice; every node must end cleanly."""
        for _ in range(2):
            for name in names:
                self.processes[name].send_signal(signal.SIGINT)
            time.sleep(0.02)
        for name in names:
            assert self.wait(name) == 0, self.log(name)
            assert "Traceback" not in self.log(name)
            assert "left out a message" not in self.log(name) or "InputError" in self.log(name)

    def close(self):
        for process in self.processes.values():
            if process.poll() is None:
                process.terminate()
        for process in self.processes.values():
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()
