"""Localise a robot by its tag and its odometry, in the place of AMCL."""

from launch import LaunchDescription
from wsn_tracking.launch.real import localization_graph
from wsn_tracking.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(localization_graph)
