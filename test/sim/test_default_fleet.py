from itertools import combinations

from support.builders import base, scenario, sensor

from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Relays, Robot
from rnp_ros.sim.default_fleet import with_default_fleet


def test_each_relay_gets_a_robot_with_a_place_and_a_name_of_its_own():
    robots = with_default_fleet(
        scenario(base("b", 0), sensor("robot2", 5), relays=Relays(3))
    ).robots
    assert [robot.name for robot in robots] == ["robot1", "robot3", "robot4"]
    assert all(a.home.ground_distance(b.home) > 1 for a, b in combinations(robots, 2))


def test_listed_robots_are_left_as_they_are():
    listed = scenario(base("b", 0), relays=Relays(3), robots=(Robot("only", Point(1, 1)),))
    assert with_default_fleet(listed) is listed
