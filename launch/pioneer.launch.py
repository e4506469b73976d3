"""Score trackers against a real or simulated Pioneer."""

from launch import LaunchDescription
from wsn_tracking.launch.real import pioneer_graph
from wsn_tracking.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(pioneer_graph)
