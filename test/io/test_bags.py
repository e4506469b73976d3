import cmath
import re

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM, heading, orbit, positions_in, range_scans, write_site

from wsn_tracking.io.bags.message_types import build, type_store
from wsn_tracking.io.messages import ros_name, stamp_fields

rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="bags need the rosbags extra")


def test_a_simulated_bag_tracks_as_its_csv_does(tmp_path, command):
    command(
        "run", "rot_pf_1", "--trackers", "adaptive", "--output", tmp_path, "--bag", tmp_path / "bag"
    )
    output = command("track", tmp_path / "bag")
    assert output.out == (tmp_path / "estimates_adaptive.csv").read_text()
    assert "RMSE" in output.err
    assert command("track", next((tmp_path / "bag").glob("*.mcap"))).out == output.out
    assert "exists already" in command("run", "rot_pf_1", "--bag", tmp_path / "bag", status=2).err


def test_range_topics_and_odometry_are_read_from_sqlite(tmp_path, command):
    scans, store = range_scans(8), type_store()
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        types = {
            **{f"/uwb/{name}": "sensor_msgs/msg/Range" for name in ROOM.ids},
            "/odom": "nav_msgs/msg/Odometry",
        }
        connections = [
            writer.add_connection(topic, name, typestore=store) for topic, name in types.items()
        ]
        for scan in scans:
            pose = {"pose": {"pose": {"position": dict(zip("xy", orbit(scan.time), strict=True))}}}
            for connection, fields in zip(
                connections, [*({"range": value} for value in scan.values), pose], strict=True
            ):
                message = build(
                    connection.msgtype, {"header": {"stamp": stamp_fields(scan.time)}, **fields}
                )
                writer.write(
                    connection,
                    round(scan.time * 1e9),
                    store.serialize_cdr(message, connection.msgtype),
                )
    files = write_site(tmp_path, scans)
    topics = [word for name in ROOM.ids for word in ("--topic", f"{name}=uwb/{name}")]
    output = command(
        "track",
        tmp_path / "bag",
        *files[1:],
        *topics,
        "--truth-topic",
        "/odom",
        "--bag",
        tmp_path / "copy",
    )
    assert positions_in(output.out) == pytest.approx(
        positions_in(command("track", *files).out), abs=1e-3
    )
    assert float(re.search(r"RMSE \(m\) +(\S+)", output.err)[1]) < 0.1
    assert command("track", tmp_path / "copy").out == output.out
    assert (
        "did you mean '/uwb/A1'"
        in command("track", tmp_path / "bag", "--topic", "A1=/uwb/a1", status=2).err
    )


def test_a_damaged_bag_gets_one_line(tmp_path, command):
    (tmp_path / "broken.mcap").write_bytes(np.random.default_rng(0).bytes(500))
    assert command("track", tmp_path / "broken.mcap", status=2).err.count("\n") == 1


@given(st.lists(st.text() | st.text("id_0aA-"), min_size=2, max_size=2, unique=True))
def test_any_two_ids_give_two_valid_topic_names(ids):
    names = set(map(ros_name, ids))
    assert len(names) == 2
    assert all(re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", name) for name in names)


def test_a_robots_truth_comes_from_its_transforms_or_from_amcls_sparse_poses(tmp_path, command):
    """The tag is 0.5 m ahead of a slow body, whose odometry's frame is turned and shifted."""

    def body(time):
        return complex(*orbit(time / 8))

    def tag(time):
        place = body(time) + cmath.rect(0.5, heading(time / 8))
        return np.array([place.real, place.imag])

    def link(parent, child, time, place, yaw):
        turn = {"z": np.sin(yaw / 2), "w": np.cos(yaw / 2)}
        transform = {"translation": {"x": place.real, "y": place.imag}, "rotation": turn}
        header = {"stamp": stamp_fields(time), "frame_id": parent}
        return {"header": header, "child_frame_id": child, "transform": transform}

    scans, store = range_scans(120, tag, noise=0.02)[9::10], type_store()
    types = dict.fromkeys(["/tf", "/tf_static", "/wheels/tf"], "tf2_msgs/msg/TFMessage")
    types |= {f"/{name}": "sensor_msgs/msg/Range" for name in ROOM.ids}
    types["/amcl_pose"] = "geometry_msgs/msg/PoseWithCovarianceStamped"
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        topics = {t: writer.add_connection(t, name, typestore=store) for t, name in types.items()}

        def write(topic, time, **fields):
            message = build(types[topic], {"header": {"stamp": stamp_fields(time)}, **fields})
            writer.write(topics[topic], int(time * 1e9), store.serialize_cdr(message, types[topic]))

        write("/tf_static", 1, transforms=[link("base_footprint", "base_link", 1, 0j, 0)])
        for scan in scans:
            now, place = scan.time, body(scan.time)
            counted = (place - 3j) * cmath.rect(1, -1)
            wheels = link("odom", "base_footprint", now, counted, heading(now / 8) - 1)
            write("/tf", now, transforms=[wheels, link("map", "odom", now, 3j, 1)])
            write("/wheels/tf", now, transforms=[wheels])
            if now % 2 == 0:
                write(
                    "/amcl_pose",
                    now,
                    pose={"pose": {"position": {"x": place.real, "y": place.imag}}},
                )
            for name, value in zip(scan.anchors, scan.values, strict=True):
                write(f"/{name}", now, range=value + 0.3)
    words = ["calibrate", tmp_path / "bag", *write_site(tmp_path, [])[1:]]
    words += [f"--topic={name}={name}" for name in ROOM.ids] + ["--set", "tag_offset=0.5,0,0"]
    for topic in ("/tf", "/amcl_pose"):
        found = yaml.safe_load(
            command(*words, "--set", "target_height=0", "--truth-topic", topic).out
        )
        assert list(found["biases"].values()) == pytest.approx([0.3] * 6, abs=0.03)
        assert found["noise_std"] < 0.03 and found["lag"] == pytest.approx(0, abs=0.3)
    assert "do not lead from map" in command(*words, "--truth-topic", "/wheels/tf", status=2).err
