"""Where the relays are, as the monitor needs to know it."""

from rnp_ros.fleet.plan_and_status import FleetStatus, Phase
from rnp_ros.network.nodes import Point

_AT_SITE = 1.0  # metres; a robot that has stopped this near its site measures that site's links


def whereabouts(fleet: FleetStatus) -> tuple[dict[str, Point], set[str]]:
    """Each robot's position, and which of them are at a site and so are given its position."""
    located = [robot for robot in fleet.robots if robot.phase is not Phase.ABSENT]
    positions = {robot.name: robot.position for robot in located if robot.position}
    sites = {
        robot.name: robot.site.position
        for robot in located
        if robot.position and robot.site and robot.site.position
        if robot.phase is not Phase.MOVING
        and robot.position.ground_distance(robot.site.position) <= _AT_SITE
    }
    return positions | sites, set(sites)
