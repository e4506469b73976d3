import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOM, run, track

from wsn_tracking import Kind, Pipeline, Scan, Status
from wsn_tracking.simulation.scenario import load_scenario
from wsn_tracking.simulation.world import World
from wsn_tracking.trackers.papers.bubble_trace import graph, tracker
from wsn_tracking.trackers.papers.bubble_trace.bubble import form_bubble

rngs = st.integers(0, 2**32).map(np.random.default_rng)


def small_graph(rng):
    """Levels that share the origin, so that a path exists."""
    levels = [np.unique(np.vstack([(0, 0), rng.integers(-3, 4, (3, 2))]), axis=0) for _ in range(5)]
    return levels, [2.3] * 5


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sampled_from([50, 40]))
def test_without_noise_every_bubble_holds_the_truth(seed, sure_range):
    changes = {
        "sensing.noise_std": 0,
        "sensing.detection_min": sure_range,
        "duration": 50,
        "network.count": 80,
    }
    world, held = World(load_scenario("bubble_sparse", changes), seed), {}
    told = {
        **world.scenario.entrants[1].settings,
        "noise_std": 1e-12,
        "detection_min": sure_range,
        "spacing": 3,
        "area": [0, 0, 500, 500],
    }

    def watched(levels, bounder):
        bubble = form_bubble(levels, bounder)
        held.update({level.evidence.scan.time: level.cells * 3 for level in bubble})
        return bubble

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tracker, "form_bubble", watched)
        pipeline = Pipeline(world.network, "bubble_trace", told)
        scans = [world.step(index)[0][0] for index in range(50)]
        list(pipeline.track(scans))
    assert not pipeline.events
    assert len(held) == 50 * any(map(len, scans))
    for time, points in held.items():
        assert (
            np.linalg.norm(
                points - world.courses["target"].states[round(time) - 1, :2], axis=1
            ).min()
            <= 3
        )


@given(rngs)
def test_the_shortest_path_matches_enumeration(rng):
    levels, reaches = small_graph(rng)
    weights = [rng.random(len(cells)) for cells in levels]

    def length(path):
        positions = [cells[vertex] for cells, vertex in zip(levels, path, strict=True)]
        is_path = all(math.dist(a, b) <= 2.3 for a, b in itertools.pairwise(positions))
        return (
            sum(w[vertex] for w, vertex in zip(weights, path, strict=True)) if is_path else math.inf
        )

    best = min(map(length, itertools.product(*(range(len(cells)) for cells in levels))))
    assert length(graph.shortest_path(levels, weights, reaches)) == pytest.approx(best)


@given(rngs)
def test_probabilities_and_weights_follow_the_equations(rng):
    (cells, following, *_), _ = small_graph(rng)
    probabilities = rng.dirichlet(np.ones(len(cells)))
    edges = np.linalg.norm(cells[:, None] - following, axis=2) <= 2.3
    arrived = probabilities / np.maximum(edges.sum(axis=1), 1) @ edges
    assert graph.pass_on(cells, probabilities, following, 2.3) == pytest.approx(
        arrived / arrived.sum(), abs=1e-9
    )
    assert graph.vertex_weights(cells, probabilities) == pytest.approx(
        ((cells[:, None] - cells) ** 2).sum(axis=2) @ probabilities
    )


def test_the_live_estimate_ends_the_shortest_path_under_the_forward_probabilities():
    """Only the first scan is a fix, so the trace that the end of the run settles is that path."""
    scans = [Scan(0, Kind.TDOA, ("A2", "A5", "A6"), np.zeros(3), references=("A1",) * 3)]
    for time, (anchor, reference) in enumerate([("A2", "A5")] * 3 + [("A3", "A4")] * 2, 1):
        scans.append(
            Scan(time, Kind.TDOA, (anchor,), np.array([-0.5 * time]), references=(reference,))
        )
    settings = {"period": 1, "max_speed": 1.5, "spacing": 0.25}
    for count in range(2, len(scans) + 1):
        live, smoothed = (
            track(scans[:count], "bubble_trace", smoothing=smoothing, **settings)
            for smoothing in (False, True)
        )
        assert [estimate.status for estimate in live[:2]] == [Status.TRACKING, Status.DEGRADED]
        assert live[-1].position == pytest.approx(smoothed[-1].position)


def test_the_trace_beats_joining_the_fixes_and_reaches_back_before_the_first():
    results = [
        run("bubble_sparse", "bubble_trace", 1, {"trackers.bubble_trace.method": m}, True).result
        for m in ("path_matching", "direct_connecting")
    ]
    assert results[0].figures["smoothed_mean"] < 0.7 * results[1].figures["smoothed_mean"]
    assert results[0].outcome.smoothed.tracks()["target"].times[0] == 1


def test_contradictions_are_survived_and_counted_and_long_silence_is_released():
    pipeline = Pipeline(
        ROOM,
        "bubble_trace",
        {"period": 1, "max_speed": 1, "detection_max": 5, "spacing": 0.5, "longest_bubble": 20},
    )

    def heard(time, anchor, reference, difference=0.0):
        return pipeline.push(
            Scan(time, Kind.TDOA, (anchor,), np.array([difference]), references=(reference,))
        )

    heard(1, "A1", "A1"), heard(2, "A1", "A2", 500), heard(3, "A4", "A4")
    assert pipeline.events["impossible difference"] == 1
    assert pipeline.events["empty feasible set"] >= 1
    for time in range(4, 200):
        assert pipeline.push(Scan(time, Kind.TDOA, (), np.empty(0)))
    assert pipeline.take_smoothed()[-1].time > 175
