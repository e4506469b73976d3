"""Floor plans as Nav2's map saver writes them, and the powers that describe a range."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import ROOM

from wsn_tracking import Fault, Finding, InputError, Kind, Scan, read_map, read_measurements
from wsn_tracking.io.measurements import write_measurements
from wsn_tracking.io.messages import finding_fields, findings_of

GREYS = np.array([[0, 254, 205], [254, 254, 50]], np.uint8)
KEYS = {"image": "map.pgm", "resolution": 0.5, "origin": [10, 20, 0], "free_thresh": 0.25}


def write_map(folder, picture=None, **changes):
    keys = KEYS | changes
    (picture or Image.fromarray(GREYS)).save(folder / keys["image"])
    lines = (f"{key}: {value}\n" for key, value in keys.items() if value is not None)
    (folder / "map.yaml").write_text("".join(lines))
    return folder / "map.yaml"


@pytest.mark.parametrize(
    ("picture", "changes"),
    [
        (None, {}),
        (Image.fromarray(GREYS).convert("RGB"), {"image": "map.png"}),
        (Image.fromarray(GREYS).convert("P"), {"image": "map.bmp", "mode": "scale"}),
        (Image.fromarray(GREYS.astype(np.uint16) * 257), {"image": "map.png"}),
        (Image.fromarray(255 - GREYS), {"negate": 1}),
        (Image.fromarray(255 - GREYS), {"negate": "true"}),
        (Image.fromarray(np.array([[100, 0, 255], [0, 20, 90]], np.uint8)), {"mode": "raw"}),
    ],
)
def test_dark_pixels_are_obstacles_and_the_pictures_top_is_north(tmp_path, picture, changes):
    plan = read_map(write_map(tmp_path, picture, **changes))
    assert plan.occupied.sum() == 2
    assert plan.is_occupied(np.array([[10.2, 20.7], [11.2, 20.2]])).all()


def test_the_origins_yaw_turns_the_map(tmp_path):
    plan = read_map(write_map(tmp_path, origin=[10, 20, np.pi / 2]))
    assert plan.is_occupied(np.array([[9.3, 20.2], [9.8, 21.2]])).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"resolution": None}, "no 'resolution'"),
        ({"resolution": -1}, "resolution"),
        ({"origin": [1, 2]}, "origin"),
        ({"mode": "fancy"}, "trinary"),
    ],
)
def test_a_wrong_key_is_named(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        read_map(write_map(tmp_path, **changes))


@pytest.mark.parametrize("side", [8000, 60_000])
def test_a_huge_picture_is_refused_before_it_is_unpacked(tmp_path, side):
    path = write_map(tmp_path)
    (tmp_path / "map.pgm").write_text(f"P5 {side} {side} 255\n")
    with pytest.raises(InputError, match="50,000,000 pixels"):
        read_map(path)


@pytest.mark.parametrize("image", ["map.pgm", "map.png"])
@given(start=st.integers(0, 70), length=st.integers(0, 30), garbage=st.binary(max_size=6))
def test_a_damaged_picture_is_read_or_named(tmp_path, image, start, length, garbage):
    path = write_map(tmp_path, image=image)
    data = (tmp_path / image).read_bytes()
    (tmp_path / image).write_bytes(data[:start] + garbage + data[start + length :])
    try:
        assert read_map(path).occupied.ndim == 2
    except InputError as error:
        assert image in str(error)


def test_powers_are_written_and_read_back_with_their_gaps(tmp_path):
    quality = np.array([[-80.5, -84, 0], [-91, np.nan, 1], [np.nan] * 3])
    scan = Scan(0.0, Kind.RANGE, ROOM.ids[:3], np.array([5.0, 7, 16]), quality=quality)
    with open(tmp_path / "ranges.csv", "w", encoding="utf-8") as file:
        write_measurements(file, [scan])
    (found,) = read_measurements(tmp_path / "ranges.csv", ROOM).scans(ROOM)
    np.testing.assert_array_equal(found.quality, quality)


def test_the_worst_place_of_a_finding_survives_the_fields_of_its_message():
    finding = Finding(Fault.BLOCKED, (), 2.0, 1.2, place=(-7.5, 16.0))
    fields = SimpleNamespace(**finding_fields(finding))
    assert findings_of(SimpleNamespace(findings=[fields])) == [finding]
