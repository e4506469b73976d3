"""The plain times stand, unless all anchors step back together and the readings agree."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOM, orbit, poses, rows_of

from wsn_tracking import InputError, read_measurements, read_odometry
from wsn_tracking.io.tracks import read_truth

UNIX = 1718063998
COUNTER = 65.536
ORDERS = {
    "as it came": lambda rows, rng: rows,
    "reversed": lambda rows, rng: rows[::-1],
    "by anchor": lambda rows, rng: sorted(rows, key=lambda row: row[1]),
    "shuffled": lambda rows, rng: [rows[i] for i in rng.permutation(len(rows))],
    "later part first": lambda rows, rng: rows[(cut := rng.integers(len(rows))) :] + rows[:cut],
    "two loggers": lambda rows, rng: [
        row for side in (0, 1) for i, row in enumerate(rows) if i // len(ROOM) % 2 == side
    ],
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.csv"


def walk(times, seed=0, phase=0.0, pace=None):
    """Rows of a time, an anchor and a range. However long it lasts, it takes less than a lap."""
    rng, pace = np.random.default_rng(seed), pace or min(1, 20 / times[-1])
    return [
        (time, name, round(rng.normal(np.linalg.norm(at - orbit(phase + time * pace)), 0.03), 3))
        for time in times
        for name, at in zip(ROOM.ids, ROOM.xy, strict=True)
    ]


def write(path, rows, stamp=lambda time: f"{time:.3f}", header="time,anchor,range"):
    lines = (",".join([stamp(row[0]), *map(str, row[1:])]) for row in rows)
    path.write_text("\n".join([header, *lines]))
    return path


def is_clean(path, rows, **options):
    """Whether the file gives just these readings at these times, whatever its clock starts at."""
    scans = list(read_measurements(path, ROOM, **options).scans(ROOM))
    found = sorted(
        {
            (scan.time - scans[0].time, name, value)
            for scan in scans
            for name, value in zip(scan.anchors, scan.values.tolist(), strict=True)
        }
    )
    return [one[1:] for one in found] == [one[1:] for one in rows] and np.allclose(
        [one[0] for one in found], [one[0] - rows[0][0] for one in rows], atol=2e-3, rtol=0
    )


def of_the_day(time):
    return f"{int(time // 3600 % 24):02}:{int(time // 60 % 60):02}:{time % 60:06.3f}"


def test_a_walk_of_any_length_in_any_order_is_clean_or_gets_a_word(path, caplog):
    outcomes = []

    @settings(max_examples=400)
    @given(
        duration=st.floats(0, np.log(2 * 86400)).map(np.exp)
        | st.sampled_from([16.7, 60, 65, 65.5, 23 * 3600, 86399, 2147, 4294, 16777]),
        count=st.integers(3, 150),
        origin=st.sampled_from([0, 0.013, 1030, 59990, 86390, UNIX]) | st.floats(0, 1e6),
        order=st.sampled_from(sorted(ORDERS)),
        block=st.none() | st.tuples(st.floats(0, 1), st.floats(0, 1), st.floats(0, 1)),
        form=st.sampled_from(["seconds", "seconds", "time of day", "ms"]),
        seed=st.integers(0, 999),
    )
    def check(duration, count, origin, order, block, form, seed):
        rng = np.random.default_rng(seed)
        rows = walk(np.linspace(0, duration, count).round(3), seed)
        saved = ORDERS[order](rows, rng)
        if block:
            start, end, place = sorted(round(share * len(rows)) for share in block)
            saved = saved[:place] + saved[start:end] + saved[place:]
        origin = round(origin, 3)
        if form == "time of day" and origin % 86400 + duration < 86400:
            write(path, saved, lambda time: of_the_day(round(origin + time, 3)))
        elif form == "ms":
            write(path, saved, lambda t: f"{(origin + t) * 1e3:.0f}", "time_ms,anchor,range")
        else:
            write(path, saved, lambda time: f"{origin + time:.3f}")
        caplog.clear()
        outcomes.append(is_clean(path, rows))
        assert outcomes[-1] or "--column time=" in caplog.text

    check()
    assert len(outcomes) >= 400 and np.mean(outcomes) >= 0.9


@pytest.mark.parametrize("order", sorted(ORDERS))
@pytest.mark.parametrize("duration", [16.5, 59.9, 65, 65.5, 23 * 3600])
def test_the_order_of_the_rows_is_no_evidence(path, caplog, order, duration):
    rows = walk(np.linspace(0, duration, 131))
    assert is_clean(write(path, ORDERS[order](rows, np.random.default_rng(1))), rows)
    assert "the clock" not in caplog.text


@pytest.mark.parametrize("order", ["as it came", "reversed", "by anchor", "shuffled"])
@pytest.mark.parametrize(
    ("stamp", "words"),
    [(lambda t: of_the_day(86385 + t), "midnight"), (lambda t: f"{(50 + t) % COUNTER}", "wraps")],
)
def test_a_real_wrap_is_found_in_any_order(path, caplog, order, stamp, words):
    rows = walk(np.arange(150) / 5)
    assert is_clean(write(path, ORDERS[order](rows, np.random.default_rng(1)), stamp), rows)
    assert words in caplog.text


@pytest.mark.parametrize("order", ["as it came", "by anchor"])
def test_a_counter_may_wrap_many_times_and_a_block_may_be_there_twice(path, order):
    rows = walk(np.arange(1000) / 5, pace=0.7)
    saved = ORDERS[order](rows[:2500] + rows[2100:], None)
    assert is_clean(write(path, saved, lambda time: f"{time % COUNTER:.3f}"), rows)


@pytest.mark.parametrize("first_lasts", [30, COUNTER])
@pytest.mark.parametrize("phase", [0, 0.013, 0.1])
def test_a_restart_puts_one_drive_after_the_other(path, caplog, first_lasts, phase):
    first, second = walk(np.arange(0, first_lasts, 0.2)), walk(np.arange(phase, 30, 0.2), 1, 9)
    later = [(time - phase + first[-1][0] + 600, *rest) for time, *rest in second]
    assert is_clean(
        write(path, first + second, lambda time: f"{UNIX * (phase > 0) + time:.3f}"), first + later
    )
    assert "restart" in caplog.text and "e+09" not in caplog.text
    assert ("2024-06-10 23:59:58 UTC" in caplog.text) == (phase > 0)


def test_one_anchor_alone_does_not_restart_the_clock(path, caplog):
    rows = walk(np.arange(100) / 5)
    again = [(time, name, value + 0.01) for time, name, value in rows[:400] if name == "A2"]
    times = read_measurements(write(path, rows + again), ROOM).times()["target"]
    assert times == pytest.approx(np.arange(100) / 5) and "restart" not in caplog.text


def test_tags_share_a_midnight_or_keep_their_own_clocks(path):
    rows = [
        (*row, tag) for row in walk(np.arange(100) / 5) for tag in "ab" if tag == "a" or row[0] > 15
    ]
    header = "time,anchor,range,target"
    times = read_measurements(
        write(path, rows, lambda t: of_the_day(86390 + t), header), ROOM
    ).times()
    assert times["a"][-1] == times["b"][-1] == pytest.approx(86409.8)
    rows = [(time + 60 * (tag == "b"), *rest, tag) for time, *rest, tag in rows]
    times = read_measurements(write(path, rows, header=header), ROOM).times()
    assert (times["a"][-1], times["b"][-1]) == pytest.approx((19.8, 79.8))


STAMPS = {
    "midnight": (lambda t: of_the_day(86385 + t), []),
    "counter": (lambda t: f"{(55 + t) % COUNTER:.3f}", []),
    "restart": (lambda t: f"{t if t < 14.95 else t - 15:.3f}", []),
    "packed": (lambda t: of_the_day(36045 + t).replace(":", ""), []),
    "ms": (lambda t: f"{5000 + t * 1e3:.0f}", ["--column", "time=time:ms"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("clock", sorted(STAMPS))
def test_truth_and_odometry_follow_the_clock_of_the_readings(tmp_path, command, clock):
    (stamp, flags), times = STAMPS[clock], np.arange(300) / 10
    files = {
        "log": (walk(times[::2], pace=1), "time,anchor,range"),
        "anchors": ([(n, *at) for n, at in zip(ROOM.ids, ROOM.xy, strict=True)], "id,x,y"),
        "truth": ([(time, *orbit(time)) for time in times], "time,x,y"),
        "odometry": ([pose[:4] for pose in poses(times)], "time,x,y,yaw"),
    }
    words = []
    for name, (rows, header) in files.items():
        words += [
            f"--{name}",
            write(tmp_path / name, rows, str if name == "anchors" else stamp, header),
        ]
    said = command("track", *words[1:], *flags)
    assert "finding" not in said.err and float(rows_of(said.out)[-1]["cov_yaw"]) < 0.01
    assert float(said.err.partition("Largest error (m)")[2].split()[0]) < 0.15


def test_a_truth_may_begin_on_the_other_side_of_a_wrap(path, tmp_path):
    for readings, truth in (((20, 30), (0, 30)), ((0, 30), (20, 30))):
        rows = walk(np.arange(*readings, 0.2), pace=1)
        recording = read_measurements(write(path, rows, STAMPS["midnight"][0]), ROOM)
        rows = [(time, *orbit(time)) for time in np.arange(*truth, 0.1)]
        write(tmp_path / "truth", rows, STAMPS["midnight"][0], "time,x,y")
        (track,) = read_truth(tmp_path / "truth", recording).values()
        assert track.interpolate(recording.times()["target"][-1:])[0, :2] == pytest.approx(
            orbit(29.8)
        )


def test_commanded_speeds_that_are_the_same_on_two_drives_are_no_repeat(path, tmp_path):
    times = np.arange(100) / 5
    recording = read_measurements(write(path, walk(times) + walk(times, 1)), ROOM)
    write(tmp_path / "odometry", [(time, 0.5, 0) for time in times] * 2, header="time,v,yaw_rate")
    found = [sample.time for sample in read_odometry(tmp_path / "odometry", recording)]
    assert found == pytest.approx(recording.times()["target"])


def test_whole_seconds_are_spread_unless_two_tags_take_turns(path, caplog):
    rows = walk(np.arange(3, 96) / 10, pace=1)
    assert is_clean(write(path, rows, lambda time: f"{UNIX + int(time)}"), rows)
    assert "stamps" in caplog.text and "--rate" in caplog.text
    turns = [
        row for pair in zip(walk(range(30)), walk(range(30), 1, 9), strict=True) for row in pair
    ]
    assert len(read_measurements(write(path, turns), ROOM).times()["target"]) == 30
    assert "only the first of each is used" in caplog.text


def test_a_gap_of_40_s_is_no_packed_clock_if_the_target_has_moved(path, caplog):
    rows = walk([*range(1030, 1060), *range(1100, 1130)], pace=0.2)
    assert is_clean(write(path, rows), rows) and "time=HEADER:hhmmss" in caplog.text
    times = read_measurements(path, ROOM, ["time=time:hhmmss"]).times()["target"]
    assert times == pytest.approx(np.arange(630, 690))
    rows = walk(range(630, 690), pace=0.2)
    write(path, rows, lambda time: f"{time // 60}{time % 60:02}")
    assert is_clean(path, rows) and not is_clean(path, rows, columns=["time=time:s"])


@pytest.mark.parametrize(
    ("header", "step", "stamp"),
    [
        ("time", 120, "{:.3f}".format),
        ("timestamp", 10, lambda time: f"{UNIX + time:.0f}"),
        ("time", 120, lambda time: f"{(UNIX + time) * 1e3:.0f}"),
        ("t", 86400, "{:.0f}".format),
    ],
)
def test_a_slow_log_is_read_as_it_stands_with_a_word(path, caplog, header, step, stamp):
    rows = walk(np.arange(12.0) * step)
    assert is_clean(write(path, rows, stamp, f"{header},anchor,range"), rows)
    assert f"--column time={header}:" in caplog.text


@pytest.mark.parametrize(
    ("header", "per_second"),
    [
        ("time_sec,time_nanosec", 1e9),
        ("time_s,time_ns", 1e9),
        ("stamp.secs,stamp.nsecs", 1e9),
        ("Seconds,Nanoseconds", 1e9),
        ("timeSec,timeNanoSec", 1e9),
        ("timestamp,timestamp_ns", 1e9),
        ("tv_sec,tv_usec", 1e6),
        ("time (s),time (ms)", 1e3),
        ("sec,millis", 1e3),
    ],
)
@pytest.mark.parametrize("is_wide", [False, True])
def test_a_stamp_in_two_columns_keeps_its_fraction(path, header, per_second, is_wide):
    rows = saved = walk(np.arange(30) / 10)
    if is_wide:
        saved = [(rows[i][0], *(row[2] for row in rows[i : i + 6])) for i in range(0, 180, 6)]
    header += "," + (",".join(ROOM.ids) if is_wide else "anchor,range")
    write(path, saved, lambda t: f"{UNIX + int(t)},{round(t % 1 * per_second)}", header)
    assert is_clean(path, rows)


def test_the_plain_time_wins_and_two_plain_ones_are_a_question(path, caplog):
    rows = walk(np.arange(20) / 10)
    write(path, rows, lambda t: f"{t},{UNIX + 2 * t}", "time,header.stamp,anchor,range")
    assert is_clean(path, rows) and "--column time=header.stamp" in caplog.text
    write(path, rows, lambda t: f"{t},{UNIX + 2 * t}", "time,timestamp,anchor,range")
    with pytest.raises(InputError, match="--column time="):
        read_measurements(path, ROOM)
