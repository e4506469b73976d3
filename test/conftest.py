import os
import platform

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# With AVX-512, NumPy rounds differently, and a seeded particle filter then takes another course.
if platform.machine() == "x86_64":
    os.environ.setdefault("NPY_DISABLE_CPU_FEATURES", "X86_V4 AVX512_ICL AVX512_SPR")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)

import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from wsn_tracking.cli.main import main

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """ROS graphs run one at a time, beside the other tests, so that none hears another.

    The tests of any other file stay together, since they share what they have computed.
    """
    for item in items:
        group = "ros" if "graph" in item.fixturenames else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))
        if {"graph", "browser", "recordings"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def recordings():
    if not os.environ.get("WSN_RECORDINGS"):
        pytest.skip("set WSN_RECORDINGS to the folder of the public recordings")
    return Path(os.environ["WSN_RECORDINGS"])


@pytest.fixture
def command(capsys):
    """Runs `wsn-tracking`, checks its exit status, and returns its two outputs."""

    def run(*words, status=0):
        found = main([str(word) for word in words])
        output = capsys.readouterr()
        assert found == status, output.err
        return output

    return run


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("install chromium, to open the pages")
    pytest.importorskip("plotly")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=program, args=quiet)
