"""Route a sensor's pending traffic along the paths that add least to the true objective."""

from typing import NamedTuple

import numpy as np

from rnp_ros.network.compiled import inline, inner, wide
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.heap import clear, pop, push
from rnp_ros.planning.paths import Labels, new_labels
from rnp_ros.planning.search.flows import ARC_COST, WORK, FlowState, apply, congestion, room_at

_HOPS_HEARD = 3  # earlier hops of a path that one sensor may also hear
_PROBES = 16  # a sensor that may split its traffic looks for room for one such part of it
_NODE_WORK = 8  # arc visits that take as long as reaching a node
_CRUMBS = 1024  # less than one such part of the tolerance is rounding, and not traffic
# Others may come to share a new relay, so a path pays a random share of its price, and a little
# more than that, so that even a free relay is not placed for nothing.
_LEAST_SHARE, _NEW_RELAY_EXTRA = 0.2, 0.3


class Inserter(NamedTuple):
    """The workspace of `insert`."""

    labels: Labels
    new_relays: Ints  # by node: how many the path to it would place
    heard: Ints  # by sensor: how many hops of a path it hears; 0 outside a search
    dead_end: np.ndarray  # by node: the last batch in which no path led on from it


class Batch(NamedTuple):
    """How one batch of sensors is routed."""

    number: int  # that no other batch has
    may_place: bool  # paths may put relays on empty sites
    split: bool  # fill the room under a congestion limit, and send the rest another way


def new_inserter(graph: Graph) -> Inserter:
    """A workspace for this graph."""
    size = len(graph.nearest)
    return Inserter(
        new_labels(graph),
        np.zeros(size, np.int32),
        np.zeros(graph.sensors, np.int32),
        np.zeros(size, np.int64),
    )


@inner
def insert(graph: Graph, flows: FlowState, inserter: Inserter, sensor: int, batch: Batch) -> None:
    """Route all that is pending, and drop what finds no path."""
    via = inserter.labels.via
    while flows.pending[sensor] > 0:
        amount = flows.pending[sensor]
        probe = min(amount, graph.rate[sensor] / _PROBES) if batch.split else amount
        base = _search(graph, flows, inserter, sensor, probe, batch)
        if base < 0:
            apply(graph, flows, ~sensor, -amount)
            return
        node, hops = base, wide(0)
        while node != sensor:
            amount = min(amount, room_at(graph, flows, node))
            node, hops = graph.tail[via[node]], hops + 1
        if batch.split:
            amount = min(
                amount, _room_before_congestion(graph, flows, inserter, sensor, base, hops, probe)
            )
        amount = np.floor(amount / graph.quantum) * graph.quantum
        if flows.pending[sensor] - amount < graph.tolerance / _CRUMBS:
            amount = flows.pending[sensor]
        flows.pending[sensor] -= amount
        node = base
        while node != sensor:
            apply(graph, flows, wide(via[node]), amount)
            node = graph.tail[via[node]]


@inner
def _search(
    graph: Graph, flows: FlowState, inserter: Inserter, source: int, probe: float, batch: Batch
) -> int:
    """A* over the arcs with room, at the cost for each unit of flow. Gives a base, or -1."""
    subgraph, labels = flows.subgraph, inserter.labels
    heap, cost, amount = labels.heap, labels.cost, flows.pending[source]
    spare = graph.relays - subgraph.placed[0] if batch.may_place else 0
    least_room = max(graph.tolerance / 4, graph.quantum)
    base, limit, reached = -1, np.inf, 1
    labels.reached[0], cost[source], inserter.new_relays[source] = source, 0.0, 0
    push(heap, source, graph.nearest[source])
    while heap.size[0] and heap.keys[0] < limit:
        node = pop(heap)
        so_far = cost[node]
        cost[node] = -1.0  # final, although the cost of congestion depends on the path
        if node != source and graph.penalty > 0:
            congests = _newly_congested(graph, flows, inserter, source, node, probe)
            so_far += congests * graph.penalty / amount
        anywhere = inserter.new_relays[node] < spare
        end = graph.out_start[node + 1] if anywhere else subgraph.out_end[node]
        flows.counts[WORK] += _NODE_WORK + end - graph.out_start[node]
        for k in range(graph.out_start[node], end):
            arc = k if anywhere else subgraph.out_arc[k]
            head, total = graph.head[arc], so_far + graph.cost[arc]
            if total + graph.nearest[head] >= limit or total >= cost[head]:
                continue
            if room_at(graph, flows, head) < least_room or inserter.dead_end[head] == batch.number:
                continue
            if flows.flow[arc] == 0:
                if head < graph.sensors and flows.senders[head] >= graph.max_in_degree:
                    continue
                total += ARC_COST / amount
            empty = not subgraph.present[head]
            if empty:
                price = graph.relay_cost + graph.surcharge[head]
                total += (price / amount + _NEW_RELAY_EXTRA) * (_LEAST_SHARE + np.random.random())
            if total + graph.nearest[head] >= limit or total >= cost[head]:
                continue
            if cost[head] == np.inf:
                labels.reached[reached] = head
                reached += 1
            cost[head], labels.via[head] = total, arc
            inserter.new_relays[head] = inserter.new_relays[node] + empty
            if graph.sensors <= head < graph.first_site:
                base, limit = head, total
            else:
                push(heap, head, total + graph.nearest[head])
    clear(heap)
    for k in range(reached):
        node = labels.reached[k]
        cost[node] = np.inf
        if base < 0 and inserter.new_relays[node] == 0:  # room only shrinks during a batch
            inserter.dead_end[node] = batch.number
    return base


@inline
def _newly_congested(
    graph: Graph, flows: FlowState, inserter: Inserter, source: int, node: int, amount: float
) -> float:
    """How many sensors this node would congest by forwarding, after the hops that lead to it."""
    limit, count, counted = graph.max_local_flow + graph.tolerance, 0.0, False
    for arc in range(graph.out_start[node], graph.out_start[node + 1]):
        hearer = graph.head[arc]
        if hearer >= graph.sensors:
            break
        local = flows.local[hearer]
        if local > limit - (_HOPS_HEARD + 1) * amount:
            if local <= limit and not counted:
                _count_hops(graph, inserter, source, node, wide(_HOPS_HEARD), wide(1))
                counted = True
            local += inserter.heard[hearer] * amount
            count += congestion(graph, flows, hearer, local + amount)
            count -= congestion(graph, flows, hearer, local)
        flows.counts[WORK] += 1 + counted
    if counted:
        _count_hops(graph, inserter, source, node, wide(_HOPS_HEARD), wide(-1))
    return count


@inner
def _count_hops(
    graph: Graph, inserter: Inserter, source: int, end: int, hops: int, sign: int
) -> None:
    """Add to `heard` for the last few nodes that forward on the path to `end`."""
    node = end
    for _ in range(hops):
        node = graph.tail[inserter.labels.via[node]]
        if node == source:
            return
        for arc in range(graph.out_start[node], graph.out_start[node + 1]):
            if graph.head[arc] >= graph.sensors:
                break
            inserter.heard[graph.head[arc]] += sign


@inner
def _room_before_congestion(
    graph: Graph,
    flows: FlowState,
    inserter: Inserter,
    source: int,
    base: int,
    hops: int,
    probe: float,
) -> float:
    """The most that the path can carry without congesting a sensor that the probe spares."""
    _count_hops(graph, inserter, source, base, hops, wide(1))
    most, node = np.inf, graph.tail[inserter.labels.via[base]]
    while node != source:
        for arc in range(graph.out_start[node], graph.out_start[node + 1]):
            hearer = graph.head[arc]
            if hearer >= graph.sensors:
                break
            room = (graph.max_local_flow - flows.local[hearer]) / inserter.heard[hearer]
            if room >= probe:
                most = min(most, room)
        node = graph.tail[inserter.labels.via[node]]
    _count_hops(graph, inserter, source, base, hops, wide(-1))
    return most
