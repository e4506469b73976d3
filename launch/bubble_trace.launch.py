"""Chen, Zhong and He's Bubble Trace."""

from launch import LaunchDescription
from wsn_tracking.launch.scenario import scenario_graph
from wsn_tracking.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(scenario_graph, scenario="bubble_sparse", speed="4")
