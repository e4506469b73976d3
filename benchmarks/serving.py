"""`serve` on one core with five clients on its stream, under the load of `load.py`."""

from __future__ import annotations

import asyncio
import json
import math
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from wsn_tracking import Scan
from wsn_tracking.io.anchors import write_anchors

from . import release
from .figures import CHANCY, UNJUDGED, Figure, Findings, Published
from .load import LEFT_OUT, NETWORK, Load, most_tags, prepare_ros, run_node, scans_from
from .scaling import resident_megabytes

_CLIENTS, _LONG_SECONDS, _SETTLING = 5, 600, 60
_DRAWN_TAGS, _WAKING = 200, 0.01
_TIME = re.compile(r'"estimate","time":([\d.]+)')


def measure() -> Findings:
    if not prepare_ros():
        yield LEFT_OUT
        return
    frames = _frame_rate()
    yield Published(f"draws {_DRAWN_TAGS} tags at {{}} frames", [frames], UNJUDGED)
    yield Figure("frames a second", frames, at_least=10)
    theirs, ours = most_tags(partial(run_node, release.ROOT)), most_tags(_run)
    yield Published(
        "It holds {} tags from a cold start, where the node held {} in", [ours, theirs], UNJUDGED
    )
    yield Figure("tags against the node's", ours / theirs, at_least=1)
    found = _run(ours, _SETTLING + _LONG_SECONDS)
    yield Figure(f"{ours} tags for {_LONG_SECONDS} s, scans with no estimate", found.dropped, 0)
    yield Figure("99th percentile of the latency (ms)", 1e3 * found.latency)
    yield Published("its memory grows by {} %", [100 * found.growth], 2 * CHANCY)
    yield Figure("growth in memory (%)", 100 * found.growth, 5)


@contextmanager
def _serving() -> Iterator[tuple[int, str, socket.socket]]:
    """Its process id, its address, and a socket to send to it."""
    cores = sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as sender:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            address = probe.getsockname()
        with (anchors := Path(folder, "anchors.csv")).open("w") as file:
            write_anchors(file, NETWORK)
        words = ["serve", f"udp://:{address[1]}", f"--anchors={anchors}", "--http=0"]
        command = ["taskset", "-c", str(cores[0]), sys.executable, "-m", "wsn_tracking", *words]
        with (log := Path(folder, "log")).open("w") as file:
            process = subprocess.Popen([*command, "--set=target_height=1"], stderr=file)
        os.sched_setaffinity(0, cores[1:])
        try:
            while not (url := re.search(r"Open (\S+)", log.read_text())):
                if process.poll() is not None:
                    raise RuntimeError(log.read_text())
                time.sleep(0.1)
            sender.connect(address)
            yield process.pid, url[1], sender
        finally:
            os.sched_setaffinity(0, cores)
            process.terminate()
            process.wait()


def _datagram(scan: Scan) -> bytes:
    told = {"time": scan.time, "target": scan.target, "anchor": scan.anchors}
    return json.dumps({**told, "range": scan.values.round(3).tolist()}).encode()


def _run(tags: int, seconds: float) -> Load:
    with _serving() as served:
        return asyncio.run(_feed(*served, tags, seconds))


async def _feed(process: int, url: str, sender: socket.socket, tags: int, seconds: float) -> Load:
    import aiohttp

    sent: set[float] = set()
    latencies: list[float] = []

    async def follow(link: aiohttp.ClientWebSocketResponse) -> None:
        async for message in link:
            if (found := _TIME.search(message.data)) and float(found[1]) in sent:
                latencies.append(time.time() - float(found[1]))

    async with aiohttp.ClientSession() as session:
        links = [await session.ws_connect(f"{url}api/stream") for _ in range(_CLIENTS)]
        clients, began, first = (
            [asyncio.create_task(follow(one)) for one in links],
            time.time() + 1,
            0.0,
        )
        for scan in scans_from(began, tags, seconds):
            await asyncio.sleep(scan.time - time.time())
            sent.add(scan.time)
            sender.send(_datagram(scan))
            if not first and scan.time - began > min(_SETTLING, seconds / 4):
                first = resident_megabytes(process)
        growth = resident_megabytes(process) / first - 1
        await asyncio.sleep(2)
        for client in clients:
            client.cancel()
    missing = max(_CLIENTS * len(sent) - len(latencies), 0)
    return Load(missing, float(np.percentile(latencies or [math.inf], 99)), growth)


def _frame_rate() -> float:
    from playwright.sync_api import sync_playwright

    # The sender shares the browser's core, so it makes its datagrams first, and seldom wakes.
    datagrams = [(one.time, _datagram(one)) for one in scans_from(0.0, _DRAWN_TAGS, 25)]

    def send() -> None:
        began = time.monotonic()
        for due, datagram in datagrams:
            while time.monotonic() - began < due:
                time.sleep(_WAKING)
            sender.send(datagram)

    with _serving() as (_, url, sender), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.goto(url)
        (feeding := threading.Thread(target=send)).start()
        page.wait_for_timeout(15_000)
        look = "[floor.map.frames, performance.now() / 1000, floor.map.shapes('tag').length]"
        before, after = page.evaluate(look), page.wait_for_timeout(10_000) or page.evaluate(look)
        feeding.join()
    if after[2] != _DRAWN_TAGS:
        raise RuntimeError(f"the page drew {after[2]} tags")
    return float((after[0] - before[0]) / (after[1] - before[1]))
