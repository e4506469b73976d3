"""Bags of other projects, of ROS 1, and of recorders that were killed."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from support import ROOM, positions_in, range_scans, write_site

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
    assert "topic /uwb: uwb/msg/Report" in command("inspect", bag, status=2).out
    if storage != "ros1":
        (bag / "metadata.yaml").unlink()
        tracks_as_its_table(bag, *LINKS)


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
