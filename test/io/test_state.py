"""`--state`, and anchors that change under running tracks."""

import functools
import json
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOM, range_scans, rmse, write_site

from benchmarks.generality.buildings import random_building
from wsn_tracking import Fault, InputError, Network, Pipeline
from wsn_tracking.core.network import GrowingNetwork
from wsn_tracking.io.state import StateFile

SWAPPED = Network(["A4", "A2", "A3", "A1", "A5", "A6"], ROOM.positions)
FAULTS = {
    "biased": (ROOM, lambda values: values + 2.0 * (np.arange(6) == 2)),
    "swapped": (SWAPPED, lambda values: values),
    "offset": (ROOM, lambda values: values + 30.0),
}


def faulty(name, seconds, seed=0):
    scans = range_scans(seconds, noise=0.05, seed=seed)
    return [replace(scan, values=FAULTS[name][1](scan.values)) for scan in scans]


@functools.cache
def learned(name):
    pipeline = Pipeline(FAULTS[name][0])
    list(pipeline.track(faulty(name, 30)))
    assert [one.kind.value for one in pipeline.findings] == [name]
    return pipeline


def restarted(path, before, network=None, **settings):
    pipeline = Pipeline(network or before.network, settings=settings)
    with closing(StateFile(path)) as state:
        state.save(before)
        state.load(pipeline)
    return pipeline


@pytest.mark.parametrize("name", FAULTS)
def test_a_known_fault_is_allowed_for_from_the_first_scan(tmp_path, name):
    scans = faulty(name, 1, seed=1)
    first = next(restarted(tmp_path / "state", learned(name)).track(scans))
    assert (
        rmse([first], since=0)
        < 0.2
        < rmse(list(Pipeline(FAULTS[name][0]).track(scans))[:1], since=0)
    )


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_that_was_cured_meanwhile_is_forgotten(tmp_path, name):
    pipeline = restarted(tmp_path / "state", learned(name))
    scans = range_scans(30, network=pipeline.network, noise=0.05, seed=1)
    estimates = [one for scan in scans for one in pipeline.push(scan)]
    assert rmse(estimates, since=1) < 0.1 and not pipeline.pooled_findings(with_past=False)
    assert not any(one["faults"] for one in pipeline.remembered()["tracks"].values())


def test_a_building_is_known_for_one_at_once(tmp_path):
    run = random_building(2).run
    run = run.take(run.times < 50)
    before = Pipeline(run.network, settings={"target_height": run.height})
    list(before.track(run.scans()))
    after = restarted(tmp_path / "state", before, target_height=run.height)
    assert after.site.census.errors and Fault.BLOCKED in {one.kind for one in after.findings}


def test_what_is_known_of_the_others_outlasts_an_edit_of_the_anchors(tmp_path):
    ids = ["new", *ROOM.ids[:0:-1]]
    edited = Network(ids, [[5, 5], *(ROOM.xy + np.outer(np.arange(6) == 4, (1, 0)))[:0:-1]])
    pipeline = restarted(tmp_path / "state", learned("biased"), edited)
    scans, long = range_scans(3, network=edited, noise=0.05), 2.0 * (np.array(ids) == "A3")
    estimates = list(pipeline.track(replace(scan, values=scan.values + long) for scan in scans))
    assert rmse(estimates[:1], since=0) < 0.2
    assert [one.anchors for one in pipeline.findings] == [("A3",)]


def test_anchors_that_a_device_tells_of_later_are_not_forgotten(tmp_path):
    network = GrowingNetwork(ROOM.ids[3:], ROOM.positions[3:])
    pipeline = restarted(tmp_path / "state", learned("biased"), network)
    network.take_in(ROOM)
    assert rmse(pipeline.push(faulty("biased", 0.1)[0]), since=0) < 0.2


def test_a_running_track_goes_on_when_one_anchor_is_moved_and_another_removed():
    network = GrowingNetwork(ROOM.ids, ROOM.positions)
    later = Network(ROOM.ids[1:], (ROOM.xy + np.outer(np.arange(6) == 4, (3, 1)))[1:])
    pipeline, estimates = Pipeline(network), []
    for old, new in zip(range_scans(40), range_scans(40, network=later), strict=True):
        if old.time == 15:
            network.take_in(later)
            assert not pipeline.push(old.take(np.array([0])))
        estimates += pipeline.push(old if old.time < 15 else new)
    assert rmse(estimates, since=14) < 0.1 and not pipeline.findings
    assert pipeline.dropped == {"unknown anchor": 1} and not pipeline.events


@given(st.floats(0, 0.99), st.sampled_from([b"", b"7", b"\0", b"[", b'"']), st.booleans())
def test_a_damaged_state_is_set_aside_whole(tmp_path_factory, share, junk, is_cut):
    path = tmp_path_factory.mktemp("state") / "state.json"
    with closing(StateFile(path)) as state:
        state.save(learned("biased"))
        sound = path.read_bytes()
        at = int(share**2 * len(sound))
        path.write_bytes(damaged := sound[:at] + junk + (b"" if is_cut else sound[at + 1 :]))
        state.load(pipeline := Pipeline(ROOM))
        state.save(pipeline)
    if pipeline.site.learned:
        assert json.loads(damaged) == json.loads(sound)
    else:
        assert path.with_name("state.json.aside1").read_bytes() == damaged


def test_the_command_keeps_it_sets_another_sites_aside_and_tells_a_second_owner(tmp_path, command):
    path, elsewhere = tmp_path / "state.json", Network(ROOM.ids, 2 * ROOM.xy)
    command("track", *write_site(tmp_path, faulty("biased", 20)), "--state", path)
    stored = path.read_bytes()
    site = write_site(tmp_path, faulty("biased", 3))
    assert "30 readings of a faulty anchor left out" in command("track", *site, "--state", path).err
    with closing(StateFile(path)):
        assert "another process" in command("track", *site, "--state", path, status=2).err
    path.write_bytes(stored)
    path.with_name("state.json.aside1").write_text("mine")
    site = write_site(tmp_path, range_scans(1, network=elsewhere), elsewhere)
    assert "another site" in command("track", *site, "--state", path).err
    assert path.with_name("state.json.aside1").read_text() == "mine"
    assert path.with_name("state.json.aside2").read_bytes() == stored


WRITER = """
import sys
from wsn_tracking import Network, Pipeline
from wsn_tracking.io.state import StateFile
state, pipeline = StateFile(sys.argv[1]), Pipeline(Network({}, {}))
state.load(pipeline)
print(flush=True)
while True:
    state.save(pipeline)
"""


def test_a_process_that_is_killed_while_it_writes_leaves_a_state_that_opens(tmp_path):
    path, code = tmp_path / "state.json", WRITER.format(ROOM.ids, ROOM.xy.tolist())
    restarted(path, learned("biased"))
    for pause in np.random.default_rng(0).uniform(0, 0.03, 4):
        with subprocess.Popen([sys.executable, "-c", code, path], stdout=subprocess.PIPE) as writer:
            assert writer.stdout.readline()
            with pytest.raises(InputError, match="another process"):
                StateFile(path)
            time.sleep(pause)
            writer.kill()
        with closing(StateFile(path)) as state:
            state.load(pipeline := Pipeline(ROOM))
        assert pipeline.site.learned
    assert {one.name for one in tmp_path.iterdir()} == {"state.json", ".state.json.lock"}
