import json

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from serving import write_zones
from support import range_scans, rows_of, track, write_site

from wsn_tracking import Estimate, InputError, Status
from wsn_tracking.io.zones import read_zones
from wsn_tracking.zones.watch import ZoneWatch
from wsn_tracking.zones.zone import Zone

BOX = shapely.box(10, 0, 20, 12)


def at(time, x, error=0.1, target="a", **more):
    return Estimate(time, target, np.array([x, 6.0, 0, 0]), np.eye(4) * error**2 / 2, **more)


def events(zones, estimates):
    (watch := ZoneWatch(zones, 300)).note(estimates)
    return [(one.time, one.target, one.has_entered) for one in watch.take_crossings()]


def test_a_tag_parked_on_an_edge_does_not_flicker():
    estimates = track(range_scans(120, lambda _: (10, 6)))
    assert np.count_nonzero(np.diff([one.position[0] > 10 for one in estimates])) > 20
    assert len(events([Zone("east", BOX)], estimates)) <= 2


def test_the_margin_is_the_stated_error_and_a_guess_moves_nothing():
    zone = [Zone("east", BOX)]
    assert events(zone, [at(0, 10.3), at(1, 9.9), at(2, 9.7)]) == [(0, "a", True), (2, "a", False)]
    assert not events(zone, [at(0, 10.3, error=1), at(1, 15, error=30)])
    assert not events(zone, [at(0, 15, status=status) for status in (Status.COASTING, Status.LOST)])
    assert len(events(zone, [at(time, 10.15) for time in range(30)])) == 1


def test_a_vague_tag_still_enters_a_small_room():
    assert events([Zone("room", shapely.box(0, 4, 4, 8))], [at(0, 2, error=1.8)])


def test_heights_count_and_a_track_that_has_ended_has_left():
    zone = [Zone("loft", BOX, z_min=2)]
    found = events(zone, [at(0, 15, height=1), at(1, 15, height=2.5), at(400, 5)])
    assert found == [(1, "a", True), (400, "a", False)]
    assert not events(zone, [at(0, 15, height=2.5, height_variance=1.0)])


def test_a_zone_moves_with_each_forklift_and_does_not_hold_its_own():
    way = [at(0, 0, target="walker")]
    way += [at(step / 10, x, target="fork1") for step, x in enumerate((8, 6, 4, 2, 2, 4), 1)]
    found = events([Zone("danger", around="fork*", radius=3)], way)
    assert found == [(0.4, "walker", True), (0.6, "walker", False)]


def test_track_appends_the_column_and_names_stay_text(tmp_path, command):
    zones = write_zones(tmp_path / "zones.json", **{"=A;1": (0, 0, 20, 12), "b": (1, 1, 19, 11)})
    rows = rows_of(command("track", *write_site(tmp_path, range_scans(2)), "--zones", zones).out)
    assert list(rows[-1].items())[-1] == ("zones", '"=A;1";b')


JSON = st.recursive(
    st.none() | st.floats() | st.sampled_from(["Polygon", "Point", "a", 1, 2]),
    lambda inner: st.lists(inner, max_size=4),
)


@given(st.fixed_dictionaries({"type": JSON, "coordinates": JSON}) | JSON, JSON, JSON)
def test_any_feature_is_a_zone_or_a_clear_error(tmp_path_factory, geometry, radius, around):
    path = tmp_path_factory.getbasetemp() / "zones.json"
    properties = {"name": "a", "radius": radius, "around": around}
    path.write_text(json.dumps({"features": [{"geometry": geometry, "properties": properties}]}))
    try:
        assert read_zones(path)[0].depth > 0
    except InputError as error:
        assert "feature 1" in str(error)


def test_an_outline_that_crosses_itself_is_refused(tmp_path):
    bow = {"type": "Polygon", "coordinates": [[[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]]]}
    (tmp_path / "z").write_text(json.dumps({"geometry": bow, "properties": {"name": "a"}}))
    with pytest.raises(InputError, match="Self-intersection"):
        read_zones(tmp_path / "z")
