import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM, orbit, positions_in, range_scans, write_site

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
