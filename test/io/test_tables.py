import contextlib
import io
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsn_tracking import InputError, Kind, Network, Scan, read_anchors, read_measurements
from wsn_tracking.core.calibration import Calibration
from wsn_tracking.io.anchors import read_anchor_ranges, read_heights
from wsn_tracking.io.calibrations import read_calibration, write_calibration
from wsn_tracking.io.files import writing
from wsn_tracking.io.measurements import write_measurements
from wsn_tracking.io.tables import cells
from wsn_tracking.io.tracks import read_truth

NETWORK = Network(["007", "0E15", "Büro"], [[0, 0], [5, 0], [0, 5]])
CLEAN = "time,anchor,range\n1700000000.5,007,1.25\n1700000000.5,0E15,4.5\n1700000001.5,Büro,3.75\n"
EXPECTED = [(1700000000.5, ("007", "0E15"), [1.25, 4.5]), (1700000001.5, ("Büro",), [3.75])]
HEADER, *ROWS = CLEAN.splitlines(keepends=True)

FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "old line ends": CLEAN.replace("\n", "\r").encode(),
    "header case": CLEAN.replace(HEADER, " Time , ANCHOR,Range \n").encode(),
    "title and blank rows": ("Site 4, Tuesday\n\n" + CLEAN.replace("\n", "\n,,\n\n")).encode(),
    "iso times": CLEAN.replace("1700000000.5", "2023-11-14T22:13:20.5Z")
    .replace("1700000001.5", "2023-11-14 23:13:21.500+01:00")
    .encode(),
    "nanoseconds": CLEAN.replace("0.5,", "0500000000,").replace("01.5,", "01500000000,").encode(),
    "millimetres": CLEAN.replace("range", "range_mm")
    .replace("1.25", "1250")
    .replace("4.5", "4500")
    .replace("3.75", "3750")
    .encode(),
    "a column per anchor": (
        "time,007,0E15,Büro\n1700000000.5,1.25,4.5,\n1700000001.5,,,3.75\n"
    ).encode(),
    "unsorted": (HEADER + "".join(ROWS[::-1])).encode(),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.csv"


def scans_in(path, network=NETWORK):
    return [
        (s.time, s.anchors, s.values.tolist())
        for s in read_measurements(path, network).scans(network)
    ]


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(path, form):
    path.write_bytes(FORMS[form])
    assert scans_in(path) == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("time,range\n1,2\n", "row 1: no 'anchor' column"),
        ("time,anchor,metres\n1,007,2\n", "no column of readings"),
        ("time,anchor,tdoa_m\n1,007,2\n", "no 'reference' column"),
        ("time,anchor,range\n", "no readings follow"),
        ("time,anchor,range\n01/02/2024 10:00:00,007,2\n", "row 2: day and month are ambiguous"),
        ("time\tanchor\trange\n1\t007\t1,250\n", "decimal comma or thousands"),
        ("time;anchor;range\n1.5;007;1,25\n", "one decimal mark"),
        ("time,anchor,range (furlong)\n1,007,2\n", "unit"),
        ("time,anchor,range,range_mm\n1,007,2,2000\n", "two columns"),
        ('time,anchor,range\n1,"007,2\n2,007,2\n', "quotation"),
    ],
)
def test_what_is_missing_or_ambiguous_is_named(path, text, words):
    path.write_text(text)
    with pytest.raises(InputError, match=f"data.csv.*{words}"):
        scans_in(path)


def test_single_bad_rows_are_skipped_and_counted(path):
    path.write_text(CLEAN + "soon,007,1\n3,007,n/a\n4,007,1,5\n", encoding="utf-8")
    assert scans_in(path) == EXPECTED
    assert read_measurements(path, NETWORK).skipped == {"unreadable": 3}


def test_a_repeated_anchor_names_both_rows(path):
    path.write_text("id,x,y\na,0,0\nb,1,0\na,2,0\n")
    with pytest.raises(InputError, match="row 4: anchor id 'a' is also in row 2"):
        read_anchors(path)


@given(
    st.text(st.characters(exclude_categories=("C", "Z")), min_size=1),
    st.floats(-1e9, 1e9),
    st.sampled_from([Kind.RANGE, Kind.RSSI, Kind.TOA]),
)
def test_what_is_written_reads_back_and_is_no_formula(path, name, value, kind):
    with writing(path) as file:
        write_measurements(file, [Scan(1.5, kind, (name,), np.array([value]), name)])
    assert scans_in(path, Network([name], [[0, 0]])) == [(1.5, (name,), [value])]
    assert not cells.as_cell(name).startswith(("=", "+", "-", "@"))


@given(
    st.sampled_from(
        [
            "",
            "time,anchor,range\n",
            "id;x;y;z\n",
            "time,x,y\n",
            "anchor,reference,range\n",
            "kind: range\n",
        ]
    ),
    st.binary(max_size=80) | st.text(',;\n"\t 0123456789.e-:T[]&*', max_size=80).map(str.encode),
)
def test_no_file_raises_anything_but_an_input_error(path, header, body):
    path.write_bytes(header.encode() + body)
    for read in (read_anchors, read_truth, read_heights, read_anchor_ranges, read_calibration):
        with contextlib.suppress(InputError):
            assert read(path) is not None
    with contextlib.suppress(InputError):
        assert all(math.isfinite(time) for time, _, _ in scans_in(path))


def test_a_failed_write_leaves_the_old_file(path):
    path.write_text("old")
    with pytest.raises(KeyError), writing(path) as file:
        file.write("new")
        raise KeyError
    assert [one.read_text() for one in path.parent.iterdir()] == ["old"]


def test_a_calibration_of_format_1_reads_and_is_written_the_same(path):
    text = "version: 1\nkind: range\nnoise_std: 0.1\nlag: 0.2\nscale: 1.07\nbiases:\n  '007': 0.3\n"
    path.write_text(text)
    assert read_calibration(path) == Calibration(Kind.RANGE, 0.1, {"007": 0.3}, 1.07, 0.2)
    write_calibration(written := io.StringIO(), read_calibration(path))
    assert written.getvalue() == text
