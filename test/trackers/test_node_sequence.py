import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from scipy.stats import kendalltau
from support import ROOM, range_scans, rmse, run, track

from wsn_tracking import Kind, Scan
from wsn_tracking.trackers.papers.node_sequence.faces import NOBODY, Faces
from wsn_tracking.trackers.papers.node_sequence.matching import Column, trace_back
from wsn_tracking.trackers.papers.node_sequence.sequences import Detection, extended_kendall_tau

rngs = st.integers(0, 2**32).map(np.random.default_rng)


def distance(detected, signature, **more):
    return extended_kendall_tau(
        [Detection(np.array(detected), np.arange(len(detected)), **more)], np.array([signature])
    )[0]


def test_the_papers_example_and_the_edge_cases():
    assert distance([1, 2], [1, 3, 2]) == 1
    assert distance([1, 2], [1, 3, 2], awake=np.array([1, 2])) == 0
    assert distance([4, 1], [1, 2, NOBODY]) == 2
    assert distance([1, 2], [2, 1], weight=0.5) == 0.5
    assert extended_kendall_tau([Detection(np.array([1, 2]), np.zeros(2))], np.array([[2, 1]])) == 0


@given(st.permutations(range(7)), st.permutations(range(7)))
def test_full_sequences_match_scipy(detected, signature):
    tau = kendalltau(np.argsort(detected), np.argsort(signature)).statistic
    assert distance(detected, signature) == pytest.approx((1 - tau) * 21 / 2)


@given(rngs)
def test_matching_equals_enumeration(rng):
    linked, costs = rng.random((5, 5)) < 0.25, rng.random((5, 5))
    linked |= linked.T | np.eye(5, dtype=bool)
    columns = [Column.first(np.arange(5), costs[0], 5)]
    for step in costs[1:]:
        reached = columns[-1].reached(csr_matrix(linked), 1, 5)
        columns.append(reached.plus(step[reached.faces]))

    def length(path):
        return (
            costs[range(5), path].sum()
            if all(linked[a, b] for a, b in itertools.pairwise(path))
            else math.inf
        )

    assert length(trace_back(columns)) == pytest.approx(
        min(map(length, itertools.product(range(5), repeat=5)))
    )


def test_faces_have_unique_signatures_that_hold_at_their_centres():
    faces = Faces(ROOM, (0, 0, 20, 12), 0.1, math.inf, 0.0)
    assert len(np.unique(faces.signatures, axis=0)) == len(faces) > 20
    distances = np.linalg.norm(faces.centres[:, None] - ROOM.xy[faces.signatures], axis=2)
    assert (np.diff(distances, axis=1) > -1e-9).all()


def test_without_noise_it_agrees_with_direct_mle():
    def path(time):  # through the centres of cells, where the raster misses no face
        return (1.125 + 0.25 * round(time * 10), 3.625)

    scans, told = range_scans(7, path, noise=0), {"area": [0, 0, 20, 12], "cell": 0.25}
    matched, direct = (
        track(scans, "node_sequence", method=method, **told)
        for method in ("path_matching", "direct_mle")
    )
    assert [e.position.tolist() for e in matched] == [e.position.tolist() for e in direct]


def test_arrival_times_order_the_anchors_too():
    scans = [
        Scan(scan.time, Kind.TOA, scan.anchors, 3 + scan.values / 3e8) for scan in range_scans(10)
    ]
    assert rmse(track(scans, "node_sequence")) < 2


@pytest.mark.slow
def test_matching_beats_direct_mle_smoothing_helps_and_the_covariance_is_honest():
    result = run("sequence_default", "node_sequence", 1, smoothing=True).result
    figures, stated = result.figures, result.errors["target"].stated
    direct = run(
        "sequence_default", "node_sequence", 1, {"trackers.node_sequence.method": "direct_mle"}
    )
    assert figures["smoothed_mean"] < figures["mean"] < direct.result.figures["mean"]
    assert figures["coverage"] > 0.85
    assert np.sqrt(np.mean(stated**2)) == pytest.approx(figures["rmse"], rel=0.25)


def test_a_short_window_releases_every_step_once():
    estimates = track(
        range_scans(30), "node_sequence", smoothing=True, window_length=20, space_window=1
    )
    assert [estimate.time for estimate in estimates] == [scan.time for scan in range_scans(30)]
    assert rmse(estimates) < 2


def test_targets_that_are_far_apart_get_their_own_tracks():
    changes = {
        "network.count": 300,
        "network.area": [0, 0, 600, 300],
        "duration": 5,
        "sensing.labelled": False,
        "sensing.detection_max": 50,
    }
    changes["targets"] = [
        {"id": "west", "start": [100, 150, 2, 0]},
        {"id": "east", "start": [500, 150, -2, 0]},
    ]
    changes["trackers.node_sequence"] = {"max_speed": 5, "detection_max": 50, "cell": 2}
    figures = run("sequence_default", "node_sequence", 0, changes).result.figures
    assert (figures["right_count"], figures["identity_changes"]) == (1, 0)
    assert figures["rmse"] < 12
