"""The cheapest path from a sensor to any base station, through all sites, with a charge at each."""

from typing import NamedTuple

import numpy as np

from rnp_ros.network.compiled import inner
from rnp_ros.network.nodes import Floats
from rnp_ros.planning.graph import Graph, Ints
from rnp_ros.planning.heap import Heap, clear, new_heap, pop, push


class Labels(NamedTuple):
    """The workspace of one A* search."""

    heap: Heap
    cost: Floats  # from the source; infinite outside a search
    via: Ints  # the arc by which each node was reached
    reached: Ints  # the nodes whose cost is to be reset


def new_labels(graph: Graph) -> Labels:
    """A workspace for searches on this graph."""
    size = len(graph.nearest)
    return Labels(
        new_heap(size), np.full(size, np.inf), np.zeros(size, np.int32), np.zeros(size, np.int32)
    )


@inner
def cheapest_path(
    graph: Graph, labels: Labels, source: int, charge: Floats, ahead: Floats, limit: float
) -> tuple[int, float, int]:
    """The base station reached, the cost with the charge of each node entered, and the work done.

    `ahead` must not overstate the cost from any node on. The path is left in `labels.via`.
    If none costs less than `limit`, the base station is -1 and the cost is the limit.
    """
    heap, cost = labels.heap, labels.cost
    base, reached, work = -1, 1, 0
    labels.reached[0], cost[source] = source, 0.0
    push(heap, source, ahead[source])
    while heap.size[0] and heap.keys[0] < limit:
        node = pop(heap)
        so_far = cost[node]
        work += graph.out_start[node + 1] - graph.out_start[node]
        for arc in range(graph.out_start[node], graph.out_start[node + 1]):
            head = graph.head[arc]
            total = so_far + graph.cost[arc] + charge[head]
            if total + ahead[head] < limit and total < cost[head]:
                if cost[head] == np.inf:
                    labels.reached[reached] = head
                    reached += 1
                cost[head], labels.via[head] = total, arc
                if graph.sensors <= head < graph.first_site:
                    base, limit = head, total
                else:
                    push(heap, head, total + ahead[head])
    clear(heap)
    for k in range(reached):
        cost[labels.reached[k]] = np.inf
    return base, limit, work
