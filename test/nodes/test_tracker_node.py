import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOM, orbit, range_scans, write_site

from wsn_tracking import Network
from wsn_tracking.core.resources import bundled
from wsn_tracking.io import messages


def send(graph, publisher, scans, **wrong):
    from wsn_tracking.msg import Measurements

    for scan in scans:
        message = Measurements(**{**messages.scan_fields(scan), **wrong})
        message.header.stamp.sec, message.header.stamp.nanosec = messages.stamp_fields(
            scan.time
        ).values()
        publisher.publish(message)
        graph.spin(0.002)


def ends_at(graph, tracks, time, position, target="target"):
    def found():
        return [
            t
            for m in tracks
            if messages.time_of(m.header.stamp) == time
            for t in m.tracks
            if t.target == target
        ]

    graph.until(found)
    assert (found()[0].x, found()[0].y) == pytest.approx(position, abs=0.3)
    tracks.clear()


def test_the_node_survives_every_fault_and_reports_it(graph):
    from nav_msgs import msg as nav_msgs

    from wsn_tracking import msg
    from wsn_tracking.nodes.base import LATCHED

    graph.start("adaptive", max_targets=10, max_target_topics=5, lost_after=2.0, path_length=20)
    tracks, health, paths = (
        graph.collect(msg.Tracks, "adaptive/tracks"),
        graph.health(),
        graph.collect(nav_msgs.Path, "adaptive/target/path"),
    )
    scans, readings = range_scans(30), graph.publisher(msg.Measurements, "measurements")
    send(graph, readings, scans[:20])
    anchors = graph.publisher(msg.Anchors, "anchors", LATCHED)
    anchors.publish(msg.Anchors(ids=["A1"], x=[1.0, 2.0]))
    graph.spin(0.3)
    anchors.publish(msg.Anchors(**messages.network_fields(ROOM)))
    ends_at(graph, tracks, 2.0, orbit(2))

    send(graph, readings, scans[20:21], kind="smell")
    send(graph, readings, scans[20:21], values=[1.0])
    odd = [
        replace(scans[20], values=np.full(6, np.nan)),
        replace(scans[20], anchors=tuple("uvwxyz")),
    ]
    flood = [replace(scans[21].take(np.array([0])), target=f"ghost {n}/é") for n in range(50)]
    send(
        graph,
        readings,
        [*odd, scans[20], scans[20], scans[2], replace(scans[21], time=1e9), *flood],
    )
    send(
        graph,
        readings,
        [
            replace(scan, values=scan.values + [0, 4, 0, 0, 0, 0]).take(np.arange(5))
            for scan in scans[21:]
        ],
    )
    ends_at(graph, tracks, 30.0, orbit(30))
    graph.until(lambda: health("/adaptive").get("lost tracks") == "target")
    found = health("/adaptive")
    assert (found["silent anchors"], found["inconsistent anchors"]) == ("A6", "A2")
    for cause in ("not a number", "unknown anchor", "repeated", "late", "stamp in the future"):
        assert found[f"dropped: {cause}"] == "6"
    assert (
        found["refused: unknown kind of reading"]
        == found["refused: arrays of unequal length"]
        == "1"
    )
    assert max(len(path.poses) for path in paths) == 20

    send(graph, readings, scans[:40])
    ends_at(graph, tracks, 4.0, orbit(4))
    anchors.publish(msg.Anchors(**messages.network_fields(Network(ROOM.ids, ROOM.xy + 100))))
    graph.spin(0.3)
    send(graph, readings, scans[40:60])
    ends_at(graph, tracks, 6.0, orbit(6) + 100)

    graph.kill("adaptive")
    restarted = graph.start("adaptive", "again")
    tracks = graph.collect(msg.Tracks, "again/tracks")
    graph.until(lambda: health("/again").get("readings") == "0" or restarted.poll())
    graph.meet("again")
    send(graph, readings, scans[60:80])
    ends_at(graph, tracks, 8.0, orbit(8) + 100)
    graph.interrupt("again")
    assert "internal" not in graph.log("adaptive") + str(found)


def test_shares_split_the_tags_and_parameters_describe_themselves(graph, tmp_path):
    from rcl_interfaces.srv import DescribeParameters

    from wsn_tracking import msg

    anchors = str(write_site(tmp_path, [])[2])
    for part in (0, 1):
        graph.start("rot_pf", f"part{part}", anchors=anchors, share=[part, 2], particles=50)
    parts, readings = (
        [graph.collect(msg.Tracks, f"part{part}/tracks") for part in (0, 1)],
        graph.publisher(msg.Measurements, "measurements"),
    )
    graph.meet("part0", "part1")
    send(graph, readings, [range_scans(0.1, target=f"tag{n}")[0] for n in range(12)])
    graph.until(lambda: sum(map(len, parts)) >= 12)
    first, second = (
        {track.target for message in part for track in message.tracks} for part in parts
    )
    assert first and second and len(first) + len(second) == len(first | second) == 12
    request = DescribeParameters.Request(names=["particles"])
    answer = graph.call("part0", DescribeParameters, "describe_parameters", request)
    assert answer.descriptors[0].description == "Number of particles."


def test_a_wrong_parameter_is_one_line_and_the_example_file_is_right(graph):
    graph.start("adaptive", "wrong", target_hieght=1.0)
    assert graph.wait("wrong") == 2
    assert (
        graph.log("wrong")
        == "adaptive: error: unknown parameter 'target_hieght'; did you mean 'target_height'?\n"
    )
    program, health = graph.processes["wrong"].args[0], graph.health()
    graph.spawn(
        "adaptive", [program, "--ros-args", "--params-file", bundled("config", "tracker.yaml")]
    )
    graph.until(lambda: health("/adaptive").get("message") == "waiting for the anchors")


def test_the_timer_thread_of_dds_waits_for_the_tracker_and_no_other_does(graph):
    process, health = graph.start("adaptive").pid, graph.health()
    graph.until(lambda: health("/adaptive"))
    batch = [
        name.read_text()[:6]
        for name in Path(f"/proc/{process}/task").glob("*/comm")
        if os.sched_getscheduler(int(name.parent.name)) == os.SCHED_BATCH
    ]
    has_one = "fastrtps" in rmw_name() and os.environ.get("ROS_DISTRO") != "humble"
    assert batch == ["dds.ev"] * has_one


def rmw_name():
    import rclpy

    return rclpy.get_rmw_implementation_identifier()


def test_among_many_targets_a_single_scan_waits_and_a_crowd_does_not(graph, tmp_path):
    from wsn_tracking import msg

    program = (
        "from wsn_tracking.nodes import running, tracker; "
        "tracker._BATCH_PERIOD = 1000; running.main('adaptive')"
    )
    anchors = f"anchors:={write_site(tmp_path, [])[2]}"
    graph.spawn("adaptive", [sys.executable, "-c", program, "--ros-args", "-p", anchors])
    tracks, publisher = (
        graph.collect(msg.Tracks, "adaptive/tracks"),
        graph.publisher(msg.Scans, "scans"),
    )
    graph.meet("adaptive")

    def send_together(tags):
        scans = [range_scans(0.1, target=str(tag))[0] for tag in tags]
        parts = [msg.Measurements(**messages.scan_fields(scan)) for scan in scans]
        publisher.publish(msg.Scans(scans=parts))

    def answered():
        return {int(track.target) for message in tracks for track in message.tracks}

    send_together(range(40))
    graph.until(lambda: len(answered()) == 40)
    send_together([40])
    graph.spin(0.5)
    assert 40 not in answered()
    send_together([41, 42])
    graph.until(lambda: len(answered()) == 43)


def test_transforms_come_in_batches_and_none_is_left_out(graph):
    from tf2_msgs.msg import TFMessage

    from wsn_tracking import msg
    from wsn_tracking.nodes.base import LATCHED

    graph.start("adaptive", coast_after=100.0)
    batches, readings = (
        graph.collect(TFMessage, "/tf"),
        graph.publisher(msg.Measurements, "measurements"),
    )
    graph.publisher(msg.Anchors, "anchors", LATCHED).publish(
        msg.Anchors(**messages.network_fields(ROOM))
    )
    scans = iter(range_scans(100))
    while not batches:
        send(graph, readings, [next(scans)])
        graph.spin(0.1)
    graph.spin(0.3)
    batches.clear()
    send(graph, readings, [next(scans) for _ in range(100)])
    graph.until(lambda: sum(len(batch.transforms) for batch in batches) == 100)
    assert len(batches) < 100


def test_findings_are_told_also_with_a_calibrated_lag_and_a_restart_clears_them(graph, tmp_path):
    from wsn_tracking import msg
    from wsn_tracking.nodes.base import LATCHED

    calibration = tmp_path / "calibration.yaml"
    calibration.write_text("version: 1\nkind: range\nnoise_std: 0.05\nlag: 0.2\n")
    anchors = str(write_site(tmp_path, [])[2])
    graph.start("adaptive", anchors=anchors, calibration=str(calibration))
    health, readings = graph.health(), graph.publisher(msg.Measurements, "measurements")
    graph.until(lambda: health("/adaptive").get("readings") == "0")
    scans = [
        replace(scan, values=scan.values + np.eye(6)[2] * 2 * (scan.time > 10)).take(np.arange(5))
        for scan in range_scans(noise=0.05)
    ]
    send(graph, readings, scans)
    graph.until(lambda: health("/adaptive").get("readings") == "1000")
    found = health("/adaptive")
    assert found["finding: biased A3"].startswith("A3 reads 2 m long")
    assert (found["silent anchors"], found["inconsistent anchors"]) == ("A6", "A3")

    listed = graph.collect(msg.Findings, "adaptive/findings", LATCHED)
    graph.until(lambda: listed and listed[-1].findings)
    graph.interrupt("adaptive")
    graph.start("adaptive", anchors=anchors)
    graph.until(lambda: not listed[-1].findings, 30)


def test_the_state_outlasts_a_restart_and_the_track_an_edit_of_the_anchors(graph, tmp_path):
    from wsn_tracking import msg
    from wsn_tracking.nodes.base import LATCHED

    def faulty(scans):
        return [replace(scan, values=scan.values + np.eye(6)[2] * 2) for scan in scans]

    graph.start("adaptive", state=str(tmp_path / "state.json"))
    health, tracks = graph.health(), graph.collect(msg.Tracks, "adaptive/tracks")
    readings = graph.publisher(msg.Measurements, "measurements")
    anchors = graph.publisher(msg.Anchors, "anchors", LATCHED)
    anchors.publish(msg.Anchors(**messages.network_fields(ROOM)))
    graph.meet("/adaptive")
    send(graph, readings, faulty(range_scans(noise=0.05)))
    ends_at(graph, tracks, 20, orbit(20))
    edited = Network(ROOM.ids, ROOM.xy + np.outer(np.eye(6)[0], (2, 1)))
    anchors.publish(msg.Anchors(**messages.network_fields(edited)))
    graph.spin(0.3)
    later = faulty(range_scans(21, network=edited, noise=0.05))
    send(graph, readings, later[200:])
    ends_at(graph, tracks, 21, orbit(21))
    assert "anchors changed" not in health("/adaptive")
    graph.interrupt("adaptive")
    graph.start("adaptive", state=str(tmp_path / "state.json"))
    graph.meet("/adaptive")
    send(graph, readings, later[:1])
    ends_at(graph, tracks, 0.1, orbit(0.1))
