"""Between a district's part of a plan and the arrays that the annealing works on."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rnp_ros.network.links import data_links, find_links, measured_links, pairs_within
from rnp_ros.network.nodes import Indices, Node, Role, coordinates
from rnp_ros.network.plan import Plan, Route, tables_of
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.costs import mean_rate
from rnp_ros.planning.delivery import prices
from rnp_ros.planning.delivery.channel import OWN_LEVEL, Levels, channel_of, levels_of
from rnp_ros.planning.delivery.district import bystanders
from rnp_ros.planning.delivery.tree import (
    BASE,
    BYSTANDER,
    FLOW,
    NONE,
    RELAY,
    SENSOR,
    SearchSpace,
    Tree,
    new_tree,
)

_DISTANCES = 8192  # at which the level is worked out, up to the radio's reach


class Encoding:
    """A district of `plan`, with `relays` slots for relays that may stand on `sites`.

    The sites must hold the district's relays in every plan that is to be made a tree. Leaving
    the sites and routes of `earlier` has a price.
    """

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        district: Sequence[Node],
        sites: Sequence[Node],
        relays: int,
        earlier: Plan | None,
        move_share: float = 1.0,
    ) -> None:
        self._scenario, self._relays = scenario, relays
        own = [node for node in district if node.role is not Role.RELAY]
        self._fixed = [*own, *bystanders(scenario, plan, district)]
        self._locations = [*self._fixed, *sites]
        self._index = {node.id: k for k, node in enumerate(self._locations)}

        sent: dict[str, float] = defaultdict(float)
        for route in plan.routes:
            sent[route.sender] += route.rate
        role = np.array([BYSTANDER] * len(self._fixed) + [RELAY] * relays, np.intp)
        rate, served = np.zeros((2, len(role)))
        for k, node in enumerate(self._fixed):
            if k >= len(own):
                rate[k] = sent[node.id]
            elif node.role is Role.BASE:
                role[k] = BASE
            elif sent[node.id] or not node.rate:  # or else it has no table, and sends nothing
                role[k], rate[k] = SENSOR, node.rate
                served[k] = node.rate - plan.unserved.get(node.id, 0.0)

        level, packet = _levels(scenario, self._locations), scenario.radio.packet_bytes
        usual_hop = [*self._main_hops(earlier)[: len(self._fixed)], *[NONE] * relays]
        site_prices = prices.site_prices(scenario, sites, earlier, move_share=move_share)
        self.space = SearchSpace(
            channel_of(scenario.radio)[0],
            level,
            np.ascontiguousarray(level.T),
            self._idle(np.flatnonzero(role == BYSTANDER)),
            np.r_[np.zeros(len(self._fixed)), site_prices],
            first_site=len(self._fixed),
            first_relay=len(self._fixed),
            role=role,
            rate=rate / packet,
            served=served / packet,
            worth=np.where(role == SENSOR, rate / mean_rate(scenario), 0.0),
            usual_hop=np.array(usual_hop, np.intp),
            packet_worth=packet / mean_rate(scenario),
            capacity=scenario.model.capacity / packet,
            max_in_degree=scenario.model.max_in_degree,
            starved=0.0,
        )

    def tree_of(self, plan: Plan) -> Tree:
        """The plan's relays, with each node sending all its packets where it sends most."""
        fixed = len(self._fixed)
        taken = [k for relay in plan.relays if (k := self._index.get(relay.id, NONE)) >= fixed]
        location = np.array([*range(fixed), *taken, *[NONE] * (self._relays - len(taken))], np.intp)
        node_at = {int(at): node for node, at in enumerate(location) if at != NONE}
        hops = self._main_hops(plan)
        parent = np.array([NONE if at == NONE else node_at.get(hops[at], NONE) for at in location])
        parent[self.space.role == BYSTANDER] = NONE
        return new_tree(self.space, parent.astype(np.intp), location)

    def part_of(self, tree: Tree) -> tuple[list[Node], list[Route]]:
        """The relays and the routes that carry anything, from a settled tree."""
        flows = tree.values[FLOW] * self._scenario.radio.packet_bytes
        senders = np.flatnonzero((flows > 0) & (tree.parent != NONE))
        hops = [
            (self._locations[tree.location[k]], self._locations[tree.location[tree.parent[k]]])
            for k in senders
        ]
        routes = [
            Route(a.id, b.id, float(flow))
            for (a, b), flow in zip(hops, flows[senders], strict=True)
        ]
        return [sender for sender, _ in hops if sender.role is Role.RELAY], routes

    def _main_hops(self, plan: Plan | None) -> list[int]:
        tables = tables_of(r for r in plan.routes if r.sender in self._index) if plan else {}
        hops = (tables.get(node.id) for node in self._locations)
        return [self._index.get(max(h, key=h.__getitem__), NONE) if h else NONE for h in hops]

    def _idle(self, left_out: Indices) -> NDArray[np.float32]:
        links = data_links(self._locations, find_links(self._scenario, self._locations))
        idle = np.zeros((len(self._locations),) * 2, np.float32)
        idle[links.sender, links.receiver] = links.delivery
        idle[left_out], idle[:, left_out] = 0, 0
        return idle


def _levels(scenario: Scenario, locations: Sequence[Node]) -> Levels:
    """`find_signals` as a full table. Looking levels up by distance is many times faster."""
    _, budget = channel_of(scenario.radio)
    level = np.zeros((len(locations),) * 2, np.uint8)
    if scenario.radio.range is not None:
        step = budget.reach / _DISTANCES
        by_distance = np.append(
            levels_of(budget.snr_at(np.arange(_DISTANCES, dtype=float) * step)), np.uint8(0)
        )
        if scenario.site_map is None:
            points = coordinates(locations) / step
            level = by_distance[np.fmin(cdist(points, points), _DISTANCES).astype(np.int16)]
        else:
            sender, receiver, distance = pairs_within(scenario, locations, budget.reach)
            level[sender, receiver] = by_distance[np.fmin(distance / step, _DISTANCES).astype(int)]
    sender, receiver, delivery = measured_links(scenario, locations)
    level[sender, receiver] = levels_of(budget.snr_for(delivery))
    np.fill_diagonal(level, OWN_LEVEL)
    return level
