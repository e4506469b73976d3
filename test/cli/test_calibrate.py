"""`calibrate` with no truth."""

import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support import ROOM, heading, orbit, poses, range_scans, rows_of, write_site

from benchmarks.calibration import errors_left
from wsn_tracking import Kind, Network, Scan, read_anchors
from wsn_tracking.calibration.driving.calibrating import unmirrored

BIASES = np.array([0.3, -0.1, 0.2, 0.0, -0.25, -0.15])
MOVES = np.array([[0.4, -0.3], [-0.5, 0], [0.1, 0.5], [-0.3, -0.4], [0.5, 0.1], [0, 0.5]])
BY_EYE = Network(ROOM.ids, ROOM.xy + MOVES)


def loop(time):
    return np.array([10 + 8 * np.cos(time / 3), 6 + 5 * np.sin(time / 1.5)])


def biased(path=loop, noise=0.02, **options):
    """In a drive this short, more noise would hide whether a corner anchor is far or reads long."""
    scans = range_scans(20, path, noise=noise, **options)
    return [replace(scan, values=scan.values + BIASES) for scan in scans]


def refined(command, folder, *words):
    output = command("calibrate", *words, "--refine-anchors", folder / "refined.csv")
    stds = [float(row["std"]) for row in rows_of((folder / "refined.csv").read_text())]
    return read_anchors(folder / "refined.csv").xy, np.array(stds), output


def test_a_drive_shows_offset_scale_biases_and_noise(tmp_path, command):
    scans = [replace(s, values=1.04 * s.values + 154) for s in biased(noise=0.05)]
    found = yaml.safe_load(command("calibrate", *write_site(tmp_path, scans)).out)
    assert (found["scale"], found["noise_std"]) == pytest.approx((1.04, 0.05), abs=0.006)
    assert list(found["biases"].values()) == pytest.approx(154 + 1.04 * BIASES, abs=0.06)


def test_arrival_times_give_biases_in_seconds(tmp_path, command):
    scans = [Scan(s.time, Kind.TOA, s.anchors, s.time + s.values / 340) for s in biased()]
    output = command("calibrate", *write_site(tmp_path, scans), "--set", "signal_speed=340")
    biases = 340 * np.array(list(yaml.safe_load(output.out)["biases"].values()))
    assert biases == pytest.approx(BIASES, abs=0.06)


@pytest.mark.slow
def test_two_tags_correct_anchors_placed_by_eye_in_the_frame_that_fits_them(tmp_path, command):
    scans = sorted(biased() + biased(orbit, target="<b>", seed=1), key=lambda scan: scan.time)
    site, report = write_site(tmp_path, scans, BY_EYE), tmp_path / "site.html"
    found, stds, _ = refined(command, tmp_path, *site, "--report", report)
    error = np.linalg.norm(errors_left(found, ROOM.xy))
    assert error < 0.15 * np.linalg.norm(MOVES) and error < 2 * np.linalg.norm(stds)
    assert errors_left(found, BY_EYE.xy) == pytest.approx(
        np.hypot(*(found - BY_EYE.xy).T), abs=0.01
    )
    pytest.importorskip("plotly")
    assert report.read_text("utf-8").count('<div class="charts">') == len(ROOM)


def test_a_solution_that_is_the_mirror_image_of_the_given_site_is_turned_back():
    assert unmirrored(ROOM, BY_EYE) is ROOM
    turned = unmirrored(Network(ROOM.ids, ROOM.xy[:, ::-1]), BY_EYE).xy
    assert errors_left(turned, ROOM.xy).max() < 1e-9 and np.abs(turned - ROOM.xy).max() < 0.3


@pytest.mark.slow
def test_pinned_anchors_stay_and_set_the_frame(tmp_path, command):
    site, is_pinned = write_site(tmp_path, biased()), np.isin(range(6), (0, 3))
    given = np.where(is_pinned[:, None], ROOM.xy, BY_EYE.xy)
    rows = [
        f"{n},{x},{y},{'0' * p}"
        for n, (x, y), p in zip(ROOM.ids, given, is_pinned.tolist(), strict=True)
    ]
    site[2].write_text("\n".join(["id,x,y,std", *rows]))
    found, stds, _ = refined(command, tmp_path, *site)
    assert (found[is_pinned] == ROOM.xy[is_pinned]).all() and ((stds == 0) == is_pinned).all()
    assert found == pytest.approx(ROOM.xy, abs=0.12)
    site[2].write_text("\n".join(["id,x,y,std", *rows]) + "-1")
    assert "row 7" in command("calibrate", *site, "--refine-anchors", tmp_path / "b", status=2).err


@pytest.mark.slow
def test_a_truth_gives_the_anchors_in_its_frame(tmp_path, command):
    site = write_site(tmp_path, biased(), Network(ROOM.ids, BY_EYE.xy + 0.3), loop)
    found, _, output = refined(command, tmp_path, *site, "--truth", tmp_path / "truth.csv")
    assert found == pytest.approx(ROOM.xy, abs=0.08)
    assert list(yaml.safe_load(output.out)["biases"].values()) == pytest.approx(BIASES, abs=0.08)


def test_a_parked_tag_moves_no_anchor_and_says_where_to_drive(tmp_path, command):
    site = write_site(tmp_path, biased(lambda _: (7, 5)), BY_EYE)
    found, stds, output = refined(command, tmp_path, *site)
    assert (found == BY_EYE.xy).all() and stds.min() > 0.25
    assert "does not show the position of A1, A2, A3, A4, A5, A6" in output.err


@pytest.mark.slow
def test_odometry_finds_the_anchors_from_nothing(tmp_path, command):
    readings = write_site(tmp_path, range_scans(30, noise=0.03))[0]
    rows = [pose[:4] for pose in poses(np.arange(1501) / 50)]
    np.savetxt(tmp_path / "odom.csv", rows, "%.6f", ",", header="time,x,y,yaw", comments="")
    words = (readings, "--odometry", tmp_path / "odom.csv")
    assert "--refine-anchors" in command("calibrate", *words, status=2).err
    expected = (ROOM.xy - orbit(0.1)) @ (1, 1j) * np.exp(-1j * heading(0.1))
    assert np.abs(refined(command, tmp_path, *words)[0] @ (1, 1j) - expected).max() < 0.25


def test_the_calibration_of_another_site_is_refused(tmp_path, command):
    other = tmp_path / "other.yaml"
    other.write_text("version: 1\nkind: range\nnoise_std: 0.1\nbiases: {B1: 0.2}\n")
    words = ("track", *write_site(tmp_path, range_scans(1)), "--calibration", other)
    assert "other.yaml: the calibration's anchors ('B1')" in command(*words, status=2).err


def test_the_report_agrees_with_the_files_after_a_swap(tmp_path, command):
    swapped = Network(["A2", "A1", *ROOM.ids[2:]], ROOM.positions)
    site, report = write_site(tmp_path, biased(), swapped), tmp_path / "site.html"
    found, _, output = refined(command, tmp_path, *site, "--report", report)
    page = report.read_text("utf-8")
    move = float(re.search(r"moves most, by ([\d.]+) m", page)[1])
    assert move == pytest.approx(np.hypot(*(found - swapped.xy).T).max(), abs=0.01) and move > 9
    assert "undo that" in output.err and "that you exchange" not in output.err + page
    # The tracker mends the swap by itself, but the residuals of those two anchors stay large.
    before, after = map(float, re.search(r"goes from ([\d.]+) to ([\d.]+) m", page).groups())
    assert after < 0.04 < before < 1
    assert "Without the calibration, A" in page and "Findings that remain" not in page
    assert '"faults":[[' not in page.replace(" ", "")
