"""Bags of other projects, of ROS 1, and of recorders that were killed."""

import shlex
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from support import ROOM, orbit, positions_in, range_scans, rows_of, write_site

from wsn_tracking.io.bags.reader import read_bag
from wsn_tracking.io.tables.columns import parse_columns

rosbags = pytest.importorskip("rosbags", reason="bags need the rosbags extra")

SCANS = range_scans(3)
DEFINITIONS = {
    "uwb/msg/Link": "string id\nfloat64 millimetres",
    "uwb/msg/Report": "uint32 uptime\nuwb/Link[] links\nfloat64[] metres",
}
LINKS = ("--column", "anchor=links.id", "--column", "range=links.millimetres:mm")


def write_bag(path, storage):
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.EMPTY)
    for name, text in DEFINITIONS.items():
        store.register(get_types_from_msg(text, name))
    link, report = (store.types[name] for name in DEFINITIONS)
    if storage == "ros1":
        writer, encode = rosbag1.Writer(path), store.serialize_ros1
    else:
        plugin = rosbag2.StoragePlugin[storage]
        writer, encode = rosbag2.Writer(path, version=8, storage_plugin=plugin), store.serialize_cdr
    with writer:
        connection = writer.add_connection("/uwb", "uwb/msg/Report", typestore=store)
        for scan in SCANS:
            links = [link(n, 1000 * v) for n, v in zip(scan.anchors, scan.values, strict=True)]
            message = report(round(scan.time * 1000), links, scan.values)
            writer.write(connection, round(scan.time * 1e9), encode(message, connection.msgtype))
    return path


@pytest.fixture
def tracks_as_its_table(tmp_path, command):
    site = write_site(tmp_path, SCANS)

    def check(bag, *words, least=30):
        output = command("track", bag, *site[1:], "--topic", "/uwb", *words)
        found, expected = positions_in(output.out), positions_in(command("track", *site).out)
        assert len(found) >= least and found == pytest.approx(expected[: len(found)], abs=1e-4)
        return output.err

    return check


@pytest.mark.parametrize("storage", ["ros1", "MCAP", "SQLITE3"])
def test_any_message_type_is_read_by_naming_its_fields(
    tmp_path, command, tracks_as_its_table, storage
):
    bag = write_bag(tmp_path / ("walk.bag" if storage == "ros1" else "walk"), storage)
    tracks_as_its_table(bag, *LINKS, "--column", "time=uptime:ms")
    slots = [f"--column=range.{name}=metres[{row}]" for row, name in enumerate(ROOM.ids)]
    tracks_as_its_table(bag, *slots)
    wrong = ("--topic", "A1=/uwb", "--column", "range=links.milimetres")
    assert "did you mean 'millimetres'" in command("track", bag, *wrong, status=2).err
    said = command("inspect", bag, "--anchors", tmp_path / "anchors.csv").out
    assert "topic /uwb: uwb/msg/Report" in said and "field of /uwb, 'links.id': 'A1'" in said
    tracks_as_its_table(bag, *shlex.split(said.splitlines()[-1])[7:])
    if storage != "ros1":
        (bag / "metadata.yaml").unlink()
        tracks_as_its_table(bag, *LINKS)


def test_a_field_can_be_named_as_a_power(tmp_path):
    named = ["anchor=links.id", "range=metres", "rx_power=links.millimetres"]
    bag = write_bag(tmp_path / "walk", "MCAP")
    recording = read_bag(bag, {"/uwb": ""}, columns=parse_columns(named)).recording
    powers = [scan.quality[:, 0] for scan in recording.scans(ROOM)]
    assert np.array(powers) == pytest.approx(1000 * np.array([scan.values for scan in SCANS]))


def test_a_topic_of_unknown_type_does_not_spoil_the_others(tmp_path, tracks_as_its_table):
    bag = write_bag(tmp_path / "walk", "SQLITE3")
    with closing(sqlite3.connect(bag / "walk.db3")) as database, database:
        database.execute("INSERT INTO topics VALUES (9, '/x', 'a/msg/B', 'cdr', '', '')")
        database.execute("INSERT INTO message_definitions VALUES (9, 'a/msg/B', 'unknown', '', '')")
        database.execute("INSERT INTO messages VALUES (999, 9, 5, ?)", [np.zeros(3).tobytes()])
    tracks_as_its_table(bag, *LINKS)


def test_an_mcap_file_that_was_cut_short_is_read_as_far_as_it_goes(tmp_path, tracks_as_its_table):
    from mcap.reader import make_reader
    from mcap.writer import Writer

    whole, cut = write_bag(tmp_path / "walk", "MCAP") / "walk.mcap", tmp_path / "cut.mcap"
    with whole.open("rb") as source, cut.open("wb") as file:
        writer, rows = Writer(file, chunk_size=900), list(make_reader(source).iter_messages())
        writer.start("ros2")
        schema = writer.register_schema(rows[0][0].name, "ros2msg", rows[0][0].data)
        channel = writer.register_channel("/uwb", "cdr", schema)
        for _, _, message in rows:
            writer.add_message(channel, message.log_time, message.data, message.log_time)
        file.truncate(file.tell() - 300)
    assert "cut short" in tracks_as_its_table(cut, *LINKS, least=15)


def write_links(path, tag_field, tags):
    """A message for each range, and the first tag's truth as a motion capture system sends it."""
    from rosbags.rosbag1 import Writer
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC)
    text = f"string anchorId\nuint8 {tag_field}\nfloat32 distance\nuint8 battery"
    store.register(get_types_from_msg(text, "site/msg/Link"))
    types = {name.rpartition("/")[2]: one for name, one in store.types.items()}
    with Writer(path) as writer:
        links = writer.add_connection("/links", "site/msg/Link", typestore=store)
        truth = writer.add_connection(
            "/vicon", "geometry_msgs/msg/TransformStamped", typestore=store
        )
        for scans in zip(
            *(range_scans(7, lambda t, n=n: orbit(t + 9 * n)) for n in tags), strict=True
        ):
            stamp = round(scans[0].time * 1e9)
            sent = [
                (links, types["Link"](name, tag, value, 90))
                for tag, scan in zip(tags, scans, strict=True)
                for name, value in zip(scan.anchors, scan.values, strict=True)
            ]
            header = types["Header"](
                0, store.types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9)), "map"
            )
            at = types["Transform"](
                types["Vector3"](*orbit(scans[0].time), 0), types["Quaternion"](0, 0, 0, 1)
            )
            sent.append((truth, types["TransformStamped"](header, "tag", at)))
            for connection, message in sent:
                writer.write(connection, stamp, store.serialize_ros1(message, connection.msgtype))
    return path


def test_fields_get_the_synonyms_and_warnings_of_columns(tmp_path, command):
    words = (*write_site(tmp_path, [])[1:], "--topic", "/links")
    said = command("track", write_links(tmp_path / "two.bag", "tagId", [0, 1]), *words)
    assert {row["target"] for row in rows_of(said.out)} == {"0", "1"}
    assert "not used: 'battery'" in said.err
    said = command("track", write_links(tmp_path / "unit.bag", "unit", [0, 1]), *words, status=2)
    assert "--column target=unit" in said.err
    bag = write_links(tmp_path / "one.bag", "tagId", [0])
    said = command("track", bag, *words, "--truth-topic", "/vicon")
    assert {row["target"] for row in rows_of(said.out)} == {"target"}
    assert float(said.err.partition("RMSE (m)")[2].split()[0]) < 0.1
