import importlib.util
import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import ROOM, positions_in, range_scans, rows_of, write_site

from wsn_tracking.core.resources import bundled
from wsn_tracking.launch.real import localization_graph, replay_graph
from wsn_tracking.launch.scenario import scenario_graph
from wsn_tracking.launch.view import rviz_config
from wsn_tracking.simulation.scenario import load_scenario
from wsn_tracking.simulation.world import World

LAUNCH_FILES = sorted((Path(__file__).parents[2] / "launch").glob("*.launch.py"))


def test_separate_processes_give_the_estimates_of_the_file_route(graph, tmp_path, command):
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry
    from tf2_msgs.msg import TFMessage

    poses, odometry = (
        graph.collect(PoseWithCovarianceStamped, "/site/rot_pf/target/pose"),
        graph.collect(Odometry, "/site/rot_pf/target/odom"),
    )
    frames = graph.collect(TFMessage, "/tf")
    graph.start_all(
        scenario_graph("rot_pf_1", seed="5", speed="25", output=str(tmp_path / "ros")),
        namespace="/site",
    )
    assert graph.wait("evaluator") == 0
    graph.interrupt("simulator", "adaptive", "rot_pf", "visualiser")
    command("run", "rot_pf_1", "--seed", 5, "--output", tmp_path / "files")
    for name in ("estimates_adaptive.csv", "estimates_rot_pf.csv"):
        assert (tmp_path / "ros" / name).read_text() == (tmp_path / "files" / name).read_text()
    assert "RMSE" in graph.log("evaluator")
    assert "Seed 5" in (tmp_path / "ros" / "report.html").read_text(encoding="utf-8")
    last = rows_of((tmp_path / "files" / "estimates_rot_pf.csv").read_text())[-1]
    pose, twist = poses[-1].pose, odometry[-1].twist.twist
    assert (pose.pose.position.x, pose.covariance[7], twist.linear.y) == pytest.approx(
        [float(last[k]) for k in ("x", "cov_yy", "vy")], abs=1e-5
    )
    assert "site/rot_pf/target" in {
        transform.child_frame_id for message in frames for transform in message.transforms
    }


def test_sleeping_anchors_stay_silent_and_the_track_survives_a_selector_restart(graph):
    from wsn_tracking import msg

    nodes = scenario_graph("dcapet_2000", "adaptive", speed="5")
    scans, clusters = (
        graph.collect(msg.Measurements, "measurements"),
        graph.collect(msg.Cluster, "cluster"),
    )
    tracks = graph.collect(msg.Tracks, "adaptive/tracks")
    graph.start_all(nodes)
    graph.until(lambda: len(scans) >= 20)
    graph.kill("selector")
    graph.until(lambda: not scans[-1].some_asleep)
    graph.start_all([node for node in nodes if node.name == "selector"])
    assert graph.wait("evaluator") == 0
    woken = {cluster.header.stamp.sec: set(cluster.anchors) for cluster in clusters}
    selected = [
        scan for scan in scans if 5 < scan.header.stamp.sec < 20 or scan.header.stamp.sec > 90
    ]
    assert len(selected) == 24
    assert all(
        set(scan.anchors) <= woken[scan.header.stamp.sec] and len(scan.awake) <= 10
        for scan in selected
    )
    truth = World(load_scenario("dcapet_2000"), 0).courses["target"].states
    errors = [
        math.dist((t.x, t.y), truth[m.header.stamp.sec - 1, :2])
        for m in tracks
        if 5 < m.header.stamp.sec <= 100
        for t in m.tracks
        if t.status != "coasting"
    ]
    assert len(errors) >= 93
    assert max(errors) < 5


@pytest.mark.parametrize(
    ("name", "layers"),
    [
        (
            "dcapet_failing",
            {
                "woken",
                "frames",
                "dead",
                "range_rings",
                "dcapet/particles",
                "adaptive/ellipses",
                "truth/paths",
            },
        ),
        ("bubble_two_anchors", {"bubble_trace/bubble", "bubble_trace/status", "hyperbolas"}),
        ("sequence_default", {"node_sequence/faces"}),
        ("echo_two", {"size_ekf/discs", "truth/discs"}),
    ],
)
def test_live_draws_each_papers_layers_on_the_topics_that_rviz_shows(graph, name, layers):
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from visualization_msgs.msg import MarkerArray

    from wsn_tracking.msg import Tracks

    displays = yaml.safe_load(bundled("config", "tracking.rviz").read_text())[
        "Visualization Manager"
    ]["Displays"]
    received = []
    for display in (one for one in displays if "Topic" in one):
        assert (display["Class"], display["Topic"]["Reliability Policy"]) == (
            "rviz_default_plugins/MarkerArray",
            "Reliable",
        )
        durability = DurabilityPolicy[
            display["Topic"]["Durability Policy"].upper().replace(" ", "_")
        ]
        received.append(
            graph.collect(
                MarkerArray, display["Topic"]["Value"], QoSProfile(depth=5, durability=durability)
            )
        )
    tracks, outline = graph.collect(Tracks, "adaptive/tracks"), load_scenario(name).outline
    speed = str(15 * outline.period)
    graph.spawn("live", [sys.executable, "-m", "wsn_tracking", "live", name, "--speed", speed])
    seen = set()

    def has_all():
        for messages in received:
            while messages:
                markers = messages.pop().markers
                assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
                assert all(m.scale.x and m.text.isascii() for m in markers if m.text)
                seen.update(marker.ns for marker in markers)
        is_scored = tracks and tracks[-1].header.stamp.sec > outline.settle + 10 * outline.period
        has_ended = graph.processes["live"].poll() is not None
        return (is_scored and seen >= {"anchors", *layers}) or has_ended

    graph.until(has_all)
    graph.interrupt("live")
    assert seen >= {"anchors", *layers}
    assert "RMSE" in graph.log("live")


def test_a_replayed_file_is_tracked_as_the_command_does_and_its_fault_is_shown(
    graph, tmp_path, command
):
    from visualization_msgs.msg import MarkerArray

    from wsn_tracking.nodes.base import LATCHED

    scans = [replace(one, values=one.values + 2 * (np.arange(6) == 2)) for one in range_scans(20)]
    files, drawn = (
        write_site(tmp_path, scans),
        graph.collect(MarkerArray, "anchor_markers", LATCHED),
    )
    graph.start_all(
        replay_graph(
            str(files[0]),
            str(files[2]),
            str(tmp_path / "truth.csv"),
            speed="0",
            output=str(tmp_path),
        )
    )
    graph.start("rviz_view", output=str(tmp_path / "site.rviz"))
    assert graph.wait("evaluator") == 0
    assert (
        positions_in((tmp_path / "estimates_adaptive.csv").read_text()).tolist()
        == positions_in(command("track", *files).out).tolist()
    )
    assert "RMSE" in graph.log("evaluator")
    assert "<li>A3 reads" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert [m.text[:3] for m in drawn[-1].markers if m.ns == "findings" and m.text] == ["A3:"]
    assert graph.wait("rviz_view") == 0
    assert (tmp_path / "site.rviz").read_text() == rviz_config(ROOM, "map")


@pytest.mark.parametrize("has_findings", [False, True])
def test_a_run_waits_until_the_evaluator_is_connected_to_the_trackers(graph, has_findings):
    from wsn_tracking import msg
    from wsn_tracking.nodes.base import LATCHED

    scans = graph.collect(msg.Measurements, "measurements")
    if has_findings:
        findings = graph.node.create_publisher(msg.Findings, "late/findings", LATCHED)
        graph.node.create_publisher(msg.Tracks, "late/tracks", 10)
    graph.start("evaluator", trackers=["late"])
    graph.start("simulator", wait_for=["evaluator"])
    graph.meet("evaluator", "simulator")
    graph.spin(2)
    assert not scans
    if has_findings:
        findings.publish(msg.Findings())
    else:
        graph.node.create_publisher(msg.Tracks, "late/tracks", 10)
    graph.until(lambda: scans, 8)


def test_the_localisation_view_has_the_anchors_of_the_file_and_the_robots_heading(graph, tmp_path):
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from visualization_msgs.msg import MarkerArray

    nodes = localization_graph(str(write_site(tmp_path, [])[2]), set="pose_topic=amcl_pose")
    graph.start_all([one for one in nodes if one.name == "visualiser"])
    drawn, pose = graph.collect(MarkerArray, "markers"), PoseWithCovarianceStamped()
    pose.pose.pose.orientation.z = pose.pose.pose.orientation.w = 0.5**0.5
    graph.publisher(PoseWithCovarianceStamped, "amcl_pose").publish(pose)
    graph.until(lambda: drawn and len(drawn[-1].markers) > 1)
    shaft = drawn[-1].markers[1]
    assert shaft.ns == "localization/headings"
    start, end = shaft.points
    assert math.atan2(end.y - start.y, end.x - start.x) == pytest.approx(math.pi / 2)


@pytest.mark.parametrize("path", LAUNCH_FILES, ids=lambda path: path.name)
def test_a_launch_file_describes_its_arguments(path):
    pytest.importorskip(
        "launch_ros", reason="the ROS wheels have no launch_ros; a real installation runs this"
    )
    specification = importlib.util.spec_from_file_location("launch_file", path)
    specification.loader.exec_module(module := importlib.util.module_from_spec(specification))
    assert {"odom" if "localization" in path.name else "trackers", "rviz"} <= {
        one.name for one in module.generate_launch_description().get_launch_arguments()
    }


def test_the_evaluator_checks_its_output_when_it_starts(graph, tmp_path):
    (tmp_path / "file").write_text("")
    graph.start("evaluator", output=str(tmp_path / "file" / "folder"))
    assert graph.wait("evaluator") == 2 and "cannot be written" in graph.log("evaluator")
