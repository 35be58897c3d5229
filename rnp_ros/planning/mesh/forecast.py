"""What a network that routes itself would do with relays on any of some sites."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from rnp_ros.network.compiled import announcing_compilation
from rnp_ros.network.link_budget import find_signals
from rnp_ros.network.links import Links, data_links, find_links
from rnp_ros.network.nodes import Indices, Node, Point, Role
from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.radio import Radio
from rnp_ros.network.scenario import Scenario
from rnp_ros.planning.baselines import etx_plan
from rnp_ros.planning.delivery.channel import OWN_LEVEL, channel_of, levels_of
from rnp_ros.planning.mesh import parents

MOST_NODES = 2000  # the tables of who hears whom are dense
_AUDIBLE = 0.1  # motes try links that deliver this much, whatever the scenario calls its range


class MeshForecast:
    """Sites go by their index in `sites`."""

    def __init__(self, scenario: Scenario, sites: Sequence[Node]) -> None:
        self._nodes = nodes = (*scenario.nodes, *sites)
        self._fixed = np.arange(len(scenario.nodes))
        self._mesh = parents.new_mesh(len(nodes))
        channel, budget = channel_of(scenario.radio)
        signals = find_signals(scenario, nodes, budget)
        level = np.zeros((len(nodes),) * 2, np.uint8)
        level[signals.sender, signals.receiver] = levels_of(signals.snr)

        # Acknowledgements need the way back. Where nothing is known of it, it is the way there.
        known = np.zeros(level.shape, bool)
        known[signals.sender, signals.receiver] = True
        sender, receiver, _ = data_links(nodes, Links(*signals))
        there = channel.idle[level[sender, receiver]]
        back = np.where(known[receiver, sender], channel.idle[level[receiver, sender]], there)
        works = (there >= _AUDIBLE) & (back >= _AUDIBLE)
        cost = np.full(level.shape, np.inf, np.float32)
        cost[receiver[works], sender[works]] = 1 / (there * back)[works]

        links = data_links(nodes, find_links(scenario, nodes))
        usable = np.full(level.shape, np.inf, np.float32)
        usable[links.receiver, links.sender] = np.where(links.delivery > 0, 1, np.inf)
        np.fill_diagonal(level, OWN_LEVEL)
        rate = np.array([node.rate for node in nodes], float) / scenario.radio.packet_bytes
        is_base = np.array([node.role is Role.BASE for node in nodes])
        self._tables = parents.LinkTables(
            channel, level, level.T.copy(), cost, usable, rate, is_base
        )
        self._total = float(rate.sum()) or 1.0

    def outcome(self, chosen: Sequence[int]) -> tuple[float, float]:
        """The shares of all packets that are lost, and that have no way over usable links."""
        _, arriving, unserved = parents.route(self._tables, self._locations(chosen), self._mesh)
        return max(1 - arriving / self._total, 0.0), unserved / self._total

    def shares(self, chosen: Sequence[int]) -> tuple[Route, ...]:
        """Every hop that motes may take, with the share of its sender's packets as its rate."""
        locations, mesh = self._locations(chosen), self._mesh
        hops, _, _ = parents.route(self._tables, locations, mesh)
        ends = zip(locations[mesh.sender[:hops]], locations[mesh.receiver[:hops]], strict=True)
        return tuple(
            Route(self._nodes[a].id, self._nodes[b].id, float(share))
            for (a, b), share in zip(ends, mesh.share, strict=False)
        )

    def neighbours(self, site: int) -> Indices:
        """The other sites, those that hear this one best first."""
        level = self._tables.level[len(self._fixed) + site, len(self._fixed) :]
        order = np.argsort(-level.astype(int), kind="stable")
        return np.asarray(order[order != site])

    def _locations(self, chosen: Sequence[int]) -> Indices:
        return np.concatenate([self._fixed, np.array(chosen, np.intp) + len(self._fixed)])


def as_routed(scenario: Scenario, plan: Plan) -> Plan:
    """The plan's relays, with routes whose rates say only how the motes would split packets."""
    if len(scenario.nodes) > MOST_NODES:
        return etx_plan(scenario, plan.relays)
    return Plan(plan.relays, MeshForecast(scenario, plan.relays).shares(range(len(plan.relays))))


@cache
def warm_up() -> None:
    """Load the compiled kernel, or on first use compile it."""
    nodes = Node("s", Role.SENSOR, Point(0, 0), 1.0), Node("b", Role.BASE, Point(1, 0))
    with announcing_compilation():
        MeshForecast(Scenario(nodes, Radio(range=2)), ()).outcome(())
