import random
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from support.builders import base, scenario, sensor, site

from rnp_ros.fleet.assignment import assign
from rnp_ros.network.nodes import Point
from rnp_ros.network.site_map import FREE, OCCUPIED, SiteMap

OPEN = scenario(base("b", 0), sensor("s", 5))


def walled(door):
    """A 10 m square, cut at x = 5, with or without a door at the top."""
    cells = np.full((100, 100), FREE, np.int8)
    cells[: 80 if door else 100, 49:51] = OCCUPIED
    return replace(OPEN, site_map=SiteMap(cells, 0.1, Point(0, 0)))


def test_total_travel_is_the_least_of_all_matchings():
    draw = random.Random(1)
    for _ in range(20):
        robots = {f"r{k}": Point(draw.uniform(0, 9), draw.uniform(0, 9)) for k in range(5)}
        sites = [site(f"p{k}", draw.uniform(0, 9), draw.uniform(0, 9)) for k in range(4)]
        least = min(
            sum(at.ground_distance(s.position) for at, s in zip(order, sites, strict=True))
            for order in permutations(robots.values(), 4)
        )
        assert assign(OPEN, robots, sites, {}).metres == pytest.approx(least)


def test_a_robot_keeps_its_site_where_shifting_everyone_would_be_as_short():
    held, new = site("held", 5), site("new", 10)
    assignments, metres = assign(
        OPEN, {"a": Point(5, 0), "b": Point(0, 0)}, [held, new], {"a": held}
    )
    assert (assignments, metres) == ({"a": held, "b": new}, 10)


def test_travel_is_measured_round_walls():
    robots = {"behind": Point(4, 1), "open": Point(9, 6)}
    assert list(assign(walled(door=True), robots, [site("p", 6, 1)], {}).assignments) == ["open"]


def test_a_site_that_no_robot_can_reach_is_left_out():
    robots = {"a": Point(1, 1), "b": Point(2, 2)}
    assignments, _ = assign(walled(door=False), robots, [site("in", 3, 3), site("out", 8, 8)], {})
    assert [site.id for site in assignments.values()] == ["in"]
