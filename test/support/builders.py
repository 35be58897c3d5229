"""Short ways to write tiny scenarios."""

from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Scenario

PERFECT_RADIO = Radio(range=10, delivery_by_distance=((0, 1), (10, 1), (10.01, 0)))


def sensor(name, x, y=0, rate=64):
    return Node(name, Role.SENSOR, Point(x, y), rate)


def base(name, x, y=0):
    return Node(name, Role.BASE, Point(x, y))


def site(name, x, y=0):
    return Node(name, Role.RELAY, Point(x, y))


def scenario(*nodes, radio=PERFECT_RADIO, **rest):
    return Scenario(nodes, radio, **rest)
