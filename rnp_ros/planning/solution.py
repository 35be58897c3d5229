"""A routing on the graph that keeps every rule, and what it costs."""

from collections import defaultdict
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rnp_ros.network.nodes import Flags, Floats
from rnp_ros.planning.graph import Graph, Ints

_SAME_COST = 1e-9  # relative


class Solution(NamedTuple):
    """Flows on arcs, and what follows from them, in the graph's units."""

    arcs: Ints  # those with flow
    flow: Floats
    served: Floats  # by sensor
    sites: Ints  # those with a relay
    congested: Flags  # by sensor
    unserved: float
    objective: float
    surcharge: float

    def beats(self, other: "Solution", graph: Graph) -> bool:
        """Service comes first, then cost, then the size of the tables."""
        if abs(self.unserved - other.unserved) > graph.tolerance:
            return self.unserved < other.unserved
        saving = other.objective + other.surcharge - self.objective - self.surcharge
        if abs(saving) > _SAME_COST * other.objective:
            return saving > 0
        return len(self.arcs) < len(other.arcs)


def local_flows(graph: Graph, sent: Floats) -> Floats:
    """What the neighbours of each sensor send in all, given what each node sends."""
    heard = graph.in_arc[: graph.in_start[graph.sensors]]
    return np.bincount(graph.head[heard], sent[graph.tail[heard]], graph.sensors).astype(float)


def unreachable_traffic(graph: Graph) -> float:
    """What no plan can serve, however many relays it has."""
    return float(graph.rate[np.isinf(graph.nearest[: graph.sensors])].sum())


def surely_congested(graph: Graph, unserved: float) -> Flags:
    """The sensors whose neighbours generate too much, in any plan that leaves no more unserved."""
    own = np.zeros(len(graph.nearest))
    own[: graph.sensors] = np.where(np.isfinite(graph.nearest[: graph.sensors]), graph.rate, 0.0)
    may_drop = unserved - unreachable_traffic(graph)
    return local_flows(graph, own) - may_drop > graph.max_local_flow + graph.tolerance


def evaluate(graph: Graph, arcs: Ints, flow: Floats, served: Floats) -> Solution:
    """The solution with these flows. It does not check the rules."""
    sent = np.bincount(graph.tail[arcs], flow, len(graph.nearest)).astype(float)
    sites = graph.first_site + np.flatnonzero(sent[graph.first_site :]).astype(np.int32)
    congested = local_flows(graph, sent) > graph.max_local_flow + graph.tolerance
    objective = graph.cost[arcs] @ flow + graph.relay_cost * len(sites)
    objective += graph.penalty * congested.sum()
    unserved, surcharge = (graph.rate - served).sum(), graph.surcharge[sites].sum()
    return Solution(
        arcs, flow, served, sites, congested, float(unserved), float(objective), float(surcharge)
    )


def without_loops(graph: Graph, solution: Solution) -> Solution:
    """Cancel flow that runs in circles, which breaks no limit and raises no cost."""
    out = _by_tail(graph, dict(zip(solution.arcs.tolist(), solution.flow.tolist(), strict=True)))
    _order_without_loops(graph, out)
    flows = {arc: flow for arcs in out.values() for arc, flow in arcs.items()}
    return _evaluate_flows(graph, flows, solution.served)


def follow(graph: Graph, weights: Mapping[int, float], served: Floats) -> Solution | None:
    """Send each sensor's traffic on in proportion to weights by arc; None if that breaks a rule.

    This turns flows that are only nearly right, as a solver's are, into ones that add up
    exactly. Loops are cancelled, and a sensor whose arcs lead to no base station goes unserved.
    """
    out = _by_tail(graph, weights)
    downstream_first = _order_without_loops(graph, out)
    drains = set(range(graph.sensors, graph.first_site))
    for node in downstream_first:
        out[node] = {arc: w for arc, w in out[node].items() if graph.head[arc] in drains}
        if out[node]:
            drains.add(node)

    served = np.where(served > graph.rate - graph.tolerance, graph.rate, served)
    served = np.where(np.isin(np.arange(graph.sensors), list(drains)), served, 0.0)
    served = np.round(served / graph.quantum) * graph.quantum
    load = np.r_[served, np.zeros(len(graph.nearest) - graph.sensors)]
    flows: dict[int, float] = {}
    for node in reversed(downstream_first):
        left, weight_left = float(load[node]), sum(out[node].values())
        for k, (arc, weight) in enumerate(out[node].items(), 1):
            share = 1.0 if k == len(out[node]) else min(weight / weight_left, 1.0)
            if flow := round(left * share / graph.quantum) * graph.quantum:
                flows[arc] = flow
                load[graph.head[arc]] += flow
            left, weight_left = left - flow, max(weight_left - weight, graph.quantum)

    solution = _evaluate_flows(graph, flows, served)
    return solution if _keeps_limits(graph, solution) else None


def _evaluate_flows(graph: Graph, flows: Mapping[int, float], served: Floats) -> Solution:
    arcs = sorted(flows)
    return evaluate(graph, np.array(arcs, np.int32), np.array([flows[a] for a in arcs]), served)


def _by_tail(graph: Graph, weights: Mapping[int, float]) -> dict[int, dict[int, float]]:
    out: dict[int, dict[int, float]] = defaultdict(dict)
    for arc, weight in weights.items():
        out[int(graph.tail[arc])][arc] = weight
    return out


def _order_without_loops(graph: Graph, out: dict[int, dict[int, float]]) -> list[int]:
    """Take every loop out of the weights, and list the nodes after those that they send to."""
    while True:
        arc_to = {node: {int(graph.head[arc]): arc for arc in arcs} for node, arcs in out.items()}
        try:
            return list(TopologicalSorter(arc_to).static_order())
        except CycleError as error:
            loop = [(node, arc_to[node][hop]) for hop, node in pairwise(error.args[1])]
            least = min(out[node][arc] for node, arc in loop)
            for node, arc in loop:
                out[node][arc] -= least
                if out[node][arc] <= 0:
                    del out[node][arc]


def _keeps_limits(graph: Graph, solution: Solution) -> bool:
    tail, head, size = graph.tail[solution.arcs], graph.head[solution.arcs], len(graph.nearest)
    handled = np.bincount(tail, solution.flow, size) + np.bincount(head, solution.flow, size)
    return bool(
        len(solution.sites) <= graph.relays
        and (handled <= graph.capacity + graph.tolerance / 2).all()
        and (np.bincount(head, minlength=size)[: graph.sensors] <= graph.max_in_degree).all()
    )
