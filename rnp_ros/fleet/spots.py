"""Room for robots: how close is too close, and where to stand instead."""

import math
from collections.abc import Iterable

import numpy as np

from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.travel import travel_costs

_DIRECTIONS = 12


def crowded(scenario: Scenario, point: Point, others: Iterable[Point]) -> bool:
    """Whether a robot at `point` would touch one at any of `others`."""
    width = 2 * scenario.relays.robot_radius
    return any(point.ground_distance(other) < width for other in others)


def spots_beside(scenario: Scenario, point: Point, tolerance: float, start: Point) -> list[Point]:
    """Free floor round `point`, nearest to `start` first, that leaves `point` itself clear."""
    radius = 2 * scenario.relays.robot_radius + tolerance
    ring = [
        Point(point.x + radius * math.cos(angle), point.y + radius * math.sin(angle), point.z)
        for angle in np.linspace(0, math.tau, _DIRECTIONS, endpoint=False)
    ]
    if scenario.site_map is not None:
        usable = scenario.site_map.usable(np.array(ring), scenario.relays.robot_radius, [start])
        ring = [spot for spot, free in zip(ring, usable, strict=True) if free]
    return sorted(ring, key=start.ground_distance)


def trip_length(scenario: Scenario, start: Point, end: Point) -> float:
    """Metres round obstacles; infinite if there is no way."""
    costs = travel_costs(scenario.site_map, [start], [end], scenario.relays.robot_radius)
    return float(costs[0, 0])
