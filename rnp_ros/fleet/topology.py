"""The network as it stands at one moment, and the routes that are safe on it."""

import heapq
from collections.abc import Collection, Mapping, Sequence

from rnp_ros.fleet.estimate import Deliveries
from rnp_ros.network.links import data_links, find_links
from rnp_ros.network.nodes import Node, Point, Role
from rnp_ros.network.plan import NextHops, Tables
from rnp_ros.network.scenario import Scenario

_TOLERATED = 0.7  # of `min_delivery`: a route stays on a link that is learnt to be a little under
_LAST_RESORT = 0.15  # delivery of the poorest learnt link that is better than no route

_Into = dict[str, dict[str, float]]  # expected transmissions, by receiver and then sender


class Topology:
    """The live motes, and the relays of the robots that stand at `positions`.

    `learnt` holds those of the scenario's measured links that are estimates. One that is too
    weak for a plan still serves a mote that has no other.
    """

    def __init__(
        self, scenario: Scenario, positions: Mapping[str, Point], learnt: Deliveries | None = None
    ) -> None:
        relays = [Node(robot, Role.RELAY, point) for robot, point in positions.items()]
        nodes = [*scenario.nodes, *relays]
        self._bases = [base.id for base in scenario.bases]
        self._sensors = frozenset(sensor.id for sensor in scenario.sensors)
        self._robots = frozenset(positions)
        self._into: _Into = {node.id: {} for node in nodes}
        links = data_links(nodes, find_links(scenario, nodes))
        for sender, receiver, delivery in zip(*(part.tolist() for part in links), strict=True):
            if nodes[sender].role is not Role.BASE and delivery > 0:
                self._into[nodes[receiver].id][nodes[sender].id] = 1 / delivery
        self._tolerated, self._any = self._into, self._into
        if learnt:
            least = _TOLERATED * scenario.radio.min_delivery
            self._tolerated = _widened(self._into, nodes, learnt, least)
            self._any = _widened(self._into, nodes, learnt, min(least, _LAST_RESORT))
        self._connected: dict[frozenset[str], frozenset[str]] = {}

    def connected(self, relays: Collection[str]) -> frozenset[str]:
        """The sensors with some way to a base station while only these relays forward."""
        off = self._robots.difference(relays)
        if off not in self._connected:
            reached, frontier = {*self._bases, *off}, list(self._bases)
            while frontier:
                found = self._into[frontier.pop()].keys() - reached
                reached |= found
                frontier += found
            self._connected[off] = self._sensors & reached
        return self._connected[off]

    def tables(self, relays: Collection[str], *preferred: Tables) -> dict[str, NextHops]:
        """Loop-free tables for every mote that can have one, with sensors using only `relays`.

        A mote takes the first of the `preferred` tables that leads all the way to a base
        station. The others take the path of least expected transmissions. A mote only ever
        points at motes that were given their tables before it, so there can be no loop.
        """
        cost = dict.fromkeys(self._bases, 0.0)
        tables: dict[str, NextHops] = {}
        # A relay that is being routed round still needs a way on, for the packets yet to come.
        for motes in (self._sensors.union(relays), self._robots.difference(relays)):
            for wish in preferred:
                self._grant({m: hops for m, hops in wish.items() if m in motes}, cost, tables)
            self._attach(motes, self._into, cost, tables)
            self._attach(motes, self._any, cost, tables)
        return tables

    def _attach(
        self,
        motes: frozenset[str],
        into: _Into,
        cost: dict[str, float],
        tables: dict[str, NextHops],
    ) -> None:
        """Dijkstra's algorithm, outwards from the motes that have a way already."""
        queue = [
            (cost[hop] + etx, mote, hop)
            for hop in cost
            for mote, etx in into[hop].items()
            if mote not in cost
        ]
        heapq.heapify(queue)
        while queue:
            total, mote, hop = heapq.heappop(queue)
            if mote in motes and mote not in cost:
                cost[mote], tables[mote] = total, {hop: 1.0}
                for sender, etx in into[mote].items():
                    heapq.heappush(queue, (total + etx, sender, mote))

    def _grant(self, wish: Tables, cost: dict[str, float], tables: dict[str, NextHops]) -> None:
        """Add each wished table whose links exist and whose next hops all have a way on."""
        into, frontier = self._tolerated, list(cost)
        while frontier:
            for mote in into[frontier.pop()]:
                hops = wish.get(mote)
                if mote in cost or not hops:
                    continue
                if all(hop in cost and mote in into[hop] for hop in hops):
                    cost[mote] = sum(
                        share * (cost[hop] + into[hop][mote]) for hop, share in hops.items()
                    )
                    tables[mote] = hops
                    frontier.append(mote)


def _widened(into: _Into, nodes: Sequence[Node], learnt: Deliveries, least: float) -> _Into:
    wider = {receiver: dict(senders) for receiver, senders in into.items()}
    sending = {node.id for node in nodes if node.role is not Role.BASE}
    awake = {node.id for node in nodes if not node.sleeps}
    for (sender, receiver), delivery in learnt.items():
        if delivery > least and sender in sending and receiver in awake:
            wider[receiver].setdefault(sender, 1 / delivery)
    return wider
