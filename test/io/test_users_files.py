"""One walk, saved as users save it. It gives the clean readings or a refusal, never others."""

import base64
import gzip
import io
import re
import shlex
import sys
from datetime import datetime, timezone

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM, orbit, positions_in, range_scans, rows_of, write_site

from wsn_tracking import InputError, Kind, Scan, read_anchors, read_measurements
from wsn_tracking.io.measurements import write_measurements
from wsn_tracking.io.tracks import read_truth

WALK = range_scans(4)
TIMES, RANGES = np.arange(len(WALK)) / 10, np.round([scan.values for scan in WALK], 3)
UNIX = 1718063998  # two seconds before midnight


def clock(time, form):
    return f"{datetime.fromtimestamp(UNIX + time, timezone.utc):{form}}"[:-3]


# A heading, a cell, and the unit that a user has to give, if any.
TIME_FORMS = {
    "seconds": ("time", lambda t: f"{t:.1f}", ""),
    "unix": ("timestamp", lambda t: f"{UNIX + t:.3f}", ""),
    "unix ms": ("Time", lambda t: f"{UNIX * 1000 + round(t * 1e3)}", ""),
    "unix ns": ("%time", lambda t: f"{UNIX * 10**9 + round(t * 1e9)}", ""),
    "millis": ("millis", lambda t: f"{48213 + round(t * 1e3)}", ""),
    "named unit": ("time (us)", lambda t: f"{round(t * 1e6)}", ""),
    "unnamed ms": ("time", lambda t: f"{48213 + round(t * 1e3)}", "ms"),
    "us like unix": ("t", lambda t: f"{UNIX + round(t * 1e6)}", "us"),
    "us across 1e11": ("time", lambda t: f"{10**11 + round((t - 2) * 1e6)}", "us"),
    "wrapping": ("micros", lambda t: f"{round((t - 2) * 1e6) % 2**32}", ""),
    "spreadsheet": ("time", lambda t: f"{25569 + (UNIX + t) / 86400:.10f}", ""),
    "iso": ("time", lambda t: clock(t, "%Y-%m-%dT%H:%M:%S.%f"), ""),
    "time of day": ("time", lambda t: clock(t, "%H:%M:%S.%f"), ""),
    "packed": ("time", lambda t: clock(t - 36000, "%H%M%S%f"), ""),
}


def table_of(time_form, layout, unit):
    heading, cell, _ = TIME_FORMS[time_form]
    per_metre, suffix = {"": (1, ""), "cm": (100, " [cm]"), "mm": (1000, "_mm")}[unit]
    cells = [[f"{value * per_metre:.6g}" for value in row] for row in RANGES]
    walk = list(zip(map(cell, TIMES), cells, strict=True))
    if layout == "wide":
        return [[heading, *(name + suffix for name in ROOM.ids)], *([t, *row] for t, row in walk)]
    if layout == "lists":
        rows = [[t, str(list(ROOM.ids)), f"({', '.join(row)})"] for t, row in walk]
        return [[heading, "anchor_ids", "ranges" + suffix], *rows]
    rows = [[t, name, value] for t, row in walk for name, value in zip(ROOM.ids, row, strict=True)]
    return [[heading, "AnchorID", "Distance" + suffix], *rows]


def text_of(rows, separator=","):
    def quoted(cell):
        return f'"{cell}"' if separator in cell and "," in cell else cell

    return "".join(separator.join(map(quoted, row)) + "\n" for row in rows)


def assert_clean(path, columns=(), rate=None):
    scans = list(read_measurements(path, ROOM, columns, rate).scans(ROOM))
    assert [scan.time - scans[0].time for scan in scans] == pytest.approx(TIMES, abs=1e-4)
    assert {scan.anchors for scan in scans} == {ROOM.ids}
    assert np.array([scan.values for scan in scans]) == pytest.approx(RANGES)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.csv"


@pytest.mark.slow
@given(
    time_form=st.sampled_from(sorted(TIME_FORMS)),
    layout=st.sampled_from(["long", "wide", "lists"]),
    unit=st.sampled_from(["", "cm", "mm"]),
    separator=st.sampled_from(",;\t| "),
    header=st.sampled_from(["{}", "# {}", "#{}", "Site 4, day two\n\n{}", None]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "gzip"]),
    has_commas=st.booleans(),
)
def test_any_form_gives_the_clean_readings_or_names_the_flag(
    path, caplog, time_form, layout, unit, separator, header, encoding, has_commas
):
    head, *rows = table_of(time_form, layout, unit)
    body = text_of(rows, separator)
    body = body.replace(".", ",") if has_commas and separator == ";" and layout != "lists" else body
    text = (header or "").format(text_of([head], separator)) + body
    path.write_bytes(gzip.compress(text.encode()) if encoding == "gzip" else text.encode(encoding))
    time_unit = TIME_FORMS[time_form][2]
    if header and not time_unit:
        return assert_clean(path)
    caplog.clear()
    try:
        read_measurements(path, ROOM)
        said = caplog.text
    except InputError as error:
        said = str(error)
    assert "add --column time=" in said
    time_unit = {"millis": "ms", "named unit": "us", "wrapping": "us"}.get(time_form, time_unit)
    names = [f"range.{name}" for name in ROOM.ids] if layout == "wide" else ["anchor", "range"]
    columns = [f"time=1:{time_unit}".rstrip(":")]
    columns += [f"{n}={i}:{unit * (n != 'anchor')}".rstrip(":") for i, n in enumerate(names, 2)]
    assert_clean(path, columns[:1] if header else columns)


def test_a_workbook_and_standard_input_are_tables(path, monkeypatch):
    book, (head, *rows) = openpyxl.Workbook(), table_of("seconds", "wide", "")
    for row in [head, *([float(cell) for cell in row] for row in rows)]:
        book.active.append(row)
    book.save(path)
    assert_clean(path)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text_of([head, *rows]).encode())))
    assert_clean("-")
    for damaged in (path.read_bytes()[:900], gzip.compress(b"time,A1\n" * 99)[:-9]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"workbook|gzip"):
            read_measurements(path, ROOM)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("stamp_sec,stamp_nanosec,anchor,range", "{sec},{ns},{name},{value}"),
        ("Time,header.stamp.secs,header.stamp.nsecs,frame_id,range", "7,{sec},{ns},{name},{value}"),
        (
            "%time,field.header.stamp,field.header.frame_id,field.max_range,field.range",
            "7,{sec}{ns:09},{name},60,{value}",
        ),
        ("%time,field.header.stamp,frame_id,field.range", "{sec}{ns:09},0,{name},{value}"),
        ("__time," + ",".join(f"/uwb/{name}/range" for name in ROOM.ids), "{sec}.{ns:09},{wide}"),
    ],
)  # fmt: skip
def test_exports_of_ros_topics(path, header, line):
    lines = [
        line.format(
            sec=UNIX + step // 10,
            ns=step % 10 * 10**8,
            name=ROOM.ids[row],
            value=value,
            wide="," * row + str(value),
        )
        for (step, row), value in np.ndenumerate(RANGES)
    ]
    path.write_text("\n".join([header, *lines]))
    assert_clean(path)


def test_a_file_with_no_time_takes_a_rate_and_a_mistyped_id_is_named(path, caplog):
    text = text_of([row[1:] for row in table_of("seconds", "wide", "")])
    path.write_text(text)
    with pytest.raises(InputError, match="--rate"):
        read_measurements(path, ROOM)
    assert_clean(path, rate=10)
    path.write_text(text.replace("A1", "Al"))
    read_measurements(path, ROOM, rate=10)
    assert "not used: 'Al'" in caplog.text


@pytest.mark.parametrize("lag", [0, 0.05])
def test_two_tags_are_never_merged(path, lag):
    rows = [
        f"{scan.time + lag * tag},{7 + tag},{name},{value},{int(value)}\n"
        for pair in zip(WALK, range_scans(4, lambda time: orbit(time + 9)), strict=True)
        for tag, scan in enumerate(pair)
        for name, value in zip(scan.anchors, scan.values, strict=True)
    ]
    path.write_text("".join(["time,TagID,anchor,range,level\n", *rows]))
    assert read_measurements(path, ROOM).targets == {"7", "8"}
    path.write_text("".join(["time,unit,anchor,range,level\n", *rows]))
    with pytest.raises(InputError, match="add --column target=unit"):
        read_measurements(path, ROOM)
    assert read_measurements(path, ROOM, ["target=unit"]).targets == {"7", "8"}
    assert read_measurements(path, ROOM, ["target="]).targets == {"target"}


@pytest.mark.parametrize(("code", "unit"), [("0", ""), ("-1", ""), ("-1", "mm"), ("65535", "cm")])
def test_a_code_for_no_reading_is_none_and_negative_ranges_stay(path, code, unit):
    rows = table_of("seconds", "long", unit)
    path.write_text(text_of(rows + [[f"{t + 0.01}", "A1", code] for t in TIMES]))
    assert_clean(path)
    shifted = [
        [*row[:2], f"{value:.1f}"] for row, value in zip(rows[1:], RANGES.ravel() - 8, strict=True)
    ]
    path.write_text(text_of([["time", "anchor", "range"], *shifted, ["9", "A1", "-1"]]))
    assert len(read_measurements(path, ROOM)) == RANGES.size + 1


def test_a_clock_that_restarts_begins_a_new_track_but_rows_out_of_order_do_not(path, caplog):
    head, *rows = table_of("seconds", "long", "")
    for unsorted in (rows[::-1], sorted(rows, key=lambda row: row[1]), rows[120:] + rows[:120]):
        path.write_text(text_of([head, *unsorted]))
        assert_clean(path)
    again = [[time, name, f"{float(value) + 1}"] for time, name, value in rows]
    path.write_text(text_of([head, *rows, *again]))
    times = read_measurements(path, ROOM).times()["target"]
    assert times == pytest.approx([*TIMES, *(TIMES + 603.9)]) and "restart" in caplog.text


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("# time x y z", "{} {} {} 1"),
        ("time x (cm) y (cm) height (m)", "{} {}e2 {}e2 1"),
        ("# timestamp tx ty tz qx qy qz qw", "{} {} {} 1 0 0 0 1"),
        ("", "{} {} {} 1 0 0 0 1"),
        ("#,time,x,y,z", "5,{},{},{},1"),
        ("%time,field.pose.position.x,field.pose.position.y,field.pose.position.z", "{},{},{},1"),
    ],
)
def test_truths_as_people_save_them_and_an_unset_stamp(path, header, line):
    rows = [line.format(stamp, *orbit(t)) for t in TIMES for stamp in [(UNIX + t) * (t > 0)]]
    path.write_text("\n".join([header, *rows]))
    (track,) = read_truth(path).values()
    assert track.times == pytest.approx(UNIX + TIMES[1:], abs=1e-5)
    assert track.positions == pytest.approx(np.array([[*orbit(t), 1] for t in TIMES[1:]]))


def test_a_total_is_no_anchor_and_a_fence_or_wide_digits_do_no_harm(path):
    path.write_text("```\nid,x,y\nA,\uff12\uff0e\uff15,0\nB,1,3\n```\n", encoding="utf-8")
    assert read_anchors(path).xy.tolist() == [[2.5, 0], [1, 3]]
    path.write_text("id,x,y\nA,2,0\nB,1,3\nTotal,3,3\n")
    with pytest.raises(InputError, match="row 4: this is the sum"):
        read_anchors(path)


def test_a_height_is_z_unless_there_is_one(path):
    for text in ("id,x,y,height\nA,0,0,2\n", "id,x,y,height,z\nA,0,0,9,2\n"):
        path.write_text(text)
        assert read_anchors(path).positions.tolist() == [[0, 0, 2]]


@pytest.mark.slow
@given(
    st.lists(
        st.tuples(st.booleans(), st.none() | st.lists(st.text('A," é', min_size=1), unique=True))
    )
)
def test_empty_scans_and_who_was_awake_are_written_and_read_back(path, steps):
    scans = [
        Scan(
            time,
            Kind.RANGE,
            ("A1",) * heard,
            np.full(int(heard), 2.0),
            awake=awake and tuple(awake),
        )
        for time, (heard, awake) in enumerate([(True, None), *steps])
    ]
    with open(path, "w", encoding="utf-8", newline="") as file:
        write_measurements(file, scans)
    found = read_measurements(path, ROOM).scans(ROOM)
    assert [(s.time, s.anchors, s.awake) for s in found] == [
        (s.time, s.anchors, None if s.awake is None else tuple(s.awake)) for s in scans
    ]


def test_a_run_with_sleeping_anchors_replays_to_the_same_estimates(tmp_path, command):
    (tmp_path / "s.yaml").write_text(
        "version: 1\nduration: 6\nperiod: 0.1\n"
        "network: {anchors: {A: [0, 0], B: [9, 0], C: [4, 7]}}\n"
        "targets: [{id: cart, motion: waypoints, waypoints: [[1, 1], [8, 2]], speed: 1}]\n"
        "sensing: {kind: range, noise_std: 0.1, miss_rate: 0.4, sensors_per_step: 2}\n"
    )
    command("run", tmp_path / "s.yaml", "--output", tmp_path, "--bag", tmp_path / "bag")
    expected = (tmp_path / "estimates_adaptive.csv").read_text()
    assert "coasting" in expected and command("track", tmp_path / "bag").out == expected
    words = (tmp_path / "measurements.csv", "--anchors", tmp_path / "anchors.csv")
    assert command("track", *words).out == expected


@pytest.mark.parametrize(("value", "words"), [(70, "positive"), (0, "stands for none")])
def test_strengths_that_are_no_dbm_get_a_message(tmp_path, command, value, words):
    scans = [Scan(t, Kind.RSSI, ROOM.ids, np.full(len(ROOM), value)) for t in TIMES]
    assert words in command("track", *write_site(tmp_path, scans), status=2).err


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize("header", [True, False])
def test_inspect_prints_a_command_that_works(tmp_path, command, layout, header):
    site, (head, *rows) = write_site(tmp_path, WALK), table_of("unnamed ms", layout, "mm")
    expected = positions_in(command("track", *site).out)
    site[0].write_text(text_of([[f"c{i}" for i in range(len(head))]] * header + rows))
    said = command("inspect", *site).out
    assert "at about 10 Hz" in said and "anchor 'A6': 40 readings" in said
    found = command(*shlex.split(said.splitlines()[-1])[1:], "--tum", tmp_path / "tum.txt").out
    assert positions_in(found) == pytest.approx(expected, abs=0.01)
    assert read_truth(tmp_path / "tum.txt")["target"].positions[:, :2] == pytest.approx(
        positions_in(found)
    )


def test_select_goes_on_after_a_long_pause(tmp_path, command):
    scans = WALK + [Scan(s.time + 3600, s.kind, s.anchors, s.values) for s in WALK]
    last = rows_of(command("track", *write_site(tmp_path, scans), "--select").out)[-1]
    assert (float(last["x"]), float(last["y"])) == pytest.approx(orbit(4), abs=0.4)


@pytest.mark.slow
def test_ids_in_any_script_reach_the_static_plots(tmp_path, command, recwarn, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    site = write_site(tmp_path, WALK)
    for file in site[::2]:
        file.write_text(file.read_text().replace("A1", "基站一"), encoding="utf-8")
    command("track", *site, "--report", tmp_path / "r.html")
    (picture,) = re.findall(r'svg\+xml;base64,([^"]+)', (tmp_path / "r.html").read_text("utf-8"))
    assert base64.b64decode(picture).decode().count(">基站一<") == 2  # on the map and on an axis
    assert not recwarn.list


def test_a_plan_with_too_many_anchors_is_refused(tmp_path, command):
    (tmp_path / "a.csv").write_text("id,x,y\n" + "".join(f"{i},{i},0\n" for i in range(10_000)))
    words = ("plan", "--area", "0,0,9,9", "--anchors", tmp_path / "a.csv")
    assert "up to 2,000 anchors" in command(*words, status=2).err
