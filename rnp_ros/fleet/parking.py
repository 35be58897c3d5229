"""Where exactly each robot should stand, so that no two end up in one place."""

from collections.abc import Collection, Mapping

from rnp_ros.fleet.destinations import HOME, Destination, Purpose
from rnp_ros.fleet.floor_space import crowded, is_kept_out, points_beside
from rnp_ros.fleet.plan_and_status import position_of
from rnp_ros.fleet.robot import FleetRobot
from rnp_ros.fleet.topology import Topology
from rnp_ros.network.nodes import Node, Point
from rnp_ros.network.scenario import Scenario


class Parking:
    """Decides that from the robots' poses and their assignments at one moment."""

    def __init__(
        self,
        scenario: Scenario,
        robots: Collection[FleetRobot],
        assignments: Mapping[str, Node],
        tolerance: float,
    ) -> None:
        self._scenario, self._robots, self._assignments = scenario, robots, assignments
        self._tolerance = tolerance

    def destination_for(self, robot: FleetRobot) -> Destination:
        """Its site, or the floor beside that while another robot is in the way."""
        site = self._assignments[robot.name]
        hold = Destination(Purpose.HOLD, site)
        if robot.destination == hold or robot.is_at(position_of(site)):
            return hold
        # A robot on its own site will not make way; the plan put the two side by side.
        in_the_way = [
            other.position
            for other in self._robots
            if other is not robot and other.position and not self._holds_its_site(other)
        ]
        occupied = crowded(self._scenario, position_of(site), in_the_way)
        return Destination(Purpose.STANDBY, site) if occupied else hold

    def should_go_home(self, robot: FleetRobot) -> bool:
        """For a robot with no assignment. One that is parked out of the way saves the trip."""
        destination = robot.destination
        standing_by = destination is not None and destination.purpose is Purpose.STANDBY
        return robot.astray or standing_by or self.blocks_a_site(robot)

    def blocks_a_site(self, robot: FleetRobot) -> bool:
        """Whether it stands where another robot has yet to go."""
        vacant = [
            position_of(self._assignments[other.name])
            for other in self._robots
            if other is not robot
            and other.name in self._assignments
            and not self._holds_its_site(other)
        ]
        return robot.position is not None and crowded(self._scenario, robot.position, vacant)

    def target_for(self, robot: FleetRobot, destination: Destination) -> Point | None:
        """The point to drive to, or None while there is no room."""
        assert robot.position is not None and robot.home is not None
        if destination.site is not None and destination.purpose is Purpose.HOLD:
            return position_of(destination.site)
        scenario, taken = self._scenario, self.taken(robot)
        if destination == HOME and not (
            crowded(scenario, robot.home, taken) or is_kept_out(scenario, robot.home)
        ):
            return robot.home
        centre = robot.home if destination.site is None else position_of(destination.site)
        ring = points_beside(scenario, centre, self._tolerance, robot.position)
        free = [point for point in ring if not crowded(scenario, point, taken)]
        if destination == HOME:
            return next(iter(free), None)
        return max(free, key=lambda point: self._sensors_connected(robot, point), default=None)

    def taken(self, robot: FleetRobot) -> list[Point]:
        """Where the other robots are, or are going."""
        others = [other for other in self._robots if other is not robot]
        sites = [site for name, site in self._assignments.items() if name != robot.name]
        points = [point for other in others for point in (other.position, other.target) if point]
        return points + [position_of(site) for site in sites]

    def _holds_its_site(self, robot: FleetRobot) -> bool:
        hold = Destination(Purpose.HOLD, self._assignments.get(robot.name))
        return robot.relay_position is not None and robot.destination == hold

    def _sensors_connected(self, robot: FleetRobot, point: Point) -> int:
        """With `robot` relaying from `point` in place of its site, and the other sites held."""
        relays = {name: position_of(site) for name, site in self._assignments.items()}
        relays[robot.name] = point
        return len(Topology(self._scenario, relays).connected(relays))
