import math

import numpy as np
import pytest
from support.floors import floor, two_rooms

from rnp_ros.network.nodes import Point
from rnp_ros.network.site_map import travel_costs


def test_with_no_map_travel_is_straight_and_ignores_height():
    costs = travel_costs(None, [Point(0, 0), Point(3, 0)], [Point(3, 4, 9)], 0.3)
    assert costs.tolist() == [[5], [4]]


def test_on_open_floor_travel_is_nearly_straight():
    rng = np.random.default_rng(3)
    starts, goals = ([Point(*p) for p in rng.uniform(1, 19, (n, 2))] for n in (3, 50))
    straight = travel_costs(None, starts, goals, 0.3)
    costs = travel_costs(floor(20, 20), starts, goals, 0.3)
    assert (straight - 1e-4 <= costs).all()
    assert (costs <= 1.03 * straight + 0.3).all()


def test_travel_goes_round_by_the_door():
    cost = travel_costs(two_rooms(), [Point(4, 1)], [Point(6, 1)], 0.3)[0, 0]
    tangent = math.sqrt(0.9**2 + 3**2 - 0.3**2)
    arc = 0.3 * (math.atan2(3, 0.9) + math.atan2(0.3, tangent))
    assert cost == pytest.approx(2 * (tangent + arc) + 0.2, rel=0.05)


def test_closed_rooms_walls_and_places_off_the_map_are_infinitely_far():
    goals = [Point(8, 2), Point(5.15, 2), Point(5, 2), Point(-4, 2)]
    assert np.isinf(travel_costs(two_rooms(door=0), [Point(2, 2)], goals, 0.3)).all()


def test_a_robot_can_return_to_a_dock_by_the_wall_and_pays_nothing_to_stay():
    dock = Point(4.7, 2)
    costs = travel_costs(two_rooms(), [Point(2, 2), dock], [dock], 0.3)
    assert costs[:, 0] == pytest.approx([2.7, 0], abs=0.2)
    assert costs[1, 0] == 0


@pytest.mark.parametrize("site_map", [None, two_rooms()])
def test_empty_lists_give_empty_tables(site_map):
    assert travel_costs(site_map, [], [Point(1, 1)], 0.3).shape == (0, 1)
    assert travel_costs(site_map, [Point(1, 1)], [], 0.3).shape == (1, 0)
