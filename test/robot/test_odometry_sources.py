import time

import pytest

from wsn_tracking.robot.odometry_sources import OdometrySources
from wsn_tracking.robot.pose import Pose

EKF = Pose(1.8, -1.0, 0.5)


def parts(pose):
    return pytest.approx((pose.x, pose.y, pose.yaw), abs=1e-9)


@pytest.mark.parametrize("lag", [-2.03, 0.0, 2.03])
def test_the_transform_is_followed_however_late_it_is_read_and_can_take_over(lag, monkeypatch):
    sources, now = OdometrySources(), time.monotonic()
    for step in range(50):
        fed, read = sources.take(False, step / 10, Pose(step / 10))
        assert sources.take(True, step / 10 - lag, EKF.then(Pose(step / 10 - lag))) is None
    assert (read.x, read.y, read.yaw) == parts(EKF.then(fed)) and sources.gap
    monkeypatch.setattr(time, "monotonic", lambda: now + 100)
    for is_transform, x in ((True, 8), (False, 9)):
        fed, read = sources.take(is_transform, x, EKF.then(Pose(x)) if is_transform else Pose(x))
        assert parts(fed) == (x, 0, 0) and (read.x, read.y, read.yaw) == parts(EKF.then(Pose(x)))


@pytest.mark.parametrize("first", [False, True])
def test_a_source_that_takes_over_does_not_repeat_what_the_other_has_told(first, monkeypatch):
    sources, now = OdometrySources(), time.monotonic()
    for stamp in range(100, 105):
        assert sources.take(first, stamp, Pose(stamp))
    monkeypatch.setattr(time, "monotonic", lambda: now + 100)
    fed = [stamp for stamp in range(102, 107) if sources.take(not first, stamp, Pose(stamp))]
    assert fed == [105, 106]
    assert sources.take(not first, 104, Pose())  # its own clock may be set back


def test_a_source_on_another_clock_takes_over_at_once():
    sources = OdometrySources()
    assert sources.take(True, 1.7e9, Pose()) and sources.take(False, 5.0, Pose())
