import json
import math
import os
import re
import socket

import pytest
import wire
from serving import Plug, get, line_of, write_zones
from support import ROOM, range_scans, write_site

RANGES = [round(100 * math.dist((2, 1, 0), position)) for position in wire.POSITIONS]
REPORTS = {device: encode(RANGES) for device, encode in wire.RANGE_FORMS.values()}


def opened(graph, times=1):
    graph.until(lambda: graph.log("serial_driver").count("opened") == times)
    graph.meet("serial_driver")


@pytest.mark.parametrize("device", [*REPORTS, "tinyos"])
def test_split_and_corrupted_frames_reach_the_graph_whole(graph, tmp_path, device):
    from wsn_tracking.msg import Measurements

    plug, scans = Plug(tmp_path / "port"), graph.collect(Measurements, "measurements")
    report, values = (
        (REPORTS[device], [cm / 100 for cm in RANGES])
        if device in REPORTS
        else (wire.tinyos(126, -20), [-65])
    )
    graph.start("serial_driver", device=device, port=str(plug.path))
    opened(graph)
    plug.send(graph, b"\xff\x55boot\r\n" + report[:9] + b"\x00\xfe" + report[12:] + report * 5)
    graph.until(lambda: sum(len(scan.values) for scan in scans) >= 5 * len(values))
    graph.interrupt("serial_driver")
    plug.pull()
    found = [value for scan in scans for value in scan.values]
    assert found[-5 * len(values) :] == values * 5
    assert set(found) == set(values)


def test_a_crowd_shares_a_message_until_somebody_needs_each_scan(graph, tmp_path):
    from wsn_tracking.msg import Measurements, Scans

    write_site(tmp_path, range_scans(1))
    plug, crowds, health = Plug(tmp_path / "port"), graph.collect(Scans, "scans"), graph.health()
    graph.start("adaptive", anchors=str(tmp_path / "anchors.csv"))
    graph.start("serial_driver", device="lines", port=str(plug.path))
    opened(graph)
    graph.until(lambda: health("/adaptive"))
    lines = "".join(f'{{"target":"t{n}","anchor":"A1","range":5}}\n' for n in range(20)).encode()

    def readings_after_a_crowd():
        before = int(health("/adaptive")["readings"])
        os.write(plug.device, lines)
        graph.until(lambda: int(health("/adaptive")["readings"]) >= before + 20)
        return int(health("/adaptive")["readings"]) - before

    graph.until(lambda: "readings" in health("/adaptive"))
    graph.until(lambda: graph.node.count_subscribers("/measurements"))
    graph.meet("adaptive", "serial_driver")
    graph.until(lambda: readings_after_a_crowd() == 20 and crowds)
    assert max(len(one.scans) for one in crowds) >= 8
    # One more of ours, which listens elsewhere, must not pass for the listener here.
    graph.start("adaptive", "elsewhere", remap="measurements:=other")
    graph.until(lambda: health("/elsewhere"))
    each, count = graph.collect(Measurements, "measurements"), len(crowds)
    graph.meet("serial_driver")
    graph.spin(1)
    assert readings_after_a_crowd() == 20
    graph.until(lambda: len(each) == 20)
    assert len(crowds) == count
    graph.interrupt("serial_driver", "adaptive", "elsewhere")
    plug.pull()


def test_a_dwm1001_is_started_tracked_unplugged_and_found_again(graph, tmp_path):
    from wsn_tracking.launch.real import hardware_graph
    from wsn_tracking.msg import Tracks

    plug, tracks, health = (
        Plug(tmp_path / "port"),
        graph.collect(Tracks, "adaptive/tracks"),
        graph.health(),
    )

    def stream():
        tracks.clear()
        while sum(track.status == "tracking" for message in tracks for track in message.tracks) < 5:
            assert len(tracks) < 200
            plug.send(graph, wire.lec(RANGES))
            graph.spin(0.05)
        assert (tracks[-1].tracks[0].x, tracks[-1].tracks[0].y) == pytest.approx((2, 1), abs=0.05)

    graph.start_all(hardware_graph(port=str(plug.path)))
    asked = bytearray()
    graph.until(lambda: asked.extend(plug.heard()) or asked.startswith(b"\0\r\r"))
    plug.send(graph, b"\r\ndwm> ")
    graph.until(lambda: plug.heard() == b"lec\r")
    stream()
    plug.pull()
    graph.until(lambda: "not connected" in health("/serial_driver").get("message", ""))
    plug = Plug(plug.path)
    opened(graph, times=2)
    stream()
    assert plug.heard() == b""
    graph.interrupt("serial_driver", "adaptive", "visualiser")
    plug.pull()


def test_anchors_join_as_the_tag_walks_and_the_track_is_unbroken(graph, tmp_path):
    from wsn_tracking.launch.real import hardware_graph
    from wsn_tracking.msg import Tracks

    positions = {f"{9 - i}E1{i}": (4.0 * (i // 2), 5.0 * (i % 2), 0.0) for i in range(6)}
    plug, tracks = Plug(tmp_path / "port"), graph.collect(Tracks, "adaptive/tracks")
    health = graph.health()
    graph.start_all(n for n in hardware_graph(port=str(plug.path)) if n.name != "visualiser")
    opened(graph)
    graph.until(lambda: graph.node.count_subscribers("/measurements") and health("/adaptive"))
    for step in range(60):
        tag = (1 + step / 10, 2, 0)
        nearest = sorted(positions.items(), key=lambda one: math.dist(one[1], tag))[:4]
        groups = [
            f"{n}[{x:.2f},{y:.2f},0.00]={math.dist((x, y, 0), tag):.2f}" for n, (x, y, _) in nearest
        ]
        os.write(plug.device, " ".join(groups).encode() + b"\r\n")
        graph.spin(0.05)
    graph.spin(1.5)
    found = [track for message in tracks for track in message.tracks if track.status != "coasting"]
    assert (found[-1].x, found[-1].y) == pytest.approx(tag[:2], abs=0.1)
    assert sum(one.vx > 0.5 for one in found if one.x > 3) == sum(one.x > 3 for one in found) > 30
    assert "anchors changed" not in health("/adaptive")
    graph.interrupt("serial_driver", "adaptive")
    plug.pull()


def test_lines_come_over_udp_once_the_port_is_free_and_ids_keep_their_spelling(graph, tmp_path):
    from ament_index_python import get_package_prefix

    from wsn_tracking.msg import Measurements

    shared = tmp_path / "all.yaml"
    shared.write_text("/**:\n  ros__parameters: {device: lines, start_pose: [3, 3, 1.57]}\n")
    scans, health = graph.collect(Measurements, "measurements"), graph.health()
    programs = f"{get_package_prefix('wsn_tracking')}/lib/wsn_tracking"
    with socket.socket(type=socket.SOCK_DGRAM) as squatter:
        squatter.bind(("127.0.0.1", 0))
        address = squatter.getsockname()
        told = [
            f"port:=udp://:{address[1]}",
            "target:=0E15",
            "receiver:=0200",
            "columns:=[range=2:cm]",
        ]
        words = ["--ros-args", "--params-file", shared]
        graph.spawn("robot_truth", [f"{programs}/robot_truth", *words])
        words += [word for one in told for word in ("-p", one)]
        graph.spawn("serial_driver", [f"{programs}/serial_driver", *words])
        graph.until(lambda: "not connected" in health("/serial_driver").get("message", ""))
    opened(graph)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for datagram in (b"\xff{", b"1,125", b"2,250\n"):
            sender.sendto(datagram, address)
    graph.until(lambda: len(scans) == 2 and health("/robot_truth"))
    assert [(s.target, s.anchors, list(s.values)) for s in scans] == [
        ("0E15", ["0200"], [metres]) for metres in (1.25, 2.5)
    ]
    graph.interrupt("serial_driver", "robot_truth")


def test_the_evaluator_writes_each_part_of_a_run_to_its_own_folder(graph, tmp_path):
    from wsn_tracking import Network, msg
    from wsn_tracking.io import messages
    from wsn_tracking.nodes.base import LATCHED

    graph.start("evaluator", trackers="adaptive", output=str(tmp_path))
    anchors = graph.publisher(msg.Anchors, "anchors", LATCHED)
    tracks = graph.publisher(msg.Tracks, "adaptive/tracks")
    sites = [Network(ROOM.ids[:4], ROOM.xy[:4]), ROOM, Network(ROOM.ids, ROOM.xy + 1)]
    for site in sites:
        anchors.publish(msg.Anchors(**messages.network_fields(site)))
        graph.spin(0.5)
        tracks.publish(msg.Tracks(tracks=[msg.Track(target="a", status="tracking")]))
        graph.spin(0.5)
    graph.until((tmp_path / "report.html").exists)
    graph.spin(0.5)
    graph.interrupt("evaluator")
    files = (tmp_path / part / "estimates_adaptive.csv" for part in ("", "part_2"))
    assert [file.read_text().count("tracking") for file in files] == [2, 1]


@pytest.mark.parametrize("kind", ["range", "echo"])
def test_range_topics_are_bridged(graph, kind):
    from sensor_msgs.msg import Range

    from wsn_tracking.msg import Measurements

    graph.start("range_bridge", topics=["007=sonar/left"], kind=kind)
    scans, sonar = graph.collect(Measurements, "measurements"), graph.publisher(Range, "sonar/left")
    for distance in (math.inf, -math.inf, math.nan, 1.5):
        sonar.publish(Range(range=distance, max_range=4.0))
    graph.until(lambda: scans and scans[-1].values)
    assert (scans[-1].kind, scans[-1].anchors, list(scans[-1].values)) == (kind, ["007"], [1.5])
    assert len(scans) == (2 if kind == "echo" else 1)
    graph.interrupt("range_bridge")


def test_a_kit_gets_clusters_and_a_browser_and_a_topic_get_its_zones(graph, tmp_path):
    from wsn_tracking.launch.real import hardware_graph
    from wsn_tracking.launch.spec import web
    from wsn_tracking.msg import ZoneEvent

    plug, events = Plug(tmp_path / "port"), graph.collect(ZoneEvent, "adaptive/zones")
    (tmp_path / "tags.csv").write_text("id,target,z\n7,cart,3\n")
    files = {
        "anchors": write_site(tmp_path, [])[2],
        "zones": write_zones(tmp_path / "zones.json", bay=(0, 0, 8, 8)),
        "tags_file": tmp_path / "tags.csv",
    }
    files = {name: str(path) for name, path in files.items()}
    nodes = hardware_graph("lines", str(plug.path), selector="period=0.2", **files)
    nodes = [one for one in (*nodes, web(nodes, "0")) if one.name != "visualiser"]
    graph.start_all(nodes)
    port, told = int(re.search(r"Open http://127.0.0.1:(\d+)", graph.log("web"))[1]), bytearray()
    scans = iter(range_scans(90, lambda _: (4, 3), height=3, target="7"))

    def is_shown():
        plug.send(graph, line_of(next(scans)))
        told.extend(plug.heard() + plug.heard())
        graph.spin(0.08)
        tracks = get(port, "tracks")
        return events and told.count(b"\n") > 1 and tracks and tracks[0]["zones"] == ["bay"]

    graph.until(is_shown)
    (track,) = get(port, "tracks")
    assert (track["x"], track["y"]) == pytest.approx((4, 3), abs=0.4) and track["target"] == "cart"
    assert [(one.target, one.event, one.zone) for one in events] == [("cart", "enter", "bay")]
    assert set(json.loads(told.splitlines()[0])["anchors"]) <= set(ROOM.ids)
    plug.pull()
    graph.until(lambda: "not connected" in str(get(port, "site")["problems"]))
    graph.interrupt(*(one.name for one in nodes))
