"""The `localization` node among the things that a Nav2 robot has, and a tracker under MAVROS."""

import math

import numpy as np
import pytest
from support import ROOM, range_scans, write_site

from wsn_tracking import Kind, Network, Scan
from wsn_tracking.io import messages
from wsn_tracking.robot.pose import Pose

NAV2 = {"robot_base_frame": "base_link", "bond_heartbeat_period": 0.1}


class Robot:
    """Its EKF's transform is far from its wheels' topic. It faces +y, with tags on its axis."""

    def __init__(self, graph, tags):
        from nav_msgs.msg import Odometry
        from tf2_msgs.msg import TFMessage

        from wsn_tracking.msg import Measurements

        self.graph, self.time, self.y, self.corrections = graph, 100.0, 4.0, []
        self._tags, self._rng = tags, np.random.default_rng(0)
        graph.node.create_subscription(TFMessage, "/tf", self._note, 1000)
        self._scans = graph.publisher(Measurements, "measurements")
        self._wheels, self._tf = (
            graph.publisher(Odometry, "odom"),
            graph.publisher(TFMessage, "/tf"),
        )

    def _note(self, message):
        found = [one.transform for one in message.transforms if one.child_frame_id == "odom"]
        self.corrections += [Pose(*messages.planar_transform_of(one)) for one in found]

    def meet(self):
        """Wait until it and a node that was started anew have found each other, both ways."""
        self.graph.meet("localization")
        self.graph.until(lambda: self._scans.get_subscription_count())
        self.graph.until(lambda: self._wheels.get_subscription_count())
        self.graph.until(lambda: self._tf.get_subscription_count() > 1)

    @property
    def filtered(self):
        return Pose(1.8, -1, 0.5).then(Pose(self.y))

    def drive(self, seconds, speed=0.0):
        from nav_msgs.msg import Odometry
        from tf2_msgs.msg import TFMessage

        from wsn_tracking.msg import Measurements
        from wsn_tracking.nodes.poses import transform_message

        for _ in range(round(10 * seconds)):
            self.time, self.y, wheels = self.time + 0.1, self.y + speed / 10, Odometry()
            header, wheels.child_frame_id = wheels.header, "base_link"
            header.stamp.sec, header.stamp.nanosec = messages.stamp_fields(self.time).values()
            header.frame_id, wheels.pose.pose.position.x = "odom", self.y
            self._wheels.publish(wheels)
            self._tf.publish(
                TFMessage(transforms=[transform_message(header, "base_link", self.filtered)])
            )
            for tag, arm in self._tags.items():
                ranges = self._rng.normal(np.hypot(*(ROOM.xy - (6, self.y + arm)).T), 0.05)
                fields = messages.scan_fields(Scan(self.time, Kind.RANGE, ROOM.ids, ranges, tag))
                self._scans.publish(Measurements(header=header, **fields))
            self.graph.spin(0.03)
        self.graph.meet("localization")

    def assert_is_localised(self, degrees):
        self.graph.spin(0.3)
        pose = self.corrections[-1].then(self.filtered)
        assert (pose.x, pose.y) == pytest.approx((6, self.y), abs=0.1)
        assert math.degrees(pose.yaw) == pytest.approx(90, abs=degrees)


def test_it_corrects_the_ekfs_transform_survives_a_wild_hint_and_resumes(graph, tmp_path):
    from geometry_msgs.msg import PoseWithCovarianceStamped

    told = {"anchors": str(write_site(tmp_path, [])[2]), "state": str(tmp_path / "state.json")}
    told |= {"base_frame_id": "base_link", "tag_offset": [0.3, 0.0], **NAV2}
    graph.start("localization", **told)
    robot, health, wild = Robot(graph, {"a": 0.3}), graph.health(), PoseWithCovarianceStamped()
    wild.pose.pose.position.x = 1e300
    graph.publisher(PoseWithCovarianceStamped, "initialpose").publish(wild)
    robot.drive(5, speed=0.8)
    robot.drive(2)
    robot.assert_is_localised(4)
    graph.until(lambda: "odom and /tf disagree" in health("/localization").get("message", ""))
    graph.interrupt("localization")
    assert "robot_base_frame" in graph.log("localization")

    graph.start("localization", **told)
    robot.meet()
    robot.corrections.clear()
    robot.drive(2)
    robot.assert_is_localised(4)
    graph.until(lambda: "the saved one" in health("/localization")["message"])
    graph.interrupt("localization")


def test_two_tags_need_no_drive_and_it_can_be_managed_and_changed(graph, tmp_path):
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState, GetState
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter
    from std_msgs.msg import Header
    from std_srvs.srv import Empty
    from tf2_msgs.msg import TFMessage

    from wsn_tracking.nodes.base import LATCHED
    from wsn_tracking.nodes.poses import transform_message

    def change(number):
        request = ChangeState.Request(transition=Transition(id=number))
        return graph.call("localization", ChangeState, "change_state", request).success

    def is_set(name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return (
            graph.call("localization", SetParameters, "set_parameters", request)
            .results[0]
            .successful
        )

    def sends():
        graph.spin(0.2)
        robot.corrections.clear()
        robot.drive(0.5)
        return bool(robot.corrections)

    arms, anchors = {"7": 0.4, "8": -0.4}, str(write_site(tmp_path, [])[2])
    graph.start("localization", anchors=anchors, tag_frames=["7=uwb7", "8=uwb8"])
    base = Header(frame_id="base_link")
    mounts = [transform_message(base, f"uwb{tag}", Pose(arm)) for tag, arm in arms.items()]
    mounts.append(transform_message(Header(frame_id="base_footprint"), "base_link", Pose()))
    graph.publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=mounts))
    (robot := Robot(graph, arms)).drive(5)
    robot.assert_is_localised(3)

    state = graph.call("localization", GetState, "get_state", GetState.Request()).current_state
    assert state.label == "active" and not change(Transition.TRANSITION_CONFIGURE)
    assert change(Transition.TRANSITION_DEACTIVATE) and not sends()
    assert change(Transition.TRANSITION_ACTIVATE) and sends()
    assert not is_set("transform_tolerance", -1.0) and not is_set("odom_topic", "other")
    assert is_set("tf_broadcast", False) and not sends()
    assert is_set("tf_broadcast", True)
    for service in ("request_nomotion_update", "reinitialize_global_localization"):
        client = graph.node.create_client(Empty, service)
        graph.meet("localization")
        graph.until(client.service_is_ready)
        graph.until(client.call_async(Empty.Request()).done)
    robot.drive(3)
    robot.assert_is_localised(4)


def test_a_climb_reaches_an_autopilot(graph, tmp_path):
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Header

    from wsn_tracking.msg import Measurements

    cage = Network(ROOM.ids, np.column_stack([ROOM.xy / 2, [0.2, 7] * 3]))
    graph.start("adaptive", anchors=str(write_site(tmp_path, [], cage)[2]), height_limits=[0, 7])
    twists = graph.collect(Odometry, "adaptive/target/odom")
    poses = graph.collect(PoseWithCovarianceStamped, "adaptive/target/vision_pose")
    readings = graph.publisher(Measurements, "measurements")
    for step in range(90):
        height, header = 0.5 + 0.08 * max(step - 30, 0), Header()
        (scan,) = range_scans(0.1, lambda _: (4, 3), cage, 0.05, height, seed=step)
        header.stamp.sec, header.stamp.nanosec = messages.stamp_fields(1 + step / 10).values()
        readings.publish(Measurements(header=header, **messages.scan_fields(scan)))
        graph.spin(0.02)
        if step == 5:
            graph.meet("adaptive")
    graph.until(lambda: poses and messages.time_of(poses[-1].header.stamp) > 9.85)
    climbs = [m.twist.twist.linear.z for m in twists if 6 < messages.time_of(m.header.stamp) < 9.95]
    assert np.sqrt(np.mean(np.square(np.subtract(climbs, 0.8)))) < 0.2
    variances = np.reshape(poses[-1].pose.covariance, (6, 6)).diagonal()
    assert poses[-1].header.frame_id == "map" and poses[-1].pose.pose.position.z == pytest.approx(
        height, abs=0.2
    )
    assert 0 < variances.min() <= variances[:3].max() < 0.2**2 and variances.max() < 4
    assert (np.diff([messages.time_of(one.header.stamp) for one in poses]) > 0).all()
