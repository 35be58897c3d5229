"""What a navigation action server needs of whatever moves the robot."""

import math
from typing import NamedTuple

import numpy as np

from rnp_ros.network.nodes import Floats
from rnp_ros.network.scenario import Robot, Scenario
from rnp_ros.network.site_map import SiteMap
from rnp_ros.sim.robots.paths import NOTHING, Fault, Polyline, find_path


class Pose(NamedTuple):
    """Metres in the map frame, and radians to the left of its x axis."""

    x: float
    y: float
    yaw: float = 0.0

    @property
    def position(self) -> Floats:
        """The x and y."""
        return np.array(self[:2])

    def distance(self, other: "Pose") -> float:
        """Metres in a straight line."""
        return math.hypot(other.x - self.x, other.y - self.y)

    def turn_to(self, yaw: float) -> float:
        """The shorter turn, in radians to the left."""
        return math.remainder(yaw - self.yaw, math.tau)


class Driver:
    """One goal at a time. A trip is over when `goal` is None again; `fault` says if it failed."""

    def __init__(self, scenario: Scenario, robot: Robot, speed: float) -> None:
        self.pose = Pose(robot.home.x, robot.home.y)
        self.speed = speed  # the most, in metres a second
        self.goal: Pose | None = None
        self.fault: Fault | None = None
        self.recoveries = 0
        self._radius = scenario.relays.robot_radius
        self._path: Polyline | None = None
        self._along = 0.0  # metres of the path that are done
        self.use_map(scenario.site_map)

    def use_map(self, site_map: SiteMap | None) -> None:
        """Plan on this map from now on, for the present goal too."""
        self._site_map, self._path = site_map, None
        if site_map:
            site_map.roadmap(self._radius)  # now, so that the first goal is not kept waiting

    @property
    def remaining(self) -> float:
        """Metres to the goal along the path. As in Nav2, it is 0 while there is no path."""
        return self._path.length - self._along if self._path else 0.0

    def go_to(self, goal: Pose) -> None:
        """Start a trip, in place of any other."""
        self.stop()
        self.goal, self.recoveries = goal, 0

    def stop(self, fault: Fault | None = None) -> None:
        """End the trip."""
        self.goal, self._path, self.fault = None, None, fault

    def _plan(self, goal: Pose, seen: Floats = NOTHING) -> None:
        found = find_path(self._site_map, self._radius, self.pose.position, goal.position, seen)
        if isinstance(found, Fault):
            self.stop(found)
        else:
            self._path, self._along = found, 0.0
