import functools
import inspect

import pytest

from wsn_tracking import InputError
from wsn_tracking.launch.real import hardware_graph, localization_graph, pioneer_graph, replay_graph
from wsn_tracking.launch.scenario import scenario_graph
from wsn_tracking.robot.presets import PRESETS
from wsn_tracking.simulation.scenario import bundled_scenarios


def by_name(nodes):
    return {node.name: node.parameters for node in nodes}


@pytest.mark.parametrize("name", bundled_scenarios())
def test_the_simulator_waits_for_every_other_node_and_all_share_the_seed(name):
    nodes = by_name(scenario_graph(name, seed="7"))
    assert {*nodes["simulator"]["wait_for"], "simulator"} == set(nodes)
    assert all(one["use_sim_time"] and one.get("seed", 7) == 7 for one in nodes.values())


def test_the_selector_follows_the_first_tracker_and_can_be_left_out():
    assert (
        by_name(scenario_graph("dcapet_2000", "imm_ekf,dcapet"))["selector"]["tracker"] == "imm_ekf"
    )
    assert "selector" not in by_name(scenario_graph("dcapet_2000", selector="false"))


@pytest.mark.parametrize("driver", PRESETS)
def test_a_preset_sets_the_robots_topics_and_nothing_moves_unasked(driver):
    nodes = by_name(pioneer_graph(driver))
    assert (nodes["robot_truth"]["source"], nodes["route_follower"]["stamped"]) == (
        PRESETS[driver].odometry,
        PRESETS[driver].stamped,
    )
    assert nodes["route_follower"]["autostart"] is False


@pytest.mark.parametrize(
    ("graph", "arguments", "words"),
    [
        (scenario_graph, {"trackers": "adaptiv"}, "did you mean 'adaptive'"),
        (scenario_graph, {"speed": "fast"}, "speed must be a number"),
        (hardware_graph, {"device": "linktrack"}, "give anchors"),
        (hardware_graph, {"set": "target_hieght=1"}, "did you mean 'target_height'"),
        (replay_graph, {}, "give source"),
        (pioneer_graph, {"device": "dwm1001"}, "simulated robot"),
    ],
)
def test_a_mistake_is_refused_before_any_node_starts(graph, arguments, words):
    with pytest.raises(InputError, match=words):
        graph(**arguments)


@pytest.mark.parametrize(
    "graph", [hardware_graph, localization_graph, functools.partial(pioneer_graph, "rosaria2")]
)
def test_every_graph_tells_its_driver_the_columns_and_the_signals_speed(graph):
    nodes = graph(device="lines", anchors="a.csv", columns="range.A=1", set="signal_speed=340")
    driver = by_name(nodes)["serial_driver"]
    assert (driver["columns"], driver["signal_speed"]) == (["range.A=1"], 340)


@pytest.mark.parametrize(
    "graph", [scenario_graph, hardware_graph, localization_graph, replay_graph, pioneer_graph]
)
def test_every_launch_argument_has_its_line_of_help(graph):
    assert all(
        f"\n{name}: " in inspect.getdoc(graph) for name in inspect.signature(graph).parameters
    )
