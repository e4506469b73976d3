"""`track` with odometry and an IMU, from tables and from bags."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM, range_scans, rows_of, write_site

from benchmarks import odometry as bench
from wsn_tracking import Imu, InputError, Odometry, OdometryPose, read_imu, read_odometry
from wsn_tracking.io import messages

TIMES = np.arange(501) / 50
OLD_COLUMNS = "time,target,x,y,vx,vy,cov_xx,cov_xy,cov_yy,radius,status"


def northwards(time):
    return np.array([5.0, 1 + time])


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path, range_scans(10, northwards, target="7"), path=northwards)


def table(folder, header, rows):
    path = folder / "motion.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,v,yaw_rate", lambda t: (t, 1, 0)),
        ("time (ms),v (mm/s),yaw_rate (deg/s),target", lambda t: (1000 * t, 1000, 0, 7)),
        ("time,x,y,yaw", lambda t: (t, 9 - t, 2, math.pi)),
    ],
)
def test_odometry_gives_the_heading_and_the_bodys_position(site, tmp_path, command, header, row):
    path = table(tmp_path, header, map(row, TIMES))
    output = command("track", *site, "--odometry", path, "--set", "tag_offset=0.5,0,0")
    last = rows_of(output.out)[-1]
    assert output.out.startswith(OLD_COLUMNS + ",z,cov_zz,yaw,cov_yaw\n")
    found = [float(last[name]) for name in ("x", "y", "yaw")]
    assert found == pytest.approx([5, 10.5, math.pi / 2], abs=0.07)
    assert last["z"] == last["cov_zz"] == ""


def test_full_only_appends_columns(site, command):
    plain, full = (command("track", *site, *flags).out.splitlines() for flags in ([], ["--full"]))
    assert plain[0] == OLD_COLUMNS
    assert full[1:] == [line + ",,,," for line in plain[1:]]


@pytest.mark.parametrize(
    ("flag", "header", "row", "problem"),
    [
        ("--odometry", "time,speed", (1, 1), "time,v,yaw_rate or time,x,y,yaw"),
        ("--odometry", "time,v,yaw_rate", (1.7e9, 1, 0), "put both on one clock"),
        ("--odometry", "time,v,yaw_rate,target", (1, 1, 0, 8), "none of the tags '7'"),
        ("--imu", "time,ax,ay,az,gx,gy,gz", (1, 0, 0, 1, 0, 0, 0), "not 9.81"),
    ],
)
def test_a_file_that_cannot_be_meant_is_refused(
    site, tmp_path, command, flag, header, row, problem
):
    assert problem in command("track", *site, flag, table(tmp_path, header, [row]), status=2).err


@given(st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 4), min_size=1, max_size=5))
def test_any_table_of_numbers_is_read_back_in_time_order(tmp_path_factory, rows):
    folder, ordered = tmp_path_factory.mktemp("motion"), sorted(rows, key=lambda row: row[0])
    for kind, header in ((Odometry, "time,v,yaw_rate,vy"), (OdometryPose, "time,x,y,yaw")):
        assert list(read_odometry(table(folder, header, rows))) == [kind(*row) for row in ordered]


def test_an_imu_may_name_its_units(tmp_path):
    path = table(tmp_path, "t,ax (g),ay (g),az (g),gx,gy,gz (deg/s)", [(0, 0, 0, 1, 0, 0, 180)])
    assert next(iter(read_imu(path)))[:-1] == pytest.approx(
        Imu(0, 0, 0, 9.80665, 0, 0, math.pi)[:-1]
    )
    with pytest.raises(InputError, match="no 'gz' column"):
        read_imu(table(tmp_path, "time,ax,ay,az,gx,gy", []))


def test_a_bags_topics_serve_as_well(tmp_path, command):
    pytest.importorskip("rosbags", reason="bags need the rosbags extra")
    from wsn_tracking.io.bags.writer import writing_bag

    with writing_bag(tmp_path / "bag") as bag:
        bag.anchors(0.0, ROOM)
        for scan in range_scans(10, northwards):
            bag.scan(scan)
        for time in TIMES.tolist():
            header = {"stamp": messages.stamp_fields(time)}
            pose = {"position": {"x": time}, "orientation": {"w": 1.0}}
            bag._write(
                "/odom", "nav_msgs/msg/Odometry", time, {"header": header, "pose": {"pose": pose}}
            )
            bag._write(
                "/imu",
                "sensor_msgs/msg/Imu",
                time,
                {"header": header, "linear_acceleration": {"z": 9.81}},
            )
    output = command("track", tmp_path / "bag", "--odometry", "/odom", "--imu", "imu")
    assert float(rows_of(output.out)[-1]["yaw"]) == pytest.approx(math.pi / 2, abs=0.05)
    assert "'/odom'" in command("track", tmp_path / "bag", "--odometry", "/odo", status=2).err


@pytest.mark.parametrize("name", sorted(bench.WHEELS.keys() & bench.recordings.ALL.keys()))
def test_odometry_beats_the_track_without_it_on_real_robots(recordings, name):
    found = bench.fused(name)
    assert found["rmse"] < 0.6 * bench.recordings.ALL[name][1]
    assert found["coverage"] >= 0.88


def test_a_real_robot_that_often_stops_never_loses_its_heading(recordings):
    found = bench.fused("woods1")
    assert found["lost"] == 0 and found["coverage"] >= 0.85
