"""From a scenario to a graph, and from a solution on that graph back to a plan."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from rnp_ros.network.links import find_links
from rnp_ros.network.nodes import Floats, Node
from rnp_ros.network.plan import Plan, Route
from rnp_ros.network.scenario import Scenario
from rnp_ros.network.sites import candidate_sites
from rnp_ros.planning import costs
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.solution import Solution, follow

_FLOW_BITS = 48  # of a float's 53, below the total traffic; the rest is room for sums


def sites_to_use(scenario: Scenario, sites: Sequence[Node] | None) -> Sequence[Node]:
    """The sites that were given, or else the scenario's; none if it has no relays."""
    if not scenario.relays.count:
        return ()
    return candidate_sites(scenario) if sites is None else sites


def distinct_sites(sites: Sequence[Node]) -> list[Node]:
    """The first of the sites at each position, since only one relay can stand there."""
    by_position: dict[object, Node] = {}
    return [s for s in sites if by_position.setdefault(s.position or s.id, s) is s]


class Problem:
    """A scenario's graph. Multiply a cost on it by `cost_unit` for the scenario's objective."""

    def __init__(
        self, scenario: Scenario, sites: Sequence[Node], gap: float, estimator: costs.LinkLoss
    ) -> None:
        listed, sites = len(sites), distinct_sites(sites)
        # A site that was left out for another at its position may have been measured to be better.
        self.has_every_site = len(sites) == listed or not scenario.measured
        self.nodes = (*scenario.sensors, *scenario.bases, *sites)
        # Bytes/s in one unit of flow. A power of two keeps whole rates exact.
        self._flow_unit = 2.0 ** round(math.log2(costs.mean_rate(scenario)))
        self.cost_unit = self._flow_unit / scenario.radio.packet_bytes
        self.graph = _graph(scenario, self.nodes, self._flow_unit, estimator)
        _surcharge_passages(scenario, sites, self.graph, gap)

    def plan_of(self, solution: Solution) -> Plan:
        """The relays, the routes and what is unserved."""
        graph, nodes = self.graph, self.nodes
        hops = zip(graph.tail[solution.arcs], graph.head[solution.arcs], solution.flow, strict=True)
        short = graph.rate - solution.served
        return Plan(
            relays=tuple(nodes[site] for site in solution.sites),
            routes=tuple(Route(nodes[u].id, nodes[v].id, self._bytes(f)) for u, v, f in hops),
            unserved={
                nodes[s].id: self._bytes(short[s]) if solution.served[s] else nodes[s].rate
                for s in np.flatnonzero(short)
            },
        )

    def sites_of(self, plan: Plan) -> Ints:
        """The candidate sites among those on which an earlier plan has relays."""
        return np.array(sorted(set(self._relay_numbers(plan).values())), np.int32)

    def solution_of(self, plan: Plan) -> Solution | None:
        """An earlier plan's forwarding tables under today's rates, if they keep the rules."""
        graph = self.graph
        numbers = {node.id: k for k, node in enumerate(self.nodes[: graph.first_site])}
        numbers |= self._relay_numbers(plan)
        weights = {}
        for sender, receiver, rate in plan.routes:
            if sender in numbers and receiver in numbers and rate > 0:
                first, last = graph.out_start[numbers[sender] : numbers[sender] + 2]
                for arc in first + np.flatnonzero(graph.head[first:last] == numbers[receiver]):
                    if np.isfinite(graph.cost[arc]):
                        weights[int(arc)] = rate
        return follow(graph, weights, graph.rate)

    def _relay_numbers(self, plan: Plan) -> dict[str, int]:
        """A relay is known by its position, or by its id where it has none."""
        first = self.graph.first_site
        sites = {site.position or site.id: k for k, site in enumerate(self.nodes[first:], first)}
        keys = {relay.id: relay.position or relay.id for relay in plan.relays}
        return {name: sites[key] for name, key in keys.items() if key in sites}

    def _bytes(self, flow: float) -> float:
        return float(f"{flow * self._flow_unit:.12g}")  # hide the quantum


def _graph(
    scenario: Scenario, nodes: Sequence[Node], flow_unit: float, estimator: costs.LinkLoss
) -> Graph:
    model, size = scenario.model, len(nodes)
    sensors, first_site = len(scenario.sensors), len(scenario.nodes)
    links = find_links(scenario, nodes)
    cost = costs.link_costs(scenario, nodes, links, estimator)
    cost[np.array([node.sleeps for node in nodes])[links.receiver]] = np.inf
    sends = (links.sender < sensors) | (links.sender >= first_site)
    arcs = csr_matrix((cost[sends], (links.sender[sends], links.receiver[sends])), (size, size))
    del links, cost, sends  # hundreds of megabytes on the largest fields
    arcs.sort_indices()
    into = csr_matrix((np.arange(arcs.nnz), arcs.indices, arcs.indptr), arcs.shape).tocsc()
    backwards = csr_matrix((arcs.data[into.data], into.indices, into.indptr), arcs.shape)

    rate = np.array([sensor.rate for sensor in scenario.sensors], float) / flow_unit
    total = max(rate.sum(), 1.0)
    quantum = 2.0 ** (math.ceil(math.log2(total)) - _FLOW_BITS)
    cost_unit = flow_unit / scenario.radio.packet_bytes

    def on_quantum(flow: Floats) -> Floats:
        return np.asarray(np.round(flow / quantum) * quantum)

    # Limits beyond what any loop-free routing reaches would only upset the solver.
    limits = np.array([model.capacity, model.max_local_flow]) / flow_unit
    capacity, max_local_flow = on_quantum(np.minimum(limits, [2 * total, size * total]))
    return Graph(
        sensors=sensors,
        first_site=first_site,
        out_start=arcs.indptr.astype(np.int32),
        tail=np.repeat(np.arange(size, dtype=np.int32), np.diff(arcs.indptr)),
        head=arcs.indices.astype(np.int32),
        cost=arcs.data.astype(float),
        in_start=into.indptr.astype(np.int32),
        in_arc=into.data.astype(np.int32),
        nearest=dijkstra(backwards, indices=np.arange(sensors, first_site), min_only=True),
        rate=np.where(rate > 0, np.maximum(on_quantum(rate), quantum), 0.0),
        surcharge=np.zeros(size),
        relays=int(min(scenario.relays.count, size - first_site)),
        relay_cost=model.relay_cost / cost_unit,
        capacity=float(capacity),
        max_in_degree=int(min(model.max_in_degree, size)),
        max_local_flow=float(max_local_flow),
        penalty=costs.congestion_penalty(scenario) / cost_unit,
        tolerance=costs.flow_tolerance(scenario) / flow_unit,
        quantum=quantum,
    )


def _surcharge_passages(
    scenario: Scenario, sites: Sequence[Node], graph: Graph, gap: float
) -> None:
    """Spend up to half of the accepted gap on keeping robots out of doorways."""
    if not graph.relays:
        return
    narrow = np.flatnonzero(costs.blocks_passage(scenario, sites))
    least_cost = graph.rate @ np.nan_to_num(graph.nearest[: graph.sensors], posinf=0.0)
    graph.surcharge[graph.first_site + narrow] = gap / 2 * least_cost / graph.relays
