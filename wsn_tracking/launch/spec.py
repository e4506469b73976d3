"""A node to be started, and the parts that all graphs share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..core.errors import InputError, blaming
from ..core.settings import refuse_unknown
from .settings import groups_of


@dataclass(frozen=True)
class NodeSpec:
    """`parameters` are checked, and have the types that ROS holds. See `node`."""

    executable: str
    name: str
    parameters: Mapping[str, Any]


def node(executable: str, name: str = "", /, **values: Any) -> NodeSpec:
    """A node with these parameters. An empty text leaves a parameter at its default."""
    given = {
        key: value for key, value in values.items() if not (isinstance(value, str) and not value)
    }
    groups, typed = groups_of(executable), {}
    with blaming(name or executable):
        refuse_unknown(given, *groups)
        for group in groups:
            typed.update(group.pick(given).plain())
    return NodeSpec(executable, name or executable, {key: typed[key] for key in given})


def watchers(trackers: Sequence[NodeSpec], map: str = "", **evaluator: Any) -> list[NodeSpec]:
    """The evaluator and the visualiser of `trackers`."""
    return [node("evaluator", **_watching(trackers), **evaluator), visualiser(trackers, map)]


def visualiser(trackers: Sequence[NodeSpec], map: str = "") -> NodeSpec:
    """The visualiser of `trackers`, in the frame of the first, and by default with its map."""
    first = trackers[0].parameters
    frame = first.get("global_frame_id") or first.get("frame_id", "")
    pose = first.get("pose_topic", "").replace("~", trackers[0].name)
    own = {"frame_id": frame, "pose_topic": pose, "anchors": first.get("anchors", "")}
    return node("visualiser", **_watching(trackers), **own, map=map or first.get("map", ""))


def web(nodes: Sequence[NodeSpec], http: str) -> NodeSpec:
    """The page for a finished graph. It shows what the visualiser does."""
    (drawn,) = (one.parameters for one in nodes if one.executable == "visualiser")
    (tracker,) = (one.parameters for one in nodes if one.name == drawn["trackers"][0])
    told = {name: value for name, value in drawn.items() if name != "use_sim_time"}
    told |= {name: tracker.get(name, "") for name in ("zones", "tags_file")}
    return together([node("web", **told, http=http)], drawn["use_sim_time"])[0]


def _watching(trackers: Sequence[NodeSpec]) -> dict[str, Any]:
    return {"trackers": [tracker.name for tracker in trackers], **signal_speed_of(trackers)}


def signal_speed_of(trackers: Sequence[NodeSpec]) -> dict[str, Any]:
    """That parameter of the first tracker, for the other nodes that turn times into lengths."""
    return {"signal_speed": trackers[0].parameters.get("signal_speed", "")}


def pacing(
    trackers: Sequence[NodeSpec], listeners: Sequence[NodeSpec], speed: str
) -> dict[str, Any]:
    """The parameters that make a simulator or a replay wait for the others."""
    names = [tracker.name for tracker in trackers]
    return {"speed": speed, "trackers": names, "wait_for": names + [one.name for one in listeners]}


def together(nodes: Sequence[NodeSpec], sim_time: bool) -> list[NodeSpec]:
    """The finished graph, on one clock."""
    names = [one.name for one in nodes]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two nodes would be called {name!r}; give the tracker another label")
    return [replace(one, parameters={**one.parameters, "use_sim_time": sim_time}) for one in nodes]
