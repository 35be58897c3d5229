"""Each node's distance to the nearest base station, kept up as relays come and go.

Capacity, in-degree and congestion are ignored here. A node with no path is `far` away, so
far that connecting traffic outweighs every other saving.
"""

from typing import NamedTuple

import numpy as np

from rnp_ros.network.compiled import inline, inner, kernel
from rnp_ros.network.nodes import Flags, Floats
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.heap import Heap, new_heap, pop, push
from rnp_ros.planning.search.subgraph import Subgraph, attach, detach, new_subgraph

_FAR_MARGIN = 100.0
_ROUNDING = 1e-9


class Distances(NamedTuple):
    """The shortest paths through the relays that stand at present."""

    subgraph: Subgraph
    far: float
    distance: Floats
    parent: Ints  # the next hop, or -1
    gain: Floats  # by site: what a relay there would save, when last worked out
    stale: Flags  # by site: a distance next to it has changed since then
    heap: Heap
    changed: Ints  # scratch: the nodes that an update touches,
    before: Floats  # and the distances that they had
    work: np.ndarray  # one element: arcs looked at so far


def new_distances(graph: Graph) -> Distances:
    """The shortest paths with no relays."""
    size = len(graph.nearest)
    dearest_path = (graph.sensors + graph.relays) * graph.cost.max(
        initial=1.0, where=graph.cost < np.inf
    )
    all_relays = graph.relays * (graph.relay_cost + graph.surcharge.max())
    far = _FAR_MARGIN * (dearest_path + all_relays / graph.rate[graph.rate > 0].min(initial=1.0))
    state = Distances(
        subgraph=new_subgraph(graph),
        far=float(far),
        distance=np.full(size, far),
        parent=np.full(size, -1, np.int32),
        gain=np.zeros(size),
        stale=np.ones(size, bool),
        heap=new_heap(size),
        changed=np.zeros(size, np.int32),
        before=np.zeros(size),
        work=np.zeros(1, np.int64),
    )
    _start(graph, state)
    return state


@kernel
def _start(graph: Graph, state: Distances) -> None:
    for base in range(graph.sensors, graph.first_site):
        state.distance[base] = 0.0
        push(state.heap, base, 0.0)
    _spread(graph, state, np.bool_(True))


@inner
def place(graph: Graph, state: Distances, site: int) -> float:
    """Put a relay on a site, and give the change in cost."""
    attach(graph, state.subgraph, site)
    _link_up(graph, state, site)
    saving, changed = _spread(graph, state, np.bool_(True))
    _mark_stale(graph, state, changed)
    return graph.relay_cost + graph.surcharge[site] - saving


@inner
def lift(graph: Graph, state: Distances, site: int) -> float:
    """Take the relay off a site, and give the change in cost."""
    subgraph, orphans, count, done = state.subgraph, state.changed, 1, 0
    orphans[0] = site
    while done < count:
        node = orphans[done]
        done += 1
        for k in range(graph.in_start[node], subgraph.in_end[node]):
            child = graph.tail[subgraph.in_arc[k]]
            if state.parent[child] == node:
                orphans[count] = child
                count += 1
    detach(graph, subgraph, site)
    _mark_stale(graph, state, count)
    state.stale[site] = True
    loss = 0.0
    for k in range(count):
        node = orphans[k]
        if node < graph.sensors:
            loss += graph.rate[node] * (state.far - state.distance[node])
        state.distance[node], state.parent[node] = state.far, -1
    for k in range(1, count):
        _link_up(graph, state, orphans[k])
    saving, _ = _spread(graph, state, np.bool_(True))
    return loss - saving - graph.relay_cost - graph.surcharge[site]


@inner
def refresh_gain(graph: Graph, state: Distances, site: int) -> None:
    """Work out what a relay on an empty site would save, less its cost."""
    _link_up(graph, state, site)
    saving, changed = _spread(graph, state, np.bool_(False))
    for k in range(changed):
        state.distance[state.changed[k]] = state.before[state.changed[k]]
    state.distance[site], state.parent[site] = state.far, -1
    state.gain[site] = saving - graph.relay_cost - graph.surcharge[site]
    state.stale[site] = False


@inline
def _link_up(graph: Graph, state: Distances, node: int) -> None:
    """Give a node that is far away its best next hop, and queue it."""
    subgraph, best, parent = state.subgraph, state.far, -1
    state.work[0] += subgraph.out_end[node] - graph.out_start[node]
    for k in range(graph.out_start[node], subgraph.out_end[node]):
        arc = subgraph.out_arc[k]
        distance = graph.cost[arc] + state.distance[graph.head[arc]]
        if distance < best:
            best, parent = distance, graph.head[arc]
    if parent >= 0:
        state.distance[node], state.parent[node] = best, parent
        push(state.heap, node, best)


@inline
def _spread(graph: Graph, state: Distances, keep_parents: np.bool_) -> tuple[float, int]:
    """Dijkstra's algorithm from the queued nodes: the saving, and how many nodes came nearer."""
    subgraph, heap, saving, changed = state.subgraph, state.heap, 0.0, 0
    for k in range(heap.size[0]):
        state.before[heap.nodes[k]] = state.far
    while heap.size[0]:
        node = pop(heap)
        state.changed[changed] = node
        changed += 1
        if node < graph.sensors:
            saving += graph.rate[node] * (state.before[node] - state.distance[node])
        state.work[0] += subgraph.in_end[node] - graph.in_start[node]
        for k in range(graph.in_start[node], subgraph.in_end[node]):
            arc = subgraph.in_arc[k]
            child, distance = graph.tail[arc], state.distance[node] + graph.cost[arc]
            if distance < state.distance[child] - _ROUNDING:
                if heap.slot[child] < 0:
                    state.before[child] = state.distance[child]
                state.distance[child] = distance
                if keep_parents:
                    state.parent[child] = node
                push(heap, child, distance)
    return saving, changed


@inner
def _mark_stale(graph: Graph, state: Distances, changed: int) -> None:
    for k in range(changed):
        node = state.changed[k]
        for arc in range(graph.out_start[node], graph.out_start[node + 1]):
            state.stale[graph.head[arc]] = True
        state.work[0] += (graph.out_start[node + 1] - graph.out_start[node]) // 2
