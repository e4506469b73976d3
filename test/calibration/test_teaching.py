"""Error maps: from a drive to a better track, and what happens when the site changes."""

import cmath
import functools
import heapq
import io
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM, heading, orbit, poses, range_scans, rmse, rows_of, write_site

from benchmarks import teaching
from wsn_tracking import Fault, InputError, Kind, Network, Pipeline, Scan
from wsn_tracking.calibration.teaching.places import by_waypoints
from wsn_tracking.calibration.visit import Visit, calibrate_site
from wsn_tracking.core.error_maps import Tallies
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.core.track import Track
from wsn_tracking.io.calibrations import read_calibration, write_calibration
from wsn_tracking.models.error_field import ErrorField, level_of

PHASES = np.random.default_rng(0).uniform(0, 6.3, (2, len(ROOM)))


def lap(time):
    return np.array([10 + 7 * np.cos(time / 4), 6 + 4 * np.sin(time / 4)])


def back(time):
    return lap(-0.8 * time + 3)


def inside(time):
    return 0.25 * lap(2 * time) + (7.5, 4.5)


def excess(place):
    """Each anchor is blocked on about half of the floor, in patches of a few metres."""
    return 1.5 * np.maximum(
        np.sin(place[0] / 1.5 + PHASES[0]) + np.sin(place[1] / 2 + PHASES[1]), 0
    )


def drive(seconds, path=lap, kind=Kind.RANGE, seed=0, errors=excess, network=ROOM):
    scans = range_scans(seconds, path, network, noise=0.05, seed=seed)[1::2]
    if kind is Kind.RSSI:
        rng = np.random.default_rng(seed)
        strengths = (-50 - 20 * np.log10(s.values) - 6 * errors(path(s.time)) for s in scans)
        return [
            Scan(s.time, kind, s.anchors, rng.normal(one, 2))
            for s, one in zip(scans, strengths, strict=True)
        ]
    scans = [replace(s, values=s.values + errors(path(s.time))) for s in scans]
    if kind is Kind.TOA:
        return [Scan(s.time, kind, s.anchors, s.time + s.values / 340) for s in scans]
    if kind is Kind.TDOA:
        return [
            Scan(s.time, kind, s.anchors[1:], s.values[1:] - s.values[0], references=("A1",) * 5)
            for s in scans
        ]
    return scans


def teach(scans, path=lap, earlier=None, network=ROOM):
    times = np.array([scan.time for scan in scans])
    truth = {"target": Track.through(times, np.array([[*path(time), 0] for time in times]))}
    site = SiteSettings(target_height=0, signal_speed=340)
    return calibrate_site(
        Visit(lambda: scans, scans[0].kind, site, truth=truth), network, None, earlier
    )


@functools.cache
def taught(kind=Kind.RANGE):
    return teach(drive(52, kind=kind)).calibration


def run(scans, calibration, smoothing=False, network=ROOM):
    settings = {"target_height": 0, "signal_speed": 340}
    pipeline = Pipeline(network, settings=settings, calibration=calibration, smoothing=smoothing)
    return list(pipeline.track(scans)), pipeline


def squares(estimates, path):
    errors = [(one.position - path(one.time), one.covariance[:2, :2]) for one in estimates[10:]]
    return np.array([error @ np.linalg.solve(covariance, error) for error, covariance in errors])


def changes(pipeline):
    return [one for one in pipeline.findings if one.kind is Fault.CHANGED]


@pytest.mark.parametrize("kind", [Kind.RANGE, Kind.TOA, Kind.TDOA, Kind.RSSI])
def test_two_laps_halve_the_error_of_another_drive_and_the_ellipse_holds(kind):
    scans = drive(25, back, kind, seed=1)
    estimates, pipeline = run(scans, taught(kind))
    assert rmse(estimates, back) < 0.5 * rmse(run(scans, None)[0], back)
    assert np.mean(squares(estimates, back) < 5.99) > 0.85
    assert not pipeline.findings


def test_smoothing_gains_on_that_and_a_tag_may_have_its_own_delay():
    scans = drive(25, back, seed=1)
    live, smoothed = (run(scans, taught(), mode)[0] for mode in (False, True))
    assert [one.time for one in smoothed] == [one.time for one in live]
    assert rmse(smoothed, back) < 0.9 * rmse(live, back)
    assert np.mean(squares(smoothed, back) < 5.99) > 0.85
    delayed, pipeline = run([replace(s, values=s.values + 0.3) for s in scans], taught())
    assert rmse(delayed, back, since=5) < 1.5 * rmse(live, back) and not changes(pipeline)


@pytest.mark.parametrize("factor", [0.1, 5])
def test_a_tag_may_be_much_faster_or_slower_than_the_one_that_taught(factor):
    def path(time):
        return back(factor * time)

    scans = drive(25, path, seed=1)
    estimates, pipeline = run(scans, taught())
    assert rmse(estimates, path, 5) < 0.6 * rmse(run(scans, None)[0], path, 5)
    # The slow one sees only a few metres, which is too little to count the ellipses on.
    assert np.mean(squares(estimates, path) > 24) < 0.02 and not changes(pipeline)


def test_off_the_route_nothing_is_lost():
    scans = drive(25, inside, seed=1)
    assert rmse(run(scans, taught())[0], inside) < 1.1 * rmse(run(scans, None)[0], inside)


def test_what_was_blocked_on_the_whole_route_is_no_bias_beside_it():
    def walled(place):
        is_on_the_lap = np.hypot(*(place - (10, 6)) / (7, 4)) > 0.6
        return (0.2 * excess(place) + np.array([2.0, 0, 1.5, 0, 0, -1.0])) * is_on_the_lap

    calibration = teach(drive(52, errors=walled)).calibration
    scans = drive(12, inside, seed=1, errors=walled)
    assert calibration.maps
    assert rmse(run(scans, calibration)[0], inside) < 1.1 * rmse(run(scans, None)[0], inside)


def test_errors_that_are_white_or_go_by_the_time_get_no_maps():
    assert teach(drive(52, errors=lambda _: 0.0)).calibration.maps is None
    rng, scans = np.random.default_rng(0), drive(100, errors=lambda _: 0.0)
    bursts = rng.exponential(1, (40, 6)) * (rng.random((40, 6)) < 0.3)
    timed = [replace(s, values=s.values + bursts[int(s.time // 3)]) for s in scans]
    assert teach(timed).calibration.maps is None


@pytest.mark.parametrize("seed", [1073, 83_015])
def test_maps_do_not_replace_biases_that_do_better(seed):
    against_untaught, has_maps = teaching.on_open_site(seed)
    assert not has_maps and against_untaught.rmse < 1


MOVED = Network(ROOM.ids, ROOM.xy + np.outer(np.arange(6) == 1, (2, 0)))


def test_a_moved_anchor_is_named_misleads_nobody_and_is_taught_again():
    scans = drive(52, back, seed=1, network=MOVED)
    estimates, pipeline = run(scans, taught())
    assert [(one.anchors, one.place) for one in changes(pipeline)] == [(("A2",), ())]
    assert np.mean(squares(estimates, back) > 24) < 0.01
    corrected = run(scans[:20], taught(), network=MOVED)[1]
    assert [one.anchors for one in changes(corrected)] == [("A2",)]
    fit = teach(drive(26, network=MOVED), earlier=taught(), network=MOVED)
    assert any("A2 moved" in one for one in fit.warnings)
    again, pipeline = run(scans[:150], fit.calibration, network=MOVED)
    assert not changes(pipeline) and rmse(again, back) < rmse(estimates, back)


def test_a_region_that_has_become_clear_is_named_and_a_further_drive_replaces_it():
    def cleared(place):
        return excess(place) * (place[0] < 14)

    scans = drive(65, back, seed=1, errors=cleared)
    estimates, pipeline = run(scans, taught())
    assert changes(pipeline) and all(one.place[0] > 13 for one in changes(pipeline))
    assert "Teach that part again" in str(changes(pipeline)[0])
    assert np.mean(squares(estimates, back) > 24) < 0.01
    fit = teach(drive(52, errors=cleared), earlier=taught())
    assert not changes(run(scans, fit.calibration)[1])


def test_a_further_drive_adds_its_route_and_keeps_the_first():
    both = teach(drive(26, inside), inside, taught()).calibration
    for path, most in ((inside, 0.5), (back, 1.2)):
        scans = drive(20, path, seed=1)
        assert rmse(run(scans, both)[0], path) < most * rmse(run(scans, taught())[0], path)


def test_anchors_without_maps_take_over_and_a_further_drive_gives_them_maps():
    both = Network([*ROOM.ids, *"abcdef"], np.vstack([ROOM.xy, ROOM.xy[::-1] + 0.5]))
    others = Network(both.ids[6:], both.positions[6:])
    scans = drive(5, back, seed=1) + drive(25, back, seed=1, network=others)[25:]
    estimates, untaught = (run(scans, one, network=both)[0] for one in (taught(), None))
    assert estimates[-1].position == pytest.approx(untaught[-1].position, abs=0.01)
    assert estimates[-1].spread == pytest.approx(untaught[-1].spread, rel=0.01)
    extended = teach(drive(52, network=others), earlier=taught(), network=both).calibration
    assert rmse(run(scans, extended, network=both)[0], back) < 0.5 * rmse(untaught, back)


def test_with_odometry_the_maps_put_the_body_right():
    def tag(time):
        place = complex(*orbit(time)) + cmath.rect(0.5, heading(time))
        return np.array([place.real, place.imag])

    calibration, scans = teach(drive(52, tag), tag).calibration, drive(25, tag, seed=1)
    stream = list(heapq.merge(poses(np.arange(0, 25.1, 0.1)), scans, key=lambda one: one.time))
    settings = {"target_height": 0, "tag_offset": (0.5, 0, 0)}
    ours, theirs = (
        rmse(list(Pipeline(ROOM, settings=settings, calibration=one).track(stream)), since=15)
        for one in (calibration, None)
    )
    assert ours < min(0.5 * theirs, 0.25)


def as_text(calibration):
    file = io.StringIO()
    write_calibration(file, calibration)
    return file.getvalue()


def test_the_file_is_plain_yaml_and_gives_the_same_maps(tmp_path):
    path, text = tmp_path / "site.yaml", as_text(taught())
    assert yaml.safe_load(text)["version"] == 2
    assert yaml.safe_load(as_text(replace(taught(), maps=None)))["version"] == 1
    x, y = np.transpose([lap(time) for time in range(25)]).copy()
    ours = ErrorField(taught().maps).expected(np.arange(6), x, y)
    for form in (text, text.replace("\n", "\r\n"), yaml.safe_dump(yaml.safe_load(text))):
        path.write_bytes(form.encode())
        theirs = ErrorField(read_calibration(path).maps).expected(np.arange(6), x, y)
        assert theirs == pytest.approx(ours, abs=0.03)


@given(st.floats(0, 0.999), st.sampled_from(["", "A", "=", "\n", "é", ": ["]), st.booleans())
def test_a_damaged_file_is_refused_or_still_tracks(tmp_path_factory, share, junk, is_cut):
    path, text = tmp_path_factory.getbasetemp() / "damaged.yaml", as_text(taught())
    at = int(share**3 * len(text))
    path.write_text(text[:at] + junk + ("" if is_cut else text[at + 1 :]), "utf-8")
    try:
        calibration = read_calibration(path)
    except InputError as error:
        assert "damaged.yaml" in str(error) and "\n" not in str(error)
    else:
        assert calibration.maps or "\nmaps:" not in path.read_text("utf-8")
        assert all(one.is_finite for one in run(drive(0.6), calibration)[0])


@given(st.integers(0, 1000), st.floats(0.3, 8))
def test_the_compiled_sums_are_the_kernels(seed, radius):
    rng = np.random.default_rng(seed)
    means = rng.normal(size=200)
    tallies = Tallies(
        rng.integers(3, size=200), rng.normal(0, 4, (200, 2)), rng.random(200), means, means**2
    )
    rows, places, pooled = (
        rng.integers(3, size=20),
        rng.normal(0, 4, (20, 2)),
        tallies.binned(radius / 3),
    )
    nearness = np.maximum(1 - ((places[:, None] - pooled.places) ** 2).sum(axis=2) / radius**2, 0)
    weights = nearness**3 * pooled.weights * (rows[:, None] == pooled.rows)
    expected = weights @ np.column_stack([np.ones(len(pooled.rows)), pooled.means, pooled.squares])
    assert level_of(tallies, radius).sums(rows.astype(np.longlong), places) == pytest.approx(
        expected
    )
    assert pooled.weights @ pooled.means == pytest.approx(tallies.weights @ means)


def error_of(command, folder, calibration):
    (folder / "test").mkdir(exist_ok=True)
    site = write_site(folder / "test", drive(25, back, seed=1), path=back)
    rows = rows_of(command("track", *site, "--set", "target_height=0", *calibration).out)[10:]
    errors = [back(float(row["time"])) - (float(row["x"]), float(row["y"])) for row in rows]
    return np.sqrt(2 * np.mean(np.square(errors)))


def test_rough_waypoints_teach_it_and_the_report_says_where(tmp_path, command):
    site, rng = write_site(tmp_path, drive(100), path=lap), np.random.default_rng(0)
    marks = [(t + rng.normal(1, 0.2), *rng.normal(lap(t), 0.2)) for t in np.arange(1, 100, 2)]
    np.savetxt(tmp_path / "marks.csv", marks, delimiter=",", header="time,x,y", comments="")
    words = ["calibrate", *site, "--waypoints", tmp_path / "marks.csv", "--set", "target_height=0"]
    output = command(*words, "--output", tmp_path / "site.yaml", "--report", tmp_path / "site.html")
    assert "left out" in output.err and read_calibration(tmp_path / "site.yaml").lag == 0
    ours = error_of(command, tmp_path, ["--calibration", tmp_path / "site.yaml"])
    assert ours < 0.6 * error_of(command, tmp_path, [])
    page = (tmp_path / "site.html").read_text("utf-8")
    assert "walk next to" in page and page.count("The error map of anchor") == len(ROOM)
    (tmp_path / "marks.csv").write_text("time,x,y\n1000,1,1\n1010,2,2\n")
    assert "marks.csv: its times" in command(*words, status=2).err


def own_track(times, places, std):
    track = Track.through(times, np.column_stack([places, 0 * times]))
    return replace(track, covariances=np.tile(std**2 * np.eye(2), (len(times), 1, 1)))


def test_a_shift_of_the_tags_own_track_does_not_move_the_waypoints():
    times = np.arange(0, 100, 0.2)
    truth = np.array([lap(time) for time in times])
    marks = own_track(times[::10], truth[::10], 0.0)
    own = own_track(times, truth + np.array([0.8, 0.0]), 0.4)
    path = by_waypoints({"": marks}, {"": own}).tracks[""]
    gaps = path.positions[:, :2] - [lap(time) for time in path.times]
    assert np.abs(gaps.mean(axis=0)).max() < 0.08


def test_waypoints_that_are_rougher_than_the_track_are_not_used(tmp_path, command):
    site = write_site(tmp_path, drive(26, errors=lambda _: 0.0), path=lap)
    marks = [(time, *(lap(time) + 0.4)) for time in range(1, 26, 3)]
    np.savetxt(tmp_path / "marks.csv", marks, delimiter=",", header="time,x,y", comments="")
    output = command("calibrate", *site, "--waypoints", tmp_path / "marks.csv")
    found = yaml.safe_load(output.out)
    assert "maps" not in found and max(map(abs, found["biases"].values())) < 0.05


def test_a_real_drive_teaches_another(recordings):
    pair = next(one for one in teaching.PAIRS if one[0] == "yu_lab2")
    ours, untaught = teaching.recorded(pair)
    assert ours["rmse"] < 0.5 * untaught["rmse"] and ours["coverage"] > 0.85
