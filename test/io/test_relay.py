"""Anchors whose clocks are hours apart, from their stamps to a track."""

import json
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM, orbit, positions_in, rows_of, write_site

from wsn_tracking import InputError, read_measurements
from wsn_tracking.core.site import SPEED_OF_LIGHT
from wsn_tracking.io.tables import cells
from wsn_tracking.io.tables.relay import difference_of

SOUND = 340.0
HEADER = ("time", "anchor", "reference", "heard_at", "relayed_at", "wait", "flight")


def relayed(speed, seconds=12, course=orbit):
    """Rows of HEADER. The nearest anchor relays by the same signal, and each clock is its own."""
    rng = np.random.default_rng(0)
    clocks = [Decimal(int(offset)) / 1000 for offset in rng.uniform(17e11, 18e11, len(ROOM))]
    for step in range(1, seconds * 5):
        paths = rng.normal(np.linalg.norm(ROOM.xy - course(step / 5), axis=1), 0.02)
        first, wait = int(paths.argmin()), rng.uniform(0.002, 0.02)
        for row in set(range(len(ROOM))) - {first}:
            flight = np.linalg.norm(ROOM.xy[row] - ROOM.xy[first]) / speed
            sent = clocks[row] + Decimal(step) / 5
            heard_at = sent + Decimal(paths[row] / speed)
            relayed_at = sent + Decimal(paths[first] / speed) + Decimal(wait) + Decimal(flight)
            stamps = (f"{stamp:.14f}" for stamp in (heard_at, relayed_at, wait, flight))
            yield (str(step / 5), ROOM.ids[row], ROOM.ids[first], *stamps)


def as_table(rows, *more_headings):
    return "\n".join(map(",".join, [HEADER + more_headings, *rows])) + "\n"


def as_json(rows):
    """The stamps are numbers there, with more digits than a float holds."""
    for time, anchor, reference, *stamps in rows:
        named = json.dumps({"time": float(time), "anchor": anchor, "reference": reference})
        numbers = (f'"{name}": {stamp}' for name, stamp in zip(HEADER[3:], stamps, strict=True))
        yield f"{named[:-1]}, {', '.join(numbers)}}}\n"


@pytest.mark.parametrize(
    ("speed", "is_json", "flags"),
    [
        (SOUND, False, ()),
        (SPEED_OF_LIGHT, False, ()),
        (SOUND, False, ("--tracker", "bubble_trace", "--set", "noise_std=0.05")),
        (SOUND, False, ("--format", "lines")),
        (SPEED_OF_LIGHT, True, ("--format", "lines")),
    ],
)
def test_stamps_of_unsynchronised_clocks_give_the_true_track(
    tmp_path, command, speed, is_json, flags
):
    path, *anchors = write_site(tmp_path, [])
    path.write_text("".join(as_json(relayed(speed))) if is_json else as_table(relayed(speed)))
    facts = ("--set", f"signal_speed={speed}", "--set", "target_height=0")
    out = command("track", path, *anchors, *facts, *flags).out
    truth = [orbit(float(row["time"])) for row in rows_of(out)]
    assert len(truth) == 59
    assert np.linalg.norm(positions_in(out) - truth, axis=1).max() < 0.1


def test_inspect_takes_no_stamp_for_a_range_and_a_forgotten_speed_is_told(tmp_path, command):
    path, *anchors = write_site(tmp_path, [])
    path.write_text(as_table(relayed(SOUND)))
    said = command("inspect", path, *anchors, status=2)
    assert "tdoa_m readings" in said.out and "--column" not in said.out
    assert "signal_speed" in said.err


def test_two_tags_in_one_table_of_stamps_are_not_merged(tmp_path):
    courses = {"cart": orbit, "crane": lambda time: orbit(time) + 0.8}
    rows = [(*row, tag) for tag, one in courses.items() for row in relayed(SOUND, course=one)]
    path = tmp_path / "log.csv"
    path.write_text(as_table(sorted(rows, key=lambda row: float(row[0])), "vehicle"))
    with pytest.raises(InputError, match="target=vehicle"):
        read_measurements(path, ROOM, signal_speed=SOUND)


def test_stamps_in_a_bag_give_the_track_of_their_table(tmp_path, command):
    pytest.importorskip("rosbags", reason="bags need the rosbags extra")
    from rosbags.rosbag2 import Writer
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store, name = get_typestore(Stores.EMPTY), "sonar/msg/Relay"
    fields = ["string anchor", "string reference", *(f"uint64 {one}" for one in HEADER[3:])]
    store.register(get_types_from_msg("\n".join(fields), name))
    with Writer(tmp_path / "bag", version=8) as writer:
        connection = writer.add_connection("/relay", name, typestore=store)
        for time, anchor, reference, *stamps in relayed(SOUND):
            nanoseconds = (round(Decimal(stamp) * 10**9) for stamp in stamps)
            data = store.serialize_cdr(store.types[name](anchor, reference, *nanoseconds), name)
            writer.write(connection, round(float(time) * 1e9), data)
    path, *anchors = write_site(tmp_path, [])
    path.write_text(as_table(relayed(SOUND)))
    bag = [tmp_path / "bag", *anchors, "--topic=/relay"]
    bag += [f"--column={one}={one}{':ns' * (one in HEADER[3:])}" for one in HEADER[1:]]
    found, expected = (
        positions_in(command("track", *source, "--set", f"signal_speed={SOUND}").out)
        for source in (bag, [path, *anchors])
    )
    assert len(found) == 59 and found == pytest.approx(expected, abs=1e-3)
    assert "signal_speed" in command("inspect", *bag, status=2).err


def test_units_a_lone_anchor_and_a_radio_relay(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(
        "time;anchor;reference;t1;t2;wait_ms\n"
        "1;A2;A1;7000010000;7000004500;2,5\n"
        "2;A1;A1;;;\n"
        "3;A2;A1;oops;7000004500;2,5\n"
    )
    columns = ["heard_at=t1:us", "relayed_at=t2:us"]
    recording = read_measurements(path, ROOM, [*columns, "flight="], signal_speed=SOUND)
    assert [scan.values[0] for scan in recording.scans(ROOM)] == pytest.approx([0.008 * SOUND, 0])
    assert recording.skipped == {"unreadable": 1}
    with pytest.raises(InputError, match=r"row 1: .*travel time"):
        read_measurements(path, ROOM, columns)


@pytest.mark.parametrize(("group", "mark"), [(",", "."), (".", ","), (" ", ","), ("'", ".")])
def test_stamps_keep_every_digit_however_they_are_grouped(group, mark):
    stamps = {
        "heard_at": "1_700_000_000#000000030",
        "relayed_at": "1_700_000_000#002",
        "wait": "0#002",
    }
    record = {name: text.replace("_", group).replace("#", mark) for name, text in stamps.items()}
    found = difference_of({"anchor": "B", "reference": "A", **record}, {}, 3e8, mark)
    assert found == pytest.approx(9)


@given(
    st.from_regex(r"\s?[+\-\u2212]?[\d., ']{0,9}([eE][+-]?\d{1,25})?\s?", fullmatch=True),
    st.sampled_from(".,"),
)
def test_an_exact_number_rounds_to_the_plain_one(cell, mark):
    np.testing.assert_equal(float(cells.exact_number(cell, mark)), cells.number(cell, mark))


@given(st.integers(-(10**21), 10**21), st.integers(0, 10**9), st.integers(-(10**6), 10**6))
def test_no_clock_offset_changes_a_difference(offset, wait, later):
    record = dict(
        zip(HEADER[1:], ("B", "A", offset + later, offset + wait + 5, wait, 5), strict=True)
    )
    found = difference_of(record, dict.fromkeys(HEADER[3:], 1e12), 1e12)
    assert found == pytest.approx(later, abs=1e-3)


@given(st.lists(st.one_of(st.text(), st.floats(), st.none()), min_size=6, max_size=6))
def test_anything_gives_a_number_or_nan(fields):
    assert not np.isinf(difference_of(dict(zip(HEADER[1:], fields, strict=True)), {}, SOUND))
