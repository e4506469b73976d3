"""Wang, Cheng, Chen, Sun and Shen's tracking with size estimation."""

from launch import LaunchDescription
from wsn_tracking.launch.scenario import scenario_graph
from wsn_tracking.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(scenario_graph, scenario="echo_two", speed="4")
