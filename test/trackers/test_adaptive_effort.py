"""What `adaptive` leaves out or puts off to save time, and that this costs no accuracy."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from support import ROOM, orbit, range_scans, rmse, track

from benchmarks.generality.integrity import are_misleading
from wsn_tracking import Fault, Network, Pipeline
from wsn_tracking.trackers.adaptive.filter.follower import Follower
from wsn_tracking.trackers.adaptive.integrity.fitting import Fitter
from wsn_tracking.trackers.adaptive.integrity.monitor import Monitor

SWAPPED = Network(["A4", "A2", "A3", "A1", "A5", "A6"], ROOM.positions)


def spy(monkeypatch, owner, name):
    """The objects on which that method is called."""
    real, seen = getattr(owner, name), []
    monkeypatch.setattr(owner, name, lambda self, *a: seen.append(self) or real(self, *a))
    return seen


def with_filter_counts(monkeypatch, scans):
    followers, pipeline = spy(monkeypatch, Follower, "step"), Pipeline(ROOM)
    estimates, counts = [], {}
    for scan in scans:
        estimates += pipeline.push(scan)
        counts[scan.time] = followers[-1].banks[0].means.shape[1]
    return estimates, counts


def with_all_models(monkeypatch, scans):
    monkeypatch.setattr(Follower, "_choose_models", lambda self: None)
    return track(scans)


def test_on_white_noise_one_error_model_runs_and_gives_the_same_track(monkeypatch):
    scans = range_scans(40, seed=1)
    estimates, counts = with_filter_counts(monkeypatch, scans)
    assert counts[5] == 42 and list(counts.values()).count(7) > len(counts) / 2
    for one, other in zip(estimates, with_all_models(monkeypatch, scans), strict=True):
        assert one.position == pytest.approx(other.position, abs=0.03 * other.spread)
        assert one.spread == pytest.approx(other.spread, rel=0.05)


@pytest.mark.parametrize("biases", [[0.1, 0, 0, 0, 0, 0], [0.2] * 6, [0.1, -0.2, 0, 0.3, 0, -0.1]])
def test_the_others_wake_when_errors_begin_to_last(monkeypatch, biases):
    scans = range_scans(50, noise=0.05, seed=1)
    scans = [replace(s, values=s.values + np.multiply(biases, s.time > 30)) for s in scans]
    estimates, counts = with_filter_counts(monkeypatch, scans)
    assert (counts[30], counts[34], counts[50]) == (7, 42, 42)
    always, truth = with_all_models(monkeypatch, scans), np.array([orbit(s.time) for s in scans])
    assert rmse(estimates, since=30) < 1.1 * rmse(always, since=30)
    assert are_misleading(estimates, truth).sum() <= are_misleading(always, truth).sum()


def test_a_routine_audit_is_spread_over_rounds_and_one_with_news_is_not(monkeypatch):
    fits, pipeline, counts = spy(monkeypatch, Fitter, "fit"), Pipeline(SWAPPED), {}
    for scan in range_scans(40):
        pipeline.push(scan)
        counts[scan.time], fits[:] = len(fits), []
        if scan.time == 0.5:
            assert [one.kind for one in pipeline.findings] == [Fault.SWAPPED]
    late = [count for time, count in counts.items() if time > 6]
    assert max(late) == 2 and sum(late) > 40


@pytest.mark.parametrize("network", [ROOM, SWAPPED], ids=["sound", "swapped"])
def test_a_crowd_starts_from_what_its_first_tags_have_seen(monkeypatch, network):
    scans = [
        replace(scan, time=scan.time + tag / 8)
        for tag in range(20)
        for scan in range_scans(4, target=str(tag), seed=tag)
    ]
    made = spy(monkeypatch, Follower, "__init__")
    estimates = track(sorted(scans, key=lambda scan: scan.time), network=network)
    last = [replace(one, time=one.time - 19 / 8) for one in estimates if one.target == "19"]
    together = len(made)
    alone = track(range_scans(4, seed=19), network=network)
    assert rmse(last, since=1) < 1.2 * rmse(alone, since=1)
    each = len(made) - together
    assert together < 16 * each if network is ROOM else together > 18 * each


def test_a_crowd_that_begins_at_once_has_a_shorter_initiation(monkeypatch):
    scans = [scan for tag in range(12) for scan in range_scans(5, target=str(tag), seed=tag)]
    made, pipeline, anew, last = spy(monkeypatch, Follower, "__init__"), Pipeline(ROOM), set(), []
    for scan in sorted(scans, key=lambda scan: scan.time):
        last += [one for one in pipeline.push(scan) if one.target == "11"]
        if made and scan.time > 2.5:
            anew.add(int(scan.target))
        made.clear()
    assert anew == set(range(10))
    assert rmse(last, since=1) < 1.1 * rmse(track(range_scans(5, seed=11)), since=1)


def test_a_track_that_ends_is_freed_without_the_garbage_collector(monkeypatch):
    monitors, pipeline = spy(monkeypatch, Monitor, "step"), Pipeline(ROOM)
    gc.disable()
    try:
        assert len(list(pipeline.track(range_scans(5)))) == 50
        monitor = weakref.ref(monitors[0])
        monitors.clear()
        assert monitor() is None
    finally:
        gc.enable()
