"""A graph function as a launch description. Its arguments become the launch arguments."""

from __future__ import annotations

import atexit
import inspect
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ament_index_python import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

from ..core.errors import InputError
from ..core.settings import is_true
from ..launch.spec import NodeSpec, node, web
from ..server.access import USUAL_ADDRESS

# When one of these ends, the run is over, or it could never begin.
_ESSENTIAL = ("evaluator", "simulator", "replay", "serial_driver")
_CLOCKS = ("replay", "pioneer_simulator", "simulator")
_OF_EVERY_FILE = {
    "namespace": ("", "of all nodes; /tf and /tf_static then lie in it too, as under Nav2"),
    "rviz": ("false", "true starts RViz"),
    "web": ("false", "true serves a live map for a browser"),
    "http": (USUAL_ADDRESS, "where, as [HOST:]PORT"),
}


def describe(graph: Callable[..., list[NodeSpec]], **defaults: str) -> LaunchDescription:
    """Each argument's help is its `name: text` line in the function's docstring."""
    lines = (inspect.getdoc(graph) or "").splitlines()
    helps = dict(line.split(": ", 1) for line in lines if ": " in line)
    own = {name: one.default for name, one in inspect.signature(graph).parameters.items()}
    arguments = [
        DeclareLaunchArgument(
            name, default_value=defaults.get(name, default), description=helps[name]
        )
        for name, default in own.items()
    ]
    arguments += [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in _OF_EVERY_FILE.items()
    ]

    def start(context: Any) -> list[Any]:
        specs = graph(**{name: LaunchConfiguration(name).perform(context) for name in own})
        told = {name: LaunchConfiguration(name).perform(context) for name in _OF_EVERY_FILE}
        specs += [web(specs, told["http"])] if is_true("web", told["web"]) else []
        placing = _placing(told["namespace"], specs)
        actions = [_action(spec, placing) for spec in specs]
        if is_true("rviz", told["rviz"]):
            actions += _rviz(specs, placing)
        return actions

    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def _placing(namespace: str, specs: list[NodeSpec]) -> dict[str, Any]:
    """A graph that makes its own time keeps that to itself too."""
    if not namespace.strip("/"):
        return {}
    has_clock = any(one.executable in _CLOCKS and one.parameters["use_sim_time"] for one in specs)
    topics = ["tf", "tf_static", *["clock"] * has_clock]
    return {"namespace": namespace, "remappings": [(f"/{one}", one) for one in topics]}


def _rviz(specs: list[NodeSpec], placing: dict[str, Any]) -> list[Any]:
    """RViz starts when `rviz_view` has written its configuration."""
    # Found missing any later, it would end the launch and leave the other nodes running.
    if "rviz2" not in get_packages_with_prefixes():
        raise InputError("RViz is not installed; install rviz2, or leave out rviz:=true")
    folder = tempfile.mkdtemp(prefix="wsn_tracking_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    config = str(Path(folder, "site.rviz"))
    (drawn,) = (spec.parameters for spec in specs if spec.executable == "visualiser")
    site = {name: drawn.get(name, "") for name in ("frame_id", "anchors")}
    fitting = _action(node("rviz_view", output=config, **site), placing)
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", config],
        parameters=[{"use_sim_time": drawn["use_sim_time"]}],
        **placing,
    )
    return [RegisterEventHandler(OnProcessExit(target_action=fitting, on_exit=[rviz])), fitting]


def _action(spec: NodeSpec, placing: dict[str, Any]) -> Node:
    # Without a stated type, an id such as 007 would be read as YAML and become a number.
    parameters = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in spec.parameters.items()
    }
    return Node(
        package="wsn_tracking",
        executable=spec.executable,
        name=spec.name,
        parameters=[parameters],
        output="screen",
        emulate_tty=True,
        sigterm_timeout="30",  # the evaluator writes its report on the way out
        on_exit=[Shutdown(reason=f"{spec.name} has ended")]
        if spec.executable in _ESSENTIAL
        else None,
        **placing,
    )
