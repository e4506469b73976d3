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

        self.folder, self.processes, self._heirs = folder, {}, []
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

    def start(self, executable, name=None, /, *, prefix=(), namespace="/", remap="", **parameters):
        from ament_index_python import get_package_prefix

        name = name or executable
        listing = self.folder / f"{name}.yaml"
        listing.write_text(
            yaml.safe_dump({"/**": {"ros__parameters": {"frame_id": "map", **parameters}}})
        )
        program = f"{get_package_prefix('wsn_tracking')}/lib/wsn_tracking/{executable}"
        remaps = ["-r", f"__node:={name}", "-r", f"__ns:={namespace}", *["-r", remap] * bool(remap)]
        return self.spawn(name, [*prefix, program, "--ros-args", *remaps, "--params-file", listing])

    def spawn(self, name, words):
        with open(self.folder / f"{name}.log", "a") as log:
            self.processes[name] = subprocess.Popen(
                words, env=self.environment, stdout=log, stderr=log, start_new_session=True
            )
        return self.processes[name]

    def start_all(self, specs, namespace="/"):
        """A run begins only when all its nodes have found what this test has subscribed to."""
        from std_msgs.msg import Header

        from wsn_tracking.msg import Measurements
        from wsn_tracking.nodes.base import STARTING

        specs, prefix = list(specs), namespace.rstrip("/") + "/"
        starting = self.node.create_subscription(Header, prefix + STARTING, id, 1)
        for spec in specs:
            parameters = dict(spec.parameters)
            if "wait_for" in parameters:
                self.node.create_subscription(
                    Measurements, prefix + "measurements", id, 1, raw=True
                )
                parameters["wait_for"] = [*parameters["wait_for"], self.node.get_name()]
            self.start(spec.executable, spec.name, namespace=namespace, **parameters)
        self.meet(*(prefix + spec.name for spec in specs))
        self.node.destroy_subscription(starting)

    def meet(self, *names):
        """Wait until these nodes know all that this test publishes and subscribes to.

        DDS announces endpoints in order, so an answer to a new client proves it. No pause can:
        on a busy machine discovery takes seconds.
        """
        from rcl_interfaces.srv import GetParameters

        clients = [self.node.create_client(GetParameters, f"{n}/get_parameters") for n in names]
        for client in clients:
            self._ask(client, GetParameters.Request())
            self.node.destroy_client(client)

    def call(self, node, service_type, service, request):
        """Call a node's service exactly once, and return its answer."""
        client = self.node.create_client(service_type, f"{node}/{service}")
        self.meet(node)
        self.until(client.service_is_ready)
        answer = client.call_async(request)
        self.until(answer.done)
        self.node.destroy_client(client)
        return answer.result()

    def _ask(self, client, request):
        """DDS may lose a request of a client that is not yet found, so ask again and again."""
        answers = []

        def is_answered():
            if client.service_is_ready():
                answers.append(client.call_async(request))
                self.spin(0.05)
            return any(answer.done() for answer in answers)

        self.until(is_answered)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def collect(self, message_type, topic, qos=1000):
        received = []
        self.node.create_subscription(message_type, topic, received.append, qos)
        return received

    def publisher(self, message_type, topic, qos=1000):
        """A publisher that a node is listening to."""
        publisher = self.node.create_publisher(message_type, topic, qos)

        def listeners():
            found = self.node.get_subscriptions_info_by_topic(publisher.topic_name)
            return {one.node_name for one in found} & set(self.processes)

        self.until(listeners)
        self.meet(*listeners())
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

    def kill(self, name):
        """As in a crash. Fast DDS gives the dead one's shared memory to the next participant, which
        the others may then never reach. So an idle one takes that place.
        """
        import rclpy

        self.processes[name].kill()
        self.processes[name].wait()
        context = rclpy.Context()
        rclpy.init(context=context, domain_id=self._context.get_domain_id())
        self._heirs.append(rclpy.create_node("heir", context=context))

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
        for node in (*self._heirs, self.node):
            node.destroy_node()
            node.context.shutdown()
