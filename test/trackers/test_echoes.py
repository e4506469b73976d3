import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import run

from wsn_tracking.trackers.papers.size_ekf import identify


def algorithm_1(J11, J12, J21, J22):
    """Whether the first target takes the first echo."""
    if J11 <= J12 and J21 >= J22:
        return True
    if J11 > J12 and J21 < J22:
        return False
    return J12 / J11 >= J22 / J21 if J11 < J12 else J21 / J22 > J11 / J12


@given(st.lists(st.floats(1e-9, 1e3), min_size=4, max_size=4, unique=True))
def test_the_general_rule_decides_as_algorithm_1(J):
    assume(abs(J[0] * J[3] / (J[1] * J[2]) - 1) > 1e-9)
    assert (identify(np.reshape(J, (2, 2)))[1][0] == 0) == algorithm_1(*J)


def test_one_disc_settles_within_ten_steps_where_a_point_filter_stays_biased():
    sized, point = (run("echo_one", label).result.figures for label in ("size_ekf", "point_ekf"))
    assert sized["rmse"] < 0.01
    assert sized["radius_rmse"] < 0.003
    assert point["rmse"] > 4 * sized["rmse"]


@pytest.mark.parametrize("label", ["size_ekf", "adaptive"])
def test_a_late_disc_gets_its_own_track(label):
    tracks = run(
        "echo_late_entry", label, 0, {"sensing.sensors_per_step": 3}
    ).result.outcome.live.tracks()
    assert list(tracks) == ["1", "2"]
    assert 40 <= tracks["2"].times[0] < 50


def test_five_discs_in_clutter_keep_their_ids():
    figures = run("echo_five", "adaptive").result.figures
    assert figures["right_count"] >= 0.95
    assert figures["identity_changes"] == 0
    assert figures["radius_rmse"] < 0.003


def test_a_track_ends_when_its_disc_leaves_and_survives_being_hidden():
    tracks = run(
        "echo_five", "adaptive", 1, {"targets.0.leaves": 50, "sensing.occlusion": True}
    ).result.outcome.live.tracks()
    ends = sorted(track.times[-1] for track in tracks.values())
    assert 50 <= ends[0] < 56
    assert ends[1:] == [100] * 4


def test_clutter_alone_starts_no_track():
    assert not run(
        "echo_five", "adaptive", 0, {"targets": [{"enters": 99.5}], "sensing.false_echoes": 3}
    ).result.outcome.live


def test_a_points_radius_never_goes_negative():
    radii = [e.radius for e in run("echo_one", "adaptive", 0, {"targets.0.radius": 0}).estimates]
    assert 0 <= min(radii) <= max(radii) < 0.02
