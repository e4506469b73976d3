"""A table is read in batches of rows, by columns where a batch has nothing unusual."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOM

from wsn_tracking import read_measurements


@settings(max_examples=15, deadline=None)
@given(
    st.dictionaries(st.integers(1, 1499), st.sampled_from(["", "x", "nan", "1e200"]), max_size=3),
    st.sampled_from(["tag", " tag ", "", "'=1"]),
)
def test_a_few_bad_cells_cost_only_their_own_readings(tmp_path_factory, bad, target):
    path = tmp_path_factory.mktemp("long") / "readings.csv"
    rows = [
        f"{row / 60},{target},A{row % 6 + 1},{bad.get(row, 3 + row / 500)},0.1\n"
        for row in range(1500)
    ]
    path.write_text("time,target,anchor,range,std\n" + "".join(rows))
    recording = read_measurements(path, ROOM)
    scans, kept = list(recording.scans(ROOM)), [row for row in range(1500) if row not in bad]
    assert recording.skipped["unreadable"] == len(bad)
    assert [(one.time, one.anchors, one.values.item()) for one in scans] == [
        (pytest.approx(row / 60), (f"A{row % 6 + 1}",), 3 + row / 500) for row in kept
    ]
    name = {"": "target", "'=1": "=1"}.get(target, "tag")
    assert {(one.target, one.stds.item()) for one in scans} == {(name, 0.1)}
