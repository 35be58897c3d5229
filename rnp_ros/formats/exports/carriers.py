"""Which robot carries each relay of a plan, and so which radio address the relay has."""

from collections.abc import Mapping
from dataclasses import replace

from rnp_ros.fleet.assignment import assign
from rnp_ros.network.addresses import radio_addresses
from rnp_ros.network.nodes import Point
from rnp_ros.network.plan import Plan
from rnp_ros.network.scenario import Robot, Scenario


def robots_by_site(scenario: Scenario, plan: Plan) -> dict[str, str]:
    """The match that the fleet would make from its homes. Sites may be left without a robot."""
    sites = [relay for relay in plan.relays if relay.position is not None]
    homes = {robot.name: robot.home for robot in scenario.robots}
    return {
        site.id: robot for robot, site in assign(scenario, homes, sites, {}).assignments.items()
    }


def plan_addresses(scenario: Scenario, plan: Plan) -> Mapping[str, int]:
    """Radio addresses by node id and by relay site."""
    robots = robots_by_site(scenario, plan)
    placed = [relay for relay in plan.relays if relay.id not in robots]
    # Sites with no robot are numbered after the robots, so no live mote's address shifts.
    taken = set(radio_addresses(scenario).values())
    stand_ins = []
    for relay in placed:
        own = radio_addresses(replace(scenario, nodes=(relay,), robots=()))[relay.id]
        is_stated = relay.address is not None or (relay.id == str(own) and own not in taken)
        stand_ins.append(Robot(relay.id, Point(0, 0), own if is_stated else None))
    addresses = radio_addresses(replace(scenario, robots=(*scenario.robots, *stand_ins)))
    names = (node.id for node in scenario.nodes + plan.relays)
    return {name: addresses[robots.get(name, name)] for name in names}
