"""The batch solver against dense algebra and finite differences, and as the smoother."""

import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM, heading, orbit, poses, range_scans, rmse, track

from wsn_tracking import Kind, Network, Pipeline, Scan, Status
from wsn_tracking.calibration.driving.segments import track_segments
from wsn_tracking.io.motion import merged
from wsn_tracking.pipeline import backlog
from wsn_tracking.trackers.adaptive.smoother import constants
from wsn_tracking.trackers.adaptive.smoother.algebra import NormalEquations, sparse_rows
from wsn_tracking.trackers.adaptive.smoother.problem import Aim, Problem


@given(st.integers(0, 999), st.integers(6, 30), st.integers(1, 6), st.integers(1, 4))
def test_the_banded_algebra_gives_the_dense_answers(seed, size, width, border):
    rng, total = np.random.default_rng(seed), size + border
    near = rng.integers(size - width + 1, size=(40, 1)) + rng.integers(width, size=(40, 3))
    columns = np.hstack([near, size + rng.integers(border, size=(40, 2))])
    J = sparse_rows(columns, rng.normal(size=columns.shape), total)
    weights, ridge = rng.uniform(0.1, 2, 40), sparse_rows(np.c_[:total], np.ones(total), total)
    normal = NormalEquations([(J, weights), (ridge, np.ones(total))], size, width, total)
    A = J.toarray()
    information = A.T * weights @ A + np.eye(total)
    covariance, right = np.linalg.inv(information), rng.normal(size=total)
    assert normal.solve(right) == pytest.approx(covariance @ right)
    assert normal.variances(J) == pytest.approx((A @ covariance @ A.T).diagonal())
    for some in (near, columns[:, 3:]):
        assert normal.covariances(some) == pytest.approx(covariance[some[..., None], some[:, None]])
    given_border = A[:, :size] @ np.linalg.inv(information[:size, :size])
    assert normal.links(J, near) == pytest.approx(np.take_along_axis(given_border, near, 1))


def differences(scans):
    return [
        Scan(s.time, Kind.TDOA, s.anchors[1:], s.values[1:] - s.values[0], references=("A1",) * 5)
        for s in scans
    ]


@pytest.mark.parametrize("change", [list, differences])
def test_every_jacobian_is_that_of_its_residuals(change):
    network = Network(ROOM.ids, ROOM.positions + np.outer(np.arange(6) % 3, (0, 0, 2)))
    scans = change(range_scans(3, network=network, height=1))
    drive = track_segments(lambda: merged(scans, [poses(np.arange(160) / 50)]), network, {})
    problem, rng = Problem(drive.segments, network, 0.2j, Aim.ANCHORS), np.random.default_rng(0)
    x, step = rng.normal(0, 0.1, (2, len(problem.x)))
    for term in (problem.lengths, problem.wheels, *problem.terms):
        slope = (term.residuals(x - 1e-5 * step) - term.residuals(x + 1e-5 * step)) / 2e-5
        assert term.jacobian(x) @ step == pytest.approx(slope, abs=1e-6)


def coverage(estimates):
    gaps = [(e.position - orbit(e.time), e.covariance[:2, :2]) for e in estimates]
    return np.mean([gap @ np.linalg.solve(P, gap) < 5.99 for gap, P in gaps])


@pytest.mark.parametrize("change", [list, differences])
def test_windows_give_each_step_once_with_less_error(change, monkeypatch):
    monkeypatch.setattr(constants, "WINDOW", 700)
    scans = change(range_scans(30))
    live, smoothed = track(scans), track(scans, smoothing=True)
    assert [e.time for e in smoothed] == [e.time for e in live]
    assert rmse(smoothed) < 0.7 * rmse(live) and coverage(smoothed) > 0.88


def test_a_scale_in_the_ranges_does_not_widen_the_track():
    scans = [replace(s, values=1.05 * s.values) for s in range_scans(40)]
    radii = [(e.position - (10, 6)) / (4, 3) for e in track(scans, smoothing=True)]
    assert np.linalg.norm(radii, axis=1).mean() == pytest.approx(1, abs=0.015)


def test_a_fault_that_is_found_later_is_mended_from_the_first_step():
    swapped = Network(ROOM.ids, ROOM.xy[[0, 4, 2, 3, 1, 5]])
    live, smoothed = (track(range_scans(10), network=swapped, smoothing=s) for s in (False, True))
    assert rmse(smoothed[:7], since=0) < 0.05 < 0.3 < rmse(live[:7], since=0)


def test_with_odometry_the_heading_is_known_from_the_first_step():
    pipeline = Pipeline(ROOM, settings={"target_height": 0}, smoothing=True)
    smoothed = list(pipeline.track(merged(range_scans(20), [poses(np.arange(1001) / 50)])))
    errors = [math.remainder(e.yaw - heading(e.time), math.tau) for e in smoothed]
    assert np.abs(errors).max() < math.radians(2) and rmse(smoothed, since=0) < 0.03
    assert smoothed[0].yaw_variance < math.radians(5) ** 2


def test_a_mirror_image_that_is_never_ruled_out_stays_in_the_ellipse():
    wall = Network(ROOM.ids[:3], ROOM.xy[:3])
    smoothed = track(range_scans(10, network=wall), network=wall, smoothing=True)
    assert {e.status for e in smoothed} == {Status.AMBIGUOUS} and coverage(smoothed) == 1


def test_estimates_that_nobody_takes_leave_the_memory_and_are_not_lost(monkeypatch):
    monkeypatch.setattr(backlog, "_MOST_IN_MEMORY", 100)
    (first,), queue = track(range_scans(0.1)), backlog.Backlog()
    for _ in range(2):
        tracemalloc.start()
        for time in range(5000):
            queue.extend([replace(first, time=time, covariance=first.covariance.copy())])
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert held < 5000 * first.covariance.nbytes  # less than one field of them all
        assert [e.time for e in queue.take()] == list(range(5000))


@pytest.mark.parametrize("ending", ["a full window", "a time-out"])
def test_no_scan_waits_for_more_than_a_piece_of_the_smoothing(monkeypatch, ending):
    monkeypatch.setattr(constants, "WINDOW", 1800 if ending == "a full window" else 9000)
    real, counts = Problem.factorise, []

    def factorise(*arguments):
        counts[-1] += 1
        return real(*arguments)

    monkeypatch.setattr(Problem, "factorise", factorise)
    pause, scans = 1000 * (ending == "a time-out"), range_scans(50)
    pipeline = Pipeline(ROOM, smoothing=True)
    for scan in scans:
        counts.append(0)
        pipeline.push(replace(scan, time=scan.time + pause * (scan.time > 30)))
    assert max(counts) == 1 and sum(counts) > constants.ITERATIONS
    assert len(pipeline.take_smoothed()) >= 250
