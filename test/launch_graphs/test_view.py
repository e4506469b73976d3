import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from wsn_tracking import Network
from wsn_tracking.launch.view import HEIGHT, INSET, WIDTH, View, rviz_config
from wsn_tracking.simulation.scenario import bundled_scenarios, load_scenario
from wsn_tracking.simulation.world import World

WINDOW = np.array([WIDTH, HEIGHT])


def check_fit(network):
    """In RViz's top-down view, `Scale` is pixels a metre and X, Y is the middle."""
    manager = yaml.safe_load(rviz_config(network, "hall"))["Visualization Manager"]
    camera, grid = manager["Views"]["Current"], manager["Displays"][0]
    pixels = (network.xy - (camera["X"], camera["Y"])) * camera["Scale"]
    assert (np.abs(pixels) < WINDOW / 2 - 30).all()
    assert (np.ptp(pixels, axis=0) >= WINDOW / 2).any()
    view = View.of(network)
    assert network.xy[:, 0].max() < view.inset(True)[0] - INSET / 2 * view.pixel
    assert 30 < grid["Cell Size"] * camera["Scale"] < 130
    offset = np.array([grid["Offset"]["X"] - camera["X"], grid["Offset"]["Y"] - camera["Y"]])
    reach = grid["Cell Size"] * grid["Plane Cell Count"] / 2 - np.abs(offset)
    assert (reach * camera["Scale"] > WINDOW / 2).all()
    assert manager["Global Options"]["Fixed Frame"] == "hall"
    assert "rviz_default_plugins/SetInitialPose" in [tool["Class"] for tool in manager["Tools"]]


@pytest.mark.parametrize("name", bundled_scenarios())
def test_the_view_of_a_scenario_holds_all_anchors_and_they_fill_half_of_it(name):
    check_fit(World(load_scenario(name), 0).network)


@pytest.mark.slow
@given(st.integers(0, 2**32), st.floats(-1, 4), st.floats(0, 1), st.sampled_from([0, 5e6]))
def test_so_does_that_of_any_site(seed, decades, flatness, origin):
    positions = np.random.default_rng(seed).random((5, 2)) * (1, flatness) * 10**decades
    check_fit(Network("ABCDE", origin + positions[:, :: 1 if seed % 2 else -1]))
