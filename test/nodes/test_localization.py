"""The `localization` node, as a listener on /tf sees it."""

import math

import numpy as np
import pytest
from support import range_scans, rows_of, write_site

from wsn_tracking.io import messages
from wsn_tracking.launch.real import localization_graph, pioneer_graph
from wsn_tracking.robot.pose import Pose
from wsn_tracking.simulation.scenario import load_scenario
from wsn_tracking.simulation.world import World

SQUARE = "9,3,9,9,3,9,3,3"


def transforms_to(child, received):
    """Rows of time, x, y and unwrapped yaw."""
    rows = np.array(
        [
            (messages.time_of(t.header.stamp), shift.x, shift.y, 2 * math.atan2(turn.z, turn.w))
            for message in received
            for t in message.transforms
            for shift, turn in [(t.transform.translation, t.transform.rotation)]
            if t.child_frame_id == child
        ]
    ).reshape(-1, 4)
    rows[:, 3] = np.unwrap(rows[:, 3])
    return rows


def test_map_to_base_link_holds_for_ten_laps_of_drifting_odometry(graph, tmp_path, command):
    from geometry_msgs.msg import PoseStamped
    from std_srvs.srv import Trigger
    from tf2_msgs.msg import TFMessage

    from wsn_tracking import msg

    tf, truth = (
        graph.collect(TFMessage, "/tf"),
        graph.collect(PoseStamped, "pioneer_simulator/pose"),
    )
    scans, tracks = (
        graph.collect(msg.Measurements, "measurements"),
        graph.collect(msg.Tracks, "localization/tracks"),
    )
    robot = {"start_pose": "3,3,0", "tag_offset": "0.2,0,1", "drift": "0.001", "max_speed": "1"}
    nodes = pioneer_graph(
        **robot,
        scenario="warehouse",
        waypoints=",".join([SQUARE] * 10),
        speed="10",
        localization="true",
    )
    graph.start_all(node for node in nodes if node.name != "visualiser")
    graph.until(lambda: len(tracks) > 50 and graph.node.count_subscribers("/truth"))
    graph.spin(1)
    graph.call("route_follower", Trigger, "start", Trigger.Request())
    assert graph.wait("evaluator", 240) == 0
    graph.interrupt("pioneer_simulator")
    heard = 0
    while heard < len(tf) + len(truth):  # the node and this listener may be behind
        heard = len(tf) + len(truth)
        graph.spin(1.5)

    corrections, wheels = transforms_to("odom", tf), transforms_to("base_link", tf)
    poses = {
        messages.time_of(m.header.stamp): Pose(*messages.planar_pose_of(m.pose)) for m in truth
    }
    set_off = wheels[(wheels[:, 1] != 0).argmax(), 0]
    driven = wheels[wheels[:, 0] >= set_off]
    assert corrections[0, 0] <= driven[0, 0] and driven[-1, 0] <= corrections[-1, 0]
    assert (np.diff(corrections[:, 0]) > 0).all()
    errors = []
    for time, *odometry in driven[len(driven) // 10 :]:
        correction = [np.interp(time, corrections[:, 0], column) for column in corrections.T[1:]]
        error = poses[time].inverse().then(Pose(*correction).then(Pose(*odometry)))
        alone = Pose(3, 3, 0).then(Pose(*odometry))
        drift = math.dist((alone.x, alone.y), (poses[time].x, poses[time].y))
        errors.append((math.hypot(error.x, error.y), math.degrees(abs(error.yaw)), drift))
    distance, angle, drift = np.max(errors, axis=0)
    assert (distance < 0.15, angle < 3, drift > 1) == (True, True, True)

    site = write_site(
        tmp_path, [messages.scan_of(m) for m in scans], World(load_scenario("warehouse"), 0).network
    )
    np.savetxt(tmp_path / "odom.csv", wheels, "%.9f", ",", header="time,x,y,yaw", comments="")
    told = ("--set", "tag_offset=0.2,0,1", "--set", "target_height=1")
    rows = rows_of(command("track", *site, "--odometry", tmp_path / "odom.csv", *told).out)
    from_file = {float(row["time"]): (float(row["x"]), float(row["y"])) for row in rows}
    late = [
        e
        for m in tracks[len(tracks) // 2 :]
        for e in messages.estimates_of(m)
        if e.time in from_file
    ]
    gaps = [math.dist(estimate.position, from_file[estimate.time]) for estimate in late]
    assert len(gaps) > 500 and np.percentile(gaps, 95) < 0.02


def test_no_transform_comes_before_the_heading_and_it_goes_on_without_anchors(graph, tmp_path):
    from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
    from nav_msgs.msg import Odometry
    from tf2_msgs.msg import TFMessage

    from wsn_tracking import msg
    from wsn_tracking.nodes.base import LATCHED

    anchors = str(write_site(tmp_path, [])[2])
    settings = "pose_topic=amcl_pose odom_frame_id=/odom base_frame_id=/base_link"
    graph.start_all(localization_graph(anchors, tag_frame="/uwb", set=settings)[:1])
    health, tf = graph.health(), graph.collect(TFMessage, "/tf")
    graph.until(lambda: "does not lead from" in health("/localization").get("message", ""))
    mount = TransformStamped(child_frame_id="uwb")
    mount.header.frame_id, mount.transform.translation.x = "/base_link", 0.5
    static = graph.publisher(TFMessage, "/tf_static", LATCHED)
    static.publish(TFMessage(transforms=[mount]))
    readings, wheels = (
        graph.publisher(msg.Measurements, "measurements"),
        graph.publisher(Odometry, "odom"),
    )
    hints = graph.publisher(PoseWithCovarianceStamped, "initialpose")
    scans = iter(range_scans(60, lambda _: (5, 5.5), noise=0.02))

    def step(is_heard=True, x=0.0):
        scan, odometry = next(scans), Odometry(child_frame_id="/base_link")
        odometry.header.frame_id, odometry.pose.pose.position.x = "/odom", x
        odometry.header.stamp.sec, odometry.header.stamp.nanosec = messages.stamp_fields(
            scan.time
        ).values()
        wheels.publish(odometry)
        if is_heard:
            header = msg.Measurements().header
            header.stamp = odometry.header.stamp
            readings.publish(msg.Measurements(header=header, **messages.scan_fields(scan)))
        graph.spin(0.02)
        return scan.time

    while "the heading is not known" not in health("/localization")["message"]:
        step()
    assert len(transforms_to("odom", tf)) == 0
    assert "no transform: the heading is not known" in graph.log("localization")

    hint = PoseWithCovarianceStamped()
    hint.pose.pose.position.x = hint.pose.pose.position.y = 5.0
    hint.pose.pose.orientation.z = hint.pose.pose.orientation.w = 0.5**0.5
    hint.pose.covariance[35] = (math.pi / 12) ** 2  # as RViz sends it
    hints.publish(hint)
    for _ in range(10):
        step()
    times = [step(is_heard=False, x=index / 20) for index in range(1, 21)]
    graph.until(
        lambda: len(rows := transforms_to("odom", tf)) and rows[-1, 0] > times[-1] + 0.99, 5
    )
    assert transforms_to("odom", tf)[-20:, 0] == pytest.approx(np.add(times, 1.0))
    latched = graph.collect(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
    graph.until(lambda: latched)
    assert messages.planar_pose_of(latched[0].pose.pose) == pytest.approx(
        (5, 6, math.pi / 2), abs=0.05
    )
    assert latched[0].pose.covariance[35] < 0.1
    graph.interrupt("localization")
