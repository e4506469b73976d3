import math
import re

import pytest
import wire
from hypothesis import given
from hypothesis import strategies as st

from wsn_tracking import InputError
from wsn_tracking.drivers import DEVICES, parser_type
from wsn_tracking.drivers.capture import read_capture

centimetres = st.lists(st.integers(1, 60_000), min_size=4, max_size=4)


def readings(frames):
    return [
        (int(anchor, 16), value) for frame in frames for anchor, value in frame.readings.items()
    ]


@pytest.mark.parametrize("form", wire.RANGE_FORMS)
@given(ranges=centimetres, piece=st.integers(1, 200))
def test_a_report_is_read_however_it_is_split(form, ranges, piece):
    device, encode = wire.RANGE_FORMS[form]
    parser, data = parser_type(device)(), encode(ranges) * 2
    frames = [
        frame for at in range(0, len(data), piece) for frame in parser.feed(data[at : at + piece])
    ]
    assert readings(frames) == [(slot + 1, cm / 100) for slot, cm in enumerate(ranges)] * 2
    assert not +parser.rejected


@pytest.mark.parametrize("form", wire.RANGE_FORMS)
@given(garbage=st.binary(max_size=40), start=st.integers(0, 150), length=st.integers(0, 40))
def test_no_damage_crashes_a_parser_and_it_finds_its_place_again(form, garbage, start, length):
    device, encode = wire.RANGE_FORMS[form]
    parser, report = parser_type(device)(), encode([100, 200, 300, 400])
    found = readings(parser.feed(report[:start] + garbage + report[start + length :] + report * 25))
    assert all(math.isfinite(value) for _, value in found)
    assert found[-4:] == [(1, 1), (2, 2), (3, 3), (4, 4)]


@pytest.mark.parametrize("device", DEVICES)
@given(pieces=st.lists(st.binary(max_size=300)))
def test_noise_gives_no_readings(device, pieces):
    parser = parser_type(device)()
    assert not [frame for piece in pieces for frame in parser.feed(piece)]


@given(st.integers(0, 0xFFFF), st.integers(-128, 127))
def test_a_mote_is_an_anchor_or_with_a_receiver_a_tag(source, raw):
    data = wire.tinyos(source, raw)
    parser = parser_type("tinyos")()
    (as_anchor,), (as_tag,) = (
        parser.feed(data[:9] + data[10:] + data),
        parser_type("tinyos")("base").feed(data),
    )
    assert as_anchor.readings == {str(source): raw - 45}
    assert (as_tag.target, as_tag.readings) == (str(source), {"base": raw - 45})
    assert parser.rejected == {"bad checksum": 1}


def test_the_vendors_sample_frames(recordings):
    notes = recordings.parent / "devices.md"
    if not notes.exists():
        pytest.skip("devices.md is not beside the recordings")
    frames = re.findall(
        r"^(?:NF3|NF2|TF0) (55 .*)$", notes.read_text(encoding="utf-8"), re.MULTILINE
    )
    found = parser_type("linktrack")().feed(bytes.fromhex(" ".join(frames)))
    assert [(frame.target, frame.clock, frame.readings["0"]) for frame in found] == [
        ("1", 463.352, 2.85),
        ("1", 9.157, 3.179),
        ("1", 44.556, 3.125),
    ]


def test_a_line_with_two_reports_run_together_is_rejected():
    parser, line = parser_type("dwm1001")(), wire.lec([100, 200, 300, 400])
    assert parser.feed(line[:95] + line[70:]) == []
    assert parser.rejected == {"corrupt record": 1}


def dialogue(replies):
    parser, sent = parser_type("dwm1001")(), []
    for tick in range(200):
        sent += filter(None, [parser.request(tick / 10)])
        parser.feed(replies(tick / 10, sent))
    return sent


def test_the_dwm1001_stream_is_started_once_and_never_toggled_off():
    report = wire.lec([100, 200, 300, 400])
    assert dialogue(lambda now, sent: report * (now % 10 == 0.5)) == []
    entering = [b"\0", b"\r\r"]  # the first byte wakes it
    assert dialogue(lambda now, sent: (b"dwm> " + report) * (len(sent) > 1)) == entering
    assert dialogue(lambda now, sent: [b"", b"", b"dwm> ", report][len(sent)]) == [
        *entering,
        b"lec\r",
    ]


def test_a_listeners_lines_get_advice(tmp_path):
    (tmp_path / "capture").write_bytes(b"dwm> lec\r\nPOS,0,0200,0.08,3.25,-1.05,58,x0D\r\n")
    with pytest.raises(InputError, match="connect the tag itself"):
        read_capture(tmp_path / "capture", "dwm1001", 0.1)


@pytest.mark.parametrize(
    ("form", "tag"), [("node frame 5", "70000"), ("anchor frame", "7"), ("mc", "7")]
)
def test_a_report_names_its_tag_and_its_time(form, tag):
    device, encode = wire.RANGE_FORMS[form]
    (frame,) = parser_type(device)().feed(encode([100, 200, 300, 400]))
    assert (frame.target, frame.clock) == (tag, 1.0)


def test_a_capture_takes_the_devices_clock_across_its_wrap(tmp_path):
    (tmp_path / "capture").write_bytes(
        b"".join(wire.node_frame([1, 2, 3, 4], clock=ms) for ms in (2**32 - 50, 50))
    )
    first, second = read_capture(tmp_path / "capture", "linktrack", None)[0].times()["7"]
    assert second - first == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("form", "powers"),
    [
        *((form, (-80.5, -90)) for form in ("node frame 2", "node frame 3", "aoa frame")),
        *((form, (-80, math.nan)) for form in ("old at", "raw lines")),
        ("notification", (-66.5, math.nan)),
    ],
)
def test_each_range_comes_with_its_powers(form, powers):
    device, encode = wire.RANGE_FORMS[form]
    frames = parser_type(device)().feed(encode([100, 200, 300, 400]))
    found = [one[:2] for frame in frames for one in frame.quality]
    assert found == [pytest.approx(powers, nan_ok=True)] * 4
