"""A relay within range of its new site forwards as it drives, on the links that last the way."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from rnp_ros.fleet.destinations import Destination, Purpose
from rnp_ros.fleet.estimate import Estimate
from rnp_ros.fleet.plan_and_status import position_of
from rnp_ros.fleet.topology import Topology
from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.scenario import Scenario

_STRIDE = 1.5  # metres that a robot drives before its links are worked out again


class ShortMove(NamedTuple):
    """What is left of a robot's way to its site."""

    start: Point
    end: Point

    def still_covers(self, rest: "ShortMove") -> bool:
        """Whether the robot is so near this move's start that its links need no new look."""
        return rest.end == self.end and rest.start.ground_distance(self.start) <= _STRIDE


def short_move(
    start: Point | None, destination: Destination | None, radio_range: float | None
) -> ShortMove | None:
    """The move from `start` to the site that is to be held, if that is within radio range."""
    if not (start and destination and destination.site and destination.purpose is Purpose.HOLD):
        return None
    end = position_of(destination.site)
    return ShortMove(start, end) if start.ground_distance(end) <= (radio_range or 0) else None


def topology_during(
    scenario: Scenario,
    estimate: Estimate,
    standing: Mapping[str, Point],
    moves: Mapping[str, ShortMove],
) -> Topology:
    """With relays that stand still, and others that may be anywhere along their `moves`."""
    believed = estimate.applied_to(scenario)
    if not moves:
        return Topology(believed, standing, estimate.links)
    starts = {**standing, **{name: move.start for name, move in moves.items()}}
    ends = {**standing, **{name: move.end for name, move in moves.items()}}
    # What was learnt of a relay's links was learnt where it starts.
    before = _deliveries(believed, starts)
    after = _deliveries(replace(believed, measured=scenario.measured), ends)
    lasting = {
        pair: 0.0 if moves.keys() >= {*pair} else min(before.get(pair, 0.0), after.get(pair, 0.0))
        for pair in (*before, *after)
        if moves.keys() & pair
    }
    learnt = {pair: value for pair, value in estimate.links.items() if not moves.keys() & pair}
    return Topology(replace(believed, measured={**believed.measured, **lasting}), ends, learnt)


def _deliveries(scenario: Scenario, relays: Mapping[str, Point]) -> dict[tuple[str, str], float]:
    nodes = [*scenario.nodes, *(Node(name, Role.RELAY, at) for name, at in relays.items())]
    links = zip(*(part.tolist() for part in find_links(scenario, nodes)), strict=True)
    return {(nodes[sender].id, nodes[receiver].id): value for sender, receiver, value in links}
