"""Flows that keep every rule, changed a path at a time, with a journal to take changes back.

A sensor's traffic is `offered` or dropped, and what it offers is routed or `pending`. Pending
traffic already counts as sent, so that others cannot take the room that it is sure to need.
"""

from typing import NamedTuple

import numpy as np

from rnp_ros.network.compiled import inline, inner, random_below, wide
from rnp_ros.network.nodes import Floats
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.search.subgraph import Subgraph, attach, detach, new_subgraph

ARC_COST = 1e-7  # among equally good routings, prefers the one with the smallest tables
COST, DROPPED = 0, 1  # of `FlowState.change`
LOGGED, WORK, STAMP = 0, 1, 2  # of `FlowState.counts`
SLOPE_WIDTH = 10.0  # units of flow over the limit, at which the whole penalty is due
_JOURNAL = 1 << 18


class FlowState(NamedTuple):
    """The traffic on every arc, and what follows from it."""

    subgraph: Subgraph
    flow: Floats  # by arc
    received: Floats  # by node
    senders: Ints  # by node: its in-degree
    offered: Floats  # by node
    pending: Floats  # by sensor
    local: Floats  # by sensor: what its neighbours send
    leniency: Floats  # by sensor: the share of the penalty that is waived just over the limit
    change: Floats  # in cost and in dropped traffic, since the journal was last emptied
    log_item: Ints  # an arc, or the complement of a sensor whose offer changed
    log_amount: Floats
    counts: np.ndarray
    path: Ints  # scratch: arcs
    seen: np.ndarray  # scratch: the stamp of the last walk that came by each node


def new_flows(graph: Graph) -> FlowState:
    """No relays, and no traffic."""
    size = len(graph.nearest)
    return FlowState(
        subgraph=new_subgraph(graph),
        flow=np.zeros(len(graph.head)),
        received=np.zeros(size),
        senders=np.zeros(size, np.int32),
        offered=np.zeros(size),
        pending=np.zeros(graph.sensors),
        local=np.zeros(graph.sensors),
        leniency=np.zeros(graph.sensors),
        change=np.zeros(2),
        log_item=np.zeros(_JOURNAL, np.int32),
        log_amount=np.zeros(_JOURNAL),
        counts=np.zeros(3, np.int64),
        path=np.zeros(size, np.int32),
        seen=np.zeros(size, np.int64),
    )


@inline
def room_at(graph: Graph, flows: FlowState, node: int) -> float:
    """How much more a node can receive: what it forwards counts twice."""
    if graph.sensors <= node < graph.first_site:
        return graph.capacity - flows.received[node]
    return (graph.capacity - flows.offered[node]) / 2 - flows.received[node]


@inline
def congestion(graph: Graph, flows: FlowState, sensor: int, local: float) -> float:
    """The share of the penalty to pay. A slope lets the search see that relief is near."""
    excess = local - graph.max_local_flow - graph.tolerance
    return 1 - flows.leniency[sensor] * max(1 - excess / SLOPE_WIDTH, 0.0) if excess > 0 else 0.0


@inline
def new_stamp(flows: FlowState) -> int:
    """A number that no walk or batch has had."""
    flows.counts[STAMP] += 1
    return flows.counts[STAMP]


@inner
def apply(graph: Graph, flows: FlowState, item: int, amount: float) -> None:
    """Add to the flow on an arc, or to the offer of the sensor whose complement `item` is."""
    logged = flows.counts[LOGGED]
    if logged < len(flows.log_item):
        flows.log_item[logged], flows.log_amount[logged] = item, amount
    flows.counts[LOGGED] += 1
    if item < 0:
        node = ~item
        flows.offered[node] += amount
        flows.pending[node] += amount
        flows.change[DROPPED] -= amount
    else:
        node = graph.head[item]
        opened = int(flows.flow[item] == 0) - int(flows.flow[item] + amount == 0)
        flows.flow[item] += amount
        flows.received[node] += amount
        flows.senders[node] += opened
        flows.change[COST] += graph.cost[item] * amount + ARC_COST * opened
        if graph.sensors <= node < graph.first_site:
            return
        if node >= graph.first_site and opened and flows.senders[node] == max(opened, 0):
            flows.change[COST] += opened * (graph.relay_cost + graph.surcharge[node])
            if not flows.subgraph.present[node]:
                attach(graph, flows.subgraph, node)
    congested = 0.0
    for arc in range(graph.out_start[node], graph.out_start[node + 1]):
        hearer = graph.head[arc]
        if hearer >= graph.sensors:
            break
        congested -= congestion(graph, flows, hearer, flows.local[hearer])
        flows.local[hearer] += amount
        congested += congestion(graph, flows, hearer, flows.local[hearer])
        flows.counts[WORK] += 1
    flows.change[COST] += graph.penalty * congested


@inner
def withdraw(graph: Graph, flows: FlowState, sensor: int) -> None:
    """Make all that a sensor offers pending, by taking as much off the paths that leave it."""
    while flows.pending[sensor] < flows.offered[sensor]:
        node, first, length, stamp = sensor, 0, 0, new_stamp(flows)
        while not graph.sensors <= node < graph.first_site and flows.seen[node] != stamp:
            flows.seen[node] = stamp
            flows.path[length] = _arc_with_flow(graph, flows, node)
            node = graph.head[flows.path[length]]
            length += 1
        looped = flows.seen[node] == stamp
        while looped and graph.tail[flows.path[first]] != node:
            first += 1
        amount = np.inf if looped else flows.offered[sensor] - flows.pending[sensor]
        for k in range(first, length):
            amount = min(amount, flows.flow[flows.path[k]])
        for k in range(first, length):
            apply(graph, flows, wide(flows.path[k]), -amount)
        if not looped:
            flows.pending[sensor] += amount


@inline
def _arc_with_flow(graph: Graph, flows: FlowState, node: int) -> int:
    subgraph, chosen, found = flows.subgraph, -1, 0
    flows.counts[WORK] += subgraph.out_end[node] - graph.out_start[node]
    for k in range(graph.out_start[node], subgraph.out_end[node]):
        if flows.flow[subgraph.out_arc[k]] > 0:
            found += 1
            if found == 1 or random_below(found) == 0:
                chosen = subgraph.out_arc[k]
    return chosen


@inner
def end_step(graph: Graph, flows: FlowState, keep: np.bool_) -> None:
    """Keep the journal's changes or undo them, and lift the relays that carry nothing.

    Nothing may be pending. A step too long for the journal is always kept.
    """
    logged = flows.counts[LOGGED]
    if not keep and logged <= len(flows.log_item):
        flows.counts[LOGGED] = len(flows.log_item)  # so that undoing is not written down
        for k in range(logged - 1, -1, -1):
            item = wide(flows.log_item[k])
            apply(graph, flows, item, -flows.log_amount[k])
            if item < 0:
                flows.pending[~item] = 0.0
    subgraph = flows.subgraph
    for k in range(subgraph.placed[0] - 1, -1, -1):
        if flows.received[subgraph.relays[k]] == 0:
            detach(graph, subgraph, wide(subgraph.relays[k]))
    flows.counts[LOGGED], flows.change[COST], flows.change[DROPPED] = 0, 0.0, 0.0
