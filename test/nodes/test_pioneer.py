import re

import numpy as np
import pytest

from wsn_tracking.launch.real import pioneer_graph


def call_start(graph):
    from std_srvs.srv import Trigger

    return graph.call("route_follower", Trigger, "start", Trigger.Request()).success


def test_the_robot_drives_the_square_and_the_tracker_is_scored_against_it(graph):
    from geometry_msgs.msg import Twist

    from wsn_tracking.msg import Tracks

    commands, truth, tracks = (
        graph.collect(Twist, "cmd_vel"),
        graph.collect(Tracks, "truth"),
        graph.collect(Tracks, "adaptive/tracks"),
    )
    graph.start_all(pioneer_graph(scenario="warehouse", max_speed="0.6", speed="5"))
    graph.until(lambda: len(tracks) > 20 and graph.node.count_subscribers("/truth") >= 3)
    assert commands == []
    graph.until(lambda: call_start(graph))
    assert graph.wait("evaluator") == 0
    positions = np.array([(message.tracks[0].x, message.tracks[0].y) for message in truth])
    assert all(
        np.linalg.norm(positions - corner, axis=1).min() < 0.06
        for corner in [(9, 3), (9, 9), (3, 9)]
    )
    assert max(command.linear.x for command in commands) == 0.6
    assert float(re.search(r"^RMSE \(m\) +(\S+)", graph.log("evaluator"), re.MULTILINE)[1]) < 0.3
    graph.interrupt(*(name for name in graph.processes if name != "evaluator"))


def test_zero_is_sent_when_odometry_stops_and_on_exit(graph):
    from geometry_msgs.msg import TwistStamped
    from nav_msgs.msg import Odometry

    from wsn_tracking.msg import Tracks

    nodes = pioneer_graph(
        "pioneer_ros2", start_pose=f"1,2,{np.pi / 2}", tag_offset="0.2,0,0.5", waypoints="1,9"
    )
    graph.start_all([node for node in nodes if node.name in ("robot_truth", "route_follower")])
    commands, truth, odometry = (
        graph.collect(TwistStamped, "cmd_vel"),
        graph.collect(Tracks, "truth"),
        graph.publisher(Odometry, "odom"),
    )
    assert not call_start(graph)

    def report():
        message = Odometry()
        message.pose.pose.position.x = 40.0  # wherever the odometry began
        odometry.publish(message)

    def drive():
        timer = graph.node.create_timer(0.05, report)
        graph.until(lambda: call_start(graph))
        graph.until(lambda: commands and commands[-1].twist.linear.x > 0)
        return timer

    drive().cancel()
    tag = truth[-1].tracks[0]
    assert (tag.x, tag.y, tag.z) == pytest.approx((1, 2.2, 0.5))
    graph.until(lambda: commands[-1].twist.linear.x == 0, seconds=5)
    timer = graph.node.create_timer(0.05, report)
    graph.spin(1)
    assert commands[-1].twist.linear.x == 0
    timer.cancel()
    drive()
    graph.interrupt("route_follower")
    graph.spin(0.3)
    assert commands[-1].twist.linear.x == 0
