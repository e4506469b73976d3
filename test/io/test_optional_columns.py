"""A fault in an optional column costs that column, and ids match however they are spelled."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest
from support import ROOM, orbit, range_scans, rows_of, write_site

from wsn_tracking import InputError, Network, read_anchors, read_measurements, read_odometry
from wsn_tracking.io.tracks import read_truth

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ROWS = [
    (scan.time, name, round(value, 3))
    for scan in range_scans(4, noise=0.02)
    for name, value in zip(scan.anchors, scan.values.tolist(), strict=True)
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.csv"


@pytest.mark.parametrize(
    ("header", "line", "words"),
    [
        ("time,anchor,range,rssi", "{},{},{},80", "positive"),
        ("time,anchor,range,rssi (%)", "{},{},{},80", "'rssi (%)' is left out"),
        ("time,anchor,range,rssi,RSSI", "{},{},{},-80,-70", "two for 'rssi'"),
        ("time,anchor,range,tdoa_m", "{},{},{},1", "no column 'reference'"),
        ("time,anchor,range_cm,std", "{},{},{}e2,5", "std_mm"),
        ("time,anchor,range,std (%)", "{},{},{},5", "'std (%)' is left out"),
        ("time,anchor,range,std", "{},{},{},0", "impossible std"),
        ("time,anchor,range,std", "{},{},{},inf", ""),
        ("time;anchor;range;std", "{};{};{};0,1", ""),
        ("time,anchor,range,TagID,TagName", "{},{},{},7,cart", "'TagName' is left out"),
        ("time,anchor,range,scan,awake", "{},{},{},12,1", "not used: 'scan', 'awake'"),
        ("time anchor range remark", "{} {} {}", "not used: 'remark'"),
    ],
)
def test_the_ranges_are_read_whatever_stands_beside_them(path, caplog, header, line, words):
    path.write_text("\n".join([header, *(line.format(*row) for row in ROWS)]))
    scans = list(read_measurements(path, ROOM).scans(ROOM))
    assert np.concatenate([scan.values for scan in scans]) == pytest.approx([r[2] for r in ROWS])
    assert all(scan.stds is None for scan in scans) and words in caplog.text


def test_of_two_columns_for_one_anchor_the_plainer_is_read(path):
    path.write_text("time,distance_A1,a1,range_A1,dist_A2\n0,1,2,3,4\n")
    assert next(read_measurements(path, ROOM).scans(ROOM)).values.tolist() == [3, 4]


def test_a_count_of_anchors_is_no_id(path):
    path.write_text("time,anchors,A1,A2\n0,2,3.5,7\n")
    assert read_measurements(path, ROOM).anchors == {"A1", "A2"}


@pytest.mark.parametrize("heading", ["nlos", "mode"])
def test_a_flag_of_blocked_paths_is_no_tag(path, caplog, heading):
    flags = np.random.default_rng(0).random(len(ROWS)) < 0.5
    lines = [
        f"{t},{n},{v + 2 * flag},{int(flag)}" for (t, n, v), flag in zip(ROWS, flags, strict=True)
    ]
    path.write_text("\n".join([f"time,anchor,range,{heading}", *lines]))
    assert read_measurements(path, ROOM).targets == {"target"}
    assert "target=mode" in caplog.text if heading == "mode" else not caplog.text


def test_other_files_lose_only_their_optional_columns(path):
    for text in (
        "id,x,y,z\nA,1,2,\n",
        "id,x,y,height\nA,1,2,top\n",
        "id,x,y,height,alt\nA,1,2,3,4\n",
    ):
        path.write_text(text)
        assert read_anchors(path).positions.tolist() == [[1, 2, 0]]
    path.write_text("id,x,y,z\nA,1,2,3\nB,4,5,\n")
    with pytest.raises(InputError, match="row 3: z is ''"):
        read_anchors(path)
    path.write_text("time,x,y,altitude (hPa),radius (px)\n0,1,2,990,4\n")
    assert read_truth(path)["target"].positions[0, :2].tolist() == [1, 2]
    path.write_text("time,v,yaw_rate,vy\n0,1,2,\n")
    assert [sample[:4] for sample in read_odometry(path)] == [(0, 1, 2, 0)]


def test_infinities_are_unreadable(tmp_path, command):
    site = write_site(tmp_path, range_scans(2))
    with site[0].open("a") as file:
        file.write("inf,target,A1,3\n-inf,target,A1,inf\n1,target,A1,1e308\n")
    with (tmp_path / "truth.csv").open("a") as file:
        file.write("inf,1,1\n3,-inf,inf\n")
    for name in ("track", "inspect"):
        assert "skipped 3 unreadable" in command(name, *site, "--truth", tmp_path / "truth.csv").err


def test_ids_match_in_any_case_or_form_and_strangers_are_named(tmp_path, command):
    network = Network(["A1", "Büro", "113", "A4", "A5", "A6"], ROOM.positions)
    site = write_site(tmp_path, range_scans(7, network=network, target="Cart"), network)
    text = site[0].read_text("utf-8")
    for ours, theirs in {"A1": "a1", "Büro": "Bu\u0308ro", "113": "113.0", "A6": "B7"}.items():
        text = text.replace(f",{ours},", f",{theirs},")
    site[0].write_text(text, "utf-8")
    truth = "".join(f"{t},cart,{orbit(t)[0]},{orbit(t)[1]}\n" for t in range(8))
    (tmp_path / "truth.csv").write_text("time,target,x,y\n" + truth)
    said = command("track", *site, "--truth", tmp_path / "truth.csv")
    assert "70 readings are of unknown anchors, and are dropped: 'B7'\n" in said.err
    assert "never used: 'A6'\n" in said.err and "RMSE" in said.err
    site[0].write_text(text.replace("Cart", "cart", 60), "utf-8")
    said = command("track", *site)
    assert "the tags 'Cart', 'cart' stay apart" in said.err
    assert {row["target"] for row in rows_of(said.out)} == {"Cart", "cart"}


def test_a_workbooks_shared_strings_count_towards_its_size(path, tmp_path):
    openpyxl.Workbook().save(tmp_path / "empty.xlsx")
    rows = ("<row>" + '<c t="s"><v>0</v></c>' * 30 + "</row>") * 100
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    with zipfile.ZipFile(tmp_path / "empty.xlsx") as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            text = re.sub(
                "<sheetData ?/>|<sheetData></sheetData>",
                f"<sheetData>{rows}</sheetData>",
                old.read(name).decode(),
            )
            part = f'<Override PartName="/xl/strings.xml" ContentType="{kind}"/></Types>'
            new.writestr(name, text.replace("</Types>", part))
        space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
        new.writestr("xl/strings.xml", f'<sst xmlns="{space}"><si><t>{"x" * 30_000}</t></si></sst>')
    assert path.stat().st_size < 200_000
    with pytest.raises(InputError, match="it holds more than"):
        read_measurements(path, ROOM)
