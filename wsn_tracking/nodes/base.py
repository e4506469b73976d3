"""What all nodes share: declared parameters, callbacks that cannot kill them, and diagnostics."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from wsn_tracking.msg import Track, Tracks

from ..core.errors import InputError, unknown_name
from ..core.estimate import Estimate
from ..core.settings import parameters_of, spell
from ..io import messages
from ..launch.settings import groups_of
from ..live.guard import Guard
from .responses import Responses

try:
    from rclpy.event_handler import PublisherEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks

STREAM = QoSProfile(depth=1000)
LATEST = QoSProfile(depth=10)
SENSOR = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A node that is not ready subscribes to this topic, before `measurements`, and the player waits.
STARTING = "_starting"
# A node that takes `scans` in place of `measurements` has a publisher of this topic.
TAKES_SCANS = "_takes_scans"
_SLIP = 0.85  # how like one of ours a name must be, to be a slip of the pen and not foreign
_ROS_OWN_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides.")


class WsnNode(Node):
    """`values` holds the parameters. Setting `is_finished` ends the process, and a launched run."""

    changeable: tuple[str, ...] = ()  # the parameters that `take_parameters` takes while it runs

    def __init__(self, executable: str, name: str, given: Mapping[str, Any]) -> None:
        super().__init__(
            name, parameter_overrides=[Parameter(k, value=v) for k, v in given.items()]
        )
        self.executable = executable
        self.is_finished = False
        self.guard = Guard(lambda text: self.get_logger().warning(text))
        self.troubles = self.guard.troubles
        self.values = self._declare()
        self.frame_id: str = self.values["frame_id"]
        self._troubles_told = 0
        self._diagnostics = self.publisher(DiagnosticArray, "/diagnostics", LATEST)
        self.prepare()
        self.add_on_set_parameters_callback(self._on_parameters)
        self.every(1.0, self._publish_diagnostics)
        responses = Responses(self.troubles)
        for service in self.services:
            responses.watch(service)
        self.every(1.0, responses.send_again)

    def prepare(self) -> None:
        """Make the node's publishers, subscriptions and timers."""

    def health(self) -> tuple[list[str], dict[str, object]]:
        """What is wrong just now, and values to show. It is called once a second."""
        return [], {}

    @property
    def target_count(self) -> int:
        """How many it tracks just now."""
        return 0

    def close(self) -> None:
        """Do what must be done before the process ends. ROS is still up."""

    def take_parameters(self, values: dict[str, Any], changed: set[str]) -> None:
        """Use all these values from now on, or raise InputError."""

    def _on_parameters(self, parameters: list[Any]) -> Any:
        new = {one.name: one.value for one in parameters if one.name in self.changeable}
        try:
            self.take_parameters({**self.values, **new}, set(new))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.values.update(new)
        return SetParametersResult(successful=True)

    def _declare(self) -> dict[str, Any]:
        groups = groups_of(self.executable)
        given = [n for n in self._parameter_overrides if not n.startswith(_ROS_OWN_PARAMETERS)]
        known = {name for group in groups for name in parameters_of(group)}
        if foreign := [name for name in given if name not in known]:
            slips = [name for name in foreign if difflib.get_close_matches(name, known, 1, _SLIP)]
            if slips and self.executable != "localization":  # Nav2 has names very like that one's
                raise unknown_name("parameter", slips[0], known)
            self.get_logger().warning(f"unknown parameters have no effect: {', '.join(foreign)}")
        values = {}
        for group in groups:
            for name, declared in parameters_of(group).items():
                descriptor = ParameterDescriptor(
                    description=declared.meaning + (f" [{declared.unit}]" if declared.unit else ""),
                    additional_constraints=declared.allowed,
                    read_only=name not in self.changeable,
                    dynamic_typing=True,  # so that `auto`, 1 and 1.0 are all welcome
                )
                values[name] = declared.read(
                    self.declare_parameter(name, spell(declared.default), descriptor).value
                )
        return values

    def publisher(self, message_type: type, topic: str, qos: QoSProfile) -> Any:
        """A publisher without event handlers, which would slow every spin of the executor."""
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(message_type, topic, qos, event_callbacks=quiet)

    def listen(
        self, message_type: type, topic: str, callback: Callable[[Any], object], qos: QoSProfile
    ) -> None:
        """Subscribe. A message that `callback` cannot take is counted and left."""
        self.create_subscription(
            message_type, topic, lambda message: self.guard(callback, message), qos
        )

    def offer(self, service_type: type, name: str, act: Callable[[], object]) -> None:
        """A service that has nothing to ask or to answer."""
        self.create_service(service_type, name, lambda _, answer: (self.guard(act), answer)[1])

    def every(self, seconds: float, callback: Callable[[], object]) -> Any:
        """A timer on the wall clock, which also runs while simulated time stands still."""
        return self.create_timer(
            seconds, lambda: self.guard(callback), clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def now(self) -> float:
        """The node's clock in seconds."""
        return self.get_clock().now().nanoseconds / messages.BILLION

    def header(self, seconds: float) -> Any:
        """A header in the anchors' frame."""
        return Header(stamp=Time(**messages.stamp_fields(seconds)), frame_id=self.frame_id)

    def tracks_message(self, seconds: float, estimates: list[Estimate]) -> Any:
        """`estimates` of one time as a `Tracks` message."""
        tracks = [Track(**messages.estimate_fields(estimate)) for estimate in estimates]
        return Tracks(header=self.header(seconds), tracks=tracks)

    def _publish_diagnostics(self) -> None:
        problems, values = self.health()
        if self.troubles.total() > self._troubles_told:
            problems.append("input is being dropped")
        self._troubles_told = self.troubles.total()
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
            name=self.get_fully_qualified_name(),
            message="; ".join(problems) or "ok",
            hardware_id="wsn_tracking",
            values=[KeyValue(key=k, value=str(v)) for k, v in {**values, **+self.troubles}.items()],
        )
        self._diagnostics.publish(DiagnosticArray(header=self.header(self.now()), status=[status]))
