"""Anchors in YAML and JSON, and logs in JSON, however they are saved."""

import contextlib
import json
import math

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOM, range_scans

from wsn_tracking import InputError, read_anchors, read_measurements
from wsn_tracking.io.anchors import read_anchor_stds

PLACES = {"007": [0.5, -1.0, 2.5], "Büro": [9.0, 0.25, 2.0], "2": [9.5, 8.0, 2.75]}
XYZ = {name: dict(zip("xyz", place, strict=True)) for name, place in PLACES.items()}
ANCHORS = {
    "list": [{**at, "ID": name} for name, at in XYZ.items()],
    "list among settings": {
        "topic": "/ranges",
        "origin": [0, 0, 0],
        "tags": [{"id": "cart", "x": 1, "y": 1}],
        "Anchors": [{"Name": n, "X": x, "Y": y, "Z": z} for n, (x, y, z) in PLACES.items()],
    },
    "points": {"nodes": [{"name": name, "point": at} for name, at in PLACES.items()]},
    "poses": [{"anchorId": name, "pose": {"position": at}} for name, at in XYZ.items()],
    "rows": [[name, *at] for name, at in PLACES.items()],
    "mapping": XYZ,
    "mapping with a frame": {"frame_id": "map", **PLACES},
    "our own": {"anchors": PLACES},
    "a scenario": {"version": 1, "network": {"anchors": PLACES}, "area": [0, 0, 9, 9]},
    "millimetres": {
        "units": "mm",
        "anchors": {n: [v * 1000 for v in at] for n, at in PLACES.items()},
    },
    "numbered": {"n_anchors": 3, **{f"anchor{name}_pos": at for name, at in PLACES.items()}},
    "ros parameters": {
        "/**": {
            "ros__parameters": {
                f"anchor_{name}_{axis}": value
                for name, at in XYZ.items()
                for axis, value in at.items()
            }
        }
    },
    "side by side": {
        "anchor_ids": list(PLACES),
        "anchor_positions": [v for at in PLACES.values() for v in at],
    },
    "columns": {"id": list(XYZ), **{axis: [at[axis] for at in XYZ.values()] for axis in "xyz"}},
}
DUMPS = {
    "json": lambda value: json.dumps(value, ensure_ascii=False),
    "pasted": lambda value: f"```json\n// site 4\n{json.dumps(value)}\n```\n",
    "json with tabs": lambda value: json.dumps(value, indent="\t"),
    "yaml": lambda value: "# site 4\n" + yaml.safe_dump(value, allow_unicode=True, sort_keys=False),
    "yaml in brackets": lambda value: yaml.safe_dump(
        value, default_flow_style=True, sort_keys=False
    ),
}
SAVED = {
    "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
}
WALK = [
    (s.time, dict(zip(s.anchors, s.values.round(3).tolist(), strict=True))) for s in range_scans(1)
]
LOGS = {
    "readings": [{"time": t, "anchor": n, "range": v} for t, scan in WALK for n, v in scan.items()],
    "scans": [
        {"Timestamp": t, "ranges": [{"anchorId": n, "Distance": v} for n, v in scan.items()]}
        for t, scan in WALK
    ],
    "by id": [{"t": t, "battery": 3.7, "ranges": scan} for t, scan in WALK],
    "flat": [{"TIME": t, **{name.lower(): v for name, v in scan.items()}} for t, scan in WALK],
    "lists": [
        {
            "stamp": {"sec": int(t), "nanosec": round(t % 1 * 1e9)},
            "anchors": [*s],
            "ranges": [*s.values()],
        }
        for t, s in WALK
    ],
    "rows": [["time", *ROOM.ids], *([t, *scan.values()] for t, scan in WALK)],
}
LAYOUTS = {
    "array": json.dumps,
    "indented": lambda records: json.dumps(records, indent=2),
    "lines": lambda records: "".join(json.dumps(one) + "\n" for one in records),
    "wrapped": lambda records: json.dumps({"site": "hall", "log": records}),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


def scans_in(path):
    scans = read_measurements(path, ROOM).scans(ROOM)
    return [(round(s.time, 6), dict(zip(s.anchors, s.values.tolist(), strict=True))) for s in scans]


@pytest.mark.parametrize("form", ANCHORS)
@settings(max_examples=12)
@given(dump=st.sampled_from(sorted(DUMPS)), **SAVED)
def test_anchors_as_people_keep_them(path, form, dump, encoding, line_end):
    path.write_bytes(DUMPS[dump](ANCHORS[form]).replace("\n", line_end).encode(encoding))
    network = read_anchors(path)
    assert dict(zip(network.ids, network.positions.tolist(), strict=True)) == PLACES


@pytest.mark.parametrize("form", LOGS)
@settings(max_examples=20)
@given(layout=st.sampled_from(sorted(LAYOUTS)), **SAVED)
def test_logs_in_json(path, form, layout, encoding, line_end):
    path.write_bytes(LAYOUTS[layout](LOGS[form]).replace("\n", line_end).encode(encoding))
    assert scans_in(path) == WALK


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", ["scans", "rows"])
def test_a_log_that_is_cut_short_is_refused(path, layout, form):
    text = LAYOUTS[layout](LOGS[form])
    for end in range(len(text) - 60, len(text) - 1):
        if layout != "lines" or "\n" not in text[end - 1 : end + 1]:
            path.write_text(text[:end])
            with pytest.raises(InputError, match="cut short"):
                scans_in(path)


def test_a_greeting_and_a_damaged_line_are_counted(path):
    lines = LAYOUTS["lines"](LOGS["scans"]).splitlines()
    path.write_text("\n".join(["ready", *lines[:4], lines[4][:30], *lines[4:]]))
    assert scans_in(path) == WALK
    assert read_measurements(path, ROOM).skipped == {"unreadable": 2}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[{"id": "A", "x": 0, "y": 1}, {"id": "B", "x": 4, "y"', "cut short"),
        ("anchors:\n  A: [0, 0, 2]\n  B: [4, 0", "cut short"),
        ("- {id: A, x: 0, y: 0}\n- {id: B, x: 0, y: 4}\n- id: C\n  x: 4\n", "'C'.*cut short"),
        ("A: {x: 0, y: 0, z: 2}\nB:\n  x: 4\n  y: 0\n", "'B' has no z"),
        ("n_anchors: 3\nanchor0_pos: [0, 0]\nanchor1_pos: [4, 0]\n", "is 3, but there are 2"),
        ("anchors: [[0, 0], [4, 0]]\n", "has no id"),
        ("A: [0, .inf]\nB: [4, 0]\n", "'A' needs numbers"),
        ("unit: yards\nanchors: {A: [0, 0]}\n", "unit 'yards'"),
        ("upstairs: {A: [0, 0], B: [4, 0]}\ndownstairs: {C: [0, 0], D: [4, 0]}\n", "keep one"),
        ("rate: 10\n", "no anchors found"),
        ("- {id: A, lat: 41.4864, lon: -3.1153}\n", "degrees"),
        ("id,longitude,latitude\nA,-3.1153,41.4864\nB,-3.1152,41.4865\n", "degrees"),
        ("id,x,y\nA,-3.1153,41.4864\nB,-3.1152,41.4865\n", "degrees"),
    ],
)
def test_anchors_that_cannot_be_used_are_refused_with_the_cause(path, text, words):
    path.write_text(text)
    with pytest.raises(InputError, match=words):
        read_anchors(path)


def test_a_std_is_read_and_a_title_with_a_colon_makes_no_yaml(path):
    path.write_text("A: {x: 0, y: 0, std: 0.5}\nB: {x: 4, y: 0}\n")
    assert np.array_equal(read_anchor_stds(path), [0.5, math.nan], equal_nan=True)
    path.write_text("Site: hall\nid,x,y\nA,0,0\n")
    assert read_anchors(path).ids == ("A",)


KEYS = st.sampled_from(
    [
        "time",
        "anchor",
        "range",
        "ranges",
        "id",
        "x",
        "y",
        "z",
        "pos",
        "A1",
        "anchors",
        "unit",
        "",
        "anchor0_x",
        "ids",
        "rssi",
        "std",
        "target",
    ]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-9, 9) | st.text(max_size=3) | KEYS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=5),
    max_leaves=25,
)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=300)
@given(
    value=VALUES | st.sampled_from([*ANCHORS.values(), *LOGS.values()]),
    dump=st.sampled_from(sorted(DUMPS)),
    damage=st.tuples(
        st.integers(0, 300), st.integers(0, 9), st.text('[]{}":,- \n1e\\', max_size=3)
    ),
)
def test_no_document_raises_anything_but_an_input_error(path, value, dump, damage):
    text, (at, length, other) = DUMPS[dump](value), damage
    for one in (text, text[:at] + other + text[at + length :]):
        path.write_text(one, encoding="utf-8")
        with contextlib.suppress(InputError):
            assert np.isfinite(read_anchors(path).positions).all()
        with contextlib.suppress(InputError):
            assert all(math.isfinite(time) for time, _ in scans_in(path))


def test_what_is_stored_once_may_not_fill_the_memory(path):
    path.write_text(json.dumps([{"note": "x" * 100_000, "ranges": [{"range": 1}] * 20_000}]))
    with pytest.raises(InputError, match="it holds more than"):
        scans_in(path)
    path.write_text("[" * 100_000)
    with pytest.raises(InputError, match="nested too deeply"):
        scans_in(path)
