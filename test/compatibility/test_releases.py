"""Each folder holds what a release stored from its scenario.yaml, and a program for it.

`version_1` is that of commit a6f8791.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
@pytest.mark.parametrize("release", ["version_1", "commit_2a69d92"])
def test_a_program_of_a_release_runs_on_the_files_that_it_stored(tmp_path, release):
    paths = [str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name(release) / "program.py"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("Anchors", "ca475490526e"),
        ("Cluster", "8a17791a87a8"),
        ("Finding", "0f1af7b07556"),
        ("Findings", "df9c64735bcf"),
        ("Measurements", "8692b138ff6a"),
        ("Sketch", "1d6496a7db2c"),
        ("Track", "c53a04853119"),
        ("Tracks", "0608d43fec9c"),
    ],
)
def test_released_messages_keep_their_fields_and_so_their_type_hashes(name, digest):
    lines = (ROOT / "msg" / f"{name}.msg").read_text(encoding="utf-8").splitlines()
    fields = " ".join(word for line in lines for word in line.partition("#")[0].split())
    assert hashlib.sha256(fields.encode()).hexdigest()[:12] == digest
