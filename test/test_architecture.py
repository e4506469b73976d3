import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest

import wsn_tracking

ROOT = Path(__file__).parents[1]
# A part may import only those before it.
LAYERS = [
    "core",
    "kernels",
    "models",
    "estimation",
    "odometry",
    "site",
    "trackers",
    "pipeline",
    "zones",
    "io",
    "drivers",
    "robot",
    "selection",
    "planning",
    "calibration",
    "simulation",
    "evaluation",
    "reporting",
    "live",
    "server",
    "reproduction",
    "launch",
    "nodes",
    "cli",
]
ROS = {"rclpy", "launch", "launch_ros", "builtin_interfaces", "rcl_interfaces", "std_srvs"}


def imports_of(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) + 1 - node.level]] if node.level else []
            yield from (
                ".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names
            )


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_towards_the_core_and_only_nodes_import_ros(layer):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__", *["msg"] * (layer == "nodes")}
    for path in (ROOT / "wsn_tracking" / layer).rglob("*.py"):
        for name in imports_of(path):
            top, *rest = name.split(".")
            assert top != "wsn_tracking" or rest[0] in allowed, f"{path} imports {name}"
            assert layer == "nodes" or not (top in ROS or top.endswith("_msgs")), (
                f"{path} imports {name}"
            )


def test_no_module_gives_one_constant_two_values():
    for path in (ROOT / "wsn_tracking").rglob("*.py"):
        body = ast.parse(path.read_text(encoding="utf-8")).body
        targets = [one for line in body if isinstance(line, ast.Assign) for one in line.targets]
        names = [one for target in targets for one in ast.walk(target) if isinstance(one, ast.Name)]
        counts = Counter(one.id for one in names if isinstance(one.ctx, ast.Store))
        assert not [name for name, count in counts.items() if count > 1 and name != "_"], path


def test_every_folder_has_its_layer():
    assert {path.parent.name for path in ROOT.glob("wsn_tracking/*/__init__.py")} == set(LAYERS)


def test_the_manifest_has_the_version_and_every_ros_dependency():
    manifest = ElementTree.parse(ROOT / "package.xml")
    declared = {element.text for element in manifest.iter() if element.tag.endswith("depend")}
    used = {
        name.split(".")[0]
        for path in ROOT.glob("wsn_tracking/nodes/*.py")
        for name in imports_of(path)
    }
    assert {name for name in used if name in ROS or name.endswith("_msgs")} <= declared
    assert manifest.findtext("version") == (version := wsn_tracking.__version__)
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {version}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")


def test_help_loads_no_numpy():
    words = [sys.executable, "-X", "importtime", "-m", "wsn_tracking", "--help"]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "calibrate" in done.stdout and "argparse" in done.stderr
    assert "numpy" not in done.stderr
