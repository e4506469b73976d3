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
    for is_transform, pose in ((True, EKF.then(Pose(8))), (False, Pose(8))):
        fed, read = sources.take(is_transform, 8.0, pose)
        assert parts(fed) == (8, 0, 0) and (read.x, read.y, read.yaw) == parts(EKF.then(Pose(8)))
