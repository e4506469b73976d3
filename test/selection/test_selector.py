import itertools

import numpy as np
import pytest
from support import ROOM, run

from wsn_tracking import Estimate, Kind, Network, Scan
from wsn_tracking.core.cluster import Cluster
from wsn_tracking.models.floor_plan import FloorPlan
from wsn_tracking.selection.energy import Usage
from wsn_tracking.selection.greedy import Choice
from wsn_tracking.selection.selector import Selector
from wsn_tracking.selection.settings import SelectorSettings

FIELD = Network(map(str, range(900)), list(itertools.product(range(0, 300, 10), repeat=2)))


def answered(selector, time, names, point):
    selector.note_scan(Scan(time, Kind.RANGE, tuple(names), np.ones(len(names))))
    selector.note_estimates(
        [Estimate(time, "target", np.array([*point, 0, 0.0]), 0.01 * np.eye(4))]
    )


@pytest.mark.parametrize("size", [3, 4, 5])
def test_greedy_is_within_five_per_cent_of_exhaustive_search(size):
    rng, ratios = np.random.default_rng(0), []
    for _ in range(200):
        angles = rng.uniform(0, 2 * np.pi, 10)
        gradients = np.column_stack([np.cos(angles), np.sin(angles)]) / 0.316
        choice = Choice(np.diag(rng.uniform(0.5, 10, 2)), gradients, np.ones(10))
        best = choice.bounds(np.array(list(itertools.combinations(range(10), size)))).min()
        ratios.append(choice.bounds(np.array([choice.greedy(3, size, 0.0)]))[0] / best)
    assert 1 <= np.mean(ratios) <= 1.05


def test_a_loose_threshold_wakes_only_the_minimum():
    choice = Choice(np.eye(2), np.random.default_rng(0).normal(size=(10, 2)), np.ones(10))
    assert [len(choice.greedy(3, 8, threshold)) for threshold in (5.0, 0.0)] == [3, 8]


def test_with_no_track_the_search_widens():
    selector = Selector(FIELD, SelectorSettings(detection_max=20, period=1))
    assert [len(selector.choose(time).anchors) for time in (1, 2, 3)] == [225, 450, 900]


def test_after_silence_the_search_widens_round_the_prediction():
    selector = Selector(FIELD, SelectorSettings(detection_max=20, period=1, manoeuvre=1))
    answered(selector, 0, ["465"], (150, 150))
    clusters = [selector.choose(time) for time in range(1, 7)]
    sizes = [len(cluster.anchors) for cluster in clusters]
    assert [cluster.searching for cluster in clusters[:3]] == [False, False, True]
    assert sizes[1] <= 10 < sizes[2] < sizes[3] < sizes[4]


def test_an_anchor_that_stops_answering_is_routed_round():
    selector = Selector(
        ROOM, SelectorSettings(period=1, max_sensors=3, manoeuvre=0.1, strategy="nearest")
    )
    answered(selector, 0, ROOM.ids, (2, 2))
    for time in range(1, 5):
        cluster = selector.choose(time)
        answered(selector, time, [name for name in cluster.anchors if name != "A1"], (2, 2))
    assert cluster.dead == ("A1",)
    assert len(cluster.anchors) == 3
    assert "A1" not in cluster.anchors


def test_two_targets_are_both_found_and_served():
    targets = [
        {"id": "a", "start": [2000, 2000, 30, 10]},
        {"id": "b", "start": [8000, 7000, -20, 0], "enters": 10},
    ]
    result = run(
        "dcapet_2000", "adaptive", 0, {"targets": targets, "duration": 40, "settle": 15}
    ).result
    assert [errors.figures["rmse"] < 1 for errors in result.errors.values()] == [True, True]
    assert result.figures["most_awake"] <= 20


@pytest.mark.parametrize("name", ["sequence_default", "bubble_acoustic", "echo_two"])
def test_it_serves_every_kind_of_reading(name):
    every, chosen = (
        run(name, "adaptive", 0, {"duration": 20, **more}).result
        for more in ({}, {"selector": {"max_sensors": 6, "manoeuvre": 0.1, "threshold": 0}})
    )
    assert chosen.figures["awake"] < len(chosen.outcome.network)
    assert chosen.figures["rmse"] < 3 * every.figures["rmse"]


def test_energy_counts_calls_and_readings():
    usage = Usage(SelectorSettings(), readings=2)
    usage.wake(Cluster(1, ("a", "b", "c"), 3, searching=True))
    assert usage.figures["energy"] == pytest.approx((3 * 8 + 2 * 16) * 440e-6)
    assert usage.figures["search_energy"] == pytest.approx(3 * 8 * 440e-6)


@pytest.mark.parametrize("strategy", ["greedy", "nearest"])
def test_with_a_map_it_wakes_the_anchors_that_have_a_clear_path(strategy):
    wall = FloorPlan(np.ones((300, 1), bool), 1.0, (153.0, 0.0, 0.0))
    settings, behind = SelectorSettings(detection_max=25, period=1, strategy=strategy), []
    for plan in (None, wall):
        selector = Selector(FIELD, settings, floor_plan=plan)
        answered(selector, 0, ["465"], (152.5, 154))
        behind.append(sum(FIELD.xy[FIELD.rows(selector.choose(1).anchors), 0] > 153))
    assert behind[0] > behind[1] == 0
