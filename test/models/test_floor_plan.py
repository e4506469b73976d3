import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from support import ROOM

from wsn_tracking.models.evidence import Area, Evidence, Walls
from wsn_tracking.models.floor_plan import FloorPlan

seeds = st.integers(0, 10_000)


def random_plan(rng):
    occupied = rng.random(rng.integers(1, 12, 2)) < 0.3
    return FloorPlan(occupied, rng.uniform(0.1, 2), tuple(rng.uniform(-3, 3, 3)))


def points_around(plan, rng, count):
    return plan.points_of(rng.uniform(-0.3, 1.3, (count, 2)) * plan.occupied.shape[::-1])


@given(seeds)
def test_a_line_enters_the_obstacles_that_a_fine_walk_along_it_does(seed):
    rng = np.random.default_rng(seed)
    plan = random_plan(rng)
    start, end = points_around(plan, rng, 2)
    inside = plan.is_occupied(np.linspace(start, end, 100_000))
    assert plan.obstacles_between(start, end) == (inside[1:] & ~inside[:-1]).sum()


def test_no_line_slips_through_a_thin_diagonal_wall():
    plan, rng = FloorPlan(np.eye(20, dtype=bool), 1.0), np.random.default_rng(0)
    below, above = rng.uniform((12, 0), (20, 8), (2, 500, 2))
    assert (plan.obstacles_between(below, above[:, ::-1]) > 0).all()


@pytest.mark.parametrize("end", [np.nan, np.inf, 1e300])
def test_a_line_to_nowhere_ends(end):
    plan = FloorPlan(np.zeros((3, 3), bool), 1.0)
    with np.errstate(all="ignore"):
        assert plan.obstacles_between(np.ones(2), np.full(2, end)) == 0


@given(seeds, st.integers(1, 60))
def test_the_drawn_boxes_cover_the_obstacles_and_unless_coarsened_nothing_else(seed, most):
    rng = np.random.default_rng(seed)
    plan = random_plan(rng)
    points = points_around(plan, rng, 200)

    def covered(boxes):
        return sum((Path(box).contains_points(points) for box in boxes), np.zeros(200)) > 0

    assert (covered(plan.boxes(1000)) == plan.is_occupied(points)).all()
    assert covered(few := plan.boxes(most))[plan.is_occupied(points)].all() and len(few) <= most


def test_a_plan_says_nothing_of_a_tag_on_another_floor_but_the_area_does():
    occupied = np.zeros((12, 20), bool)
    occupied[:, 5] = True
    plan = FloorPlan(occupied, 1.0)
    walls = Walls(plan, ROOM, False, Area((0, 0, 20, 12)))
    points = np.array([[5.5, 3, 1], [5.5, 3, 4], [8, 3, 1], [8, 3, 4], [25, 3, 4]])
    assert walls.is_allowed(points).tolist() == [False, True, True, True, False]
    assert walls.walls(points[None, 2:4], np.array([[0, 1]])).tolist() == [[[1, 0], [0, 0]]]
    assert not Walls(plan, ROOM, True, Evidence()).is_allowed(points[1])
