"""The simulator in one network namespace and the tracker in another, joined only to each other."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from support import positions_in, rows_of

from wsn_tracking.launch.scenario import scenario_graph
from wsn_tracking.simulation.scenario import load_scenario
from wsn_tracking.simulation.world import World

# Shared memory would bypass the lossy link.
SEPARATE = ("env", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4")


def inside(namespace, *words, **options):
    return subprocess.run(
        ["ip", "netns", "exec", namespace, *words],
        check=True,
        text=True,
        capture_output=True,
        **options,
    ).stdout


def drop(namespaces, percent):
    probability = f"numgen random mod 100 < {percent}" if percent < 100 else ""
    chain = f'type filter hook input priority 0; iifname "link" {probability} counter drop;'
    rules = f"flush ruleset\ntable ip lossy {{ chain input {{ {chain} }}; }}\n"
    for namespace in namespaces:
        inside(namespace, "nft", "-f", "-", input=rules)


@pytest.fixture
def namespaces():
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("network namespaces need root, ip and nft")
    names, made = [f"wsn{os.getpid()}{side}" for side in "ab"], []
    try:
        for name in names:
            if subprocess.run(["ip", "netns", "add", name]).returncode:
                pytest.skip("this root may not make network namespaces")
            made.append(name)
        inside(
            names[0], *f"ip link add name link type veth peer name link netns {names[1]}".split()
        )
        for number, name in enumerate(names, 1):
            inside(name, "ip", "address", "add", f"192.0.2.{number}/24", "dev", "link")
            for device in ("lo", "link"):
                inside(name, "ip", "link", "set", "dev", device, "up")
            inside(name, "ip", "route", "add", "224.0.0.0/4", "dev", "link")
        yield names
    finally:
        for name in made:
            subprocess.run(["ip", "netns", "delete", name], check=True)


def test_the_track_outlives_packet_loss_and_a_partition(graph, namespaces, tmp_path):
    drop(namespaces, 20)
    for node in scenario_graph("warehouse", speed="2", output=str(tmp_path)):
        side = namespaces[node.name == "simulator"]
        # A real sensor does not wait for its tracker.
        parameters = (
            {**node.parameters, "trackers": "", "wait_for": ["adaptive", "evaluator"]}
            if node.name == "simulator"
            else node.parameters
        )
        if node.name != "visualiser":
            graph.start(
                node.executable, prefix=("ip", "netns", "exec", side, *SEPARATE), **parameters
            )
    graph.until(lambda: "error of adaptive" in graph.log("evaluator"))
    graph.spin(3)
    assert "packets 0 " not in inside(namespaces[0], "nft", "list", "ruleset")
    drop(namespaces, 100)
    graph.spin(10)
    drop(namespaces, 20)
    assert graph.wait("evaluator") == 0
    text, world = (
        (tmp_path / "estimates_adaptive.csv").read_text(),
        World(load_scenario("warehouse"), 0),
    )
    errors = [
        np.linalg.norm(
            position - world.courses[row["target"]].states[round(10 * float(row["time"])) - 1, :2]
        )
        for row, position in zip(rows_of(text), positions_in(text), strict=True)
        if 50 < float(row["time"]) <= 60 and row["status"] == "tracking"
    ]
    assert len(errors) > 150
    assert np.sqrt(np.mean(np.square(errors))) < 0.15
