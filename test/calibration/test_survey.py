import itertools
import math

import numpy as np
import pytest

from benchmarks import large_sites
from benchmarks.site import survey_case
from wsn_tracking import InputError
from wsn_tracking.calibration.layout_fit import aligned
from wsn_tracking.calibration.survey import survey

POSITIONS = {
    "a": (0, 0, 1),
    "b": (10, 0, 3),
    "c": (9, 8, 0.5),
    "d": (1, 7, 2),
    "e": (15, 4, 2.5),
    "f": (17, 9, 1),
}
HEIGHTS = {name: position[2] for name, position in POSITIONS.items()}
CORE = ["".join(pair) for pair in itertools.combinations("abcd", 2)]


def surveyed(pairs, blocked="", **options):
    ranges = [
        (a, b, math.dist(POSITIONS[a], POSITIONS[b]) + 2 * (a + b == blocked)) for a, b in pairs
    ]
    return survey(ranges * 4, HEIGHTS, np.random.default_rng(0), **options)


@pytest.mark.parametrize("seed", range(3))
def test_noisy_ranges_with_outliers_give_five_centimetres(seed):
    layout, ranges = survey_case(seed, missing=0)
    found = survey(ranges, {}, np.random.default_rng(0))
    truth = layout[[int(name) for name in found.network.ids]]
    assert np.sqrt(2 * np.mean((aligned(found.network.xy, truth) - truth) ** 2)) < 0.05
    assert found.stds[0] == 0 < found.stds[1:].min()


def test_the_frame_follows_its_rule_and_heights_are_used():
    assert surveyed(CORE).network.positions == pytest.approx(
        np.array(list(POSITIONS.values())[:4]), abs=1e-3
    )
    turned = surveyed(CORE, frame="bac", clockwise=True).network.xy
    assert turned[:3] == pytest.approx(np.array([[10, 0], [0, 0], [1, -8]]), abs=1e-3)


def test_a_blocked_pair_is_named_and_does_not_bend_the_layout():
    found = surveyed(itertools.combinations(POSITIONS, 2), blocked="ce")
    assert found.doubtful_pairs == [("c", "e")]
    assert found.network.positions == pytest.approx(np.array(list(POSITIONS.values())), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("more", "loose"),
    [
        (["be"], "e"),
        (["be", "ce"], "e"),
        (["ef"], "e, f"),
        (["be", "ce", "bf", "cf", "ef"], "e, f"),
    ],
)
def test_loose_anchors_are_refused_by_name(more, loose):
    with pytest.raises(InputError, match=f"do not pin down {loose};"):
        surveyed(CORE + more)


def ranged(positions, errors, pairs=None):
    rng, pairs = np.random.default_rng(0), pairs or itertools.combinations(positions, 2)
    ranges = [
        (a, b, rng.normal(math.dist(positions[a], positions[b]) + errors(a + b), 0.05))
        for a, b in pairs
        for _ in range(5)
    ]
    found = survey(ranges, {}, rng)
    truth = np.array([positions[name][:2] for name in found.network.ids])
    return found, np.linalg.norm(aligned(found.network.xy, truth) - truth, axis=1)


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0.0, 0.5, -0.4, 154.0])
def test_a_common_offset_is_taken_out_only_if_there_is_one(offset):
    found, errors = ranged(
        {name: position[:2] for name, position in POSITIONS.items()}, lambda _: offset
    )
    assert found.offset == pytest.approx(offset, abs=0.06 * bool(offset))
    assert errors.max() < 0.06 and np.linalg.norm(errors) < np.linalg.norm(found.stds)


@pytest.mark.slow
def test_missing_heights_are_asked_for_and_the_stds_cover_their_effect():
    real = stated = 0.0
    for heights in np.random.default_rng(0).uniform(0.5, 3, (4, len(POSITIONS))):
        small = {
            n: (x / 3, y / 2, z)
            for (n, (x, y, _)), z in zip(POSITIONS.items(), heights, strict=True)
        }
        found, errors = ranged(small, lambda _: 0.0)
        assert "heights are needed" in found.warnings[0] and found.offset == 0
        real, stated = real + errors @ errors, stated + found.stds @ found.stds
    assert 0.1 < real < stated


def test_an_anchor_whose_side_hangs_on_one_pair_is_named():
    positions = {"a": (0, 0), "b": (6, 0.3), "c": (12, 0), "d": (11, 9), "e": (1, 8), "f": (5, -4)}
    pairs = [*itertools.combinations("abcde", 2), "af", "bf", "cf"]
    found, _ = ranged(positions, lambda pair: -0.4 * (pair == "bf"), pairs)
    assert found.warnings[-1].startswith("f is ambiguous") and found.stds[-1] > 5


@pytest.mark.parametrize("layout", [large_sites.corridor, large_sites.hall])
def test_a_large_site_is_surveyed_to_the_noise_of_a_range(layout):
    assert large_sites.surveyed(layout, 60) < 0.05
