"""Between a district's part of a plan and the arrays that the annealing works on."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rnp_ros.network.link_budget import find_signals
from rnp_ros.network.links import data_links, find_links
from rnp_ros.network.nodes import Floats, Node, Role, coordinates
from rnp_ros.network.plan import Plan, Route, tables_of
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.costs import mean_rate
from rnp_ros.planning.delivery import annealing, mac
from rnp_ros.planning.delivery.annealing import BASE, BYSTANDER, NONE, RELAY, SENSOR, Field, Tree
from rnp_ros.planning.delivery.channel import OWN_LEVEL, channel_of, levels_of
from rnp_ros.planning.delivery.district import District

# What a relay must gain, as a share of the average sensor's traffic.
_RELAY_PRICE = 0.02  # for each unit of the model's `relay_cost`
_PASSAGE_PRICE = 0.05  # more, to stand in a narrow passage
_MOVE_PRICE = 0.4  # more, to stand where the earlier plan has none,
_DEAREST_MOVE = 0.0075  # but at most this share of all traffic


def move_price(scenario: Scenario) -> float:
    """The share of all traffic that each move must gain: a relay is of no use on its way."""
    return min(_MOVE_PRICE / _sending(scenario), _DEAREST_MOVE)


def _sending(scenario: Scenario) -> int:
    return max(sum(sensor.rate > 0 for sensor in scenario.sensors), 1)


class Layout:
    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        district: District,
        sites: Sequence[Node],
        relays: int,
        earlier: Plan | None,
    ) -> None:
        """`sites` must hold those of every plan that is to be made a tree."""
        self._scenario, self._relays = scenario, relays
        own = [node for node in district.nodes if node.role is not Role.RELAY]
        self._fixed = [*own, *district.bystanders]
        self._places = [*self._fixed, *sites]
        self._index = {node.id: k for k, node in enumerate(self._places)}

        sent: Counter[str] = Counter()
        for route in plan.routes:
            sent[route.sender] += route.rate  # type: ignore[assignment]
        # A sensor that the plan leaves out has no table, so it neither sends nor forwards.
        roles = [
            BASE
            if node.role is Role.BASE
            else SENSOR
            if sent[node.id] or not node.rate
            else BYSTANDER
            for node in own
        ]
        role = np.array(
            [*roles, *[BYSTANDER] * len(district.bystanders), *[RELAY] * relays], np.intp
        )
        rate, served = np.zeros((2, len(role)))
        for k, node in enumerate(self._fixed):
            if role[k] == SENSOR:
                rate[k], served[k] = node.rate, node.rate - plan.unserved.get(node.id, 0.0)
            elif role[k] == BYSTANDER:
                rate[k] = sent[node.id]

        channel, budget = channel_of(scenario.radio)
        signals, links = (
            find_signals(scenario, self._places, budget),
            data_links(self._places, find_links(scenario, self._places)),
        )
        level = np.zeros((len(self._places),) * 2, np.uint8)
        level[signals.sender, signals.receiver] = levels_of(signals.snr)
        np.fill_diagonal(level, OWN_LEVEL)
        idle = np.zeros(level.shape, np.float32)
        idle[links.sender, links.receiver] = links.delivery
        left_out = np.flatnonzero(role == BYSTANDER)
        idle[left_out], idle[:, left_out] = 0, 0

        packet = scenario.radio.packet_bytes
        self.field = Field(
            channel,
            level,
            np.ascontiguousarray(level.T),
            idle,
            self._prices(sites, earlier),
            first_site=len(self._fixed),
            first_relay=len(self._fixed),
            role=role,
            rate=rate / packet,
            served=served / packet,
            worth=np.where(role == SENSOR, rate / mean_rate(scenario), 0.0),
            usual_hop=np.r_[self._main_hops(earlier)[: len(self._fixed)], [NONE] * relays].astype(
                np.intp
            ),
            acknowledging=mac.acknowledging(channel),
            capacity=scenario.model.capacity / packet,
            max_in_degree=scenario.model.max_in_degree,
            floor=np.zeros(1),
        )

    def tree_of(self, plan: Plan) -> Tree:
        """The plan's relays, with each node sending all its packets where it sends most."""
        fixed, size = len(self._fixed), len(self.field.role)
        taken = [k for relay in plan.relays if (k := self._index.get(relay.id, NONE)) >= fixed]
        place = np.array([*range(fixed), *taken, *[NONE] * (self._relays - len(taken))], np.intp)
        node_at = {int(at): node for node, at in enumerate(place) if at != NONE}
        hops = self._main_hops(plan)
        parent = np.array([NONE if at == NONE else node_at.get(hops[at], NONE) for at in place])
        parent[self.field.role == BYSTANDER] = NONE
        values = np.zeros((annealing.ROWS, size))
        values[annealing.KEPT] = 1
        values[annealing.FRAMES] = self.field.role != BASE
        scratch = np.zeros((2, size), np.intp)
        return Tree(parent.astype(np.intp), place, values, scratch[0], scratch[1], np.zeros(1))

    def part_of(self, tree: Tree) -> tuple[list[Node], list[Route]]:
        """The relays and the routes that carry anything, from a settled tree."""
        flows = tree.values[annealing.FLOW] * self._scenario.radio.packet_bytes
        senders = np.flatnonzero((flows > 0) & (tree.parent != NONE))
        hops = [
            (self._places[tree.place[k]], self._places[tree.place[tree.parent[k]]]) for k in senders
        ]
        routes = [
            Route(a.id, b.id, float(flow))
            for (a, b), flow in zip(hops, flows[senders], strict=True)
        ]
        return [sender for sender, _ in hops if sender.role is Role.RELAY], routes

    def _main_hops(self, plan: Plan | None) -> list[int]:
        tables = tables_of(plan.routes) if plan else {}
        hops = (tables.get(node.id) for node in self._places)
        return [self._index.get(max(h, key=h.__getitem__), NONE) if h else NONE for h in hops]

    def _prices(self, sites: Sequence[Node], earlier: Plan | None) -> Floats:
        scenario = self._scenario
        price = np.full(len(sites), _RELAY_PRICE * scenario.model.relay_cost)
        if earlier and earlier.relays:
            held = {relay.id for relay in earlier.relays}
            moving = move_price(scenario) * _sending(scenario)
            price += [0.0 if site.id in held else moving for site in sites]
        points = coordinates(sites)
        located = ~np.isnan(points[:, 0])
        if scenario.site_map is not None and located.any():
            narrow = scenario.site_map.blocks_passage(points[located], scenario.relays.robot_radius)
            price[located] += _PASSAGE_PRICE * narrow
        return np.r_[np.zeros(len(self._fixed)), price]
