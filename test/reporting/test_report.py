import base64
import fcntl
import functools
import json
import os
import pty
import re
import select
import signal
import struct
import subprocess
import sys
import termios

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM, orbit, range_scans, run, write_site

from wsn_tracking import Kind, Network, Scan
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.core.tags import NO_TAGS
from wsn_tracking.core.track import Track
from wsn_tracking.evaluation.readings import ReadingLog
from wsn_tracking.evaluation.runs import summarise
from wsn_tracking.models import loci
from wsn_tracking.reporting import page, thinning
from wsn_tracking.reporting.packing import script_data

rngs = st.integers(0, 2**32).map(np.random.default_rng)


@given(rngs, st.integers(200, 5000), st.integers(12, 150))
def test_thinning_keeps_a_spike_a_dip_a_jump_and_a_gap(rng, count, most):
    spike, dip, gap = rng.choice(np.arange(1, count - 1), 3, replace=False)
    times, values = np.arange(count) + 500.0 * (np.arange(count) > gap), rng.random(count)
    values[[spike, dip]] = 9, -9
    rows = thinning.kept_rows(times, [values, -values], most)
    assert {0, spike, dip, gap, gap + 1, count - 1} <= set(rows) and len(rows) <= most + 6
    shown_times, shown = thinning.broken_at_gaps(times, rows, values)
    (hole,) = shown_times[np.isnan(shown)]
    assert times[gap] < hole < times[gap + 1]
    points = np.column_stack([np.arange(count) / count, 5.0 * (np.arange(count) == spike)])
    assert spike in thinning.path_rows(times, points, np.ones(count), most)


@given(rngs, st.integers(5, 500))
def test_a_moment_of_a_grave_status_survives_thinning(rng, most):
    times, grades, lost = np.arange(400.0), rng.integers(0, 2, 400), rng.integers(399)
    grades[lost] = 4
    starts, ends, found = thinning.stretches(times, grades, most)
    assert len(found) <= most + 1 and (starts[1:] == ends[:-1]).all()
    assert found[np.searchsorted(starts, lost, side="right") - 1] == 4


@given(st.sampled_from([0.0, 5.4e6, 1.7e9]), st.text())
def test_packed_data_keeps_millimetres_far_from_zero_and_cannot_end_its_script(origin, text):
    values = origin + np.array([0.001, 0.002, np.nan, 300.0])
    packed = script_data({"name": text + "</script>", "values": values})
    found = json.loads(packed)
    unpacked = np.frombuffer(base64.b64decode(found["values"]["float32"]), "<f4").astype(float)
    assert unpacked + found["values"]["base"] == pytest.approx(values, abs=1e-4, nan_ok=True)
    assert "<" not in packed and found["name"] == text + "</script>"


@given(rngs)
def test_circles_and_hyperbolas_hold_their_reading_at_the_tags_height(rng):
    first, second, tag = rng.uniform((-9, -9, 0), (9, 9, 3), (3, 3))

    def distances(points, anchor):
        return np.hypot(np.linalg.norm(points - anchor[:2], axis=1), anchor[2] - tag[2])

    one, other = (np.linalg.norm(tag - anchor) for anchor in (first, second))
    for reach in (np.inf, 0.1):
        assert distances(loci.circle(first, one, tag, reach), first) == pytest.approx(one)
    points = loci.hyperbola(first, second, one - other, tag, 5.0)
    assert len(points) or abs(one - other) >= np.linalg.norm((first - second)[:2])
    assert distances(points, first) - distances(points, second) == pytest.approx(one - other)


@pytest.mark.parametrize("kind", [Kind.RANGE, Kind.TOA, Kind.TDOA, Kind.RSSI])
def test_a_residual_falls_on_the_anchor_that_is_off_even_if_that_is_the_reference(kind):
    log, times, off = ReadingLog(), np.arange(50.0), np.arange(len(ROOM)) == 0
    for time in times:
        true = np.linalg.norm(ROOM.xy - orbit(time), axis=1)
        values = {
            Kind.RANGE: true + off,
            Kind.TOA: time + (true + off) / 340,
            Kind.TDOA: true[1:] - true[0] - 1,
            Kind.RSSI: -40 - 30 * np.log10(true) + off,
        }[kind]
        references = ROOM.ids[:1] * 5 * (kind is Kind.TDOA)
        log.add(Scan(time, kind, ROOM.ids[-len(values) :], values, references=references), ROOM)
    track = Track.through(times, np.column_stack([*orbit(times), 0 * times]))
    (found,) = log.against({"target": track}, ROOM, SiteSettings(signal_speed=340), NO_TAGS)
    assert found.residuals == pytest.approx(
        off[found.rows] * 1.0, abs=0.35 * (kind is Kind.RSSI) + 1e-6
    )


def test_the_bound_is_given_only_where_it_holds_and_there_it_does():
    for name in ("warehouse", "dcapet_2000", "echo_one"):
        result = run(name, "adaptive", changes={"duration": 12}).result
        assert not result.bounds and "pcrb" not in result.figures
    runs = [run("rot_pf_1", "adaptive", seed).result.figures for seed in range(12)]
    pooled = summarise(runs)
    assert any(one["rmse"] < one["pcrb"] for one in runs)
    assert pooled["pcrb"] < pooled["rmse"] < 1.3 * pooled["pcrb"]


@pytest.mark.parametrize("name", ["rot_pf_1", "echo_two"])
def test_without_plotly_the_report_is_pictures_with_a_note(tmp_path, command, monkeypatch, name):
    monkeypatch.setitem(sys.modules, "plotly", None)
    said = command("run", name, "--trackers", "adaptive", "--output", tmp_path).err
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert said.count(page.WITHOUT_PLOTLY) == 1 and "Plotly is missing" in text
    assert text.count("data:image/png") == 2 and "<script" not in text


def test_a_run_with_no_estimate_gets_a_report_that_says_so(tmp_path, command):
    scans = [scan.take(np.array([0])) for scan in range_scans(seconds=1)]
    command(
        "track", *write_site(tmp_path, scans), "--tracker=rot_pf", "--report", tmp_path / "r.html"
    )
    assert "No estimate came of rot_pf" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_verdict_warns_of_an_ellipse_that_misses_the_truth(tmp_path, command):
    shifted = Network(ROOM.ids, ROOM.xy + 2)
    site = write_site(tmp_path, range_scans(seconds=3), shifted)
    command("track", *site, "--truth", tmp_path / "truth.csv", "--report", tmp_path / "r.html")
    verdict = re.search(
        '"verdict warning">(.*?)</section', (tmp_path / "r.html").read_text("utf-8")
    )
    assert "2.8" in verdict[1] and "too small" in verdict[1]


def test_plan_and_survey_write_pages_too(tmp_path, command):
    pairs = [
        f"{a},{b},{np.linalg.norm(here - there)}"
        for a, here in zip(ROOM.ids, ROOM.xy, strict=True)
        for b, there in zip(ROOM.ids, ROOM.xy, strict=True)
        if a < b
    ]
    (tmp_path / "pairs.csv").write_text("\n".join(["anchor,reference,range", *pairs]))
    anchors, report = tmp_path / "anchors.csv", tmp_path / "report.html"
    command("survey", tmp_path / "pairs.csv", "--output", anchors, "--report", report)
    assert "6 anchors are placed" in report.read_text(encoding="utf-8")
    picture = ("--picture", tmp_path / "plan.png")
    command("plan", "--area=0,0,20,12", "--anchors", anchors, *picture, "--report", report)
    assert "The best possible error is" in report.read_text(encoding="utf-8")


def test_a_terminal_shows_progress_and_ctrl_c_leaves_the_old_files(tmp_path):
    site = write_site(tmp_path, range_scans(seconds=300))
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "track.csv").write_text("old")
    outputs = ["--output", tmp_path / "out/track.csv", "--report", tmp_path / "out/report.html"]
    slow = ["--tracker", "rot_pf", "--set", "particles=200000"]
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    words = [sys.executable, "-m", "wsn_tracking", "track", *site, *slow, *outputs]
    # A shell makes its background jobs ignore Ctrl-C, and children inherit that.
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(words, stderr=terminal, preexec_fn=heed) as process:
        shown = b""
        while b"scans/s" not in shown and process.poll() is None:
            shown += os.read(screen, 1000) if select.select([screen], [], [], 1)[0] else b""
        process.send_signal(signal.SIGINT)
    os.close(screen), os.close(terminal)
    assert process.returncode == 130 and b"/3000" in shown
    assert {path.name: path.read_text() for path in (tmp_path / "out").iterdir()} == {
        "track.csv": "old"
    }
