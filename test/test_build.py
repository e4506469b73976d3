"""What a user is told when the kernels cannot be compiled."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from wsn_tracking.core.optional import how_to_get

ROOT = Path(__file__).parents[1]


def test_a_missing_compiler_gets_a_message_that_says_what_to_install(tmp_path):
    folders = ["--build-lib", tmp_path, "--build-temp", tmp_path]
    built = subprocess.run(
        [sys.executable, "setup.py", "build_ext", *folders],
        cwd=ROOT,
        env={**os.environ, "CC": str(tmp_path / "no-compiler")},
        capture_output=True,
        text=True,
    )
    assert built.returncode == 1
    assert "apt install gcc python3-dev" in built.stderr
    assert "Traceback" not in built.stderr


def test_the_advice_for_a_missing_library_works_where_the_system_refuses_pip(tmp_path, monkeypatch):
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path))
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    assert how_to_get("plotly").endswith("pip install plotly")
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    assert how_to_get("plotly").endswith("pip install --user --break-system-packages plotly")
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "venv"))
    assert how_to_get("plotly").endswith("pip install plotly")


def test_an_uncompiled_checkout_says_how_to_compile_it(tmp_path):
    uncompiled = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(ROOT / "wsn_tracking", tmp_path / "wsn_tracking", ignore=uncompiled)
    imported = subprocess.run(
        [sys.executable, "-c", "import wsn_tracking.kernels"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert "pip install" in imported.stderr.splitlines()[-1]
