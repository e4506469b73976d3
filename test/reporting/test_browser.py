"""The reports in a real browser, which may make no request."""

import os
import re
from dataclasses import replace

import numpy as np
import pytest
from browsing import PHONE, Tabs, pinch, swipe, until_changed
from support import ROOM, heading, orbit, poses, range_scans, rows_of, write_site

from wsn_tracking import Network
from wsn_tracking.cli.main import main

HOSTILE = "<img src=x onerror=alert(1)>"
MARKUP = "</script><b>%{x}$倉庫$"
HOVER_OVER_EACH_TRACE = """async (id) => {
    const labels = [];
    for (const [curveNumber, trace] of byId(id).data.entries()) {
        if (!trace.x.length) continue;
        Plotly.Fx.hover(id, [{ curveNumber, pointNumber: 0 }], "x" + (trace.yaxis ?? "y"));
        await new Promise((done) => setTimeout(done, 60));
        labels.push(byId(id).querySelector(".hoverlayer").textContent);
    }
    return labels;
}"""


@pytest.fixture
def opened(browser):
    """Opens a report. Afterwards there must have been no error, dialog or request."""
    tabs = Tabs(browser, "file:")

    def open_page(path, is_phone=False):
        page = tabs.open(path.as_uri(), is_phone)
        page.wait_for_selector("#explorer[data-ready]")
        page.wait_for_function("explorer.map.frames")
        return page

    yield open_page
    tabs.close()


def shapes(page, kind):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("(kind) => explorer.map.shapes(kind)", kind)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Two tags among anchors of which one reads 2 m long. Both hostile names are in it."""
    folder = tmp_path_factory.mktemp("site")
    site = Network([*ROOM.ids[:2], MARKUP, *ROOM.ids[3:]], ROOM.positions)
    scans = range_scans(network=site, target=HOSTILE) + range_scans(
        network=site, target="cart", path=lambda time: orbit(time + 9), seed=1
    )
    scans = [replace(one, values=one.values + 2 * (np.arange(6) == 2)) for one in scans]
    files = write_site(folder, sorted(scans, key=lambda scan: scan.time), site)
    words = ["track", *files, "--output", os.devnull, "--report", folder / "report.html"]
    assert main([str(word) for word in words]) == 0
    return folder / "report.html"


def drag(page, selector, start, end, height=0.5):
    box = page.locator(selector).bounding_box()
    y = box["y"] + height * box["height"]
    page.mouse.move(box["x"] + start * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], y, steps=4)
    page.mouse.up()


def test_it_plays_seeks_zooms_and_hides_a_tag(opened, report):
    page = opened(report)
    tags = "explorer.map.shapes('tag')"
    ticks = "[...document.querySelectorAll('%s .xtick')].map((tick) => tick.innerHTML)"
    page.click("#play")
    until_changed(page, tags, lambda: None)
    page.click("#play")
    assert page.inner_text("#play") == "Play"

    until_changed(page, tags, lambda: drag(page, "#slider", 0.1, 0.5))
    time = float(page.inner_text("#clock").split()[0])
    assert time == pytest.approx(10, abs=0.3)
    drawn = sorted(one["place"][0] for one in shapes(page, "tag"))
    assert drawn == pytest.approx(sorted([orbit(time)[0], orbit(time + 9)[0]]), abs=0.3)
    assert len(shapes(page, "reading")) == 2 * len(ROOM)

    page.hover("#map")
    until_changed(
        page, "explorer.map.pens[0].canvas.toDataURL()", lambda: page.mouse.wheel(0, -400)
    )
    until_changed(page, ticks % "#timeline", lambda: drag(page, "#timeline", 0.4, 0.7, 0.1))
    page.wait_for_function("byId('slider').max - byId('slider').min < 10")

    lines = "document.querySelectorAll('#timeline .js-line').length"
    until_changed(page, lines, lambda: page.get_by_label("cart").uncheck())
    page.wait_for_function("explorer.map.shapes('tag').length === 1")
    assert "cart" not in page.text_content("#views")


def test_ids_stay_text_everywhere_and_the_first_screen_names_the_anchor(opened, report):
    page = opened(report)
    for part in ("#switches", "#timeline"):
        assert HOSTILE in page.text_content(part)
    for part in (".verdict", "#timeline"):
        assert MARKUP in page.text_content(part)
    drawn = [one["text"] for one in shapes(page, "label")]
    for labels in map("".join, (drawn, page.evaluate(HOVER_OVER_EACH_TRACE, "timeline"))):
        assert HOSTILE in labels and MARKUP in labels
    assert page.locator("img, .plotly b").count() == 0
    page.set_viewport_size(PHONE)
    warning = page.locator(".verdict b").first.bounding_box()
    assert warning["y"] + warning["height"] < PHONE["height"]
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")


def test_a_simulation_hides_a_tracker_and_draws_its_charts(opened, tmp_path, command):
    command("run", "bubble_two_anchors", "--smooth", "--output", tmp_path)
    page = opened(tmp_path / "report.html")
    page.click("#slider")
    assert len(shapes(page, "ellipse")) == 2
    page.get_by_label("bubble_trace").uncheck()
    page.wait_for_function("explorer.map.shapes('ellipse').length === 1")
    # Only two anchors hear it there, and their hyperbola passes through the truth.
    curve, truth = (
        np.array(shapes(page, "reading")[0]["lines"][0]),
        shapes(page, "truth")[0]["place"],
    )
    dense = [np.interp(np.arange(0, len(curve), 0.01), range(len(curve)), axis) for axis in curve.T]
    assert (
        np.hypot(*(np.transpose(dense) - truth).T).min() * page.evaluate("explorer.map.scale") < 3
    )
    page.locator(".chart").scroll_into_view_if_needed()
    page.wait_for_selector(".chart .js-line", state="attached")


def test_a_calibration_shows_the_drive_before_and_after(opened, tmp_path, command):
    scans = [replace(one, values=one.values + 0.3) for one in range_scans(seconds=10)]
    site, page = write_site(tmp_path, scans), tmp_path / "report.html"
    command("calibrate", *site, "--truth", tmp_path / "truth.csv", "--report", page)
    page = opened(page)
    assert page.get_by_label("uncalibrated").is_checked()
    assert page.locator(".chart").count() == 3 * len(ROOM) + 1
    page.locator(".chart").first.scroll_into_view_if_needed()
    page.wait_for_selector(".chart .js-line", state="attached")


def test_on_a_phone_one_finger_scrolls_over_each_plot_and_two_zoom_it(opened, tmp_path, command):
    site = write_site(tmp_path, range_scans(seconds=10))
    command("calibrate", *site, "--truth", tmp_path / "truth.csv", "--report", tmp_path / "r.html")
    page = opened(tmp_path / "r.html", is_phone=True)
    lengths = {
        "#map": "1 / explorer.map.scale",
        "#timeline": "explorer.view.window[1] - explorer.view.window[0]",
        ".chart": "document.querySelector('.chart').layout.xaxis.range.reduce((a, b) => b - a)",
    }
    for plot, length in lengths.items():
        page.locator(plot).first.evaluate("(box) => box.scrollIntoView({block: 'center'})")
        page.wait_for_selector(f"{plot} > :not(script)")
        before = page.evaluate(length)
        pinch(page, plot)
        page.wait_for_function(f"{length} < {0.7 * before}")
        until_changed(page, "scrollY", lambda: swipe(page, plot))  # noqa: B023
        page.wait_for_timeout(300)


@pytest.fixture(scope="module")
def robot(tmp_path_factory, browser):
    """On a Unix clock, with a jump after a gap, a spike, a frozen anchor and a truth in bursts."""
    folder, start = tmp_path_factory.mktemp("robot"), 1.7e9
    scans = [one for one in range_scans(seconds=40) if not 10 < one.time < 10.45]
    for one in scans:
        one.values[0] = one.values[0] if one.time < 25 else 7.0
        one.values[1] += 30 * (one.time == 5)
    files = write_site(folder, [replace(one, time=one.time + start) for one in scans])
    bursts = [step / 2 + row / 1e3 for step in range(81) for row in range(12)]
    truth = [(start + time, *orbit(time), heading(time)) for time in bursts]
    np.savetxt(folder / "truth.csv", truth, "%.4f", ",", header="time,x,y,yaw", comments="")
    wheels = [(start + one.time, *one[1:4]) for one in poses(np.arange(0, 40.1, 0.05))]
    np.savetxt(folder / "wheels.csv", wheels, "%.4f", ",", header="time,x,y,yaw", comments="")
    words = ["track", *files, "--truth", folder / "truth.csv", "--odometry", folder / "wheels.csv"]
    assert main([*map(str, words), "--output", os.devnull, "--report", str(folder / "r.html")]) == 0
    page = (tabs := Tabs(browser, "file:")).open((folder / "r.html").as_uri())
    page.wait_for_selector("#explorer[data-ready]")
    yield page
    tabs.close()


def test_the_heading_and_its_error_are_shown(robot):
    page = robot
    page.evaluate("explorer.seek(20)")
    (ours,), (true,) = shapes(page, "heading"), shapes(page, "true heading")
    assert [ours["yaw"], true["yaw"]] == pytest.approx([heading(19.95)] * 2, abs=0.15)
    assert "Heading: error (thin)" in page.text_content("#timeline")
    assert "° from the truth" in page.text_content(".verdict")


def test_a_truth_in_bursts_is_one_line(robot):
    ((points,),) = (one["lines"] for one in shapes(robot, "true path"))
    assert len(points) > 900 and np.isfinite(points).all()


def test_a_click_on_the_middle_of_a_jump_goes_to_that_jump(opened, tmp_path, command):
    def path(time):  # it leaps across its own earlier way
        return (4 + time, 6) if time < 12.05 else (10, 10) if time < 16.05 else (10, 2)

    site = write_site(tmp_path, range_scans(noise=0.01, path=path))
    command("track", *site, "--output", tmp_path / "track.csv", "--report", tmp_path / "r.html")
    rows = rows_of((tmp_path / "track.csv").read_text())
    points = np.array([[float(row[name]) for name in ("time", "x", "y")] for row in rows])[150:]
    jump = np.hypot(*np.diff(points[:, 1:], axis=0).T).argmax()
    page, middle = opened(tmp_path / "r.html"), np.average(points[jump : jump + 2], 0, (0.53, 0.47))
    x, y = page.evaluate("(place) => explorer.map.pixel(place)", middle[1:].tolist())
    page.click("#map", position={"x": x, "y": y})
    assert page.evaluate("explorer.view.time") == pytest.approx(points[jump + 1, 0], abs=1e-3)


def test_the_scale_of_the_residuals_is_linear_and_follows_the_zoom(robot):
    page = robot
    strips = "byId('timeline').data.filter((one) => one.customdata)"
    strips += ".map((one) => [one.y, one.customdata])"
    top = "Object.values(byId('timeline').layout).filter((one) => one?.tickvals)[0].tickvals[2]"
    whole = page.evaluate(top)
    until_changed(page, top, lambda: page.evaluate("explorer.showWindow(2, 20)"))
    assert 0.15 < (tick := page.evaluate(top)) < 0.5 < whole
    drawn, values = np.hstack(page.evaluate(strips))
    assert np.nanmax(values) > 29
    assert drawn == pytest.approx(np.clip(values, -1.1 * tick, 1.1 * tick), nan_ok=True)
    page.click("#all-times")


def test_findings_have_the_times_of_the_axis_and_the_inputs_are_named(robot):
    page = robot
    assert re.search(r"A1 repeats one value since 2\d(\.\d)? s\.", page.text_content("ul"))
    names = ("measurements.csv", "anchors.csv", "truth.csv", "wheels.csv")
    assert all(page.get_by_role("cell", name=name).is_visible() for name in names)


def test_with_no_truth_the_verdict_gives_the_worst_and_the_fit(opened, report):
    verdict = opened(report).text_content(".verdict")
    assert re.search(r"for 95 % of its estimates, and [\d.]+ m at worst", verdict)
    assert 0.04 < float(re.search(r"readings fit it to ([\d.]+) m", verdict)[1]) < 0.15


def test_a_plan_says_which_anchors_are_new(browser, tmp_path, command):
    write_site(tmp_path, [], Network(ROOM.ids[:3], ROOM.xy[:3]))
    files = ["--anchors", tmp_path / "anchors.csv", "--picture", tmp_path / "plan.png"]
    command("plan", "--area", "0,0,20,12", "--place", 1, *files, "--report", tmp_path / "r.html")
    page = (tabs := Tabs(browser, "file:")).open((tmp_path / "r.html").as_uri())
    assert "new anchors are A4." in page.text_content(".verdict")
    assert page.locator("table").first.locator("td:last-child").all_inner_texts() == [
        *["given"] * 3,
        "new",
    ]
    assert "anchors.csv" in page.text_content("body")
    tabs.close()
