"""Uses what commit 2a69d92 added to the public surface, on files that it stored or read.

It ran on that commit. Do not change this program or the files beside it: users cannot change
theirs either. Run it in an empty folder.
"""

import csv
import heapq
import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

from wsn_tracking import (
    Fault,
    Finding,
    Imu,
    Network,
    Odometry,
    OdometryPose,
    Pipeline,
    read_anchors,
    read_imu,
    read_measurements,
    read_odometry,
)

HERE = Path(__file__).resolve().parent
HEIGHT = ("--set", "target_height=1")
TABLE = (HERE / "measurements.csv", "--anchors", HERE / "anchors.csv", *HEIGHT)
COLUMNS = ["time=1:ms", *(f"range.A{number}={number + 1}:mm" for number in range(1, 6))]


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "wsn_tracking", *map(str, words)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def points(text):
    return np.array([[float(row["x"]), float(row["y"])] for row in rows(text)])


def stored(name):
    return (HERE / name).read_text()


def rmse(positions):
    return np.sqrt(((positions - points(stored("truth.csv")))[20:] ** 2).sum(axis=1).mean())


def keys_of(value, path=()):
    if isinstance(value, (dict, list)):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {key for name, item in items for key in keys_of(item, (*path, name))}
    return {path}


# Odometry and an IMU go between the scans, and give a heading.
network = read_anchors(HERE / "anchors.csv")
scans = list(read_measurements(HERE / "measurements.csv", network).scans(network))
assert all(len(scan.awake) == 4 for scan in scans)
wheels = [Odometry(*one[:3], target="cart") for one in read_odometry(HERE / "odometry.csv")]
turns = [Imu(*one[:7], "cart") for one in read_imu(HERE / "imu.csv")]
assert OdometryPose(0.0, 1.0, 2.0, 3.0).target == "target"
pipeline = Pipeline(network, settings={"target_height": 1.0, "tag_offset": [0, 0, 0]})
stream = heapq.merge(turns, wheels, scans, key=lambda one: one.time)
last = list(pipeline.track(stream))[-1]
assert np.linalg.norm(last.position - points(stored("truth.csv"))[-1]) < 0.2
assert last.yaw_variance < 0.01 and np.isnan(last.height_variance)
assert np.cos(last.yaw - float(rows(stored("estimates_full.csv"))[-1]["yaw"])) > 0.99

# Two ids that are exchanged give a finding.
pipeline = Pipeline(
    Network(["A3", "A2", "A1", "A4", "A5"], network.positions), settings={"target_height": 1.0}
)
list(pipeline.track(scans))
finding = pipeline.findings[0]
assert isinstance(finding, Finding) and finding.kind is Fault.SWAPPED and finding.until is None
assert (set(finding.anchors), finding.targets) == ({"A1", "A3"}, ("cart",))
assert finding.since < 24 and finding.size > 10 and isinstance(finding.alternatives, tuple)
assert str(finding).startswith(finding.symptom) and str(finding).endswith(finding.advice)
FAULTS = "SWAPPED SCALE OFFSET MISPLACED BIASED FROZEN SILENT HEIGHT GEOMETRY STOPPED LATE RESET"
assert {*FAULTS.split(), "SLIP", "CARRIED", "VIBRATION"} <= {one.name for one in Fault}

# A firmware's log has no header, 0 for no reading, and a counter that wraps.
log = read_measurements(HERE / "firmware.txt", network, COLUMNS, None, 299792458)
assert np.allclose(np.diff([scan.time for scan in log.scans(network)]), 0.25)
assert sum(len(scan.anchors) for scan in log.scans(network)) == sum(len(s.anchors) for s in scans)
site = (HERE / "firmware.txt", *TABLE[1:])
flags = [f"--column={one}" for one in COLUMNS]
assert rmse(points(command("track", *site, *flags))) < 0.25
assert rmse(points(command("track", *site, *flags[1:], "--rate", 4))) < 0.25
proposed = shlex.split(command("inspect", *TABLE).splitlines()[-1])
assert rmse(points(plain := command(*proposed[1:]))) < 0.25

# The scenario gives the same readings, the bag the same track, and no column or figure is gone.
command("run", HERE / "scenario.yaml", "--output", "again")
for again, before in zip(
    rows(Path("again/measurements.csv").read_text()), rows(stored("measurements.csv")), strict=True
):
    assert abs(float(again.pop("range") or 0) - float(before.pop("range") or 0)) < 1e-6
    assert again == before
figures = json.loads(Path("again/figures.json").read_text())
assert keys_of(json.loads(stored("figures.json"))) <= keys_of(figures)
assert np.allclose(points(command("track", HERE / "bag", *HEIGHT)), points(plain))
motion = ("--odometry", HERE / "odometry.csv", "--imu", HERE / "imu.csv")
full = command("track", *TABLE, *motion, "--full", "--truth", HERE / "trajectory.txt", "--tum", "t")
assert full.splitlines()[0] == stored("estimates_full.csv").splitlines()[0]
assert len(Path("t").read_text().split()) == len(stored("trajectory.txt").split())

# The stored calibration and anchors give a track, and the same flags make a new one.
refined = (HERE / "measurements.csv", "--anchors", HERE / "refined.csv", *HEIGHT)
calibrated = command("track", *refined, "--calibration", HERE / "calibration.yaml")
assert rmse(points(calibrated)) < 0.25
command("calibrate", *refined, *motion[:2], "--refine-anchors", "new.csv", "--output", "new.yaml")
assert read_anchors("new.csv").ids == network.ids
