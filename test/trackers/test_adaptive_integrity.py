"""Each kind of fault, on several layouts, for ranges and for time differences."""

from dataclasses import replace

import numpy as np
import pytest
from support import ROOM, orbit, range_scans, rmse

from benchmarks.generality.integrity import are_misleading
from wsn_tracking import Fault, Kind, Network, Pipeline, Scan, Status

LAYOUTS = {
    "room": ROOM,
    "yard": Network(ROOM.ids, [[1, -2], [12, 1], [21, -1], [18, 13], [7, 15], [-1, 8]]),
    "ring": Network(
        [f"A{n}" for n in range(1, 10)],
        [[10 + (9 + n % 3) * np.cos(n * 0.7), 6 + 8 * np.sin(n * 0.7)] for n in range(9)],
    ),
}
FOUR = Network(ROOM.ids[:4], [[0, 0], [19, 1], [22, 13], [2, 10]])
layouts = pytest.mark.parametrize("network", LAYOUTS.values(), ids=LAYOUTS)
kinds = pytest.mark.parametrize("kind", [Kind.RANGE, Kind.TDOA], ids=lambda kind: kind.value)


def parked(time):
    return np.array([7.0, 4.0])


def scans_of(network, seconds=40, **options):
    return range_scans(seconds, network=network, noise=0.05, **options)


def differences(scan):
    references = scan.anchors[:1] * (len(scan) - 1)
    values = scan.values[1:] - scan.values[0]
    return replace(
        scan, kind=Kind.TDOA, anchors=scan.anchors[1:], values=values, references=references
    )


def lengthened(scans, row, excess, start=0.0, end=np.inf):
    return [
        replace(s, values=s.values + excess * (np.arange(len(s)) == row) * (start <= s.time < end))
        for s in scans
    ]


def tracked(scans, network, kind=Kind.RANGE, **settings):
    pipeline = Pipeline(network, settings={"target_height": 0, **settings})
    scans = map(differences, scans) if kind is Kind.TDOA else scans
    return list(pipeline.track(scans)), pipeline.findings


def named(findings):
    return [(finding.kind, finding.anchors) for finding in findings]


def is_honest(estimates, path=orbit, since=10.0):
    late = [estimate for estimate in estimates if estimate.time >= since]
    return are_misleading(late, np.array([path(e.time) for e in late])).mean() < 0.01


def exchanged(network, first, second):
    positions = network.positions.copy()
    positions[[first, second]] = positions[[second, first]]
    return Network(network.ids, positions)


@layouts
@kinds
def test_a_sound_site_has_no_finding(network, kind):
    estimates, findings = tracked(scans_of(network), network, kind)
    assert findings == []
    assert {estimate.status for estimate in estimates[20:]} == {Status.TRACKING}


@layouts
@kinds
@pytest.mark.parametrize("path", [orbit, parked])
def test_a_blocked_anchor_is_left_out_and_taken_back(network, kind, path):
    scans = lengthened(scans_of(network, path=path), 2, 0.8, 15, 30)
    estimates, (finding,) = tracked(scans, network, kind)
    assert (finding.kind, finding.anchors) == (Fault.BIASED, ("A3",))
    assert (finding.since, finding.until) == pytest.approx((15, 30), abs=1)
    assert finding.size == pytest.approx(0.8, abs=0.1)
    assert rmse(estimates, path) < 0.07
    assert is_honest(estimates, path)


@layouts
@kinds
def test_a_frozen_anchor_is_left_out(network, kind):
    scans = [differences(s) if kind is Kind.TDOA else s for s in scans_of(network)]
    for scan in scans[150:]:
        scan.values[-1] = scans[149].values[-1]
    estimates, findings = tracked(scans, network)
    assert named(findings) == [(Fault.FROZEN, network.ids[-1:])]
    assert findings[0].since == 15
    assert rmse(estimates) < 0.08


def test_coarse_ranges_to_a_parked_tag_are_not_frozen():
    scans = [replace(s, values=np.round(s.values * 4) / 4) for s in scans_of(ROOM, path=parked)]
    assert Fault.FROZEN not in [finding.kind for finding in tracked(scans, ROOM)[1]]


@layouts
@kinds
def test_a_misplaced_anchor_is_named(network, kind):
    noted = network.positions.copy()
    noted[3, :2] += (1.5, 1.0)
    estimates, (finding,) = tracked(scans_of(network), Network(network.ids, noted), kind)
    assert finding.anchors == ("A4",)
    assert finding.kind in (Fault.MISPLACED, Fault.BIASED)
    assert rmse(estimates, since=10) < 0.08


@layouts
@kinds
def test_swapped_ids_are_put_right(network, kind):
    estimates, findings = tracked(scans_of(network), exchanged(network, 1, 4), kind)
    assert named(findings) == [(Fault.SWAPPED, ("A2", "A5"))]
    assert rmse(estimates, since=10) < 0.07


def test_a_swap_that_cannot_be_told_from_another_is_ambiguous():
    corners = Network(FOUR.ids, [[0, 0], [20, 0], [20, 12], [0, 12]])
    estimates, (finding,) = tracked(scans_of(corners), exchanged(corners, 0, 1))
    assert {finding.anchors, *finding.alternatives} >= {("A1", "A2"), ("A3", "A4")}
    assert is_honest(estimates)
    off = [e for e in estimates[100:] if np.linalg.norm(e.position - orbit(e.time)) > 1]
    assert {estimate.status for estimate in off} <= {Status.AMBIGUOUS}
    assert Status.AMBIGUOUS in {estimate.status for estimate in estimates[100:]}


@pytest.mark.slow
@pytest.mark.parametrize("network", [FOUR, *LAYOUTS.values()], ids=["four", *LAYOUTS])
@pytest.mark.parametrize("offset", [3.0, 154.6, -8.0, -154.6])
def test_a_common_offset_is_measured(network, offset):
    scans = [replace(scan, values=scan.values + offset) for scan in scans_of(network, 20)]
    estimates, (finding,) = tracked(scans, network)
    assert (finding.kind, finding.size) == (Fault.OFFSET, pytest.approx(offset, abs=0.15))
    assert rmse(estimates, since=10) < 0.08


@kinds
@pytest.mark.parametrize("factor", [1000, 100, 3.28084, 0.001])
def test_a_wrong_unit_is_measured(kind, factor):
    scans = [replace(scan, values=scan.values * factor) for scan in scans_of(ROOM, 20)]
    estimates, (finding,) = tracked(scans, ROOM, kind)
    assert (finding.kind, finding.size) == (Fault.SCALE, pytest.approx(factor, rel=0.01))
    assert rmse(estimates, since=10) < 0.08


@layouts
def test_a_silent_anchor_is_named(network):
    scans = [s.take(np.arange(1, len(s))) if s.time > 15 else s for s in scans_of(network)]
    findings = tracked(scans, network)[1]
    assert named(findings) == [(Fault.SILENT, ("A1",))]
    assert findings[0].since == pytest.approx(15, abs=1)


@pytest.mark.parametrize("dead", [(), ("A20",)])
def test_a_faulty_anchor_far_behind_makes_no_other_silent(dead):
    corridor = Network([f"A{n}" for n in range(30)], [[3 * n, 6 * (n % 2)] for n in range(30)])

    def path(time):
        return np.array([max(time - 15, 0) + 6 + 3 * np.sin(time / 2), 3 + 2 * np.cos(time / 2)])

    scans = lengthened(scans_of(corridor, 70, path=path), 2, 3.0, start=5)
    is_alive = ~np.isin(corridor.ids, dead)
    reached = (np.linalg.norm(corridor.xy - path(scan.time), axis=1) < 13 for scan in scans)
    scans = [s.take(np.flatnonzero(is_alive & r)) for s, r in zip(scans, reached, strict=True)]
    expected = {(Fault.BIASED, ("A2",)), *((Fault.SILENT, (name,)) for name in dead)}
    assert set(named(tracked(scans, corridor)[1])) == expected


@kinds
def test_with_too_few_anchors_the_ellipse_grows(kind):
    left = np.arange(1 + (kind is Kind.TDOA))
    scans = [scan.take(left) if scan.time > 15 else scan for scan in scans_of(FOUR)]
    estimates = tracked(scans, FOUR, kind)[0]
    assert is_honest(estimates)
    assert Status.TRACKING not in {estimate.status for estimate in estimates[170:]}


def test_anchors_that_huddle_far_off_are_poor_geometry():
    huddle = Network(FOUR.ids, [[-10, 0], [-9, 0], [-9, 1], [-10, 1]])
    assert named(tracked(scans_of(huddle), huddle)[1]) == [(Fault.GEOMETRY, ())]


@layouts
@pytest.mark.parametrize("below", [1.5, 3.0])
def test_anchors_on_the_ceiling_need_no_heights(network, below):
    estimates, findings = tracked(scans_of(network, height=-below), network, target_height="auto")
    assert rmse(estimates, since=10) < 0.07
    if findings or below > 2:  # a small distance may pass for an offset
        assert named(findings) == [(Fault.HEIGHT, ())]
        assert abs(findings[0].size) == pytest.approx(below, rel=0.2)


@layouts
def test_a_tag_in_the_anchors_plane_loses_nothing_by_auto(network):
    estimates, findings = tracked(scans_of(network), network, target_height="auto")
    assert findings == []
    assert rmse(estimates) == pytest.approx(rmse(tracked(scans_of(network), network)[0]))


@layouts
def test_a_drone_may_fly_above_all_anchors(network):
    heights = np.resize([0.3, 2.5], len(network))
    site = Network(network.ids, np.column_stack([network.xy, heights]))
    estimates = tracked(scans_of(site, height=7.0), site, target_height="auto")[0]
    assert rmse(estimates, since=10) < 0.1
    assert estimates[-1].height == pytest.approx(7, abs=0.3)


def test_parked_tags_together_tell_which_of_four_anchors_it_is():
    positions = {"a": (4, 3), "b": (16, 3), "c": (17, 10), "d": (6, 8)}
    by_tag = [
        lengthened(scans_of(FOUR, 20, path=lambda _, p=position: p, target=tag, seed=seed), 1, 2.0)
        for seed, (tag, position) in enumerate(positions.items())
    ]
    assert tracked(by_tag[0], FOUR)[1][0].alternatives
    together = [scan for scans in zip(*by_tag, strict=True) for scan in scans]
    estimates, (finding,) = tracked(together, FOUR)
    assert (finding.anchors, finding.alternatives) == (("A2",), ())
    assert set(finding.targets) == set(positions)
    for estimate in estimates[-4:]:
        assert estimate.position == pytest.approx(positions[estimate.target], abs=0.1)


def test_empty_periods_lose_the_track():
    scans = scans_of(ROOM, 10)
    scans[50:] = [scan.take(np.array([], int)) for scan in scans[50:]]
    statuses = {round(e.time, 1): e.status for e in tracked(scans, ROOM, lost_after=2.0)[0]}
    assert (statuses[6.9], statuses[7.2], statuses[10]) == (Status.COASTING, *[Status.LOST] * 2)


def test_a_poor_geometry_dates_from_when_the_anchors_fell_silent():
    pipeline = Pipeline(ROOM)
    list(pipeline.track(s if s.time < 15 else s.take(np.array([0])) for s in range_scans(60)))
    (since,) = (one.since for one in pipeline.findings if one.kind is Fault.GEOMETRY)
    assert 15 <= since < 20


@pytest.mark.parametrize("seed", range(3))
def test_a_few_wild_differences_do_not_hide_a_misplaced_anchor(seed):
    ring, rng = LAYOUTS["ring"], np.random.default_rng(seed)
    moved = Network(ring.ids, ring.positions + np.outer(np.arange(9) == 2, (1.5, -1, 0)))
    pairs = []
    for scan in scans_of(moved, seed=seed):
        for row in range(9):
            value = scan.values[row] - scan.values[row - 1] + 900 * (rng.random() < 0.05)
            ids = (scan.anchors[row],), (scan.anchors[row - 1],)
            pairs.append(
                Scan(scan.time + row / 90, Kind.TDOA, ids[0], np.array([value]), references=ids[1])
            )
    pipeline = Pipeline(ring, settings={"target_height": 0})
    assert rmse(pipeline.track(pairs), since=20) < 0.1
    assert [(one.kind, one.anchors) for one in pipeline.findings] == [(Fault.MISPLACED, ("A3",))]
