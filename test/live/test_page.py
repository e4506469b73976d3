"""The live page in a real browser."""

import itertools
import os
import shlex
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from browsing import Tabs, pinch, until, until_changed
from serving import HOSTILE, Plug, free_port, line_of, write_zones
from support import ROOM, orbit, range_scans, rows_of, write_site

from wsn_tracking import Kind, Scan

PLACE = "floor.map.shapes('tag')[0]?.place"


@pytest.fixture
def tabs(browser):
    yield (found := Tabs(browser, "http://127.0.0.1:"))
    found.close()


class Tag(threading.Thread):
    """Sends at 20 Hz on a pseudo-terminal, while it `is_on`."""

    def __init__(self, path):
        super().__init__(daemon=True)
        self.plug, self.is_on, self.is_over = Plug(path), False, False
        os.set_blocking(self.plug.device, False)
        self.start()

    def run(self):
        rng = np.random.default_rng(0)
        for step in itertools.takewhile(lambda _: not self.is_over, itertools.count()):
            ranges = rng.normal(np.hypot(*(ROOM.xy - orbit(step / 20)).T), 0.05)
            if self.is_on:
                os.write(self.plug.device, line_of(Scan(0, Kind.RANGE, ROOM.ids, ranges, HOSTILE)))
            time.sleep(0.05)
        self.plug.pull()


@pytest.mark.parametrize("is_phone", [False, True], ids=["desk", "phone"])
def test_the_tag_moves_and_the_page_outlives_the_server(serve, tabs, tmp_path, is_phone):
    tag, port = Tag(tmp_path / "port"), free_port()
    zones = write_zones(tmp_path / "zones.json", **{"</script><b>hall": (1, 1, 19, 11)})
    words = ("./port", "--anchors=anchors.csv", "--zones", zones)
    running = serve(*words, port=port, environment={"WSN_TOKEN": "a&b"})
    page = tabs.open(running.url, is_phone)
    page.wait_for_selector("#waiting")
    tag.is_on = True
    page.wait_for_selector("#state.live")
    until(page, PLACE)
    until_changed(page, "floor.map.pens[1].canvas.toDataURL()", lambda: None)
    scale = page.evaluate("floor.map.scale")
    if is_phone:
        pinch(page, "#map")
    else:
        page.hover("#map")
        page.mouse.wheel(0, -400)
    until(page, f"floor.map.scale > {2 * scale}")
    (page.tap if is_phone else page.click)("#tags button")
    until(page, f"floor.map.shapes('reading').length === {len(ROOM)}")
    page.wait_for_selector("#events li")
    assert f"{HOSTILE} entered </script><b>hall" in page.text_content("#events")
    assert page.text_content("#name") == HOSTILE and page.locator("img, aside b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    tag.is_on = False
    page.wait_for_selector("#state.stale")
    assert not tabs.trouble

    running.stop()
    until(page, "byId('banner').textContent.includes('link to the server is down')")
    serve(*words, port=port, environment={"WSN_TOKEN": "a&b"})
    tag.is_on = True
    page.wait_for_selector("#state.live")
    until_changed(page, PLACE, lambda: None)
    assert page.is_hidden("#banner")
    page.click("#teach")
    assert "Nothing is recorded" in page.inner_text("#unrecorded")
    tag.is_over = True
    # The browser itself logs each try to reach a server that is away.
    tabs.trouble[:] = [one for one in tabs.trouble if "net::ERR_" not in str(one)]


def test_a_walk_is_tapped_downloaded_and_taught(serve, tabs, tmp_path, command, monkeypatch):
    corners = np.array([(4, 3), (16, 3), (16, 9), (4, 9)] * 4 + [(4, 3)], float)
    times = 6 + np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum()) / 1.2

    def path(time):
        return np.array([np.interp(time, times, axis) for axis in corners.T])

    def walk(seed):
        scans = range_scans(times[-1] + 6, path, noise=0.3, target="=me", seed=seed)[::2]
        shadows = (1 + np.sin(ROOM.xy @ path(one.time) / 40 + range(6)) for one in scans)
        return [
            replace(one, values=one.values + 1.5 * s) for one, s in zip(scans, shadows, strict=True)
        ]

    write_site(tmp_path, walk(0))
    plug = Plug(tmp_path / "port")
    running = serve(
        "./port",
        "--anchors=anchors.csv",
        "--record=my walk.csv",
        "--column=time=t",
        "--column=anchor=anchor",
        "--column=range=range",
        "--column=target=target",
    )
    page = tabs.open(running.url, is_phone=True)
    page.wait_for_selector("#waiting")
    page.tap("#teach")
    scans = iter(walk(0))
    for index, (when, corner) in enumerate(zip(times, corners, strict=True)):
        for scan in scans:
            os.write(plug.device, line_of(scan, t=scan.time))
            if scan.time > when - 0.2:
                break
        until(page, f"link.clock() >= {scan.time} && link.clock() < 1e6 && byId('walker').value")
        x, y = page.evaluate("(place) => floor.map.pixel(place)", corner.tolist())
        page.tap("#map", position={"x": x, "y": y})
        if index == 8:
            page.reload()
    with page.expect_download() as download:
        page.tap("#download")
    download.value.save_as(tmp_path / download.value.suggested_filename)
    marks, words = rows_of((tmp_path / "waypoints.csv").read_text()), page.inner_text("#command")
    page.goto("about:blank")
    running.stop()
    plug.pull()
    assert [float(row["time"]) for row in marks] == pytest.approx(times, abs=1.5)
    assert {row["target"] for row in marks} == {"'=me"}

    monkeypatch.chdir(tmp_path)
    command(*shlex.split(words)[1:])
    site = write_site(tmp_path, walk(1), path=path)
    errors = []
    for more in ([], ["--calibration=site.yaml"]):
        rows = rows_of(command("track", *site, *more).out)[25:]
        gaps = [path(float(row["time"])) - (float(row["x"]), float(row["y"])) for row in rows]
        errors.append(np.sqrt(np.mean(np.square(gaps))))
    assert errors[1] < 0.7 * errors[0]
