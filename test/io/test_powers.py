"""Powers in messages and bags, and the two topics that may each carry a scan."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM, range_scans

from wsn_tracking import InputError
from wsn_tracking.drivers import make_parser
from wsn_tracking.io import messages
from wsn_tracking.io.bags.message_types import PACKAGE, build
from wsn_tracking.io.bags.reader import read_bag
from wsn_tracking.io.bags.writer import writing_bag
from wsn_tracking.io.scan_topics import ScanTopics

PLAIN = range_scans(1.2)
RICH = [replace(one, quality=np.full((6, 3), (-80.0, -85 - one.time, np.nan))) for one in PLAIN]


@given(st.lists(st.booleans(), min_size=12, max_size=12), st.randoms())
def test_however_the_topics_interleave_each_scan_counts_once_and_in_order(has_powers, random):
    topics, found = ScanTopics(1.0), []
    queues = [[one for one, has in zip(RICH, has_powers, strict=True) if has], list(PLAIN)]
    if random.random() < 0.5:  # as from one publisher, whose copy on `scans` is never overtaken
        queues = [list(RICH), list(PLAIN)]
    is_even = len(queues[0]) == len(PLAIN)
    while any(queues):
        scan = random.choice([one for one in queues if one]).pop(0)
        is_rich = scan.quality is not None
        found += topics.from_scans(scan) if is_rich else topics.from_measurements(scan, 0.0)
    times = [one.time for one in found + topics.overdue(1.0)]
    assert (times if is_even else sorted(times)) == [one.time for one in PLAIN]


def test_a_scan_waits_for_its_powers_but_not_for_ever():
    topics = ScanTopics(0.1)
    assert topics.from_scans(RICH[0]) == [RICH[0]] and not topics.from_measurements(PLAIN[0], 0)
    assert not topics.from_measurements(PLAIN[1], 0) and topics.from_scans(RICH[1]) == [RICH[1]]
    assert not topics.from_measurements(PLAIN[2], 0) and not topics.overdue(0.05)
    assert topics.overdue(0.1) == [PLAIN[2]] and topics.from_measurements(PLAIN[3], 1) == [PLAIN[3]]


def test_a_bag_keeps_the_powers(tmp_path):
    with writing_bag(tmp_path / "bag") as bag:
        for scan in RICH[:8] + PLAIN[8:]:
            bag.scan(scan)
    found = list(read_bag(tmp_path / "bag", {}).recording.scans(ROOM))
    for ours, theirs in zip(found, RICH[:8] + PLAIN[8:], strict=True):
        np.testing.assert_equal(ours.values, theirs.values)
        np.testing.assert_equal(ours.quality, theirs.quality)


def test_a_malformed_part_of_a_message_costs_no_other():
    scans, refused = [messages.scan_fields(one) for one in RICH[:3]], Counter()
    scans[1]["kind"] = "smell"
    fields = {"scans": scans, **messages.power_fields(RICH[:3]), "nlos": [1.0]}
    found = messages.scans_of(build(PACKAGE + "Scans", fields), refused)
    np.testing.assert_equal([one.quality for one in found], [RICH[0].quality, RICH[2].quality])
    assert refused.total() == 2


def test_the_lines_device_takes_powers_and_a_flag():
    line = b'{"anchor": "A1", "range": 3.5, "rx_power": -81.5, "nlos": true}\n'
    (frame,) = make_parser("lines").feed(line)
    np.testing.assert_equal(frame.scan(0.0).quality, [[-81.5, np.nan, 1.0]])


def test_an_occupancy_grid_begins_at_its_origin_and_the_unknown_is_free():
    origin = {"position": {"x": 10.0}, "orientation": {"z": 0.5**0.5, "w": 0.5**0.5}}
    info = {"width": 3, "height": 2, "resolution": 1.0, "origin": origin}
    grid = build("nav_msgs/msg/OccupancyGrid", {"info": info, "data": [0, 100, -1, 30, 0, 100]})
    points = np.array([[9.5, 0.5], [9.5, 1.5], [9.5, 2.5], [8.5, 0.5], [8.5, 2.5]])
    assert messages.floor_plan_of(grid).is_occupied(points).tolist() == [0, 1, 0, 0, 1]
    with pytest.raises(InputError, match="do not fit"):
        messages.floor_plan_of(Fields(info=grid.info, data=[0]))
