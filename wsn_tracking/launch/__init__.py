"""Which nodes there are, their parameters, and how they are wired. None of this imports ROS."""

from ..trackers import TRACKERS

# Each executable, with its class in `nodes`. Its parameters are beside that, in MODULE_settings.
# The build makes a script for every entry.
EXECUTABLES = {
    "simulator": "simulator:SimulatorNode",
    "replay": "replay:ReplayNode",
    "serial_driver": "serial_driver:SerialDriverNode",
    "range_bridge": "range_bridge:RangeBridgeNode",
    "localization": "localization:LocalizationNode",
    "selector": "selector:SelectorNode",
    "evaluator": "evaluator:EvaluatorNode",
    "visualiser": "visualiser:VisualiserNode",
    "web": "web:WebNode",
    "rviz_view": "rviz_view:RvizViewNode",
    "robot_truth": "robot_truth:RobotTruthNode",
    "route_follower": "route_follower:RouteFollowerNode",
    "pioneer_simulator": "pioneer_simulator:PioneerSimulatorNode",
    **dict.fromkeys(TRACKERS, "tracker:TrackerNode"),
}
