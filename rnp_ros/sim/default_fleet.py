"""Robots for a simulation whose scenario counts relays but lists nobody to carry them."""

from dataclasses import replace
from itertools import count, islice

import numpy as np

from rnp_ros.network.errors import InputError
from rnp_ros.network.nodes import Point
from rnp_ros.network.scenario import Robot, Scenario

_REACH = 15  # parking places from the base station, each way


def with_default_fleet(scenario: Scenario) -> Scenario:
    """Park one robot for each relay round the first base station, unless robots are listed."""
    centre, wanted = scenario.bases[0].position, scenario.relays.count
    if scenario.robots or centre is None or not wanted:
        return scenario
    pitch = 4 * scenario.relays.robot_radius
    steps = range(-_REACH, _REACH + 1)
    places = [
        Point(centre.x + i * pitch, centre.y + j * pitch) for i in steps for j in steps if i or j
    ]
    if scenario.site_map is not None:
        usable = scenario.site_map.usable(np.array(places), scenario.relays.robot_radius)
        places = [place for place, free in zip(places, usable, strict=True) if free]
    if len(places) < wanted:
        raise InputError(f"{scenario.name}: no room for {wanted} robots by the base; list 'robots'")
    taken = {node.id for node in (*scenario.nodes, *scenario.relays.sites)}
    names = islice((name for k in count(1) if (name := f"robot{k}") not in taken), wanted)
    homes = sorted(places, key=centre.ground_distance)
    return replace(scenario, robots=tuple(map(Robot, names, homes)))
