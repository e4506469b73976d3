from dataclasses import replace

import numpy as np
import pytest
from support import ROOM, orbit, range_scans

from wsn_tracking import InputError, Kind, Network, Scan
from wsn_tracking.calibration.with_truth import calibrate
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.core.track import Track

BIASES = np.array([0.3, -0.1, 0.2, 0.0, -0.25, -0.15])
TIMES = np.arange(0, 61, 0.1)
TRUTH = {"target": Track.through(TIMES, np.array([[*orbit(time), 0] for time in TIMES]))}
EXACT = range_scans(60, noise=0)


def calibrated(scans, network=ROOM, truth=TRUTH):
    fit = calibrate(scans, scans[0].kind, network, truth, SiteSettings(signal_speed=340))
    return fit.calibration, fit.warnings


def test_scale_biases_lag_and_noise_are_found_and_taken_out():
    scans = [
        replace(s, time=s.time + 0.2, values=1.05 * s.values + BIASES)
        for s in range_scans(60, noise=0.05)
    ]
    found, warnings = calibrated(scans)
    assert (found.scale, found.lag, found.noise_std) == pytest.approx(
        (1.05, 0.2, 0.0525), abs=0.005
    )
    assert list(found.biases.values()) == pytest.approx(BIASES, abs=0.02)
    assert found.apply(scans[9]).values == pytest.approx(EXACT[9].values, abs=0.2)
    assert warnings == []


def test_path_loss_and_gains_are_found():
    rng = np.random.default_rng(0)
    found, _ = calibrated(
        [
            replace(
                s, kind=Kind.RSSI, values=rng.normal(-45 + 10 * BIASES - 27 * np.log10(s.values), 2)
            )
            for s in EXACT
        ]
    )
    assert (found.power / 10, found.exponent) == pytest.approx((-4.5, 2.7), abs=0.1)
    assert list(found.biases.values()) == pytest.approx(10 * BIASES, abs=0.4)


def test_arrival_biases_are_found_in_seconds():
    found, _ = calibrated(
        [
            Scan(s.time, Kind.TOA, s.anchors, s.time + (s.values + BIASES) / 340)
            for s in range_scans(60, noise=0.02)
        ]
    )
    assert 340 * np.array(list(found.biases.values())) == pytest.approx(BIASES, abs=0.02)


def test_a_tag_left_at_known_spots_is_enough():
    def path(time):
        return (4, 3) if time < 30 else (15, 8)

    truth = {
        "target": Track.through(
            np.array([0, 25, 35, 60.0]), np.array([[4, 3, 0]] * 2 + [[15, 8, 0.0]] * 2)
        )
    }
    found, _ = calibrated(
        [replace(s, values=s.values + BIASES) for s in range_scans(60, path)], truth=truth
    )
    assert found.lag == 0
    assert list(found.biases.values()) == pytest.approx(BIASES, abs=0.04)


def test_swapped_and_misplaced_anchors_are_flagged():
    swapped, moved = (
        Network(ROOM.ids, ROOM.xy[[0, 4, 2, 3, 1, 5]]),
        Network(ROOM.ids, ROOM.xy + np.outer(np.arange(6) == 2, (1.5, 2))),
    )
    (warning,) = calibrated(range_scans(60), swapped)[1]
    assert "A2 and A5 look swapped" in warning
    (warning,) = calibrated(range_scans(60), moved)[1]
    assert "A3 looks misplaced" in warning


@pytest.mark.parametrize(("anchors_at", "tag_at"), [(0.0, -2.0), (3.0, 0.2)])
def test_a_truth_with_no_heights_does_not_turn_the_height_into_biases(anchors_at, tag_at):
    network = Network(ROOM.ids, ROOM.positions + (0, 0, anchors_at))
    flat = {"target": Track.through(TIMES, TRUTH["target"].positions + (0, 0, np.nan))}
    scans = range_scans(60, network=network, noise=0.03, height=tag_at)
    found, warnings = calibrated(
        [replace(s, values=s.values + BIASES) for s in scans], network, flat
    )
    assert list(found.biases.values()) == pytest.approx(BIASES, abs=0.06)
    assert found.scale == pytest.approx(1, abs=0.005) and "target_height" in warnings[0]


def test_a_height_that_looks_like_biases_is_asked_for():
    network = Network(ROOM.ids, ROOM.positions + (0, 0, 4))
    parked = {"target": Track.through(TIMES, np.tile([7, 5, np.nan], (len(TIMES), 1)))}
    scans = range_scans(20, lambda _: (7, 5), network, height=-1)
    with pytest.raises(InputError, match="--set target_height"):
        calibrated([replace(s, values=s.values + BIASES) for s in scans], network, parked)


@pytest.mark.parametrize(("move", "count"), [(0.0, 0), (3.0, 1)])
def test_an_error_of_the_place_that_a_move_happens_to_fit_blames_no_anchor(move, count):
    def errors(place):
        found = 0.4 * np.sin(2 * place.sum() + np.arange(len(ROOM)))
        apart = np.linalg.norm(place - ROOM.xy[2] - [(0, 0), (0, 1 + move)], axis=1)
        found[2] = apart[1] - apart[0]
        return found

    scans = [replace(s, values=s.values + errors(orbit(s.time))) for s in range_scans(60)]
    assert sum("A3 looks misplaced" in one for one in calibrated(scans)[1]) == count
