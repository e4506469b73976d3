import numpy as np
import pytest
from scipy.optimize import least_squares
from support import ROOM

from wsn_tracking import InputError, Kind, Network
from wsn_tracking.models.floor_plan import FloorPlan
from wsn_tracking.models.sensing import SensingModel, distances
from wsn_tracking.planning.floor import Floor
from wsn_tracking.planning.layouts import Planner, PlanSettings

HALL = Floor.of((0, 0, 30, 0, 30, 10, 12, 10, 12, 24, 0, 24))


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "noise"), [("range", 0.1), ("tdoa_m", 0.1), ("rssi", 0.5)])
@pytest.mark.parametrize("point", [(10, 6), (2, 2), (17, 9)])
def test_the_planned_error_is_that_of_least_squares(kind, noise, point):
    model, rng = SensingModel(Kind(kind), noise), np.random.default_rng(0)

    def residuals(place, readings):
        found = model.expected(distances(place, ROOM.positions)) - readings
        return found - found.mean() * model.has_unknown_origin

    readings = rng.normal(
        model.expected(distances(np.array(point), ROOM.positions)), model.anchor_std, (200, 6)
    )
    errors = [
        least_squares(residuals, point, args=(one,), method="lm").x - point for one in readings
    ]
    planned = Planner(Floor.of((0, 0, 20, 12)), PlanSettings(kind, noise)).errors(
        np.array([point]), ROOM.positions
    )[0]
    assert planned[0] == pytest.approx(np.sqrt(2 * np.mean(np.square(errors))), rel=0.15)


def test_placed_anchors_beat_an_even_perimeter_and_added_ones_help():
    planner, rng = Planner(HALL, PlanSettings(detection_max=20)), np.random.default_rng(0)
    placed = planner.place(8, np.empty((0, 3)), rng)
    assert planner.mean_error(placed) < planner.mean_error(
        np.column_stack([HALL.perimeter(8), np.zeros(8)])
    )
    assert planner.mean_error(
        np.vstack([placed, planner.place(2, placed, rng)])
    ) < planner.mean_error(placed)


def test_the_inner_corner_blocks_the_view():
    assert HALL.walled_off(
        np.array([[25.0, 5], [5, 5]]), np.array([[0.0, 24]])
    ).ravel().tolist() == [True, False]


@pytest.mark.parametrize(
    ("points", "word"),
    [([[0, 1], [10, 1], [25, 1.1]], "collinear"), ([[1, 1], [2, 1], [1, 2]], "clustered")],
)
def test_a_poor_layout_gets_a_warning(points, word):
    planner = Planner(HALL, PlanSettings())
    assert word in planner.warnings(Network("abc", points))[0]
    assert planner.warnings(Network("abcdef", HALL.corners)) == []


def test_crossing_corners_are_refused():
    with pytest.raises(InputError, match="cross"):
        Floor.of((0, 0, 10, 8, 10, 0, 0, 3))


def test_with_a_map_each_room_gets_a_fix_of_its_own_and_no_anchor_stands_in_a_wall():
    occupied = np.zeros((20, 60), bool)
    occupied[:, 14:18] = occupied[:, 40:44] = True
    plan, settings = FloorPlan(occupied, 0.5), PlanSettings(noise_std=0.05)
    planner = Planner(Floor(plan.corners), settings, plan)
    anchors = planner.place(9, np.empty((0, 3)), np.random.default_rng(0))
    blind = Planner(planner.floor, settings).place(9, np.empty((0, 3)), np.random.default_rng(0))
    rooms = np.array([[3.5, 5], [14.5, 5], [26, 5]])
    assert not plan.is_occupied(anchors).any()
    assert planner.errors(rooms, anchors)[0].max() < 0.1
    assert planner.mean_error(anchors) < planner.mean_error(blind)
