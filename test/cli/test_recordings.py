"""On the public recordings. `make bench` scores all of them."""

import functools
from dataclasses import replace
from statistics import geometric_mean

import numpy as np
import pytest
from support import positions_in

from benchmarks import calibration
from benchmarks import recordings as public
from benchmarks.generality.variations import recorded_run
from wsn_tracking import Kind, Network
from wsn_tracking.calibration.with_truth import calibrate
from wsn_tracking.core.site import SiteSettings

live_and_smoothed = functools.cache(public.live_and_smoothed)
FAR_OFF = pytest.mark.xfail(strict=True, reason="the swap is missed; see docs/results.md")
TWO_BLOCKED = pytest.mark.xfail(
    strict=True, reason="two of its four paths are blocked at once; see docs/results.md"
)


def tracked(name, smoothing=False):
    return live_and_smoothed(name)[smoothing]


def test_untuned_it_beats_the_references_on_the_whole(recordings):
    """They were tuned to each file, and given the true start."""
    assert geometric_mean(tracked(name)["rmse"] / public.ALL[name][1] for name in public.ALL) < 1


@pytest.mark.parametrize("name", public.ALL)
def test_the_default_tracker_is_near_the_reference_and_not_too_modest(recordings, name):
    assert tracked(name)["rmse"] < 1.15 * public.ALL[name][1]
    assert tracked(name)["stated"] < 2 * tracked(name)["rmse"]


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=TWO_BLOCKED) if n == "tiers_perpendicular" else n for n in public.ALL],
)
def test_the_ellipse_holds_the_truth(recordings, name):
    assert tracked(name)["coverage"] >= 0.88


@pytest.mark.parametrize("dead", range(4))
def test_a_dead_fourth_anchor_does_not_draw_a_far_tag_in_among_the_anchors(recordings, dead):
    run = recorded_run("hanyang_los_b3", 5.0)
    run = run.take((run.rows != dead) & (run.times < run.times[0] + 40))
    alive = np.delete(np.arange(4), dead)
    three = Network(run.network.names(alive), run.network.positions[alive])
    unlisted = replace(run, network=three, rows=alive.searchsorted(run.rows))
    assert run.tracked().figures["rmse"] < 1.25 * unlisted.tracked().figures["rmse"]


def test_gross_arrival_times_never_throw_the_track_out_of_the_room(recordings, command):
    folder, (low, high) = recordings / "salzmann_toa", public.load("salzmann_toa").network.corners
    positions = positions_in(
        command("track", folder / "measurements.csv", "--anchors", folder / "anchors.csv").out
    )
    assert len(positions) > 500
    assert ((positions > low - 1) & (positions < high + 1)).all()


def test_the_dwm1001_capture_is_where_its_tag_was(recordings, command):
    output = command(
        "track",
        recordings / "raw" / "dwm1001_les_floor.txt",
        "--format",
        "dwm1001",
        "--set",
        "period=0.1",
    )
    assert np.linalg.norm(positions_in(output.out) - (2, 2), axis=1).max() < 0.25


def test_the_tiers_bag_tracks_as_its_csv_does(recordings, command):
    pytest.importorskip("rosbags", reason="bags need the rosbags extra")
    told = (
        "--anchors",
        recordings / "tiers_parallel1" / "anchors.csv",
        "--set",
        "target_height=1.2",
    )
    topics = [word for n in "1234" for word in ("--topic", f"{n}=/uwb/tof/n_5/n_{n}/distance")]
    from_bag = positions_in(
        command("track", recordings / "raw" / "tiers_rosbag2", *told, *topics).out
    )
    from_csv = positions_in(
        command("track", recordings / "tiers_parallel1" / "measurements.csv", *told).out
    )
    assert np.linalg.norm(from_bag - from_csv, axis=1).max() < 0.01


def calibrated(name, change=lambda source: source):
    source = change(public.load(name))
    site = SiteSettings(target_height=public.ALL[name][0])
    return calibrate(
        source.recording.scans(source.network), Kind.RANGE, source.network, source.truth, site
    )


def test_calibration_finds_the_known_faults(recordings):
    assert calibrated("plaza2").calibration.scale == pytest.approx(1.07, abs=0.005)
    assert calibrated("hanyang_los_b3").calibration.lag == pytest.approx(0.18, abs=0.03)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=FAR_OFF) if n == "hanyang_nlos_a1" else n for n in public.RANGES]
)
def test_calibration_finds_two_swapped_ids_and_no_others(recordings, name):
    def swap(source):
        ids = source.network.ids
        return replace(
            source, network=Network([ids[2], ids[1], ids[0], *ids[3:]], source.network.positions)
        )

    assert not [warning for warning in calibrated(name).warnings if "swapped" in warning]
    ids = public.load(name).network.ids
    assert [w.partition(" look")[0] for w in calibrated(name, swap).warnings if "swapped" in w] == [
        f"anchors {ids[2]} and {ids[0]}"
    ]


@pytest.mark.parametrize("name", [*public.RANGES, *public.DIFFERENCES])
def test_smoothing_lowers_the_error_and_is_about_as_honest(recordings, name):
    smoothed, live = tracked(name, smoothing=True), tracked(name)
    assert smoothed["rmse"] < live["rmse"]
    assert smoothed["coverage"] >= min(0.88, live["coverage"])


def test_on_ranges_smoothing_takes_a_fifth_off_the_error(recordings):
    gains = (
        tracked(name, smoothing=True)["rmse"] / tracked(name)["rmse"] for name in public.RANGES
    )
    assert geometric_mean(gains) < 0.8


def test_anchors_come_closer_despite_a_wrong_scale(recordings):
    found = calibration.refined(recorded_run("plaza2", 0.0), 0.5, 6)
    assert found.left < min(0.6 * found.given, 2 * found.stated)


def test_odometry_and_ranges_alone_find_the_anchors_of_the_plaza(recordings):
    assert calibration.mapped("plaza2") < 0.5
