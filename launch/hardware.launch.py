"""Track from a serial device."""

from launch import LaunchDescription
from wsn_tracking.launch.real import hardware_graph
from wsn_tracking.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(hardware_graph)
