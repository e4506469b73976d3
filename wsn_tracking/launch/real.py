"""The graphs for devices, recordings and the Pioneer. Their arguments are the launch files'."""

from __future__ import annotations

from typing import Any

from ..core.errors import InputError, unknown_name
from ..core.settings import is_true, split_assignments
from ..robot.presets import PRESETS, SIMULATED
from ..simulation.scenario import load_scenario
from ..trackers import DEFAULT_TRACKER, tracker_type
from .spec import NodeSpec, node, pacing, signal_speed_of, together, visualiser, watchers


def _trackers(names: str, settings: str, **shared: Any) -> list[NodeSpec]:
    listed = dict.fromkeys(names.replace(",", " ").split() or [DEFAULT_TRACKER])
    values = {**shared, **split_assignments(settings.split())}
    keepers = [name for name in listed if tracker_type(name).takes_state] or list(listed)
    return [
        node(name, **{**values, **({} if name in keepers else {"state": ""})}) for name in listed
    ]


def hardware_graph(
    device: str = "dwm1001",
    port: str = "/dev/ttyACM0",
    anchors: str = "",
    trackers: str = DEFAULT_TRACKER,
    set: str = "",
    calibration: str = "",
    columns: str = "",
    map: str = "",
    state: str = "",
    tags_file: str = "",
    zones: str = "",
    selector: str = "",
) -> list[NodeSpec]:
    """Track from a serial device.

    device: dwm1001, linktrack, mauwb, makerfabs_dw1000, dwm3001, tinyos, trek1000 or lines
    port: the serial port, or like udp://:9000
    columns: for lines, as NAME=HEADER[:UNIT] separated by commas
    anchors: an anchors file; a DWM1001 can do without
    trackers: names, separated by commas
    set: the trackers' parameters, as KEY=VALUE separated by spaces
    calibration: a file from `wsn-tracking calibrate`
    map: a floor plan, as Nav2's map.yaml
    state: a file that keeps what is learned of the site
    tags_file: each tag's height, and the body that carries it
    zones: a GeoJSON file of zones
    selector: for lines, its parameters as KEY=VALUE, with `period`; by default all anchors measure
    """
    kept = {"state": state, "tags_file": tags_file, "zones": zones}
    tracking = _trackers(trackers, set, calibration=calibration, map=map, **kept)
    nodes = [*tracking, visualiser(tracking), _driver(tracking, device, port, anchors, columns)]
    if selector:
        told = split_assignments(selector.split())
        if device != "lines" or "period" not in told:
            raise InputError("the selector needs device:=lines, and selector:=period=SECONDS")
        nodes.append(node("selector", **{"tracker": tracking[0].name, "map": map, **told}))
    return together(nodes, sim_time=False)


def _driver(
    tracking: list[NodeSpec], device: str, port: str, anchors: str, columns: str, target: str = ""
) -> NodeSpec:
    told = {"device": device, "port": port, "anchors": anchors, "columns": columns}
    driver = node("serial_driver", **told, target=target, **signal_speed_of(tracking))
    if not anchors and device != "dwm1001":
        raise InputError(f"{device} does not tell where its anchors are; give anchors:=FILE")
    return driver


def localization_graph(
    anchors: str = "",
    device: str = "",
    port: str = "/dev/ttyACM0",
    odom: str = "odom",
    tag: str = "",
    tag_frame: str = "",
    tag_offset: str = "",
    set: str = "",
    calibration: str = "",
    use_sim_time: str = "false",
    columns: str = "",
    map: str = "",
    state: str = "",
    tags_file: str = "",
    zones: str = "",
) -> list[NodeSpec]:
    """Localise a robot by its tag and its odometry, and publish the transform from map to odom.

    anchors: an anchors file, unless the device or the `anchors` topic gives them
    device: a serial device, as for hardware.launch.py; by default your driver sends `measurements`
    port: that device's serial port
    odom: the odometry's topic
    tag: the tag's id, if there are several
    tag_frame: the tag's frame in /tf_static
    tag_offset: or else forward,left,up from the robot to its tag
    set: further parameters of the node, as KEY=VALUE separated by spaces
    calibration: a file from `wsn-tracking calibrate`
    use_sim_time: true for a simulator or a bag that publishes /clock
    columns: for the device lines, as NAME=HEADER[:UNIT] separated by commas
    map: a floor plan, as Nav2's map.yaml
    state: a file that keeps what is learned of the site
    tags_file: each tag's height, and the body that carries it
    zones: a GeoJSON file of zones
    """
    files = {"anchors": anchors, "calibration": calibration, "map": map, "state": state}
    files |= {"tags_file": tags_file, "zones": zones}
    robot = {"odom_topic": odom, "tags": tag, "tag_frame": tag_frame, "tag_offset": tag_offset}
    localization = node("localization", **{**files, **robot, **split_assignments(set.split())})
    nodes = [
        localization,
        visualiser([localization]),
        *([_driver([localization], device, port, anchors, columns, tag)] if device else []),
    ]
    return together(nodes, is_true("use_sim_time", use_sim_time))


def replay_graph(
    source: str = "",
    anchors: str = "",
    truth: str = "",
    topics: str = "",
    truth_topic: str = "",
    trackers: str = DEFAULT_TRACKER,
    set: str = "",
    calibration: str = "",
    speed: str = "1",
    output: str = "",
    columns: str = "",
    rate: str = "",
    map: str = "",
    state: str = "",
    tags_file: str = "",
    zones: str = "",
) -> list[NodeSpec]:
    """Play a recording into the graph.

    source: a measurements file or a bag
    anchors: an anchors file; a bag of our messages needs none
    truth: a truth file
    topics: a bag's sensor_msgs/Range topics, as ANCHOR=TOPIC separated by commas
    truth_topic: a bag's pose or odometry topic
    trackers: names, separated by commas
    set: the trackers' parameters, as KEY=VALUE separated by spaces
    calibration: a file from `wsn-tracking calibrate`
    speed: against real time; 0 is as fast as the trackers go
    output: a folder for the report and the estimates
    columns: the file's columns or the topic's fields, as NAME=HEADER[:UNIT] separated by commas
    rate: rows per second, for a file with no time
    map: a floor plan, as Nav2's map.yaml
    state: a file that keeps what is learned of the site
    tags_file: each tag's height, and the body that carries it
    zones: a GeoJSON file of zones
    """
    if not source:
        raise InputError("there is nothing to play; give source:=FILE")
    kept = {"state": state, "tags_file": tags_file, "zones": zones}
    tracking = _trackers(trackers, set, calibration=calibration, map=map, **kept)
    others = watchers(tracking, output=output)
    files = {"source": source, "anchors": anchors, "truth": truth, "columns": columns, "rate": rate}
    replay = node(
        "replay",
        **files,
        **signal_speed_of(tracking),
        topics=topics,
        truth_topic=truth_topic,
        **pacing(tracking, others, speed),
    )
    return together([*tracking, *others, replay], sim_time=True)


def pioneer_graph(
    driver: str = SIMULATED,
    mocap: str = "",
    start_pose: str = "",
    tag_offset: str = "0,0,0.3",
    target: str = "",
    waypoints: str = "",
    max_speed: str = "0.1",
    autostart: str = "false",
    device: str = "",
    port: str = "",
    anchors: str = "",
    scenario: str = "sequence_lawn",
    trackers: str = DEFAULT_TRACKER,
    set: str = "",
    speed: str = "1",
    output: str = "",
    localization: str = "false",
    drift: str = "",
    columns: str = "",
    map: str = "",
    state: str = "",
    tags_file: str = "",
    zones: str = "",
) -> list[NodeSpec]:
    """Score trackers against a Pioneer that drives a route. Start a real robot's driver yourself.

    driver: simulated, rosaria2, ros2aria, pioneer_ros2, diff_drive_controller, rosaria or p2os
    mocap: a PoseStamped topic in the anchors' frame, to use instead of odometry
    start_pose: x,y,yaw of the robot in the anchors' frame; by default 3,3,0
    tag_offset: forward,left,up from the robot to its tag
    target: the tag's id, if the device reports one
    waypoints: x,y,x,y,...; by default the 6 m square of the scenario sequence_lawn
    max_speed: the robot's top speed in m/s
    autostart: true drives at once; otherwise call /route_follower/start
    device: the device of real anchors; by default the anchors are simulated
    port: that device's serial port
    anchors: that device's anchors file
    scenario: where simulated anchors and their sensing come from
    trackers: names, separated by commas
    set: the trackers' parameters, as KEY=VALUE separated by spaces
    speed: against real time, for the simulated robot
    output: a folder for the report and the estimates
    localization: true steers by the `localization` node, and scores that instead of the trackers
    drift: the relative error of the simulated robot's wheels
    columns: for the device lines, as NAME=HEADER[:UNIT] separated by commas
    map: a floor plan, as Nav2's map.yaml
    state: a file that keeps what is learned of the site
    tags_file: each tag's height, and the body that carries it
    zones: a GeoJSON file of zones
    """
    if driver not in PRESETS:
        raise unknown_name("driver", driver, PRESETS)
    if driver == SIMULATED and device:
        raise InputError("real anchors cannot hear a simulated robot; give driver:=NAME")
    preset, tag = PRESETS[driver], {"tag_offset": tag_offset, "target": target}
    drive = {"cmd_vel": preset.cmd_vel, "stamped": preset.stamped}
    exact = {"source_type": "pose", "align": "origin", "start_pose": "0,0,0"}
    origin = (
        {"source": mocap, **exact}
        if mocap
        else {"source": preset.odometry, "start_pose": start_pose}
    )
    truth = node("robot_truth", **tag, **origin)
    height = truth.parameters.get("tag_offset", [None] * 3)[2] if not mocap else None
    kept = {"state": state, "tags_file": tags_file, "zones": zones}
    tracking = _trackers(trackers, set, target_height=height, map=map, **kept)
    route: dict[str, Any] = {"waypoints": waypoints, "max_speed": max_speed, "autostart": autostart}
    if is_true("localization", localization):
        if driver != SIMULATED and not device:
            raise InputError(
                "a real robot cannot be localised by simulated anchors; give device:=NAME"
            )
        told = {"target_height": height, "tag_offset": tag_offset, "tags": target}
        told |= {"odom_topic": preset.odometry, "base_frame_id": "base_link", "map": map}
        told |= {**kept, "initial_pose": start_pose, **split_assignments(set.split())}
        tracking = [node("localization", **told)]
        route |= {"pose": "localization/pose", "with_covariance": True}
        if driver == SIMULATED:
            origin = {"source": "pioneer_simulator/pose", **exact}
        truth = node("robot_truth", tag_offset="0,0,0", target=target, **origin)
    nodes = [truth, node("route_follower", **drive, **route)]
    if driver == SIMULATED:
        # The anchors hear where the robot really is, while its odometry drifts.
        robot = {"start_pose": start_pose, "speed": speed, "drift": drift}
        real = {"source": "pioneer_simulator/pose", "topic": "~/tracks", **tag, **exact}
        nodes += [
            node("pioneer_simulator", **drive, **robot),
            node("robot_truth", "real_tag", **real),
        ]
    if device:
        nodes.append(_driver(tracking, device, port, anchors, columns, target))
    else:
        followed = "real_tag/tracks" if driver == SIMULATED else "truth"
        nodes.append(node("simulator", scenario=str(load_scenario(scenario).path), follow=followed))
    return together(
        [*tracking, *watchers(tracking, output=output), *nodes], sim_time=driver == SIMULATED
    )
