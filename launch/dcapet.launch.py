"""DCAPET: a fast target among sleeping sensors. `selector:=false` wakes them all."""

from launch import LaunchDescription
from wsn_tracking.launch.scenario import scenario_graph
from wsn_tracking.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(
        scenario_graph, scenario="dcapet_2000", trackers="dcapet,imm_ekf,adaptive", speed="4"
    )
