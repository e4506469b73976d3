"""`inspect` proposes only what it has tested, and otherwise says what it could not tell."""

import os
import shlex
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOM, orbit, positions_in, range_scans, rows_of, write_site

from wsn_tracking import Network
from wsn_tracking.cli.main import main

SITE = Network(
    ["AP1", "AP3", "AP6", "AP8"], [[0, 1, 2.5], [21, -1, 2.2], [17, 12, 2.9], [2, 10, 2.4]]
)
TIMES = np.arange(1, 41) / 5
TIME_FORMS = {
    "time": lambda t: f"{t:.1f}",
    "ts": lambda t: f"{1.65e18 + t * 1e9:.0f}",
    "Uptime": lambda t: f"{48213 + t * 1e3:.0f}",
    "when": lambda t: f"2024-03-01T10:00:{t:04.1f}",
    "c": lambda t: f"[{t:.6f}]",
}
DECOYS = {
    "positions": lambda i, t, rng: dict(zip("XY", orbit(t).round(2), strict=True)),
    "kit's positions": lambda i, t, rng: dict(
        zip(("east", "north"), orbit(t).round(2), strict=True)
    ),
    "index": lambda i, t, rng: {"": i},
    "counter": lambda i, t, rng: {"n": (200 + round(t * 5)) % 256},
    "packets": lambda i, t, rng: {"packets": 7000 + i},
    "strength": lambda i, t, rng: {"level": round(rng.normal(-75, 4))},
    "battery": lambda i, t, rng: {"volts": round(rng.normal(3.7, 0.01), 2)},
}


def table(site, is_wide, names, per_metre, time_form, decoys, seed):
    """A dictionary for each row. `names` are the headings of the anchor and of a range."""
    rng, rows = np.random.default_rng(seed), []
    for time in TIMES:
        ranges = rng.normal(np.linalg.norm(site.positions - [*orbit(time), 1], axis=1), 0.05)
        cells = [f"{value * per_metre:.5g}" for value in ranges]
        if is_wide:
            parts = [{names[1].format(id=n, i=i): cells[i] for i, n in enumerate(site.ids)}]
        else:
            parts = [
                dict(zip(names, pair, strict=True)) for pair in zip(site.ids, cells, strict=True)
            ]
        for part in parts:
            rows.append({time_form: TIME_FORMS[time_form](time), **part})
            for name in decoys:
                rows[-1] |= DECOYS[name](len(rows) - 1, time, rng)
    return rows


def save(folder, rows, site=SITE, order=None, has_header=True):
    path, *anchors = write_site(folder, [], site)
    headings = order or list(rows[0])
    lines = [headings] * has_header + [[str(row[one]) for one in headings] for row in rows]
    path.write_text("".join(",".join(line) + "\n" for line in lines))
    return path, *anchors


def proposed(said):
    return shlex.split(said.splitlines()[-1])[1:]


def assert_is_the_walk(out):
    times = np.array([float(row["time"]) for row in rows_of(out)])
    assert times - times[0] == pytest.approx(TIMES - TIMES[0], abs=1e-3)
    assert np.abs(positions_in(out) - [orbit(time) for time in TIMES]).max() < 0.4


@pytest.mark.slow
def test_any_order_headings_and_decoys_give_the_track_or_a_question(tmp_path, capsys):
    outcomes = []

    @settings(max_examples=80)
    @given(
        is_wide=st.booleans(),
        naming=st.integers(0, 3),
        per_metre=st.sampled_from([1, 100, 1000]),
        time_form=st.sampled_from(sorted(TIME_FORMS)),
        decoys=st.lists(st.sampled_from(sorted(DECOYS)), max_size=3, unique=True),
        has_header=st.sampled_from([True, True, True, False]),
        seed=st.integers(0, 9999),
    )
    def check(is_wide, naming, per_metre, time_form, decoys, has_header, seed):
        wide = ["{id}", "{id} RTT", "d{i}", "value_{id}"][naming]
        long = [("anchor", "range"), ("Beacon", "Dist"), ("src", "val"), ("To:", "Seen:")][naming]
        rows = table(
            SITE, is_wide, ("", wide) if is_wide else long, per_metre, time_form, decoys, seed
        )
        order = list(np.random.default_rng(seed).permutation(list(rows[0])))
        status = main(["inspect", *map(str, save(tmp_path, rows, SITE, order, has_header))])
        said = capsys.readouterr()
        outcomes.append(status == 0 and "HZ" not in proposed(said.out))
        if outcomes[-1]:
            assert main([*proposed(said.out), "--set", "target_height=1"]) == 0
            assert_is_the_walk(capsys.readouterr().out)
        else:
            assert "--column" in said.err or "--rate HZ" in said.out

    check()
    assert len(outcomes) >= 80 and np.mean(outcomes) >= 0.9


def test_a_rate_is_left_to_be_filled_in(tmp_path, command):
    rows = table(SITE, True, ("", "{id} RTT(mm)"), 1000, "time", ["positions", "index"], 0)
    said = command("inspect", *save(tmp_path, rows, order=list(rows[0])[:0:-1])).out
    words = proposed(said)
    assert words[-2:] == ["--rate", "HZ"] and "Hz" not in said
    assert "write the rows per second" in command(*words, status=2).err
    assert_is_the_walk(command(*words, "--rate", 5).out)


def test_no_id_is_invented_and_ids_that_count_from_another_number_are_refused(tmp_path, command):
    site = Network(["A0", "A1", "A2", "A3"], SITE.positions)
    rows = table(site, True, ("", "{i}"), 1, "time", [], 0)
    path, *anchors = save(tmp_path, rows, site, has_header=False)
    said = command("inspect", path, status=2)
    assert "--anchors" in said.err and "A1" not in said.out + said.err
    columns = [f"--column=range.A{i}={i + 1}" for i in (1, 2, 3, 4)]
    said = command("track", path, *anchors, "--column=time=1", *columns, status=2).err
    assert "'A4' is unknown and 'A0' is unused" in said


def test_what_does_not_fit_or_fits_twice_gets_no_command(tmp_path, command):
    rows = table(SITE, False, ("to", "seen"), 1, "time", ["index"], 0)
    twice = [row | {"taped": round(float(row["seen"]), 1)} for row in rows]
    said = command("inspect", *save(tmp_path, twice), status=2).err
    assert "--column range=seen or --column range=taped" in said
    rng = np.random.default_rng(0)
    noise = [row | {"seen": rng.uniform(2, 20)} for row in rows]
    assert "fit the anchors" in command("inspect", *save(tmp_path, noise), status=2).err
    middle = [
        row | {"seen": 11.66}
        for row in table(ROOM, False, ("to", "seen"), 1, "time", [], 0)
        if row["to"] in ("A1", "A3", "A4", "A6")
    ]
    assert "fit the anchors" in command("inspect", *save(tmp_path, middle, ROOM), status=2).err
    own = [{"t_ms": t * 1e3, **dict(zip("xy", orbit(t), strict=True)), "z": 1} for t in TIMES]
    for name in ("inspect", "track"):
        assert "are positions" in command(name, *save(tmp_path, own), status=2).err


def test_a_mirror_image_that_fits_as_well_is_told(tmp_path, command):
    rows = table(ROOM, True, ("", "d{i}"), 1, "time", [], 0)
    assert "would mirror" in command("inspect", *save(tmp_path, rows, ROOM)).out


@pytest.mark.parametrize("is_wide", [False, True])
def test_strengths_are_no_ranges(tmp_path, command, is_wide):
    rows = table(SITE, is_wide, ("mac", "{id}" if is_wide else "v"), 1, "time", [], 0)
    for row in rows:
        row |= {
            k: round(-50 - 20 * np.log10(float(v))) for k, v in row.items() if k in ("v", *SITE.ids)
        }
    said = command("inspect", *save(tmp_path, rows)).out
    assert "160 rssi readings" in said and "--column range" not in said


@pytest.mark.parametrize("order", ["by anchor", "shuffled"])
def test_rows_in_any_order_and_two_tags_are_found(tmp_path, command, order):
    rows = [
        {"ts": scan.time, "who": tag, "to": name, "v": round(value * 100)}
        for tag, phase in (("a", 0), ("b", 9))
        for scan in range_scans(60, lambda time, phase=phase: orbit(time + phase), SITE)
        for name, value in zip(scan.anchors, scan.values, strict=True)
    ]
    np.random.default_rng(0).shuffle(rows)
    rows = sorted(rows, key=lambda row: (row["to"], row["ts"])) if order == "by anchor" else rows
    words = proposed(command("inspect", *save(tmp_path, rows)).out)
    assert words[5::2] == ["time=ts", "target=who", "anchor=to", "range=v:cm"]


def test_pipes_are_read_once(tmp_path, command):
    path, _, anchors = save(tmp_path, table(SITE, False, ("to", "v"), 1, "ts", [], 0))
    writers = []
    for file in (path, anchors):
        os.mkfifo(pipe := file.with_suffix(".pipe"))
        writers.append(
            threading.Thread(target=pipe.write_text, args=[file.read_text()], daemon=True)
        )
        writers[-1].start()
    words = (path.with_suffix(".pipe"), "--anchors", anchors.with_suffix(".pipe"))
    assert "160 range readings" in command("inspect", *words).out
