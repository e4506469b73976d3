"""Each tag may have a clock of its own."""

from collections import Counter
from dataclasses import replace

import pytest
from support import ROOM, range_scans, track

from wsn_tracking import Pipeline, Status


def two_tags(lead):
    first, second = range_scans(8, target="a"), range_scans(8, target="b", seed=1)
    second = [replace(scan, time=scan.time + lead) for scan in second]
    return first[:20] + [s for pair in zip(first[20:], second, strict=False) for s in pair]


@pytest.mark.parametrize("lead", [3, 60, -60, 1.7e9])
@pytest.mark.parametrize("window", [0, 0.2])
def test_each_tag_is_tracked_as_if_it_were_alone(lead, window):
    scans, pipeline = two_tags(lead), Pipeline(ROOM, settings={"reorder_window": window})
    estimates = list(pipeline.track(scans))
    assert pipeline.counts == Counter(readings=len(scans) * len(ROOM))
    for name in "ab":
        alone = track([scan for scan in scans if scan.target == name])
        assert [e.state.tolist() for e in estimates if e.target == name] == [
            e.state.tolist() for e in alone
        ]


@pytest.mark.parametrize("silent", "ab")
def test_a_silent_tag_is_lost_on_its_own_clock(silent):
    pipeline, leads = Pipeline(ROOM), {"a": 0, "b": 600}
    for scan in range_scans(15):
        for name, lead in leads.items():
            if name != silent or scan.time <= 2:
                pipeline.push(replace(scan, time=scan.time + lead, target=name))
    found = {e.target: e for e in pipeline.predict(pipeline.time + 0.5)}
    assert {name: e.time - leads[name] for name, e in found.items()} == pytest.approx(
        {"a": 15.5, "b": 15.5}, abs=0.25
    )
    assert [name for name, e in found.items() if e.status is Status.LOST] == [silent]
