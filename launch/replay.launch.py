"""Play a measurements file or a bag into the graph."""

from launch import LaunchDescription
from wsn_tracking.launch.real import replay_graph
from wsn_tracking.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(replay_graph)
