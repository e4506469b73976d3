"""Sources, the files that `serve` writes, and how it ends."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
import wire
from serving import HOSTILE, Plug, free_port, line_of, objects_in, until, write_zones
from support import ROOM, orbit, range_scans, rows_of, write_site

from wsn_tracking import Kind, Scan, read_measurements
from wsn_tracking.drivers.ports import PORT_ERRORS, SerialPort
from wsn_tracking.io.measurements import write_measurements
from wsn_tracking.live.sinks import Recorder

LIVE = ("--anchors", "anchors.csv", "--jsonl", "out.jsonl", "--record", "record.csv")


def assert_replays(command, folder, *words, anchors="anchors.csv"):
    replay = command("track", folder / "record.csv", "--anchors", folder / anchors, *words).out
    rows, live = rows_of(replay), objects_in(folder / "out.jsonl")
    times = {float(row["time"]) for row in rows}
    assert all(one["status"] in ("coasting", "lost") for one in live if one["time"] not in times)
    live = [one for one in live if one["time"] in times]
    assert len(rows) > 20
    for row, one in zip(rows, live, strict=True):
        numbers = ("time", "x", "y", "vx", "vy", "cov_xx", "cov_xy", "cov_yy")
        assert [float(row[name]) for name in numbers] == [one[name] for name in numbers]
        assert row["status"] == one["status"]
    return rows, live


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_device_is_tracked_unplugged_and_replayed(serve, tmp_path, command, ending):
    plug, out = Plug(tmp_path / "port"), tmp_path / "out.jsonl"
    running = serve("./port", *LIVE)

    def send(place):
        tags = [range_scans(3, lambda _: place, target=tag) for tag in (HOSTILE, "=1+1")]
        for scans in zip(*tags, strict=True):
            lines = (
                line_of(one.take(np.arange(6)[::-1])).replace(b'"A1"', b'"a1"') for one in scans
            )
            os.write(plug.device, b"".join(lines))
            time.sleep(0.02)
        until(
            lambda: (
                sum(np.allclose((t["x"], t["y"]), place, atol=0.3) for t in running.get("tracks"))
                == 2
            )
        )

    os.write(plug.device, b"\n")
    until(lambda: not running.get("site")["problems"] and running.get("site")["counts"])
    send((4, 3))
    with pytest.raises(PORT_ERRORS):
        SerialPort(str(plug.path), 9600)
    plug.pull()
    until(lambda: "not connected" in str(running.get("site")["problems"]))
    until(lambda: objects_in(out)[-1]["status"] == "coasting")
    plug = Plug(plug.path)
    until(lambda: "not connected" not in str(running.get("site")["problems"]))
    send((5, 3))
    running.stop(ending)
    assert "not connected: \n" not in running.log
    plug.pull()
    _, live = assert_replays(command, tmp_path)
    assert len(live) == 120 and {one["target"] for one in live} == {HOSTILE, "=1+1"}
    assert [live[0][name] for name in ("radius", "z", "cov_yaw", "zones")] == [None] * 3 + [[]]


def test_a_dwm1001_tells_its_anchors_and_a_pipe_ends(serve, tmp_path, command):
    report = wire.lec(
        [round(100 * np.linalg.norm(np.subtract((2, 1, 0), p))) for p in wire.POSITIONS]
    )
    running = serve("-", "--format=dwm1001", "--rate=10", *LIVE[2:], stdin=subprocess.PIPE)
    running.process.communicate(report * 30)
    running.stop(None)
    rows, _ = assert_replays(command, tmp_path, anchors="record_anchors.csv")
    assert float(rows[-1]["time"]) == pytest.approx(2.9)


def test_a_piped_table_gives_what_track_does_with_zones_and_findings(serve, tmp_path, command):
    scans = range_scans(25, target="cart")
    write_site(
        tmp_path, [replace(one, values=one.values + 2 * (np.arange(6) == 1)) for one in scans]
    )
    zones = ("--zones", write_zones(tmp_path / "zones.json", west=(0, 0, 10, 12)))
    with (tmp_path / "measurements.csv").open() as table:
        serve("-", *LIVE, *zones, stdin=table).stop(None)
    rows, live = assert_replays(command, tmp_path, *zones)
    assert [row["zones"] for row in rows] == ["".join(one["zones"]) for one in live]
    assert len(rows) == len(scans)
    events = objects_in(tmp_path / "out.jsonl", "zone")
    assert [(one["event"], one["zone"]) for one in events] == [("enter", "west"), ("leave", "west")]
    assert [orbit(one["time"])[0] for one in events] == pytest.approx([10, 10], abs=0.6)
    assert ["A2"] in [one["anchors"] for one in objects_in(tmp_path / "out.jsonl", "finding")]


@pytest.mark.parametrize("scenario", ["warehouse", "dcapet_1200"])
def test_a_scenario_gives_the_estimates_of_run(serve, tmp_path, command, scenario):
    serve(scenario, "--speed=0", "--jsonl=out.jsonl", "--tracker=adaptive").stop(None)
    command("run", scenario, "--trackers=adaptive", "--output", tmp_path)
    rows = rows_of((tmp_path / "estimates_adaptive.csv").read_text())
    live = objects_in(tmp_path / "out.jsonl")
    assert [one["x"] for one in live] == pytest.approx([float(row["x"]) for row in rows], abs=1e-3)


def test_the_selector_reaches_the_firmware(serve, tmp_path, command):
    port = free_port(socket.SOCK_DGRAM)
    running = serve(f"udp://:{port}", *LIVE, "--select", "--rate=20", "--set=max_sensors=4")
    awake, sizes = ROOM.ids, []
    with socket.socket(type=socket.SOCK_DGRAM) as firmware:
        firmware.settimeout(0.5)
        for scan in range_scans(4, lambda _: (4, 3)):
            firmware.sendto(line_of(scan.take(ROOM.rows(awake))), ("127.0.0.1", port))
            try:
                cluster = json.loads(firmware.recv(4096))
            except TimeoutError:
                continue
            awake = cluster["anchors"]
            sizes.append(len(awake))
    running.stop()
    assert cluster["type"] == "cluster" and cluster["lease"] == pytest.approx(0.15)
    assert 3 <= np.median(sizes) <= 4
    assert assert_replays(command, tmp_path)[1][-1]["x"] == pytest.approx(4, abs=0.3)


def test_an_output_that_nobody_reads_delays_nothing(serve, tmp_path):
    write_site(tmp_path, range_scans(100))
    words = ("measurements.csv", "--anchors=anchors.csv", "--speed=0", "--jsonl=-")
    running = serve(*words, "--record=record.csv", stdout=subprocess.PIPE)
    until(lambda: (tmp_path / "record.csv").read_text().count("\n") == 6001)
    running.stop()
    running.process.stdout.close()
    assert "lines not written to --jsonl" in running.log


def test_what_is_wrong_with_the_readings_is_said(serve, tmp_path):
    plug = Plug(tmp_path / "port")
    running = serve("./port", "--anchors=anchors.csv")

    def says(text, data):
        os.write(plug.device, data)
        return text in str(running.get("site")["problems"])

    until(lambda: says("the device dwm1001", wire.lec([100, 200, 300, 400])))
    until(lambda: says("readings name 'B9'", b'{"anchor": "B9", "range": 2}\n'))
    running.stop()
    plug.pull()


def test_a_record_holds_every_kind_and_goes_on_after_a_torn_line(tmp_path):
    two, path = np.array([1.5, 2.5]), tmp_path / "record.csv"
    scans = [
        Scan(1.0, Kind.TDOA, ("A1", "A2"), two, 'a,"\rb', ("A3", "A3"), two / 10),
        Scan(2.0, Kind.RSSI, ("A1", "A2"), -30 * two, "-7", modality="ble"),
        Scan(3.0, Kind.TOA, ("A1", "A2"), two / 1e8, awake=("A1", "A2", "A3")),
        Scan(4.0, Kind.RANGE, ("A1", "A2"), two, quality=np.array([[-80.0, -90, 1]] * 2)),
    ]
    for count, scan in enumerate(scans, 1):
        (recorder := Recorder(path, None)).hear([scan])
        recorder.close(lambda: 60)
        written = []
        for some in (scans[:count], read_measurements(path, ROOM).scans(ROOM)):
            with open(tmp_path / "table", "w+", newline="") as file:
                write_measurements(file, some)
                written.append(file.seek(0) or file.read())
        assert written[0] == written[1]
        with path.open("a") as file:
            file.write("9.0,target,A1,3.")


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ("track /dev/ttyACM0 --format dwm1001", "wsn-tracking serve /dev/ttyACM0"),
        ("track udp://:9000 --anchors anchors.csv", "wsn-tracking serve"),
        ("serve warehose", "did you mean 'warehouse'"),
        ("serve COM3 --format mauwb", "give --anchors"),
        ("serve udp://:9 --anchors anchors.csv --speed 2", "--speed has no effect"),
        ("serve COM3 --format dwm1001 --select", "cannot reach these anchors"),
        ("serve warehouse --record anchors.csv", "is no record of serve"),
        ("serve warehouse --http eighty", "[HOST:]PORT"),
        ("serve warehouse --mqtt mqtt://me:secret@localhost/a", "WSN_MQTT_PASSWORD"),
        ("serve mqtt://localhost/# --anchors anchors.csv --mqtt mqtt://localhost/a", "covers"),
    ],
)
def test_mistakes_get_their_cure(command, tmp_path, monkeypatch, words, cure):
    write_site(tmp_path, [])
    monkeypatch.chdir(tmp_path)
    said = command(*words.split(), status=2).err
    assert cure in said and "secret" not in said and said.count("\n") == 1


def test_it_imports_with_no_unix_modules_and_no_ros():
    absent = "import sys; sys.modules.update(dict.fromkeys(['termios', 'fcntl', 'rclpy']))"
    subprocess.run([sys.executable, "-c", f"{absent}; import wsn_tracking.cli.serve"], check=True)
