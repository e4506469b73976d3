"""The default tracker with wheels and with an IMU."""

import cmath
import math

import numpy as np
import pytest
from support import ROOM, heading, orbit, poses, range_scans, rmse, velocity

from benchmarks import odometry as bench
from benchmarks.generality import robots
from wsn_tracking import Fault, Imu, Network, Odometry, OdometryPose, Pipeline, Status
from wsn_tracking.core.motion import Hint
from wsn_tracking.io.motion import merged

TIMES = np.arange(0, 3000) / 50


def wheels(times=TIMES, scale=1.0):
    for time in times:
        turn = math.remainder(heading(time) - heading(time - 0.02), math.tau)
        yield Odometry(time, scale * abs(velocity(time - 0.01)), turn / 0.02)


def tracked(scans, *logs, network=ROOM, **settings):
    pipeline = Pipeline(network, settings={"target_height": 0, **settings})
    return list(pipeline.track(merged(scans, logs))), pipeline


def yaw_errors(estimates, since):
    late = [estimate for estimate in estimates if estimate.time >= since]
    return np.abs([math.remainder(e.yaw - heading(e.time), math.tau) for e in late])


@pytest.mark.parametrize("log", [wheels, poses, lambda: wheels(scale=1.05)])
def test_odometry_halves_the_error_and_gives_the_heading(log):
    scans = range_scans(30)
    estimates, pipeline = tracked(scans, log(TIMES[:1500]) if log in (wheels, poses) else log())
    estimates = [estimate for estimate in estimates if estimate.time <= 30]
    assert rmse(estimates, since=10) < 0.6 * rmse(tracked(scans)[0], since=10)
    assert yaw_errors(estimates, 10).max() < math.radians(3)
    assert pipeline.findings == []


def test_the_heading_is_unknown_until_it_moves_and_the_ellipse_covers_the_arm():
    still = [Odometry(time, 0.0, 0.0) for time in TIMES[:500]]
    last = tracked(range_scans(10, lambda _: (5, 5)), still, tag_offset=(0.5, 0, 0))[0][-1]
    assert last.yaw_variance == pytest.approx(math.pi**2 / 3)
    assert last.spread == pytest.approx(0.5, rel=0.05)


def test_the_estimate_is_the_bodys():
    def tag(time):
        arm = (0.4 - 0.2j) * cmath.rect(1, heading(time))
        return orbit(time) + (arm.real, arm.imag)

    estimates = tracked(range_scans(30, tag), poses(TIMES[:1500]), tag_offset=(0.4, -0.2, 0))[0]
    assert rmse(estimates, since=10) < 0.05


def test_a_silence_is_bridged_in_time_order():
    scans = [scan for scan in range_scans(60) if not 25 < scan.time < 55]
    estimates = tracked(scans, poses(TIMES))[0]
    bridged = [estimate for estimate in estimates if 26 < estimate.time < 55]
    assert len(bridged) == 29 * 50 - 1
    assert (np.diff([estimate.time for estimate in estimates]) >= 0).all()
    assert (bridged[0].status, bridged[-1].status) == (Status.COASTING, Status.LOST)
    assert all(np.linalg.norm(e.position - orbit(e.time)) < 2 * e.spread < 4 for e in bridged)


@pytest.mark.parametrize("delay", [0.8, 3.0])
def test_scans_that_queue_behind_the_odometry_keep_their_times(delay):
    scans, pipeline = range_scans(30), Pipeline(ROOM, settings={"target_height": 0})
    arrivals = [(scan.time + delay * (scan.time > 10), scan) for scan in scans]
    arrivals += [(pose.time, pose) for pose in poses(TIMES[:1700])]
    located = []
    for time, item in sorted(arrivals, key=lambda pair: pair[0]):
        pipeline.push(item)
        if time > 10 and isinstance(item, OdometryPose):
            located.append(pipeline.locate("target", time))
    assert rmse(located) < 0.1 and yaw_errors(located, 10).max() < math.radians(5)


def test_two_anchors_are_enough_for_a_robot_that_turns():
    pair = Network(ROOM.ids[:2], [[2, 0], [18, 0]])
    for side in (1, -1):
        network = Network(pair.ids, pair.xy + (0, 6 - 6 * side))
        estimates = tracked(range_scans(30, network=network), poses(TIMES[:1500]), network=network)
        assert rmse(estimates[0], since=20) < 0.3
        assert estimates[0][-1].status is Status.DEGRADED


@pytest.mark.parametrize("error", [0.0, 2.5])
def test_a_hint_gives_the_heading_at_once_and_a_wrong_one_is_overruled(error):
    pipeline = Pipeline(ROOM, settings={"target_height": 0})
    pipeline.hint("target", Hint(0.2, *orbit(0.2), heading(0.2) + error, 0.25, 0.01))
    estimates = list(pipeline.track(merged(range_scans(20), [poses(TIMES[:1000])])))
    assert error or estimates[3].yaw_variance < 0.2**2
    assert yaw_errors(estimates, 10).max() < math.radians(5)


@pytest.mark.slow
def test_after_any_fault_the_track_is_honest_and_mostly_recovers_and_names_it():
    """The first robots of the benchmark's kind, with no choice among them."""
    runs = np.array([[bench.after((f, seed)) for seed in range(3)] for f in robots.ODOMETRY_FAULTS])
    misleading, recovered, named = runs.mean(axis=1).T
    assert misleading.max() < 0.01
    assert min(recovered.min(), named.min()) > 0.5 and min(recovered.mean(), named.mean()) > 0.75


@pytest.mark.parametrize("seed", range(3))
def test_odometry_that_is_nonsense_does_not_hurt(seed):
    speeds = np.repeat(np.random.default_rng(seed).normal(size=(30, 2)), 50, axis=0)
    nonsense = [Odometry(time, *pair) for time, pair in zip(TIMES, speeds.tolist(), strict=False)]
    scans = range_scans(30, seed=seed)
    assert rmse(tracked(scans, nonsense)[0]) < 1.15 * rmse(tracked(scans)[0])


def test_bad_samples_are_counted_and_a_clock_that_restarts_is_followed():
    pipeline = Pipeline(ROOM)
    for sample in [
        Odometry(5, 1, 0),
        Odometry(5, 1, 0),
        Odometry(6, math.nan, 0),
        Odometry(1e9, 0, 0),
    ]:
        assert pipeline.push(sample) == []
    estimates = list(pipeline.track(merged(range_scans(20), [poses(TIMES[:1000])])))
    assert pipeline.dropped == {
        "odometry or IMU out of order": 5,
        "odometry or IMU not a number": 1,
    }
    assert yaw_errors(estimates, 10).max() < math.radians(3)


def imu(shaking=0.05, roll=0.0):
    rng = np.random.default_rng(0)
    tilt = np.array([[1, 0, 0], [0, np.cos(roll), np.sin(roll)], [0, -np.sin(roll), np.cos(roll)]])
    for time, turn in zip(TIMES, wheels(), strict=True):
        force = (velocity(time) - velocity(time - 0.02)) / 0.02 * cmath.rect(1, -heading(time))
        forces = tilt @ rng.normal((force.real, force.imag, 9.81), shaking)
        yield Imu(time, *forces.tolist(), *(tilt @ (0, 0, turn.yaw_rate)).tolist())


@pytest.mark.slow
@pytest.mark.parametrize("roll", [0.0, math.pi])
def test_an_imu_helps_however_it_is_mounted(roll):
    scans = range_scans(60)
    estimates, pipeline = tracked(scans, imu(roll=roll))
    assert rmse(estimates, since=20) < rmse(tracked(scans)[0], since=20)
    assert pipeline.findings == []


@pytest.mark.slow
def test_an_imu_that_vibrates_is_named_and_left_out():
    scans = range_scans(60)
    estimates, pipeline = tracked(scans, imu(shaking=4.0))
    assert [finding.kind for finding in pipeline.findings] == [Fault.VIBRATION]
    assert rmse(estimates) == pytest.approx(rmse(tracked(scans)[0]))


def test_beside_wheels_the_gyro_gives_the_turns():
    straight = [sample._replace(yaw_rate=0.0) for sample in wheels()]
    estimates = tracked(range_scans(60), imu(), straight)[0]
    assert yaw_errors(estimates, 20).max() < math.radians(3)


@pytest.mark.parametrize(("heights", "is_sure"), [((0, 5, 0, 5, 0, 5), True), ((3,) * 6, False)])
def test_the_heights_variance_is_wide_where_the_anchors_cannot_tell(heights, is_sure):
    site = Network(ROOM.ids, np.column_stack([ROOM.xy, heights]))
    scans = range_scans(network=site, noise=0.05, height=5.0)
    last = tracked(scans, network=site, target_height="auto")[0][-1]
    assert abs(last.height - 5) < 2.5 * last.height_variance**0.5
    assert (last.height_variance < 0.5**2) == is_sure
