"""However a command ends, it says so in one line and leaves nothing behind."""

import signal
import subprocess
import sys
import time

import pytest
from support import range_scans, write_site

from wsn_tracking import InputError
from wsn_tracking.io.files import check_writable

pytestmark = pytest.mark.slow


def words(folder, seconds):
    return [
        sys.executable,
        "-m",
        "wsn_tracking",
        "track",
        *write_site(folder, range_scans(seconds)),
    ]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_temporary_file(tmp_path, number):
    out = tmp_path / "out"
    # Nobody reads the estimates, so the command waits with its other files open.
    with subprocess.Popen(
        [*words(tmp_path, 200), "--tum", out / "tum.txt"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        while not any(out.glob(".*")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
        said = process.communicate()[1]
    assert (process.returncode, said, list(out.iterdir())) == (128 + number, b"interrupted\n", [])


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_that_falls_into_a_finaliser_still_stops_the_command(number):
    program = f"""
import signal, sys, time
from wsn_tracking.cli.process import stopping_cleanly

class Finalised:
    def __del__(self):
        signal.raise_signal({int(number)})

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with stopping_cleanly():
        Finalised()
        time.sleep(20)
except KeyboardInterrupt as stop:
    sys.exit(getattr(stop, "number", signal.SIGINT))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (number, "")


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        (">/dev/full", "standard output cannot be written (No space left"),
        ("--tum tum.txt >/dev/full", "standard output cannot be written (No space left"),
        ("--output /dev/full", "/dev/full: cannot be written (No space left"),
        (">&-", "standard output cannot be written (it is closed)"),
    ],
)
def test_a_full_or_closed_output_gives_one_line(tmp_path, ending, cause):
    command = ["sh", "-c", f'"$@" {ending}', "sh", *words(tmp_path, 20)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and cause in done.stderr
    assert not list(tmp_path.glob("*tum*"))


def test_a_folder_is_checked_without_being_made(tmp_path):
    check_writable(tmp_path / "a" / "b")
    (tmp_path / "file").write_text("")
    with pytest.raises(InputError, match="cannot be written"):
        check_writable(tmp_path / "file" / "b")
    assert [one.name for one in tmp_path.iterdir()] == ["file"]
