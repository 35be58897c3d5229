"""Which robot takes which site."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from rnp_ros.fleet.plan_and_status import position_of
from rnp_ros.network.nodes import Node, Point
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.site_map import travel_costs

_UNREACHABLE = 1e9  # metres; finite, so that the other sites are still matched


class Assignment(NamedTuple):
    """Who takes which site, and the driving that it takes."""

    assignments: dict[str, Node]  # site by robot; a site that no free robot can reach is left out
    metres: float


def assign(
    scenario: Scenario,
    robots: Mapping[str, Point],
    sites: Sequence[Node],
    held: Mapping[str, Node],
) -> Assignment:
    """The matching of least total travel, in which a robot keeps a site that it has `held`.

    By the triangle inequality, leaving a robot on its site never lengthens the total.
    """
    assignments = {robot: site for robot, site in held.items() if site in sites}
    free = [robot for robot in robots if robot not in assignments]
    vacant = [site for site in sites if site not in assignments.values()]
    if not free or not vacant:
        return Assignment(assignments, 0.0)
    costs = travel_costs(
        scenario.site_map,
        [robots[robot] for robot in free],
        [position_of(site) for site in vacant],
        scenario.relays.robot_radius,
    )
    pairs = zip(*linear_sum_assignment(np.minimum(costs, _UNREACHABLE)), strict=True)
    trips = [(row, column) for row, column in pairs if np.isfinite(costs[row, column])]
    assignments |= {free[row]: vacant[column] for row, column in trips}
    return Assignment(assignments, float(sum(costs[trip] for trip in trips)))
