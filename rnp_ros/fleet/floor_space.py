"""Room for robots: where they may go, how close is too close, and where to stand instead."""

import math
from collections.abc import Iterable

import numpy as np

from rnp_ros.fleet.plan_and_status import position_of
from rnp_ros.network.nodes import Node, Point
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.site_map import travel_costs

_DIRECTIONS = 12
_SAME_PLACE = 1e-6  # metres


def is_kept_out(scenario: Scenario, point: Point) -> bool:
    """Whether the point lies in a keep-out zone."""
    site_map = scenario.site_map
    if site_map is None or not site_map.contains(point.x, point.y):
        return False
    row = int((point.y - site_map.origin.y) / site_map.resolution)
    column = int((point.x - site_map.origin.x) / site_map.resolution)
    return bool(site_map.keep_out[row : row + 1, column : column + 1].any())


def is_lawful_site(scenario: Scenario, site: Node) -> bool:
    """Whether the scenario lets a robot stand there. A plan may have been made for another."""
    position, listed = site.position, scenario.relays.sites
    if position is None or not all(map(math.isfinite, position)):
        return False
    positions = (other.position for other in listed if other.position)
    if listed and all(position.ground_distance(other) > _SAME_PLACE for other in positions):
        return False
    homes = [robot.home for robot in scenario.robots]
    return bool(_reachable(scenario, [position_of(site)], homes))


def crowded(scenario: Scenario, point: Point, others: Iterable[Point]) -> bool:
    """Whether a robot at `point` would touch one at any of `others`."""
    width = 2 * scenario.relays.robot_radius
    return any(point.ground_distance(other) < width for other in others)


def points_beside(scenario: Scenario, point: Point, tolerance: float, start: Point) -> list[Point]:
    """Free floor round `point`, nearest to `start` first, that leaves `point` itself clear."""
    ring = _ring(point, 2 * scenario.relays.robot_radius + tolerance, 0.0, _DIRECTIONS)
    return sorted(_reachable(scenario, ring, [start]), key=start.ground_distance)


def waypoint(
    scenario: Scenario, start: Point, end: Point, leg: float, taken: Iterable[Point]
) -> Point:
    """The free point `leg` metres from `start` that is on the shortest way to `end`, or `end`."""
    if start.ground_distance(end) <= leg:
        return end
    bearing = math.atan2(end.y - start.y, end.x - start.x)
    ring = _reachable(scenario, _ring(start, leg, bearing, 4 * _DIRECTIONS), [start])
    taken = list(taken)
    free = [point for point in ring if not crowded(scenario, point, taken)]
    if not free:
        return end
    out, back = travel_costs(scenario.site_map, [start, end], free, scenario.relays.robot_radius)
    lengths = np.where(back < trip_length(scenario, start, end), out + back, np.inf)
    return free[int(lengths.argmin())] if np.isfinite(lengths.min()) else end


def trip_length(scenario: Scenario, start: Point, end: Point) -> float:
    """Metres round obstacles; infinite if there is no way."""
    costs = travel_costs(scenario.site_map, [start], [end], scenario.relays.robot_radius)
    return float(costs[0, 0])


def _ring(centre: Point, radius: float, first_angle: float, count: int) -> list[Point]:
    return [
        Point(centre.x + radius * math.cos(angle), centre.y + radius * math.sin(angle), centre.z)
        for angle in first_angle + np.linspace(0, math.tau, count, endpoint=False)
    ]


def _reachable(scenario: Scenario, points: list[Point], starts: list[Point]) -> list[Point]:
    if scenario.site_map is None:
        return points
    usable = scenario.site_map.usable(np.array(points), scenario.relays.robot_radius, starts)
    return [point for point, free in zip(points, usable, strict=True) if free]
