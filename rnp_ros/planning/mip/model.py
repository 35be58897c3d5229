"""RNP-PE in Pyomo. Numbers in brackets are the paper's equations; docs/planning.md has them."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from rnp_ros.network.nodes import Flags
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.solution import Solution, follow


def build(graph: Graph, arcs: Ints, congested: Flags) -> pyo.ConcreteModel:
    """The model on these arcs, with the objectives `shortfall` and `cost`, neither active."""
    sensors, total = range(graph.sensors), float(graph.rate.sum())
    leaving, entering = defaultdict(list), defaultdict(list)
    for arc, tail, head in np.c_[arcs, graph.tail[arcs], graph.head[arcs]].tolist():
        leaving[tail].append(arc)
        entering[head].append(arc)
    sites = sorted(node for node in {*leaving, *entering} if node >= graph.first_site)
    rate = dict(enumerate(graph.rate.tolist())) | dict.fromkeys(sites, 0.0)
    # The most that a node can send without loops: every big-M below comes from this.
    most = {node: min(total, (graph.capacity + rate[node]) / 2) for node in rate}
    crowded = [sensor for sensor in sensors if len(entering[sensor]) > graph.max_in_degree]

    m = pyo.ConcreteModel()
    m.flow = pyo.Var(arcs.tolist(), within=pyo.NonNegativeReals)
    m.sent = pyo.Var(list(rate), bounds=lambda _, node: (0, most[node]))
    m.unserved = pyo.Var(sensors, bounds=lambda _, sensor: (0, rate[sensor]))
    m.relay = pyo.Var(sites, within=pyo.Binary)
    m.used = pyo.Var([arc for sensor in crowded for arc in entering[sensor]], within=pyo.Binary)
    m.congested = pyo.Var(sensors, within=pyo.Binary)
    m.rules = rules = pyo.ConstraintList()

    for node in rate:
        received = pyo.quicksum(m.flow[arc] for arc in entering[node])
        rules.add(m.sent[node] == pyo.quicksum(m.flow[arc] for arc in leaving[node]))
        if node < graph.sensors:
            own = rate[node] - m.unserved[node]
            rules.add(m.sent[node] == received + own)  # (2)
            rules.add(2 * m.sent[node] - own <= graph.capacity)  # (6)
        else:
            rules.add(m.sent[node] == received)  # (3)
            rules.add(m.sent[node] <= most[node] * m.relay[node])  # (4, 6)
    if sites:
        rules.add(pyo.quicksum(m.relay.values()) <= graph.relays)  # (5)
    for base in range(graph.sensors, graph.first_site):
        if entering[base]:
            rules.add(pyo.quicksum(m.flow[arc] for arc in entering[base]) <= graph.capacity)  # (6)
    for sensor in crowded:  # (7)
        rules.add(pyo.quicksum(m.used[arc] for arc in entering[sensor]) <= graph.max_in_degree)
        for arc in entering[sensor]:
            rules.add(m.flow[arc] <= min(total, graph.capacity / 2) * m.used[arc])
    for sensor in sensors:  # (8)
        heard = graph.tail[graph.in_arc[graph.in_start[sensor] : graph.in_start[sensor + 1]]]
        around = [node for node in heard.tolist() if node in rate]
        relayed = sorted((most[node] for node in around if node >= graph.first_site), reverse=True)
        loudest = sum(most[n] for n in around if n < graph.sensors) + sum(relayed[: graph.relays])
        if congested[sensor]:
            m.congested[sensor].setlb(1)
        elif loudest > graph.max_local_flow:
            allowed = graph.max_local_flow + (loudest - graph.max_local_flow) * m.congested[sensor]
            rules.add(pyo.quicksum(m.sent[node] for node in around) <= allowed)

    m.shortfall = pyo.Objective(expr=pyo.quicksum(m.unserved.values()))
    m.cost = pyo.Objective(  # (10)
        expr=pyo.quicksum(float(graph.cost[arc]) * flow for arc, flow in m.flow.items())
        + pyo.quicksum((graph.relay_cost + float(graph.surcharge[s])) * m.relay[s] for s in sites)
        + graph.penalty * pyo.quicksum(m.congested.values())
    )
    m.shortfall.deactivate()
    m.cost.deactivate()
    return m


def set_values(graph: Graph, model: pyo.ConcreteModel, solution: Solution) -> None:
    """Give every variable its value in a solution, as a warm start."""
    flow = np.bincount(solution.arcs, solution.flow, len(graph.head))
    sent = np.bincount(graph.tail[solution.arcs], solution.flow, len(graph.nearest))
    for variables, values in (
        (model.flow, flow),
        (model.sent, sent),
        (model.unserved, graph.rate - solution.served),
        (model.relay, sent > 0),
        (model.used, flow > 0),
        (model.congested, solution.congested),
    ):
        for index, variable in variables.items():
            variable.set_value(float(values[index]), skip_validation=True)


def solution_of(graph: Graph, model: pyo.ConcreteModel) -> Solution | None:
    """The variables' values without the solver's rounding; None if that was hiding a fault."""
    shut = {arc for arc, used in model.used.items() if used.value < 0.5}
    empty = {site for site, relay in model.relay.items() if relay.value < 0.5}
    weights = {
        arc: flow.value
        for arc, flow in model.flow.items()
        if flow.value > graph.tolerance / 100 and arc not in shut and graph.head[arc] not in empty
    }
    served = graph.rate - [unserved.value for unserved in model.unserved.values()]
    return follow(graph, weights, np.where(served > graph.tolerance / 100, served, 0.0))
