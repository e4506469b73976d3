"""Findings as a user of `wsn-tracking track` gets them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOM, positions_in, range_scans, rows_of, write_site

from wsn_tracking import Fault, Finding, Network

# The height, the most RMSE, and what standard error must say.
INSTALLATIONS = {
    "clean": ("1", 0.06, []),
    "swapped_ids": ("1", np.inf, ["K79", "L16"]),
    "misplaced_anchor": ("1", 0.15, ["K47"]),
    "no_heights": ("auto", 0.08, []),
    "origin_on_the_ceiling": ("auto", 0.08, []),
    "above_the_anchors": ("auto", 0.2, []),
    "frozen_range": ("1", 0.15, ["L32"]),
    "blocked_while_parked": ("1", 0.1, ["L25"]),
    "bias_by_bearing": ("1", 0.15, []),
    "offset": ("1", 0.15, ["offset"]),
    "no_antenna_delay": ("1", 0.15, ["offset"]),
    "one_anchor_left": ("1", np.inf, []),
    "long_gaps": ("1", 0.15, []),
    "once_a_minute": ("1", 0.15, []),
}


def test_a_finding_reaches_standard_error_and_the_report_as_text(tmp_path, command):
    site = Network(["A1", "A2", "<b>3", *ROOM.ids[3:]], ROOM.positions)
    scans = [
        replace(scan, values=scan.values + np.eye(6)[2] * 2 * (scan.time >= 10))
        for scan in range_scans(network=site, noise=0.05)
    ]
    report = tmp_path / "report.html"
    said = command("track", *write_site(tmp_path, scans, site), "--report", report).err
    assert re.search(r"finding: <b>3 reads 2 m long since (9\.\d|10) s\. Is its path", said)
    assert "<li>&lt;b&gt;3 reads 2 m long" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", Fault)
def test_each_kind_has_advice_and_a_section_in_the_manual(kind):
    finding = Finding(kind, ("A1",), 20.0, 0.8, until=30.0)
    assert str(finding) == f"{finding.symptom} from 20 to 30.0 s. {finding.advice}"
    page = Path(__file__).parents[2] / "docs" / "troubleshooting.md"
    assert f"\n### {kind.value}\n" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", INSTALLATIONS)
def test_a_first_installation(recordings, command, name):
    folder, (height, most, words) = (
        recordings.parent / "cases/installations" / name,
        INSTALLATIONS[name],
    )
    if not folder.exists():
        pytest.skip("the cases are not beside the recordings")
    told = ("--anchors", folder / "anchors.csv", "--set", f"target_height={height}")
    output = command("track", folder / "measurements.csv", *told)
    rows, truth = (
        rows_of(output.out),
        np.genfromtxt(folder / "truth.csv", delimiter=",", names=True),
    )
    times = np.array([float(row["time"]) for row in rows])
    errors = positions_in(output.out)
    errors -= np.transpose([np.interp(times, truth["time"], truth[axis]) for axis in "xy"])
    entries = [[float(row[f"cov_{part}"]) for part in ("xx", "xy", "xy", "yy")] for row in rows]
    covariances = np.reshape(entries, (-1, 2, 2))
    assert np.linalg.eigvalsh(covariances).min() > 0

    is_scored = times >= (20 if name == "one_anchor_left" else 30)
    distances = np.linalg.norm(errors, axis=1)
    assert np.sqrt(np.mean(distances[is_scored] ** 2)) <= most
    is_outside = np.einsum("ki,kij,kj->k", errors, np.linalg.inv(covariances), errors) > 4 * 5.99
    is_claimed = np.array([row["status"] != "lost" for row in rows])
    assert (is_outside & is_claimed & (distances > 0.25))[is_scored].mean() <= 0.01
    assert all(word in output.err for word in words)
    assert name != "clean" or "finding" not in output.err
