"""Mazomenos, Reeve and White's range-only particle filters."""

from launch import LaunchDescription
from wsn_tracking.launch.scenario import scenario_graph
from wsn_tracking.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(scenario_graph, scenario="rot_mmpf_1", speed="4")
