"""Blocked paths as the normal case, and what a floor plan and an area add."""

from dataclasses import replace

import numpy as np
import pytest
from support import ROOM, range_scans, rmse, rows_of, track

from benchmarks import buildings, recordings
from benchmarks.generality import faults, integrity
from benchmarks.generality.buildings import random_building
from benchmarks.generality.sites import random_site
from wsn_tracking import Fault, Kind, Network, Pipeline
from wsn_tracking.calibration.driving.calibrating import calibrate_by_driving
from wsn_tracking.calibration.driving.open_fit import Refinement
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.models.floor_plan import FloorPlan


@pytest.fixture(scope="module")
def tracked():
    """One building of each style, from ranges alone and with the map and the powers."""
    found = [random_building(seed) for seed in range(4)]
    return [
        (buildings.score(replace(one.run, quality=None)), buildings.score(one.run, one.shown))
        for one in found
    ]


def test_the_ellipse_is_honest_and_the_user_is_told(tracked):
    for scores in zip(*tracked, strict=True):
        assert np.mean([one.coverage for one in scores]) > 0.88
        assert np.mean([one.misleading for one in scores]) < 0.01
        assert not any(one.has(Fault.SILENT) for one in scores)
    assert any(plain.has(Fault.BLOCKED) for plain, _ in tracked)


def test_the_map_and_the_powers_help_and_keep_the_track_out_of_obstacles(tracked):
    assert np.prod([aided.rmse / plain.rmse for plain, aided in tracked]) < 1
    assert np.mean([aided.in_obstacles for _, aided in tracked]) < 0.005


@pytest.mark.parametrize("name", ["intel_office1", "yu_carpark"])
def test_wifi_ranging_beats_the_reference(name, request):
    request.getfixturevalue("recordings")
    found = buildings.on_recording((name, False))
    assert found.rmse < 1.4 * recordings.IN_BUILDINGS[name][1] and found.coverage > 0.8
    assert not found.has(Fault.MISPLACED)


def test_a_plain_reading_overrides_a_map_that_has_the_tag_in_a_rack():
    occupied = np.zeros((12, 20), bool)
    occupied[2:10, 5:10] = True
    pipeline, scans = Pipeline(ROOM, floor_plan=FloorPlan(occupied, 1.0)), range_scans(30)
    assert rmse(pipeline.track(scans)) < 1.1 * rmse(track(scans))


def test_ranges_in_feet_are_not_taken_for_blocked_paths():
    scans = [replace(one, values=one.values / 0.3048) for one in range_scans(30)]
    pipeline = Pipeline(ROOM)
    assert rmse(pipeline.track(scans), since=10) < 0.1
    assert [one.kind for one in pipeline.findings] == [Fault.SCALE]


def test_an_open_hall_is_not_called_blocked():
    pipeline = Pipeline(ROOM)
    assert rmse(pipeline.track(range_scans(30))) < 0.1 and not pipeline.findings


@pytest.mark.parametrize("side", [1, -1])
def test_an_area_settles_the_side_of_two_anchors(side):
    def path(time):
        return np.array([3 + np.cos(time / 2), side * (3 + np.sin(time / 2))])

    pair = Network("AB", [[0, 0], [6, 0]])
    told = {"target_height": 0, "area": (-1, min(0, 5 * side), 7, max(0, 5 * side))}
    assert rmse(track(range_scans(10, path, pair, 0.05), network=pair, **told), path) < 0.15


def test_no_estimate_is_outside_a_given_area():
    assert max(one.position[0] for one in track(range_scans(10), area=(0, 0, 12, 12))) <= 12


def test_anchors_along_one_wall_get_a_finding_and_an_ellipse_that_covers_both_sides():
    def path(time):
        return np.array([2 + time, 1.5])

    wall = Network("ABCDE", [[5 * n, 0] for n in range(5)])
    pipeline = Pipeline(wall)
    estimates = list(pipeline.track(range_scans(15, path, wall)))
    gaps = [(one.position - path(one.time), one.covariance[:2, :2]) for one in estimates]
    assert np.mean([gap @ np.linalg.solve(spread, gap) < 5.99 for gap, spread in gaps]) > 0.88
    assert [one.kind for one in pipeline.findings] == [Fault.GEOMETRY]


def test_from_a_scenario_to_a_calibration_that_does_no_harm(command, tmp_path):
    command("run", "office", "--output", tmp_path)
    files = tmp_path / "measurements.csv", "--set", "target_height=1.2", "--anchors"
    true, refined = tmp_path / "anchors.csv", tmp_path / "refined.csv"
    said = command(
        "calibrate", *files, true, "--refine-anchors", refined, "--output", tmp_path / "site.yaml"
    )
    given, found = (
        np.array([[row["x"], row["y"]] for row in rows_of(path.read_text())], float)
        for path in (true, refined)
    )
    assert "blocked" in said.err and np.abs(found - given).max() < 0.25


def test_anchors_by_eye_get_better_among_walls_or_stay():
    """The last is a tunnel that passes for an open site."""
    ratios = [buildings.refined_by_eye(seed) for seed in (10, 71_043)]
    assert max(ratios) <= 1.1 and min(ratios) < 1


@pytest.mark.parametrize("seed", range(6))
def test_an_offset_of_its_own_on_every_anchor_is_named_and_taken_out(seed):
    offsets = np.random.default_rng(seed).permutation(np.linspace(-0.9, 0.3, 6))
    scans = range_scans(40, noise=0.03, seed=seed)
    pipeline = Pipeline(ROOM, settings={"target_height": 0})
    found = pipeline.track(replace(one, values=one.values + offsets) for one in scans)
    assert rmse(found, since=25) < 0.05
    assert [one.kind for one in pipeline.findings] == [Fault.UNEVEN]


def test_blocked_arrival_times_are_found_out_too():
    run = replace(random_building(0).run, quality=None, kind=Kind.TOA)
    found = buildings.score(replace(run, lengths=run.lengths + 100 * np.sin(run.times)))
    assert found.has(Fault.BLOCKED) and found.coverage > 0.85 and found.misleading < 0.01


def test_silent_anchors_upstairs_rule_out_the_mirror_image_on_their_floor():
    ceiling = Network(ROOM.ids, np.add(ROOM.positions, (0, 0, 3)))
    above = np.add(ROOM.positions, (0, 0, 7))
    both = Network([*ROOM.ids, *"uvwxyz"], np.vstack([ceiling.positions, above]))
    scans = range_scans(10, network=ceiling, noise=0.03, height=1.2)
    alone, told = (track(scans, network=one)[-1] for one in (ceiling, both))
    assert alone.height_variance > 1 > told.height_variance > (told.height - 1.2) ** 2 / 9


def test_a_gross_offset_among_walls_comes_through_the_refinement():
    run = replace(random_building(10).run, quality=None)
    run = replace(run, lengths=run.lengths + 27).take(run.times < run.times[-1] / 2)
    site, unknown = SiteSettings(target_height=run.height), np.full(len(run.network), np.nan)
    fit = calibrate_by_driving(run.scans, Kind.RANGE, run.network, site, Refinement(unknown))
    assert list(fit.calibration.biases.values()) == pytest.approx([27] * len(unknown), abs=0.3)
    assert np.abs(fit.anchors.xy - run.network.xy).max() < 0.3


def test_swapped_anchors_that_first_looked_like_walls_do_not_mislead_once_they_are_found():
    found = integrity.score(random_site(41_012).run, faults.swapped, 41_012)
    assert found.is_named and found.misleading < 0.02 * found.estimates
