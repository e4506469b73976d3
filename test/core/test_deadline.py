import subprocess
import sys

PROGRAM = """
import itertools, time
from wsn_tracking.core.deadline import exit_after
print("saved")
with exit_after(0.5):
    {}
time.sleep(0.7)
"""


def run(statement):
    command = [sys.executable, "-c", PROGRAM.format(statement)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_a_hang_in_native_code_ends_and_loses_no_output():
    ended = run("sum(itertools.repeat(0))")
    assert (ended.returncode, ended.stdout) == (1, "saved\n") and "line 6" in ended.stderr


def test_a_block_that_ends_in_time_leaves_the_process_alone():
    ended = run("pass")
    assert (ended.returncode, ended.stderr) == (0, "")
