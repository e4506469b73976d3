"""Against a real Mosquitto on the loopback address."""

import json
import os
import shutil
import socket
import subprocess
import time
from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st
from serving import HOSTILE, free_port, until, write_zones
from support import range_scans

from wsn_tracking.drivers import make_parser, mqtt

PASSWORD = {"WSN_MQTT_PASSWORD": "open sesame"}


class Mosquitto:
    def __init__(self, folder, program):
        self.folder, self._program, self.port = folder, program, free_port()

    def start(self, *more):
        lines = [f"listener {self.port} 127.0.0.1", *(more or ["allow_anonymous true"])]
        (self.folder / "conf").write_text(
            "\n".join(["user root"] * (not os.geteuid()) + lines) + "\n"
        )
        self.process = subprocess.Popen(
            [self._program, "-c", self.folder / "conf"], stderr=subprocess.DEVNULL
        )

        def is_up():
            with socket.socket() as probe:
                return not probe.connect_ex(("127.0.0.1", self.port))

        until(is_up)

    def stop(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def broker(tmp_path):
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        pytest.skip("install mosquitto, to test MQTT")
    yield (found := Mosquitto(tmp_path, program))
    found.stop()


def client_of(url, heard):
    client = mqtt.Broker(mqtt.address_of(url, is_filter=True), heard.append)
    until(lambda: not client.problem)
    return client


def test_in_and_out_through_a_restart_of_the_broker(serve, broker, tmp_path):
    url, tag, heard = f"mqtt://127.0.0.1:{broker.port}", f"{HOSTILE}/+#%\x01", []
    zones = write_zones(tmp_path / "zones.json", bay=(6, 0, 20, 12))
    words = ["--anchors=anchors.csv", "--column=anchor=topic.3", "--select", "--rate=5"]
    running = serve(f"{url}/kit/+/+", *words, f"--mqtt={url}/hall/1", "--zones", zones)
    until(lambda: "not connected" in str(running.get("site")["problems"]))
    for x in (4, 8):
        broker.start()
        client = client_of(f"{url}/hall/#", heard)
        until(lambda: "not connected" not in str(running.get("site")["problems"]))
        for scan in range_scans(6, lambda _: (x, 3)):  # noqa: B023
            for anchor, value in zip(scan.anchors, scan.values, strict=True):
                client.publish(
                    f"kit/a/{anchor}", json.dumps({"target": tag, "range": value}), False
                )
            time.sleep(0.02)

        def last(topic):
            found = [json.loads(one.payload) for one in heard if one.topic == f"hall/1/{topic}"]
            return found[-1] if found else {}

        track = f"tracks/{HOSTILE}%2F%2B%23%25%01"
        until(lambda: abs(last(track).get("x", 0) - x) < 0.3 and last("cluster"))  # noqa: B023
        assert last(track)["target"] == tag
        if x == 8:
            assert until(lambda: last("zones"))["event"] == "enter"
        client.close()
        broker.stop()
        until(lambda: "messages not sent to --mqtt" in running.get("site")["counts"])
        until(lambda: "not connected" in str(running.get("site")["problems"]))
    running.stop()


def test_tls_and_a_password_that_is_never_said(serve, broker, tmp_path, monkeypatch):
    key, certificate, users = (tmp_path / name for name in ("key", "certificate", "users"))
    words = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext"
    words = [*words.split(), "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(words, check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "me", *PASSWORD.values()], check=True)
    broker.start(f"password_file {users}", f"certfile {certificate}", f"keyfile {key}")
    url, heard = f"mqtts://me@127.0.0.1:{broker.port}/hall", []
    for cause in ("certificate", "WSN_MQTT_PASSWORD"):
        client = mqtt.Broker(mqtt.address_of(url, is_filter=False))
        until(lambda: cause in client.problem)  # noqa: B023
        client.close()
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setenv(*next(iter(PASSWORD.items())))
    client = client_of(f"{url}/tracks/picker", heard)
    running = serve("warehouse", f"--mqtt={url}")
    until(lambda: heard)
    assert "sesame" not in str(running.get("site"))
    running.stop()
    client.close()
    assert "sesame" not in running.log


@given(st.text())
def test_any_id_is_one_level_that_can_be_read_back(text):
    level = mqtt.as_level(text)
    assert unquote(level) == text and level.isprintable() and not set("/+#") & set(level)


@pytest.mark.parametrize(
    ("columns", "payload"),
    [
        (["range=1:cm"], b"250"),
        (["range=distance"], b'{"id": "x", "rssi": -60, "distance": 2.5}'),
        ([], b'{\n  "range": 2.5\n}'),
        ([], b'[{"range": 2.5}]'),
    ],
)
def test_levels_of_the_topic_are_columns(columns, payload):
    parser = make_parser("lines", columns=["target=topic.3", "anchor=topic.4", *columns])
    (frame,) = parser.message(payload, "kit/devices/007/kitchen")
    assert (frame.target, frame.readings) == ("007", {"kitchen": 2.5})


@given(st.binary(), st.text())
def test_no_message_breaks_the_parser(payload, topic):
    parser = make_parser("lines", columns=["anchor=topic.2"])
    frames = [
        one
        for start in (b"", b"{", b'[{"range":')
        for one in parser.message(start + payload, topic)
    ]
    assert all(one.readings for one in frames)
