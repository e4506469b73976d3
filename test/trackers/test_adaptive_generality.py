"""The default tracker at other sizes and rates, through gaps, and with real antennas."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from support import ROOM, orbit, range_scans, rmse, track

from benchmarks.generality import variations
from benchmarks.generality.sites import random_site
from wsn_tracking import Network, Status


def misleading_share(estimates, path=orbit):
    errors = np.array([estimate.position - path(estimate.time) for estimate in estimates])
    precisions = np.linalg.inv([estimate.covariance[:2, :2] for estimate in estimates])
    is_outside = np.einsum("ki,kij,kj->k", errors, precisions, errors) > 4 * 5.99
    return np.mean(is_outside & (np.linalg.norm(errors, axis=1) > 0.25))


@functools.cache
def unchanged_error(seed):
    return random_site(seed).run.tracked().figures["rmse"]


@pytest.mark.slow
@pytest.mark.parametrize("change", variations.EQUIVALENT)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_size_pace_and_frame_do_not_matter(seed, change):
    site, (vary, factor) = random_site(seed).run, variations.EQUIVALENT[change]
    error = vary(site).tracked().figures["rmse"] / factor
    assert error == pytest.approx(unchanged_error(seed), rel=0.15)


@pytest.mark.parametrize(("every", "lasting"), [(117, 8), (60, 0.1), (3600, 0.1)])
def test_the_covariance_stays_positive_and_honest_through_gaps(every, lasting):
    scans = [
        replace(scan, time=scan.time + start)
        for index, start in enumerate(range(0, 12 * every, every))
        for scan in range_scans(lasting, lambda t, s=start: orbit(t + s), noise=0.05, seed=index)
    ]
    estimates = track(scans)
    assert min(np.linalg.eigvalsh(estimate.covariance)[0] for estimate in estimates) > 0
    assert rmse(estimates, since=30) < 0.15
    assert misleading_share(estimates) == 0


def there_and_back(time):
    return np.array([18 - abs(16 - time), 2.0])


def test_a_sharp_turn_after_a_long_straight_is_followed():
    estimates = track(range_scans(22, there_and_back))
    assert max(np.linalg.norm(e.position - there_and_back(e.time)) for e in estimates) < 0.5


def test_a_turn_during_a_gap_is_allowed_for():
    scans = [
        scan.take(np.array([index % 6]))
        for index, scan in enumerate(range_scans(25, there_and_back, noise=0.03))
        if not 15 < scan.time < 19
    ]
    assert misleading_share(track(scans), there_and_back) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_a_bias_that_varies_with_the_bearing_costs_no_more_than_itself(seed):
    corners = Network(ROOM.ids[:4], [[0, 0], [20, 0], [20, 12], [0, 12]])
    phases, scans = np.random.default_rng(seed).uniform(0, 6.28, 4), []
    for scan in range_scans(60, network=corners, noise=0.05, seed=seed):
        east, north = (orbit(scan.time) - corners.xy).T
        bias = 0.15 * np.sin(3 * np.arctan2(north, east) + phases)
        scans.append(replace(scan, values=scan.values + bias))
    estimates = track(scans, network=corners)
    assert rmse(estimates) < 0.2
    assert misleading_share(estimates) < 0.01


@pytest.mark.parametrize("side", [1, -1])
def test_while_a_mirror_image_fits_as_well_the_track_says_so(side):
    """The first anchors to hear the tag stand in a line. Either side may be the true one."""
    network = Network(ROOM.ids[:4], [[0, 0], [10, 0], [20, 0], [10, 12 * side]])

    def path(time):
        return orbit(time) * (1, side)

    scans = [s.take(np.arange(3 + (s.time > 8))) for s in range_scans(16, path, network)]
    estimates = track(scans, network=network)
    assert {one.status for one in estimates if one.time <= 8} == {Status.AMBIGUOUS}
    assert misleading_share(estimates, path) < 0.02 and rmse(estimates, path, since=10) < 0.3
