"""Robots that are parked, restarted, given hints, and wired wrongly."""

import heapq
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import ROOM, heading, orbit, poses, range_scans, rmse, write_site

from wsn_tracking import Fault, Imu, Network, OdometryPose, Pipeline, Scan
from wsn_tracking.core.motion import Hint
from wsn_tracking.core.network import GrowingNetwork

ARM = {"tag_offset": (0.4, 0.0)}


def merged(*streams):
    return list(heapq.merge(*streams, key=lambda one: one.time))


def turn_between(one, other):
    return abs(math.remainder(one - other, math.tau))


def along_x(seconds, way, y=5.0, seed=0):
    """A robot that faces +x, with its tag on the ARM."""
    wheels = [
        OdometryPose(t, 7.0, way(t), math.pi / 2) for t in np.arange(0, seconds, 0.05).tolist()
    ]
    return merged(wheels, range_scans(seconds, lambda t: (5.4 + way(t), y), noise=0.05, seed=seed))


def parked_after_a_drive(network=ROOM):
    pipeline = Pipeline(network, settings=ARM)
    stream = along_x(40, lambda time: min(time, 6) / 2)
    for one in (one for one in stream if one.time < 30):
        pipeline.push(one)
    return pipeline, [one for one in stream if one.time >= 30]


def test_an_edit_of_an_anchor_leaves_a_parked_robot_where_it_is():
    pipeline, rest = parked_after_a_drive(site := GrowingNetwork(ROOM.ids, ROOM.xy))
    before = pipeline.locate("target", 29.9).position
    site.take_in(Network(ROOM.ids, ROOM.xy + 0.05 * np.eye(6, 2)))
    for one in pipeline.track(rest):
        assert math.dist(one.position, before) < 0.05 and one.yaw_variance < 0.2**2


@pytest.fixture(scope="module")
def saved():
    return json.loads(
        json.dumps(parked_after_a_drive()[0].remembered(), default=lambda n: n.item())
    )


@pytest.mark.parametrize(("y", "is_resumed"), [(5.0, True), (6.0, False)])
def test_a_restart_resumes_the_pose_unless_the_robot_was_moved(saved, y, is_resumed):
    (pipeline := Pipeline(ROOM, settings=ARM)).recall(saved)
    last = list(pipeline.track(along_x(1.5, lambda _: 3.0, y, seed=1)))[-1]
    assert (last.yaw_variance < 0.3**2) == is_resumed
    assert not is_resumed or turn_between(last.yaw, 0) < 0.1


@pytest.mark.parametrize("wrong", [math.pi, 1.5, 0.0])
@pytest.mark.parametrize("is_saved", [False, True])
def test_a_wrong_heading_is_given_up_within_a_metre(wrong, is_saved):
    pipeline = Pipeline(ROOM, settings=ARM)
    body = 5.4 + 5j - 0.4 * np.exp(1j * wrong)
    pipeline.hint("target", Hint(1.0, body.real, body.imag, wrong, 0.25, 0.05**2, is_saved))
    found = list(pipeline.track(along_x(9, lambda time: max(time - 3, 0) / 2)))
    assert turn_between(found[25].yaw, wrong) < 0.1
    for one in found[50:]:
        assert turn_between(one.yaw, 0) < max(3 * one.yaw_variance**0.5, 0.1)
    assert found[-1].yaw_variance < 0.1**2


def imu_of(times, mount=(0, 0, 0), gravity=9.81, gyro=1.0):
    rng, turn = np.random.default_rng(0), Rotation.from_euler("xyz", mount).as_matrix()
    for time in times.tolist():
        rate = math.remainder(heading(time) - heading(time - 0.01), math.tau) / 0.01
        noise = rng.normal(0, 0.003, 6) + (0, 0, gravity, 0, 0, gyro * rate)
        sample = Imu(time, *noise.tolist()).turned(turn)
        yield sample._replace(gz=math.nan) if math.isnan(gyro) else sample


def heading_error(imu):
    pipeline, times = Pipeline(ROOM), np.arange(0, 30, 0.05)
    stream = merged(imu_of(times, **imu) if imu else (), poses(times.tolist()), range_scans(30))
    errors = [
        turn_between(one.yaw, heading(one.time)) for one in pipeline.track(stream) if one.time > 8
    ]
    return np.sqrt(np.mean(np.square(errors))), [one.kind for one in pipeline.findings]


@pytest.fixture(scope="module")
def wheels_alone():
    return heading_error(None)[0]


@pytest.mark.parametrize(
    ("imu", "finding"),
    [
        ({"gravity": 0.0}, [Fault.GRAVITY]),
        ({"gravity": 1.0, "mount": (1, 0, 0)}, [Fault.GRAVITY]),
        ({"gyro": math.nan}, [Fault.GYRO]),
        ({"gyro": 0.0}, [Fault.GYRO]),
        ({"gyro": -1.0}, [Fault.GYRO]),
        ({"gyro": 57.3}, [Fault.GYRO]),
        ({"mount": (0, math.pi / 2, 0)}, []),
        ({"mount": (2.5, 0.6, 1)}, []),
    ],
    ids=str,
)
def test_a_bad_imu_is_named_and_spoils_no_heading(imu, finding, wheels_alone):
    error, findings = heading_error(imu)
    assert error < 1.5 * wheels_alone and findings == finding


@pytest.mark.parametrize("ahead", [2.0, -2.0, 1000.0])
def test_a_clock_that_is_off_is_named_and_allowed_for(ahead):
    arrivals = merged(poses(np.arange(0, 45, 0.05).tolist()), range_scans(45))
    pipeline = Pipeline(ROOM)
    stream = (
        one if isinstance(one, Scan) else one._replace(time=one.time + ahead) for one in arrivals
    )
    found = [one for one in pipeline.track(stream) if one.time <= 45]
    (finding,) = pipeline.findings
    assert finding.kind is Fault.CLOCK and finding.size == pytest.approx(ahead, abs=0.2)
    assert rmse(found, since=35) < 0.1


def test_limits_keep_a_drone_below_its_anchors_and_its_climb_is_known():
    ceiling = Network(ROOM.ids, np.column_stack([ROOM.xy / 2, [6] * 6]))
    scans = [
        replace(one, values=np.hypot(one.values, 6 - min(0.5 + 0.8 * max(one.time - 3, 0), 4.5)))
        for one in range_scans(12, lambda time: orbit(time) / 2, ceiling, 0.03, height=6)
    ]
    found = list(Pipeline(ceiling, settings={"height_limits": (0, 5)}).track(scans))
    assert all(0 <= one.height <= 5 for one in found)
    assert np.mean([one.vz for one in found[45:75]]) == pytest.approx(0.8, abs=0.2)


def test_a_bag_keeps_the_heading(tmp_path, command):
    from wsn_tracking.io.bags.storage import entries
    from wsn_tracking.io.messages import planar_pose_of

    rows = [one[:4] for one in poses(np.arange(0, 8, 0.05))]
    np.savetxt(tmp_path / "wheels.csv", rows, delimiter=",", header="time,x,y,yaw", comments="")
    site = write_site(tmp_path, range_scans(8))
    command("track", *site, "--odometry", tmp_path / "wheels.csv", "--bag", tmp_path / "bag")
    pose = list(entries(tmp_path / "bag", lambda _: {"/adaptive/target/pose"}))[-1][-1].pose
    assert turn_between(planar_pose_of(pose.pose)[2], heading(8)) < 0.1 > pose.covariance[35]
