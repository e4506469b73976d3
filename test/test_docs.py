"""The manual is run. A fenced block with a file name after its language is written to that file."""

import importlib.util
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import wsn_tracking
from wsn_tracking.cli.main import parse
from wsn_tracking.launch import EXECUTABLES, real, scenario

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def check_launch(file, *arguments):
    graph = re.search(r"describe\(\s*(\w+)", (ROOT / "launch" / file).read_text())[1]
    values = dict(
        argument.split(":=")
        for argument in arguments
        if not argument.startswith(("rviz", "web", "http"))
    )
    assert {**vars(real), **vars(scenario)}[graph](**values)


def sections_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def follow(words, command):
    if words[:2] == ["ros2", "launch"]:
        check_launch(*words[3:])
    elif words[:2] == ["ros2", "run"]:
        assert words[3] in EXECUTABLES
    elif words[0] == "make":
        assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text()
    elif words[0] == "wsn-tracking" and words[1] in (
        "reproduce",
        "serve",
    ):  # they take long, or wait
        parse(words[1:])
    elif words[:2] == ["wsn-tracking", "live"]:
        if importlib.util.find_spec("wsn_tracking.msg"):
            assert b"RMSE" in subprocess.check_output(
                [sys.executable, "-m", "wsn_tracking", *words[1:]]
            )
    elif words[0] == "wsn-tracking":
        command(*words[1:])
    else:
        assert words[0] in ("ros2", "rosdep", "colcon", "pip")


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_the_links_lead_somewhere(page, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROS_DOMAIN_ID", "89")
    text = page.read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.M | re.S)
    assert blocks or page.name == "CHANGELOG.md", "every page has an example"
    for language, name, body in blocks:
        if name:
            Path(name).write_text(body)
        elif language == "python":
            exec(body, {})
        else:
            for line in body.replace("\\\n", "").splitlines():
                follow(shlex.split(line, comments=True), command)
    for link, section in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists()
        assert not section or section in sections_of(target)


def test_the_parameters_page_is_what_the_code_declares(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    written = "\n".join(importlib.import_module("write_reference").lines())
    assert (ROOT / "docs" / "parameters.md").read_text(encoding="utf-8") == written


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert all(
        f"| `{name}" in page and getattr(wsn_tracking, name) for name in wsn_tracking.__all__
    )
