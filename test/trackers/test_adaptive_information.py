"""More information never makes a track worse: other readings, other anchors and other tags."""

import functools
import itertools
from dataclasses import replace
from statistics import geometric_mean

import numpy as np
import pytest
from support import ROOM, orbit, range_scans, rmse, track

from benchmarks.generality import information
from wsn_tracking import Fault, Kind, Network, Pipeline
from wsn_tracking.core.network import GrowingNetwork
from wsn_tracking.trackers.adaptive.filter.follower import Follower
from wsn_tracking.trackers.adaptive.integrity import auditor


@functools.cache
def ratios(name):
    seeds = itertools.islice(information.seeds_from(500), 20)
    return [information.ratio((name, seed), most_readings=800) for seed in seeds]


@pytest.mark.slow
@pytest.mark.parametrize("name", information.ADDITIONS)
def test_on_random_sites_it_does_not_hurt_on_the_whole(name):
    assert geometric_mean(ratios(name)) <= information.MEAN


@pytest.mark.slow
def test_and_it_seldom_hurts_much():
    """The benchmark has enough runs to ask this of each addition by itself."""
    pooled = np.concatenate([ratios(name) for name in information.ADDITIONS])
    assert np.mean(pooled <= information.MOSTLY) >= 0.95


def test_a_phones_own_std_does_not_hurt(recordings):
    assert information.phones_std() <= 1.1


def fast(time):
    return orbit(3 * time)


def test_strengths_leave_a_fast_track_and_its_repair_alone():
    ranges, rng = range_scans(15, fast), np.random.default_rng(0)
    both = [
        one
        for s in ranges
        for one in (
            s,
            replace(s, kind=Kind.RSSI, values=rng.normal(-45 - 22 * np.log10(s.values), 5)),
        )
    ]
    swapped = Network(["A4", "A2", "A3", "A1", "A5", "A6"], ROOM.positions)
    for network, smoothing in itertools.product((ROOM, swapped), (False, True)):
        alone, beside = (
            rmse(track(one, "adaptive", network, smoothing), fast, 5) for one in (ranges, both)
        )
        assert beside < 1.03 * alone < 0.15


def test_strengths_carry_a_track_through_a_time_without_ranges():
    rng, scans = np.random.default_rng(0), []
    for scan in range_scans(45):
        scans += [scan] * (not 10 < scan.time < 35)
        scans += [
            replace(scan, kind=Kind.RSSI, values=rng.normal(-45 - 25 * np.log10(scan.values), 2))
        ]
    estimates = track(scans)
    assert rmse([one for one in estimates if one.time < 35], since=20) < 1.5
    assert rmse(estimates, since=37) < 0.15


def test_a_true_std_helps_whatever_its_unit():
    rng, stated = np.random.default_rng(0), []
    for scan in range_scans(20, noise=0):
        stds = rng.choice([0.03, 0.3], len(scan))
        stated.append(replace(scan, values=rng.normal(scan.values, stds), stds=stds))
    without = rmse(track([replace(scan, stds=None) for scan in stated]))
    for factor in (1, 0.1, 1000):
        assert rmse(track([replace(s, stds=factor * s.stds) for s in stated])) < 0.9 * without


def test_a_second_modality_has_its_own_noise_and_offset_also_if_it_comes_late():
    fine, coarse = range_scans(30, noise=0.03), range_scans(30, noise=0.6, seed=1)
    for since, smoothing in itertools.product((0, 10), (False, True)):
        both = [
            one
            for first, second in zip(fine, coarse, strict=True)
            for one in [first]
            + [replace(second, values=second.values + 1, modality="wifi")] * (first.time > since)
        ]
        pipeline = Pipeline(ROOM, smoothing=smoothing)
        assert rmse(list(pipeline.track(both))) < 1.1 * rmse(track(fine, smoothing=smoothing))
        assert not pipeline.findings


def test_one_noisy_anchor_gets_a_level_of_its_own():
    rng = np.random.default_rng(0)
    scans = range_scans(40, noise=0.03)
    noisy = [replace(s, values=s.values + rng.normal(0, 0.2) * (np.arange(6) == 1)) for s in scans]
    pipeline = Pipeline(ROOM)
    assert rmse(list(pipeline.track(noisy)), since=15) < 1.3 * rmse(track(scans), since=15)
    assert not pipeline.findings


def test_an_anchor_that_joins_has_error_states_and_can_be_named():
    network = GrowingNetwork(ROOM.ids[:5], ROOM.positions[:5])
    pipeline, estimates = Pipeline(network), []
    for scan in range_scans(40, noise=0.05):
        if scan.time > 10 and len(network) < len(ROOM):
            network.take_in(ROOM)
        blocked = scan.values + 1.5 * (np.arange(6) == 5) * (scan.time > 25)
        estimates += pipeline.push(replace(scan, values=blocked).take(np.arange(len(network))))
    assert [(one.kind, one.anchors) for one in pipeline.findings] == [(Fault.BIASED, ("A6",))]
    assert rmse(estimates) < 0.08


def later(scans, start=20):
    return [replace(scan, time=scan.time + start, target="new") for scan in scans]


def test_a_new_tag_learns_nothing_again_and_has_the_repair_from_its_first_scan(monkeypatch):
    pipeline = Pipeline(Network(["A4", "A2", "A3", "A1", "A5", "A6"], ROOM.positions))
    for scan in range_scans(20):
        pipeline.push(scan)
    calls = []
    for owner, name in ((Follower, "__init__"), (auditor, "audit")):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, r=real, n=name: calls.append(n) or r(*a))
    estimates = [one for scan in later(range_scans(5, seed=1)) for one in pipeline.push(scan)]
    assert calls == ["__init__"]
    assert rmse(estimates, lambda time: orbit(time - 20), since=0) < 0.1


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize(("offset", "noise"), [(3.0, 0.05), (0.4, 0.05), (0.0, 0.6)])
def test_one_tags_antenna_spoils_nothing_for_another(offset, noise, is_first):
    faulty = [replace(s, values=s.values + offset) for s in range_scans(20, noise=noise, seed=1)]
    first, second = (faulty, range_scans(20, noise=0.05))[:: 1 if is_first else -1]
    estimates = [one for one in track(first + later(second)) if one.target == "new"]
    assert rmse(estimates, lambda time: orbit(time - 20), 22) < 1.25 * rmse(track(second))


def test_a_filter_that_breaks_down_loses_neither_its_scan_nor_its_past(monkeypatch):
    real, broken = Follower.step, []

    def step(self, time, readings):
        if time == 5 and not broken:
            broken.append(time)
            raise FloatingPointError
        return real(self, time, readings)

    monkeypatch.setattr(Follower, "step", step)
    pipeline, scans = Pipeline(ROOM, smoothing=True), range_scans(8)
    assert [one.time for one in pipeline.track(scans)] == [scan.time for scan in scans]
    assert pipeline.events == {"filter restarted": 1} and not pipeline.dropped


def test_a_fault_is_mended_beside_a_second_modality_with_no_numerical_failure():
    fine, coarse = range_scans(15, noise=0.03), range_scans(15, noise=0.6, seed=1)
    both = [
        replace(one, values=one.values[[2, 1, 0, 3, 4, 5]], modality=modality)
        for pair in zip(fine, coarse, strict=True)
        for one, modality in zip(pair, ("uwb", "wifi"), strict=True)
    ]
    pipeline = Pipeline(ROOM)
    assert rmse(pipeline.track(both), since=8) < 0.1 and not pipeline.events
    assert [one.kind for one in pipeline.findings] == [Fault.SWAPPED]
