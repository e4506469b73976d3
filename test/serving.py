"""`wsn-tracking serve` in a process of its own, and the things that it talks to."""

import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import time
import tty
import urllib.request
from pathlib import Path

HOSTILE = "<img src=x onerror=alert(1)>"


def until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "timed out"
        time.sleep(0.02)
    return found


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Plug:
    """A pseudo-terminal behind a name that stays the same, as udev gives a device."""

    def __init__(self, path):
        self.path = path
        self.device, self._port = os.openpty()
        tty.setraw(self._port)
        path.symlink_to(os.ttyname(self._port))

    def send(self, graph, data):
        for start in range(0, len(data), 23):
            os.write(self.device, data[start : start + 23])
            graph.spin(0.001)

    def heard(self):
        return os.read(self.device, 100) if select.select([self.device], [], [], 0)[0] else b""

    def pull(self):
        self.path.unlink()
        os.close(self.device)
        os.close(self._port)


def get(port, path):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}/api/{path}", timeout=30) as answer:
        return json.load(answer)


class Serve:
    def __init__(self, folder, *words, port=0, environment=None, **streams):
        self._log = folder / f"serve_{time.monotonic_ns()}.log"
        found = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "wsn_tracking", "serve", *map(str, words), f"--http={port}"],
                cwd=folder,
                env={**os.environ, "PYTHONPATH": found, **(environment or {})},
                stderr=log,
                **{"stdin": subprocess.DEVNULL, **streams},
            )
        until(lambda: "Open http" in self.log or self.process.poll() is not None)
        found = re.search(r"Open (http://[^/]+:(\d+)/\S*)", self.log)
        assert found, self.log
        self.url, self.port = found[1], int(found[2])

    @property
    def log(self):
        return self._log.read_text()

    def get(self, path):
        return get(self.port, path)

    def stop(self, number=signal.SIGTERM):
        if number:
            self.process.send_signal(number)
        assert self.process.wait(60) == 0, self.log
        assert "Traceback" not in self.log and "internal" not in self.log, self.log


def objects_in(path, kind="estimate"):
    lines = path.read_text().split("\n")[:-1]
    return [one for one in map(json.loads, lines) if one["type"] == kind]


def line_of(scan, **more):
    """A scan as the device `lines` reads it."""
    told = {"target": scan.target, "anchor": scan.anchors, "range": scan.values.round(3).tolist()}
    return json.dumps({**told, **more}).encode() + b"\n"


def write_zones(path, **boxes):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[a, b], [c, b], [c, d], [a, d], [a, b]]],
            },
        }
        for name, (a, b, c, d) in boxes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
