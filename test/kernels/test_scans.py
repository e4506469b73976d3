"""The quick ways for usual input, against the general ones and against NumPy."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM

from wsn_tracking import Kind, Scan
from wsn_tracking.core.arrays import percentile_of
from wsn_tracking.kernels import layout
from wsn_tracking.kernels.fixes import add_linear_fixes, planar_normal
from wsn_tracking.models.sensing import lengths_of, ranges_at
from wsn_tracking.pipeline.screening import screen

seeds = st.integers(0, 2**32 - 1)
names = st.sampled_from([*ROOM.ids, "stranger"])
values = st.sampled_from([0.0, 3.5, -4.0, -300.0, 1e12, np.nan, np.inf])


@given(st.sampled_from(Kind), st.lists(st.tuples(names, names, values), max_size=4))
def test_screening_is_the_same_with_stds_that_say_nothing(kind, readings):
    anchors, references, numbers = zip(*readings, strict=True) if readings else ((), (), ())
    found = []
    for stds in (None, np.full(len(anchors), np.nan)):
        pairs = references if kind is Kind.TDOA else ()
        scan, dropped = Scan(1.0, kind, anchors, np.array(numbers), "a", pairs, stds), Counter()
        kept = screen(scan, ROOM, dropped)
        found.append((None if kept is None else (kept.anchors, kept.values.tolist()), dropped))
    assert found[0] == found[1]


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=9), st.floats(0, 100))
def test_the_percentile_is_numpys(numbers, percent):
    expected = np.percentile(numbers, percent)
    assert percentile_of(np.array(numbers), percent) == pytest.approx(expected, abs=1e-6)


@given(seeds, st.booleans())
def test_the_planar_normal_matrix_is_that_of_the_range_model(seed, has_origin):
    offsets = np.random.default_rng(seed).normal(size=(5, 3))
    H = ranges_at(offsets)[1][:, :2]
    H -= has_origin * H.mean(axis=0)
    assert planar_normal(offsets, has_origin) == pytest.approx((H.T @ H).ravel()[[0, 1, 3]])


@given(seeds)
def test_exact_ranges_give_an_exact_linear_fix(seed):
    tags = np.random.default_rng(seed).uniform(-20, 40, (2, 3)) * (1, 1, 0)
    anchors, slots = ROOM.positions * (1, 1, 0), [0, 1, 2, 3, 1, 2, 3, 4, 5]
    readings, states = np.zeros((9, 5)), np.zeros((2, 6))
    readings[:, layout.SLOT] = slots
    readings[:, layout.LENGTH] = 0.5 + 2 * lengths_of(tags.repeat([4, 5], axis=0) - anchors[slots])
    add_linear_fixes(states, readings, np.array([0, 4, 9], "l"), anchors, 0.5, 2.0, 0.0, 1e-12)
    assert states[:, :2] == pytest.approx(tags[:, :2], abs=1e-5)
